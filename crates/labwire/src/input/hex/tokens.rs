//! Plain hex: `f0 81`, `F081`, `0xF0, 0x81`, `F0-81`, `f0:81`, `\xf0\x81`, brackets and comments.

use super::Problem;

#[derive(Clone, Copy, Default, PartialEq)]
enum Prefix {
    #[default]
    None,
    ZeroX,
    Backslash,
    BackslashX,
}

#[derive(Default)]
pub(super) struct Tokens {
    column: u64,
    is_in_comment: bool,
    /// The first bytes of a character that is not ASCII.
    partial: Vec<u8>,
    token: Token,
}

#[derive(Default)]
struct Token {
    column: u64,
    prefix: Prefix,
    digits: u64,
    last_digit: u8,
}

impl Tokens {
    pub(super) fn push(&mut self, byte: u8, bytes: &mut Vec<u8>) -> Result<(), Problem> {
        if self.is_in_comment {
            return Ok(());
        }
        if byte.is_ascii() && self.partial.is_empty() {
            return self.push_char(byte.into(), bytes);
        }
        self.partial.push(byte);
        let complete = match str::from_utf8(&self.partial) {
            Ok(text) => text.chars().next(),
            Err(error) if error.error_len().is_none() => return Ok(()),
            Err(_) => None,
        };
        let c = complete.ok_or_else(|| self.not_text())?;
        self.partial.clear();
        self.push_char(c, bytes)
    }

    pub(super) fn end_line(&mut self, bytes: &mut Vec<u8>) -> Result<(), Problem> {
        if !self.partial.is_empty() {
            return Err(self.not_text());
        }
        (self.column, self.is_in_comment) = (0, false);
        self.end_token(bytes)
    }

    fn not_text(&self) -> Problem {
        (self.column + 1, "this is not UTF-8 or UTF-16 text; for raw bytes, use --binary".into())
    }

    #[inline]
    fn push_char(&mut self, c: char, bytes: &mut Vec<u8>) -> Result<(), Problem> {
        self.column += 1;
        let token = &mut self.token;
        if token.digits == 0 && token.prefix == Prefix::None {
            token.column = self.column;
        }
        match (c, c.to_digit(16), token.prefix) {
            ('x' | 'X', _, Prefix::Backslash) => token.prefix = Prefix::BackslashX,
            (_, _, Prefix::Backslash) => return self.end_token(bytes),
            (_, Some(digit), _) => {
                token.digits += 1;
                if token.digits.is_multiple_of(2) {
                    bytes.push(token.last_digit << 4 | digit as u8);
                }
                token.last_digit = digit as u8;
            }
            ('x' | 'X', _, Prefix::None) if (token.digits, token.last_digit) == (1, 0) => {
                (token.prefix, token.digits) = (Prefix::ZeroX, 0);
            }
            ('\\', ..) => {
                self.end_token(bytes)?;
                self.token =
                    Token { column: self.column, prefix: Prefix::Backslash, ..Token::default() };
            }
            _ if c == '#' || is_separator(c) => {
                self.is_in_comment = c == '#';
                return self.end_token(bytes);
            }
            _ => {
                let hint = if c.is_control() { "; for raw bytes, use --binary" } else { "" };
                return Err((self.column, format!("{c:?} is neither hex nor a separator{hint}")));
            }
        }
        Ok(())
    }

    fn end_token(&mut self, bytes: &mut Vec<u8>) -> Result<(), Problem> {
        let Token { column, prefix, digits, last_digit } = std::mem::take(&mut self.token);
        let problem = match (prefix, digits) {
            (Prefix::BackslashX, 2) => return Ok(()),
            // A Python literal such as `\x81V` or `\x81ab` spells its printable bytes as text.
            (Prefix::Backslash | Prefix::BackslashX, _) => {
                "a backslash needs x and exactly two hex digits"
            }
            (Prefix::ZeroX, 0) => "0x is not followed by hex digits",
            (Prefix::ZeroX, 1) => {
                bytes.push(last_digit);
                return Ok(());
            }
            _ if digits.is_multiple_of(2) => return Ok(()),
            _ => "an odd number of hex digits; a byte has two, and decimal numbers are not read",
        };
        Err((column, problem.into()))
    }
}

fn is_separator(c: char) -> bool {
    c.is_whitespace()
        || matches!(c, ',' | ':' | '-' | '[' | ']' | '{' | '}' | '(' | ')' | '\u{feff}')
}
