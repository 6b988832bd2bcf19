# Stands in for nixpkgs: `buildRustPackage` builds with the machine's own toolchain and crates, outside a sandbox.
{ }:
{
  rustPlatform.buildRustPackage = { pname, version, src, cargoLock, env }: derivation (env // {
    name = "${pname}-${version}";
    system = builtins.currentSystem;
    builder = "/bin/bash";
    inherit pname src;
    PATH = builtins.getEnv "PATH";
    CARGO_HOME = builtins.getEnv "CARGO_HOME";
    RUSTUP_HOME = builtins.getEnv "RUSTUP_HOME";
    CARGO_TARGET_DIR = builtins.getEnv "CARGO_TARGET_DIR";
    args = [ "-ec" ''
      cp -r --no-preserve=mode $src source
      cd source
      cargo build --frozen
      install -D $CARGO_TARGET_DIR/debug/guide-nix $out/bin/$pname
      exit
    '' ];
  });
}
