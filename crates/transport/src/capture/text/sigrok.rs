//! The annotations of sigrok's UART decoder, as sigrok-cli and PulseView print them.

use crate::capture::error::{Parsed, Problem};
use crate::capture::sink::{Device, Head, Sink};
use crate::capture::text::numbers::from_hex;
use crate::capture::text::prefix::sender_named;
use crate::capture::time::Time;

/// The decoder, the row if it is given, and the text of `30-110 uart-1: 81`, or of PulseView's
/// `30-110 UART: TX data: 81`.
fn split(line: &str) -> Option<(&str, &str, &str)> {
    let named = line.trim_start_matches(|c: char| c.is_ascii_digit() || c == '-' || c == ' ');
    let has_samples = line[..line.len() - named.len()].contains('-');
    let (decoder, rest) = named.split_once(": ")?;
    // Any program's log may begin its lines with `UART:`.
    let is_decoder = decoder.starts_with("uart-") || decoder == "UART" && has_samples;
    let (row, text) = rest.rsplit_once(": ").unwrap_or(("", rest));
    is_decoder.then_some((decoder, row, text.trim()))
}

pub(super) fn is_sigrok(line: &str) -> bool {
    line.starts_with("{\"traceEvents\"")
        || split(line).is_some_and(|(_, _, text)| !text.contains(' ') || text.ends_with(" bit"))
}

/// The value of `key` in an event of `--protocol-decoder-jsontrace`.
fn value<'a>(event: &'a str, key: &str) -> Option<&'a str> {
    let (_, rest) = event.split_once(&format!("\"{key}\": "))?;
    Some(rest.split([',', '}']).next()?.trim_matches('"'))
}

pub(super) fn line(line: &str, sink: &mut Sink) -> Parsed {
    sink.expects_bytes = true;
    let event = || Some((value(line, "pid")?, value(line, "tid")?, value(line, "name")?));
    let Some((name, row, text)) =
        split(line).or_else(|| event().filter(|_| value(line, "ph") == Some("B")))
    else {
        return Ok(());
    };
    let (wire, kind) = row.split_once(' ').unwrap_or((row, "data"));
    let is_bit_or_remark = matches!(text, "0" | "1") || text.contains(' ');
    if kind != "data"
        || is_bit_or_remark
        || !sink.wants(&Device { name, other_name: "", is_likely: true })
    {
        return Ok(());
    }
    let problem = || Problem::new("this is no byte in hex; decode with `uart:format=hex`").at(text);
    let bytes = from_hex(text).filter(|bytes| bytes.len() == 1).ok_or_else(problem)?;
    let micros = value(line, "ts").and_then(|micros| micros.parse::<f64>().ok());
    let time = micros.map(|micros| Time::Elapsed(micros as i64));
    sink.push(Head { time, from: sender_named(wire), report: None }, bytes)
}
