//! What a chip answers.

use transport::List;

use crate::*;

/// One packet from the chip.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(tag = "type", rename_all = "snake_case"))]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
#[non_exhaustive]
pub enum Reply {
    /// The chip refused a command. The packet does not say which.
    Error(ErrorCode),
    /// The answer to every command that has nothing to report: the command itself.
    Echoed {
        /// What was sent.
        command: Echoed,
    },
    /// Model and firmware.
    Version {
        /// As in `S18A223`.
        text: Version,
    },

    /// The word with this `id`. `following` holds the next two words on firmware 2.0.3, and on any
    /// other the request's padding.
    PublicData {
        /// Whose word.
        id: u8,
        /// The word.
        value: u16,
        /// Bytes 4 to 7.
        #[cfg_attr(
            feature = "serde",
            serde(default = "padding", skip_serializing_if = "is_padding")
        )]
        following: [u16; 2],
    },
    /// Two words as they were before a write. Firmware before 2.0.8 gives the new values instead.
    PublicDataWritten {
        /// The pin.
        pin: u8,
        /// Its word before.
        old_value: u16,
        /// Another pin.
        second_pin: u8,
        /// Its word before.
        second_old_value: u16,
    },
    /// Bytes of the user buffer. Those from address 8191 on are the request's own.
    UserBuffer {
        /// The bytes.
        data: [u8; 7],
    },

    /// A queue takes `used_size` bytes, and `type_or_result` is its [`QueueType`]. If it could not
    /// be made, they are 0 and a [`QueueResult`].
    QueueInit {
        /// The queue's place in the user buffer.
        address: u16,
        /// In bytes, with the header.
        used_size: u16,
        /// A code.
        type_or_result: u8,
    },
    /// So many bytes were `added`, and so many more are `free`.
    QueueAdded {
        /// The queue's place in the user buffer.
        address: u16,
        /// How many bytes it took.
        added: u8,
        /// How it went.
        result: QueueResult,
        /// How many more bytes fit.
        free: u16,
    },
    /// The same, for [`Command::QueueAdd7`].
    QueueAdded7 {
        /// How many bytes it took.
        added: u8,
        /// How it went.
        result: QueueResult,
        /// How many more bytes fit.
        free: u16,
    },
    /// Six bytes from a queue.
    QueueData {
        /// The bytes.
        data: [u8; 6],
    },
    /// Fewer than six. With five, `result` is always [`QueueResult::Ok`].
    QueueDataShort {
        /// The bytes.
        data: List<u8, 5>,
        /// How it went.
        result: QueueResult,
    },
    /// A queue's fill level in bytes, and its next byte if any is `available`.
    QueueInfo {
        /// The queue's place in the user buffer.
        address: u16,
        /// The next byte.
        peek: u8,
        /// How many bytes it holds.
        available: u16,
        /// How many more bytes fit.
        free: u16,
    },

    /// A byte of RAM.
    Ram {
        /// Where, in data memory.
        address: u16,
        /// The byte.
        value: u8,
    },
    /// A word of program memory, of which 24 bits are used.
    Flash {
        /// Where, in program memory.
        address: FlashAddress,
        /// The word.
        value: u32,
    },

    /// The lowest and highest sample, in counts.
    AnalogMinMax {
        /// The pin.
        pin: Pin,
        /// The lowest.
        min: u16,
        /// The highest.
        max: u16,
    },
    /// The block average and the low-pass filter's output, in counts.
    AnalogFiltered {
        /// The pin.
        pin: Pin,
        /// In counts.
        average: u16,
        /// In counts.
        filtered: u16,
    },
    /// A debounced level, how often it has changed, and how long it has lasted.
    Debounce {
        /// The pin.
        pin: Pin,
        /// Whether it is high.
        level: bool,
        /// Changes since the last reset.
        transitions: u16,
        /// In ms, up to 65535.
        stable_ms: u16,
    },
    /// The latest `high` and `low` times in the pin's [`TimeUnit`].
    PulseTimes {
        /// The pin.
        pin: Pin,
        /// The high time.
        high: u16,
        /// The low time.
        low: u16,
        /// The number of pulses, modulo 256.
        pulses_low_byte: u8,
    },
    /// The number of `pulses`. `value` is the pin's word, wrongly scaled if its unit is µs.
    PulseCount {
        /// The pin.
        pin: Pin,
        /// The word.
        value: u16,
        /// It wraps around.
        pulses: u16,
    },

    /// Bytes were sent. There is room for `tx_free` more, and `rx_available` wait to be read.
    UartSent {
        /// The pin.
        pin: Pin,
        /// The UART.
        uart: UartNumber,
        /// Room to send, in bytes.
        tx_free: u8,
        /// Bytes waiting to be read.
        rx_available: u8,
    },
    /// Up to four received bytes.
    UartReceived {
        /// The pin.
        pin: Pin,
        /// The UART.
        uart: UartNumber,
        /// The bytes.
        data: List<u8, 4>,
    },
    /// The room to send, the bytes waiting, and the next of those.
    UartStatus {
        /// The pin.
        pin: Pin,
        /// The UART.
        uart: UartNumber,
        /// Room to send, in bytes.
        tx_free: u8,
        /// Bytes waiting to be read.
        rx_available: u8,
        /// The next byte.
        peek: u8,
    },
    /// Seven received bytes.
    UartData {
        /// The UART.
        uart: UartNumber,
        /// The bytes.
        data: [u8; 7],
    },

    /// The answer to a [`Command::Raw`].
    Raw {
        /// The packet.
        bytes: RawReply,
    },
}

#[cfg(feature = "serde")]
fn padding() -> [u16; 2] {
    [codec::NO_VALUE; 2]
}

#[cfg(feature = "serde")]
fn is_padding(words: &[u16; 2]) -> bool {
    *words == padding()
}
