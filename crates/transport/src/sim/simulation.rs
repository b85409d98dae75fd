use std::ops::ControlFlow;
use std::sync::Arc;
use std::task::{Wake, Waker};
use std::time::Duration;

use super::Device;
use super::outbox::Outbox;
use crate::link::error::{LinkError, LinkErrorKind};
use crate::link::{Link, SharedPort};
use crate::system::clock::Clock;
use crate::system::sync::{Mutex, MutexGuard, lock};
use crate::system::time::Instant;

/// A simulated device running on the clock of [`Instant::now`]: in real time, unless it is made
/// inside [`on_virtual_clock`](super::on_virtual_clock).
///
/// It needs no thread: the device catches up, deadline by deadline, whenever it is looked at.
/// Clones are handles to the same device.
///
/// ```
/// use transport::sim::{BadCable, Device, Faults, MemoryLink, Simulation};
///
/// /// Gives a link to `simulator` for a client, and a function that pulls its plug.
/// fn plug_in<D: Device>(simulator: D) -> (MemoryLink<BadCable<D>>, impl Fn()) {
///     let simulation = Simulation::new(BadCable::new(simulator, 0, Faults::none()));
///     (simulation.link(), move || simulation.with(BadCable::unplug))
/// }
/// ```
#[derive(Debug)]
pub struct Simulation<D> {
    shared: Arc<Shared<D>>,
}

#[derive(Debug)]
struct Shared<D> {
    state: Mutex<State<D>>,
}

#[derive(Debug)]
pub(super) struct State<D> {
    pub(super) device: D,
    clock: Clock,
    /// How far the device has been run.
    pub(super) now: Instant,
    pub(super) output: Outbox,
    /// Counts the links, of which only the newest works.
    plug: u64,
    woken: bool,
    /// Ends the wait in the link's `receive`.
    reader: Option<Waker>,
    /// Tells a pseudo-terminal's thread that the device was changed.
    pub(super) server: Option<Waker>,
}

impl<D: Device> State<D> {
    /// Runs the device up to the present.
    pub(super) fn catch_up(&mut self) {
        let present = self.clock.now();
        loop {
            self.device.handle_timeout(self.now);
            while let Some(chunk) = self.device.poll_transmit(self.now) {
                self.output.push(chunk);
            }
            if self.now >= present {
                return;
            }
            let next = self.device.poll_timeout().filter(|next| *next > self.now);
            self.now = next.map_or(present, |next| next.min(present));
        }
    }

    pub(super) fn deliver(&mut self, bytes: &[u8]) {
        self.catch_up();
        self.device.handle_input(self.now, bytes);
    }
}

impl<D: Device> Simulation<D> {
    /// Powers `device` up.
    pub fn new(device: D) -> Self {
        let (clock, now, output) = (Clock::current(), Instant::now(), Outbox::default());
        let state =
            State { device, clock, now, output, plug: 0, woken: false, reader: None, server: None };
        Self { shared: Arc::new(Shared { state: Mutex::new(state) }) }
    }

    /// An in-memory link to the device. As with opening a port, what the device said before is
    /// discarded. An earlier link is unplugged.
    pub fn link(&self) -> MemoryLink<D> {
        let mut state = self.lock();
        state.catch_up();
        state.output.clear();
        state.plug += 1;
        state.reader.take().into_iter().for_each(Waker::wake);
        MemoryLink { shared: Arc::clone(&self.shared), plug: state.plug }
    }

    /// Brings the device up to date and lends it to `action`, to look at it or to work it.
    pub fn with<T>(&self, action: impl FnOnce(&mut D) -> T) -> T {
        let mut state = self.lock();
        state.catch_up();
        let result = action(&mut state.device);
        state.server.iter().for_each(Waker::wake_by_ref);
        wake_reader(state);
        result
    }

    pub(super) fn lock(&self) -> MutexGuard<'_, State<D>> {
        lock(&self.shared.state)
    }
}

impl<D> Clone for Simulation<D> {
    fn clone(&self) -> Self {
        Self { shared: Arc::clone(&self.shared) }
    }
}

/// The host's end of a [`Simulation`].
#[derive(Debug)]
pub struct MemoryLink<D> {
    shared: Arc<Shared<D>>,
    plug: u64,
}

impl<D: Device> MemoryLink<D> {
    fn check(&self, state: &State<D>) -> Result<(), LinkError> {
        if state.plug != self.plug {
            return Err(LinkError::disconnected("a newer link took the simulator"));
        }
        if !state.clock.is_current() {
            let why = "the simulation and its client must be made on the same clock: both inside \
                       `on_virtual_clock`, or both outside";
            return Err(LinkError::new(LinkErrorKind::Other, why));
        }
        state.device.link_error().map_or(Ok(()), Err)
    }
}

impl<D: Device> Link for MemoryLink<D> {
    fn send(&mut self, bytes: &[u8], _timeout: Duration) -> Result<usize, LinkError> {
        let mut state = lock(&self.shared.state);
        self.check(&state)?;
        state.deliver(bytes);
        Ok(bytes.len())
    }

    fn receive(&mut self, buffer: &mut [u8], timeout: Duration) -> Result<usize, LinkError> {
        let clock = Clock::current();
        let deadline = clock.now() + timeout;
        let received = clock.wait(|waker| {
            let mut state = lock(&self.shared.state);
            state.catch_up();
            if state.plug == self.plug
                && let Some(chunk) = state.output.pop_at_most(buffer.len())
            {
                buffer[..chunk.len()].copy_from_slice(chunk);
                return ControlFlow::Break(Ok(chunk.len()));
            }
            let checked = self.check(&state);
            if checked.is_err() || std::mem::take(&mut state.woken) || state.now >= deadline {
                return ControlFlow::Break(checked.map(|()| 0));
            }
            state.reader = Some(waker.clone());
            ControlFlow::Continue(
                state.device.poll_timeout().map_or(deadline, |at| at.min(deadline)),
            )
        });
        received.unwrap_or(Ok(0))
    }

    fn waker(&self) -> Waker {
        Arc::clone(&self.shared).into()
    }

    fn share(&self) -> Option<SharedPort> {
        Some(SharedPort::SIMULATED)
    }
}

impl<D: Device> Wake for Shared<D> {
    fn wake(self: Arc<Self>) {
        wake_reader(lock(&self.state));
    }
}

fn wake_reader<D>(mut state: MutexGuard<'_, State<D>>) {
    state.woken = true;
    let reader = state.reader.take();
    drop(state);
    reader.into_iter().for_each(Waker::wake);
}
