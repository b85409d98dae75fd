//! The ways to reach a device.

pub(crate) mod error;
#[cfg(feature = "hid")]
pub mod hid;
pub mod report;
#[cfg(feature = "serial")]
pub mod serial;
pub(crate) mod stream;

#[cfg(unix)]
use std::os::fd::OwnedFd as OwnedHandle;
#[cfg(windows)]
use std::os::windows::io::OwnedHandle;
use std::process::Stdio;
use std::task::Waker;
use std::time::Duration;

use crate::link::error::LinkError;

/// What carries bytes to and from a device.
///
/// An error means that the link is gone for good; silence and a full buffer are not errors. For
/// anything that is `Read` and `Write`, use [`StreamLink`](crate::StreamLink). For HID, see
/// [`report`].
pub trait Link: Send + 'static {
    /// Writes some of `bytes` and says how many: 0 if there was no room within `timeout`.
    fn send(&mut self, bytes: &[u8], timeout: Duration) -> Result<usize, LinkError>;

    /// Waits up to `timeout` for the bytes that [`send`](Self::send) took to leave the computer. It
    /// gives true once they have left. It gives false if they have not, and may do so early.
    ///
    /// Only a link whose writes are slow, such as a radio's, needs this. The session is not asked for
    /// its next frame meanwhile, so no stale frame stands before a stop. Such a link must report its
    /// own loss, as a wait here is never taken for one.
    fn wait_until_sent(&mut self, _timeout: Duration) -> Result<bool, LinkError> {
        Ok(true)
    }

    /// Reads what has arrived into `buffer`, which is never empty, and says how many bytes.
    ///
    /// Waits for the first byte, and gives 0 after `timeout` or once the [`waker`](Self::waker) is
    /// woken. It may also give 0 early.
    fn receive(&mut self, buffer: &mut [u8], timeout: Duration) -> Result<usize, LinkError>;

    /// Cuts short the current [`receive`](Self::receive), or else the next one, from any thread.
    ///
    /// A link that cannot be woken returns [`Waker::noop`] and keeps each wait short instead.
    fn waker(&self) -> Waker;

    /// A way for other threads to write while [`receive`](Self::receive) waits, if there is one.
    ///
    /// A call then leaves from the caller's own thread, which saves waking the I/O thread.
    fn quick_send(&self) -> Option<QuickSend> {
        None
    }

    /// A second handle to the port, through which the guardian can write a stop.
    ///
    /// Without one the link is not guarded. A link that wraps another passes this call on, provided
    /// that it leaves the bytes as they are.
    fn share(&self) -> Option<SharedPort> {
        None
    }

    /// Takes a remark on what happened at this point of the traffic. A recording keeps it.
    fn note(&mut self, _text: &str) {}
}

/// Writes what fits without ever waiting, and says how many bytes. On any failure it gives 0, and
/// [`Link::send`] is tried next. It is dropped no later than just after its link.
pub type QuickSend = Box<dyn FnMut(&[u8]) -> usize + Send>;

/// A handle to a link's port that another process can inherit. See [`Link::share`].
#[derive(Debug)]
pub struct SharedPort(Option<Stdio>);

impl SharedPort {
    /// Stands for a simulator in this process, which ends with it and so needs no guardian.
    #[cfg(feature = "sim")]
    pub(crate) const SIMULATED: Self = Self(None);

    /// Wraps an `OwnedFd` on Unix, or an `OwnedHandle` on Windows, that is open for writing.
    #[cfg(any(unix, windows))]
    pub fn new(handle: impl Into<OwnedHandle>) -> Self {
        Self(Some(handle.into().into()))
    }

    /// `None` for a simulator in this process.
    pub(crate) fn into_handle(self) -> Option<Stdio> {
        self.0
    }
}

impl<L: Link + ?Sized> Link for Box<L> {
    fn send(&mut self, bytes: &[u8], timeout: Duration) -> Result<usize, LinkError> {
        (**self).send(bytes, timeout)
    }

    fn wait_until_sent(&mut self, timeout: Duration) -> Result<bool, LinkError> {
        (**self).wait_until_sent(timeout)
    }

    fn receive(&mut self, buffer: &mut [u8], timeout: Duration) -> Result<usize, LinkError> {
        (**self).receive(buffer, timeout)
    }

    fn waker(&self) -> Waker {
        (**self).waker()
    }

    fn quick_send(&self) -> Option<QuickSend> {
        (**self).quick_send()
    }

    fn share(&self) -> Option<SharedPort> {
        (**self).share()
    }

    fn note(&mut self, text: &str) {
        (**self).note(text);
    }
}
