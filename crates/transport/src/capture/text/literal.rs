//! Bytes as programming languages write them: what stands around a list, and quoted strings.

use crate::capture::error::{Parsed, Problem};
use crate::codec::hex_byte;

/// What may stand before a list or a string, and whether its bare numbers are then decimal.
const OPENERS: [(&str, bool); 17] = [
    ("{\"type\":\"Buffer\",\"data\":", true),
    ("<Buffer", false),
    ("Buffer.from", true),
    ("Uint8Array.from", true),
    ("Uint8Array", true),
    ("bytearray.fromhex", false),
    ("bytes.fromhex", false),
    ("bytearray", true),
    ("bytes", true),
    ("byte[]", true),
    ("np.array", true),
    ("array", true),
    ("new ", false),
    ("vec!", true),
    ("Ok", false),
    ("&", false),
    ("*b", false),
];
/// Last arguments that are no data.
const CLOSERS: [&str; 5] = [";", ", 'hex')", ", \"hex\")", ", dtype=uint8)", ", dtype=np.uint8)"];

/// A line without the language around its bytes.
pub(super) struct Literal<'a> {
    pub(super) body: &'a str,
    /// The variable and its type, if the line declares one.
    pub(super) declaration: &'a str,
    pub(super) is_decimal: bool,
}

impl<'a> Literal<'a> {
    pub(super) fn split(line: &'a str) -> Parsed<Self> {
        let mut literal = Self { body: line, declaration: "", is_decimal: false };
        if let Some((left, right)) = line.split_once('=')
            && left.trim_start().starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
            && !left.contains(['\'', '"', '#', '/', ',', '('])
            && !left.split_whitespace().any(|word| word.len() == 2 && word.parse::<u8>().is_ok())
        {
            // `xxd -i` ends with the array's length, and a lone number is no list.
            let is_scalar =
                right.trim().strip_suffix(';').is_some_and(|it| it.parse::<u64>().is_ok());
            literal.body = if is_scalar { &right[..0] } else { right.trim_start() };
            literal.declaration = left;
            literal.is_decimal = literal.body.starts_with('{') || right.trim_end().ends_with(';');
        }
        while let Some((opener, is_decimal)) =
            OPENERS.iter().find(|(opener, _)| literal.body.trim_start().starts_with(opener))
        {
            let mut rest = &literal.body.trim_start()[opener.len()..];
            if *opener == "<Buffer" {
                if let Some(at) = rest.find("...") {
                    let problem = "Node has left bytes out; print `buffer.toString('hex')`";
                    return Err(Problem::new(problem).at(&rest[at..]));
                }
                rest = rest.trim_end().trim_end_matches('>');
            }
            // Node prints the length, as in `Uint8Array(7) [`.
            let length = rest.strip_prefix('(').and_then(|rest| rest.split_once(") ["));
            if let Some((count, _)) = length.filter(|(count, _)| count.parse::<u64>().is_ok()) {
                rest = &rest[count.len() + 2..];
            }
            literal.is_decimal |= is_decimal;
            literal.body = rest;
        }
        Ok(literal)
    }

    /// The body without what closes a call or a statement.
    pub(super) fn bare(&self) -> &'a str {
        let mut body = self.body;
        while let Some(rest) = CLOSERS.iter().find_map(|it| body.trim_end().strip_suffix(it)) {
            body = rest;
        }
        body
    }
}

/// A quoted string.
pub(super) struct Quoted<'a> {
    /// What stands between the quotes, with its escapes.
    pub(super) text: &'a str,
    pub(super) bytes: Vec<u8>,
    pub(super) rest: &'a str,
}

/// Whether `text` begins with a quote, after the prefix `b` if it has one.
pub(super) fn opens_string(text: &str) -> bool {
    unmarked(text).starts_with(['"', '\''])
}

fn unmarked(text: &str) -> &str {
    text.strip_prefix(['b', 'B']).unwrap_or(text)
}

/// Reads the string that `text` begins with, by the escapes that C, Python and Rust share.
pub(super) fn split_quoted(text: &str) -> Parsed<Quoted<'_>> {
    let (quote, body) = (text.as_bytes()[0], &text[1..]);
    let (mut bytes, mut rest) = (Vec::new(), body);
    loop {
        let problem = |what: &str| Problem::new(what).at(rest);
        let (byte, len) = match *rest.as_bytes() {
            [] => return Err(Problem::new("this quote is never closed").at(text)),
            [first, ..] if first == quote => {
                let text = &body[..body.len() - rest.len()];
                return Ok(Quoted { text, bytes, rest: &rest[1..] });
            }
            [b'\\', b'x', ..] => {
                let byte = rest.as_bytes().get(2..4).and_then(hex_byte);
                (byte.ok_or_else(|| problem("\\x needs two hex digits"))?, 4)
            }
            [b'\\', b'0'..=b'7', ..] => {
                let digits =
                    rest[1..].bytes().take(3).take_while(|it| matches!(it, b'0'..=b'7')).count();
                let byte = u8::from_str_radix(&rest[1..=digits], 8);
                (byte.map_err(|_| problem("this escape is larger than a byte"))?, 1 + digits)
            }
            [b'\\', letter, ..] => {
                let known = b"abtnvfr\\'\"".iter().position(|known| *known == letter);
                let known = known.ok_or_else(|| problem("this escape is not known"))?;
                (b"\x07\x08\t\n\x0b\x0c\r\\'\""[known], 2)
            }
            [byte @ b' '..=b'~', ..] => (byte, 1),
            _ => return Err(problem("this character is not ASCII, so its bytes are unknown")),
        };
        bytes.push(byte);
        rest = &rest[len..];
    }
}

/// All the strings of a line.
#[derive(Default)]
pub(super) struct Strings {
    pub(super) bytes: Vec<u8>,
    /// One has the prefix `b`.
    pub(super) is_marked: bool,
    /// One has an escape.
    pub(super) has_escapes: bool,
    /// One has a character that hex could not have.
    pub(super) has_text: bool,
}

/// The line's strings, if it begins with one. Brackets, commas and a comment may stand around them.
pub(super) fn strings(line: &str) -> Parsed<Option<Strings>> {
    let (mut found, mut rest) = (None::<Strings>, line);
    loop {
        rest = rest.trim_start_matches(|c: char| c.is_whitespace() || "[](){},;+".contains(c));
        if !opens_string(rest) {
            let is_comment = rest.is_empty() || rest.starts_with(['#', '/']);
            return match found {
                Some(_) if !is_comment => Err(Problem::new("this follows a string").at(rest)),
                found => Ok(found),
            };
        }
        let (quoted, all) = (split_quoted(unmarked(rest))?, found.get_or_insert_default());
        all.is_marked |= unmarked(rest) != rest;
        all.has_escapes |= quoted.text.contains('\\');
        all.has_text |= !quoted.text.chars().all(|c| c.is_ascii_hexdigit() || " ,:-x".contains(c));
        all.bytes.extend(quoted.bytes);
        rest = quoted.rest;
    }
}
