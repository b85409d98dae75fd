//! SPI controller. Its own pin is the clock.

use crate::message::claim::{Claim, Role};
use crate::message::field::Pin;
use crate::message::layout::{Rules, messages};

pub(crate) const MODE: u8 = 41;

messages! {
    /// A command for an SPI controller.
    Command:
    /// Enters the mode, and raises chip select. Only `spi_mode` 0 and 3 work.
    "spi_config" Config {
        pin: Pin, spi_mode: u8, mosi_pin: Option<Pin>, miso_pin: Option<Pin>, cs_pin: Option<Pin>
    } = [0xc8, pin, {MODE}, spi_mode, mosi_pin, miso_pin, cs_pin], repeatable;
    /// Exchanges 1 to 32 `bits`, and raises chip select. More than 24 overrun the chip's buffers.
    "spi_transfer" Transfer { pin: Pin, bits: u8, data: [u8; 4] }
        = [0xc9, pin, {MODE}, bits, data], once;
    /// The same, but chip select stays low.
    "spi_transfer_hold" TransferHold { pin: Pin, bits: u8, data: [u8; 4] }
        = [0xca, pin, {MODE}, bits, data], once;
    /// Exchanges five bytes, and raises chip select. It overruns the chip's buffers.
    "spi_transfer5" Transfer5 { pin: Pin, data: [u8; 5] } = [0xcb, pin, {MODE}, data], once;
    /// The same, but chip select stays low.
    "spi_transfer5_hold" Transfer5Hold { pin: Pin, data: [u8; 5] }
        = [0xcc, pin, {MODE}, data], once;
    /// Raises chip select, on firmware after 2.2.3.
    "spi_release" Release { pin: Pin } = [0xcd, pin, {MODE}], repeatable;
}

messages! {
    /// An answer from an SPI controller.
    Reply:
    /// What came in during a transfer.
    "spi_received" Received { pin: Pin, bits: u8, data: [u8; 4] }
        = [0xc9, pin, {MODE}, bits, [data]];
    /// The same, with chip select still low.
    "spi_received_hold" ReceivedHold { pin: Pin, bits: u8, data: [u8; 4] }
        = [0xca, pin, {MODE}, bits, [data]];
    /// What came in during a transfer of five bytes.
    "spi_received5" Received5 { pin: Pin, data: [u8; 5] } = [0xcb, pin, {MODE}, [data]];
    /// The same, with chip select still low.
    "spi_received5_hold" Received5Hold { pin: Pin, data: [u8; 5] } = [0xcc, pin, {MODE}, [data]];
}

impl Rules for Command {
    fn claim(command: &Command) -> Option<Claim> {
        let Command::Config { pin, mosi_pin, miso_pin, cs_pin, .. } = *command else { return None };
        let claim = Claim::new(pin, Role::Low).and(mosi_pin, Role::Low).and(miso_pin, Role::Input);
        Some(Claim { sets_latches: true, ..claim.and(cs_pin, Role::High) })
    }
}
