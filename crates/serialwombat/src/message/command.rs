//! What a host sends.

use transport::List;

use crate::*;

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
/// assert_eq!(Command::from_bytes(add.encode())?, add);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(tag = "type", rename_all = "snake_case"))]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
#[non_exhaustive]
pub enum Command {
    /// Asks for `data` back.
    Echo {
        /// The bytes.
        data: [u8; 7],
    },
    /// Asks for the chip's [`Version`].
    Version,
    /// Restarts the chip. There is no reply.
    Reset,
    /// Eight padding bytes. On a UART they complete a packet that was cut off, which is then
    /// carried out and answered; the rest are dropped.
    Resync,

    /// Reads the word of a pin (`id` 0 to 29), of a [`DataSource`], or of pin 0 to 19 scaled to mV
    /// (100 to 119). An unknown id reads 0.
    ReadPublicData {
        /// Whose word.
        id: u8,
    },
    /// Sets the words of two pins, and gets their old values. Pin 255 is no pin. With serde, the
    /// second pin and its word may be left out together.
    #[cfg_attr(feature = "serde", serde(deserialize_with = "crate::checked::one_or_two_writes"))]
    WritePublicData {
        /// The pin.
        pin: u8,
        /// The new word.
        value: u16,
        /// Another pin.
        second_pin: u8,
        /// Its new word.
        second_value: u16,
    },

    /// Reads seven bytes of the user buffer.
    ReadUserBuffer {
        /// Where, in the user buffer.
        address: u16,
    },
    /// Writes to the user buffer, and leaves the chip's write cursor behind `data`.
    WriteUserBuffer {
        /// Where, in the user buffer.
        address: u16,
        /// The bytes.
        data: List<u8, 4>,
    },
    /// Writes at the cursor, and moves it on. Until a write has set the cursor, the chip answers
    /// this and writes nothing.
    WriteUserBufferContinue {
        /// The bytes.
        data: [u8; 7],
    },

    /// Makes an empty queue for `size` bytes, which takes 8 more for its header.
    QueueInit {
        /// The queue's place in the user buffer.
        address: u16,
        /// How many bytes it holds.
        size: u16,
        /// Its kind.
        queue_type: QueueType,
    },
    /// Adds as much of `data` as fits. With no data it only asks for the free space.
    QueueAdd {
        /// The queue's place in the user buffer.
        address: u16,
        /// The bytes.
        data: List<u8, 4>,
    },
    /// Adds to the queue that was last made, added to or read.
    QueueAdd7 {
        /// The bytes.
        data: [u8; 7],
    },
    /// Takes up to `max_count` bytes.
    QueueRead {
        /// The queue's place in the user buffer.
        address: u16,
        /// The most bytes to take.
        max_count: QueueReadCount,
    },
    /// Peeks at the next byte and the fill level. The chip empties a full queue in doing so.
    QueueInfo {
        /// The queue's place in the user buffer.
        address: u16,
    },

    /// Reads a byte of RAM or a register, which reading can change.
    ReadRam {
        /// Where, in data memory.
        address: u16,
    },
    /// Reads a 24-bit word of program memory.
    ReadFlash {
        /// Where, in program memory.
        address: FlashAddress,
    },
    /// Writes a byte of RAM or a register.
    WriteRam {
        /// Where, in data memory.
        address: u16,
        /// The byte.
        value: u8,
    },
    /// Lets a chip on I2C take commands on pins 7 and 9 too.
    SecondInterface {
        /// On or off.
        enable: bool,
    },
    /// Sets or clears a pin's options. `None` leaves one as it is.
    SetPinHardware {
        /// The pin.
        pin: Pin,
        /// A weak pull-up.
        pull_up: Option<bool>,
        /// A weak pull-down.
        pull_down: Option<bool>,
        /// Never drive the line high.
        open_drain: Option<bool>,
        /// Drive the pin by DMA.
        force_dma: Option<bool>,
    },

    /// Makes `pin` a digital input or output. `pull_up` beats `pull_down`.
    DigitalConfig {
        /// The pin.
        pin: Pin,
        /// Output level, or input.
        state: PinState,
        /// A weak pull-up.
        pull_up: bool,
        /// A weak pull-down.
        pull_down: bool,
        /// Never drive the line high.
        open_drain: bool,
    },

    /// Makes `pin` an analog input, whose word spans 0 V to the supply.
    AnalogConfig {
        /// The pin.
        pin: Pin,
    },
    /// Sets the block average's length, and the share of its old value, out of 65536, that the
    /// low-pass filter keeps each millisecond.
    AnalogFilter {
        /// The pin.
        pin: Pin,
        /// Samples in a block.
        average_samples: u16,
        /// The share kept, out of 65536.
        filter_constant: u16,
        /// What becomes the pin's word.
        output: AnalogOutput,
    },
    /// Reads the lowest and highest sample, and with `reset` begins anew.
    AnalogReadMinMax {
        /// The pin.
        pin: Pin,
        /// Begin anew after this read.
        reset: bool,
    },
    /// Reads the average and the filtered value.
    AnalogReadFiltered {
        /// The pin.
        pin: Pin,
    },

    /// Makes `pin` a servo output. `position` spans its range, from 0 to 65535.
    ServoConfig {
        /// The pin.
        pin: Pin,
        /// From 0 to 65535.
        position: u16,
        /// Swap the ends of the range.
        reverse: bool,
    },
    /// Sets the shortest pulse, and how much longer the longest is.
    ServoRange {
        /// The pin.
        pin: Pin,
        /// The shortest pulse, in µs.
        min_us: u16,
        /// The longest less the shortest, in µs.
        span_us: u16,
    },

    /// Makes `pin` and `second_pin` a quadrature encoder's inputs, counting from 0.
    EncoderConfig {
        /// The pin.
        pin: Pin,
        /// How long a level must last, in ms.
        debounce_ms: u16,
        /// Another pin.
        second_pin: Pin,
        /// Which edges count.
        mode: EncoderMode,
        /// A weak pull-up.
        pull_up: bool,
    },
    /// Sets how much each edge counts.
    EncoderIncrement {
        /// The pin.
        pin: Pin,
        /// Counts for each edge.
        increment: u16,
    },
    /// Keeps the count within `min..=max`.
    EncoderLimits {
        /// The pin.
        pin: Pin,
        /// The lowest.
        min: u16,
        /// The highest.
        max: u16,
    },

    /// Makes `pin` a watchdog, whose word counts down from `timeout_ms`.
    WatchdogConfig {
        /// The pin.
        pin: Pin,
        /// While it is fed.
        normal_state: PinState,
        /// Once it has timed out.
        timeout_state: PinState,
        /// The time to count down, in ms.
        timeout_ms: u16,
        /// Restart the chip when the hold time is over.
        reset_chip: bool,
    },
    /// Sets how long the timeout state lasts; 65535 is for good.
    WatchdogHold {
        /// The pin.
        pin: Pin,
        /// In ms.
        hold_ms: u16,
    },

    /// Makes `pin` a debounced input. The chip uses only the low byte of `debounce_ms`.
    DebounceConfig {
        /// The pin.
        pin: Pin,
        /// How long a level must last, in ms.
        debounce_ms: u16,
        /// Swap high and low.
        invert: bool,
        /// A weak pull-up.
        pull_up: bool,
    },
    /// Reads the level and the transitions, and with `reset` counts those anew.
    DebounceRead {
        /// The pin.
        pin: Pin,
        /// Begin anew after this read.
        reset: bool,
    },

    /// Makes `pin` a PWM output of 1 kHz. `duty` is out of 65535; the chip ignores `invert`.
    PwmConfig {
        /// The pin.
        pin: Pin,
        /// From 0 to 65535.
        duty: u16,
        /// Swap high and low.
        invert: bool,
    },
    /// Sets the period.
    PwmPeriod {
        /// The pin.
        pin: Pin,
        /// In µs.
        period_us: u32,
    },

    /// Makes `pin` a pulse timer.
    PulseTimerConfig {
        /// The pin.
        pin: Pin,
        /// A weak pull-up.
        pull_up: bool,
        /// What it counts in.
        unit: TimeUnit,
    },
    /// Reads the latest high and low times.
    PulseTimerReadTimes {
        /// The pin.
        pin: Pin,
    },
    /// Reads the number of pulses.
    PulseTimerReadCount {
        /// The pin.
        pin: Pin,
    },
    /// Chooses the pin's word.
    PulseTimerOutput {
        /// The pin.
        pin: Pin,
        /// What becomes the pin's word.
        output: PulseOutput,
    },

    /// Gives `pin` a hardware UART, which may lack either of its lines.
    UartConfig {
        /// The pin.
        pin: Pin,
        /// The UART.
        uart: UartNumber,
        /// The speed.
        baud: Baud,
        /// The pin that receives.
        rx_pin: Option<Pin>,
        /// The pin that transmits.
        tx_pin: Option<Pin>,
    },
    /// Sends up to four bytes.
    UartSend {
        /// The pin.
        pin: Pin,
        /// The UART.
        uart: UartNumber,
        /// The bytes.
        data: List<u8, 4>,
    },
    /// Takes up to `max_count` received bytes.
    UartReceive {
        /// The pin.
        pin: Pin,
        /// The UART.
        uart: UartNumber,
        /// The most bytes to take.
        max_count: UartReadCount,
    },
    /// Asks how full the UART's buffers are.
    UartStatus {
        /// The pin.
        pin: Pin,
        /// The UART.
        uart: UartNumber,
    },
    /// Frees the UART.
    UartClose {
        /// The pin.
        pin: Pin,
        /// The UART.
        uart: UartNumber,
    },
    /// Sends seven bytes. The chip does not check that there is room.
    UartWrite {
        /// The UART.
        uart: UartNumber,
        /// The bytes.
        data: [u8; 7],
    },
    /// Takes seven received bytes. The chip does not check that there are so many.
    UartRead {
        /// The UART.
        uart: UartNumber,
    },

    /// Any other packet. Make it with [`from_bytes`](Self::from_bytes).
    Raw {
        /// The packet.
        bytes: RawCommand,
    },
}
