//! Pulse timer.

use transport::coded;

use crate::message::claim::{Claim, Role};
use crate::message::command::Command;
use crate::message::format::{Plain, byte_format};
use crate::message::layout::{Rules, layouts};
use crate::message::reply::Reply;

pub(crate) const MODE: u8 = 18;

pub(crate) struct Packets;

layouts! { Command in Packets:
    PulseTimerConfig { pin, pull_up, unit } = [0xc8, pin, {MODE}, pull_up, unit], once;
    PulseTimerReadTimes { pin } = [0xc9, pin, {MODE}], repeatable;
    PulseTimerReadCount { pin } = [0xca, pin, {MODE}], repeatable;
    PulseTimerOutput { pin, output } = [0xcb, pin, {MODE}, output], repeatable;
}

layouts! { Reply in Packets:
    PulseTimes { pin, high, low, pulses_low_byte }
        = [0xc9, pin, {MODE}, [high], [low], [pulses_low_byte]];
    PulseCount { pin, value, pulses } = [0xca, pin, {MODE}, [value], [pulses], [0]];
}

impl Rules<Command> for Packets {
    fn claim(command: &Command) -> Option<Claim> {
        let Command::PulseTimerConfig { pin, pull_up, .. } = *command else { return None };
        Some(Claim { spares_invert: true, ..Claim::new(pin, Role::PulledInput(pull_up)) })
    }
}

coded!(
    /// What a pulse timer counts in.
    TimeUnit(u8), "time unit" {
        /// Microseconds, for pulses of up to 65 ms.
        Microseconds = 0,
        /// Milliseconds, for pulses of up to 65 s.
        Milliseconds = 1,
    }
);
coded!(
    /// Which value a pulse timer makes public.
    #[non_exhaustive]
    PulseOutput(u8), "pulse timer output" {
        /// The latest high time.
        HighTime = 0,
        /// The latest low time.
        LowTime = 1,
        /// The number of pulses.
        Count = 2,
        /// The period, renewed at each rising edge.
        PeriodAtRise = 3,
        /// The period, renewed at each falling edge.
        PeriodAtFall = 4,
        /// The frequency, renewed at each rising edge.
        FrequencyAtRise = 5,
        /// The frequency, renewed at each falling edge.
        FrequencyAtFall = 6,
        /// The duty cycle, renewed at each rising edge.
        DutyAtRise = 7,
        /// The duty cycle, renewed at each falling edge.
        DutyAtFall = 8,
        /// High and low times.
        HighAndLow = 9,
    }
);

byte_format! {
    Plain: TimeUnit, TimeUnit::code, TimeUnit::from_code;
    Plain: PulseOutput, PulseOutput::code, PulseOutput::from_code;
}
