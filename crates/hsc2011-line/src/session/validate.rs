//! What is refused before anything is sent.

use transport::OutOfRange;

use crate::message::command::Command;
use crate::message::payload::Payload;
use crate::session::base::Base;
use crate::session::error::{Invalid, MAX_BUZZERS};
use crate::session::request::Request;

/// The board's input buffer has 127 bytes, and two sync lines must fit beside the text.
const MAX_TEXT: usize = 100;
/// The VM's addresses have 16 bits.
const ADDRESS_SPACE: usize = 1 << 16;

/// With more buzzers, the first could be due for a ping before the longest trial is over.
const MAX_PARTICIPANTS: usize = 32;

pub(super) fn validate(request: &Request, base: &Base) -> Result<(), Invalid> {
    let check_length = |addr: u16, len| {
        let room = ADDRESS_SPACE - usize::from(addr);
        OutOfRange::check("the length from this address (bytes)", len, 0..=room)
    };
    match request {
        Request::WaitForBuzzers { count, .. } => {
            OutOfRange::check("the number of buzzers", *count, 0..=MAX_BUZZERS)?;
        }
        Request::ReadMemory { addr, length, .. } => check_length(*addr, (*length).into())?,
        Request::WriteMemory { addr, data, .. } => check_length(*addr, data.len())?,
        Request::Send(Command::Sync { text } | Command::Comment { text }) => {
            OutOfRange::check("the text's length (bytes)", text.as_bytes().len(), 0..=MAX_TEXT)?;
        }
        Request::TimeReactions { buzzers, trial } => {
            let count = buzzers.len();
            OutOfRange::check("the number of buzzers in a trial", count, 1..=MAX_PARTICIPANTS)?;
            if let Some(at) = (1..count).find(|at| buzzers[..*at].contains(&buzzers[*at])) {
                return Err(Invalid::Duplicate(buzzers[at]));
            }
            trial.validate()?;
        }
        Request::Send(command) if !request.is_for_board() => {
            let packet = Payload::of(command).ok_or(Invalid::NotACommand)?;
            if !base.is_own(packet.src) {
                return Err(Invalid::OtherSender);
            }
            // `*` and `$` never stand for a buzzer.
            request.buzzer().ok_or(Invalid::ToBaseStation)?;
        }
        _ => {}
    }
    match request.buzzers().any(|buzzer| base.is_own(buzzer.into())) {
        true => Err(Invalid::ToBaseStation),
        false => Ok(()),
    }
}
