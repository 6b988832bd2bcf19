# `sourceFilter root` is a filter, `path: type: bool`, that keeps what gdn reads under `root`: manifests,
# lockfiles, vendor folders, and the files and folders that a manifest or one of its resources names.
#
# Manifests are free-form YAML, so this takes every value in them for a possible path and keeps those that exist.
source:
let
  inherit (builtins) attrNames concatMap concatStringsSep elem filter genList length pathExists;
  inherit (import ./internal/text.nix) contains groups hasPrefix matches readLines removePrefix splitOn;

  root = source.origSrc or source.outPath or source;

  # Paths here are lists of segments from the root.
  join = concatStringsSep "/";
  locate = path: root + "/${join path}";
  take = count: path: genList (builtins.elemAt path) count;
  parent = path: take (length path - 1) path;
  ancestry = path: genList (count: join (take count path)) (length path + 1);
  follow = folder: text: builtins.foldl'
    (path: segment:
      if path == null || segment == "" || segment == "." then path
      else if segment != ".." then path ++ [ segment ]
      else if path == [ ] then null
      else parent path)
    folder (splitOn "[/\\\\]" text);

  isYaml = matches ".*[.]ya?ml";
  isBuildOutput = path:
    baseNameOf (join path) == "target" && pathExists (locate (parent path ++ [ "Cargo.toml" ]));
  # These may hold tokens.
  isPrivate = name:
    matches "[.](goondanrc|npmrc|env|env[.].*|git)" name && !matches ".*[.](example|sample|template)" name;

  manifestNames = [ "package.yaml" "packages.yaml" "bundle.yaml" "goondan.yaml" ];
  lockfileNames = [ "packages.lock.yaml" "goondan.lock.yaml" ];

  # A project with a goondan.yaml has further resource files at any depth, which are known by their names.
  furtherFilesIn = folder:
    let
      entries = builtins.readDir (locate folder);
      lowerCase = builtins.replaceStrings (letters "ABCDEFGHIJKLMNOPQRSTUVWXYZ") (letters "abcdefghijklmnopqrstuvwxyz");
      letters = text: genList (index: builtins.substring index 1 text) 26;
      isResourceFile = name: matches
        "(goondan|resources|(model|agent|tool|extension|connector|connection|swarm)s?)[.]ya?ml" (lowerCase name);
      visit = name:
        let path = folder ++ [ name ];
        in
        if entries.${name} != "directory" then (if isResourceFile name then [ path ] else [ ])
        else if elem name [ "dist" "node_modules" ".git" ] || isBuildOutput path then [ ]
        else furtherFilesIn path;
    in
    concatMap visit (attrNames entries);

  manifestsIn = folder:
    let
      entries = builtins.readDir (locate folder);
      isManifest = name:
        elem name manifestNames
        || entries ? "packages.lock.yaml" && isYaml name
        && contains "kind[\"']?: *[\"']?Package" (builtins.readFile (locate (folder ++ [ name ])));
      visit = name:
        let path = folder ++ [ name ];
        in
        if entries.${name} != "directory" then (if isManifest name then [ path ] else [ ])
        else if hasPrefix "." name || name == "node_modules" || isBuildOutput path then [ ]
        else manifestsIn path;
    in
    concatMap visit (attrNames entries);

  valuesIn = file:
    let
      trimmed = piece:
        let found = groups "[ \t]*(- +)*([^ \t#](.*[^ \t])?)[ \t]*" piece;
        in if found == null then [ ] else [ (found 1) ];
      # A line is cut both finely and coarsely, since a name may itself hold a comma or a bracket.
      pieces = line: concatMap (cuts: splitOn "${cuts}|: |^[ \t]*#.*| #.*" line) [ "[][{},\"']" "\"" "'" ];
      isShort = piece: builtins.stringLength piece < 256;
    in
    concatMap trimmed (filter isShort (concatMap pieces (readLines (locate file))));

  # A `file:` folder without a manifest ships as a whole. One with a manifest is found like any other.
  dependency = path:
    if path == null || builtins.any (name: pathExists (locate (path ++ [ name ]))) manifestNames then [ ]
    else [ path ];

  # A manifest names resources, and they name entries: from the package's root, or from beside themselves.
  shippedBy = manifest:
    let
      isGoondan = baseNameOf (join manifest) == "goondan.yaml";
      folder = if matches "(.*/)?dist/goondan[.]yaml" (join manifest) then parent (parent manifest) else parent manifest;
      item = path: { key = join path; inherit path; };
      existing = paths: map item (filter (path: path != null && pathExists (locate path)) paths);
      fileRef = groups "(@?[^@:]+@)?file:(.*)";
      meanings = file: value:
        if hasPrefix "/" value then [ ]
        else if fileRef value != null then dependency (follow folder (fileRef value 1))
        else [ (follow folder value) (follow (parent file) value) ] ++ compiled value;
      # An entry in TypeScript also stands for the JavaScript beside it. That in `dist` is kept anyway.
      compiled = value:
        let stem = groups "(.*)[.]ts" value;
        in if stem == null then [ ] else [ (follow folder "${stem 0}.js") ];
      # Of a pattern in the `files` of a package.json, the folders before its first wildcard are kept whole.
      packedBy = path:
        let
          fields = builtins.fromJSON (builtins.readFile (locate path));
          listed = fields.files or [ ] ++ (if fields.main or "" == "" then [ ] else [ fields.main ]);
          fixedPart = pattern: if matches "[^*?{]*" pattern then pattern else dirOf "${builtins.head (splitOn "[*?{]" pattern)}x";
        in
        map (pattern: follow folder (fixedPart pattern)) (filter (pattern: !hasPrefix "!" pattern) listed);
      named = { key, path }:
        if isGoondan && path == folder ++ [ "package.json" ] then existing (packedBy path)
        else if !isYaml key || elem (baseNameOf key) lockfileNames then [ ]
        else existing (concatMap (meanings path) (valuesIn path));
    in
    builtins.genericClosure {
      startSet = [ (item manifest) ]
        ++ existing (map (follow folder) (lockfileNames ++ [ "goondan.yaml" "gdn-vendor" "dist" ]))
        ++ (if isGoondan then existing ([ (folder ++ [ "package.json" ]) ] ++ furtherFilesIn folder) else [ ]);
      operator = named;
    };

  shipped = concatMap shippedBy (manifestsIn [ ]);
  toSet = names: builtins.listToAttrs (map (name: { inherit name; value = true; }) names);
  wanted = toSet (map (found: found.key) shipped);
  onTheWay = toSet (concatMap (found: ancestry found.path) shipped);
in
path: _type:
let
  text = builtins.unsafeDiscardStringContext (removePrefix "${toString root}/" (toString path));
  segments = splitOn "/" text;
in
!isPrivate (baseNameOf text) && !isBuildOutput segments
&& (onTheWay ? ${text} || builtins.any (above: wanted ? ${above}) (ancestry segments))
