# The lockfiles of the crates that Cargo builds in a folder: its root, its members, their path dependencies and
# vendored crates. Those of examples and test data are left out.
source:
let
  inherit (builtins) any attrNames attrValues concatMap concatStringsSep elem filter genList head length pathExists tail;
  inherit (import ./internal/text.nix) hasPrefix matches removePrefix splitOn;

  root = source.outPath or source;

  # A folder is the list of names that lead to it from the root.
  onDisk = folder: if folder == [ ] then root else root + "/${concatStringsSep "/" folder}";
  has = name: folder: pathExists (onDisk (folder ++ [ name ]));
  take = count: names: genList (builtins.elemAt names) count;
  parent = folder: take (length folder - 1) folder;
  step = folder: name:
    if name == "" || name == "." then folder
    else if name == ".." && folder != [ ] && head folder != ".." then parent folder
    else folder ++ [ name ];
  join = folder: path: if hasPrefix "/" path then [ ".." ] else builtins.foldl' step folder (splitOn "/" path);
  isInside = folder: folder == [ ] || head folder != "..";
  isCrate = folder: isInside folder && has "Cargo.toml" folder;
  cargoToml = folder: fromTOML (builtins.readFile (onDisk (folder ++ [ "Cargo.toml" ])));

  subfolders = pattern: folder:
    let entries = if pathExists (onDisk folder) then builtins.readDir (onDisk folder) else { };
    in map (step folder) (filter (name: entries.${name} == "directory" && matches pattern name) (attrNames entries));
  toPattern = builtins.replaceStrings [ "." "+" "*" "?" "[!" ] [ "[.]" "[+]" ".*" "." "[^" ];
  expand = globs: folder:
    if globs == [ ] then [ folder ]
    else if head globs == "**" then expand (tail globs) folder ++ concatMap (expand globs) (subfolders ".*" folder)
    else concatMap (expand (tail globs)) (subfolders (toPattern (head globs)) folder);

  workspace = (cargoToml [ ]).workspace or { };
  isExcluded = folder: any (path: let start = join [ ] path; in length start <= length folder && take (length start) folder == start)
    (workspace.exclude or [ ]);
  # As in Cargo, a member that is listed without a glob is never excluded.
  members = concatMap
    (glob: filter (folder: folder == join [ ] glob || !isExcluded folder) (expand (join [ ] glob) [ ]))
    (workspace.members or [ ]);

  pathDependencies = folder:
    let
      toml = cargoToml folder;
      sections = table: map (name: table.${name} or { }) [ "dependencies" "build-dependencies" "dev-dependencies" ];
      tables = concatMap sections ([ toml (toml.workspace or { }) ] ++ attrValues (toml.target or { }))
        ++ attrValues (toml.patch or { });
    in
    map (entry: join folder entry.path) (filter (entry: entry ? path) (concatMap attrValues tables));

  toNodes = folders: map (folder: { key = concatStringsSep "/" folder; inherit folder; }) (filter isCrate folders);
  crates = map (node: node.folder) (builtins.genericClosure {
    startSet = toNodes ([ [ ] ] ++ members);
    operator = node: toNodes (pathDependencies node.folder);
  });

  # A build script may name any manifest, so all lockfiles in a crate count, except those in its test data.
  isWanted = folder:
    if isCrate folder then elem folder crates || has ".cargo-checksum.json" folder
    else folder != [ ] && !any (name: folder == parent folder ++ [ name ]) [ "tests" "examples" "benches" "fixtures" ]
      && isWanted (parent folder);
  found = map (file: join [ ] (removePrefix "${toString root}/" (toString file))) (import ./find-lock-files.nix root);

  # Cargo.toml may name a manifest in a folder that the search skips, such as a hidden one.
  named = map (crate: parent (join crate ((cargoToml crate).package.metadata.gdn.manifest or "package.yaml")) ++ [ "packages.lock.yaml" ]) crates;
  wanted = filter (file: isWanted (parent file)) found;
in
map onDisk (wanted ++ filter (file: !elem file wanted && isInside file && pathExists (onDisk file)) named)
