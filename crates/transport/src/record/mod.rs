//! Recordings: a link's traffic with timestamps, as plain text.
//!
//! ```text
//! labwire-recording 1
//! protocol sciencemode2
//! start 2026-12-21T09:30:00.000000Z
//! 0.000210 > f0 81 7c 81 57 c2 22 0f
//! 0.001482 < f0 81 9f 81 56 c2 23 00 0f
//! 0.001530 end
//! ```
//!
//! [`Recorder`] writes them, [`Reader`] reads them, and with the feature `sim`, `Replay` plays the
//! device's part again. [`table`] turns one into rows for analysis.

mod escape;
mod reader;
mod recorder;
#[cfg(feature = "sim")]
mod replay;
pub mod table;
mod writer;

pub use reader::{ReadError, Reader};
#[cfg(feature = "signal")]
pub(crate) use recorder::finish_all;
pub use recorder::{Recorded, Recorder};
#[cfg(feature = "sim")]
pub use replay::Replay;
pub use writer::Writer;

use crate::codec::Direction;

/// The first word of every recording.
pub const MAGIC: &str = "labwire-recording";
/// The note by which the `labwire` tool knows a recording of a simulator.
pub const SIMULATED: &str = "simulated device";
const VERSION: u32 = 1;
/// Longer chunks are written as several lines.
const MAX_CHUNK: usize = 4096;
const MAX_NOTE_CHARS: usize = 1000;
/// Holds a chunk's hex, with room for blanks that an editor added.
const MAX_LINE: usize = 4 * MAX_CHUNK;

/// One line of a recording. Its time counts from the recording's start.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Entry {
    /// Bytes that the link took from the host, or gave to it.
    Chunk(Direction, Vec<u8>),
    /// So many entries are missing here, because the disk could not keep up.
    Gap(u64),
    /// A remark from the program.
    Note(String),
    /// The link failed, with this error.
    Lost(String),
    /// The recording was finished in good order. Without this, it was cut off.
    End,
}
