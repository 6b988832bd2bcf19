{
  description = "Versioned third-party files inside a Rust binary";

  inputs.nixpkgs.url = "github:NixOS/nixpkgs/nixos-26.05";

  outputs = { self, nixpkgs }:
    let
      systems = [ "aarch64-darwin" "aarch64-linux" "x86_64-darwin" "x86_64-linux" ];
      # nixpkgs refuses x86_64-darwin from 26.11 on. The list itself must not depend on it, or `lib` would too.
      isOffered = system: system != "x86_64-darwin" || builtins.compareVersions nixpkgs.lib.trivial.release "26.11" < 0;
      forEachSystem = outputs: builtins.listToAttrs (map
        (name: { inherit name; value = if isOffered name then outputs nixpkgs.legacyPackages.${name} else { }; })
        systems);
    in
    {
      # Using only this never downloads nixpkgs.
      lib = import ./nix;

      overlays.default = final: prev: self.lib.overlay final prev;

      packages = forEachSystem (pkgs: rec {
        gdn = pkgs.callPackage ./nix/package.nix { };
        default = gdn;
      });

      devShells = forEachSystem (pkgs: { default = pkgs.callPackage ./nix/shell.nix { }; });

      templates.default = {
        path = ./nix/template;
        description = "A flake for a crate that embeds bundles with gdn";
      };
    };
}
