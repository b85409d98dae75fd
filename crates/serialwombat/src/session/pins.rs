//! What each pin may carry over from its former modes.
//!
//! The chip's modes clean up neither after themselves nor before, and their state cannot be read.
//! So the host keeps a record, which begins as a chip's at power-on.

use transport::Encode;

use crate::message::claim::{Claim, Needs, Role};
use crate::message::command::Command;
use crate::message::field::{Pin, PinState};
use crate::message::general::DataSource;
use crate::message::mode::{
    analog, change, digital, extras, h_bridge, ir_out, keypad, max7219, processing, pwm, scaling,
    servo, touch, vga,
};
use crate::message::model::Model;
use crate::message::version::Release;

/// From this release on, the digital mode writes the port latch, and a mode can give a timer back.
pub(super) const LATCHING_FIRMWARE: Release = (2, 2, 0);
/// The longest period of the three timers that reach furthest, and of the other three.
pub(super) const LONG_TIMER_US: u32 = 65_000;
const SHORT_TIMER_US: u32 = 30_000;
/// Up to this period the firmware takes a timer, even though that cannot make it.
pub(super) const TIMER_TAKEN_US: u32 = 65_500;

/// A set of things that may be true of a pin.
pub(super) type Flags = u32;
/// The port latch is not low. On a routable pin, most modes then cannot drive low.
pub(super) const LATCH: Flags = 1 << 0;
pub(super) const TIMER: Flags = 1 << 1;
pub(super) const PULL_UP: Flags = 1 << 2;
pub(super) const PULL_DOWN: Flags = 1 << 3;
pub(super) const OPEN_DRAIN: Flags = 1 << 4;
pub(super) const DRIVEN: Flags = 1 << 5;
/// The pin's memory holds a byte that an analog input would take for "invert".
pub(super) const INVERTS: Flags = 1 << 6;
/// The pin is still driven for a mode that has ended.
pub(super) const ORPHANED: Flags = 1 << 7;
pub(super) const HOLDS_ADC: Flags = 1 << 8;
/// The pin has let go of the ADC, whose scan has not been restarted.
pub(super) const STALLS_ADC: Flags = 1 << 9;
/// Output scaling is on, which setting the mode anew would end.
pub(super) const SCALED: Flags = 1 << 10;
/// The VGA output uses the pin, and only a reset stops that.
pub(super) const VGA: Flags = 1 << 11;
/// A mode other than the digital one has had the pin. On a small chip only that one clears up.
pub(super) const USED: Flags = 1 << 12;
/// On a 4A or a 4B, a PWM or the UART is routed to the pin, and stays so through later modes.
pub(super) const ROUTED: Flags = 1 << 13;
/// On a 4A or a 4B, an analog input has switched off the pin's digital input until a reset.
pub(super) const ANALOG: Flags = 1 << 14;
/// The pin's memory holds bytes that an infrared transmitter would take for repeats to send,
/// or an ultrasonic sensor for an echo.
pub(super) const LEFTOVERS: Flags = 1 << 15;
/// On an 8B, the UART's interrupts use the pin's memory, and only a reset stops that.
pub(super) const HAD_UART: Flags = 1 << 16;
pub(super) const OPTIONS: Flags = PULL_UP | PULL_DOWN | OPEN_DRAIN;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Record {
    flags: Flags,
    /// The flags that this host has set or cleared. Another program may have left the rest set.
    settled: Flags,
    /// The number of the mode, if this host set it.
    pub(super) mode: Option<u8>,
    /// The word last written.
    pub(super) word: u16,
    /// The time and the value of its scaling's timeout.
    pub(super) timeout: Option<(u16, u16)>,
    /// The pin whose mode uses this one too.
    pub(super) owner: Option<Pin>,
}

impl Record {
    pub(super) fn may_have(self, flags: Flags) -> bool {
        self.flags & flags != 0
    }

    /// The record with those of `flags` set that another program may have left.
    pub(super) fn suspecting(self, flags: Flags) -> Self {
        Self { flags: self.flags | flags & !self.settled, ..self }
    }

    pub(super) fn is_digital_output(self) -> bool {
        self.mode == Some(digital::MODE) && self.may_have(DRIVEN)
    }

    pub(super) fn is_servo(self) -> bool {
        self.mode == Some(servo::MODE)
    }

    fn set(&mut self, flags: Flags, is_on: bool) {
        self.flags = if is_on { self.flags | flags } else { self.flags & !flags };
        self.settled |= flags;
    }

    fn note_role(&mut self, role: Role, claim: &Claim, is_latching: bool) {
        match role {
            Role::Input => self.set(DRIVEN, claim.safe_state.is_some()),
            Role::PulledInput(pull_up) => {
                self.set(DRIVEN, false);
                self.pull(PULL_UP, pull_up);
            }
            // From 2.2.0 on, a digital input goes on driving a former output.
            Role::Digital(PinState::Input) => {
                self.set(DRIVEN, is_latching && self.may_have(DRIVEN))
            }
            Role::Digital(state) if is_latching => {
                self.set(DRIVEN, true);
                self.set(LATCH, state == PinState::High);
            }
            _ if claim.sets_latches => self.set(DRIVEN | LATCH, true),
            _ => self.set(DRIVEN, true),
        }
    }

    /// Switching one resistor on switches the other off.
    fn pull(&mut self, resistor: Flags, is_on: bool) {
        self.set(if is_on { PULL_UP | PULL_DOWN } else { resistor }, false);
        self.set(resistor, is_on);
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Pins([Record; 30]);

impl Pins {
    pub(super) fn get(&self, pin: Pin) -> Record {
        self.0[usize::from(pin.get())]
    }

    fn get_mut(&mut self, pin: Pin) -> &mut Record {
        &mut self.0[usize::from(pin.get())]
    }

    /// The records after a restart, which leaves nothing of any other program. Only the first
    /// release of the 4B keeps its routing, and pin 0 of an 8B begins as its debug pin.
    pub(super) fn after_restart() -> Self {
        let (settled, mode) = (!(ROUTED | USED), Some(digital::MODE));
        Self([Record { settled, mode, ..Record::default() }; 30])
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (Pin, Record)> {
        (0..).map_while(|number| Pin::new(number).ok()).zip(self.0.iter().copied())
    }

    /// Whether a mode may be unable to drive `pin` low, because its latch is high.
    pub(super) fn is_stuck_high(&self, pin: Pin) -> bool {
        pin.is_routable() && self.get(pin).may_have(LATCH)
    }

    /// Whether `pin` is sure to get a timer for this period. Without one it is timed by software,
    /// in steps of 17.4 µs, through its latch.
    pub(super) fn gets_timer(&self, pin: Pin, period_us: u32) -> bool {
        let taken = self.iter().filter(|(other, record)| *other != pin && record.may_have(TIMER));
        let timers = match period_us {
            ..=SHORT_TIMER_US => 6,
            _ if period_us <= LONG_TIMER_US => 3,
            _ => 0,
        };
        pin.is_routable() && taken.count() < timers
    }

    /// Widens the records to cover a chip that is still as it was `before`.
    pub(super) fn allow_for(&mut self, before: &Self) {
        for (record, before) in self.0.iter_mut().zip(before.0) {
            record.flags |= before.flags;
            record.settled &= before.settled;
            record.mode = record.mode.filter(|mode| before.mode == Some(*mode));
            record.owner = record.owner.or(before.owner);
            // A bridge that may not have stopped still needs its dead time.
            if record.mode == Some(h_bridge::MODE) && record.word == h_bridge::STOPPED {
                record.word = before.word;
            }
        }
    }

    /// Notes what `command` does.
    pub(super) fn note(&mut self, command: &Command, model: Model, firmware: Release) {
        self.note_as_on_18ab(command, firmware >= LATCHING_FIRMWARE && !model.is_small());
        if model.is_small() {
            self.note_on_small_chip(command, model);
        }
    }

    fn note_on_small_chip(&mut self, command: &Command, model: Model) {
        let [_, own, mode, ..] = command.encode();
        for (pin, role) in command.claim().unwrap_or_default().lines.iter().copied() {
            let record = self.get_mut(pin);
            record.set(USED, mode != digital::MODE);
            match *command {
                Command::UartConfig { .. } if !model.is_four() => record.set(HAD_UART, true),
                _ if !model.is_four() => {}
                Command::UartConfig { .. } if role == Role::High => record.set(ROUTED, true),
                _ if pin.get() == own && mode == pwm::MODE => record.set(ROUTED, true),
                _ if mode == analog::MODE => record.set(ANALOG, true),
                _ => {}
            }
        }
        if let Command::Extras(extras::Command::PwmRelease { pin }) = *command {
            self.get_mut(pin).set(ROUTED, false);
        }
        // These chips have no timers to take and no latch that sticks.
        let absent = LATCH | TIMER | if model.is_four() { INVERTS } else { 0 };
        self.0.iter_mut().for_each(|record| record.set(absent, false));
    }

    fn note_as_on_18ab(&mut self, command: &Command, is_latching: bool) {
        if let [0xc8, number, mode, ..] = command.encode()
            && let Ok(pin) = Pin::new(number)
        {
            self.note_mode(pin, mode, command.claim(), is_latching);
        }
        match *command {
            Command::WritePublicData { pin, value, second_pin, second_value } => {
                for (number, word) in [(pin, value), (second_pin, second_value)] {
                    self.0.get_mut(usize::from(number)).into_iter().for_each(|pin| pin.word = word);
                }
            }
            Command::SetPinHardware { pin, pull_up, pull_down, open_drain, force_dma } => {
                let record = self.get_mut(pin);
                pull_up.into_iter().for_each(|is_on| record.pull(PULL_UP, is_on));
                pull_down.into_iter().for_each(|is_on| record.pull(PULL_DOWN, is_on));
                open_drain.into_iter().for_each(|is_on| record.set(OPEN_DRAIN, is_on));
                record.flags |= if force_dma == Some(true) { LATCH } else { 0 };
            }
            Command::DigitalConfig { pin, pull_up, pull_down, open_drain, .. } => {
                let record = self.get_mut(pin);
                record.set(PULL_UP, pull_up);
                record.set(PULL_DOWN, pull_down);
                record.set(OPEN_DRAIN, open_drain);
            }
            Command::ReadPublicData { id } if id == DataSource::Temperature.code() => {
                self.0.iter_mut().for_each(|record| record.set(STALLS_ADC, false));
            }
            Command::Touch(touch::Command::Config { pin, delay_ms: u16::MAX, .. }) => {
                self.get_mut(pin).set(HOLDS_ADC, false);
                self.get_mut(pin).set(STALLS_ADC, true);
            }
            Command::HBridge(h_bridge::Command::Config { pin, .. }) => {
                self.get_mut(pin).word = h_bridge::STOPPED
            }
            Command::Scaling(scaling::Command::Timeout { pin, timeout_ms, value, .. }) => {
                self.get_mut(pin).timeout = (timeout_ms > 0).then_some((timeout_ms, value));
            }
            Command::Scaling(scaling::Command::Enable { pin, enable, reset, .. }) => {
                let record = self.get_mut(pin);
                record.set(SCALED, enable);
                record.timeout = record.timeout.filter(|_| enable || !reset);
            }
            Command::PwmConfig { pin, duty, .. } => {
                self.get_mut(pin).word = duty;
                // With a duty of 0 the latch stays low, even without a timer.
                let uses_latch = duty > 0 && !self.gets_timer(pin, 1000);
                self.get_mut(pin).set(LATCH, uses_latch);
            }
            Command::PwmPeriod { pin, period_us } => {
                let uses_latch = !self.gets_timer(pin, period_us);
                let record = self.get_mut(pin);
                record.flags |= if uses_latch { LATCH } else { 0 };
                record.set(TIMER, pin.is_routable() && period_us <= TIMER_TAKEN_US);
            }
            Command::Processing(processing::Command::Invert { pin, invert, .. }) => {
                self.get_mut(pin).set(INVERTS, invert);
            }
            Command::Change(change::Command::Tone { pin, period_us: period_us @ 1.., .. }) => {
                let uses_latch = !self.gets_timer(pin, period_us.into());
                self.get_mut(pin).set(LATCH, uses_latch);
                self.get_mut(pin).set(TIMER, pin.is_routable());
            }
            Command::Keypad(keypad::Command::Start { pin, columns, .. }) => {
                for column in columns.into_iter().flatten().filter(|column| *column != pin) {
                    let record = self.get_mut(column);
                    (record.mode, record.owner) = (None, Some(pin));
                    record.set(DRIVEN, false);
                    record.set(INVERTS, true);
                    record.pull(PULL_UP, true);
                }
            }
            Command::Max7219(max7219::Command::Config { pin, data_pin, select_pin, .. }) => {
                for line in [pin, data_pin, select_pin] {
                    self.get_mut(line).set(OPEN_DRAIN, true);
                }
            }
            Command::Vga(vga::Command::Config { .. }) => {
                // Each of the two sync pins, which come first, takes a timer.
                for (line, place) in command.claim().unwrap_or_default().pins().zip(0..) {
                    self.get_mut(line).set(if place < 2 { VGA | TIMER } else { VGA }, true);
                }
            }
            _ => {}
        }
    }

    fn note_mode(&mut self, pin: Pin, mode: u8, known: Option<Claim>, is_latching: bool) {
        let claim = known.unwrap_or_default();
        let leftovers = if matches!(mode, digital::MODE | ir_out::MODE) { 0 } else { LEFTOVERS };
        // Every mode that ran on one of these pins has ended, and has left its other pins as they are.
        for record in &mut self.0 {
            if record.owner.is_some_and(|owner| owner == pin || claim.has(owner)) {
                record.owner = None;
                record.set(ORPHANED, record.may_have(DRIVEN));
            }
        }
        for (line, role) in claim.lines.iter().copied() {
            let record = self.get_mut(line);
            let is_held = line != pin && claim.needs != Needs::Uart;
            (record.mode, record.timeout, record.owner) = (None, None, is_held.then_some(pin));
            record.set(ORPHANED | SCALED, false);
            record.set(INVERTS, record.may_have(INVERTS) || !claim.spares_invert);
            record.flags |= leftovers;
            record.note_role(role, &claim, is_latching);
        }

        let record = self.get_mut(pin);
        record.mode = Some(mode);
        record.set(HOLDS_ADC, claim.borrows_adc);
        if claim.takes_timer || (mode == change::MODE && is_latching) {
            record.set(TIMER, claim.takes_timer && pin.is_routable());
        }
        if known.is_none() {
            // A mode that states no claim may do anything to its pin.
            record.set(LATCH | OPTIONS | DRIVEN | INVERTS | LEFTOVERS, true);
        }
    }
}
