use std::collections::VecDeque;
use std::io::{self, ErrorKind, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::sync::Arc;
use std::task::{Wake, Waker};
use std::thread;
use std::time::Duration;

use crate::link::error::LinkError;
use crate::link::{Link, SharedPort};
use crate::system::sync::{Condvar, Mutex, MutexGuard, lock, wait_until};

/// Reading pauses when this many bytes are unclaimed.
const MAX_INCOMING: usize = 16 * 1024;
/// How long dropping the link waits for the last bytes to be written.
const LINGER: Duration = Duration::from_millis(250);
/// The pause before trying again on a stream that would block.
const RETRY: Duration = Duration::from_millis(1);

/// Any byte stream as a [`Link`]: a TCP serial bridge, a pipe, a Bluetooth socket.
///
/// Helper threads do the blocking reads and writes, so every deadline holds whatever the stream
/// does. Only a link made by [`tcp`](Self::tcp) has a handle to share with the guardian.
///
/// ```
/// use std::time::Duration;
/// use transport::{Link, StreamLink};
///
/// // A pipe gives back what is written to it. Give such a link to a client's `connect`.
/// let (reader, writer) = std::io::pipe()?;
/// let (mut link, mut echo) = (StreamLink::new(reader, writer)?, [0]);
/// link.send(b"x", Duration::from_secs(10))?;
/// while link.receive(&mut echo, Duration::from_secs(10))? == 0 {}
/// assert_eq!(&echo, b"x");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct StreamLink {
    shared: Arc<Shared>,
    /// Shut down on drop, which ends a blocked read.
    socket: Option<TcpStream>,
}

#[derive(Debug, Default)]
struct Shared {
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Debug, Default)]
struct State {
    incoming: VecDeque<u8>,
    /// Stays until it is written, so that no backlog builds up ahead of a stop.
    outgoing: Vec<u8>,
    lost: Option<LinkError>,
    woken: bool,
    dropped: bool,
}

impl StreamLink {
    /// A link over a connected socket, with Nagle's delay turned off.
    pub fn tcp(socket: TcpStream) -> Result<Self, LinkError> {
        let failed = |error| LinkError::other("set up the socket", error);
        socket.set_nodelay(true).map_err(failed)?;
        let reader = socket.try_clone().map_err(failed)?;
        let mut link = Self::new(reader, socket.try_clone().map_err(failed)?)?;
        link.socket = Some(socket);
        Ok(link)
    }

    /// A link over the two halves of a stream. Both may block.
    ///
    /// When the link is dropped, `reader` is released as soon as its current read returns.
    pub fn new(
        mut reader: impl Read + Send + 'static,
        mut writer: impl Write + Send + 'static,
    ) -> Result<Self, LinkError> {
        let link = Self { shared: Arc::default(), socket: None };
        link.spawn(move |shared| shared.read_from(&mut reader))?;
        link.spawn(move |shared| shared.write_to(&mut writer, Duration::MAX))?;
        Ok(link)
    }

    /// A link over a stream that cannot be split.
    ///
    /// Reads and writes take turns, so give the stream a read timeout of a few milliseconds or make
    /// it non-blocking: a command, even a stop, waits for the read under way.
    pub fn polled(mut stream: impl Read + Write + Send + 'static) -> Result<Self, LinkError> {
        let link = Self { shared: Arc::default(), socket: None };
        link.spawn(move |shared| {
            shared.write_to(&mut stream, Duration::ZERO)?;
            shared.read_from(&mut stream)
        })?;
        Ok(link)
    }

    fn spawn(
        &self,
        mut step: impl FnMut(&Shared) -> io::Result<()> + Send + 'static,
    ) -> Result<(), LinkError> {
        let shared = Arc::clone(&self.shared);
        let run = move || {
            while shared.is_live() {
                if let Err(error) = step(&shared) {
                    shared.update(|state| state.lost = Some(LinkError::disconnected(error)));
                }
            }
        };
        let spawned = thread::Builder::new().name("labwire-stream".into()).spawn(run);
        spawned.map(drop).map_err(|error| LinkError::other("start a thread", error))
    }
}

fn is_transient(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut | ErrorKind::Interrupted)
}

impl Shared {
    fn is_live(&self) -> bool {
        let state = lock(&self.state);
        !state.dropped && state.lost.is_none()
    }

    fn update(&self, change: impl FnOnce(&mut State)) {
        change(&mut lock(&self.state));
        self.changed.notify_all();
    }

    fn wait(&self, timeout: Duration, done: impl Fn(&State) -> bool) -> MutexGuard<'_, State> {
        wait_until(&self.changed, lock(&self.state), timeout, |state| {
            done(state) || state.dropped || state.lost.is_some()
        })
    }

    fn read_from(&self, reader: &mut impl Read) -> io::Result<()> {
        let has_room = |state: &State| state.incoming.len() < MAX_INCOMING;
        if !has_room(&self.wait(RETRY, has_room)) {
            return Ok(());
        }
        let mut buffer = [0; 1024];
        match reader.read(&mut buffer) {
            Ok(0) => return Err(io::Error::other("the far end closed the stream")),
            Ok(count) => self.update(|state| state.incoming.extend(&buffer[..count])),
            Err(error) if is_transient(&error) => thread::sleep(RETRY),
            Err(error) => return Err(error),
        }
        Ok(())
    }

    fn write_to(&self, writer: &mut impl Write, timeout: Duration) -> io::Result<()> {
        let mut buffer = [0; 1024];
        let count = (&self.wait(timeout, |state| !state.outgoing.is_empty()).outgoing[..])
            .read(&mut buffer)?;
        if count == 0 {
            return Ok(());
        }
        let written = match writer.write(&buffer[..count]) {
            Ok(0) => return Err(ErrorKind::WriteZero.into()),
            Ok(written) => written,
            Err(error) if is_transient(&error) => {
                thread::sleep(RETRY);
                return Ok(());
            }
            Err(error) => return Err(error),
        };
        while let Err(error) = writer.flush() {
            if !is_transient(&error) || !self.is_live() {
                return Err(error);
            }
            thread::sleep(RETRY);
        }
        self.update(|state| drop(state.outgoing.drain(..written)));
        Ok(())
    }
}

impl Wake for Shared {
    fn wake(self: Arc<Self>) {
        self.update(|state| state.woken = true);
    }
}

impl Link for StreamLink {
    fn send(&mut self, bytes: &[u8], timeout: Duration) -> Result<usize, LinkError> {
        let mut state = self.shared.wait(timeout, |state| state.outgoing.is_empty());
        if let Some(error) = &state.lost {
            return Err(error.clone());
        }
        if !state.outgoing.is_empty() {
            return Ok(0);
        }
        state.outgoing.extend_from_slice(bytes);
        drop(state);
        self.shared.changed.notify_all();
        Ok(bytes.len())
    }

    fn receive(&mut self, buffer: &mut [u8], timeout: Duration) -> Result<usize, LinkError> {
        let mut state =
            self.shared.wait(timeout, |state| state.woken || !state.incoming.is_empty());
        state.woken = false;
        match &state.lost {
            Some(error) if state.incoming.is_empty() => Err(error.clone()),
            _ => state.incoming.read(buffer).map_err(LinkError::disconnected),
        }
    }

    fn waker(&self) -> Waker {
        Arc::clone(&self.shared).into()
    }

    #[cfg(any(unix, windows))]
    fn share(&self) -> Option<SharedPort> {
        let socket = self.socket.as_ref()?;
        #[cfg(unix)]
        let handle = socket.try_clone().map(std::os::fd::OwnedFd::from);
        #[cfg(windows)]
        let handle = crate::system::os::socket_handle(socket);
        handle.ok().map(SharedPort::new)
    }
}

impl Drop for StreamLink {
    fn drop(&mut self) {
        drop(self.shared.wait(LINGER, |state| state.outgoing.is_empty()));
        self.shared.update(|state| state.dropped = true);
        if let Some(socket) = &self.socket {
            // Fails only if the far end has closed already.
            let _ = socket.shutdown(Shutdown::Both);
        }
    }
}
