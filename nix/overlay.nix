# Adds the `gdn` command and the library, as `gdnLib`, to nixpkgs.
final: _previous: {
  gdn = final.callPackage ./package.nix { };
  gdnLib = import ./.;
}
