# Every lockfile under a folder: a workspace, a checkout of a dependency, or vendored crates.
root:
let
  inherit (builtins) attrNames concatMap elem pathExists;
  inherit (import ./internal/text.nix) contains hasPrefix matches;

  # `place` is "outside" any crate, in the user's "source", or in a "vendored" crate.
  walk = place: folder:
    let
      entries = builtins.readDir folder;
      isCrate = entries ? "Cargo.toml";
      isVendored = isCrate && entries ? ".cargo-checksum.json";
      inner = if isVendored then "vendored" else if isCrate && place == "outside" then "source" else place;

      # Cargo builds none of a dependency's tests, so the lockfiles of their fixtures do not count.
      skipped = [ "node_modules" ]
        ++ (if isCrate then [ "target" ] else [ ])
        ++ (if isVendored then [ "tests" "examples" "benches" "fixtures" ] else [ ]);

      # nixpkgs links each vendored crate, and crane also each registry, under a hash. Links inside a crate
      # are not followed, since they may form a cycle.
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
        if name == "packages.lock.yaml" then [ path ]
        # Beside a package.yaml, this one is Goondan's own, and gdn does not follow it.
        else if name == "goondan.lock.yaml" && !entries ? "package.yaml" then [ path ]
        else if hasPrefix "." name || elem name skipped then [ ]
        else if entries.${name} == "directory" || entries.${name} == "symlink" && isLinkedFolder name
        then walk inner path
        else [ ];
    in
    if isVendored && !contains "gdn" (builtins.readFile (folder + "/Cargo.toml")) then [ ]
    else concatMap visit (attrNames entries);
in
walk "outside" (root.outPath or root)
