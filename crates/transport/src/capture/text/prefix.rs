//! What a log puts before a line's bytes: a time, a mark for the sender, a length, and labels.

use crate::capture::sink::Head;
use crate::capture::time::{Time, split_date};
use crate::codec::Direction::{self, FromDevice, FromHost};

const HOST_MARKS: [&str; 9] =
    ["tx", "out", "send", "sending", "sent", "write", "writing", "written", "wrote"];
const DEVICE_MARKS: [&str; 7] = ["rx", "in", "read", "receive", "received", "recv", "rcvd"];
/// Longer arrows come before those that they begin with.
const ARROWS: [(&str, Direction); 12] = [
    ("-->", FromHost),
    ("<--", FromDevice),
    ("->", FromHost),
    ("<-", FromDevice),
    ("=>", FromHost),
    ("<=", FromDevice),
    ("→", FromHost),
    ("←", FromDevice),
    (">>", FromHost),
    ("<<", FromDevice),
    (">", FromHost),
    ("<", FromDevice),
];
const LABELS: [&str; 8] = ["trace", "debug", "info", "data", "hex", "bytes", "frame", "packet"];
/// Keys whose decimal values are no data. socat prints the last three.
const COUNTS: [&str; 5] = ["len", "size", "length", "from", "to"];
/// How far into a line its mark may stand.
const MAX_PREFIX: usize = 160;

#[derive(Default)]
pub(super) struct Prefix<'a> {
    pub(super) head: Head,
    /// A bare number such as `[7]` or `7:`, which is no data only if so many bytes follow.
    pub(super) length: Option<usize>,
    pub(super) rest: &'a str,
}

/// The sender that `word` stands for. A log is taken to be the host's.
pub(super) fn sender_named(word: &str) -> Option<Direction> {
    let is_among = |marks: &[&str]| marks.iter().any(|mark| mark.eq_ignore_ascii_case(word));
    let arrow = || ARROWS.iter().find(|(arrow, _)| *arrow == word).map(|(_, from)| *from);
    match (is_among(&HOST_MARKS), is_among(&DEVICE_MARKS)) {
        (true, _) => Some(FromHost),
        (_, true) => Some(FromDevice),
        _ => arrow(),
    }
}

fn is_word_char(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

pub(super) fn is_byte(word: &str) -> bool {
    word.len() == 2 && word.bytes().all(|byte| byte.is_ascii_hexdigit())
}

/// Whether `word` is several bytes of hex, and could be neither a decimal number nor English.
pub(super) fn is_hex_run(word: &str) -> bool {
    let has = |test: fn(&u8) -> bool| word.as_bytes().iter().any(test);
    let is_hex = word.len() >= 4 && word.bytes().all(|byte| byte.is_ascii_hexdigit());
    word.starts_with("0x") || is_hex && has(u8::is_ascii_digit) && has(u8::is_ascii_alphabetic)
}

impl<'a> Prefix<'a> {
    /// `is_text` says that the bytes are written as text, which can look like more of the prefix.
    pub(super) fn split(line: &'a str, is_text: bool) -> Self {
        let mut prefix = Self { rest: line, ..Self::default() };
        if let Some((before, from, rest)) = split_at_mark(line, is_text) {
            (prefix.head.from, prefix.rest) = (Some(from), rest);
            // Loggers put their name and level anywhere before the mark.
            let is_word_start =
                |at: &usize| !before[..*at].ends_with(|c| is_word_char(c) || c == '.');
            let mut starts = before.char_indices().map(|(at, _)| at).filter(is_word_start);
            prefix.head.time = starts.find_map(|at| Some(Time::split(&before[at..])?.0));
        }
        while !(is_text && has_own_punctuation(line, prefix.rest))
            && let Some(rest) = prefix.take_part(prefix.rest.len() < line.len())
        {
            prefix.rest = rest;
        }
        prefix
    }

    /// Takes one more part of the prefix, and gives what follows it.
    fn take_part(&mut self, has_begun: bool) -> Option<&'a str> {
        let text = self.rest.trim_start();
        let opened = text.strip_prefix(['[', '(', '<']).filter(|_| !text.starts_with("< "));
        let inner = opened.map_or(text, str::trim_start);
        let is_enclosed = inner.len() < text.len();
        let closed = |rest: &'a str| match is_enclosed {
            true => rest.trim_start().strip_prefix([']', ')', '>']),
            false => Some(rest),
        };
        if self.head.time.is_none()
            && let Some((time, rest)) = Time::split(inner)
        {
            self.head.time = Some(time);
            // The Arduino IDE puts this arrow after the time of every line.
            let is_arduino = matches!(time, Time::Local(_)) && inner.len() - rest.len() == 12;
            let rest = closed(rest).unwrap_or(rest);
            return Some(rest.strip_prefix(" -> ").filter(|_| is_arduino).unwrap_or(rest));
        }
        if let Some(rest) = split_date(inner).and_then(|(_, rest)| closed(rest)) {
            return Some(rest);
        }
        let arrow =
            ARROWS.iter().find_map(|(arrow, from)| Some((*from, text.strip_prefix(arrow)?)));
        // `<Buffer ..>` and `<00 81>` are brackets.
        if let Some((from, rest)) =
            arrow.filter(|(_, rest)| rest.starts_with(' ') || !rest.contains('>'))
        {
            self.head.from.get_or_insert(from);
            return Some(rest);
        }
        if let Some(rest) = split_count(inner).or_else(|| split_label(inner)).and_then(closed) {
            return Some(rest);
        }
        let (number, rest) = split_number(inner).unwrap_or((0, ""));
        let rest = if is_enclosed { closed(rest) } else { rest.strip_prefix(": ") };
        let is_followed =
            |rest: &&str| rest.trim_start_matches([' ', ':', '=']).starts_with(is_word_char);
        if let (Some(rest), None, 1..1000) = (rest.filter(is_followed), self.length, number) {
            self.length = Some(number);
            return Some(rest);
        }
        let punctuation = text.strip_prefix([':', '|', ',', ';', '=', ']', ')']);
        punctuation.or(text.strip_prefix("- ")).or(text.strip_prefix("[]")).filter(|_| has_begun)
    }
}

/// Whether `rest`, the end of `line`, begins with a `=` or `-` that is no separator or arrow. A
/// separator stands between blanks, and does not follow a colon.
fn has_own_punctuation(line: &str, rest: &str) -> bool {
    let (before, text) = line.split_at(line.len() - rest.trim_start().len());
    let Some(after) = text.strip_prefix(['=', '-']) else { return false };
    let is_separator = after.starts_with(' ') && !before.trim_end().ends_with(':');
    let is_arrow = after.trim_start_matches(['=', '-']).starts_with('>');
    before.ends_with(' ') && !is_separator && !is_arrow
}

/// The text before the first word that names a sender, that sender, and the text after it.
fn split_at_mark(line: &str, is_text: bool) -> Option<(&str, Direction, &str)> {
    let mut previous = "";
    for group in line.split_ascii_whitespace() {
        let offset = group.as_ptr().addr() - line.as_ptr().addr();
        // Once the bytes have begun, a word is part of their text.
        if offset > MAX_PREFIX || is_byte(previous) && is_byte(group) || is_hex_run(group) {
            return None;
        }
        let label = group.split(['"', '\'', '#', '{', '\\']).next().unwrap_or(group);
        for word in label.split(|c| !is_word_char(c)).filter(|word| *word != "in" && *word != "out")
        {
            if let Some(from) = sender_named(word) {
                let at = word.as_ptr().addr() - line.as_ptr().addr();
                return Some((&line[..at], from, &line[at + word.len()..]));
            }
        }
        if label.len() < group.len() || group.starts_with("//") || group.starts_with("/*") {
            return None;
        }
        // Text begins right after an arrow.
        if is_text && ARROWS.iter().any(|(arrow, _)| *arrow == previous) {
            return None;
        }
        previous = group;
    }
    None
}

fn split_word(text: &str) -> (&str, &str) {
    text.split_at(text.find(|c| !is_word_char(c)).unwrap_or(text.len()))
}

fn split_number(text: &str) -> Option<(usize, &str)> {
    let (word, rest) = split_word(text);
    Some((word.parse().ok()?, rest))
}

/// What follows `len=7` or `7 bytes`.
fn split_count(text: &str) -> Option<&str> {
    if let Some((_, rest)) = split_number(text) {
        let (unit, rest) = split_word(rest.trim_start());
        return ["byte", "bytes"].contains(&&*unit.to_ascii_lowercase()).then_some(rest);
    }
    let (key, rest) = split_word(text);
    let value = rest.strip_prefix(['=', ':', ' '])?.trim_start();
    let is_count = COUNTS.iter().any(|count| count.eq_ignore_ascii_case(key));
    split_number(value).filter(|_| is_count).map(|(_, rest)| rest)
}

/// What follows a log's level or a word such as `data`. `bytes(` is Python's, and stays.
fn split_label(text: &str) -> Option<&str> {
    let (word, rest) = split_word(text);
    let is_label = LABELS.iter().any(|label| label.eq_ignore_ascii_case(word));
    (is_label && !rest.starts_with(['(', '.', '['])).then_some(rest)
}
