# The value for GDN_VENDOR: the store path of every locked archive, joined by colons.
# It takes the arguments of fetch-archives.nix.
arguments:
let
  archives = import ./fetch-archives.nix arguments;
  value = builtins.concatStringsSep ":" (map (archive: "${archive.path}") archives);

  # Linux refuses to start a program with a longer `NAME=value`, and says only "Argument list too long".
  fitsEnvironment = builtins.stringLength "GDN_VENDOR=${value}" < 128 * 1024;
in
if fitsEnvironment then value
else builtins.trace ''
  gdn: warning: ${toString (builtins.length archives)} archives are too many for one environment variable
  hint: set GDN_VENDOR to `pkgs.linkFarm "bundles" (fetchArchives { ... })`'' value
