//! `labwire encode`.

use transport::Hex;

use crate::codec::message_from;
use crate::commands::options::Options;
use crate::commands::protocol::{Protocol, Spelling};
use crate::failure::{Failure, Outcome};
use crate::input::{self, json::Objects};
use crate::output::{self, Printable};

pub(crate) fn run(protocol: &Protocol, options: &Options<'_>) -> Outcome {
    let from = options.required_sender()?;
    let codec = (protocol.codec.run)(options, from)?;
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
