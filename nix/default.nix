# gdn's Nix library. Nothing here needs nixpkgs; `overlay` is for those who have it. See docs/nix.md.
{
  fetchBundles = import ./fetch-bundles.nix;
  fetchArchives = import ./fetch-archives.nix;
  readLockFile = import ./read-lock-file.nix;
  findLockFiles = import ./find-lock-files.nix;
  workspaceLockFiles = import ./workspace-lock-files.nix;
  sourceFilter = import ./source-filter.nix;
  cleanSource = import ./clean-source.nix;
  overlay = import ./overlay.nix;
}
