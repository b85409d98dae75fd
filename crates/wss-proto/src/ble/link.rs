//! The blocking [`Link`] in front of the Bluetooth thread.

use std::collections::VecDeque;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::task::{Wake, Waker};
use std::time::Duration;

use btleplug::api::Peripheral as _;
use tokio::sync::Notify;
use transport::{Link, LinkError};

use super::connection::{Reader, Writer, connect, lost};
use super::discovery::{adapter, find};
use super::runtime::{self, Answer, CALL_TIMEOUT, call};

/// Unread bytes that are kept. As on a serial port, more are lost.
const MAX_UNREAD: usize = 64 * 1024;
/// How long dropping a link waits for its last write.
const LINGER: Duration = Duration::from_secs(1);

/// A connection to one unit, from [`open`]. Dropping it disconnects.
///
/// It has one write under way at most, and takes no other until the unit's radio has answered that.
#[derive(Debug)]
pub struct BleLink {
    shared: Arc<Shared>,
    longest_write: usize,
}

#[derive(Debug, Default)]
struct Shared {
    state: Mutex<State>,
    /// Tells the link's user that `state` has changed.
    changed: Condvar,
    /// These tell the Bluetooth thread of a write, and that the link was dropped.
    write_came: Notify,
    dropped: Notify,
}

#[derive(Debug, Default)]
struct State {
    /// The write that is under way.
    write: Option<Vec<u8>>,
    unread: VecDeque<u8>,
    is_woken: bool,
    lost: Option<LinkError>,
    has_disconnected: bool,
}

/// Connects to the unit whose [id](super::DeviceInfo::id) or whole name is `unit`, in either case.
///
/// It scans for up to `scan_time`: for an id only until that is heard, and for a name to the end, so
/// that a name which two devices have is refused. It never chooses a unit by itself, since the
/// nearest one may be on another person.
pub fn open(unit: &str, scan_time: Duration) -> Result<BleLink, LinkError> {
    let (unit, shared) = (unit.trim().to_owned(), Arc::<Shared>::default());
    let exit = Exit(Arc::clone(&shared));
    let opened = runtime::start(scan_time, async move |answer| {
        if let Err(error) = serve(&exit.0, &unit, scan_time, &answer).await {
            let _ = answer.send(Err(error));
        }
    });
    // A thread that answers too late must not stay connected.
    let longest_write = opened.inspect_err(|_| shared.dropped.notify_one())?;
    Ok(BleLink { shared, longest_write })
}

/// The Bluetooth thread. Once it is connected, it answers with the longest write.
async fn serve(
    shared: &Shared,
    unit: &str,
    scan_time: Duration,
    answer: &Answer<usize>,
) -> Result<(), LinkError> {
    let adapter = adapter().await?;
    let peripheral = find(&adapter, unit, scan_time).await?;
    let served = async {
        let (writer, reader) = connect(&adapter, &peripheral).await?;
        let _ = answer.send(Ok(writer.longest_write()));
        let lost = shared.carry(writer, reader).await;
        shared.update(|state| state.lost = lost);
        Ok(())
    };
    let outcome = served.await;
    // This ends the subscription too. If it fails, there is nothing more to try.
    let _ = call("disconnect", peripheral.disconnect()).await;
    outcome
}

/// Tells the link that its thread has ended, even by a panic.
struct Exit(Arc<Shared>);

impl Drop for Exit {
    fn drop(&mut self) {
        self.0.update(|state| {
            state.lost.get_or_insert_with(|| lost("its thread ended"));
            state.has_disconnected = true;
        });
    }
}

impl Shared {
    /// Carries bytes both ways until the link is lost or dropped.
    async fn carry(&self, mut writer: Writer, reader: Reader) -> Option<LinkError> {
        let read = reader.run(|bytes| {
            self.update(|state| {
                state.unread.extend(bytes.iter().take(MAX_UNREAD - state.unread.len()))
            });
        });
        let write = async {
            loop {
                self.write_came.notified().await;
                let Some(bytes) = self.lock().write.clone() else { continue };
                match writer.write(&bytes).await {
                    Ok(()) => self.update(|state| state.write = None),
                    Err(error) => return error,
                }
            }
        };
        tokio::select! {
            error = read => Some(error),
            error = write => Some(error),
            () = self.dropped.notified() => None,
        }
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn update(&self, change: impl FnOnce(&mut State)) {
        change(&mut self.lock());
        self.changed.notify_all();
    }

    fn wait_until(&self, timeout: Duration, done: fn(&State) -> bool) -> MutexGuard<'_, State> {
        let waited = self.changed.wait_timeout_while(self.lock(), timeout, |state| !done(state));
        waited.unwrap_or_else(PoisonError::into_inner).0
    }
}

impl State {
    /// Whether no write is left to wait for.
    fn is_settled(&self) -> bool {
        self.write.is_none() || self.lost.is_some()
    }

    fn check(&self) -> Result<(), LinkError> {
        self.lost.clone().map_or(Ok(()), Err)
    }
}

impl Link for BleLink {
    fn send(&mut self, bytes: &[u8], timeout: Duration) -> Result<usize, LinkError> {
        let mut state = self.shared.wait_until(timeout, State::is_settled);
        state.check()?;
        if state.write.is_some() || bytes.is_empty() {
            return Ok(0);
        }
        let taken = bytes.len().min(self.longest_write);
        state.write = Some(bytes[..taken].to_vec());
        self.shared.write_came.notify_one();
        Ok(taken)
    }

    fn wait_until_sent(&mut self, timeout: Duration) -> Result<bool, LinkError> {
        let state = self.shared.wait_until(timeout, |it| it.is_settled() || !it.unread.is_empty());
        // The last reply is read before the loss is told.
        if state.unread.is_empty() {
            state.check()?;
        }
        Ok(state.write.is_none())
    }

    fn receive(&mut self, buffer: &mut [u8], timeout: Duration) -> Result<usize, LinkError> {
        let has_news = |it: &State| !it.unread.is_empty() || it.is_woken || it.lost.is_some();
        let mut state = self.shared.wait_until(timeout, has_news);
        state.is_woken = false;
        let count = buffer.len().min(state.unread.len());
        buffer.iter_mut().zip(state.unread.drain(..count)).for_each(|(to, byte)| *to = byte);
        if count == 0 { state.check().map(|()| 0) } else { Ok(count) }
    }

    fn waker(&self) -> Waker {
        Arc::clone(&self.shared).into()
    }
}

impl Wake for Shared {
    fn wake(self: Arc<Self>) {
        self.update(|state| state.is_woken = true);
    }
}

impl Drop for BleLink {
    fn drop(&mut self) {
        drop(self.shared.wait_until(LINGER, State::is_settled));
        self.shared.dropped.notify_one();
        drop(self.shared.wait_until(CALL_TIMEOUT, |state| state.has_disconnected));
    }
}
