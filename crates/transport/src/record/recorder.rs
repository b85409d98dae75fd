use std::fmt;
use std::fs::File;
use std::io::{self, ErrorKind, Write};
use std::path::Path;
use std::sync::{Arc, Weak};
use std::task::Waker;
use std::time::{Duration, SystemTime};

use super::MAX_CHUNK;
use super::writer::{OneLine, Writer, check_protocol, note_line, write_line};
use crate::codec::Hex;
use crate::link::error::LinkError;
use crate::link::{Link, QuickSend, SharedPort};
use crate::system::sync::{Condvar, Mutex, lock, wait_until};
use crate::system::time::Instant;

/// Text waiting for the disk; entries that do not fit become a gap.
const MAX_BACKLOG: usize = 1 << 20;
/// How long finishing waits for the disk.
const LINGER: Duration = Duration::from_secs(2);
/// The pause before trying a full disk again.
const RETRY: Duration = Duration::from_millis(100);

static TAPES: Mutex<Vec<Weak<Tape>>> = Mutex::new(Vec::new());

/// Ends every recording of this process, which is about to exit without running destructors.
#[cfg(feature = "signal")]
pub(crate) fn finish_all() -> io::Result<()> {
    let tapes: Vec<_> = lock(&TAPES).iter().filter_map(Weak::upgrade).collect();
    let outcomes: Vec<_> = tapes.iter().map(|tape| tape.finish()).collect();
    outcomes.into_iter().collect()
}

/// Records a link's traffic.
///
/// A thread of its own does the writing, so a slow or full disk never delays the link. If more than
/// 1 MiB is waiting, entries are dropped, and a `gap` line and [`finish`](Self::finish) say so.
///
/// ```no_run
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// # let link = transport::StreamLink::new(std::io::empty(), std::io::sink())?;
/// let recorder = transport::record::Recorder::create("participant-07.rec", "sciencemode2")?;
/// let link = recorder.tap(link);
/// // Connect a client to `link`, run the experiment, close the client.
/// recorder.finish()?;
/// # Ok(()) }
/// ```
#[derive(Debug)]
pub struct Recorder {
    tape: Arc<Tape>,
}

/// Finishes the recording when the recorder and its links are all gone.
#[derive(Debug)]
struct Tape {
    start: Instant,
    shared: Arc<Shared>,
}

#[derive(Debug, Default)]
struct Shared {
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Debug, Default)]
struct State {
    backlog: Vec<u8>,
    /// When the present gap began, and how many entries it has swallowed.
    gap: Option<(Duration, u64)>,
    missing: u64,
    disk_error: Option<String>,
    /// Set by finishing: when to stop trying.
    give_up_at: Option<Instant>,
    all_written: bool,
    thread_ended: bool,
}

impl State {
    fn line(&mut self, at: Duration, text: fmt::Arguments<'_>) {
        // Writing to a `Vec` cannot fail.
        let _ = write_line(&mut self.backlog, at, text);
    }

    fn close_gap(&mut self) {
        if let Some((at, entries)) = self.gap.take() {
            self.line(at, format_args!("gap {entries}"));
        }
    }
}

impl Recorder {
    /// Starts a recording in a new file. An existing file is never overwritten.
    ///
    /// `protocol` is the protocol crate's `PROTOCOL`.
    pub fn create(path: impl AsRef<Path>, protocol: &str) -> io::Result<Self> {
        let path = path.as_ref();
        check_protocol(protocol)?;
        let file = File::create_new(path).map_err(|error| {
            let advice = "; a recording never overwrites, so choose another name";
            let advice = if error.kind() == ErrorKind::AlreadyExists { advice } else { "" };
            io::Error::new(error.kind(), format!("cannot record to {path:?}: {error}{advice}"))
        })?;
        Self::new(SyncedFile(file), protocol)
    }

    /// Starts a recording into `sink`, which is flushed once, at the end.
    pub fn new(mut sink: impl Write + Send + 'static, protocol: &str) -> io::Result<Self> {
        let start = Instant::now();
        // The header is written here, so that a full disk is known before the experiment begins.
        Writer::new(&mut sink, protocol, SystemTime::now())?;

        let shared = Arc::new(Shared::default());
        let for_thread = Arc::clone(&shared);
        std::thread::Builder::new().name("labwire-record".into()).spawn(move || {
            let all_written = for_thread.write_all_to(&mut sink);
            let mut state = lock(&for_thread.state);
            (state.all_written, state.thread_ended) = (all_written, true);
            for_thread.changed.notify_all();
        })?;
        let tape = Arc::new(Tape { start, shared });
        let mut tapes = lock(&TAPES);
        tapes.retain(|tape| tape.strong_count() > 0);
        tapes.push(Arc::downgrade(&tape));
        Ok(Self { tape })
    }

    /// `link`, with everything that passes through it recorded.
    pub fn tap<L: Link>(&self, link: L) -> Recorded<L> {
        Recorded { link, tape: Arc::clone(&self.tape) }
    }

    /// Adds a remark of up to 1000 characters, such as the name of a trial. It reads back as it was
    /// given, line breaks included.
    pub fn note(&self, text: &str) -> io::Result<()> {
        self.tape.add(format_args!("{}", note_line(text)?));
        Ok(())
    }

    /// The recording's time zero on the clock of events' timestamps.
    pub fn start(&self) -> Instant {
        self.tape.start
    }

    /// How many entries have been dropped so far.
    pub fn missing(&self) -> u64 {
        lock(&self.tape.shared.state).missing
    }

    /// Ends the recording, waits up to two seconds for the disk, and fails if anything is missing.
    ///
    /// Close the client first, or its last stop is not recorded. Without this call, the recording
    /// ends once the recorder and its links have all been dropped.
    pub fn finish(self) -> io::Result<()> {
        self.tape.finish()
    }
}

impl Tape {
    fn add(&self, text: fmt::Arguments<'_>) {
        self.add_to(&mut lock(&self.shared.state), text);
    }

    fn add_bytes_to(&self, state: &mut State, arrow: char, bytes: &[u8]) {
        for chunk in bytes.chunks(MAX_CHUNK) {
            self.add_to(state, format_args!("{arrow} {}", Hex(chunk)));
        }
    }

    fn add_to(&self, state: &mut State, text: fmt::Arguments<'_>) {
        let at = Instant::now() - self.start;
        if state.give_up_at.is_some() {
            return;
        }
        if state.backlog.len() >= MAX_BACKLOG {
            state.gap.get_or_insert((at, 0)).1 += 1;
            state.missing += 1;
            return;
        }
        state.line(at, text);
        self.shared.changed.notify_all();
    }

    fn finish(&self) -> io::Result<()> {
        let mut state = lock(&self.shared.state);
        let now = Instant::now();
        if state.give_up_at.is_none() {
            state.close_gap();
            state.line(now - self.start, format_args!("end"));
            self.shared.changed.notify_all();
        }
        let time_left = *state.give_up_at.get_or_insert(now + LINGER) - now;
        let state = wait_until(&self.shared.changed, state, time_left, |state| state.thread_ended);
        let cause = state.disk_error.as_deref().unwrap_or("the disk was too slow");
        match (state.all_written, state.missing) {
            (true, 0) => Ok(()),
            (true, missing) => {
                Err(io::Error::other(format!("the recording lacks {missing} entries: {cause}")))
            }
            (false, _) => Err(io::Error::other(format!("the recording's end is missing: {cause}"))),
        }
    }
}

impl Drop for Tape {
    fn drop(&mut self) {
        // Whoever wants the outcome calls `Recorder::finish`; the file shows it too.
        let _ = self.finish();
    }
}

impl Shared {
    /// The writing thread. Says whether everything it was given reached `sink`.
    fn write_all_to(&self, sink: &mut impl Write) -> bool {
        let mut batch = Vec::new();
        loop {
            let mut state = wait_until(&self.changed, lock(&self.state), Duration::MAX, |state| {
                !state.backlog.is_empty() || state.give_up_at.is_some()
            });
            state.close_gap();
            batch.clear();
            std::mem::swap(&mut batch, &mut state.backlog);
            drop(state);
            if batch.is_empty() {
                return sink.flush().map_err(|error| self.report(&error)).is_ok();
            }
            // A failed write is resumed where it stopped, so no line is ever torn in the middle.
            let mut rest = &batch[..];
            while !rest.is_empty() {
                match sink.write(rest) {
                    Ok(written @ 1..) => rest = &rest[written..],
                    failed => {
                        self.report(&failed.err().unwrap_or(ErrorKind::WriteZero.into()));
                        if lock(&self.state).give_up_at.is_some_and(|end| Instant::now() >= end) {
                            return false;
                        }
                        std::thread::sleep(RETRY);
                    }
                }
            }
        }
    }

    fn report(&self, error: &io::Error) {
        lock(&self.state).disk_error = Some(error.to_string());
    }
}

/// A file whose `flush` reaches the disk.
struct SyncedFile(File);

impl Write for SyncedFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.sync_data()
    }
}

/// A link whose traffic is being recorded. See [`Recorder::tap`].
#[derive(Debug)]
pub struct Recorded<L> {
    link: L,
    tape: Arc<Tape>,
}

impl<L> Recorded<L> {
    fn record(&self, arrow: char, bytes: &[u8], result: &Result<usize, LinkError>) {
        match result {
            Ok(0) => {}
            Ok(count) => {
                self.tape.add_bytes_to(&mut lock(&self.tape.shared.state), arrow, &bytes[..*count])
            }
            Err(error) => self.tape.add(format_args!("lost {}", OneLine(&error.to_string()))),
        }
    }
}

impl<L: Link> Link for Recorded<L> {
    fn send(&mut self, bytes: &[u8], timeout: Duration) -> Result<usize, LinkError> {
        let result = self.link.send(bytes, timeout);
        self.record('>', bytes, &result);
        result
    }

    fn wait_until_sent(&mut self, timeout: Duration) -> Result<bool, LinkError> {
        let result = self.link.wait_until_sent(timeout);
        self.record('>', &[], &result.clone().map(|_| 0));
        result
    }

    fn receive(&mut self, buffer: &mut [u8], timeout: Duration) -> Result<usize, LinkError> {
        let result = self.link.receive(buffer, timeout);
        self.record('<', buffer, &result);
        result
    }

    fn waker(&self) -> Waker {
        self.link.waker()
    }

    fn quick_send(&self) -> Option<QuickSend> {
        // The reference is weak, so that the recording still ends when the link is dropped.
        let (mut send, tape) = (self.link.quick_send()?, Arc::downgrade(&self.tape));
        Some(Box::new(move |bytes| {
            let Some(tape) = tape.upgrade() else { return 0 };
            // The lock spans the write, so that the reply cannot be recorded before its command.
            let mut state = lock(&tape.shared.state);
            let count = send(bytes);
            tape.add_bytes_to(&mut state, '>', &bytes[..count]);
            count
        }))
    }

    fn share(&self) -> Option<SharedPort> {
        self.link.share()
    }

    fn note(&mut self, text: &str) {
        self.tape.add(format_args!("note {}", OneLine(text)));
        self.link.note(text);
    }
}
