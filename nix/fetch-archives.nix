# The archives of some lockfiles: a list of { name; path; }, as `pkgs.linkFarm` takes it.
{ lockFile ? null
, lockFiles ? null
, # Copies of the lockfiles of dependency crates. Their `file:` archives come with those crates.
  copiedLockFiles ? [ ]
, # URL prefix -> the prefix to fetch from instead.
  mirrors ? { }
, # A copy of gdn's `store/` folder, to fetch everything from by hash.
  remoteStore ? null
, # { name, url, hash } -> a store path that holds the archive. If it names the argument `urls`, it gets that in
  # place of `url` for a pin with several addresses. Any other gets the first.
  fetcher ? import <nix/fetchurl.nix>
}:
let
  inherit (builtins) attrNames concatMap elem filter hashFile head pathExists substring;
  inherit (import ./internal/text.nix) hasPrefix matches percentDecode removePrefix replaceEach sha512Hex;

  files =
    if lockFile == null && lockFiles == null && copiedLockFiles == [ ] then
      throw "gdn: no lockfile is given\nhint: pass `lockFile = ./packages.lock.yaml;` or `lockFiles`"
    else (if lockFile == null then [ ] else [ lockFile ]) ++ (if lockFiles == null then [ ] else lockFiles);

  # Archives are looked up in the `gdn-vendor/` beside any of the lockfiles, and beside any Cargo.toml above them.
  foldersAbove = path: if dirOf path == path || toString (dirOf path) == builtins.storeDir then [ ]
    else [ (dirOf path) ] ++ foldersAbove (dirOf path);
  hasEntry = name: folder: pathExists (folder + "/${name}");
  workspaces = filter (hasEntry "Cargo.toml") (concatMap foldersAbove files);
  vendorRoots = filter (hasEntry "gdn-vendor") (map dirOf files ++ workspaces);

  # nixpkgs' fetchurl is a functor, which lists its arguments in `__functionArgs`.
  argumentsOf = function:
    if builtins.isFunction function then builtins.functionArgs function
    else function.__functionArgs or (argumentsOf (function.__functor function));
  needsUrl = !(argumentsOf fetcher).url or true;
  takesUrls = argumentsOf fetcher ? urls && !needsUrl;

  archive = file: { name, version, resolved, hashes, type ? null, fallbacks ? [ ], ... }:
    let
      id = "${name}@${version}";
      digests = map sha512Hex hashes;
      # The version of a download may be any text.
      safeVersion = replaceEach "([^A-Za-z0-9.+-])" (_: "_") version;
      stem = builtins.replaceStrings [ "@" "/" ] [ "" "-" ] "${name}-${safeVersion}";
      extension = if type != null then "bin" else if matches "[^?#]*[.]scoda([?#].*)?" resolved then "scoda" else "tgz";
      fileName = stem: "${stem}-${substring 0 12 (head digests)}.${extension}";
      # A store path's name has a length limit, and cannot contain `~`.
      storeStem = builtins.replaceStrings [ "~" ] [ "_" ] (substring 0 150 stem);
      storeName = "${storeStem}.${extension}";

      # The sandbox hides local files from a fetcher, so they are checked and copied during evaluation.
      copy = path:
        if !pathExists path then
          throw ''
            gdn: the archive of `${id}`, ${toString path}, does not exist
            hint: restore it; a flake sees only the files that git tracks, and none outside its own folder.
              If the lockfile is a copy of a dependency's, pass it in `copiedLockFiles`.''
        else if !elem (hashFile "sha512" path) digests then
          throw ''
            gdn: hash mismatch in the archive of `${id}`, ${toString path}
              expected sha512:${head digests}
              actual   sha512:${hashFile "sha512" path}
            hint: restore the archive; change the pin only if you trust the new bytes''
        else builtins.path { inherit path; name = storeName; recursive = false; };

      written = removePrefix "//localhost" (removePrefix "file:" resolved);
      local =
        if hasPrefix "file://" resolved then /. + percentDecode (removePrefix "//" written)
        else if hasPrefix "/" written then /. + written
        else dirOf file + "/${written}";
      vendored = filter pathExists (map (root: root + "/gdn-vendor/${fileName stem}") vendorRoots);
      isVendored = vendored != [ ];
      inRemoteStore = "${remoteStore}/v1/sha512/${substring 0 2 (head digests)}/${head digests}";
      urlOf = resolved: import ./internal/url.nix { inherit mirrors id resolved; };
      addresses =
        if remoteStore != null then { url = urlOf inRemoteStore; }
        else if fallbacks != [ ] && takesUrls then { urls = map urlOf ([ resolved ] ++ fallbacks); }
        else { url = urlOf resolved; };
    in
    {
      key = "${id} ${toString hashes}";
      isLocal = isVendored || hasPrefix "file:" resolved;
      name = fileName storeStem;
      path =
        if isVendored then copy (head vendored)
        else if hasPrefix "file:" resolved then copy local
        else builtins.deepSeq addresses (fetcher ({ name = storeName; hash = head hashes; } // addresses));
    };

  archivesOf = isWanted: file: map (archive file) (filter isWanted (import ./read-lock-file.nix file));
  all = concatMap (archivesOf (_: true)) files
    ++ concatMap (archivesOf (pin: !hasPrefix "file:" pin.resolved)) copiedLockFiles;

  # Of the lockfiles that pin one archive, the first with a local copy wins, else the first.
  byKey = builtins.listToAttrs
    (map (value: { name = value.key; inherit value; }) (filter (found: found.isLocal) all ++ all));
in
map (key: { inherit (byKey.${key}) name path; }) (attrNames byKey)
