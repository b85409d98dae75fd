//! What a chip answers.

use transport::List;

use crate::*;

/// One packet from the chip.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(tag = "type", rename_all = "snake_case"))]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
#[non_exhaustive]
#[expect(missing_docs, reason = "each variant's text explains its fields")]
pub enum Reply {
    /// The chip refused a command. The packet does not say which.
    Error(ErrorCode),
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
            serde(default = "padding", skip_serializing_if = "is_padding")
        )]
        following: [u16; 2],
    },
    /// Two words as they were before a write. Firmware before 2.0.8 gives the new values instead.
    PublicDataWritten { pin: u8, old_value: u16, second_pin: u8, second_old_value: u16 },
    /// Bytes of the user buffer. Those from address 8191 on are the request's own.
    UserBuffer { data: [u8; 7] },

    /// A queue takes `used_size` bytes, and `type_or_result` is its [`QueueType`]. If it could not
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

    /// The lowest and highest sample, in counts.
    AnalogMinMax { pin: Pin, min: u16, max: u16 },
    /// The block average and the low-pass filter's output, in counts.
    AnalogFiltered { pin: Pin, average: u16, filtered: u16 },
    /// A debounced level, how often it has changed, and how long it has lasted.
    Debounce { pin: Pin, level: bool, transitions: u16, stable_ms: u16 },
    /// The latest `high` and `low` times in the pin's [`TimeUnit`].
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

#[cfg(feature = "serde")]
fn padding() -> [u16; 2] {
    [0x5555; 2]
}

#[cfg(feature = "serde")]
fn is_padding(words: &[u16; 2]) -> bool {
    *words == padding()
}
