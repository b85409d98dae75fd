//! What is refused before sending: whatever the chip does not check, or checks only after the
//! damage is done. The ranges of one command's own fields are in its file in `message`.

use transport::Encode;

use crate::message::claim::{Claim, Needs};
use crate::message::command::Command;
use crate::message::field::{Pin, PinState};
use crate::message::memory::QUEUE_HEADER;
use crate::message::mode::uart::UartNumber;
use crate::message::mode::{
    change, digital, h_bridge, ir_out, keypad, protected, pwm, scaling, touch, ultrasonic, vga,
    ws2812,
};
use crate::message::model::Model;
use crate::message::version::Release;
use crate::session::error::Invalid;
use crate::session::host::Host;
use crate::session::pins::{LEFTOVERS, LONG_TIMER_US, SCALED, TIMER_TAKEN_US, VGA};

/// Sixteen of software timing's steps, as many as a timer has in its shortest period.
pub(super) const SHORTEST_SOFTWARE_PERIOD_US: u32 = 278;

/// Refuses bytes that reach past address `end`.
fn fits(address: u16, len: usize, end: usize) -> Result<(), Invalid> {
    let fits = usize::from(address).saturating_add(len) <= end;
    fits.then_some(()).ok_or(Invalid::OutsideBuffer { address, len })
}

pub(super) fn require(pin: Pin, holds: bool, problem: &'static str) -> Result<(), Invalid> {
    holds.then_some(()).ok_or(Invalid::Pin { pin: pin.get(), problem })
}

impl Host {
    pub(super) fn validate(&self, command: &Command) -> Result<(), Invalid> {
        let [opcode, ..] = command.encode();
        let is_dangerous = matches!(opcode, 0xa0 | 0xa3..=0xa6 | 0xb6 | 0xb7 | b'^' | b'B')
            || (self.model().is_small() && matches!(opcode, 0x9f | 0xb9 | b'S'));
        if is_dangerous && !self.config.allow_dangerous_commands {
            return Err(Invalid::Dangerous(opcode));
        }
        command.validate()?;
        match self.model() {
            Model::Eighteen => self.validate_for_18ab(command)?,
            _ => self.validate_for_small_chip(command)?,
        }
        self.buffer.validate(command)?;
        match *command {
            Command::ReadUserBuffer { address } => self.validate_reachable(address, 1),
            Command::WriteUserBuffer { address, data } => {
                self.validate_reachable(address, data.len())
            }
            Command::QueueInit { address, size, .. } => {
                fits(address, (size + QUEUE_HEADER).into(), self.model().buffer_len())
            }
            // These releases take the settings, and then pass the sensor straight to the output.
            Command::Scaling(scaling::Command::PidGains { pin, .. }) => {
                let problem = "cannot run PID control on firmware after 2.2.1";
                require(pin, self.firmware() < (2, 2, 2), problem)
            }
            Command::IrOut(ir_out::Command::Config { pin }) => {
                let problem =
                    "has had another mode, and would send stray bursts: reset the chip first";
                require(pin, !self.pins.get(pin).may_have(LEFTOVERS), problem)
            }
            Command::Ultrasonic(ultrasonic::Command::Config { pin, .. }) => {
                let record = self.pins.get(pin);
                let may_echo = record.may_have(LEFTOVERS) && record.mode != Some(ultrasonic::MODE);
                let has_queue = self.buffer.has_queue(0) || self.buffer.has_queue(1);
                let problem = "has had another mode, and could write a false echo over the queue \
                    at the start of the user buffer: move the queue, or make it afterwards";
                require(pin, !(may_echo && has_queue), problem)
            }
            Command::UartClose { .. } if self.model().is_small() => {
                self.require_feature(false, "way to switch its UART off")
            }
            Command::UartConfig { uart, .. }
            | Command::UartSend { uart, .. }
            | Command::UartReceive { uart, .. }
            | Command::UartClose { uart, .. }
            | Command::UartWrite { uart, .. }
            | Command::UartRead { uart } => self.validate_uart(uart),
            _ => Ok(()),
        }
    }

    /// Refuses bytes that reach the user buffer's last, or past it.
    pub(super) fn validate_reachable(&self, address: u16, len: usize) -> Result<(), Invalid> {
        self.require_feature(!self.model().is_four(), "user buffer or queues")?;
        fits(address, len, self.model().buffer_len() - 1)
    }

    fn validate_for_18ab(&self, command: &Command) -> Result<(), Invalid> {
        let [_, _, mode, ..] = command.encode();
        command.claim().map_or(Ok(()), |claim| self.validate_claim(command, &claim))?;
        match *command {
            Command::SetPinHardware { pin, .. } => self.validate_off_link(pin),
            Command::PwmPeriod { pin, period_us } if self.pins.get(pin).mode == Some(pwm::MODE) => {
                self.validate_period(pin, period_us)
            }
            Command::DigitalConfig { pin, state: PinState::High, .. }
            | Command::WatchdogConfig { pin, normal_state: PinState::High, .. }
            | Command::WatchdogConfig { pin, timeout_state: PinState::High, .. }
                if pin.is_physical() && !pin.is_routable() =>
            {
                // Older firmware makes all of port A outputs in doing so.
                self.validate_firmware("driving pin 5, 6 or 8 high", (2, 0, 8))
            }
            Command::EncoderConfig { pin, second_pin, .. }
                if pin.is_on_port_a() != second_pin.is_on_port_a() =>
            {
                self.validate_firmware("an encoder on both ports", (2, 2, 0))
            }
            // Older firmware takes any opcode for the digital mode's own.
            Command::Scaling(_) | Command::Processing(_) if mode == digital::MODE => {
                self.validate_firmware("scaling or processing a digital pin", (2, 2, 0))
            }
            Command::Scaling(scaling::Command::TargetSource { .. }) => {
                self.validate_firmware("PID control, or a target from another id,", (2, 1, 2))
            }
            Command::Touch(touch::Command::Config { pin, delay_ms, .. })
                if delay_ms != u16::MAX =>
            {
                require(pin, self.pins.gets_timer(pin, 1), "gets no timer, as all six are taken")
            }
            Command::Change(change::Command::Tone { pin, period_us: period_us @ 1.., .. }) => {
                self.validate_period(pin, period_us.into())
            }
            // For a new period a bridge takes a timer anew, but goes on driving its first. The two
            // differ if a servo had borrowed one for a pulse, and the servo then gets the PWM.
            Command::HBridge(h_bridge::Command::Period { pin, .. }) if pin.is_routable() => {
                let problem = "needs a period of 1000 µs, or must be set up before any servo";
                let has_servo = self.pins.iter().any(|(_, record)| record.is_servo());
                require(pin, !has_servo, problem)
            }
            Command::Keypad(keypad::Command::Start { columns, .. }) => {
                columns.into_iter().flatten().try_for_each(|pin| {
                    require(pin, pin.is_physical(), "is virtual, and has no line")?;
                    self.validate_off_vga(pin).and(self.validate_off_link(pin))
                })
            }
            // These two modes need the same hardware, and the chip does not check.
            Command::Ws2812(ws2812::Command::Config { pin, .. }) => {
                let has_vga = self.pins.iter().any(|(_, record)| record.may_have(VGA));
                require(pin, !has_vga, "cannot drive an LED strip while the VGA output runs")
            }
            Command::Vga(vga::Command::Config { pin: own, .. }) => {
                self.pins.iter().filter(|(pin, _)| *pin != own).try_for_each(|(pin, record)| {
                    let problem = "drives an LED strip, which cannot run beside the VGA output";
                    require(pin, record.mode != Some(ws2812::MODE), problem)
                })
            }
            Command::Protected(protected::Command::Arm { pin, active_state, .. }) => {
                let problem = "cannot go low, as it was high before: make it a low output first";
                let is_stuck = active_state == PinState::Low && self.pins.is_stuck_high(pin);
                require(pin, !is_stuck, problem)
            }
            _ => Ok(()),
        }
    }

    pub(super) fn validate_uart(&self, uart: UartNumber) -> Result<(), Invalid> {
        if self.model().is_small() {
            self.require_feature(self.model() != Model::FourA, "UART for its pins")?;
            return self.require_feature(uart.get() == 0, "second UART");
        }
        (!self.is_over_uart || uart.get() != 0).then_some(()).ok_or(Invalid::UartIsLink)
    }

    fn validate_firmware(&self, what: &'static str, since: Release) -> Result<(), Invalid> {
        (self.firmware() >= since).then_some(()).ok_or(Invalid::NeedsFirmware { what, since })
    }

    fn validate_claim(&self, command: &Command, claim: &Claim) -> Result<(), Invalid> {
        self.validate_firmware("this pin mode", claim.since)?;
        let [_, own, ..] = command.encode();
        for (place, pin) in claim.pins().enumerate() {
            match claim.needs {
                Needs::Analog => {
                    let problem = "has no analog input: pins 0 to 4 and 16 to 19 have";
                    require(pin, pin.is_analog(), problem)?;
                }
                Needs::Nothing if place == 0 => {}
                _ => require(pin, pin.is_physical(), "is virtual, and has no line")?,
            }
            self.validate_off_vga(pin)?;
            // The chip itself refuses the link as a mode's own pin, and with a clear error.
            if pin.get() != own || claim.needs == Needs::Uart {
                self.validate_off_link(pin)?;
            }
            let mut earlier = claim.pins().take(place);
            let problem = match claim.needs {
                Needs::Uart => "cannot both receive and transmit",
                _ => "cannot be both of two lines that the mode needs",
            };
            require(pin, earlier.clone().all(|other| other != pin), problem)?;
            match claim.needs {
                Needs::OnePort if place == 1 => {
                    let is_alike = earlier.all(|other| other.is_on_port_a() == pin.is_on_port_a());
                    let problem =
                        "is on the other port: pins 0, 5, 6 and 8 are port A, and the rest port B";
                    require(pin, is_alike, problem)?;
                }
                Needs::Uart => require(pin, pin.is_routable(), "cannot carry a UART")?,
                Needs::Routable | Needs::Timer => {
                    let problem = "lacks the hardware for this: pins 5, 6 and 8 do";
                    require(pin, pin.is_routable(), problem)?;
                    let has_timer = claim.needs != Needs::Timer || self.pins.gets_timer(pin, 1);
                    require(pin, has_timer, "gets no timer, as all six are taken")?;
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn validate_period(&self, pin: Pin, period_us: u32) -> Result<(), Invalid> {
        let is_in_gap = (LONG_TIMER_US + 1..=TIMER_TAKEN_US).contains(&period_us);
        let problem = "cannot make periods from 65,001 to 65,500 µs";
        require(pin, !(is_in_gap && pin.is_routable()), problem)?;
        let problem = match pin.is_routable() {
            true => "gets no timer, as all six are taken, and so needs a period of at least 278 µs",
            false => "has no timer, and so needs a period of at least 278 µs",
        };
        let restarts =
            matches!(self.before_period(pin, period_us), Some(Command::PwmConfig { .. }));
        let would_end_scaling = restarts && self.pins.get(pin).may_have(SCALED);
        require(pin, !would_end_scaling, "would lose its scaling at that period: set it up again")?;
        let is_long = period_us >= SHORTEST_SOFTWARE_PERIOD_US;
        require(pin, is_long || self.pins.gets_timer(pin, period_us), problem)
    }

    fn validate_off_vga(&self, pin: Pin) -> Result<(), Invalid> {
        require(pin, !self.pins.get(pin).may_have(VGA), "carries the VGA output until a reset")
    }

    fn validate_off_link(&self, pin: Pin) -> Result<(), Invalid> {
        // With the second interface, a chip on I2C is reached over its UART as well.
        let is_on_i2c = !self.is_over_uart || self.version.is_some_and(|v| v.model() == "18B");
        let is_link = match pin.get() {
            3 | 4 => is_on_i2c,
            7 | 9 => self.is_over_uart,
            _ => false,
        };
        require(pin, !is_link, "carries the command link")
    }
}
