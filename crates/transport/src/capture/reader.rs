//! The reader, which tells pcap files from text.

use std::fmt;
use std::io::{BufRead, Cursor, Read};
use std::time::SystemTime;

use crate::capture::error::Error;
use crate::capture::options::Options;
use crate::capture::sink::{Chunk, Sink};
use crate::capture::text::Text;
use crate::capture::usb::pcap::{MAGICS, Pcap};

/// After a second device has turned up, so many more lines or packets are searched for others.
const SEARCH_FOR_DEVICES: u32 = 1_000_000;

/// Whether a file that begins with `start` is in the pcap or pcapng format. This is for
/// the tool, and is not a stable interface: [`Reader`] recognises these formats by itself.
#[doc(hidden)]
pub fn is_pcap(start: &[u8]) -> bool {
    MAGICS.iter().any(|magic| start.starts_with(magic))
}

/// The input, with the first bytes put back that were read to tell its format.
type Rewound<R> = std::io::Chain<Cursor<Vec<u8>>, R>;

enum Source<R: BufRead> {
    Unread(R),
    Text(Box<Text<Rewound<R>>>),
    Pcap(Box<Pcap<Rewound<R>>>),
    /// Nothing more is read. The error follows the chunks that are still waiting.
    Ended(Option<Error>),
}

/// Reads a capture chunk by chunk, as a stream and in bounded memory. It ends at the first error.
///
/// ```
/// use transport::capture::{Options, Reader};
///
/// let mut bytes = Vec::new();
/// for chunk in Reader::new("{0xF0, 0x81} // pasted from C\n".as_bytes(), Options::new()) {
///     bytes.extend(chunk?.bytes);
/// }
/// assert_eq!(bytes, [0xf0, 0x81]);
/// # Ok::<(), transport::capture::Error>(())
/// ```
pub struct Reader<R: BufRead> {
    source: Source<R>,
    sink: Sink,
    search_left: u32,
}

impl<R: BufRead> Reader<R> {
    /// Reads `input`, which is a pcap or pcapng file, or UTF-8 outside its comments.
    pub fn new(input: R, options: Options) -> Self {
        let (source, sink) = (Source::Unread(input), Sink::new(options));
        Self { source, sink, search_left: SEARCH_FOR_DEVICES }
    }

    /// The wall-clock time from which chunks' times count, if the capture tells it. It is known
    /// from the first chunk on.
    pub fn start(&self) -> Option<SystemTime> {
        self.sink.clock.start()
    }

    /// The device whose traffic is being read, in a form of capture that can hold several.
    pub fn device(&self) -> Option<&str> {
        self.sink.chosen.as_deref()
    }

    /// Reads a line or a packet, and says whether there was one.
    fn advance(&mut self) -> Result<bool, Error> {
        match std::mem::replace(&mut self.source, Source::Ended(None)) {
            Source::Unread(input) => self.source = open(input)?,
            source => self.source = source,
        }
        match &mut self.source {
            Source::Text(text) => text.advance(&mut self.sink),
            Source::Pcap(pcap) => pcap.advance(&mut self.sink),
            Source::Unread(_) | Source::Ended(_) => Ok(false),
        }
    }
}

fn open<R: BufRead>(mut input: R) -> Result<Source<R>, Error> {
    let mut start = Vec::new();
    while !is_pcap(&start)
        && MAGICS.iter().any(|magic| magic.starts_with(&start))
        && input.by_ref().take(1).read_to_end(&mut start)? > 0
    {}
    let magic = <[u8; 4]>::try_from(&start[..]).ok().filter(|magic| is_pcap(magic));
    let input = Cursor::new(start).chain(input);
    Ok(match magic {
        Some(magic) => Source::Pcap(Box::new(Pcap::new(magic, input)?)),
        None => Source::Text(Box::new(Text::new(input))),
    })
}

impl<R: BufRead> Iterator for Reader<R> {
    type Item = Result<Chunk, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            if let Some(chunk) = self.sink.pop() {
                return Some(Ok(chunk));
            }
            if let Source::Ended(error) = &mut self.source {
                return error.take().map(Err);
            }
            let advanced = self.advance();
            self.search_left -= u32::from(self.sink.has_several_devices);
            if matches!(advanced, Ok(true)) && self.search_left > 0 {
                continue;
            }
            let overall = self.sink.finish().err().map(|it| it.in_place("the capture".into()));
            self.source = Source::Ended(match self.sink.has_several_devices {
                true => overall,
                false => advanced.err().or(overall),
            });
        }
    }
}

impl<R: BufRead> fmt::Debug for Reader<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reader").field("options", &self.sink.options).finish_non_exhaustive()
    }
}
