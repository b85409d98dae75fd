//! What the host knows of its chip, from the commands that it has sent.

use transport::Encode;

use crate::message::command::Command;
use crate::message::field::Pin;
use crate::message::mode::uart::{Baud, UartNumber};
use crate::message::model::Model;
use crate::message::version::{Release, Version};
use crate::session::buffer::Buffer;
use crate::session::config::Config;
use crate::session::error::BadReply;
use crate::session::pins::Pins;

/// A UART that this host has set up.
#[derive(Clone, Copy, Debug)]
pub(super) struct OpenUart {
    /// The pin that has its mode.
    pub(super) pin: Pin,
    pub(super) tx_pin: Option<Pin>,
    pub(super) baud: Baud,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Host {
    pub(crate) config: Config,
    pub(crate) version: Option<Version>,
    pub(super) is_over_uart: bool,
    pub(super) pins: Pins,
    uarts: [Option<OpenUart>; 2],
    /// For each UART, whether a read has failed because its receive buffer is still full.
    pub(super) has_reported_overrun: [bool; 2],
    pub(super) buffer: Buffer,
    /// The period last given to any PWM pin, which on a 4A or a 4B holds for all.
    pub(super) shared_period_us: Option<u32>,
}

impl Host {
    pub(crate) fn new(config: Config, is_over_uart: bool) -> Self {
        Self { config, is_over_uart, ..Self::default() }
    }

    /// The same host, as it was when it had just connected.
    pub(super) fn without_history(&self) -> Self {
        Self { version: self.version, ..Self::new(self.config, self.is_over_uart) }
    }

    pub(super) fn firmware(&self) -> Release {
        self.version.as_ref().map(Version::firmware).unwrap_or_default()
    }

    pub(super) fn model(&self) -> Model {
        self.version.as_ref().and_then(Model::of).unwrap_or_default()
    }

    pub(super) fn uart(&self, uart: UartNumber) -> Option<OpenUart> {
        self.uarts[usize::from(uart.get())]
    }

    /// Takes `version` as the chip's, unless this crate cannot speak to such a chip.
    pub(super) fn accept(&mut self, version: Version) -> Result<(), BadReply> {
        self.version = None;
        if version.is_bootloader() {
            return Err(BadReply::Bootloader(version));
        } else if Model::of(&version).is_none() {
            return Err(BadReply::OtherChip(version));
        }
        self.version = Some(version);
        Ok(())
    }

    /// Notes a restart that the chip has confirmed.
    pub(super) fn note_restart(&mut self) {
        *self = Self { pins: Pins::after_restart(), ..self.without_history() };
    }

    /// Notes a `command` that the chip has confirmed.
    pub(super) fn note_confirmed(&mut self, command: &Command) {
        self.pins.note(command, self.model(), self.firmware());
        if let Command::PwmPeriod { period_us, .. } = *command {
            self.shared_period_us = Some(period_us);
        }
        self.forget_uarts_ended_by(command);
        self.buffer.note(command, true);
        if let Command::UartConfig { pin, uart, baud, tx_pin, .. } = *command {
            self.uarts[usize::from(uart.get())] = Some(OpenUart { pin, tx_pin, baud });
            self.has_reported_overrun[usize::from(uart.get())] = false;
        }
    }

    /// Notes a `command` that the chip may or may not have carried out.
    pub(super) fn note_uncertain(&mut self, command: &Command) {
        let before = self.pins.clone();
        self.pins.note(command, self.model(), self.firmware());
        if let Command::PwmPeriod { period_us, .. } = *command {
            self.shared_period_us.take_if(|shared_us| *shared_us != period_us);
        }
        self.pins.allow_for(&before);
        self.buffer.note(command, false);
        self.forget_uarts_ended_by(command);
    }

    fn forget_uarts_ended_by(&mut self, command: &Command) {
        let [opcode, number, ..] = command.encode();
        if opcode == 0xc8 || matches!(command, Command::UartClose { .. }) {
            let claim = command.claim().unwrap_or_default();
            let is_taken = |pin: Pin| pin.get() == number || claim.has(pin);
            self.uarts = self.uarts.map(|uart| uart.filter(|uart| !is_taken(uart.pin)));
        }
    }
}
