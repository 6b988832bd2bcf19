//! Bounds how deep the parser recurses on a script, since oxc has no limit of its own.
//!
//! Brackets nest, but so do chains such as `!!!x`, `a = b = c` and `else if`. So the depth at a token is estimated as
//! the open brackets, plus the tokens so far of each expression and statement that is still open.

/// A stack size that is enough to parse and visit any script that passes [`too_deep_at`], even in a debug build. Only
/// the part that is used takes memory.
pub(in crate::entries) const STACK_SIZE: usize = 256 << 20;

/// The greatest depth, in tokens.
const MAX_DEPTH: usize = 50_000;

/// How many tokens an open bracket counts as, so that about a thousand may be open.
const BRACKET_DEPTH: usize = 48;

/// The keywords that are followed by a parenthesised head, such as a condition, and then by a statement.
const HEADED: [&[u8]; 4] = [b"if", b"for", b"while", b"with"];

/// The other keywords that may be followed by an operand.
const PREFIXES: [&[u8]; 18] = [
    b"async",
    b"await",
    b"case",
    b"class",
    b"default",
    b"delete",
    b"do",
    b"else",
    b"extends",
    b"function",
    b"in",
    b"instanceof",
    b"new",
    b"return",
    b"throw",
    b"typeof",
    b"void",
    b"yield",
];

/// The keywords that continue the statement before them.
const CONTINUATIONS: [&[u8]; 7] = [b"catch", b"else", b"extends", b"finally", b"in", b"instanceof", b"while"];

/// The kind of the previous token. It distinguishes a regular expression from a division, and shows where a statement
/// ends.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Last {
    Operator,
    Operand,
    Dot,
    Headed,
    /// A `;` or a `}`.
    Terminator,
}

/// The text within one pair of brackets.
#[derive(Clone, Copy, Default)]
struct Level {
    /// The depth at its opening bracket.
    base: usize,
    /// The number of nesting keywords, such as `if` and `do`, in the current statement. A comma does not reset it.
    statement: usize,
    /// The number of tokens since the last comma, or since the statement began.
    expression: usize,
    is_head: bool,
    is_substitution: bool,
}

impl Level {
    fn depth(self) -> usize {
        self.base + self.statement + self.expression
    }
}

/// Returns the offset at which `text` is nested too deep, if it is.
pub(super) fn too_deep_at(text: &[u8]) -> Option<usize> {
    let (mut outer, mut level) = (Vec::<Level>::new(), Level::default());
    let (mut at, mut last) = (0, Last::Operator);
    while let Some(&byte) = text.get(at) {
        let rest = &text[at..];
        if let Some(len) = blank_len(rest, at == 0) {
            at += len;
            continue;
        }
        let mut opened = None;
        let (len, next) = match byte {
            b'(' | b'[' | b'{' => {
                opened = Some(Level { is_head: byte == b'(' && last == Last::Headed, ..Level::default() });
                (1, Last::Operator)
            }
            b')' | b']' | b'}' if !level.is_substitution => {
                let closed = std::mem::replace(&mut level, outer.pop().unwrap_or_default());
                let after = if byte == b'}' { Last::Terminator } else { Last::Operand };
                (1, if closed.is_head { Last::Operator } else { after })
            }
            b'`' | b'}' => {
                if byte == b'}' {
                    level = outer.pop().unwrap_or_default();
                    level.expression = level.expression.saturating_sub(1);
                }
                let len = literal_len(rest, |_, tail| tail[0] == b'`' || tail.starts_with(b"${"));
                if rest.get(len - 1) == Some(&b'$') {
                    opened = Some(Level { is_substitution: true, ..Level::default() });
                    (len + 1, Last::Operator)
                } else {
                    (len, Last::Operand)
                }
            }
            b'"' | b'\'' => (literal_len(rest, |_, tail| tail[0] == byte || tail[0] == b'\n'), Last::Operand),
            b'/' if last != Last::Operand => {
                let ends =
                    |is_in_class: bool, tail: &[u8]| tail[0] == b'/' && !is_in_class || tail[0] == b'\n';
                (literal_len(rest, ends), Last::Operand)
            }
            b'+' | b'-' if rest.get(1) == Some(&byte) => (2, last),
            b',' | b';' => {
                level.expression = 0;
                (1, if byte == b';' { Last::Terminator } else { Last::Operator })
            }
            b'.' if rest.starts_with(b"...") => (3, Last::Operator),
            b'.' => (1, Last::Dot),
            _ if is_word_byte(byte) => {
                let word = &rest[..rest.iter().take_while(|&&byte| is_word_byte(byte)).count()];
                if matches!(last, Last::Operand | Last::Terminator) && !CONTINUATIONS.contains(&word) {
                    (level.statement, level.expression) = (0, 0);
                }
                let next = match word {
                    _ if last == Last::Dot => Last::Operand,
                    _ if HEADED.contains(&word) || word == b"await" && last == Last::Headed => Last::Headed,
                    _ if PREFIXES.contains(&word) => Last::Operator,
                    _ => Last::Operand,
                };
                level.statement += usize::from(next == Last::Headed || word == b"do");
                (word.len(), next)
            }
            _ => (1, Last::Operator),
        };
        level.expression += 1;
        if let Some(inner) = opened {
            outer.push(level);
            level = Level { base: level.depth() + BRACKET_DEPTH, ..inner };
        }
        if level.depth() > MAX_DEPTH {
            return Some(at);
        }
        (at, last) = (at + len, next);
    }
    None
}

/// Returns the length of the white space or the comment that `text` starts with.
fn blank_len(text: &[u8], is_first: bool) -> Option<usize> {
    // JavaScript also ends a line at U+2028 and U+2029.
    let ends_line = |at: &usize| matches!(text[*at..], [b'\n' | b'\r', ..] | [0xe2, 0x80, 0xa8 | 0xa9, ..]);
    let line = || (0..text.len()).find(ends_line).unwrap_or(text.len());
    match text {
        [0xe2, 0x80, 0xa8 | 0xa9, ..] => Some(3),
        [b'\t'..=b'\r' | b' ', ..] => Some(1),
        [b'/', b'/', ..] => Some(line()),
        [b'#', b'!', ..] if is_first => Some(line()),
        [b'/', b'*', rest @ ..] => Some(memchr::memmem::find(rest, b"*/").map_or(text.len(), |at| at + 4)),
        _ => None,
    }
}

/// Returns the length of the literal that `text` starts with, up to and including the first unescaped byte for which
/// `ends` is true. `ends` is given whether that byte is in square brackets, and the text from there on.
fn literal_len(text: &[u8], ends: impl Fn(bool, &[u8]) -> bool) -> usize {
    let (mut at, mut is_in_class) = (1, false);
    while at < text.len() && !ends(is_in_class, &text[at..]) {
        is_in_class = text[at] == b'[' || is_in_class && text[at] != b']';
        at += match text[at..] {
            [b'\\', b'\r', b'\n', ..] => 3,
            [b'\\', ..] => 2,
            _ => 1,
        };
    }
    at + 1
}

fn is_word_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'$' | b'\\' | b'#' | 0x80..)
}
