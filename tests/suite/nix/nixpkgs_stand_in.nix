# The few parts of nixpkgs that gdn's files name. Builders hand back their arguments, and build nothing.
let
  pkgs = {
    lib = {
      trivial.release = "26.11";
      licenses = { mit = "MIT"; asl20 = "Apache-2.0"; };
      genAttrs = names: value: builtins.listToAttrs (map (name: { inherit name; value = value name; }) names);
    };
    callPackage = file: overrides:
      let function = import file;
      in function (builtins.intersectAttrs (builtins.functionArgs function) pkgs // overrides);
    rustPlatform.buildRustPackage = arguments: arguments;
    mkShell = arguments: arguments;
    cargo.pname = "cargo";
    clippy.pname = "clippy";
    rustc.pname = "rustc";
    rustfmt.pname = "rustfmt";
  };
in
pkgs
