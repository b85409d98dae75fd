//! `labwire encode`.

use serde_json::Value;
use transport::{Direction, Hex};

use crate::cli::Options;
use crate::codec::BAD_FRAME;
use crate::failure::{Failure, Outcome};
use crate::input::{self, json::Objects};
use crate::output::render::{FROM_KEY, TIME_KEY, direction_name};
use crate::output::{self, Printable};
use crate::protocols::{Entry, Spelling};

pub(crate) fn run(protocol: &Entry, options: &Options<'_>) -> Outcome {
    let from = options.required_sender()?;
    let codec = (protocol.codec)(options, from)?;
    let mut objects = Objects::new(input::as_text(input::open(options.path("file"))?)?);
    let mut outcome = Ok(());
    while let Some((line, object)) = objects.next_object().map_err(Failure::usage)? {
        let Some(message) = message_from(from, object) else { continue };
        match (message.and_then(|message| codec.encode(message)), protocol.spelling) {
            (Ok(bytes), Spelling::Hex) => output::line(Hex(&bytes))?,
            (Ok(bytes), Spelling::Lines) => {
                let text = String::from_utf8_lossy(&bytes);
                // A tab does no harm, and its escape would be other text.
                let parts = text.trim_end_matches(['\r', '\n']).split('\t');
                let parts: Vec<_> = parts.map(|part| Printable(part).to_string()).collect();
                output::line(parts.join("\t"))?;
            }
            (Err(refusal), _) => {
                output::flush()?;
                output::error(format_args!("line {line}: {refusal}"));
                outcome = Err(Failure::Reported);
            }
        }
    }
    outcome
}

/// The message in a line of `decode --json`. `None` for the lines of a decoded recording that are
/// not from this sender.
pub(crate) fn message_from(from: Direction, mut object: Value) -> Option<Result<Value, String>> {
    let fields = object.as_object_mut()?;
    if fields.shift_remove(TIME_KEY).is_some()
        && fields.shift_remove(FROM_KEY)? != direction_name(from)
    {
        return None;
    }
    match object["type"] == BAD_FRAME {
        true => Some(Err(format!("this was a bad frame, and has no message: {}", object["error"]))),
        false => Some(Ok(object)),
    }
}
