//! The guardian: a second process that stops a stimulator when the program no longer can.
//!
//! Each guarded client starts the program's own executable again, with [`ARGUMENT`] and the stop's
//! frames in hex as its arguments. This file is the program's side, and `child` the guardian's.
//!
//! | The guardian's | Is |
//! | --- | --- |
//! | standard input | the port, open for writing. Nothing that a program prints can end up there. |
//! | standard error | the reading end of a pipe that carries a heartbeat and ends with the program |
//! | standard output | a pipe back to the program, for [`ALIVE`] and [`STOPPED`] |

#[cfg(feature = "signal")]
pub(super) mod child;

use std::io::{self, BufReader, PipeReader, PipeWriter, Read, Write};
use std::process::{Child, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, TryRecvError};
use std::thread;
use std::time::Duration;

use crate::codec::Hex;
use crate::session::interruption::Interruption;
use crate::system::process::{own_executable, spawn_apart};

/// The first argument, which makes the program a guardian.
const ARGUMENT: &str = "--labwire-guardian";
/// The guardian's answer to each heartbeat. It never occurs in text, so stray output is skipped.
const ALIVE: u8 = 0xfd;
/// The guardian says that the heartbeats ceased, and that it sends the stop.
const STOPPED: u8 = 0xfe;

/// How often the program sends a heartbeat.
pub(super) const HEARTBEAT_INTERVAL: Duration = Duration::from_millis(250);
/// A program without a heartbeat for this long counts as suspended.
pub(super) const SILENCE_LIMIT: Duration = Duration::from_secs(1);
/// A guardian that leaves so many heartbeats unanswered hangs.
const MAX_UNANSWERED: u32 = 20;
/// A virus scanner can hold up the start of a process for seconds.
const START_TIMEOUT: Duration = Duration::from_secs(10);

/// Whether the program's `main` has agreed to serve as a guardian.
static IS_ENABLED: AtomicBool = AtomicBool::new(false);

pub(super) fn is_enabled() -> bool {
    IS_ENABLED.load(Ordering::Relaxed)
}

/// The program's hold on a guardian. Dropping it ends the guardian.
pub(super) struct Guardian {
    process: Child,
    /// `None` only while dropping.
    heartbeats: Option<PipeWriter>,
    /// Keeps the pipe whole, so that a heartbeat to a dead guardian raises no SIGPIPE.
    _reading_end: PipeReader,
    answers: Receiver<u8>,
    unanswered: u32,
}

impl Guardian {
    /// Starts a guardian that can write `frames` to `port`, and waits until it is ready.
    pub(super) fn start(port: Stdio, frames: &[Vec<u8>]) -> io::Result<Self> {
        let (reading_end, heartbeats) = io::pipe()?;
        let (answer_reader, answer_writer) = io::pipe()?;
        let (sender, answers) = mpsc::sync_channel(MAX_UNANSWERED as usize);
        thread::Builder::new().name("labwire-guardian".into()).spawn(move || {
            let bytes = BufReader::new(answer_reader).bytes().map_while(Result::ok);
            bytes.filter(|byte| [ALIVE, STOPPED].contains(byte)).try_for_each(|it| sender.send(it))
        })?;

        let mut command = own_executable()?;
        command.arg(ARGUMENT).args(frames.iter().map(|frame| Hex(frame).to_string()));
        command.stdin(port).stdout(answer_writer).stderr(reading_end.try_clone()?);
        let mut guardian = Self {
            process: spawn_apart(command)?,
            heartbeats: Some(heartbeats),
            _reading_end: reading_end,
            answers,
            unanswered: 0,
        };
        guardian.send_heartbeat();
        let why = "it did not answer; `transport::guard()` must be the first line of `main`";
        guardian.answers.recv_timeout(START_TIMEOUT).map_err(|_| io::Error::other(why))?;
        Ok(guardian)
    }

    pub(super) fn send_heartbeat(&mut self) {
        self.unanswered += 1;
        // A failure shows as a missing answer.
        let _ = self.heartbeats.as_mut().map(|pipe| pipe.write_all(&[0]));
    }

    /// What the guardian has done, or what has become of it, since the last call.
    pub(super) fn poll_news(&mut self) -> Option<Interruption> {
        loop {
            match self.answers.try_recv() {
                Ok(ALIVE) => self.unanswered = 0,
                Ok(_) => return Some(Interruption::Suspended),
                Err(TryRecvError::Empty) if self.unanswered < MAX_UNANSWERED => return None,
                Err(_) => return Some(Interruption::GuardianLost),
            }
        }
    }
}

impl Drop for Guardian {
    /// Waits for the process, so that its handle to the port is closed too.
    fn drop(&mut self) {
        if thread::panicking() {
            // The session cannot stop its device any more. To the guardian this is a death.
            self.heartbeats = None;
        } else {
            // It fails only if the guardian has ended already.
            let _ = self.process.kill();
        }
        let _ = self.process.wait();
    }
}
