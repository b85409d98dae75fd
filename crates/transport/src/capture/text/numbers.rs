//! Whether a line's numbers are hex or decimal. Lines that could be either wait for one that tells.

use crate::capture::error::{Parsed, Problem, Setting};
use crate::capture::options::Notation;
use crate::capture::sink::{Head, Sink};
use crate::capture::text::words::{Scanner, Word, check_layout};
use crate::codec::hex_byte;

/// The most bytes that wait for their notation to become known.
const MAX_WAITING: usize = 1 << 16;

/// What is known of a line beside its text.
#[derive(Clone, Copy, Default)]
pub(super) struct Context {
    pub(super) head: Head,
    /// The language around it makes bare numbers decimal.
    pub(super) is_decimal: bool,
    /// It is known to be all data: a table's cell, or the rest of a long line.
    pub(super) is_all_data: bool,
}

struct Waiting {
    head: Head,
    as_hex: Vec<u8>,
    as_decimal: Vec<u8>,
}

#[derive(Default)]
pub(super) struct Numbers {
    scanner: Scanner,
    /// The notation of the lines so far: of plain ones, and of lists with commas or brackets.
    known: [Option<Notation>; 2],
    waiting: Vec<Waiting>,
    waiting_bytes: usize,
    waiting_since_line: u64,
    /// The last line ended in a comment.
    pub(super) has_comment: bool,
}

impl Numbers {
    /// The line's bytes, or `None` if they wait. Earlier lines that it settles go to `sink`.
    pub(super) fn read(
        &mut self,
        line: &str,
        context: Context,
        sink: &mut Sink,
    ) -> Parsed<Option<Vec<u8>>> {
        let (words, code) = self.scanner.scan(line)?;
        self.has_comment = code.len() < line.len();
        let stated = sink.options.notation.filter(|notation| *notation != Notation::Text);
        if stated.is_none() && !context.is_all_data {
            check_layout(code, &words)?;
            check_word_order(code, &words)?;
        }
        if let Some(notation) = stated {
            return to_bytes(&words, notation, true).map(Some);
        }
        let is_list = code.contains([',', '[', '{'])
            || words.iter().any(|it| it.is_in_brackets || it.is_marked);
        let known = &mut self.known[usize::from(is_list)];
        let shown = shown_by(&words);
        if let (Some(shown), Some(earlier), Some(word)) = (shown, *known, words.first())
            && shown != earlier
        {
            let problem = Problem::new("some lines are hex, and others decimal");
            return Err(problem.at(word.text).settled_by(Setting::Notation));
        }
        let is_pairs = !words.is_empty() && words.iter().all(|it| it.digits.len() == 2);
        let is_plain_hex = is_pairs && !is_list && !is_aligned(code);
        *known = shown.or(*known).or(context.is_decimal.then_some(Notation::Decimal));
        if is_plain_hex && self.waiting.is_empty() {
            known.get_or_insert(Notation::Hex);
        }
        if words.is_empty() {
            return Ok(Some(Vec::new()));
        }
        let Some(notation) = *known else { return self.wait(&words, is_list, context.head, sink) };
        for Waiting { head, as_hex, as_decimal } in self.waiting.drain(..) {
            sink.push(head, if notation == Notation::Hex { as_hex } else { as_decimal })?;
        }
        self.waiting_bytes = 0;
        to_bytes(&words, notation, is_list).map(Some)
    }

    fn wait(
        &mut self,
        words: &[Word<'_>],
        is_list: bool,
        head: Head,
        sink: &Sink,
    ) -> Parsed<Option<Vec<u8>>> {
        let as_hex = to_bytes(words, Notation::Hex, true)?;
        let as_decimal = to_bytes(words, Notation::Decimal, true)?;
        if self.waiting.is_empty() {
            if as_hex == as_decimal && is_list {
                return Ok(Some(as_hex));
            }
            self.waiting_since_line = sink.position;
        }
        self.waiting_bytes += as_hex.len();
        self.waiting.push(Waiting { head, as_hex, as_decimal });
        if self.waiting_bytes > MAX_WAITING { self.finish().map(|()| None) } else { Ok(None) }
    }

    /// Fails if any line still waits.
    pub(super) fn finish(&self) -> Parsed {
        let problem = Problem::new("these numbers may be hex or decimal");
        match self.waiting.is_empty() {
            true => Ok(()),
            false => Err(problem.in_line(self.waiting_since_line).settled_by(Setting::Notation)),
        }
    }
}

/// The notation that the bare numbers of a line prove. A decimal byte has no letter, no leading
/// zero and at most three digits, and a hex byte never has three.
fn shown_by(words: &[Word<'_>]) -> Option<Notation> {
    let bare = || words.iter().filter(|word| !word.is_marked);
    let is_padded = |word: &Word<'_>| word.digits.len() > 1 && word.digits.starts_with('0');
    if bare().any(|it| !it.may_be_decimal() || is_padded(it) || it.digits.len() > 3 || it.is_joined)
    {
        return Some(Notation::Hex);
    }
    bare().any(|word| word.digits.len() == 3 || word.is_negative).then_some(Notation::Decimal)
}

/// Whether numbers stand in columns, as from `od -An -tu1` or a spreadsheet.
pub(super) fn is_aligned(line: &str) -> bool {
    let is_padded = line.starts_with("  ") && line.trim().contains("  ");
    let has_single_blank = line.trim().split("  ").any(|part| part.trim().contains(' '));
    !has_single_blank && (is_padded || line.trim().contains('\t'))
}

/// Refuses the lines of `od -An -x` and `od -An -b`, which are a blank and then groups of one width.
fn check_word_order(line: &str, words: &[Word<'_>]) -> Parsed {
    let is_from_od =
        line.starts_with(' ') && !line.starts_with("  ") && !line.contains(',') && words.len() > 1;
    let all_have =
        |width| is_from_od && words.iter().all(|word| word.text.len() == width && !word.is_marked);
    let may_be_octal = || !line.contains(['8', '9']);
    let problem = if all_have(4) {
        "each group may be two bytes in order, or swapped as `od -x` prints them"
    } else if all_have(3) && may_be_octal() {
        "these numbers may be octal or decimal"
    } else if all_have(6) && may_be_octal() && words.iter().all(Word::may_be_decimal) {
        "these groups may be hex, or octal as `od` prints them"
    } else {
        return Ok(());
    };
    Err(Problem::new(problem).at(words[0].text).settled_by(Setting::Notation))
}

/// `may_be_short` lets a hex byte have one digit, as in Rust's `{:x?}`.
fn to_bytes(words: &[Word<'_>], notation: Notation, may_be_short: bool) -> Parsed<Vec<u8>> {
    let mut bytes = Vec::with_capacity(words.len());
    for word in words {
        let problem = |text: &str| Problem::new(text).at(word.text);
        if notation == Notation::Decimal && !word.is_marked {
            let byte = match word.is_negative {
                true => format!("-{}", word.digits).parse().map(i8::cast_unsigned),
                false => word.digits.parse(),
            };
            bytes.push(byte.map_err(|_| problem("this is no decimal byte"))?);
        } else if word.digits.len() == 1 && (may_be_short || word.is_marked) {
            bytes.extend(u8::from_str_radix(word.digits, 16));
        } else {
            let odd = || {
                problem("an odd number of hex digits; a byte has two").settled_by(Setting::Notation)
            };
            let mut group = from_hex(word.digits).ok_or_else(odd)?;
            if notation == Notation::Words {
                group.reverse();
            }
            bytes.append(&mut group);
        }
    }
    Ok(bytes)
}

/// The bytes of an even number of hex digits.
pub(super) fn from_hex(digits: &str) -> Option<Vec<u8>> {
    digits.as_bytes().chunks(2).map(hex_byte).collect()
}
