//! Commands from plain numbers and slices.

use transport::{List, TooLong};

use crate::codec::{NO_PIN, NO_VALUE};
use crate::*;

/// Builders from plain numbers and slices, for the commands whose fields need a check.
impl Command {
    /// Sets the word of one pin, 0 to 29.
    pub fn write_public_data(pin: u8, value: u16) -> Result<Self, OutOfRange> {
        let pin = Pin::new(pin)?.get();
        Ok(Self::WritePublicData { pin, value, second_pin: NO_PIN, second_value: NO_VALUE })
    }

    /// Writes up to four bytes to the user buffer.
    pub fn write_user_buffer(address: u16, data: &[u8]) -> Result<Self, TooLong> {
        Ok(Self::WriteUserBuffer { address, data: List::from_slice(data)? })
    }

    /// Adds up to four bytes to a queue.
    pub fn queue_add(address: u16, data: &[u8]) -> Result<Self, TooLong> {
        Ok(Self::QueueAdd { address, data: List::from_slice(data)? })
    }

    /// Takes up to six bytes from a queue.
    pub fn queue_read(address: u16, max_count: u8) -> Result<Self, OutOfRange> {
        Ok(Self::QueueRead { address, max_count: QueueReadCount::new(max_count)? })
    }

    /// Reads program memory at a 24-bit address.
    pub fn read_flash(address: u32) -> Result<Self, OutOfRange> {
        Ok(Self::ReadFlash { address: FlashAddress::new(address)? })
    }

    /// Sends seven bytes out of UART 0 or 1.
    pub fn uart_write(uart: u8, data: [u8; 7]) -> Result<Self, OutOfRange> {
        Ok(Self::UartWrite { uart: UartNumber::new(uart)?, data })
    }

    /// Takes seven bytes from UART 0 or 1.
    pub fn uart_read(uart: u8) -> Result<Self, OutOfRange> {
        Ok(Self::UartRead { uart: UartNumber::new(uart)? })
    }
}

impl From<DataSource> for Command {
    /// Reads it.
    fn from(source: DataSource) -> Self {
        Self::ReadPublicData { id: source.code() }
    }
}
