# A copy of a folder with only Cargo's files and gdn's, so that an edit of any other causes no rebuild.
source:
let
  inherit (import ./internal/text.nix) matches;

  isForGdn = import ./source-filter.nix source;
  isForCargo = path: type:
    let name = baseNameOf path;
    in
    if type != "directory" then matches ".*[.](rs|toml)|Cargo[.]lock" name && name != "credentials.toml"
    else if name == "target" then !builtins.pathExists "${dirOf path}/Cargo.toml"
    else name == ".cargo" || !matches "[.].*|node_modules" name;
in
builtins.path {
  name = "source";
  path = source.outPath or source;
  filter = path: type: isForCargo path type || isForGdn path type;
}
