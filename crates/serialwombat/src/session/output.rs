//! The packets by which an output takes a new value or period.

use crate::message::command::Command;
use crate::message::field::{Pin, PinState};
use crate::message::mode::{h_bridge, pwm, scaling};
use crate::session::host::Host;
use crate::session::pins::{LATCH, LONG_TIMER_US, OPEN_DRAIN, PULL_DOWN, PULL_UP};
use crate::session::request::Step;

/// Software timing puts a change on the line up to 2.2 ms after the next frame.
const DEAD_TIME_MS: u8 = 4;

impl Host {
    /// The steps by which the output on `pin` takes `word`, and its scaling's timeout is fed.
    pub(super) fn output_steps(&self, pin: Pin, word: u16) -> impl Iterator<Item = Step> {
        let record = self.pins.get(pin);
        let write = Some(self.output_command(pin, word).into());
        let feed = record.timeout.zip(record.mode).map(|((timeout_ms, value), mode)| {
            scaling::Command::Timeout { pin, mode, timeout_ms, value }.into()
        });
        let side = |word: u16| word.cmp(&h_bridge::STOPPED);
        let steps = match record.mode {
            // A bridge's timeout overwrites its word, so the feed must come first.
            Some(h_bridge::MODE)
                if side(record.word).is_ne() && side(record.word) != side(word) =>
            {
                let stop = Command::write_word(pin, h_bridge::STOPPED).into();
                [feed, Some(stop), Some(Step::PauseMs(DEAD_TIME_MS)), write]
            }
            Some(h_bridge::MODE) => [feed, write, None, None],
            _ => [write, feed, None, None],
        };
        steps.into_iter().flatten()
    }

    /// The command by which an output takes `word`. Mostly it is a write, but a digital output
    /// ignores its word on old firmware, and cannot go low by it while its latch is high.
    fn output_command(&self, pin: Pin, word: u16) -> Command {
        let (record, is_high) = (self.pins.get(pin), word >= 0x8000);
        let is_stuck = !is_high && self.pins.is_stuck_high(pin);
        if record.is_digital_output() && pin.is_physical() && (is_stuck || !self.is_latching()) {
            let [pull_up, pull_down, open_drain] =
                [PULL_UP, PULL_DOWN, OPEN_DRAIN].map(|flag| record.may_have(flag));
            let state = if is_high { PinState::High } else { PinState::Low };
            return Command::DigitalConfig { pin, state, pull_up, pull_down, open_drain };
        }
        let is_software_pwm = record.mode == Some(pwm::MODE) && record.may_have(LATCH);
        Command::write_word(pin, if is_software_pwm { self.software_duty(word) } else { word })
    }

    /// The command that must come before a PWM output gets another period.
    pub(super) fn before_period(&self, pin: Pin, period_us: u32) -> Option<Command> {
        let record = Some(self.pins.get(pin)).filter(|record| record.mode == Some(pwm::MODE))?;
        let duty = if self.pins.gets_timer(pin, period_us) {
            record.word
        } else {
            self.software_duty(record.word)
        };
        // A timer's "low" shows the latch, which software timing has left at any level.
        if period_us <= LONG_TIMER_US && self.pins.is_stuck_high(pin) {
            return Some(Command::PwmConfig { pin, duty, invert: false });
        }
        (duty != record.word).then(|| Command::write_word(pin, duty))
    }

    /// Without a timer, old firmware hangs on a full duty, or stays high after it.
    fn software_duty(&self, duty: u16) -> u16 {
        if self.is_latching() { duty } else { duty.min(u16::MAX - 1) }
    }
}
