//! A message's line of output, as JSON or as text, with its place and its sender.

use std::fmt::{Arguments, Write};

use serde::Serialize;
use transport::{Direction, Instant};

use crate::failure::Outcome;
use crate::output::json::Json;
use crate::output::{self, text};

/// The keys that [`Format`] adds. No message has them.
pub(crate) const TIME_KEY: &str = "time_s";
pub(crate) const FROM_KEY: &str = "from";

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Format {
    Text,
    Json,
}

pub(crate) fn direction_name(from: Direction) -> &'static str {
    match from {
        Direction::FromHost => "host",
        Direction::FromDevice => "device",
    }
}

/// The fields that go before a message's own, under [`TIME_KEY`] and [`FROM_KEY`].
#[derive(Serialize)]
struct Origin {
    #[serde(skip_serializing_if = "Option::is_none")]
    time_s: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    from: Option<&'static str>,
}

impl Format {
    /// Prints a message that was found at `offset` of a stream, with its sender if that is known.
    pub(crate) fn at_offset(self, offset: u64, from: Option<Direction>, message: &Json) -> Outcome {
        match (self, from.map(direction_name)) {
            (Self::Text, None) => print_text(format_args!("{offset:>6}  "), message),
            (Self::Text, Some(from)) => {
                print_text(format_args!("{offset:>6}  {from:<6}  "), message)
            }
            (Self::Json, None) => output::line(message),
            (Self::Json, from) => {
                output::line(Json::of(&Origin { time_s: None, from }).join(message))
            }
        }
    }

    /// Prints a message with its time and, if it has one, its sender.
    pub(crate) fn timed(self, at: Instant, from: Option<Direction>, message: &Json) -> Outcome {
        let (seconds, from) = (at.as_secs_f64(), from.map(direction_name));
        match self {
            Self::Text => print_text(
                format_args!("{seconds:>11.6}  {:<6}  ", from.unwrap_or_default()),
                message,
            ),
            Self::Json => {
                output::line(Json::of(&Origin { time_s: Some(seconds), from }).join(message))
            }
        }
    }
}

fn print_text(columns: Arguments<'_>, message: &Json) -> Outcome {
    let mut line = String::with_capacity(2 * message.as_str().len());
    _ = line.write_fmt(columns);
    text::push_message(&mut line, message);
    output::line(line)
}
