# Builds and runs a host crate as `buildRustPackage` would, but with the machine's own toolchain and crates.
# For another target, `variables` set Cargo up, and `runner` starts the program.
{ repository, project, sysroot, cargoHome, network, name, mirrors ? { }, variables ? { }, runner ? "" }:
let
  gdn = import (repository + "/nix");
  built = "target/${variables.CARGO_BUILD_TARGET or "."}/debug";
in
derivation (variables // {
  name = "host";
  system = builtins.currentSystem;
  builder = "/bin/bash";
  PATH = "${sysroot}/bin:/usr/bin:/bin";

  src = gdn.cleanSource project;
  GDN_VENDOR = gdn.fetchBundles { lockFile = project + "/packages.lock.yaml"; inherit mirrors; };

  gdnSource = ((import ./nixpkgs_stand_in.nix).callPackage (repository + "/nix/package.nix") { }).src;
  inherit cargoHome network;
  outside = toString repository;

  args = [ "-ec" ''
    mkdir $out
    # The sandbox is on: neither the machine's files nor its network are here.
    test ! -e "$outside/Cargo.toml"
    test "$(readlink /proc/self/ns/net)" != "$network"

    export CARGO_HOME=$PWD/cargo
    mkdir cargo
    ln -s "$cargoHome"/* cargo/
    cp -r --no-preserve=mode $src source
    cd source
    sed -i -e "s|$outside|$gdnSource|" -e '/^gdn-build/s/ }/, default-features = false }/' Cargo.toml
    cargo build --offline

    cp ${built}/${name} $out/
    find ${built}/build/${name}-*/ -path '*/out/gdn' -exec cp -r {} $out/generated \;
    ${runner} $out/${name} > $out/listing
    exit
  '' ];
})
