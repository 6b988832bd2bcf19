# Given the folders of all vendored crates, returns whether the crate in one of them may use gdn.
#
# It may if gdn-build or gdn-fetch is reachable from its build dependencies, which is also the `gdn` command's rule.
# Features are not resolved here, so an optional dependency counts if it is vendored. A required dependency that is not
# vendored cannot be inspected, so it is assumed to use gdn.
folders:
let
  inherit (builtins) any attrNames attrValues concatMap elem filter;
  inherit (import ./text.nix) contains;

  read = folder: builtins.readFile (folder + "/Cargo.toml");
  parse = folder: fromTOML (builtins.unsafeDiscardStringContext (read folder));

  # Several versions of a crate may be vendored.
  crates = builtins.groupBy (toml: toml.package.name or "") (map parse folders);

  dependencies = sections: toml:
    let
      tables = concatMap (owner: map (section: owner.${section} or { }) sections) ([ toml ] ++ attrValues (toml.target or { }));
      entries = table: map (key: { key = table.${key}.package or key; optional = table.${key}.optional or false; }) (attrNames table);
    in
    filter (entry: !entry.optional || crates ? ${entry.key}) (concatMap entries tables);

  linkedByScript = toml: builtins.genericClosure {
    startSet = dependencies [ "build-dependencies" "build_dependencies" ] toml;
    operator = { key, ... }: concatMap (dependencies [ "dependencies" ]) (crates.${key} or [ ]);
  };
  mayBeGdn = { key, ... }: elem key [ "gdn-build" "gdn-fetch" ] || !crates ? ${key};
in
# A helper crate may hold the pins itself, and it names gdn in its Cargo.toml.
folder: contains "gdn" (read folder) || contains "build[-_]dependencies" (read folder) && any mayBeGdn (linkedByScript (parse folder))
