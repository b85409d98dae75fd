//! The real clock or a virtual one, and waiting by either.

use std::cell::Cell;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::task::{Poll, Waker};

use super::scheduler::Scheduler;
use super::sync::{Parker, per_thread};
use super::time::Instant;

per_thread! {
    /// Whether this thread is inside the `poll` of a [`Clock::wait`].
    static IS_POLLING: Cell<bool> = const { Cell::new(false) };
}

/// A client or a simulation keeps the clock that it was made on.
#[derive(Clone, Debug)]
pub(crate) enum Clock {
    Real,
    Virtual(Arc<Scheduler>),
}

impl Clock {
    /// The calling thread's clock.
    pub(crate) fn current() -> Self {
        Scheduler::current().map_or(Self::Real, Self::Virtual)
    }

    pub(crate) fn is_current(&self) -> bool {
        match (self, Self::current()) {
            (Self::Real, Self::Real) => true,
            (Self::Virtual(ours), Self::Virtual(current)) => Arc::ptr_eq(ours, &current),
            _ => false,
        }
    }

    pub(crate) fn is_virtual(&self) -> bool {
        matches!(self, Self::Virtual(_))
    }

    pub(crate) fn now(&self) -> Instant {
        match self {
            Self::Real => Instant::real_now(),
            Self::Virtual(scheduler) => scheduler.now(),
        }
    }

    /// Whether time will pass for a future that is now found pending. A virtual clock moves only
    /// in its own [`wait`](Self::wait), and not in some other executor's.
    pub(crate) fn will_advance(&self) -> bool {
        !self.is_virtual() || (self.is_current() && IS_POLLING.with(Cell::get))
    }

    /// Polls whenever the waker is woken, until `poll` is ready. Gives `None` at `deadline`.
    pub(crate) fn poll_until<T>(
        &self,
        deadline: Instant,
        mut poll: impl FnMut(&Waker) -> Poll<T>,
    ) -> Option<T> {
        self.wait(|waker| match poll(waker) {
            Poll::Ready(value) => ControlFlow::Break(Some(value)),
            Poll::Pending if self.now() >= deadline => ControlFlow::Break(None),
            Poll::Pending => ControlFlow::Continue(deadline),
        })?
    }

    /// Polls whenever the waker is woken, until `poll` is ready.
    pub(crate) fn block_on<T>(&self, poll: impl FnMut(&Waker) -> Poll<T>) -> T {
        self.poll_until(Instant::NEVER, poll).expect("on a virtual clock, a link must not block")
    }

    /// Polls until `poll` breaks: whenever the waker is woken, and at the time that it last gave.
    ///
    /// Gives `None` at once where a virtual clock allows no waiting: on a thread that is not its
    /// own, and in a [task](Scheduler::add_task), which is run again when the wait would have ended.
    pub(crate) fn wait<T>(
        &self,
        mut poll: impl FnMut(&Waker) -> ControlFlow<T, Instant>,
    ) -> Option<T> {
        let mut run = |waker: &Waker, pause: &dyn Fn(Instant) -> bool| {
            let result = loop {
                match Polling::during(|| poll(waker)) {
                    ControlFlow::Break(value) => break Some(value),
                    ControlFlow::Continue(until) if pause(until) => {}
                    ControlFlow::Continue(_) => break None,
                }
            };
            // A thread has one waker, so this wait may have used up a wake-up for one around it.
            if IS_POLLING.with(Cell::get) {
                waker.wake_by_ref();
            }
            result
        };
        match self {
            Self::Real => {
                let parker = Parker::current();
                run(&Arc::clone(&parker).into(), &|until| {
                    parker.park(until - Instant::real_now());
                    true
                })
            }
            Self::Virtual(scheduler) if self.is_current() => {
                run(&scheduler.waker(), &|until| scheduler.pause(until))
            }
            Self::Virtual(_) => run(Waker::noop(), &|_| false),
        }
    }
}

/// Puts [`IS_POLLING`] back, after a panic too.
struct Polling(bool);

impl Polling {
    fn during<T>(poll: impl FnOnce() -> T) -> T {
        let _before = Self(IS_POLLING.with(|is_polling| is_polling.replace(true)));
        poll()
    }
}

impl Drop for Polling {
    fn drop(&mut self) {
        IS_POLLING.with(|is_polling| is_polling.set(self.0));
    }
}
