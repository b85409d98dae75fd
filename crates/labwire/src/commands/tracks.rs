//! Several recordings as rows on one time axis, for `export` and `plot`.

use std::cell::RefCell;
use std::path::PathBuf;
use std::rc::Rc;
use std::time::{Duration, SystemTime};

use transport::Stamped;
use transport::record::table::{Kind, Row, Rows};
use transport::record::{Entry, ReadError, Reader, SIMULATED};

use crate::commands::protocol::{Protocol, Protocols};
use crate::failure::{Failure, Outcome};
use crate::input::{self, Input, recording::Entries};
use crate::output::{self, figure::Illustrator};

/// Recordings that begin further apart than this are hardly of one session.
const FAR_APART: Duration = Duration::from_secs(24 * 3600);

type Lines = Box<dyn Iterator<Item = Result<Stamped<Entry>, ReadError>>>;

/// One of the recordings.
pub(crate) struct Track<'a> {
    pub(crate) name: String,
    pub(crate) protocol: &'a Protocol,
    pub(crate) start: SystemTime,
    /// A note among the rows so far has marked it as a simulator's.
    pub(crate) is_simulated: bool,
    pub(crate) illustrator: Rc<RefCell<Option<Box<dyn Illustrator>>>>,
    rows: Rows<Lines>,
    next: Option<Row>,
}

impl<'a> Track<'a> {
    /// Its times count from `zero`.
    fn new(name: String, reader: Reader<Input>, protocol: &'a Protocol, zero: SystemTime) -> Self {
        let illustrator = Rc::new(RefCell::new(protocol.illustrator.map(|new| new())));
        let (start, watcher) = (reader.start(), Rc::clone(&illustrator));
        let delay = start.duration_since(zero).unwrap_or_default();
        let lines: Lines = Box::new(Entries::new(reader, &name).map(move |line| {
            let mut line = line?;
            line.at += delay;
            if let (Entry::Chunk(from, bytes), Some(watcher)) =
                (&line.value, &mut *watcher.borrow_mut())
            {
                watcher.chunk(line.at, *from, bytes);
            }
            Ok(line)
        }));
        let rows = Rows::new(lines, (protocol.tabulator)());
        Self { name, protocol, start, is_simulated: false, illustrator, rows, next: None }
    }
}

pub(crate) struct Tracks<'a> {
    pub(crate) tracks: Vec<Track<'a>>,
    /// The earliest recording's start, from which all times count.
    pub(crate) start: SystemTime,
    has_bad_lines: bool,
}

impl<'a> Tracks<'a> {
    pub(crate) fn open(protocols: &'a Protocols, paths: &[PathBuf]) -> Outcome<Self> {
        let open = |path: &PathBuf| {
            let (name, input) = (path.display().to_string(), input::open(Some(path))?);
            let opened = protocols.open_recording(input::as_text(input)?);
            let (reader, protocol) = opened.map_err(|failure| failure.within(&name))?;
            Ok((name, reader, protocol))
        };
        let opened = paths.iter().map(open).collect::<Outcome<Vec<_>>>()?;
        let starts = || opened.iter().map(|(_, reader, _)| reader.start());
        let start = starts().min().unwrap_or(SystemTime::UNIX_EPOCH);
        if starts().any(|other| other > start + FAR_APART) {
            output::warning("the recordings begin more than a day apart, and share one time axis");
        }
        let tracks =
            opened.into_iter().map(|(name, reader, it)| Track::new(name, reader, it, start));
        let mut all = Self { tracks: tracks.collect(), start, has_bad_lines: false };
        (0..paths.len()).try_for_each(|index| all.refill(index))?;
        Ok(all)
    }

    /// The earliest row that is left, and the index of its track.
    pub(crate) fn next(&mut self) -> Outcome<Option<(usize, Row)>> {
        let times = self.tracks.iter().map(|track| track.next.as_ref().map(|row| row.at));
        let times = times.zip(0..).filter_map(|(at, index)| Some((at?, index)));
        let Some((_, index)) = times.min() else { return Ok(None) };
        let track = &mut self.tracks[index];
        let row = track.next.take();
        track.is_simulated |=
            row.as_ref().is_some_and(|it| it.kind == Kind::Note && it.text == SIMULATED);
        self.refill(index)?;
        Ok(row.map(|row| (index, row)))
    }

    fn refill(&mut self, index: usize) -> Outcome {
        let track = &mut self.tracks[index];
        for row in track.rows.by_ref() {
            match row {
                Ok(row) => {
                    track.next = Some(row);
                    break;
                }
                Err(error @ ReadError::Format { .. }) => {
                    output::error(format_args!("{}: {error}", track.name));
                    self.has_bad_lines = true;
                }
                Err(error) => return Err(Failure::usage(error).within(&track.name)),
            }
        }
        Ok(())
    }

    /// Fails if a line could not be read. What the others hold has been given by then.
    pub(crate) fn finish(&self) -> Outcome {
        let incomplete = "the result is incomplete, because some lines could not be read";
        if self.has_bad_lines { Err(Failure::usage(incomplete)) } else { Ok(()) }
    }
}
