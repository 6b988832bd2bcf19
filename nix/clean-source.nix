# A copy of a source without secrets, version control and build output.
source:
let
  # `lib.cleanSource` and `lib.fileset.toSource` return a folder and a filter. That filter is combined with ours.
  isFiltered = source ? origSrc && source ? filter;
  folder = if isFiltered then source.origSrc else source.outPath or source;
in
builtins.path {
  name = "source";
  path = folder;
  filter = path: type: (!isFiltered || source.filter path type) && import ./source-filter.nix folder path type;
}
