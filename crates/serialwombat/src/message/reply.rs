//! What a chip answers.

use transport::{Encode, List, OutOfRange};

use crate::message::command::Command;
use crate::message::error_code::ErrorCode;
use crate::message::family::message_enum;
use crate::message::field::Pin;
use crate::message::general::{self, FlashAddress};
use crate::message::memory::{self, QueueResult};
use crate::message::mode::uart::{self, UartNumber};
use crate::message::mode::{
    analog, clock, counter, debounce, extras, i2c_controller, ir_in, ir_out, keypad, processing,
    ps2, pulse_timer, pulses, resistance, scaling, soft_uart, spi, touch, ultrasonic, ws2812,
};
use crate::message::raw::{Echoed, RawReply};
use crate::message::version::Version;
use crate::wire::DecodeError;

message_enum! {
/// One packet from the chip.
Reply {
    /// The chip refused a command. The packet does not say which.
    Error(ErrorCode),
    /// A 4A or a 4B refused a command. It gives no number, but bytes 2 to 7 of the command.
    Rejected { tail: [u8; 6] },
    /// The answer to every command that has nothing to report: the command itself.
    Echoed { command: Echoed },
    /// Model and firmware.
    Version { text: Version },

    /// The word with this `id`. `following` holds the next two words on firmware 2.0.3, and on any
    /// other the request's padding.
    PublicData {
        id: u8,
        value: u16,
        #[cfg_attr(
            feature = "serde",
            serde(default = "crate::message::json::padding", skip_serializing_if = "crate::message::json::is_padding")
        )]
        following: [u16; 2],
    },
    /// Two words as they were before a write. Firmware before 2.0.8 gives the new values instead.
    PublicDataWritten { pin: u8, old_value: u16, second_pin: u8, second_old_value: u16 },
    /// Bytes of the user buffer. Those from address 8191 on are the request's own.
    UserBuffer { data: [u8; 7] },

    /// A queue takes `used_size` bytes, and `type_or_result` is its [`QueueType`](crate::QueueType). If it could not
    /// be made, they are 0 and a [`QueueResult`].
    QueueInit { address: u16, used_size: u16, type_or_result: u8 },
    /// So many bytes were `added`, and so many more are `free`.
    QueueAdded { address: u16, added: u8, result: QueueResult, free: u16 },
    /// The same, for [`Command::QueueAdd7`].
    QueueAdded7 { added: u8, result: QueueResult, free: u16 },
    /// Six bytes from a queue.
    QueueData { data: [u8; 6] },
    /// Fewer than six. With five, `result` is always [`QueueResult::Ok`].
    QueueDataShort { data: List<u8, 5>, result: QueueResult },
    /// A queue's fill level in bytes, and its next byte if any is `available`.
    QueueInfo { address: u16, peek: u8, available: u16, free: u16 },

    /// A byte of RAM.
    Ram { address: u16, value: u8 },
    /// A word of program memory, of which 24 bits are used.
    Flash { address: FlashAddress, value: u32 },

    /// The lowest and highest word, in counts.
    AnalogMinMax { pin: Pin, min: u16, max: u16 },
    /// The block average and the low-pass filter's output, in counts.
    AnalogFiltered { pin: Pin, average: u16, filtered: u16 },
    /// A debounced level, how often it has changed, and how long it has lasted.
    Debounce { pin: Pin, level: bool, transitions: u16, stable_ms: u16 },
    /// The latest `high` and `low` times in the pin's [`TimeUnit`](crate::TimeUnit).
    PulseTimes { pin: Pin, high: u16, low: u16, pulses_low_byte: u8 },
    /// The number of `pulses`. `value` is the pin's word, wrongly scaled if its unit is µs.
    PulseCount { pin: Pin, value: u16, pulses: u16 },

    /// Bytes were sent. There is room for `tx_free` more, and `rx_available` wait to be read.
    UartSent { pin: Pin, uart: UartNumber, tx_free: u8, rx_available: u8 },
    /// Up to four received bytes.
    UartReceived { pin: Pin, uart: UartNumber, data: List<u8, 4> },
    /// The room to send, the bytes waiting, and the next of those.
    UartStatus { pin: Pin, uart: UartNumber, tx_free: u8, rx_available: u8, peek: u8 },
    /// Seven received bytes.
    UartData { uart: UartNumber, data: [u8; 7] },

    /// The answer to a [`Command::Raw`].
    Raw { bytes: RawReply },
}
laid_out_in { general, memory, analog, debounce, pulse_timer, uart }
nested {
    Clock(clock),
    Counter(counter),
    Extras(extras),
    I2cController(i2c_controller),
    IrIn(ir_in),
    IrOut(ir_out),
    Keypad(keypad),
    Processing(processing),
    Ps2(ps2),
    Pulses(pulses),
    Resistance(resistance),
    Scaling(scaling),
    SoftUart(soft_uart),
    Spi(spi),
    Touch(touch),
    Ultrasonic(ultrasonic),
    Ws2812(ws2812),
}
}

impl Encode for Reply {
    type Bytes = [u8; 8];

    #[inline]
    fn encode(&self) -> [u8; 8] {
        match self {
            Self::Error(code) => code.to_packet(),
            Self::Echoed { command } => command.get().encode(),
            Self::Raw { bytes } => bytes.get(),
            _ => self.write().expect("every other reply has a layout").packet,
        }
    }
}

impl Reply {
    /// As [`decode`](Self::decode), but a packet whose type is in a [mode](crate::mode) stays
    /// [`Raw`](Self::Raw).
    pub fn from_bytes(packet: [u8; 8]) -> Result<Self, DecodeError> {
        let reply = Self::decode(packet)?;
        let is_nested = match reply {
            Self::Echoed { command } => command.0.is_nested(),
            _ => reply.is_nested(),
        };
        Ok(if is_nested { Self::Raw { bytes: RawReply(packet) } } else { reply })
    }

    /// The reply in `packet`; [`Raw`](Self::Raw) if it has no type of its own.
    #[inline]
    pub fn decode(packet: [u8; 8]) -> Result<Self, DecodeError> {
        if let [0x93, count @ 7..=0xff, ..] = packet {
            return Err(OutOfRange::new("count of bytes", count.into(), 0, 6).into());
        }
        Self::find_flat(packet).unwrap_or(Self::from_other_bytes)(packet)
    }

    fn from_other_bytes(packet: [u8; 8]) -> Result<Self, DecodeError> {
        if packet[0] == b'E' {
            return ErrorCode::from_packet(packet).map(Self::Error).ok_or(DecodeError::ErrorPacket);
        } else if !Self::can_begin_with(packet[0]) {
            return Err(DecodeError::Stray(packet[0]));
        }
        let raw = Self::Raw { bytes: RawReply(packet) };
        let command = Command::decode(packet)?;
        let is_raw = matches!(command, Command::Raw { .. });
        Ok(match (is_raw || command.is_nested()).then(|| Self::find_nested(packet)).flatten() {
            Some(read) => read(packet).unwrap_or(raw),
            None if is_raw => raw,
            None => Self::Echoed { command: Echoed(command) },
        })
    }

    /// The binary commands' opcodes, and the ASCII commands that are answered.
    #[inline]
    pub(crate) fn can_begin_with(byte: u8) -> bool {
        matches!(byte, 0x80..=0xdf | b'!' | b'@' | b'E' | b'V' | b'^' | b'd' | b'g' | b'p')
    }
}
