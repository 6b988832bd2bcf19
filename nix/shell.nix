# A shell with the `gdn` command and a Rust toolchain, for `pkgs.callPackage`.
{ callPackage, mkShell, cargo, clippy, rustc, rustfmt }:
mkShell {
  packages = [ (callPackage ./package.nix { }) cargo clippy rustc rustfmt ];
}
