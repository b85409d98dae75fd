//! Decoding a capture: hex text, or whatever else `transport::capture` reads.

use std::fs::File;
use std::io::BufWriter;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, Command};
use transport::capture::{self, Chunk, Column, Notation, Reader, ReportKind, Setting};
use transport::record::{Entry, Writer};
use transport::report::Transfer;
use transport::{Direction, Instant};

use crate::codec::{Codec, Decoded, Streams, Traffic};
use crate::commands::decode::printer::Printer;
use crate::commands::options::Options;
use crate::commands::protocol::Protocol;
use crate::failure::{Failure, Outcome};
use crate::input::{self, Input};
use crate::output::{self, render::direction_name};

const NOTATIONS: [(&str, Notation); 4] = [
    ("hex", Notation::Hex),
    ("decimal", Notation::Decimal),
    ("text", Notation::Text),
    ("words", Notation::Words),
];
const COLUMNS: [(&str, Column); 4] = [
    ("time", Column::Time),
    ("from", Column::From),
    ("data", Column::Data),
    ("skip", Column::Skip),
];
/// Where a capture does not name a HID device's report, one shorter than this is an input report.
const SHORTEST_FEATURE_REPORT: usize = 8;

#[derive(Args)]
#[command(next_help_heading = "Reading a capture (an error tells you if one of these is needed)")]
pub(super) struct CaptureOptions {
    /// Say how the bytes are written. `words` means the swapped pairs that `od -x` prints
    #[arg(long, value_parser = one_of(NOTATIONS))]
    notation: Option<Notation>,
    /// Say what each column of a table holds, as in time,skip,data
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = one_of(COLUMNS))]
    columns: Vec<Column>,
    /// Choose one of several devices in the capture, by the name that the error lists
    #[arg(long, value_name = "NAME")]
    device: Option<String>,
    /// Say whether the USB adapter is an FTDI chip, which adds two status bytes to each packet
    #[arg(long, value_name = "ANSWER", value_parser = one_of([("yes", true), ("no", false)]))]
    ftdi: Option<bool>,
    /// Also save the capture as a new recording, which can be exported, plotted and replayed
    #[arg(long, value_name = "FILE", help_heading = None::<&str>)]
    record: Option<PathBuf>,
}

fn one_of<T: Copy + Send + Sync + 'static, const N: usize>(
    values: [(&'static str, T); N],
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(values.map(|(name, _)| name)).map(move |given| {
        values.iter().find(|(name, _)| *name == given).expect("it is a possible value").1
    })
}

pub(crate) fn add_options(command: Command) -> Command {
    CaptureOptions::augment_args(command)
}

impl CaptureOptions {
    fn for_reader(&self, is_hid: bool) -> capture::Options {
        let options = capture::Options::new().hid(is_hid).columns(&self.columns);
        let options = self.notation.into_iter().fold(options, capture::Options::notation);
        let options = self.device.iter().fold(options, capture::Options::device);
        self.ftdi.into_iter().fold(options, capture::Options::ftdi)
    }
}

/// For a protocol that is text itself: whether the input that begins with `start` is a capture.
pub(super) fn is_recognised(options: &CaptureOptions, start: &[u8]) -> bool {
    let whole_lines =
        start.iter().rposition(|byte| *byte == b'\n').map_or(start, |end| &start[..end]);
    let first = Reader::new(whole_lines, capture::Options::new()).next();
    options.notation.is_some()
        || !options.columns.is_empty()
        || options.device.is_some()
        || capture::is_pcap(start)
        || first.is_some_and(|first| first.as_ref().err().is_none_or(asks_for_a_device))
}

fn asks_for_a_device(error: &capture::Error) -> bool {
    matches!(error, capture::Error::Unreadable { setting: Some(Setting::Device), .. })
}

fn explain(error: &capture::Error) -> Failure {
    let capture::Error::Unreadable { setting, .. } = error else { return Failure::usage(error) };
    let advice = match setting {
        Some(Setting::Notation) => {
            "; say how bytes are written, with --notation hex|decimal|text|words"
        }
        Some(Setting::Columns) => {
            "; name the columns, as in --columns time,skip,data, or use --notation hex if all is data"
        }
        Some(Setting::Device) => "; choose one with --device",
        Some(Setting::Ftdi) => "; say whether the adapter is an FTDI chip, with --ftdi yes|no",
        Some(Setting::RawBytes) => "; for raw bytes, use --binary",
        _ => "",
    };
    Failure::usage(format_args!("{error}{advice}"))
}

pub(super) fn decode(
    protocol: &Protocol,
    options: &Options<'_>,
    input: Input,
    printer: &mut Printer,
) -> Outcome {
    let settings: CaptureOptions = options.parse()?;
    let mut reader = Reader::new(input, settings.for_reader(protocol.is_hid));
    let Some(first) = next_chunk(&mut reader)? else {
        // Wrong options are named even if there is nothing to decode.
        return (protocol.codec.run)(options, options.required_sender()?).map(drop);
    };
    if let (Some(_), Some(path)) = (reader.device(), options.path("file").filter(|it| it.is_file()))
    {
        refuse_several_devices(path, settings.for_reader(protocol.is_hid))?;
    }
    if first.from.is_none() {
        options.required_sender()?;
    }
    let mut decoder = Decoder::new(protocol, options, &first)?;
    let record = |path| start_recording(path, protocol.name, &first, reader.start());
    let mut recording = settings.record.as_deref().map(record).transpose()?;

    // Plain hex is shown with offsets alone, as its sender is the user's own word.
    printer.shows_sender = first.from.is_some() || first.at.is_some();
    let only = options.sender();
    let (mut next, mut at, mut has_wanted_sender) = (Some(first), None, false);
    while let Some(chunk) = next {
        let from = chunk.from.or(only).expect("a capture names all senders, or --from is required");
        at = chunk.at.or(at);
        has_wanted_sender |= only == Some(from);
        if let Some(recording) = &mut recording {
            for (from, bytes) in as_recorded(&chunk, from, protocol.is_hid)? {
                recording.write(at.unwrap_or_default(), &Entry::Chunk(from, bytes))?;
            }
        }
        printer.print(at, from, decoder.chunk(&chunk, from)?)?;
        next = next_chunk(&mut reader)?;
    }
    for from in [Direction::FromHost, Direction::FromDevice] {
        printer.print(at, from, decoder.finish(from))?;
    }
    if let Some(only) = only.filter(|_| !has_wanted_sender) {
        let sender = direction_name(only);
        output::warning(format_args!(
            "the capture marks nothing as coming from the {sender}; leave out --from"
        ));
    }
    Ok(recording.map_or(Ok(()), |mut it| it.write(at.unwrap_or_default(), &Entry::End))?)
}

fn next_chunk(reader: &mut Reader<Input>) -> Outcome<Option<Chunk>> {
    match reader.next().transpose() {
        Err(error @ capture::Error::CutOff) => {
            output::flush().inspect(|()| output::warning(error)).map(|()| None)
        }
        other => other.map_err(|error| explain(&error)),
    }
}

/// Looks through a whole file first, so that no other device's bytes are printed as messages.
fn refuse_several_devices(path: &Path, options: capture::Options) -> Outcome {
    let mut reader = Reader::new(input::as_text(input::open(Some(path))?)?, options);
    let error = reader.find_map(Result::err).filter(asks_for_a_device);
    error.map_or(Ok(()), |error| Err(explain(&error)))
}

fn start_recording(
    path: &Path,
    protocol: &str,
    first: &Chunk,
    start: Option<SystemTime>,
) -> Outcome<Writer<BufWriter<File>>> {
    if first.at.is_none() {
        return Err(Failure::usage("this capture has no times, so it cannot become a recording"));
    }
    let cannot = |error| Failure::usage(format_args!("cannot record to {path:?}: {error}"));
    let file = BufWriter::new(File::create_new(path).map_err(cannot)?);
    let mut writer = Writer::new(file, protocol, start.unwrap_or(SystemTime::UNIX_EPOCH))?;
    let remark = if start.is_some() { "" } else { " that does not give its date" };
    writer.write(Instant::ZERO, &Entry::Note(format!("made from a capture{remark}")))?;
    Ok(writer)
}

/// The chunks that a link would have carried. A HID device gives a report only on request.
fn as_recorded(chunk: &Chunk, from: Direction, is_hid: bool) -> Outcome<Vec<(Direction, Vec<u8>)>> {
    let bytes = &chunk.bytes[..];
    let is_input =
        chunk.report.map_or(bytes.len() < SHORTEST_FEATURE_REPORT, |it| it == ReportKind::Input);
    let (request, transfer) = match from {
        _ if !is_hid => return Ok(vec![(from, bytes.to_vec())]),
        Direction::FromHost => (None, Transfer::SetFeature(bytes)),
        Direction::FromDevice if is_input => (Some(Transfer::GetInput), Transfer::Input(bytes)),
        Direction::FromDevice => {
            (Some(Transfer::GetFeature(bytes.len() as u8)), Transfer::Feature(bytes))
        }
    };
    let too_long =
        |_| Failure::usage(format_args!("{} bytes are too many for one report", bytes.len()));
    let transfers =
        request.map(|it| (Direction::FromHost, it)).into_iter().chain([(from, transfer)]);
    transfers.map(|(from, it)| Ok((from, it.to_chunk().map_err(too_long)?.to_vec()))).collect()
}

enum Decoder {
    /// The capture names no sender, so all of it is one stream.
    OneWay(Direction, Box<dyn Codec>),
    BothWays {
        traffic: Box<dyn Traffic>,
        is_hid: bool,
    },
}

impl Decoder {
    fn new(protocol: &Protocol, options: &Options<'_>, first: &Chunk) -> Outcome<Self> {
        let (codec, own) = (|from| (protocol.codec.run)(options, from), protocol.codec.add_options);
        if first.from.is_none() && first.report.is_none() {
            let from = options.required_sender()?;
            return Ok(Self::OneWay(from, codec(from)?));
        }
        let traffic = if protocol.is_hid || options.given(own).is_empty() {
            options.warn_of_unused(own, "the capture already says how it is to be decoded");
            (protocol.traffic)()
        } else {
            let (host, device) = (codec(Direction::FromHost)?, codec(Direction::FromDevice)?);
            Box::new(Streams { host, device })
        };
        Ok(Self::BothWays { traffic, is_hid: protocol.is_hid })
    }

    fn chunk(&mut self, chunk: &Chunk, from: Direction) -> Outcome<Vec<Decoded>> {
        let mut rest = &chunk.bytes[..];
        Ok(match self {
            Self::OneWay(_, codec) => match codec.refuse_line(rest) {
                Some(refusal) => vec![refusal],
                None => std::iter::from_fn(|| codec.decode(&mut rest)).collect(),
            },
            Self::BothWays { traffic, is_hid } => {
                let chunks = as_recorded(chunk, from, *is_hid)?;
                chunks.iter().flat_map(|(from, bytes)| traffic.chunk(*from, bytes)).collect()
            }
        })
    }

    fn finish(&mut self, from: Direction) -> Vec<Decoded> {
        match self {
            Self::OneWay(sender, _) if *sender != from => Vec::new(),
            Self::OneWay(_, codec) => std::iter::from_fn(|| codec.finish()).collect(),
            Self::BothWays { traffic, .. } => traffic.finish(from),
        }
    }
}
