{
  description = "A crate that embeds packages with gdn";

  inputs = {
    nixpkgs.url = "github:NixOS/nixpkgs/nixos-26.11";
    # Point this at your copy of gdn's repository.
    gdn.url = "git+file:///path/to/gdn";
    gdn.inputs.nixpkgs.follows = "nixpkgs";
  };

  outputs = { self, nixpkgs, gdn }:
    let
      cargoToml = fromTOML (builtins.readFile ./Cargo.toml);
      # A virtual workspace has no package, and a package may inherit its version.
      version = builtins.head (builtins.filter builtins.isString
        [ (cargoToml.package.version or null) (cargoToml.workspace.package.version or "0.0.0") ]);
      systems = [ "aarch64-darwin" "aarch64-linux" "x86_64-linux" ];
      forEachSystem = nixpkgs.lib.genAttrs systems;
    in
    {
      packages = forEachSystem (system: {
        default = nixpkgs.legacyPackages.${system}.rustPlatform.buildRustPackage {
          pname = cargoToml.package.name or "workspace";
          inherit version;
          src = ./.;
          cargoLock = {
            lockFile = ./Cargo.lock;
            # Git dependencies, such as gdn's crates, are then pinned by Cargo.lock alone.
            allowBuiltinFetchGit = true;
          };
          env.GDN_VENDOR = gdn.lib.fetchBundles { lockFiles = gdn.lib.workspaceLockFiles ./.; };
          env.GDN_OFFLINE = "1";
        };
      });

      devShells = forEachSystem (system: { inherit (gdn.devShells.${system}) default; });
    };
}
