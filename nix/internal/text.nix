# String helpers, since the library does not depend on nixpkgs.
let
  inherit (builtins) concatStringsSep elemAt filter genList head isString match split stringLength substring;

  hexDigits = width: number:
    if width == 0 then ""
    else hexDigits (width - 1) (number / 16) + substring (number - number / 16 * 16) 1 "0123456789abcdef";

  character = point: (fromTOML ''value = "\U${hexDigits 8 point}"'').value;

  # Nix has no byte literal, so a byte above 127 is cut from the UTF-8 of a character that holds it.
  byte = number:
    let lead = least: point: substring 0 1 (character (if point < least then least else point));
    in
    if number == 0 || number == 192 || number == 193 || number > 244 then null
    else if number < 128 then character number
    else if number < 192 then substring 1 1 (character number)
    else if number < 224 then lead 128 ((number - 192) * 64)
    else if number < 240 then lead 2048 ((number - 224) * 4096)
    else lead 65536 ((number - 240) * 262144);

  base64Values = builtins.listToAttrs (genList (value: {
    name = substring value 1 "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    inherit value;
  }) 64);

  # The bytes that a URL must escape, and the escape of each.
  unsafeNumbers = filter (number: byte number != null)
    (genList (number: number) 33 ++ [ 34 60 62 91 92 93 94 96 123 124 125 127 ] ++ genList (index: 128 + index) 128);
  unsafeBytes = map byte unsafeNumbers;
  upperCase = builtins.replaceStrings [ "a" "b" "c" "d" "e" "f" ] [ "A" "B" "C" "D" "E" "F" ];
  escapes = map (number: "%${upperCase (hexDigits 2 number)}") unsafeNumbers;
in
rec {
  matches = pattern: text: match pattern text != null;

  # Unlike `matches` with `.*`, this does not overflow the stack on a whole file.
  contains = pattern: text: builtins.length (split pattern text) > 1;

  hasPrefix = prefix: text: substring 0 (stringLength prefix) text == prefix;

  removePrefix = prefix: text:
    if hasPrefix prefix text then substring (stringLength prefix) (stringLength text) text else text;

  splitOn = pattern: text: filter isString (split pattern text);

  # Replaces each match of `pattern` by `replace` of its first group.
  replaceEach = pattern: replace: text:
    concatStringsSep "" (map (part: if isString part then part else replace (head part)) (split pattern text));

  # The lines of a file, with any line ends and without a byte-order mark.
  readLines = file:
    splitOn "\r\n|\r|\n"
      (removePrefix (character 65279) (builtins.unsafeDiscardStringContext (builtins.readFile file)));

  # Undoes `%XX` escapes. What is not a valid escape stays as it is.
  percentDecode = replaceEach "%([0-9A-Fa-f]{2})" (digits:
    let decoded = byte (fromTOML "value = 0x${digits}").value;
    in if decoded == null then "%${digits}" else decoded);

  # Escapes what RFC 3986 does not allow in a path or a query. Valid escapes stay as they are.
  percentEncode = text:
    builtins.replaceStrings unsafeBytes escapes
      (replaceEach "(%[0-9A-Fa-f]{2}|%)" (found: if found == "%" then "%25" else found) text);

  # Converts `sha512-<base64>` to hexadecimal, as `builtins.hashFile` returns it. Two base64 digits make three hex
  # digits.
  sha512Hex = hash:
    let
      value = index: base64Values.${substring (stringLength "sha512-" + index) 1 hash};
      pair = index: hexDigits 3 (value (2 * index) * 64 + value (2 * index + 1));
    in
    substring 0 128 (concatStringsSep "" (genList pair 43));

  # Returns a function from an index to that capture group, or null if `text` does not match.
  groups = pattern: text: let found = match pattern text; in if found == null then null else elemAt found;
}
