//! A link to a simulator on shuttle's locks, and the clock that both ends go by.

use std::sync::Arc;
use std::task::{Wake, Waker};
use std::time::Duration;

use shuttle::sync::{Condvar, Mutex, MutexGuard};
use transport::sim::Device;
use transport::{Instant, Link, LinkError, LinkErrorKind, QuickSend, SHUTTLE_TIME, earliest};

pub struct Cable<D> {
    state: Mutex<State<D>>,
    changed: Condvar,
}

pub struct State<D> {
    pub device: D,
    /// Each chunk that the device got.
    pub written: Vec<Vec<u8>>,
    /// When the read that the I/O thread waits in will time out.
    pub read_ends_at: Option<Instant>,
    pub is_unplugged: bool,
    is_woken: bool,
    unread: Vec<u8>,
}

impl<D: Device> State<D> {
    fn run_device(&mut self) {
        self.device.handle_timeout(Instant::now());
        while let Some(chunk) = self.device.poll_transmit(Instant::now()) {
            self.unread.extend(chunk);
        }
    }

    /// Moves the clock on to the next deadline of either end.
    pub fn pass_time(&mut self) {
        if let Some(next) = earliest([self.read_ends_at, self.device.poll_timeout()]) {
            SHUTTLE_TIME.set(Some(next.max(Instant::now())));
            self.run_device();
        }
    }

    fn check_plug(&self) -> Result<(), LinkError> {
        let unplugged = || LinkError::new(LinkErrorKind::Disconnected, "unplugged");
        if self.is_unplugged { Err(unplugged()) } else { Ok(()) }
    }
}

impl<D: Device> Cable<D> {
    pub fn new(device: D) -> Arc<Self> {
        SHUTTLE_TIME.set(Some(Instant::ZERO));
        let state = State {
            device,
            written: Vec::new(),
            read_ends_at: None,
            is_unplugged: false,
            is_woken: false,
            unread: Vec::new(),
        };
        Arc::new(Self { state: Mutex::new(state), changed: Condvar::new() })
    }

    pub fn lock(&self) -> MutexGuard<'_, State<D>> {
        self.state.lock().unwrap()
    }

    /// Makes a change that may end the I/O thread's read.
    pub fn change<T>(&self, change: impl FnOnce(&mut State<D>) -> T) -> T {
        let mut state = self.lock();
        let result = change(&mut state);
        self.changed.notify_one();
        result
    }

    fn write(&self, bytes: &[u8]) -> Result<usize, LinkError> {
        // The device answers only after time has passed, so no read ends here.
        let mut state = self.lock();
        state.check_plug()?;
        state.device.handle_input(Instant::now(), bytes);
        state.written.push(bytes.to_vec());
        Ok(bytes.len())
    }
}

impl<D: Device> Wake for Cable<D> {
    fn wake(self: Arc<Self>) {
        self.change(|state| state.is_woken = true);
    }
}

/// The host's end.
pub struct Plug<D> {
    pub cable: Arc<Cable<D>>,
    pub has_quick_send: bool,
}

impl<D: Device> Link for Plug<D> {
    fn send(&mut self, bytes: &[u8], _timeout: Duration) -> Result<usize, LinkError> {
        self.cable.write(bytes)
    }

    fn receive(&mut self, buffer: &mut [u8], timeout: Duration) -> Result<usize, LinkError> {
        let (deadline, mut state) = (Instant::now() + timeout, self.cable.lock());
        state.read_ends_at = Some(deadline);
        let must_wait = |state: &mut State<D>| {
            let has_news = state.is_woken || state.is_unplugged || !state.unread.is_empty();
            !has_news && Instant::now() < deadline
        };
        state = self.cable.changed.wait_while(state, must_wait).unwrap();
        (state.read_ends_at, state.is_woken) = (None, false);
        state.check_plug()?;
        let unread = std::mem::take(&mut state.unread);
        buffer[..unread.len()].copy_from_slice(&unread);
        Ok(unread.len())
    }

    fn waker(&self) -> Waker {
        Arc::clone(&self.cable).into()
    }

    fn quick_send(&self) -> Option<QuickSend> {
        let cable = self.has_quick_send.then(|| Arc::clone(&self.cable))?;
        Some(Box::new(move |bytes| cable.write(bytes).unwrap_or(0)))
    }
}
