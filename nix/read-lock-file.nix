# The pins of a lockfile: a list of { name; version; resolved; hashes; }. `hashes` holds the entry's sha512 digests in
# SRI form, of which any may match. A pin of a URL or a file also has a `type`: "archive", "file" or "compressed". The
# hash is always that of the bytes as downloaded. A download has one pin for each `variant`. A pin with several
# addresses lists the others in `fallbacks`.
file:
let
  inherit (builtins) attrNames concatMap isAttrs isList isString;
  inherit (import ./internal/text.nix) groups hasPrefix matches splitOn;

  refuse = hint: line: message: throw "gdn: ${toString file}:${toString line}: ${message}\nhint: ${hint}";
  fail = refuse "run `gdn install --lockfile-only`, which rewrites the lockfile in the form that Nix reads";
  badEntry = refuse "remove the entry and run `gdn install`";
  document = import ./internal/yaml.nix { inherit file fail; };

  namePart = "[A-Za-z0-9_~][A-Za-z0-9._~-]*";

  namePattern = "(@${namePart}/)?${namePart}";

  urlPattern = "[Hh][Tt][Tt][Pp][Ss]?://.*";

  # The addresses, the hashes and the type of one entry.
  location = id: { line, value }:
    let
      field = name:
        if isAttrs value && isString (value.${name}.value or null) then value.${name}.value
        else badEntry line "`${id}` has no `${name}`";
      badHash = refuse "restore the hash from version control, or remove the entry and run `gdn install`"
        value.integrity.line "the `integrity` of `${id}` is not a sha512 hash";
      sha512 = word:
        let digest = groups "(sha512-[A-Za-z0-9+/]{85}[AQgw])=*([?].*)?" word;
        in if !hasPrefix "sha512-" word then [ ] else if digest == null then badHash else [ "${digest 0}==" ];
      hashes = concatMap sha512 (splitOn "[ \t\r\n]+" (field "integrity"));
      fallback = item:
        if isString item.value && matches urlPattern item.value then item.value
        else badEntry item.line "one of the `fallbacks` of `${id}` is not an `https:` or `http:` address";
      fallbacks =
        if isList value.fallbacks.value then map fallback value.fallbacks.value
        else badEntry value.fallbacks.line "the `fallbacks` of `${id}` are not a list";
    in
    {
      resolved =
        if matches "file:.*|${urlPattern}" (field "resolved") then field "resolved"
        else badEntry value.resolved.line
          "the `resolved` of `${id}` is not an `https:`, `http:` or `file:` address";
      hashes = if hashes == [ ] then badHash else hashes;
    }
    // (if value ? type then { type = field "type"; } else { })
    // (if value ? type && value.fallbacks.value or null != null then { inherit fallbacks; } else { });

  pin = id: entry:
    let parts = groups "(${namePattern})@([0-9][0-9A-Za-z.+-]*)" id;
    in
    if parts == null then fail entry.line "the key is not of the form `name@version`"
    else { name = parts 0; version = parts 2; } // location id entry;

  # A download has a pin for each variant.
  variantsOf = name: { line, value }:
    let
      version = value.version.value or null;
      variants = value.variants.value or null;
    in
    if !matches namePattern name then fail line "the key is not a package name"
    else if !isString version || !isAttrs variants then badEntry line "`${name}` lacks its `version` or its `variants`"
    else map (variant: { inherit name version variant; } // location "${name}@${version}" variants.${variant})
      (attrNames variants);

  # Early versions of Goondan's CLI also list folders, with an empty hash. Those are not pins.
  isFolder = { value, ... }:
    isAttrs value && value.integrity.value or null == ""
    && isString (value.resolved.value or null) && hasPrefix "file:" value.resolved.value;
  pinsOf = entries: concatMap (id: if isFolder entries.${id} then [ ] else [ (pin id entries.${id}) ]) (attrNames entries);

  section = key: read:
    let entries = document.${key}.value or null;
    in if entries == null then [ ] else if isAttrs entries then read entries
    else fail document.${key}.line "`${key}` is not a mapping";
  pins =
    if !builtins.pathExists file then
      throw ''
        gdn: the lockfile ${toString file} does not exist
        hint: run `gdn install`; in a flake, also `git add` the lockfile''
    else if !document ? lockfileVersion then
      refuse "delete the file and run `gdn install`" 1 "`lockfileVersion` is missing"
    else if document.lockfileVersion.value != "1" then
      refuse "update gdn's Nix library" document.lockfileVersion.line "`lockfileVersion` is not 1"
    else section "packages" pinsOf
      ++ section "downloads" (entries: concatMap (name: variantsOf name entries.${name}) (attrNames entries));
in
builtins.deepSeq pins pins
