//! The numbers on a line, and the layouts in which some of them may be no data.

use crate::capture::error::{Parsed, Problem, Setting};

pub(super) struct Word<'a> {
    /// The whole word, for an error's column.
    pub(super) text: &'a str,
    pub(super) digits: &'a str,
    /// It begins with `0x` or `\x`.
    pub(super) is_marked: bool,
    pub(super) is_negative: bool,
    /// A `:` or `-` ties it to the word before.
    pub(super) is_joined: bool,
    pub(super) is_in_brackets: bool,
}

impl Word<'_> {
    pub(super) fn may_be_decimal(&self) -> bool {
        !self.is_marked && self.digits.bytes().all(|byte| byte.is_ascii_digit())
    }
}

/// What a line leaves open for the next.
#[derive(Default)]
pub(super) struct Scanner {
    brackets: u32,
    is_in_comment: bool,
}

fn leading_digits(text: &str) -> usize {
    text.as_bytes().iter().position(|byte| !byte.is_ascii_hexdigit()).unwrap_or(text.len())
}

fn is_separator(c: char) -> bool {
    c.is_whitespace()
        || matches!(c, ',' | ';' | ':' | '-' | '\'' | '"' | '[' | ']' | '{' | '}' | '(' | ')')
}

impl Scanner {
    /// The words of `line`, and the line up to a comment that ends it.
    pub(super) fn scan<'a>(&mut self, line: &'a str) -> Parsed<(Vec<Word<'a>>, &'a str)> {
        let (mut words, mut rest) = (Vec::new(), line);
        while let Some(c) = rest.chars().next() {
            let before = &line[..line.len() - rest.len()];
            if self.is_in_comment || rest.starts_with("/*") {
                let end = rest.split_once("*/");
                (self.is_in_comment, rest) = (end.is_none(), end.map_or("", |(_, rest)| rest));
            } else if c == '#' || rest.starts_with("//") {
                return Ok((words, before));
            } else if is_separator(c) {
                self.brackets = match c {
                    '[' | '{' => self.brackets.saturating_add(1),
                    ']' | '}' => self.brackets.saturating_sub(1),
                    _ => self.brackets,
                };
                rest = &rest[c.len_utf8()..];
            } else {
                let digits = leading_digits(rest);
                let is_end = |(at, c): &(usize, char)| {
                    is_separator(*c) || digits + at > 0 && matches!(c, '#' | '\\' | '/')
                };
                let end = rest[digits..].char_indices().find(is_end);
                let len = end.map_or(rest.len(), |(at, _)| digits + at);
                words.push(self.word(before, &rest[..len])?);
                rest = &rest[len..];
            }
        }
        Ok((words, line))
    }

    fn word<'a>(&self, before: &str, text: &'a str) -> Parsed<Word<'a>> {
        let marked =
            text.split_at_checked(2).filter(|it| matches!(it.0, "0x" | "0X" | "\\x" | "\\X"));
        let digits = marked.map_or(text, |(_, digits)| digits);
        let digits = digits.strip_suffix("u8").map_or(digits, |it| it.trim_end_matches('_'));
        let stray =
            Some(leading_digits(digits)).and_then(|at| Some((at, digits[at..].chars().next()?)));
        // Outside quotes, `\x81ab` could be one byte and two letters.
        if text.starts_with('\\') && (stray.is_some() || digits.len() != 2) {
            return Err(Problem::new("a backslash needs x and exactly two hex digits").at(text));
        }
        if let Some((at, c)) = stray {
            let problem = match c {
                char::REPLACEMENT_CHARACTER => Problem::new("this is not UTF-8 text"),
                _ => Problem::new(format!("{c:?} is neither hex nor a separator")),
            };
            let is_binary = c.is_control() || c == char::REPLACEMENT_CHARACTER;
            let problem = if is_binary { problem.settled_by(Setting::RawBytes) } else { problem };
            return Err(problem.at(&digits[at..]));
        }
        if digits.is_empty() {
            return Err(Problem::new(format!("{text} is not followed by hex digits")).at(text));
        }
        let tie = before.strip_suffix([':', '-']);
        let is_joined = tie.is_some_and(|it| it.ends_with(|c: char| c.is_ascii_hexdigit()));
        let is_listed = self.brackets > 0 || tie.is_some_and(|it| it.trim_end().ends_with(','));
        Ok(Word {
            text,
            digits,
            is_marked: marked.is_some(),
            is_negative: before.ends_with('-') && !is_joined && is_listed,
            is_joined,
            is_in_brackets: self.brackets > 0,
        })
    }
}

/// Refuses a line on which a number may be a length, a time, a date or an offset.
pub(super) fn check_layout(line: &str, words: &[Word<'_>]) -> Parsed {
    let suspect = in_own_cell(line, words)
        .or_else(|| like_a_time(words))
        .or_else(|| in_own_brackets(line, words))
        .or_else(|| of_another_width(words));
    suspect.map_or(Ok(()), |text| {
        let problem = format!("`{text}` may be data, or a time, a date, a length or an offset");
        Err(Problem::new(problem).at(text).settled_by(Setting::Columns))
    })
}

/// `30` and a tab before `012003`, as `tshark -T fields` prints a length. A row of single bytes,
/// as from a spreadsheet, is no such table.
fn in_own_cell<'a>(line: &'a str, words: &[Word<'_>]) -> Option<&'a str> {
    let cells = || line.trim_start().split('\t').map(str::trim);
    let is_row = words.len() > 2 && cells().all(|cell| cell.len() <= 3);
    let is_count = |cell: &&str| cell.len() <= 5 && cell.parse::<u32>().is_ok();
    cells().find(is_count).filter(|_| line.trim_start().contains('\t') && !is_row)
}

/// `14:02` or `21-12-26` beside bytes that are not joined so.
fn like_a_time<'a>(words: &[Word<'a>]) -> Option<&'a str> {
    let groups = || words.chunk_by(|_, next| next.is_joined);
    let is_time = |group: &&[Word<'_>]| {
        (2..=4).contains(&group.len()) && group.iter().all(Word::may_be_decimal)
    };
    let time = groups().find(is_time)?;
    groups().any(|group| group.len() != time.len()).then_some(time[0].text)
}

/// `(12)` or `[12]` beside bytes that have no brackets.
fn in_own_brackets<'a>(line: &str, words: &[Word<'a>]) -> Option<&'a str> {
    let is_alone = |word: &&Word<'_>| {
        let at = word.text.as_ptr().addr() - line.as_ptr().addr();
        line[..at].ends_with(['(', '[']) && line[at + word.text.len()..].starts_with([')', ']'])
    };
    let alone = words.iter().filter(is_alone).find(|word| word.may_be_decimal())?;
    words.iter().any(|word| !is_alone(&word)).then_some(alone.text)
}

/// `30 012003` or `0040 01 20 03`. Groups of two or four bytes may end with a shorter one.
fn of_another_width<'a>(words: &[Word<'a>]) -> Option<&'a str> {
    let [first, second, ..] = words else { return None };
    let (last, others) = words.split_last()?;
    let width = |word: &Word<'_>| word.digits.len();
    let is_even = others.iter().all(|word| width(word) == width(first));
    let has_short_end = matches!(width(first), 4 | 8) && width(last) < width(first);
    if words.iter().all(|word| width(word) <= 3)
        || is_even && (width(last) == width(first) || has_short_end)
    {
        return None;
    }
    let may_be_offset = first.may_be_decimal()
        || !first.is_marked && first.digits.starts_with("00") && width(first) > width(second);
    let stands_apart = width(first) != width(second) || others.iter().all(Word::may_be_decimal);
    let has_trailer = words.len() == 2 && last.may_be_decimal() && width(last) < width(first);
    (may_be_offset && stands_apart).then_some(first.text).or(has_trailer.then_some(last.text))
}
