{
  description = "A crate that embeds bundles with gdn";

  inputs = {
    nixpkgs.url = "github:NixOS/nixpkgs/nixos-26.05";
    # Point this at your copy of gdn's repository.
    gdn.url = "git+file:///path/to/gdn";
    gdn.inputs.nixpkgs.follows = "nixpkgs";
  };

  outputs = { self, nixpkgs, gdn }:
    let
      inherit (fromTOML (builtins.readFile ./Cargo.toml)) package;
      systems = [ "aarch64-darwin" "aarch64-linux" "x86_64-darwin" "x86_64-linux" ];
      forEachSystem = nixpkgs.lib.genAttrs systems;
    in
    {
      packages = forEachSystem (system: {
        default = nixpkgs.legacyPackages.${system}.rustPlatform.buildRustPackage {
          pname = package.name;
          inherit (package) version;
          src = gdn.lib.cleanSource ./.;
          cargoLock = {
            lockFile = ./Cargo.lock;
            # Git dependencies, such as gdn's crates, are then pinned by Cargo.lock alone.
            allowBuiltinFetchGit = true;
          };
          env.GOONDAN_VENDOR = gdn.lib.fetchBundles { lockFiles = gdn.lib.findLockFiles ./.; };
          env.GOONDAN_OFFLINE = "1";
        };
      });

      devShells = forEachSystem (system: { inherit (gdn.devShells.${system}) default; });
    };
}
