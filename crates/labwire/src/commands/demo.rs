//! `labwire demo`.

use transport::record::SIMULATED;

use crate::commands::options::Options;
use crate::commands::protocol::{Protocol, Protocols};
use crate::failure::{Failure, Outcome};
use crate::link::interrupt;
use crate::link::recording::Recording;
use crate::output;

pub(crate) fn run(protocols: &Protocols, options: &Options<'_>) -> Outcome {
    let (chosen, record) = (options.0.get_one::<String>("protocol"), options.path("record"));
    if chosen.is_none() && record.is_some() {
        let example = "labwire demo sciencemode2 --record FILE";
        return Err(Failure::usage(format_args!(
            "a recording holds only one device, so name its protocol, as in `{example}`"
        )));
    }
    interrupt::catch(130)?;
    let is_chosen = |it: &&Protocol| chosen.is_none_or(|name| name == it.name);
    for (position, protocol) in protocols.iter().filter(is_chosen).enumerate() {
        if interrupt::has_come() {
            break;
        }
        if position > 0 {
            output::line("")?;
        }
        let recording = Recording::start(record, protocol.name)?;
        recording.note(SIMULATED)?;
        output::heading(format_args!("{}: {} (simulated)", protocol.name, protocol.device))?;
        let outcome = (protocol.demo)(&recording);
        outcome.and(recording.finish())?;
    }
    Ok(())
}
