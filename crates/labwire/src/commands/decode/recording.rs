//! Decoding a recording.

use serde_json::json;
use transport::record::{Entry, ReadError};
use transport::{Direction, Instant, Stamped};

use crate::commands::decode::{capture, printer::Printer};
use crate::commands::options::Options;
use crate::commands::protocol::{Protocol, Protocols};
use crate::failure::{Failure, Outcome};
use crate::input::Input;
use crate::input::recording::Entries;
use crate::output::{self, json::Json};

/// `named` is the protocol on the command line, if there is one.
pub(super) fn decode(
    protocols: &Protocols,
    named: Option<&Protocol>,
    options: &Options<'_>,
    input: Input,
    printer: &mut Printer,
) -> Outcome {
    if let Some(named) = named {
        for add_options in [named.codec.add_options, capture::add_options] {
            options.warn_of_unused(add_options, "a recording already says how it is to be decoded");
        }
    }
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
        if matches!(line, Entry::Gap(_) | Entry::End) {
            for from in [Direction::FromHost, Direction::FromDevice] {
                printer.print(Some(at), from, traffic.finish(from))?;
            }
        }
        let remark = match line {
            Entry::Chunk(from, bytes) => {
                printer.print(Some(at), from, traffic.chunk(from, &bytes))?;
                continue;
            }
            Entry::Note(text) => {
                traffic.note(&text);
                json!({"type": "note", "text": text})
            }
            Entry::Gap(entries) => {
                is_whole = false;
                json!({"type": "gap", "missing_entries": entries})
            }
            Entry::Lost(error) => json!({"type": "link_lost", "error": error}),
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
