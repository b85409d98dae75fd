//! Waiting on a Unix descriptor, with a deadline and a way to be woken.

#![cfg_attr(not(any(feature = "serial", feature = "sim")), allow(dead_code))]

use std::io::{self, PipeReader, PipeWriter};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::sync::Arc;
use std::task::{Wake, Waker};
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec};
use rustix::fs::{OFlags, fcntl_getfl, fcntl_setfl};
use rustix::io::Errno;

/// Some systems refuse longer waits; callers loop anyway.
const LONGEST_WAIT: Duration = Duration::from_secs(3600);

/// A second descriptor for `port`.
#[cfg(feature = "serial")]
#[allow(unsafe_code, reason = "serialport offers only a raw descriptor")]
pub(crate) fn duplicate(port: &serialport::TTYPort) -> io::Result<std::os::fd::OwnedFd> {
    // SAFETY: `port` keeps the descriptor open during this call.
    unsafe { BorrowedFd::borrow_raw(port.as_raw_fd()) }.try_clone_to_owned()
}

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

/// Waits until one of `fds` is ready for `wanted`, which is `IN` or `OUT`. Says which ones are.
fn wait<const N: usize>(
    fds: [BorrowedFd<'_>; N],
    wanted: PollFlags,
    timeout: Duration,
) -> io::Result<[bool; N]> {
    let timeout = Timespec::try_from(timeout.min(LONGEST_WAIT)).map_err(io::Error::other)?;
    let mut polled = fds.map(|fd| PollFd::from_borrowed_fd(fd, wanted));
    zero_if_not_ready(rustix::event::poll(&mut polled, Some(&timeout)))?;
    // macOS cannot poll some devices, and says so at once.
    #[cfg(any(target_os = "macos", target_os = "linux"))]
    if polled.iter().any(|fd| fd.revents().contains(PollFlags::NVAL)) {
        return select(fds, wanted, &timeout);
    }
    Ok(polled.map(|fd| !fd.revents().is_empty()))
}

/// As [`wait`], by the older call.
#[cfg(any(target_os = "macos", target_os = "linux"))]
#[allow(unsafe_code, reason = "the safe wrappers refuse descriptors from 1024 on")]
fn select<const N: usize>(
    fds: [BorrowedFd<'_>; N],
    wanted: PollFlags,
    timeout: &Timespec,
) -> io::Result<[bool; N]> {
    use rustix::event::{FdSetElement, FdSetIter, fd_set_insert, fd_set_num_elements};
    let fds = fds.map(|fd| fd.as_raw_fd());
    let bound = fds.into_iter().max().map_or(0, |highest| highest + 1);
    let mut set = vec![FdSetElement::default(); fd_set_num_elements(N, bound)];
    fds.into_iter().for_each(|fd| fd_set_insert(&mut set, fd));
    let (read, write) = match wanted == PollFlags::IN {
        true => (Some(&mut set[..]), None),
        false => (None, Some(&mut set[..])),
    };
    // SAFETY: the set holds only descriptors that are borrowed, and so open, during this call.
    let ready = unsafe { rustix::event::select(bound, read, write, None, Some(timeout)) };
    let count = zero_if_not_ready(ready.map(|count| count as usize))?;
    Ok(fds.map(|fd| count > 0 && FdSetIter::new(&set).any(|ready| ready == fd)))
}

/// Writes what fits into a non-blocking `fd`, waiting up to `timeout` for room.
pub(crate) fn write(fd: BorrowedFd<'_>, bytes: &[u8], timeout: Duration) -> io::Result<usize> {
    let attempt = || zero_if_not_ready(rustix::io::write(fd, bytes));
    match attempt()? {
        0 => wait([fd], PollFlags::OUT, timeout).and_then(|_| attempt()),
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
        let [has_input, has_rung] = wait([fd, self.reader.as_fd()], PollFlags::IN, timeout)?;
        if has_rung {
            zero_if_not_ready(rustix::io::read(&self.reader, &mut [0; 64]))?;
        }
        if !has_input {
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

#[cfg(any(target_os = "macos", target_os = "linux"))]
#[test]
fn select_says_which_descriptors_are_ready() {
    let (quiet, rung) = (Bell::new().unwrap(), Bell::new().unwrap());
    let (readers, at_once) = ([quiet.reader.as_fd(), rung.reader.as_fd()], Timespec::default());
    assert_eq!(select(readers, PollFlags::IN, &at_once).unwrap(), [false, false]);
    rung.waker().wake();
    assert_eq!(select(readers, PollFlags::IN, &at_once).unwrap(), [false, true]);
    assert_eq!(select([quiet.writer.as_fd()], PollFlags::OUT, &at_once).unwrap(), [true]);
}
