//! What is refused on a 4A, a 4B or an 8B, in place of the 18AB's rules in `validate`.
//!
//! The 4A and the 4B check almost nothing. They echo a mode or a command that they lack as if it
//! had worked, and a pin over 3 overwrites their memory.

use transport::Encode;

use crate::message::claim::{Claim, Needs, Role};
use crate::message::command::Command;
use crate::message::field::{Pin, PinState, within};
use crate::message::general::NO_SOURCE;
use crate::message::mode::analog::AnalogOutput;
use crate::message::mode::frequency::HIGHEST_SOFTWARE_HZ;
use crate::message::mode::{
    blink, change, extras, frequency, keypad, processor, protected, pwm, scaling, tm1637,
};
use crate::message::model::{Model, mode_name};
use crate::session::dialect::{EIGHT_RX_PIN, EIGHT_TX_PIN, period_code};
use crate::session::error::Invalid;
use crate::session::host::Host;
use crate::session::pins::{ANALOG, HAD_UART};
use crate::session::validate::{SHORTEST_SOFTWARE_PERIOD_US, require};

const INPUT_ONLY: &str = "of a 4B is a digital input only";

impl Host {
    pub(super) fn require_feature(&self, has: bool, feature: &'static str) -> Result<(), Invalid> {
        has.then_some(()).ok_or(Invalid::Unsupported { chip: self.model().name(), feature })
    }

    pub(super) fn validate_for_small_chip(&self, command: &Command) -> Result<(), Invalid> {
        match command.encode() {
            [opcode @ 0xc8..=0xdf, pin, mode, ..] => {
                self.require_feature(self.model().can_have(mode), mode_name(mode))?;
                self.validate_pin(pin)?;
                if self.model().is_four() {
                    self.validate_order(command, opcode, Pin::new(pin)?, mode)?;
                }
            }
            [opcode, ..] => self.validate_opcode(opcode)?,
        }
        command.claim().map_or(Ok(()), |claim| self.validate_lines(&claim))?;
        source(command).map_or(Ok(()), |id| self.validate_id(id))?;
        match *command {
            Command::WritePublicData { pin, second_pin, .. } => {
                let mut pins = [pin, second_pin].into_iter().filter(|pin| Pin::new(*pin).is_ok());
                pins.try_for_each(|pin| self.validate_pin(pin))
            }
            Command::SetPinHardware { pin, .. } => self.validate_pin(pin.get()),
            // Only a UART whose pin is known can be asked first whether it is ready for these.
            Command::UartWrite { uart, .. } | Command::UartRead { uart } => {
                self.validate_uart(uart)?;
                self.uart(uart).map(drop).ok_or(Invalid::UartNotReady { asked: 7, possible: 0 })
            }
            _ if self.model().is_four() => self.validate_for_four(command),
            _ => self.validate_for_eight(command),
        }
    }

    /// An id that a small chip lacks would read 0 for good.
    pub(super) fn validate_id(&self, id: u8) -> Result<(), Invalid> {
        let is_known = match (id, self.model()) {
            (_, Model::Eighteen) | (65 | 67 | 68 | 69 | 85, _) => true,
            (..30, _) => return self.validate_pin(id),
            (70, _) => return self.require_feature(false, "thermometer"),
            (71..=75 | 78 | 79 | 100..108, Model::Eight) => true,
            (164 | 165 | 167 | 168 | 170 | 171 | 173 | 174, Model::Eight) => true,
            (_, model) => id == 66 && model.is_four(),
        };
        self.require_feature(is_known, "value with that id")
    }

    fn validate_pin(&self, pin: u8) -> Result<(), Invalid> {
        let problem = match self.model() {
            Model::Eight => "does not exist: the 8B has pins 0 to 7",
            _ => "does not exist: the 4A and the 4B have pins 0 to 3",
        };
        (pin < self.model().pins()).then_some(()).ok_or(Invalid::Pin { pin, problem })
    }

    fn validate_opcode(&self, opcode: u8) -> Result<(), Invalid> {
        let is_eight = self.model() == Model::Eight;
        match opcode {
            0x83..=0x85 | 0x90..=0x94 => self.require_feature(is_eight, "user buffer or queues"),
            0x8e | 0x8f | 0xa7 | 0xb8 => self.require_feature(is_eight, "such command"),
            0x95 => self.require_feature(false, "command to copy a queue"),
            0x96 => self.require_feature(false, "data logger"),
            // An 8B takes a longer address from these packets, and would write to a wild one.
            0xa0 | 0xa3 => self.require_feature(!is_eight, "RAM access with 16-bit addresses"),
            0xa1 => self.require_feature(!is_eight, "command to read its flash"),
            0xa6 => self.require_feature(false, "second interface"),
            _ => Ok(()),
        }
    }

    /// A 4A or a 4B writes a command's fields into the pin's memory, whatever mode uses that.
    fn validate_order(
        &self,
        command: &Command,
        opcode: u8,
        pin: Pin,
        mode: u8,
    ) -> Result<(), Invalid> {
        match (opcode, mode) {
            (0xc8, _) | (0xdb, pwm::MODE) => return Ok(()),
            (0xc9, 2 | 3 | 7 | 8 | 10 | 17 | 18) | (0xca, 17 | 18) => Ok(()),
            (0xcb, 2 | 17) | (0xcc, 2) | (0xdc, pwm::MODE) => Ok(()),
            (0xd2, _) => self.require_feature(false, "output scaling"),
            (0xd3, _) => self.require_feature(false, "input processing"),
            (_, 5) => self.require_feature(false, "increment, limits or rate for an encoder"),
            _ if matches!(command, Command::UartClose { .. }) => Ok(()),
            _ => self.require_feature(false, "such command for that pin mode"),
        }?;
        let record = self.pins.get(pin);
        let may_be_in_mode = record.mode.map_or(record.owner.is_none(), |known| known == mode);
        require(pin, may_be_in_mode, "is in another mode, which that command would corrupt")
    }

    fn validate_lines(&self, claim: &Claim) -> Result<(), Invalid> {
        for (place, (pin, role)) in claim.lines.iter().copied().enumerate() {
            self.validate_pin(pin.get())?;
            let is_new = claim.pins().take(place).all(|other| other != pin);
            require(pin, is_new, "cannot be both of two lines that the mode needs")?;
            let is_input =
                matches!(role, Role::Input | Role::PulledInput(_) | Role::Digital(PinState::Input));
            let reads_levels =
                is_input && claim.needs != Needs::Analog && claim.safe_state.is_none();
            require(pin, reads_levels || !self.is_input_only(pin), INPUT_ONLY)?;
            let problem = "has been an analog input, and would read low until the chip is reset";
            require(pin, !(reads_levels && self.pins.get(pin).may_have(ANALOG)), problem)?;
        }
        Ok(())
    }

    fn is_input_only(&self, pin: Pin) -> bool {
        self.model() == Model::FourB && pin.get() == 0
    }

    fn validate_for_four(&self, command: &Command) -> Result<(), Invalid> {
        match *command {
            Command::DigitalConfig { pull_down, .. } => {
                self.require_feature(!pull_down, "pull-down resistors")
            }
            Command::AnalogFilter { output, .. } => self
                .require_feature(output == AnalogOutput::Raw, "averaged or filtered analog input"),
            Command::EncoderConfig { debounce_ms, .. } => {
                Ok(within("encoder's debounce time (ms)", debounce_ms, 0..=255)?)
            }
            Command::ReadFlash { address } => {
                Ok(within("flash address", address.get(), 0..=0xffff)?)
            }
            Command::PwmPeriod { pin, period_us } => {
                let problem = "needs a period that is a power of two, from 32 to 1,048,576 µs";
                require(pin, period_code(period_us).is_some(), problem)?;
                let mut others = self.pins.iter().filter(|(other, _)| *other != pin);
                let is_shared = others.any(|(_, record)| record.mode == Some(pwm::MODE));
                let problem = "must keep the period of the other PWM pins: the chip has only one";
                require(pin, !is_shared || self.shared_period_us == Some(period_us), problem)
            }
            // One timer channel ends every servo's pulse, and also makes the PWM of a 4A's pin 0.
            Command::ServoConfig { pin, .. } => {
                let has_pwm = pin != Pin::MIN && self.pins.get(Pin::MIN).mode == Some(pwm::MODE);
                require(pin, !has_pwm, "cannot drive a servo while pin 0 is a PWM output")
            }
            Command::PwmConfig { pin: Pin::MIN, .. }
            | Command::Extras(extras::Command::PwmRelease { pin: Pin::MIN }) => {
                let has_servo = self.pins.iter().skip(1).any(|(_, record)| record.is_servo());
                require(Pin::MIN, !has_servo, "cannot be a PWM output while a servo is driven")
            }
            _ => Ok(()),
        }
    }

    fn validate_for_eight(&self, command: &Command) -> Result<(), Invalid> {
        if !matches!(command, Command::DigitalConfig { .. } | Command::UartConfig { .. }) {
            let problem = "has carried the UART, and can only be digital until the chip is reset";
            for pin in command.claim().unwrap_or_default().pins() {
                require(pin, !self.pins.get(pin).may_have(HAD_UART), problem)?;
            }
        }
        let validate_period = |pin, period_us| {
            let problem = "has no timer, and so needs a period of at least 278 µs";
            require(pin, period_us >= SHORTEST_SOFTWARE_PERIOD_US, problem)
        };
        match *command {
            Command::PwmPeriod { pin, period_us } => validate_period(pin, period_us),
            Command::Change(change::Command::Tone { pin, period_us: period_us @ 1.., .. }) => {
                validate_period(pin, period_us.into())
            }
            Command::Frequency(frequency::Command::Config { frequency_hz, .. }) => {
                Ok(within("frequency on an 8B (Hz)", frequency_hz, 1..=HIGHEST_SOFTWARE_HZ)?)
            }
            Command::Keypad(keypad::Command::Start { columns, .. }) => {
                columns.into_iter().flatten().try_for_each(|pin| self.validate_pin(pin.get()))
            }
            Command::UartConfig { pin, rx_pin, tx_pin, .. } => {
                let is_fixed = (rx_pin, tx_pin) == (Some(EIGHT_RX_PIN), Some(EIGHT_TX_PIN));
                require(pin, is_fixed, "does not fit: an 8B's UART receives on 5, and sends on 4")
            }
            Command::Scaling(scaling::Command::Table { .. }) => {
                self.require_feature(false, "room for a scaling's table")
            }
            _ => Ok(()),
        }
    }
}

/// The id that `command` reads, or has the chip follow.
fn source(command: &Command) -> Option<u8> {
    match *command {
        Command::ReadPublicData { id: source }
        | Command::Blink(blink::Command::Config { source, .. })
        | Command::Protected(protected::Command::Config { source, .. })
        | Command::Scaling(scaling::Command::Enable { source, enable: true, .. })
        | Command::Tm1637(tm1637::Command::Config { source, show: 0 | 1, .. }) => Some(source),
        Command::Change(change::Command::Entry { source, .. })
        | Command::Processor(processor::Command::Config { source, .. })
        | Command::Scaling(scaling::Command::TargetSource { source, .. }) => {
            Some(source).filter(|source| *source != NO_SOURCE)
        }
        _ => None,
    }
}
