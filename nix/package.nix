# The `gdn` command, for `pkgs.callPackage`.
{ lib, rustPlatform }:
let
  inherit (import ./internal/text.nix) removePrefix splitOn;
  inherit (fromTOML (builtins.readFile ../Cargo.toml)) workspace;

  # Cargo loads every member of the workspace, even to build one.
  kept = map topOf workspace.members ++ [ "Cargo.toml" "Cargo.lock" "README.md" ];
  topOf = path: builtins.head (splitOn "/" (removePrefix "${toString ../.}/" path));
in
rustPlatform.buildRustPackage {
  pname = "gdn";
  inherit (workspace.package) version;

  src = builtins.path {
    name = "gdn-source";
    path = ../.;
    filter = path: _type: builtins.elem (topOf path) kept;
  };
  cargoLock.lockFile = ../Cargo.lock;
  cargoBuildFlags = [ "--package" "gdn-cli" ];

  # The suite starts Cargo and servers of its own, outside what a Nix build provides.
  doCheck = false;

  meta = {
    inherit ((fromTOML (builtins.readFile ../gdn-cli/Cargo.toml)).package) description;
    license = [ lib.licenses.mit lib.licenses.asl20 ];
    mainProgram = "gdn";
  };
}
