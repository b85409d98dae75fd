//! The layout of each command. An arm's pattern or array is the packet, byte for byte.

use transport::Encode;

use crate::codec::{NO_PIN, PAD, Packet, counted, flag, high, low, padded, with_data};
use crate::*;

/// Pin modes: byte 2 of the commands `c8` to `df`.
pub(crate) mod mode {
    pub(crate) const DIGITAL: u8 = 0;
    pub(crate) const ANALOG: u8 = 2;
    pub(crate) const SERVO: u8 = 3;
    pub(crate) const ENCODER: u8 = 5;
    pub(crate) const WATCHDOG: u8 = 7;
    pub(crate) const DEBOUNCE: u8 = 10;
    pub(crate) const PWM: u8 = 16;
    pub(crate) const UART_0: u8 = 17;
    pub(crate) const PULSE_TIMER: u8 = 18;
    pub(crate) const UART_1: u8 = 23;
}
use mode::*;

const RESET: Packet = *b"ReSeT!#*";
const RESYNC: Packet = [PAD; 8];

impl UartNumber {
    pub(crate) fn mode(self) -> u8 {
        if self == Self::MIN { UART_0 } else { UART_1 }
    }

    pub(crate) fn from_mode(mode: u8) -> Self {
        if mode == UART_0 { Self::MIN } else { Self::MAX }
    }

    /// UART 1 has the opcodes two above UART 0's.
    pub(crate) fn opcode(self, of_uart_0: u8) -> u8 {
        of_uart_0 + 2 * self.get()
    }

    pub(crate) fn from_opcode(opcode: u8) -> Self {
        if opcode < 0xb2 { Self::MIN } else { Self::MAX }
    }
}

impl Encode for Command {
    type Bytes = [u8; 8];

    #[inline]
    #[rustfmt::skip]
    fn encode(&self) -> [u8; 8] {
        let option = |option: Option<bool>| option.map_or(PAD, u8::from);
        let line = |pin: Option<Pin>| pin.map_or(NO_PIN, Pin::get);
        match *self {
            Self::Echo { data } => with_data([0x21], &data),
            Self::Version => padded([0x56]),
            Self::Reset => RESET,
            Self::Resync => RESYNC,
            Self::ReadPublicData { id } => padded([0x81, id]),
            Self::WritePublicData { pin, value: a, second_pin, second_value: b } =>
                padded([0x82, pin, low(a), high(a), second_pin, low(b), high(b)]),
            Self::ReadUserBuffer { address: at } => padded([0x83, low(at), high(at)]),
            Self::WriteUserBuffer { address: at, data } =>
                with_data([0x84, low(at), high(at), data.len() as u8], &data),
            Self::WriteUserBufferContinue { data } => with_data([0x85], &data),
            Self::QueueInit { address: at, size, queue_type } =>
                padded([0x90, low(at), high(at), low(size), high(size), queue_type.code()]),
            Self::QueueAdd { address: at, data } =>
                with_data([0x91, low(at), high(at), data.len() as u8], &data),
            Self::QueueAdd7 { data } => with_data([0x92], &data),
            Self::QueueRead { address: at, max_count } =>
                padded([0x93, low(at), high(at), max_count.get()]),
            Self::QueueInfo { address: at } => padded([0x94, low(at), high(at)]),
            Self::ReadRam { address: at } => padded([0xa0, low(at), high(at)]),
            Self::ReadFlash { address } => with_data([0xa1], &address.get().to_le_bytes()),
            Self::WriteRam { address: at, value } => padded([0xa3, low(at), high(at), 0, 0, value]),
            Self::SecondInterface { enable } =>
                [0xa6, enable.into(), 0xb2, 0xa5, 0x61, 0x73, 0xf8, 0xa2],
            Self::UartWrite { uart, data } => with_data([uart.opcode(0xb0)], &data),
            Self::UartRead { uart } => padded([uart.opcode(0xb1)]),
            Self::SetPinHardware { pin, pull_up, pull_down, open_drain, force_dma } =>
                with_data([0xb8, pin.get()], &[pull_up, pull_down, open_drain, force_dma].map(option)),
            Self::DigitalConfig { pin, state, pull_up, pull_down, open_drain } => with_data(
                [0xc8, pin.get(), DIGITAL, state.code()], &[pull_up, pull_down, open_drain].map(u8::from)),
            Self::AnalogConfig { pin } => padded([0xc8, pin.get(), ANALOG]),
            Self::AnalogFilter { pin, average_samples: n, filter_constant: k, output } =>
                [0xc9, pin.get(), ANALOG, low(n), high(n), low(k), high(k), output.code()],
            Self::AnalogReadMinMax { pin, reset } => padded([0xcb, pin.get(), ANALOG, reset.into()]),
            Self::AnalogReadFiltered { pin } => padded([0xcc, pin.get(), ANALOG]),
            Self::ServoConfig { pin, position, reverse } =>
                padded([0xc8, pin.get(), SERVO, PAD, low(position), high(position), reverse.into()]),
            Self::ServoRange { pin, min_us: min, span_us: span } =>
                padded([0xc9, pin.get(), SERVO, low(min), high(min), low(span), high(span)]),
            Self::EncoderConfig { pin, debounce_ms: ms, second_pin: second, mode, pull_up } =>
                [0xc8, pin.get(), ENCODER, low(ms), high(ms), second.get(), mode.code(), pull_up.into()],
            Self::EncoderIncrement { pin, increment } =>
                padded([0xc9, pin.get(), ENCODER, low(increment), high(increment)]),
            Self::EncoderLimits { pin, min, max } =>
                padded([0xca, pin.get(), ENCODER, low(min), high(min), low(max), high(max)]),
            Self::WatchdogConfig { pin, normal_state: a, timeout_state: b, timeout_ms: ms, reset_chip } =>
                [0xc8, pin.get(), WATCHDOG, a.code(), b.code(), low(ms), high(ms), reset_chip.into()],
            Self::WatchdogHold { pin, hold_ms: ms } =>
                padded([0xc9, pin.get(), WATCHDOG, 0, 0, low(ms), high(ms)]),
            Self::DebounceConfig { pin, debounce_ms: ms, invert, pull_up } =>
                [0xc8, pin.get(), DEBOUNCE, low(ms), high(ms), invert.into(), PAD, pull_up.into()],
            Self::DebounceRead { pin, reset } => padded([0xc9, pin.get(), DEBOUNCE, reset.into()]),
            Self::PwmConfig { pin, duty, invert } =>
                padded([0xc8, pin.get(), PWM, PAD, low(duty), high(duty), invert.into()]),
            Self::PwmPeriod { pin, period_us } =>
                with_data([0xdc, pin.get(), PWM], &period_us.to_le_bytes()),
            Self::PulseTimerConfig { pin, pull_up, unit } =>
                padded([0xc8, pin.get(), PULSE_TIMER, pull_up.into(), unit.code()]),
            Self::PulseTimerReadTimes { pin } => padded([0xc9, pin.get(), PULSE_TIMER]),
            Self::PulseTimerReadCount { pin } => padded([0xca, pin.get(), PULSE_TIMER]),
            Self::PulseTimerOutput { pin, output } =>
                padded([0xcb, pin.get(), PULSE_TIMER, output.code()]),
            Self::UartConfig { pin, uart, baud, rx_pin, tx_pin } =>
                padded([0xc8, pin.get(), uart.mode(), baud.code(), line(rx_pin), line(tx_pin)]),
            Self::UartSend { pin, uart, data } =>
                with_data([0xc9, pin.get(), uart.mode(), data.len() as u8], &data),
            Self::UartReceive { pin, uart, max_count } =>
                padded([0xca, pin.get(), uart.mode(), max_count.get()]),
            Self::UartStatus { pin, uart } => padded([0xcb, pin.get(), uart.mode()]),
            Self::UartClose { pin, uart } => padded([0xcc, pin.get(), uart.mode()]),
            Self::Raw { bytes } => bytes.get(),
        }
    }
}

impl Command {
    /// The command in `packet`; [`Raw`](Self::Raw) if it has no type of its own.
    #[inline]
    pub fn from_bytes(packet: [u8; 8]) -> Result<Self, DecodeError> {
        let word = |at: usize| u16::from_le_bytes([packet[at], packet[at + 1]]);
        let option = |byte| flag("option", byte).ok();
        Ok(match packet {
            [0x21, data @ ..] => Self::Echo { data },
            [0x56, ..] => Self::Version,
            RESET => Self::Reset,
            RESYNC => Self::Resync,
            [0x81, id, ..] => Self::ReadPublicData { id },
            [0x82, pin, _, _, second_pin, ..] => {
                Self::WritePublicData { pin, value: word(2), second_pin, second_value: word(5) }
            }
            [0x83, ..] => Self::ReadUserBuffer { address: word(1) },
            [0x84, _, _, count, area @ ..] => {
                Self::WriteUserBuffer { address: word(1), data: counted(count, area)? }
            }
            [0x85, data @ ..] => Self::WriteUserBufferContinue { data },
            [0x90, .., kind, _, _] => Self::QueueInit {
                address: word(1),
                size: word(3),
                queue_type: QueueType::from_code(kind)?,
            },
            [0x91, _, _, count, area @ ..] => {
                Self::QueueAdd { address: word(1), data: counted(count, area)? }
            }
            [0x92, data @ ..] => Self::QueueAdd7 { data },
            [0x93, _, _, max_count, ..] => Self::queue_read(word(1), max_count)?,
            [0x94, ..] => Self::QueueInfo { address: word(1) },
            [0xa0, ..] => Self::ReadRam { address: word(1) },
            [0xa1, a, b, c, d, ..] => Self::read_flash(u32::from_le_bytes([a, b, c, d]))?,
            [0xa3, .., value, _, _] => Self::WriteRam { address: word(1), value },
            [0xa6, enable, 0xb2, 0xa5, 0x61, 0x73, 0xf8, 0xa2] => {
                Self::SecondInterface { enable: flag("enable", enable)? }
            }
            [opcode @ (0xb0 | 0xb2), data @ ..] => {
                Self::UartWrite { uart: UartNumber::from_opcode(opcode), data }
            }
            [opcode @ (0xb1 | 0xb3), ..] => {
                Self::UartRead { uart: UartNumber::from_opcode(opcode) }
            }
            [0xb8, pin, pull_up, pull_down, open_drain, force_dma, ..] => Self::SetPinHardware {
                pin: Pin::new(pin)?,
                pull_up: option(pull_up),
                pull_down: option(pull_down),
                open_drain: option(open_drain),
                force_dma: option(force_dma),
            },
            [0xc8..=0xdf, pin, ..] => Self::for_pin(Pin::new(pin)?, packet)?,
            [first, ..] if !Self::can_begin_with(first) => return Err(DecodeError::Stray(first)),
            _ => Self::Raw { bytes: RawCommand(packet) },
        })
    }

    fn for_pin(pin: Pin, packet: Packet) -> Result<Self, OutOfRange> {
        let word = |at: usize| u16::from_le_bytes([packet[at], packet[at + 1]]);
        let line = |pin| (pin != NO_PIN).then(|| Pin::new(pin)).transpose();
        let uart = UartNumber::from_mode(packet[2]);
        Ok(match packet {
            [0xc8, _, DIGITAL, state, pull_up, pull_down, open_drain, _] => Self::DigitalConfig {
                pin,
                state: PinState::from_code(state)?,
                pull_up: flag("pull-up", pull_up)?,
                pull_down: flag("pull-down", pull_down)?,
                open_drain: flag("open drain", open_drain)?,
            },
            [0xc8, _, ANALOG, ..] => Self::AnalogConfig { pin },
            [0xc9, _, ANALOG, .., output] => Self::AnalogFilter {
                pin,
                average_samples: word(3),
                filter_constant: word(5),
                output: AnalogOutput::from_code(output)?,
            },
            [0xcb, _, ANALOG, reset, ..] => {
                Self::AnalogReadMinMax { pin, reset: flag("reset", reset)? }
            }
            [0xcc, _, ANALOG, ..] => Self::AnalogReadFiltered { pin },
            [0xc8, _, SERVO, .., reverse, _] => {
                Self::ServoConfig { pin, position: word(4), reverse: flag("reverse", reverse)? }
            }
            [0xc9, _, SERVO, ..] => Self::ServoRange { pin, min_us: word(3), span_us: word(5) },
            [0xc8, _, ENCODER, .., second_pin, mode, pull_up] => Self::EncoderConfig {
                pin,
                debounce_ms: word(3),
                second_pin: Pin::new(second_pin)?,
                mode: EncoderMode::from_code(mode)?,
                pull_up: flag("pull-up", pull_up)?,
            },
            [0xc9, _, ENCODER, ..] => Self::EncoderIncrement { pin, increment: word(3) },
            [0xca, _, ENCODER, ..] => Self::EncoderLimits { pin, min: word(3), max: word(5) },
            [0xc8, _, WATCHDOG, normal, timeout, .., reset_chip] => Self::WatchdogConfig {
                pin,
                normal_state: PinState::from_code(normal)?,
                timeout_state: PinState::from_code(timeout)?,
                timeout_ms: word(5),
                reset_chip: flag("reset chip", reset_chip)?,
            },
            [0xc9, _, WATCHDOG, 0, 0, ..] => Self::WatchdogHold { pin, hold_ms: word(5) },
            [0xc8, _, DEBOUNCE, .., invert, _, pull_up] => Self::DebounceConfig {
                pin,
                debounce_ms: word(3),
                invert: flag("invert", invert)?,
                pull_up: flag("pull-up", pull_up)?,
            },
            [0xc9, _, DEBOUNCE, reset, ..] => Self::DebounceRead { pin, reset: reset != 0 },
            [0xc8, _, PWM, .., invert, _] => {
                Self::PwmConfig { pin, duty: word(4), invert: flag("invert", invert)? }
            }
            [0xdc, _, PWM, a, b, c, d, _] => {
                Self::PwmPeriod { pin, period_us: u32::from_le_bytes([a, b, c, d]) }
            }
            [0xc8, _, PULSE_TIMER, pull_up, unit, ..] => Self::PulseTimerConfig {
                pin,
                pull_up: flag("pull-up", pull_up)?,
                unit: TimeUnit::from_code(unit)?,
            },
            [0xc9, _, PULSE_TIMER, ..] => Self::PulseTimerReadTimes { pin },
            [0xca, _, PULSE_TIMER, ..] => Self::PulseTimerReadCount { pin },
            [0xcb, _, PULSE_TIMER, output, ..] => {
                Self::PulseTimerOutput { pin, output: PulseOutput::from_code(output)? }
            }
            [0xc8, _, UART_0 | UART_1, baud, rx_pin, tx_pin, ..] => Self::UartConfig {
                pin,
                uart,
                baud: Baud::from_code(baud)?,
                rx_pin: line(rx_pin)?,
                tx_pin: line(tx_pin)?,
            },
            [0xc9, _, UART_0 | UART_1, count, area @ ..] => {
                Self::UartSend { pin, uart, data: counted(count, area)? }
            }
            [0xca, _, UART_0 | UART_1, max_count, ..] => {
                Self::UartReceive { pin, uart, max_count: UartReadCount::new(max_count)? }
            }
            [0xcb, _, UART_0 | UART_1, ..] => Self::UartStatus { pin, uart },
            [0xcc, _, UART_0 | UART_1, ..] => Self::UartClose { pin, uart },
            _ => Self::Raw { bytes: RawCommand(packet) },
        })
    }

    #[inline]
    pub(crate) fn can_begin_with(byte: u8) -> bool {
        !matches!(byte, PAD | b' ')
    }

    /// The bytes that the reply is sure to repeat, a bit for each, with byte 0 on the left.
    pub(crate) fn echoed_bytes(&self) -> u8 {
        use Command::*;
        match self {
            Reset | Resync => 0,
            Version | ReadUserBuffer { .. } | QueueRead { .. } | UartRead { .. } | Raw { .. } => {
                0b1000_0000
            }
            ReadPublicData { .. } => 0b1100_1111,
            WritePublicData { .. } => 0b1100_1001,
            QueueInfo { .. }
            | DebounceRead { .. }
            | PulseTimerReadTimes { .. }
            | PulseTimerReadCount { .. }
            | UartReceive { .. } => 0b1110_0000,
            QueueAdd { .. }
            | QueueAdd7 { .. }
            | AnalogReadMinMax { .. }
            | AnalogReadFiltered { .. } => 0b1110_0001,
            QueueInit { .. } | UartStatus { .. } => 0b1110_0011,
            UartSend { .. } => 0b1110_0111,
            ReadRam { .. } => 0b1110_1111,
            ReadFlash { .. } => 0b1111_0000,
            _ => 0b1111_1111,
        }
    }
}
