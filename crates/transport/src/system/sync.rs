//! Locks that survive a panic elsewhere: a stop must still go out while a thread unwinds.
//!
//! The crate takes its locks and the I/O thread from here, so that the check in `.ci/threads` can
//! put shuttle's in their place and decide when each thread runs.

use std::sync::{Arc, PoisonError};
use std::task::Wake;
use std::time::Duration;

#[cfg(labwire_shuttle)]
use shuttle as platform;
#[cfg(not(labwire_shuttle))]
use std as platform;

pub(crate) use platform::sync::{Condvar, Mutex, MutexGuard};
pub(crate) use platform::thread::Builder as ThreadBuilder;
pub(crate) use platform::thread_local as per_thread;

pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Waits until `done` holds or `timeout` has passed.
pub(crate) fn wait_until<'a, T>(
    signal: &Condvar,
    guard: MutexGuard<'a, T>,
    timeout: Duration,
    mut done: impl FnMut(&mut T) -> bool,
) -> MutexGuard<'a, T> {
    let waited = signal.wait_timeout_while(guard, timeout, |state| !done(state));
    waited.unwrap_or_else(PoisonError::into_inner).0
}

/// Where a thread sleeps until it is woken. A wake-up that comes first is kept for the next sleep.
#[derive(Default)]
pub(crate) struct Parker {
    state: Mutex<ParkerState>,
    woken: Condvar,
}

#[derive(Default)]
struct ParkerState {
    is_woken: bool,
    is_parked: bool,
}

impl Parker {
    /// The calling thread's. Being always the same, it takes up one place in a list of wakers.
    pub(crate) fn current() -> Arc<Self> {
        per_thread!(static PARKER: Arc<Parker> = Arc::default());
        // A thread that is ending may have dropped its own already.
        PARKER.try_with(Arc::clone).unwrap_or_default()
    }

    pub(crate) fn park(&self, timeout: Duration) {
        let mut state = lock(&self.state);
        state.is_parked = true;
        *wait_until(&self.woken, state, timeout, |state| state.is_woken) = ParkerState::default();
    }
}

impl Wake for Parker {
    fn wake(self: Arc<Self>) {
        let mut state = lock(&self.state);
        state.is_woken = true;
        // Notifying costs a system call even if nobody waits.
        if state.is_parked {
            drop(state);
            self.woken.notify_one();
        }
    }
}
