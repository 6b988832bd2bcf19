# The URL to fetch a pin from. It ends up in the world-readable store, so it must hold no credential.
{ mirrors, id, resolved }:
let
  inherit (builtins) filter head stringLength;
  inherit (import ./text.nix) contains hasPrefix matches percentDecode percentEncode removePrefix replaceEach splitOn;

  trim = replaceEach "(/+)$" (_: "");
  # The lockfile has `GDN_SECRET` or `GDN_BASIC` in place of a secret in a URL. Such parameters are dropped here, so the
  # fetcher must supply its own credential.
  parts = splitOn "[?&]" (head (splitOn "#" resolved));
  parameters = filter (parameter: !matches ".*=GDN_(SECRET|BASIC)" parameter) (builtins.tail parts);
  locked =
    if !contains "=GDN_(SECRET|BASIC)" resolved then head (splitOn "#" resolved)
    else head parts + (if parameters == [ ] then "" else "?" + builtins.concatStringsSep "&" parameters);

  # As in .goondanrc: whole path segments, and the longest prefix wins.
  fitting = filter (prefix: hasPrefix "${trim prefix}/" "${locked}/") (builtins.attrNames mirrors);
  longest = head (builtins.sort (a: b: stringLength (trim a) > stringLength (trim b)) fitting);
  url = if fitting == [ ] then locked else trim mirrors.${longest} + removePrefix (trim longest) locked;

  # The authority is left alone, since an IPv6 address has brackets.
  origin = head (builtins.match "([^/]*//[^/?]*).*" url);

  lowerCase =
    let letters = text: builtins.genList (index: builtins.substring index 1 text) 26;
    in builtins.replaceStrings (letters "ABCDEFGHIJKLMNOPQRSTUVWXYZ") (letters "abcdefghijklmnopqrstuvwxyz");
  secretParts = "token|secret|passw|signature|credential|apikey|accesskey|authkey";
  secretEndings = "key|sig|auth|authorization|pass|pwd|jwt";
  hasUser = matches "[^/]*//[^/?]*@.*" url;
  hasSecretParameter = contains "[?]" url
    && contains "[?&;][^=&]*((${secretParts})[^=&]*|${secretEndings})=" (lowerCase (percentDecode url));
in
if !matches "[Hh][Tt][Tt][Pp][Ss]?://.*" url then
  throw ''
    gdn: the mirror for `${id}` is not a URL
    hint: write an `https:` or `http:` URL in `mirrors`''
else if hasUser || hasSecretParameter then
  throw ''
    gdn: the URL of `${id}` holds a credential, which would be copied into the Nix store
    hint: remove it from the lockfile or from `mirrors`, and use Nix's `netrc-file` setting or a `fetcher`''
else origin + percentEncode (removePrefix origin url)
