//! `labwire decode`.

use std::io::BufRead;

use clap::parser::ValueSource;
use serde_json::json;
use transport::record::{self, Entry as Line, ReadError, Reader};
use transport::{Direction, Instant, Stamped};

use crate::codec::{Codec, Decoded};
use crate::commands::options::Options;
use crate::commands::protocol::{Entry, Protocols, Spelling};
use crate::failure::{Failure, Outcome};
use crate::input::hex::HexReader;
use crate::input::{self, Input};
use crate::output;
use crate::output::render::Format;

/// The id of the arguments after a first one that is no protocol. They are taken only to give a
/// better error.
pub(crate) const SURPLUS: &str = "surplus";

pub(crate) fn run(
    protocols: &Protocols,
    protocol: Option<&Entry>,
    options: &Options<'_>,
) -> Outcome {
    let path = options.path("file");
    let not_a_protocol = || format!("expected a recording, or one of {}", protocols.names());
    if let (None, Some(word)) = (protocol, path)
        && options.0.contains_id(SURPLUS)
    {
        return Err(Failure::usage(match word.exists() {
            true => "decode reads one file at a time".into(),
            false => format!("there is no protocol {word:?}; use one of {}", protocols.names()),
        }));
    }
    let mut input = input::open(path).map_err(|failure| match protocol {
        Some(_) => failure,
        None => failure.within(not_a_protocol()),
    })?;
    let is_binary = options.0.get_flag("binary");
    if !is_binary {
        input = input::as_text(input)?;
    }
    let mut printer = Printer { format: options.format(), bad_frames: 0 };
    let start = input.fill_buf().map_err(input::unreadable)?.trim_ascii_start();
    let may_be_recording = start.starts_with(b"#");
    let magic = start.get(..record::MAGIC.len());
    let is_recording =
        magic.is_some_and(|word| word.eq_ignore_ascii_case(record::MAGIC.as_bytes()));
    match protocol.filter(|_| !is_recording) {
        Some(protocol) => {
            let mut codec = (protocol.codec)(options, options.required_sender()?)?;
            if !is_binary {
                codec.expect_text();
            }
            printer.stream(codec, input, !is_binary && protocol.spelling == Spelling::Hex)?;
        }
        None if !is_recording && !may_be_recording => {
            return Err(Failure::usage(format_args!(
                "this is no recording, which would begin with `{}`; for hex or a capture, use \
                 `labwire decode PROTOCOL --from host|device`, with one of {}",
                record::MAGIC,
                protocols.names()
            )));
        }
        None => {
            protocol.into_iter().for_each(|named| warn_of_unused_options(named, options));
            printer.recording(protocols, input, protocol, options.sender())?;
        }
    }
    if printer.bad_frames == 0 { Ok(()) } else { Err(Failure::Reported) }
}

fn warn_of_unused_options(protocol: &Entry, options: &Options<'_>) {
    for option in (protocol.codec_command)().get_arguments() {
        if let Some(name) = option.get_long()
            && options.0.value_source(option.get_id().as_str()) == Some(ValueSource::CommandLine)
        {
            output::warning(format_args!("--{name} is not used: a recording speaks for itself"));
        }
    }
}

/// Reads a recording's header, and finds its protocol.
pub(crate) fn open_recording(
    protocols: &Protocols,
    input: Input,
) -> Outcome<(Reader<Input>, &Entry)> {
    let reader = Reader::new(input).map_err(Failure::usage)?;
    let unknown = || Failure::usage(format_args!("unknown protocol {:?}", reader.protocol()));
    let protocol = protocols.named(reader.protocol()).ok_or_else(unknown)?;
    Ok((reader, protocol))
}

/// Gives `take` each good line of a recording. Says whether there were only good ones.
pub(crate) fn read_recording(
    reader: Reader<Input>,
    mut take: impl FnMut(Instant, Line) -> Outcome,
) -> Outcome<bool> {
    let (mut is_clean, mut has_end, mut latest) = (true, false, Instant::ZERO);
    for line in reader {
        match line {
            Ok(Stamped { at, value }) => {
                if at < std::mem::replace(&mut latest, at) {
                    let seconds = at.as_secs_f64();
                    output::warning(format_args!(
                        "the recording's time runs backwards to {seconds:.6} s"
                    ));
                }
                has_end = value == Line::End;
                take(at, value)?;
            }
            Err(error @ ReadError::Format { .. }) => {
                output::error(error);
                is_clean = false;
            }
            Err(error) => return Err(Failure::usage(error)),
        }
    }
    if !has_end {
        output::flush()?;
        output::warning("the recording has no end line: it was cut off, or is still being written");
    }
    Ok(is_clean)
}

struct Printer {
    format: Format,
    bad_frames: u64,
}

impl Printer {
    fn stream(&mut self, mut codec: Box<dyn Codec>, mut input: Input, is_hex: bool) -> Outcome {
        if is_hex {
            let mut hex = HexReader::new(input);
            while let Some(line) = hex.next_chunk().map_err(Failure::usage)? {
                match codec.refuse_line(line) {
                    Some(refusal) => self.at_offset(refusal)?,
                    None => self.feed(&mut *codec, line)?,
                }
            }
        } else {
            while let chunk @ [_, ..] = input.fill_buf().map_err(input::unreadable)? {
                self.feed(&mut *codec, chunk)?;
                let len = chunk.len();
                input.consume(len);
            }
        }
        std::iter::from_fn(|| codec.finish()).try_for_each(|found| self.at_offset(found))
    }

    fn feed(&mut self, codec: &mut dyn Codec, mut chunk: &[u8]) -> Outcome {
        std::iter::from_fn(|| codec.decode(&mut chunk)).try_for_each(|found| self.at_offset(found))
    }

    fn at_offset(&mut self, found: Decoded) -> Outcome {
        self.bad_frames += u64::from(found.result.is_err());
        self.format.at_offset(found.offset, &found.into_json())
    }

    fn recording(
        &mut self,
        protocols: &Protocols,
        input: Input,
        named: Option<&Entry>,
        only: Option<Direction>,
    ) -> Outcome {
        let (reader, protocol) = open_recording(protocols, input)?;
        if let Some(named) = named.filter(|named| named.name != protocol.name) {
            let (is, not) = (protocol.name, named.name);
            return Err(Failure::usage(format_args!("this is a recording of {is}, not of {not}")));
        }
        let start = humantime::format_rfc3339_micros(reader.start()).to_string();
        let header = json!({"type": "recording", "protocol": protocol.name, "start": start});
        let format = self.format;
        format.timed(Instant::ZERO, None, header)?;

        let mut traffic = (protocol.traffic)();
        let mut print = |at, from, found: Vec<Decoded>| {
            found.into_iter().filter(|_| only.is_none_or(|only| only == from)).try_for_each(
                |found| {
                    self.bad_frames += u64::from(found.result.is_err());
                    format.timed(at, Some(from), found.into_json())
                },
            )
        };
        let mut is_whole = true;
        let is_clean = read_recording(reader, |at, line| {
            if matches!(line, Line::Gap(_) | Line::End) {
                for from in [Direction::FromHost, Direction::FromDevice] {
                    print(at, from, traffic.finish(from))?;
                }
            }
            let remark = match line {
                Line::Chunk(from, bytes) => return print(at, from, traffic.chunk(from, &bytes)),
                Line::Note(text) => {
                    traffic.note(&text);
                    json!({"type": "note", "text": text})
                }
                Line::Gap(entries) => {
                    is_whole = false;
                    json!({"type": "gap", "missing_entries": entries})
                }
                Line::Lost(error) => json!({"type": "link_lost", "error": error}),
                _ => return Ok(()),
            };
            format.timed(at, None, remark)
        })?;
        match (is_clean, is_whole) {
            (false, _) => Err(Failure::usage("some lines of the recording could not be read")),
            (_, false) => Err(Failure::failed("the recording has gaps")),
            _ => Ok(()),
        }
    }
}
