//! The packets that go ahead of a mode, so that nothing of a pin's former modes shows on its line.
//!
//! A pin that this host has not used is taken to be as at power-on, and needs none. Only the
//! safe state of a watchdog or a protected output is not left to that, and neither is any pin of
//! a 4A, a 4B or an 8B.

use transport::Encode;

use crate::message::claim::{Claim, Role};
use crate::message::command::Command;
use crate::message::field::{Pin, PinState};
use crate::message::general::DataSource;
use crate::message::mode::{analog, change, digital, extras, processing, touch};
use crate::message::model::Model;
use crate::session::host::Host;
use crate::session::pins::{
    DRIVEN, Flags, HOLDS_ADC, INVERTS, LATCH, LATCHING_FIRMWARE, OPEN_DRAIN, OPTIONS, ORPHANED,
    PULL_DOWN, PULL_UP, ROUTED, Record, STALLS_ADC, TIMER, USED,
};

impl Host {
    /// The next packet that must be sent before `command`. Each is safe to repeat. Its
    /// confirmation changes the host's records, so the caller asks again until this gives `None`.
    pub(super) fn preparation(&self, command: &Command) -> Option<Command> {
        let claim = command.claim()?;
        let mut lines = claim.lines.iter().copied().filter(|(pin, _)| pin.is_physical());
        let clean = |(pin, role)| {
            let cleaning = match self.model() {
                Model::Eighteen => self.cleaning(pin, role, &claim),
                _ => self.cleaning_on_small_chip(pin, role, command),
            }?;
            // A mode that still ran on the pin would undo the cleaning.
            Some(self.pins.get(pin).owner.map_or(cleaning, |owner| self.end_of_mode(owner)))
        };
        self.release_of_adc(&claim)
            .or_else(|| self.end_of_sharing(&claim))
            .or_else(|| self.end_of_former_uart(command, &claim))
            .or_else(|| lines.find_map(clean))
            .or_else(|| self.end_of_routing())
            .or_else(|| self.end_of_inverting(command))
    }

    pub(super) fn is_latching(&self) -> bool {
        self.firmware() >= LATCHING_FIRMWARE || self.model().is_small()
    }

    /// A mode that is changed while it holds the ADC freezes every analog input. A touch input with
    /// an endless delay lets go of it, and reading the temperature restarts its scan.
    fn release_of_adc(&self, claim: &Claim) -> Option<Command> {
        let is_stalled = self.pins.iter().any(|(_, record)| record.may_have(STALLS_ADC));
        let holder = claim.pins().find(|pin| self.pins.get(*pin).may_have(HOLDS_ADC));
        let idle = |pin| {
            touch::Command::Config { pin, charge_sixteenths_us: 0, delay_ms: u16::MAX }.into()
        };
        holder.map(idle).or(is_stalled.then(|| DataSource::Temperature.into()))
    }

    /// A mode on several pins goes on using all of them, whatever else they are made. So if the
    /// claim takes only some, the mode is stopped, and the rest become inputs.
    fn end_of_sharing(&self, claim: &Claim) -> Option<Command> {
        let pin = self.pins.iter().find_map(|(pin, record)| {
            let is_left_behind = record.may_have(ORPHANED) && !claim.has(pin);
            let Some(owner) = record.owner else { return is_left_behind.then_some(pin) };
            let is_taken_from_owner = claim.has(pin) && !claim.has(owner);
            let would_stay_driven = claim.has(owner) && !claim.has(pin) && record.may_have(DRIVEN);
            (is_taken_from_owner || would_stay_driven).then_some(owner)
        })?;
        Some(self.end_of_mode(pin))
    }

    /// Stops the mode of `pin`, and lets go of its line.
    fn end_of_mode(&self, pin: Pin) -> Command {
        if self.model().is_small() {
            return digital::config(pin, PinState::Input, false);
        }
        self.return_of_timer(pin, PinState::Input).unwrap_or(release(pin, self.pins.get(pin)))
    }

    /// A UART that moves to other pins would go on transmitting on its former one too.
    fn end_of_former_uart(&self, command: &Command, claim: &Claim) -> Option<Command> {
        let Command::UartConfig { uart, .. } = *command else { return None };
        let former = self.uart(uart)?;
        let is_left = |pin: &Pin| *pin == former.pin && !claim.has(*pin);
        former.tx_pin.filter(is_left).map(|pin| digital::config(pin, PinState::High, false))
    }

    /// Pulse on change is the only mode that gives a timer back and takes none.
    fn return_of_timer(&self, pin: Pin, state: PinState) -> Option<Command> {
        let idle =
            change::Command::Config { pin, active_state: state, inactive_state: state, any: true };
        (self.pins.get(pin).may_have(TIMER) && self.is_latching()).then_some(idle.into())
    }

    /// Each of these packets puts the line into the state in which the new mode begins, or into its
    /// safe state.
    fn cleaning(&self, pin: Pin, role: Role, claim: &Claim) -> Option<Command> {
        let record = self.pins.get(pin).suspecting(match claim.safe_state {
            Some(PinState::Low) => LATCH,
            Some(PinState::High) => LATCH | OPEN_DRAIN,
            Some(PinState::Input) => LATCH | PULL_UP | PULL_DOWN,
            None => 0,
        });
        let (state, unwanted) = beginning(role);
        let keeps_timer = claim.frees_timer && claim.pins().next() == Some(pin);
        if let Some(command) = self.return_of_timer(pin, state).filter(|_| !keeps_timer) {
            return Some(command);
        }
        let is_stuck_high = pin.is_routable() && record.may_have(LATCH);
        let is_still_driven = state == PinState::Input && record.may_have(DRIVEN);
        match role {
            // A digital input goes on driving a former output, and would do so without open drain.
            _ if record.may_have(unwanted) && is_still_driven => Some(release(pin, record)),
            _ if record.may_have(unwanted) => Some(digital::config(pin, state, false)),
            Role::Low if is_stuck_high && self.is_latching() => {
                Some(digital::config(pin, PinState::Low, false))
            }
            // On old firmware only PWM clears the latch.
            Role::Low | Role::Digital(PinState::Low) if is_stuck_high && !self.is_latching() => {
                Some(Command::PwmConfig { pin, duty: 0, invert: false })
            }
            _ => None,
        }
    }

    /// On a small chip the digital mode clears all that another has left, but for a 4A's or a 4B's
    /// routing. That is taken off afterwards, so that the line goes straight to its new state.
    fn cleaning_on_small_chip(&self, pin: Pin, role: Role, command: &Command) -> Option<Command> {
        let [_, own, mode, ..] = command.encode();
        // Releasing a 4A's pin 0 during a servo's pulse would leave that pulse without an end.
        let can_release = self.model().is_four() && pin != Pin::MIN;
        let record = self.pins.get(pin).suspecting(if can_release { USED | ROUTED } else { USED });
        let user = record.owner.unwrap_or(pin);
        let (state, unwanted) = beginning(role);
        if mode != digital::MODE && user.get() == own && self.pins.get(user).mode == Some(mode) {
            // The mode is only set up anew.
            return None;
        }
        let is_digital = record.mode == Some(digital::MODE) && !record.may_have(USED);
        let is_ready = match role {
            Role::Digital(_) => is_digital || !record.may_have(ROUTED),
            _ => is_digital && !record.may_have(unwanted | OPEN_DRAIN),
        };
        match role {
            _ if is_ready => record.may_have(ROUTED).then(|| pwm_release(pin)),
            Role::Digital(_) => Some(*command),
            _ => Some(digital::config(pin, state, false)),
        }
    }

    /// A pin that a 4B's UART has left is a digital one by now, and still carries its bytes.
    fn end_of_routing(&self) -> Option<Command> {
        let is_left =
            |record: Record| record.mode == Some(digital::MODE) && record.may_have(ROUTED);
        self.pins.iter().find(|(_, record)| is_left(*record)).map(|(pin, _)| pwm_release(pin))
    }

    /// Inverting can be switched off only from within the mode, which is then set up again.
    fn end_of_inverting(&self, command: &Command) -> Option<Command> {
        let Command::AnalogConfig { pin } = *command else { return None };
        let (record, mode) = (self.pins.get(pin), analog::MODE);
        let upright = processing::Command::Invert { pin, mode, invert: false }.into();
        let is_in_mode = record.mode == Some(mode);
        record.may_have(INVERTS).then_some(if is_in_mode { upright } else { *command })
    }
}

/// The state in which a line with this `role` begins, and the options that it must not keep.
fn beginning(role: Role) -> (PinState, Flags) {
    match role {
        Role::Input => (PinState::Input, OPTIONS),
        Role::PulledInput(_) => (PinState::Input, PULL_DOWN),
        Role::Low | Role::Pulses => (PinState::Low, OPTIONS),
        Role::High => (PinState::High, OPTIONS),
        Role::Digital(state) => (state, 0),
    }
}

fn pwm_release(pin: Pin) -> Command {
    extras::Command::PwmRelease { pin }.into()
}

/// The debounce mode lets go of a line on every firmware.
fn release(pin: Pin, record: Record) -> Command {
    let pull_up = record.may_have(PULL_UP);
    Command::DebounceConfig { pin, debounce_ms: 0, invert: false, pull_up }
}
