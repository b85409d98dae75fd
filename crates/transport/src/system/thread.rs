//! Sleeping and threads that follow the caller's clock.
//!
//! In real time these do what their namesakes in [`std::thread`] do. An experiment that uses them
//! instead also runs on the virtual clock of `sim::on_virtual_clock`.

use std::pin::pin;
use std::task::{Context, Poll};
use std::thread;
use std::time::Duration;

use super::clock::Clock;
use super::scheduler::ActorId;
use super::time::Instant;

/// Blocks for `span`. In a loop, [`sleep_until`] does not drift as this does.
pub fn sleep(span: Duration) {
    sleep_until(Instant::now() + span);
}

/// Blocks until `at`, or not at all if that is past.
pub fn sleep_until(at: Instant) {
    Clock::current().poll_until(at, |_| Poll::<()>::Pending);
}

/// Runs `future` on this thread until it is done.
///
/// Calls and events can be awaited on any executor, but on a virtual clock only on this one.
pub fn block_on<F: IntoFuture>(future: F) -> F::Output {
    let mut future = pin!(future.into_future());
    Clock::current().block_on(|waker| future.as_mut().poll(&mut Context::from_waker(waker)))
}

/// Starts a thread on the caller's clock.
///
/// # Panics
///
/// If the operating system cannot start one.
pub fn spawn<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> JoinHandle<T> {
    let clock = Clock::current();
    match &clock {
        Clock::Real => JoinHandle { thread: thread::spawn(work), clock, actor: None },
        Clock::Virtual(scheduler) => {
            let (thread, actor) = scheduler.clone().spawn(work);
            JoinHandle { thread, clock, actor: Some(actor) }
        }
    }
}

/// A thread from [`spawn`]. Dropping this leaves it running.
#[derive(Debug)]
pub struct JoinHandle<T> {
    thread: thread::JoinHandle<T>,
    clock: Clock,
    actor: Option<ActorId>,
}

impl<T> JoinHandle<T> {
    /// Waits for the thread to end, and gives its result or its panic.
    pub fn join(self) -> thread::Result<T> {
        if self.clock.is_virtual() {
            let poll = |_: &_| if self.is_finished() { Poll::Ready(()) } else { Poll::Pending };
            self.clock.poll_until(Instant::NEVER, poll);
        }
        self.thread.join()
    }

    /// Whether the thread has done its work.
    pub fn is_finished(&self) -> bool {
        match (&self.clock, self.actor) {
            (Clock::Virtual(scheduler), Some(actor)) => !scheduler.has(actor),
            _ => self.thread.is_finished(),
        }
    }
}
