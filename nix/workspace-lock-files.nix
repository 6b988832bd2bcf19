# The lockfiles under a crate or a Cargo workspace, without those of examples and tests that are not its members.
source:
let
  inherit (builtins) any elem filter;
  inherit (import ./internal/text.nix) matches removePrefix splitOn;

  root = source.outPath or source;
  cargoToml = fromTOML (builtins.readFile (root + "/Cargo.toml"));
  names = path: filter (name: name != "" && name != ".") (splitOn "/" path);

  toPattern = glob: builtins.replaceStrings [ "." "+" "**" "*" "?" ] [ "[.]" "[+]" ".*" "[^/]*" "[^/]" ]
    (builtins.concatStringsSep "/" (names glob));
  isInAny = globs: folder: any (glob: matches "${toPattern glob}(/.*)?" folder) globs;
  isSample = path: any (name: elem name [ "tests" "examples" "benches" "fixtures" ]) (names path);

  isWanted = file:
    let path = removePrefix "${toString root}/" (toString file);
    in !isSample path
      || isInAny (filter isSample (cargoToml.workspace.members or [ ])) path && !isInAny (cargoToml.workspace.exclude or [ ]) path;
in
filter isWanted (import ./find-lock-files.nix root)
