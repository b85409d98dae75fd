//! Software UART, on any pins.

use transport::{List, OutOfRange};

use crate::message::claim::{Claim, Role};
use crate::message::field::Pin;
use crate::message::layout::{Rules, messages};
use crate::message::mode::uart::{Baud, UartReadCount};

pub(crate) const MODE: u8 = 13;
/// The size of each of its own two buffers.
pub(crate) const BUFFER_LEN: u8 = 32;

messages! {
    /// A command for a software UART.
    Command:
    /// Enters the mode, with either line or both.
    "soft_uart_config" Config { pin: Pin, baud: Baud, rx_pin: Option<Pin>, tx_pin: Option<Pin> }
        = [0xc8, pin, {MODE}, baud, rx_pin, tx_pin], once;
    /// Sends up to four bytes. With none it only asks for the counts.
    "soft_uart_send" Send { pin: Pin, data: List<u8, 4> }
        = [0xc9, pin, {MODE}, data], repeatable if data.is_empty();
    /// Takes up to `max_count` received bytes.
    "soft_uart_receive" Receive { pin: Pin, max_count: UartReadCount }
        = [0xca, pin, {MODE}, max_count], once;
    /// Asks for the counts and the next byte. It is refused while 32 wait, which the chip would lose.
    "soft_uart_status" Status { pin: Pin } = [0xcb, pin, {MODE}], once;
    /// Stops at once, even within a byte.
    "soft_uart_close" Close { pin: Pin } = [0xcc, pin, {MODE}], repeatable;
    /// Sends from the queue at `address` in place of the pin's own 32 bytes.
    "soft_uart_tx_queue" TxQueue { pin: Pin, address: u16 }
        = [0xcd, pin, {MODE}, address], repeatable;
    /// Receives into the queue at `address` in place of the pin's own 32 bytes.
    "soft_uart_rx_queue" RxQueue { pin: Pin, address: u16 }
        = [0xce, pin, {MODE}, address], repeatable;
}

messages! {
    /// An answer from a software UART.
    Reply:
    /// There is room for `tx_free` more bytes, and `rx_available` wait to be read.
    "soft_uart_sent" Sent { pin: Pin, tx_free: u8, rx_available: u8 }
        = [0xc9, pin, {MODE}, [tx_free], [rx_available]];
    /// Up to four received bytes.
    "soft_uart_received" Received { pin: Pin, data: List<u8, 4> } = [0xca, pin, {MODE}, [data]];
    /// The counts, and the next byte if any is available.
    "soft_uart_state" Status { pin: Pin, tx_free: u8, rx_available: u8, peek: u8, tx_queued: u8 }
        = [0xcb, pin, {MODE}, [tx_free], [rx_available], [peek], [tx_queued]];
    /// The room in the queue to send from.
    "soft_uart_tx_queue_set" TxQueue { pin: Pin, address: u16, free: u16 }
        = [0xcd, pin, {MODE}, address, [free]];
    /// The room in the queue to receive into.
    "soft_uart_rx_queue_set" RxQueue { pin: Pin, address: u16, free: u16 }
        = [0xce, pin, {MODE}, address, [free]];
}

impl Rules for Command {
    fn validate(command: &Command) -> Result<(), OutOfRange> {
        match *command {
            // At 38400 the firmware sends at 28800, and receives garbage.
            Command::Config { baud, .. } if matches!(baud.get(), 38_400 | 115_200) => {
                let field = "software UART's baud rate (300 to 19200, or 57600)";
                Err(OutOfRange::unknown_code(field, baud.get().into()))
            }
            _ => Ok(()),
        }
    }

    fn claim(command: &Command) -> Option<Claim> {
        let Command::Config { rx_pin, tx_pin, .. } = *command else { return None };
        let claim = Claim::default().and(tx_pin, Role::High).and(rx_pin, Role::Input);
        Some(Claim { sets_latches: true, ..claim })
    }
}
