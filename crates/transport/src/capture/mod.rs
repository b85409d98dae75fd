//! Captures: a link's traffic as other programs print or save it.
//!
//! [`Reader`] recognises the form by itself: hex, lists of numbers, literals, dumps, logs, strace,
//! the exports of tshark and of logic analysers, and pcap or pcapng files of USB traffic. An
//! offset, a time, a length or a text column never passes for data. Where two readings are
//! possible, the [`Error`] names the [`Setting`] that settles it.
//!
//! ```
//! use transport::Direction;
//! use transport::capture::{Options, Reader};
//!
//! let log = "14:02:11.100 TX: 00 81\n14:02:11.350 RX: b'\\x81n'\n";
//! let chunks: Vec<_> = Reader::new(log.as_bytes(), Options::new()).collect::<Result<_, _>>()?;
//! assert_eq!(chunks[1].bytes, [0x81, b'n']);
//! assert_eq!(chunks[1].from, Some(Direction::FromDevice));
//! assert_eq!(chunks[1].at.map(|at| at.as_secs_f64()), Some(0.25));
//! # Ok::<(), transport::capture::Error>(())
//! ```

mod error;
mod options;
mod reader;
mod sink;
mod text;
mod time;
mod usb;

pub use error::{Error, Setting};
pub use options::{Column, Notation, Options};
pub use reader::{Reader, is_pcap};
pub use sink::{Chunk, ReportKind};
