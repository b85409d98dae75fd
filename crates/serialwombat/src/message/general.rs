//! The commands that belong to no pin and no queue.

use transport::{OutOfRange, coded, ranged};

use crate::message::command::Command;
use crate::message::field::Pin;
use crate::message::format::Format;
use crate::message::layout::{Rules, layouts};
use crate::message::reply::Reply;
use crate::wire::{DecodeError, NO_PIN, NO_VALUE};

/// The id of pin 0's word in mV.
pub(crate) const MILLIVOLT_IDS: u8 = 100;
/// Stands where a command could name an id, and does not.
pub(crate) const NO_SOURCE: u8 = 255;

pub(crate) struct Packets;

layouts! { Command in Packets:
    ReadPublicData { id } = [0x81, id], repeatable if !changes_when_read(id);
    WritePublicData { pin, value, second_pin, second_value }
        = [0x82, pin, value, second_pin, second_value], once;
    Echo { data } = [0x21, data], repeatable;
    Version {} = [0x56], repeatable;
    Reset {} = [b'R', b'e', b'S', b'e', b'T', b'!', b'#', b'*'], once;
    Resync {} = [0x55, 0x55, 0x55, 0x55, 0x55, 0x55, 0x55, 0x55], once;
    ReadRam { address } = [0xa0, address], once;
    ReadFlash { address } = [0xa1, (address as Bytes<4>)], repeatable;
    WriteRam { address, value } = [0xa3, address, [0], [0], value], once;
    SecondInterface { enable } = [0xa6, enable, 0xb2, 0xa5, 0x61, 0x73, 0xf8, 0xa2], once;
    SetPinHardware { pin, pull_up, pull_down, open_drain, force_dma }
        = [0xb8, pin, pull_up, pull_down, open_drain, force_dma], repeatable;
}

layouts! { Reply in Packets:
    PublicData { id, value, following } = [0x81, id, [value], following];
    PublicDataWritten { pin, old_value, second_pin, second_old_value }
        = [0x82, pin, [old_value], second_pin, [second_old_value]];
    Version { text } = [0x56, [text]];
    Rejected { tail } = [b'E', b'X', tail];
    Ram { address, value } = [0xa0, address, [value]];
    Flash { address, value } = [0xa1, (address as Bytes<3>), [value]];
}

impl Rules<Command> for Packets {
    fn validate(command: &Command) -> Result<(), OutOfRange> {
        let Command::WritePublicData { pin, second_pin, .. } = *command else { return Ok(()) };
        let mut pins = [pin, second_pin].into_iter().filter(|pin| *pin != NO_PIN);
        pins.try_for_each(|pin| Pin::new(pin).map(drop))
    }
}

fn changes_when_read(id: u8) -> bool {
    let source = DataSource::from_code(id);
    matches!(source, Ok(DataSource::Counter | DataSource::ResetCause | DataSource::Random))
}

impl Command {
    /// Sets the word of one pin, 0 to 29.
    pub fn write_public_data(pin: u8, value: u16) -> Result<Self, OutOfRange> {
        Ok(Self::write_word(Pin::new(pin)?, value))
    }

    pub(crate) fn write_word(pin: Pin, value: u16) -> Self {
        Self::WritePublicData { pin: pin.get(), value, second_pin: NO_PIN, second_value: NO_VALUE }
    }

    /// Reads program memory at a 24-bit address.
    pub fn read_flash(address: u32) -> Result<Self, OutOfRange> {
        Ok(Self::ReadFlash { address: FlashAddress::new(address)? })
    }
}

impl From<DataSource> for Command {
    /// Reads it.
    fn from(source: DataSource) -> Self {
        Self::ReadPublicData { id: source.code() }
    }
}

ranged!(
    /// A PIC24 program address. The chip refuses an odd one.
    FlashAddress(u32): 0..=0xff_ffff, "flash address"
);

/// A flash address in so many bytes.
struct Bytes<const N: usize>;

impl<const N: usize> Format<FlashAddress> for Bytes<N> {
    const LEN: usize = N;

    fn write(address: FlashAddress, bytes: &mut [u8]) {
        bytes.copy_from_slice(&address.get().to_le_bytes()[..N]);
    }

    fn read(_: &'static str, bytes: &[u8]) -> Result<FlashAddress, DecodeError> {
        Ok(FlashAddress::new(bytes.iter().rfold(0, |high, low| high << 8 | u32::from(*low)))?)
    }
}

coded!(
    /// Public data that belongs to no pin. Its [`code`](Self::code) is the id to read.
    #[non_exhaustive]
    DataSource(u8), "data source" {
        /// 0 at power-on, and one more at each read.
        Counter = 65,
        /// What the ADC reads for 1.024 V.
        ReferenceCounts = 66,
        /// The low word of the number of 1 ms frames that have run.
        FramesLow = 67,
        /// Its high word.
        FramesHigh = 68,
        /// Frames that took longer than 1 ms.
        OverrunFrames = 69,
        /// The chip's temperature: signed, in hundredths of a degree Celsius.
        Temperature = 70,
        /// Packets handled.
        Packets = 71,
        /// Errors raised.
        Errors = 72,
        /// Frames that were dropped.
        DroppedFrames = 73,
        /// The processor's load; 65535 is 100 %.
        Load = 74,
        /// The supply voltage in mV.
        SupplyMv = 75,
        /// The band gap, measured against Vref.
        BandGap = 76,
        /// The cause of the last reset. Reading clears it.
        ResetCause = 77,
        /// A pseudo-random number.
        Random = 78,
    }
);
