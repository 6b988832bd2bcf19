# Every lockfile under a folder: a workspace, a checkout of a dependency, or vendored crates.
root:
let
  inherit (builtins) attrNames concatMap elem filter pathExists;
  inherit (import ./internal/text.nix) hasPrefix matches;

  # `place` is "outside" any crate, in the user's "source", or in a "vendored" crate. The walk gives each
  # lockfile as `{ file }`. It stops at a vendored crate, and gives that as `{ crate }`.
  walk = place: folder:
    let
      entries = builtins.readDir folder;
      isCrate = entries ? "Cargo.toml";
      isVendored = isCrate && entries ? ".cargo-checksum.json";
      inner = if isCrate && place == "outside" then "source" else place;

      # Cargo builds none of a dependency's tests, so the lockfiles of their fixtures do not count.
      skipped = [ "node_modules" ]
        ++ (if isCrate then [ "target" ] else [ ])
        ++ (if isVendored then [ "tests" "examples" "benches" "fixtures" ] else [ ]);

      # nixpkgs symlinks each vendored crate, and crane also symlinks each registry's folder, named by a hash. Links
      # inside a crate are not followed, since they may form a cycle.
      isLinkedFolder = name:
        if inner != "outside" then false
        else if matches "[0-9a-f]{64}|.*-[0-9]+[.][0-9]+[.][0-9].*" name && !pathExists (folder + "/${name}") then
          throw ''
            gdn: the link ${toString folder}/${name} cannot be followed in pure evaluation
            hint: pass `findLockFiles` a copy of the folder without links, as `cp -rL` makes it''
        else pathExists (folder + "/${name}/Cargo.toml") || matches "[0-9a-f]{64}" name;

      visit = name:
        let path = folder + "/${name}";
        in
        if name == "packages.lock.yaml" then [ { file = path; } ]
        # Beside a package.yaml, this one is Goondan's own, and gdn does not follow it.
        else if name == "goondan.lock.yaml" && !entries ? "package.yaml" then [ { file = path; } ]
        else if hasPrefix "." name || elem name skipped then [ ]
        else if entries.${name} == "directory" || entries.${name} == "symlink" && isLinkedFolder name
        then walk inner path
        else [ ];
    in
    if isVendored && place != "vendored" then [ { crate = folder; } ]
    else concatMap visit (attrNames entries);

  found = walk "outside" (root.outPath or root);
  mayUseGdn = import ./internal/may-use-gdn.nix (map (item: item.crate) (filter (item: item ? crate) found));
  enter = item: if !item ? crate then [ item ] else if mayUseGdn item.crate then walk "vendored" item.crate else [ ];
in
map (item: item.file) (concatMap enter found)
