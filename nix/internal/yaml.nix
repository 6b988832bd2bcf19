# Reads nested block mappings, and indented lists, of one-line scalars. Every other form of YAML is an error, so no
# line is ever misread or passed over. Errors give a line's number but not its text, which may hold a credential.
#
# The result maps each key to { line; value; }, where a value is a string, null, such a mapping,
# or a list of { line; value; }.
{ file, fail }:
let
  inherit (builtins) elem elemAt filter genList head length stringLength substring;
  inherit (import ./text.nix) groups matches readLines replaceEach;

  # The escapes that YAML shares with JSON, less NUL and surrogates, which Nix cannot decode one by one.
  escape = ''\\["\\/bfnrt]|\\u[0-9A-Fa-f]{4}'';
  quoted = ''"([^"\\]|\\.)*"|'([^']|${"''"})*${"'"}'';
  plainKey = "[A-Za-z0-9_][A-Za-z0-9_.@/+~-]*";
  plainValue = "[^][\"'{}&*!|>%@`#,?: \t-]([^ \t:]|:+[^ \t:]|[ \t]+[^ \t#:])*";
  lineEnd = "([ \t]+#.*|[ \t]*)";

  # Nix's regular expressions recurse once for each character.
  longestLine = 4096;

  unquote = number: text:
    let
      inner = substring 1 (stringLength text - 2) text;
      decode = sequence:
        if matches escape sequence && !matches ''\\u(0000|[Dd][89A-Fa-f]..)'' sequence
        then builtins.fromJSON ''"${sequence}"''
        else fail number "this escape sequence is not supported";
    in
    {
      "\"" = replaceEach ''(\\u[0-9A-Fa-f]{4}|\\.)'' decode inner;
      "'" = builtins.replaceStrings [ "''" ] [ "'" ] inner;
    }.${substring 0 1 text} or text;

  scalar = number: text:
    let found = groups "[ \t]+(${quoted}|${plainValue}|[{] *[}])${lineEnd}" text;
    in
    if found == null then fail number "the value is not text on one line, or `{}`"
    else if matches "[{].*" (found 0) then { }
    else if elem (found 0) [ "~" "null" "Null" "NULL" ] then null
    else unquote number (found 0);

  parseLine = { number, text }:
    let
      found = groups "( *)(${quoted}|${plainKey}) *:(.*)" text;
      item = groups "( *)-( .*)" text;
    in
    if matches "<<<<<<<.*" text then fail number "the file holds git conflict markers"
    else if item != null then { inherit number; indent = stringLength (item 0); value = scalar number (item 1); }
    else if found == null then fail number "the line is not of the form `key: value`"
    else rec {
      inherit number;
      indent = stringLength (found 0);
      key = unquote number (found 1);
      opensBlock = matches lineEnd (found 4);
      value = if opensBlock then null else scalar number (found 4);
    };

  isItem = line: !line ? key;

  list = lines:
    map
      (line:
        if isItem line && line.indent == (head lines).indent then { line = line.number; inherit (line) value; }
        else fail line.number "the line is not an item of the list above")
      lines;

  # Recurses once for each nesting level, not for each entry, so that many packages cannot overflow the stack.
  mapping = lines:
    let
      inherit (head lines) indent;
      starts = filter (index: (elemAt lines index).indent <= indent) (genList (index: index) (length lines));
      ends = builtins.tail starts ++ [ (length lines) ];
      entry = position:
        let
          start = elemAt starts position;
          line = elemAt lines start;
          children = genList (index: elemAt lines (start + 1 + index)) (elemAt ends position - start - 1);
        in
        if line.indent != indent then fail line.number "the indentation matches no line above"
        else if isItem line then fail line.number "a list must be indented under a key of its own"
        else if line.key == "<<" then fail line.number "merge keys are not supported"
        else {
          inherit (line) key;
          line = line.number;
          value =
            if children == [ ] then line.value
            else if line.opensBlock then (if isItem (head children) then list else mapping) children
            else fail (head children).number "a value goes on over several lines";
        };
      only = _: namesakes:
        if length namesakes > 1 then fail (elemAt namesakes 1).line "the key is given twice"
        else removeAttrs (head namesakes) [ "key" ];
    in
    builtins.mapAttrs only (builtins.zipAttrsWith (_: namesakes: namesakes)
      (map (found: { ${found.key} = found; }) (genList entry (length starts))));

  texts = builtins.addErrorContext "while reading ${toString file}, which must be UTF-8" (readLines file);
  hasContent = { number, text }:
    if stringLength text > longestLine then fail number "the line is longer than ${toString longestLine} bytes"
    else !matches "[ \t]*(#.*)?" text;
  content = filter hasContent (genList (index: { number = index + 1; text = elemAt texts index; }) (length texts));
  isMarker = { number, text }:
    number == (head content).number && matches "---${lineEnd}" text
    || number == (elemAt content (length content - 1)).number && matches "[.]{3}${lineEnd}" text;
  lines = map parseLine (filter (line: !isMarker line) content);
  document = if lines == [ ] then { } else mapping lines;
in
# Forces the whole document, since an error in an unused part may change the meaning of the rest. The lines are forced
# first and in order, since an unreadable line causes misleading errors below it.
builtins.deepSeq [ lines document ] document
