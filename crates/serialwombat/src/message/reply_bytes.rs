//! The layout of each reply. An arm's pattern or array is the packet, byte for byte.

use transport::Encode;

use crate::codec::{PAD, Packet, counted, flag, high, low, padded, with_data};
use crate::command_bytes::mode::*;
use crate::*;

impl Encode for Reply {
    type Bytes = [u8; 8];

    #[inline]
    #[rustfmt::skip]
    fn encode(&self) -> [u8; 8] {
        match *self {
            Self::Error(code) => with_data(
                [b'E'], &[10_000, 1000, 100, 10, 1].map(|place| b'0' + (code.get() / place % 10) as u8)),
            Self::Echoed { command } => command.get().encode(),
            Self::Version { text } => with_data([0x56], text.as_str().as_bytes()),
            Self::PublicData { id, value, following: [b, c] } =>
                [0x81, id, low(value), high(value), low(b), high(b), low(c), high(c)],
            Self::PublicDataWritten { pin, old_value: a, second_pin, second_old_value: b } =>
                padded([0x82, pin, low(a), high(a), second_pin, low(b), high(b)]),
            Self::UserBuffer { data } => with_data([0x83], &data),
            Self::QueueInit { address: at, used_size: size, type_or_result } =>
                padded([0x90, low(at), high(at), low(size), high(size), type_or_result]),
            Self::QueueAdded { address: at, added, result, free } =>
                padded([0x91, low(at), high(at), added, result.code(), low(free), high(free)]),
            Self::QueueAdded7 { added, result, free } =>
                padded([0x92, PAD, PAD, added, result.code(), low(free), high(free)]),
            Self::QueueData { data } => with_data([0x93, 6], &data),
            Self::QueueDataShort { data, result } => {
                let mut packet = with_data([0x93, data.len() as u8], &data);
                packet[7] = result.code();
                packet
            }
            Self::QueueInfo { address: at, peek, available: n, free } =>
                [0x94, low(at), high(at), peek, low(n), high(n), low(free), high(free)],
            Self::Ram { address: at, value } => padded([0xa0, low(at), high(at), value]),
            Self::Flash { address, value } => {
                let [a, b, c, _] = address.get().to_le_bytes();
                with_data([0xa1, a, b, c], &value.to_le_bytes())
            }
            Self::UartData { uart, data } => with_data([uart.opcode(0xb1)], &data),
            Self::AnalogMinMax { pin, min, max } =>
                padded([0xcb, pin.get(), ANALOG, low(min), high(min), low(max), high(max)]),
            Self::AnalogFiltered { pin, average: a, filtered: b } =>
                padded([0xcc, pin.get(), ANALOG, low(a), high(a), low(b), high(b)]),
            Self::Debounce { pin, level, transitions: n, stable_ms: ms } =>
                [0xc9, pin.get(), DEBOUNCE, level.into(), low(n), high(n), low(ms), high(ms)],
            Self::PulseTimes { pin, high: a, low: b, pulses_low_byte } =>
                [0xc9, pin.get(), PULSE_TIMER, low(a), high(a), low(b), high(b), pulses_low_byte],
            Self::PulseCount { pin, value, pulses: n } =>
                [0xca, pin.get(), PULSE_TIMER, low(value), high(value), low(n), high(n), 0],
            Self::UartSent { pin, uart, tx_free, rx_available } =>
                padded([0xc9, pin.get(), uart.mode(), tx_free, rx_available]),
            Self::UartReceived { pin, uart, data } =>
                with_data([0xca, pin.get(), uart.mode(), data.len() as u8], &data),
            Self::UartStatus { pin, uart, tx_free, rx_available, peek } =>
                padded([0xcb, pin.get(), uart.mode(), tx_free, rx_available, peek]),
            Self::Raw { bytes } => bytes.get(),
        }
    }
}

impl Reply {
    /// The reply in `packet`; [`Raw`](Self::Raw) if it has no type of its own.
    #[inline]
    pub fn from_bytes(packet: [u8; 8]) -> Result<Self, DecodeError> {
        let word = |at: usize| u16::from_le_bytes([packet[at], packet[at + 1]]);
        let (pin, uart) = (|| Pin::new(packet[1]), UartNumber::from_mode(packet[2]));
        Ok(match packet {
            [b'E', ..] => Self::Error(error_code(packet).ok_or(DecodeError::ErrorPacket)?),
            [0x56, text @ ..] => Self::Version { text: Version::new(text)? },
            [0x81, id, ..] => {
                Self::PublicData { id, value: word(2), following: [word(4), word(6)] }
            }
            [0x82, pin, _, _, second_pin, ..] => Self::PublicDataWritten {
                pin,
                old_value: word(2),
                second_pin,
                second_old_value: word(5),
            },
            [0x83, data @ ..] => Self::UserBuffer { data },
            [0x90, .., type_or_result, _, _] => {
                Self::QueueInit { address: word(1), used_size: word(3), type_or_result }
            }
            [0x91, _, _, added, result, ..] => Self::QueueAdded {
                address: word(1),
                added,
                result: QueueResult::from_code(result)?,
                free: word(5),
            },
            [0x92, _, _, added, result, ..] => {
                Self::QueueAdded7 { added, result: QueueResult::from_code(result)?, free: word(5) }
            }
            [0x93, 6, data @ ..] => Self::QueueData { data },
            [0x93, count @ 0..6, area @ .., result] => Self::QueueDataShort {
                data: counted(count, area)?,
                result: QueueResult::from_code(result)?,
            },
            [0x93, count, ..] => Err(OutOfRange::new("count of bytes", count.into(), 0, 6))?,
            [0x94, _, _, peek, ..] => {
                Self::QueueInfo { address: word(1), peek, available: word(4), free: word(6) }
            }
            [0xa0, _, _, value, ..] => Self::Ram { address: word(1), value },
            [0xa1, a, b, c, value @ ..] => Self::Flash {
                address: FlashAddress::new(u32::from_le_bytes([a, b, c, 0]))?,
                value: u32::from_le_bytes(value),
            },
            [opcode @ (0xb1 | 0xb3), data @ ..] => {
                Self::UartData { uart: UartNumber::from_opcode(opcode), data }
            }
            [0xcb, _, ANALOG, ..] => Self::AnalogMinMax { pin: pin()?, min: word(3), max: word(5) },
            [0xcc, _, ANALOG, ..] => {
                Self::AnalogFiltered { pin: pin()?, average: word(3), filtered: word(5) }
            }
            [0xc9, _, DEBOUNCE, level, ..] => Self::Debounce {
                pin: pin()?,
                level: flag("level", level)?,
                transitions: word(4),
                stable_ms: word(6),
            },
            [0xc9, _, PULSE_TIMER, .., pulses_low_byte] => {
                Self::PulseTimes { pin: pin()?, high: word(3), low: word(5), pulses_low_byte }
            }
            [0xca, _, PULSE_TIMER, ..] => {
                Self::PulseCount { pin: pin()?, value: word(3), pulses: word(5) }
            }
            [0xc9, _, UART_0 | UART_1, tx_free, rx_available, ..] => {
                Self::UartSent { pin: pin()?, uart, tx_free, rx_available }
            }
            [0xca, _, UART_0 | UART_1, count, area @ ..] => {
                Self::UartReceived { pin: pin()?, uart, data: counted(count, area)? }
            }
            [0xcb, _, UART_0 | UART_1, tx_free, rx_available, peek, ..] => {
                Self::UartStatus { pin: pin()?, uart, tx_free, rx_available, peek }
            }
            [first, ..] if !Self::can_begin_with(first) => return Err(DecodeError::Stray(first)),
            _ => match Command::from_bytes(packet)? {
                Command::Raw { .. } => Self::Raw { bytes: RawReply(packet) },
                command => Self::Echoed { command: command.try_into()? },
            },
        })
    }

    /// The binary commands' opcodes, and the ASCII commands that are answered.
    #[inline]
    pub(crate) fn can_begin_with(byte: u8) -> bool {
        matches!(byte, 0x80..=0xdf | b'!' | b'@' | b'E' | b'V' | b'^' | b'd' | b'g' | b'p')
    }
}

fn error_code(packet: Packet) -> Option<ErrorCode> {
    let [_, digits @ .., PAD, PAD] = packet else { return None };
    let code = digits.iter().try_fold(0u16, |code, digit| {
        code.checked_mul(10)?.checked_add(char::from(*digit).to_digit(10)? as u16)
    });
    code.map(ErrorCode::new)
}
