//! `labwire decode`.

pub(crate) mod capture;
mod printer;
mod recording;

use std::io::BufRead;

use transport::{Direction, record};

use crate::codec::Codec;
use crate::commands::options::Options;
use crate::commands::protocol::{Protocol, Protocols, Spelling};
use crate::failure::{Failure, Outcome};
use crate::input::{self, Input};
use printer::Printer;

/// The id of the arguments after a first one that is no protocol. They are taken only to give a
/// better error.
pub(crate) const SURPLUS: &str = "surplus";

pub(crate) fn run(
    protocols: &Protocols,
    protocol: Option<&Protocol>,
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
    let mut printer = Printer::new(options);
    let start = input.fill_buf().map_err(input::unreadable)?;
    let first_word = start.trim_ascii_start().get(..record::MAGIC.len());
    let is_recording =
        first_word.is_some_and(|word| word.eq_ignore_ascii_case(record::MAGIC.as_bytes()));
    match protocol.filter(|_| !is_recording) {
        Some(protocol) if is_capture(protocol, options, start)? => {
            capture::decode(protocol, options, input, &mut printer)?;
        }
        Some(protocol) => {
            options.warn_of_unused(capture::add_options, "the input is not a capture");
            let from = options.required_sender()?;
            let mut codec = (protocol.codec.run)(options, from)?;
            if !is_binary {
                codec.expect_text();
            }
            decode_stream(codec, from, input, &mut printer)?;
        }
        None if is_recording || start.trim_ascii_start().starts_with(b"#") => {
            recording::decode(protocols, protocol, options, input, &mut printer)?;
        }
        None => {
            return Err(Failure::usage(format_args!(
                "this is not a recording, which would begin with `{}`; for hex or a capture, use \
                 `labwire decode PROTOCOL --from host|device`, where PROTOCOL is one of {}",
                record::MAGIC,
                protocols.names()
            )));
        }
    }
    printer.finish()
}

/// Whether the input that begins with `start` tells of the link's bytes, and is not those bytes.
fn is_capture(protocol: &Protocol, options: &Options<'_>, start: &[u8]) -> Outcome<bool> {
    Ok(match protocol.spelling {
        _ if options.0.get_flag("binary") => transport::capture::is_pcap(start),
        Spelling::Hex => true,
        Spelling::Lines => capture::is_recognised(&options.parse()?, start),
    })
}

fn decode_stream(
    mut codec: Box<dyn Codec>,
    from: Direction,
    mut input: Input,
    printer: &mut Printer,
) -> Outcome {
    printer.shows_sender = false;
    while let chunk @ [_, ..] = input.fill_buf().map_err(input::unreadable)? {
        let (mut rest, len) = (chunk, chunk.len());
        printer.print(None, from, std::iter::from_fn(|| codec.decode(&mut rest)))?;
        input.consume(len);
    }
    printer.print(None, from, std::iter::from_fn(|| codec.finish()))
}
