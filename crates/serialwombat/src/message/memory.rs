//! The user buffer, and the queues in it.

use transport::{List, OutOfRange, TooLong, coded, ranged};

use crate::message::command::Command;
use crate::message::field::within;
use crate::message::format::{Plain, byte_format};
use crate::message::layout::{Rules, layouts};
use crate::message::reply::Reply;

/// How many bytes of the user buffer can be read and written: the chip's 8192 less the last, which
/// its commands cannot reach.
pub const USER_BUFFER_LEN: usize = 8191;

/// The bytes that a queue takes besides those that it holds.
pub(crate) const QUEUE_HEADER: u16 = 8;

pub(crate) struct Packets;

layouts! { Command in Packets:
    QueueRead { address, max_count } = [0x93, address, max_count], once;
    QueueInit { address, size, queue_type } = [0x90, address, size, queue_type], once;
    QueueAdd { address, data } = [0x91, address, data], once;
    QueueAdd7 { data } = [0x92, data], once;
    QueueInfo { address } = [0x94, address], once;
    ReadUserBuffer { address } = [0x83, address], repeatable;
    WriteUserBuffer { address, data } = [0x84, address, data], repeatable;
    WriteUserBufferContinue { data } = [0x85, data], once;
}

layouts! { Reply in Packets:
    QueueData { data } = [0x93, [{6}], [data]];
    QueueDataShort { data, result } = [0x93, [data], [result]];
    QueueInit { address, used_size, type_or_result } = [0x90, address, [used_size], [type_or_result]];
    QueueAdded { address, added, result, free } = [0x91, address, [added], [result], [free]];
    QueueAdded7 { added, result, free } = [0x92, _, _, [added], [result], [free]];
    QueueInfo { address, peek, available, free } = [0x94, address, [peek], [available], [free]];
    UserBuffer { data } = [0x83, [data]];
}

impl Rules<Command> for Packets {
    fn validate(command: &Command) -> Result<(), OutOfRange> {
        let Command::QueueInit { size, .. } = *command else { return Ok(()) };
        within("queue size (bytes)", size, 1..=8192 - QUEUE_HEADER)
    }
}

impl Command {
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
}

ranged!(
    /// The most bytes that one packet takes from a queue.
    QueueReadCount(u8): 0..=6, "bytes to read from a queue"
);
coded!(
    /// How a queue stores its bytes.
    #[non_exhaustive]
    QueueType(u8), "queue type" {
        /// First in, first out.
        Bytes = 0,
        /// Each new byte shifts the others along, as for a display. It cannot be read.
        Shifting = 1,
    }
);
coded!(
    /// How a queue command went.
    #[derive(thiserror::Error)]
    #[non_exhaustive]
    QueueResult(u8), "queue result" {
        /// It worked.
        #[error("the queue command worked")]
        Ok = 0,
        /// The queue does not fit into the user buffer.
        #[error("the queue does not fit into the user buffer")]
        NoSpace = 1,
        /// Queues begin at even addresses.
        #[error("the queue's address is odd")]
        OddAddress = 2,
        /// No queue was set up there, or it was overwritten.
        #[error("there is no queue at that address")]
        NotAQueue = 3,
        /// Not all bytes were added.
        #[error("the queue is full")]
        Full = 4,
        /// Fewer bytes were there than were asked for.
        #[error("the queue is empty")]
        Empty = 5,
        /// The address lies outside the user buffer.
        #[error("the queue's address is outside the user buffer")]
        OutsideBuffer = 6,
    }
);

byte_format! {
    Plain: QueueReadCount, QueueReadCount::get, QueueReadCount::new;
    Plain: QueueType, QueueType::code, QueueType::from_code;
    Plain: QueueResult, QueueResult::code, QueueResult::from_code;
}
