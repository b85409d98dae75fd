//! What a host sends.

use transport::{Encode, List};

use crate::message::family::message_enum;
use crate::message::field::{Pin, PinState};
use crate::message::general::{self, FlashAddress};
use crate::message::memory::{self, QueueReadCount, QueueType};
use crate::message::mode::analog::{self, AnalogOutput};
use crate::message::mode::encoder::{self, EncoderMode};
use crate::message::mode::pulse_timer::{self, PulseOutput, TimeUnit};
use crate::message::mode::uart::{self, Baud, UartNumber, UartReadCount};
use crate::message::mode::{
    blink, change, clock, counter, debounce, digital, extras, fast_servo, frequency, h_bridge,
    i2c_controller, ir_in, ir_out, keypad, lcd, load, logger, max7219, processing, processor,
    protected, ps2, pulses, pwm, resistance, scaling, servo, soft_uart, spi, tm1637, touch,
    ultrasonic, vga, watchdog, ws2812,
};
use crate::message::raw::RawCommand;
use crate::wire::{DecodeError, PAD, Packet};

message_enum! {
/// One packet from the host.
///
/// A command holds whatever its fields' own ranges allow, so that other clients' traffic decodes.
/// The session and the I2C driver also check one field against another.
///
/// ```
/// use serialwombat::{Command, prelude::*};
///
/// let add = Command::queue_add(0x0010, b"123")?;
/// assert_eq!(add.encode(), [0x91, 0x10, 0x00, 3, b'1', b'2', b'3', 0x55]);
/// assert_eq!(Command::decode(add.encode())?, add);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
Command with rules {
    /// Asks for `data` back.
    Echo { data: [u8; 7] },
    /// Asks for the chip's [`Version`](crate::Version).
    Version,
    /// Restarts the chip. There is no reply.
    Reset,
    /// Eight padding bytes. On a UART they complete a packet that was cut off, which is then
    /// carried out and answered; the rest are dropped.
    Resync,

    /// Reads the word of a pin (`id` 0 to 29), of a [`DataSource`](crate::DataSource), or of pin 0 to 19 scaled to mV
    /// (100 to 119). An unknown id reads 0.
    ReadPublicData { id: u8 },
    /// Sets the words of two pins, and gets their old values. Pin 255 is no pin. With serde, the
    /// second pin and its word may be left out together.
    #[cfg_attr(feature = "serde", serde(deserialize_with = "crate::message::json::one_or_two_writes"))]
    WritePublicData { pin: u8, value: u16, second_pin: u8, second_value: u16 },

    /// Reads seven bytes of the user buffer.
    ReadUserBuffer { address: u16 },
    /// Writes to the user buffer, and leaves the chip's write cursor behind `data`.
    WriteUserBuffer { address: u16, data: List<u8, 4> },
    /// Writes at the cursor, and moves it on. Until a write has set the cursor, the chip answers
    /// this and writes nothing.
    WriteUserBufferContinue { data: [u8; 7] },

    /// Makes an empty queue for `size` bytes, which takes 8 more for its header.
    QueueInit { address: u16, size: u16, queue_type: QueueType },
    /// Adds as much of `data` as fits. With no data it only asks for the free space.
    QueueAdd { address: u16, data: List<u8, 4> },
    /// Adds to the queue that was last made, added to or read.
    QueueAdd7 { data: [u8; 7] },
    /// Takes up to `max_count` bytes.
    QueueRead { address: u16, max_count: QueueReadCount },
    /// Peeks at the next byte and the fill level. The chip empties a full queue in doing so.
    QueueInfo { address: u16 },

    /// Reads a byte of RAM or a register, which reading can change.
    ReadRam { address: u16 },
    /// Reads a 24-bit word of program memory.
    ReadFlash { address: FlashAddress },
    /// Writes a byte of RAM or a register.
    WriteRam { address: u16, value: u8 },
    /// Lets a chip on I2C take commands on pins 7 and 9 too.
    SecondInterface { enable: bool },
    /// Sets or clears a pin's options, from firmware 2.2.0 on. `None` leaves one as it is, and
    /// `force_dma` keeps the pin off the timers.
    SetPinHardware {
        pin: Pin,
        pull_up: Option<bool>,
        pull_down: Option<bool>,
        open_drain: Option<bool>,
        force_dma: Option<bool>,
    },

    /// Makes `pin` a digital input or output. `pull_up` beats `pull_down`.
    DigitalConfig { pin: Pin, state: PinState, pull_up: bool, pull_down: bool, open_drain: bool },

    /// Makes `pin` an analog input, whose word spans 0 V to the supply.
    AnalogConfig { pin: Pin },
    /// Sets the block average's length, and the share of its old value, out of 65536, that the
    /// low-pass filter keeps each millisecond.
    AnalogFilter { pin: Pin, average_samples: u16, filter_constant: u16, output: AnalogOutput },
    /// Reads the lowest and highest word, and with `reset` begins anew.
    AnalogReadMinMax { pin: Pin, reset: bool },
    /// Reads the average and the filtered value.
    AnalogReadFiltered { pin: Pin },

    /// Makes `pin` a servo output. `position` spans its range, from 0 to 65535, and
    /// `reverse` swaps the range's ends.
    ServoConfig { pin: Pin, position: u16, reverse: bool },
    /// Sets the shortest pulse, and how much longer the longest is.
    ServoRange { pin: Pin, min_us: u16, span_us: u16 },

    /// Makes `pin` and `second_pin` a quadrature encoder's inputs, counting from 0. A level must
    /// last `debounce_ms`.
    EncoderConfig { pin: Pin, debounce_ms: u16, second_pin: Pin, mode: EncoderMode, pull_up: bool },
    /// Sets how much each edge counts.
    EncoderIncrement { pin: Pin, increment: u16 },
    /// Keeps the count within `min..=max`. A `max` of 0 is no upper limit.
    EncoderLimits { pin: Pin, min: u16, max: u16 },

    /// Makes `pin` a watchdog, whose word counts down from `timeout_ms`. With `reset_chip`, the
    /// chip restarts when the hold time is over.
    WatchdogConfig {
        pin: Pin,
        normal_state: PinState,
        timeout_state: PinState,
        timeout_ms: u16,
        reset_chip: bool,
    },
    /// Sets how long the timeout state lasts; 65535 is for good.
    WatchdogHold { pin: Pin, hold_ms: u16 },

    /// Makes `pin` a debounced input. The chip uses only the low byte of `debounce_ms`.
    DebounceConfig { pin: Pin, debounce_ms: u16, invert: bool, pull_up: bool },
    /// Reads the level and the transitions, and with `reset` counts those anew.
    DebounceRead { pin: Pin, reset: bool },

    /// Makes `pin` a PWM output of 1 kHz. `duty` is out of 65535; the chip ignores `invert`.
    PwmConfig { pin: Pin, duty: u16, invert: bool },
    /// Sets the period.
    PwmPeriod { pin: Pin, period_us: u32 },

    /// Makes `pin` a pulse timer.
    PulseTimerConfig { pin: Pin, pull_up: bool, unit: TimeUnit },
    /// Reads the latest high and low times.
    PulseTimerReadTimes { pin: Pin },
    /// Reads the number of pulses.
    PulseTimerReadCount { pin: Pin },
    /// Chooses the pin's word.
    PulseTimerOutput { pin: Pin, output: PulseOutput },

    /// Gives `pin` a hardware UART, which may lack either of its lines.
    UartConfig { pin: Pin, uart: UartNumber, baud: Baud, rx_pin: Option<Pin>, tx_pin: Option<Pin> },
    /// Sends up to four bytes.
    UartSend { pin: Pin, uart: UartNumber, data: List<u8, 4> },
    /// Takes up to `max_count` received bytes.
    UartReceive { pin: Pin, uart: UartNumber, max_count: UartReadCount },
    /// Asks how full the UART's buffers are.
    UartStatus { pin: Pin, uart: UartNumber },
    /// Switches the UART off, and discards what it has not sent.
    UartClose { pin: Pin, uart: UartNumber },
    /// Sends seven bytes. The chip does not check that there is room.
    UartWrite { uart: UartNumber, data: [u8; 7] },
    /// Takes seven received bytes. The chip does not check that there are so many.
    UartRead { uart: UartNumber },

    /// Any other packet. Make it with [`from_bytes`](Self::from_bytes).
    Raw { bytes: RawCommand },
}
laid_out_in { general, memory, digital, analog, servo, encoder, watchdog, debounce, pwm, pulse_timer, uart }
nested {
    Blink(blink),
    Change(change),
    Clock(clock),
    Counter(counter),
    Extras(extras),
    FastServo(fast_servo),
    Frequency(frequency),
    HBridge(h_bridge),
    I2cController(i2c_controller),
    IrIn(ir_in),
    IrOut(ir_out),
    Keypad(keypad),
    Lcd(lcd),
    Load(load),
    Logger(logger),
    Max7219(max7219),
    Processing(processing),
    Processor(processor),
    Protected(protected),
    Ps2(ps2),
    Pulses(pulses),
    Resistance(resistance),
    Scaling(scaling),
    SoftUart(soft_uart),
    Spi(spi),
    Tm1637(tm1637),
    Touch(touch),
    Ultrasonic(ultrasonic),
    Vga(vga),
    Ws2812(ws2812),
}
}

impl Encode for Command {
    type Bytes = [u8; 8];

    #[inline]
    fn encode(&self) -> [u8; 8] {
        match self {
            Self::Raw { bytes } => bytes.get(),
            _ => self.write().expect("every other command has a layout").packet,
        }
    }
}

impl Command {
    /// As [`decode`](Self::decode), but a packet whose type is in a [mode](crate::mode) stays
    /// [`Raw`](Self::Raw). It is then sent byte for byte, unchecked, and gets a raw reply.
    pub fn from_bytes(packet: [u8; 8]) -> Result<Self, DecodeError> {
        let command = Self::decode(packet)?;
        Ok(if command.is_nested() { Self::Raw { bytes: RawCommand(packet) } } else { command })
    }

    /// The command in `packet`; [`Raw`](Self::Raw) if it has no type of its own.
    #[inline]
    pub fn decode(packet: [u8; 8]) -> Result<Self, DecodeError> {
        Self::find_flat(packet).unwrap_or(Self::from_other_bytes)(packet)
    }

    fn from_other_bytes(packet: Packet) -> Result<Self, DecodeError> {
        match packet {
            [0xc8..=0xdf, pin, ..] => drop(Pin::new(pin)?),
            [first, ..] if !Self::can_begin_with(first) => return Err(DecodeError::Stray(first)),
            _ => {}
        }
        // A mode's packet with a field out of range stays raw, and so can still be sent.
        let nested = Self::find_nested(packet).and_then(|read| read(packet).ok());
        Ok(nested.unwrap_or(Self::Raw { bytes: RawCommand(packet) }))
    }

    #[inline]
    pub(crate) fn can_begin_with(byte: u8) -> bool {
        !matches!(byte, PAD | b' ')
    }
}
