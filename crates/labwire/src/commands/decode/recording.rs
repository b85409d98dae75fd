//! Decoding a recording.

use serde_json::json;
use transport::record::{Entry as Line, ReadError};
use transport::{Direction, Instant, Stamped};

use crate::codec::Decoded;
use crate::commands::decode::{capture, printer::Printer};
use crate::commands::options::Options;
use crate::commands::protocol::{Entry, Protocols};
use crate::failure::{Failure, Outcome};
use crate::input::Input;
use crate::input::recording::Entries;
use crate::output::{self, json::Json};

/// `named` is the protocol on the command line, if there is one.
pub(super) fn decode(
    protocols: &Protocols,
    named: Option<&Entry>,
    options: &Options<'_>,
    input: Input,
    printer: &mut Printer,
) -> Outcome {
    if let Some(named) = named {
        let unused = capture::add_options((named.codec_command)());
        options.warn_of_unused(&unused, "a recording already says how it is to be decoded");
    }
    let only = options.sender();
    let (reader, protocol) = protocols.open_recording(input)?;
    if let Some(named) = named.filter(|named| named.name != protocol.name) {
        let (is, not) = (protocol.name, named.name);
        return Err(Failure::usage(format_args!("this is a recording of {is}, not of {not}")));
    }
    let start = humantime::format_rfc3339_micros(reader.start()).to_string();
    let header = json!({"type": "recording", "protocol": protocol.name, "start": start});
    let format = printer.format;
    format.timed(Instant::ZERO, None, &Json::of(&header))?;

    let mut traffic = (protocol.traffic)();
    let mut print = |at, from, found: Vec<Decoded>| match only.is_none_or(|only| only == from) {
        true => found.into_iter().try_for_each(|it| printer.print(Some(at), Some(from), it)),
        false => Ok(()),
    };
    let (mut is_clean, mut is_whole) = (true, true);
    for entry in Entries::new(reader, "the recording") {
        let Stamped { at, value: line } = match entry {
            Ok(entry) => entry,
            Err(error @ ReadError::Format { .. }) => {
                output::error(error);
                is_clean = false;
                continue;
            }
            Err(error) => return Err(Failure::usage(error)),
        };
        if matches!(line, Line::Gap(_) | Line::End) {
            for from in [Direction::FromHost, Direction::FromDevice] {
                print(at, from, traffic.finish(from))?;
            }
        }
        let remark = match line {
            Line::Chunk(from, bytes) => {
                print(at, from, traffic.chunk(from, &bytes))?;
                continue;
            }
            Line::Note(text) => {
                traffic.note(&text);
                json!({"type": "note", "text": text})
            }
            Line::Gap(entries) => {
                is_whole = false;
                json!({"type": "gap", "missing_entries": entries})
            }
            Line::Lost(error) => json!({"type": "link_lost", "error": error}),
            _ => continue,
        };
        format.timed(at, None, &Json::of(&remark))?;
    }
    match (is_clean, is_whole) {
        (false, _) => Err(Failure::usage("some lines of the recording could not be read")),
        (_, false) => {
            Err(Failure::failed("the recording has gaps, so some of the traffic is missing"))
        }
        _ => Ok(()),
    }
}
