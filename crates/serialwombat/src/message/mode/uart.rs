//! The two hardware UARTs.

use core::time::Duration;

use transport::{OutOfRange, ranged};

use crate::message::claim::{Claim, Needs, Role};
use crate::message::command::Command;
use crate::message::format::{Format, Plain, byte_format};
use crate::message::layout::{Rules, layouts};
use crate::message::reply::Reply;
use crate::wire::DecodeError;

pub(crate) struct Packets;

/// The sizes of a UART's buffers.
pub(crate) const TX_LEN: u8 = 64;
pub(crate) const RX_LEN: u8 = 128;

/// One of two bytes, for UART 0 or UART 1.
struct Either<const FOR_0: u8, const FOR_1: u8>;
type Mode = Either<17, 23>;

layouts! { Command in Packets:
    UartConfig { pin, uart, baud, rx_pin, tx_pin } = [0xc8, pin, (uart as Mode), baud, rx_pin, tx_pin], once;
    UartSend { pin, uart, data } = [0xc9, pin, (uart as Mode), data], once;
    UartReceive { pin, uart, max_count } = [0xca, pin, (uart as Mode), max_count], once;
    UartStatus { pin, uart } = [0xcb, pin, (uart as Mode)], repeatable;
    UartClose { pin, uart } = [0xcc, pin, (uart as Mode)], once;
    UartWrite { uart, data } = [(uart as Either<0xb0, 0xb2>), data], once;
    UartRead { uart } = [(uart as Either<0xb1, 0xb3>)], once;
}

layouts! { Reply in Packets:
    UartSent { pin, uart, tx_free, rx_available } = [0xc9, pin, (uart as Mode), [tx_free], [rx_available]];
    UartReceived { pin, uart, data } = [0xca, pin, (uart as Mode), [data]];
    UartStatus { pin, uart, tx_free, rx_available, peek }
        = [0xcb, pin, (uart as Mode), [tx_free], [rx_available], [peek]];
    UartData { uart, data } = [(uart as Either<0xb1, 0xb3>), [data]];
}

impl Rules<Command> for Packets {
    fn claim(command: &Command) -> Option<Claim> {
        let Command::UartConfig { rx_pin, tx_pin, .. } = *command else { return None };
        let claim = Claim::default().and(tx_pin, Role::High).and(rx_pin, Role::Input);
        Some(Claim { needs: Needs::Uart, ..claim })
    }
}

impl Command {
    /// Sends seven bytes out of UART 0 or 1.
    pub fn uart_write(uart: u8, data: [u8; 7]) -> Result<Self, OutOfRange> {
        Ok(Self::UartWrite { uart: UartNumber::new(uart)?, data })
    }

    /// Takes seven bytes from UART 0 or 1.
    pub fn uart_read(uart: u8) -> Result<Self, OutOfRange> {
        Ok(Self::UartRead { uart: UartNumber::new(uart)? })
    }
}

impl<const FOR_0: u8, const FOR_1: u8> Format<UartNumber> for Either<FOR_0, FOR_1> {
    const LEN: usize = 1;

    #[inline]
    fn write(uart: UartNumber, bytes: &mut [u8]) {
        bytes[0] = if uart == UartNumber::MIN { FOR_0 } else { FOR_1 };
    }

    #[inline]
    fn read(_: &'static str, bytes: &[u8]) -> Result<UartNumber, DecodeError> {
        Ok(if bytes[0] == FOR_0 { UartNumber::MIN } else { UartNumber::MAX })
    }

    #[inline]
    fn recognises(byte: u8) -> bool {
        byte == FOR_0 || byte == FOR_1
    }
}

byte_format! {
    Plain: UartReadCount, UartReadCount::get, UartReadCount::new;
    Plain: Baud, |baud| baud.0, Baud::from_code;
}

ranged!(
    /// One of the two hardware UARTs. UART 0 carries the commands unless the chip is on I2C.
    UartNumber(u8): 0..=1, "UART"
);
ranged!(
    /// The most bytes that one packet takes from a UART's pin mode.
    UartReadCount(u8): 0..=4, "bytes to read from a UART"
);

impl UartReadCount {
    pub(crate) const ONE: Self = Self(1);
}

/// A speed of the hardware UARTs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(try_from = "u32", into = "u32"))]
pub struct Baud(u8);

impl Baud {
    const RATES: [u32; 9] = [300, 1200, 2400, 4800, 9600, 19_200, 38_400, 57_600, 115_200];

    /// Accepts 300, 1200, 2400, 4800, 9600, 19200, 38400, 57600 and 115200 bits a second.
    pub fn new(baud: u32) -> Result<Self, OutOfRange> {
        let field = "baud rate (300, 1200, 2400, 4800, 9600, 19200, 38400, 57600 or 115200)";
        let code = Self::RATES.iter().position(|rate| *rate == baud);
        code.map(|code| Self(code as u8)).ok_or(OutOfRange::unknown_code(field, baud.into()))
    }

    /// Bits a second.
    pub fn get(self) -> u32 {
        Self::RATES[usize::from(self.0)]
    }

    /// How long so many bytes take, at ten bits each.
    pub(crate) fn time_for(self, bytes: u8) -> Duration {
        Duration::from_secs(10 * u64::from(bytes)) / self.get()
    }

    fn from_code(code: u8) -> Result<Self, OutOfRange> {
        match usize::from(code) < Self::RATES.len() {
            true => Ok(Self(code)),
            false => Err(OutOfRange::unknown_code("baud rate", code.into())),
        }
    }
}

impl TryFrom<u32> for Baud {
    type Error = OutOfRange;

    fn try_from(baud: u32) -> Result<Self, OutOfRange> {
        Self::new(baud)
    }
}

impl From<Baud> for u32 {
    fn from(baud: Baud) -> Self {
        baud.get()
    }
}

#[cfg(feature = "arbitrary")]
impl<'a> arbitrary::Arbitrary<'a> for Baud {
    fn arbitrary(source: &mut arbitrary::Unstructured<'a>) -> arbitrary::Result<Self> {
        source.choose_index(Self::RATES.len()).map(|code| Self(code as u8))
    }
}
