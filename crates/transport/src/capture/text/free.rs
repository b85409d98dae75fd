//! Text with no fixed columns. Each line is an optional prefix, and then a dump's row, strings or
//! numbers.

use crate::capture::error::{Parsed, Problem, Setting};
use crate::capture::options::Notation;
use crate::capture::sink::{Head, Sink};
use crate::capture::text::dump::{Dump, Run};
use crate::capture::text::literal::{self, Literal};
use crate::capture::text::numbers::{Context, Numbers, from_hex};
use crate::capture::text::prefix::{Prefix, is_byte, is_hex_run};
use crate::capture::text::row::{Cells, Row};
use crate::capture::time::Time;
use crate::capture::usb::Usb;
use crate::capture::usb::packet::{may_be_packet, whole_packet};

const RULER: &str = "00 01 02 03 04 05 06 07 08 09 0A 0B 0C 0D 0E 0F";
/// No USB packet that Wireshark shows is longer.
const MAX_PACKET: usize = 1 << 20;

/// What becomes of the bytes of the current dump or array.
#[derive(Default)]
enum Block {
    #[default]
    Data,
    /// They may be a whole USB packet with its header, which only their length can confirm.
    Packet(Vec<u8>),
    /// Wireshark shows a part of the last packet again.
    Repeat,
}

#[derive(Default)]
pub(super) struct FreeText {
    /// A line with no prefix of its own goes on from the one before.
    head: Head,
    numbers: Numbers,
    dump: Dump,
    block: Block,
    usb: Usb,
    /// An earlier string was text, so one of only hex digits is text too.
    has_text_strings: bool,
    /// A line such as `14:02:11`, which is bytes unless the next is written another way.
    lone_clock: Option<Vec<u8>>,
    has_unjoined_bytes: bool,
    /// The text has Wireshark's details of each packet, of which only the dumps are read.
    has_details: bool,
}

impl FreeText {
    pub(super) fn line(&mut self, line: &str, sink: &mut Sink) -> Parsed {
        let trimmed = line.trim();
        if trimmed == "*" && self.dump.open_width().is_some() {
            self.dump.squeeze();
            return Ok(());
        }
        if line.starts_with("Frame ") && line.contains(" bytes on wire ") {
            (self.has_details, sink.expects_bytes) = (true, true);
            return self.end_block(sink);
        }
        let is_dumped = line.get(4..6) == Some("  ") || line.ends_with(" bytes):");
        if self.has_details && (line.starts_with(' ') || !is_dumped) {
            return Ok(());
        }
        let (open_width, notation) = (self.dump.open_width(), sink.options.notation);
        if let Some(row) = Row::parse(line, open_width, notation)? {
            return self.row(row, sink);
        }
        if trimmed.is_empty() || trimmed.starts_with('#') || is_heading(line) {
            self.numbers.has_comment = true;
            return Ok(());
        }
        if let Some((title, _)) =
            trimmed.strip_suffix(" bytes):").and_then(|it| it.split_once(" ("))
            && (title == "Frame" || self.is_from_wireshark())
        {
            self.end_block(sink)?;
            self.block = if title == "Frame" { Block::Data } else { Block::Repeat };
            return Ok(());
        }
        if self.take_clock_like(trimmed, sink)? {
            return Ok(());
        }
        let is_text = notation == Some(Notation::Text);
        let prefix = Prefix::split(line, is_text);
        let has_time = prefix.head.time.is_some();
        if has_time && is_remark(line, &prefix) && !is_text {
            sink.expects_bytes = true;
            return Ok(());
        }
        if prefix.head != Head::default() {
            self.head = prefix.head;
            if let Some(row) = Row::parse(prefix.rest, open_width, notation)? {
                return self.row(row, sink);
            }
        }
        if self.dump.open_width().is_some() {
            self.end_block(sink)?;
        }
        let rest = if prefix.rest.len() < line.len() { prefix.rest.trim_start() } else { line };
        let bytes = self.bytes(rest, sink)?;
        if prefix.length.is_some_and(|length| bytes.as_ref().is_some_and(|it| it.len() != length)) {
            let problem = Problem::new("the number before the bytes is not their count");
            return Err(problem.settled_by(Setting::Columns));
        }
        self.deliver((bytes.unwrap_or_default(), 1), sink)?;
        if rest.trim_end().ends_with("};") { self.end_block(sink) } else { Ok(()) }
    }

    /// Reads on in a line that is too long to be read whole.
    pub(super) fn more(&mut self, piece: &str, sink: &mut Sink) -> Parsed {
        if self.numbers.has_comment {
            return Ok(());
        }
        let context = Context { head: self.head, is_decimal: false, is_all_data: true };
        let bytes = self.numbers.read(piece, context, sink)?;
        self.deliver((bytes.unwrap_or_default(), 1), sink)
    }

    pub(super) fn finish(&mut self, sink: &mut Sink) -> Parsed {
        self.end_block(sink)?;
        sink.push(self.head, self.lone_clock.take().unwrap_or_default())?;
        self.numbers.finish()
    }

    /// Whether a title such as `Reassembled (7 bytes):` can be Wireshark's, and not a log's.
    fn is_from_wireshark(&self) -> bool {
        self.has_details || self.usb.has_taken_packets() || matches!(self.block, Block::Packet(_))
    }

    /// Takes a line such as `01:20:03`, which older versions of tshark print for three bytes.
    fn take_clock_like(&mut self, line: &str, sink: &mut Sink) -> Parsed<bool> {
        let is_clock =
            |word: &str| word.len() == 8 && matches!(Time::split(word), Some((Time::Local(_), "")));
        let words = || line.split_whitespace();
        let is_like = words().next().is_some_and(is_clock)
            && words().all(|it| it.len() == 8 && it.contains(':'));
        let is_stated = sink.options.notation == Some(Notation::Hex);
        self.has_unjoined_bytes |= !is_like && words().filter(|word| is_byte(word)).count() > 1;
        let is_mixed = self.has_unjoined_bytes && (is_like || self.lone_clock.is_some());
        if !is_stated && (is_mixed || is_like && words().count() > 1) {
            let number = sink.position - u64::from(!is_like);
            let problem = Problem::new("this may be a time, or three bytes").in_line(number);
            return Err(problem.settled_by(Setting::Columns));
        }
        sink.push(self.head, self.lone_clock.take().unwrap_or_default())?;
        self.lone_clock = is_like.then(|| from_hex(&line.replace([':', ' ', '\t'], ""))).flatten();
        Ok(self.lone_clock.is_some())
    }

    /// The bytes after a line's prefix, or `None` if they wait for their notation.
    fn bytes(&mut self, text: &str, sink: &mut Sink) -> Parsed<Option<Vec<u8>>> {
        let notation = sink.options.notation;
        let is_quoted = literal::opens_string(text.trim_start_matches([' ', '(']));
        if notation == Some(Notation::Text) && !is_quoted {
            return Ok(Some([text.as_bytes(), b"\n"].concat()));
        }
        let literal = Literal::split(text)?;
        if literal.declaration.contains(" pkt") || literal.declaration.contains("packet_bytes") {
            // Wireshark's C arrays hold whole packets.
            self.end_block(sink)?;
            self.block = Block::Packet(Vec::new());
        }
        let mut body = literal.bare();
        let mut context =
            Context { head: self.head, is_decimal: literal.is_decimal, is_all_data: false };
        if let Some(strings) = literal::strings(body)? {
            let is_odd =
                strings.is_marked && strings.bytes.len() % 2 == 1 && !strings.bytes.contains(&b' ');
            self.has_text_strings |=
                strings.has_escapes || strings.is_marked && (strings.has_text || is_odd);
            if strings.has_escapes
                || notation.map_or(self.has_text_strings, |it| it == Notation::Text)
            {
                return self.numbers.finish().map(|()| Some(strings.bytes));
            }
            if strings.is_marked && notation.is_none() && !strings.bytes.is_empty() {
                let problem = Problem::new("this string may be its own bytes, or their hex");
                return Err(problem.at(body).settled_by(Setting::Notation));
            }
            body = body.trim_start_matches([' ', '(', 'b']);
            context.is_decimal = false;
        } else if body.contains("  ") || body.contains('|') {
            let cells = Cells::split(body);
            match cells.text {
                Some(text) if text.split_whitespace().any(|it| from_hex(it).is_none()) => {
                    body = cells.hex
                }
                Some(text) if notation.is_none() => {
                    let problem = Problem::new("this may be data, or the bytes before it as text");
                    return Err(problem.at(text).settled_by(Setting::Notation));
                }
                _ => {}
            }
        }
        self.numbers.read(body, context, sink)
    }

    fn row(&mut self, row: Row<'_>, sink: &mut Sink) -> Parsed {
        self.numbers.finish()?;
        if self.dump.is_new(&row) {
            if self.dump.open_width().is_some() {
                self.end_block(sink)?;
            }
            let is_unclaimed = matches!(self.block, Block::Data) && self.head.from.is_none();
            if is_unclaimed && may_be_packet(&row.bytes) {
                self.block = Block::Packet(Vec::new());
            }
        }
        self.dump.take(row)?.into_iter().try_for_each(|run| self.deliver(run, sink))
    }

    fn deliver(&mut self, (bytes, count): Run, sink: &mut Sink) -> Parsed {
        match &mut self.block {
            Block::Repeat => Ok(()),
            Block::Packet(packet) if count <= 1 && packet.len() < MAX_PACKET => {
                packet.extend(bytes.repeat(count as usize));
                Ok(())
            }
            Block::Packet(packet) => {
                let start = std::mem::take(packet);
                self.block = Block::Data;
                sink.push(self.head, start)
                    .and_then(|()| sink.push_repeated(self.head, bytes, count))
            }
            Block::Data => {
                match whole_packet(&bytes).filter(|_| count == 1 && self.head.from.is_none()) {
                    Some(packet) => self.usb.take(self.head.time, packet, sink),
                    None => sink.push_repeated(self.head, bytes, count),
                }
            }
        }
    }

    fn end_block(&mut self, sink: &mut Sink) -> Parsed {
        let last = self.dump.finish()?;
        self.deliver(last, sink)?;
        match std::mem::take(&mut self.block) {
            Block::Packet(bytes) => self.deliver((bytes, 1), sink),
            Block::Data | Block::Repeat => Ok(()),
        }
    }
}

/// Whether `line` is a heading of `Format-Hex` or a hex editor, or tshark's summary of a packet.
fn is_heading(line: &str) -> bool {
    let (trimmed, starts) = (line.trim(), ["Label: ", "Path: ", "Offset ", "Offset(", "No. "]);
    starts.iter().any(|start| trimmed.starts_with(start))
        || trimmed == RULER && line.starts_with("        ")
        || line.contains(" host → ")
        || line.contains(" → host ")
}

/// Whether a log's line, which has a time, is about something other than bytes.
fn is_remark(line: &str, prefix: &Prefix<'_>) -> bool {
    let rest = prefix.rest.trim();
    // pyserial's `spy://` reports its other calls so.
    if matches!(line.split_whitespace().nth(1), Some("Q-RX" | "Q-TX")) || rest == "<empty>" {
        return true;
    }
    let words = || rest.split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
    let is_prose = |word: &str| {
        word.len() > 2
            && word.bytes().all(|it| it.is_ascii_alphabetic() || it == b'_')
            && from_hex(word).is_none()
    };
    let is_hex = |word: &str| {
        is_hex_run(word)
            || (word.len() > 6 || word.len() > 2 && word.starts_with('0'))
                && from_hex(word).is_some()
    };
    let may_have_bytes = words().filter(|word| is_byte(word)).count() > 1
        || words().any(is_hex)
        || rest.contains(['\\', '[', '\'', '"']);
    prefix.head.from.is_none() && words().any(is_prose) && !may_have_bytes
}
