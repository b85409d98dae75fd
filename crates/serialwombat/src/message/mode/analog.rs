//! Analog input.

use transport::coded;

use crate::message::claim::{Claim, Needs, Role};
use crate::message::command::Command;
use crate::message::format::{Plain, byte_format};
use crate::message::layout::{Rules, layouts};
use crate::message::reply::Reply;

pub(crate) const MODE: u8 = 2;

pub(crate) struct Packets;

layouts! { Command in Packets:
    AnalogConfig { pin } = [0xc8, pin, {MODE}], once;
    AnalogFilter { pin, average_samples, filter_constant, output }
        = [0xc9, pin, {MODE}, average_samples, filter_constant, output], repeatable;
    AnalogReadMinMax { pin, reset } = [0xcb, pin, {MODE}, reset], repeatable if !reset;
    AnalogReadFiltered { pin } = [0xcc, pin, {MODE}], repeatable;
}

layouts! { Reply in Packets:
    AnalogMinMax { pin, min, max } = [0xcb, pin, {MODE}, [min], [max]];
    AnalogFiltered { pin, average, filtered } = [0xcc, pin, {MODE}, [average], [filtered]];
}

impl Rules<Command> for Packets {
    fn claim(command: &Command) -> Option<Claim> {
        let Command::AnalogConfig { pin } = *command else { return None };
        Some(Claim { needs: Needs::Analog, spares_invert: true, ..Claim::new(pin, Role::Input) })
    }
}

coded!(
    /// Which value an analog input makes public.
    #[non_exhaustive]
    AnalogOutput(u8), "analog output" {
        /// The latest sample.
        Raw = 0,
        /// The output of the low-pass filter.
        Filtered = 1,
        /// The latest block average.
        Averaged = 2,
    }
);

byte_format! { Plain: AnalogOutput, AnalogOutput::code, AnalogOutput::from_code; }
