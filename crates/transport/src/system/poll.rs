//! Waiting on a Unix descriptor, with a deadline and a way to be woken.

use std::io::{self, PipeReader, PipeWriter};
use std::os::fd::{AsFd, BorrowedFd};
use std::sync::Arc;
use std::task::{Wake, Waker};
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fs::{OFlags, fcntl_getfl, fcntl_setfl};
use rustix::io::Errno;

/// Some systems refuse longer waits; callers loop anyway.
const LONGEST_WAIT: Duration = Duration::from_secs(3600);

pub(crate) fn set_nonblocking(fd: impl AsFd) -> io::Result<()> {
    Ok(fcntl_setfl(&fd, fcntl_getfl(&fd)? | OFlags::NONBLOCK)?)
}

/// Makes "nothing to do yet" and "a signal came" a count of zero.
pub(crate) fn zero_if_not_ready(result: Result<usize, Errno>) -> io::Result<usize> {
    match result {
        Err(Errno::AGAIN | Errno::INTR) => Ok(0),
        other => Ok(other?),
    }
}

fn wait(fds: &mut [PollFd<'_>], timeout: Duration) -> io::Result<()> {
    let timeout = Timespec::try_from(timeout.min(LONGEST_WAIT)).map_err(io::Error::other)?;
    zero_if_not_ready(poll(fds, Some(&timeout))).map(drop)
}

/// Writes what fits into a non-blocking `fd`, waiting up to `timeout` for room.
pub(crate) fn write(fd: BorrowedFd<'_>, bytes: &[u8], timeout: Duration) -> io::Result<usize> {
    let attempt = || zero_if_not_ready(rustix::io::write(fd, bytes));
    match attempt()? {
        0 => wait(&mut [PollFd::new(&fd, PollFlags::OUT)], timeout).and_then(|()| attempt()),
        written => Ok(written),
    }
}

/// A pipe that interrupts a wait. Its wakers keep both ends open, so waking never raises SIGPIPE.
#[derive(Debug)]
pub(crate) struct Bell {
    reader: PipeReader,
    writer: PipeWriter,
}

impl Bell {
    pub(crate) fn new() -> io::Result<Arc<Self>> {
        let (reader, writer) = io::pipe()?;
        set_nonblocking(&reader)?;
        set_nonblocking(&writer)?;
        Ok(Arc::new(Self { reader, writer }))
    }

    pub(crate) fn waker(self: &Arc<Self>) -> Waker {
        Arc::clone(self).into()
    }

    /// Reads from a non-blocking `fd`; gives 0 after `timeout`, a ring or a signal.
    pub(crate) fn read(
        &self,
        fd: BorrowedFd<'_>,
        buffer: &mut [u8],
        timeout: Duration,
    ) -> io::Result<usize> {
        let mut fds = [PollFd::new(&fd, PollFlags::IN), PollFd::new(&self.reader, PollFlags::IN)];
        wait(&mut fds, timeout)?;
        if !fds[1].revents().is_empty() {
            zero_if_not_ready(rustix::io::read(&self.reader, &mut [0; 64]))?;
        }
        if fds[0].revents().is_empty() {
            return Ok(0);
        }
        match rustix::io::read(fd, buffer) {
            Ok(0) => Err(io::Error::other("the far end hung up")),
            result => zero_if_not_ready(result),
        }
    }
}

impl Wake for Bell {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        // A full pipe is ringing already.
        let _ = rustix::io::write(&self.writer, &[1]);
    }
}
