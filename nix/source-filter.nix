# `sourceFilter root` is a filter, `path: type: bool`, that keeps all that gdn may embed.
#
# A manifest can name any file, so this does not read manifests. It drops only secrets, version control and build
# output.
root: path: type:
let
  inherit (import ./internal/text.nix) hasPrefix matches;

  name = baseNameOf path;
  liesBeside = other: builtins.pathExists "${dirOf path}/${other}";

  # gdn itself never embeds these names.
  isSecret = matches "[.](git|git-credentials|goondanrc|npmrc|netrc|envrc|env|env[.].*)|_netrc" name
    && !matches ".*[.](example|sample|template)" name;
  isCargoToken = matches ".*/[.]cargo/credentials([.]toml)?" (toString path);
  # A `target` below the root may be part of an own folder, so it is dropped only if it has Cargo's CACHEDIR.TAG.
  isCargoOutput = name == "target" && liesBeside "Cargo.toml"
    && (!isUnder (dirOf (dirOf (toString path))) || type == "directory" && (builtins.readDir path)."CACHEDIR.TAG" or "" == "regular");
  # If the link that `nix build` leaves were kept, each build would change the source.
  isNixOutput = type == "symlink" && matches "result(-.*)?" name && (liesBeside "flake.nix" || liesBeside "default.nix");

  # Nothing is dropped from a vendored crate, since Cargo verifies its files against .cargo-checksum.json.
  isInVendoredCrate = folder:
    isUnder (toString folder) && (builtins.pathExists "${folder}/.cargo-checksum.json" || folder != "/" && isInVendoredCrate (dirOf folder));

  # A filter over `lib.cleanSource ./.` gets the paths of the original folder, and one over its copy those of the store.
  isIn = folder: inner: toString folder == "/" || hasPrefix "${toString folder}/" "${inner}/";
  isUnder = inner: isIn (root.origSrc or root) inner || isIn (root.outPath or root) inner;
in
if !isUnder (toString path) then
  throw ''
    gdn: ${toString path} is not under ${toString (root.origSrc or root)}, which `sourceFilter` was given
    hint: give it the source that is being filtered''
else !(isSecret || isCargoToken || isCargoOutput || isNixOutput) || isInVendoredCrate (dirOf (toString path))
