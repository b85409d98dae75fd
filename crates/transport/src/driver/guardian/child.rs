//! The guardian's own process. It writes the frames that it was started with, and nothing else.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, ErrorKind, Read, Write};
use std::sync::atomic::Ordering;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;
use std::{env, process, thread};

use super::{ALIVE, ARGUMENT, IS_ENABLED, SILENCE_LIMIT, STOPPED};
use crate::system::process::{on_signal, take_guardian_name};

/// The pause after each frame, in which a device can carry it out.
const FRAME_PAUSE: Duration = Duration::from_millis(20);
/// No reply is read, so the stop is repeated for a second in case a frame is lost.
const FRAMES_PER_STOP: usize = 50;
/// How long a guardian outlives its program at most, if the port takes no bytes.
const LONGEST_STOP: Duration = Duration::from_secs(10);

/// Turns on the guardian as [`guard`](crate::guard) does, but leaves Ctrl-C and other signals to
/// your program.
///
/// It must be the first line of `main`: in the guardian's process, this call never returns.
pub fn enable_guardian() {
    let mut arguments = env::args_os().skip(1);
    if arguments.next().is_some_and(|first| first == ARGUMENT) {
        let frames: Option<Vec<_>> = arguments.map(parse_frame).collect();
        let is_done = frames.is_some_and(|frames| serve(&frames).is_ok());
        process::exit(if is_done { 0 } else { 1 });
    }
    IS_ENABLED.store(true, Ordering::Relaxed);
}

fn parse_frame(hex: OsString) -> Option<Vec<u8>> {
    hex.to_str()?.split_whitespace().map(|byte| u8::from_str_radix(byte, 16).ok()).collect()
}

fn serve(frames: &[Vec<u8>]) -> io::Result<()> {
    take_guardian_name();
    // A shutdown asks every process to end, and the guardian must outlast its program.
    on_signal(|| {})?;
    let (mut port, pipe) = inherited()?;
    let heartbeats = listen(pipe)?;
    let mut is_stopped = false;
    loop {
        match heartbeats.recv_timeout(SILENCE_LIMIT) {
            Ok(()) => is_stopped = false,
            Err(RecvTimeoutError::Timeout) if is_stopped => {}
            Err(RecvTimeoutError::Timeout) => {
                answer(STOPPED);
                is_stopped = repeat_stop(&mut port, frames, &heartbeats)?;
            }
            Err(RecvTimeoutError::Disconnected) => {
                return repeat_stop(&mut port, frames, &heartbeats).map(drop);
            }
        }
    }
}

/// Answers and passes on each heartbeat. The channel ends when the program does.
fn listen(mut pipe: File) -> io::Result<Receiver<()>> {
    let (sender, heartbeats) = mpsc::sync_channel(1);
    thread::Builder::new().spawn(move || {
        while pipe.read_exact(&mut [0]).is_ok() {
            answer(ALIVE);
            // One heartbeat that waits is as good as many.
            let _ = sender.try_send(());
        }
        drop(sender);
        thread::sleep(LONGEST_STOP);
        process::exit(1)
    })?;
    Ok(heartbeats)
}

fn answer(byte: u8) {
    let mut output = io::stdout().lock();
    // It fails only if the program has ended.
    let _ = output.write_all(&[byte]).and_then(|()| output.flush());
}

/// Gives false if the program woke meanwhile. Its session then takes the stop over.
fn repeat_stop(port: &mut Port, frames: &[Vec<u8>], heartbeats: &Receiver<()>) -> io::Result<bool> {
    for frame in frames.iter().cycle().take(FRAMES_PER_STOP.max(frames.len())) {
        let mut rest = &frame[..];
        while !rest.is_empty() {
            match write(port, rest) {
                Ok(written) => rest = &rest[written..],
                Err(error) if error.kind() == ErrorKind::TimedOut => {}
                Err(error) => return Err(error),
            }
        }
        thread::sleep(FRAME_PAUSE);
        if heartbeats.try_recv().is_ok() {
            return Ok(false);
        }
    }
    Ok(true)
}

#[cfg(unix)]
use unix::{Port, inherited, write};
#[cfg(windows)]
use windows::{Port, inherited, write};

#[cfg(unix)]
mod unix {
    use std::fs::File;
    use std::io;
    use std::os::fd::AsFd;

    pub(super) type Port = io::Stdin;

    /// The port, and the pipe with the heartbeats.
    pub(super) fn inherited() -> io::Result<(Port, File)> {
        Ok((io::stdin(), io::stderr().as_fd().try_clone_to_owned()?.into()))
    }

    pub(super) fn write(port: &mut Port, bytes: &[u8]) -> io::Result<usize> {
        crate::system::poll::write(port.as_fd(), bytes, super::FRAME_PAUSE)
    }
}

#[cfg(windows)]
mod windows {
    use std::fs::File;
    use std::io;
    use std::os::windows::io::AsHandle;

    /// It writes to any overlapped handle, a socket's too, which `File` cannot.
    pub(super) type Port = serial2::SerialPort;

    /// The port, and the pipe with the heartbeats.
    pub(super) fn inherited() -> io::Result<(Port, File)> {
        let port = io::stdin().as_handle().try_clone_to_owned()?;
        Ok((port.into(), io::stderr().as_handle().try_clone_to_owned()?.into()))
    }

    pub(super) fn write(port: &mut Port, bytes: &[u8]) -> io::Result<usize> {
        port.write(bytes)
    }
}
