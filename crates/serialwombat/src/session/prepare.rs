//! The packets that go ahead of a mode, so that nothing of a pin's former modes shows on its line.
//!
//! A pin that this host has not used is taken to be as at power-on, and needs none. Only a guard's
//! safe state is not left to that.

use crate::message::claim::{Claim, Role};
use crate::message::command::Command;
use crate::message::field::{Pin, PinState};
use crate::message::mode::{analog, change, processing, pwm};
use crate::session::host::Host;
use crate::session::pins::{
    DRIVEN, Flags, INVERTS, LATCH, LATCHING_FIRMWARE, LONG_TIMER_US, OPEN_DRAIN, OPTIONS, ORPHANED,
    PULL_DOWN, PULL_UP, Record, TIMER,
};

impl Host {
    /// The next packet that must be sent before `command`. Each is safe to repeat, and once it is
    /// confirmed the answer is another, until there is none.
    pub(super) fn preparation(&self, command: &Command) -> Option<Command> {
        let claim = command.claim()?;
        let mut lines = claim.lines.iter().copied().filter(|(pin, _)| pin.is_physical());
        self.end_of_sharing(&claim)
            .or_else(|| self.end_of_former_uart(command, &claim))
            .or_else(|| lines.find_map(|(pin, role)| self.cleaning(pin, role, &claim)))
            .or_else(|| self.end_of_inverting(command))
    }

    /// The command by which an output takes `word`. Mostly it is a write, but a digital output
    /// ignores its word on old firmware, and cannot go low by it while its latch is high.
    pub(super) fn output_command(&self, pin: Pin, word: u16) -> Command {
        let (record, is_high) = (self.pins.get(pin), word >= 0x8000);
        let is_stuck = !is_high && pin.is_routable() && record.may_have(LATCH);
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
        if pin.is_routable() && period_us <= LONG_TIMER_US && record.may_have(LATCH) {
            return Some(Command::PwmConfig { pin, duty, invert: false });
        }
        (duty != record.word).then(|| Command::write_word(pin, duty))
    }

    /// Without a timer, old firmware hangs on a full duty, or stays high after it.
    fn software_duty(&self, duty: u16) -> u16 {
        if self.is_latching() { duty } else { duty.min(u16::MAX - 1) }
    }

    fn is_latching(&self) -> bool {
        self.firmware() >= LATCHING_FIRMWARE
    }

    /// A mode on several pins goes on using all of them, whatever else they are made. So if the
    /// claim takes only some, the mode is stopped, and the rest become inputs.
    fn end_of_sharing(&self, claim: &Claim) -> Option<Command> {
        let is_claimed = |pin: Pin| claim.pins().any(|claimed| claimed == pin);
        let pin = self.pins.iter().find_map(|(pin, record)| match record.owner {
            Some(owner) if is_claimed(pin) && !is_claimed(owner) => Some(owner),
            Some(owner) if !is_claimed(pin) && is_claimed(owner) && record.may_have(DRIVEN) => {
                Some(owner)
            }
            _ => (record.may_have(ORPHANED) && !is_claimed(pin)).then_some(pin),
        })?;
        Some(self.return_of_timer(pin, PinState::Input).unwrap_or(release(pin, self.pins.get(pin))))
    }

    /// A UART that moves to other pins would go on transmitting on its former one too.
    fn end_of_former_uart(&self, command: &Command, claim: &Claim) -> Option<Command> {
        let Command::UartConfig { uart, .. } = *command else { return None };
        let former = self.uart(uart)?;
        let is_left = |pin: &Pin| *pin == former.pin && claim.pins().all(|claimed| claimed != *pin);
        former.tx_pin.filter(is_left).map(|pin| digital(pin, PinState::High))
    }

    /// Pulse on change is the only mode that gives a timer back and takes none.
    fn return_of_timer(&self, pin: Pin, state: PinState) -> Option<Command> {
        let idle =
            change::Command::Config { pin, active_state: state, inactive_state: state, any: true };
        (self.pins.get(pin).may_have(TIMER) && self.is_latching()).then_some(idle.into())
    }

    /// Each of these packets puts the line into the state in which the new mode begins, or into a
    /// guard's safe state.
    fn cleaning(&self, pin: Pin, role: Role, claim: &Claim) -> Option<Command> {
        let record = self.pins.get(pin).suspecting(match claim.safe_state {
            Some(PinState::Low) => LATCH,
            Some(PinState::High) => LATCH | OPEN_DRAIN,
            Some(PinState::Input) => LATCH | PULL_UP | PULL_DOWN,
            None => 0,
        });
        let (state, unwanted): (_, Flags) = match role {
            Role::Input => (PinState::Input, OPTIONS),
            Role::PulledInput => (PinState::Input, PULL_DOWN),
            Role::Low | Role::Pulses => (PinState::Low, OPTIONS),
            Role::High => (PinState::High, OPTIONS),
            Role::Digital(state) => (state, 0),
        };
        let keeps_timer = claim.takes_timer && claim.pins().next() == Some(pin);
        if let Some(command) = self.return_of_timer(pin, state).filter(|_| !keeps_timer) {
            return Some(command);
        }
        let is_stuck_high = pin.is_routable() && record.may_have(LATCH);
        match role {
            // A digital input goes on driving a former output, and would do so without open drain.
            _ if record.may_have(unwanted)
                && state == PinState::Input
                && record.may_have(DRIVEN) =>
            {
                Some(release(pin, record))
            }
            _ if record.may_have(unwanted) => Some(digital(pin, state)),
            Role::Low if is_stuck_high && self.is_latching() => Some(digital(pin, PinState::Low)),
            // On old firmware only PWM clears the latch.
            Role::Low | Role::Digital(PinState::Low) if is_stuck_high && !self.is_latching() => {
                Some(Command::PwmConfig { pin, duty: 0, invert: false })
            }
            _ => None,
        }
    }

    /// Inverting can be switched off only from within the mode, which is then set up again.
    fn end_of_inverting(&self, command: &Command) -> Option<Command> {
        let Command::AnalogConfig { pin } = *command else { return None };
        let (record, mode) = (self.pins.get(pin), analog::MODE);
        let upright = processing::Command::Invert { pin, mode, invert: false }.into();
        record.may_have(INVERTS).then_some(if record.mode == Some(mode) {
            upright
        } else {
            *command
        })
    }
}

fn digital(pin: Pin, state: PinState) -> Command {
    Command::DigitalConfig { pin, state, pull_up: false, pull_down: false, open_drain: false }
}

/// The debounce mode lets go of a line on every firmware.
fn release(pin: Pin, record: Record) -> Command {
    Command::DebounceConfig {
        pin,
        debounce_ms: 0,
        invert: false,
        pull_up: record.may_have(PULL_UP),
    }
}
