use std::collections::hash_map::Entry;
use std::fmt;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use super::shared::Shared;
use crate::session::calls::{CallId, Progress};
use crate::session::error::Error;
use crate::session::{ErrorOf, HostSession, Outcome};
use crate::system::clock::Clock;
use crate::system::sync::{Mutex, lock};
use crate::system::time::{Instant, Stamped};

/// How often [`Call::wait_with_progress`] looks.
const PROGRESS_INTERVAL: Duration = Duration::from_millis(50);

/// Makes the typed reply from a response and the time at which it came.
type Convert<S, T> = Box<
    dyn FnOnce(Instant, <S as HostSession>::Response) -> Result<T, ErrorOf<S>> + Send + 'static,
>;

/// A call that is under way: [`wait`](Self::wait) for it, or `.await` it on any executor.
///
/// The call was submitted when it was made. Dropping this handle discards the outcome and does not
/// cancel anything: a stop still goes out. Every call ends by a deadline of its own. The exception
/// is a call to connect, which holds the client and so closes it.
///
/// ```
/// use transport::session::ErrorOf;
/// use transport::{Call, HostSession};
///
/// /// `call` is what a client's method gave, such as `stim.start(&list)`.
/// fn report<S: HostSession>(call: Call<S, ()>) -> Result<(), ErrorOf<S>> {
///     let done = call.stamped().wait()?;
///     println!("the device answered at {}", done.at);
///     Ok(())
/// }
/// ```
#[must_use = "the call is under way, but only `.wait()` or `.await` tells whether it worked"]
pub struct Call<S: HostSession, T> {
    ticket: Result<Ticket<S>, ErrorOf<S>>,
    /// Taken with the outcome. The mutex only makes a call `Sync`.
    convert: Mutex<Option<Convert<S, T>>>,
}

/// One holder's claim on an outcome.
struct Ticket<S: HostSession> {
    shared: Arc<Shared<S>>,
    call: CallId,
}

impl<S: HostSession> Ticket<S> {
    fn is_done(&self) -> bool {
        self.shared.lock().watched.get(&self.call).is_none_or(|watched| watched.outcome.is_some())
    }

    /// The outcome, or else `waker` is woken when there is one.
    fn claim(&self, waker: &Waker) -> Option<Stamped<Outcome<S>>> {
        let mut state = self.shared.lock();
        let watched = state.watched.get_mut(&self.call)?;
        if watched.outcome.is_some() {
            return if watched.holders == 1 {
                watched.outcome.take()
            } else {
                watched.outcome.clone()
            };
        }
        let displaced = watched.wakers.register(waker);
        drop(state);
        displaced.into_iter().for_each(Waker::wake);
        None
    }
}

impl<S: HostSession> Drop for Ticket<S> {
    fn drop(&mut self) {
        let mut state = self.shared.lock();
        if let Entry::Occupied(mut watched) = state.watched.entry(self.call) {
            watched.get_mut().holders -= 1;
            if watched.get().holders == 0 {
                // Dropping a waker can run a task's destructors, which may come back here.
                let unwatched = watched.remove();
                drop(state);
                drop(unwatched);
            }
        }
    }
}

impl<S: HostSession, T> Call<S, T> {
    pub(super) fn begin(
        shared: &Arc<Shared<S>>,
        submit: impl FnOnce(&mut S, Instant) -> Result<CallId, ErrorOf<S>>,
        convert: impl FnOnce(S::Response) -> Result<T, ErrorOf<S>> + Send + 'static,
    ) -> Self {
        let submitted = shared.update_and_wake(|state| {
            let call = submit(&mut state.session, shared.clock.now())?;
            state.watched.entry(call).or_default().holders += 1;
            Ok(call)
        });
        #[cfg(feature = "tracing")]
        match &submitted {
            Ok(call) => tracing::debug!(protocol = S::PROTOCOL, ?call, "call submitted"),
            Err(error) => tracing::warn!(protocol = S::PROTOCOL, %error, "call refused"),
        }
        let ticket = submitted.map(|call| Ticket { shared: Arc::clone(shared), call });
        Self { ticket, convert: Mutex::new(Some(Box::new(|_, response| convert(response)))) }
    }

    /// A call that was refused before it reached a session.
    pub fn failed(error: ErrorOf<S>) -> Self {
        Self { ticket: Err(error), convert: Mutex::new(None) }
    }

    /// Blocks until the call has ended.
    pub fn wait(mut self) -> Result<T, ErrorOf<S>> {
        self.clock().block_on(|waker| self.poll_with(waker))
    }

    /// As [`wait`](Self::wait), showing `report` how far a long call has come, 20 times a second.
    pub fn wait_with_progress(mut self, mut report: impl FnMut(Progress)) -> Result<T, ErrorOf<S>> {
        let clock = self.clock();
        loop {
            match clock.poll_until(clock.now() + PROGRESS_INTERVAL, |waker| self.poll_with(waker)) {
                Some(outcome) => return outcome,
                None => self.progress().into_iter().for_each(&mut report),
            }
        }
    }

    /// How far the call has come, if it is a long one and is being served.
    pub fn progress(&self) -> Option<Progress> {
        let ticket = self.ticket.as_ref().ok()?;
        ticket.shared.lock().session.progress(ticket.call)
    }

    /// Whether [`wait`](Self::wait) would return at once.
    pub fn is_done(&self) -> bool {
        self.ticket.as_ref().map_or(true, Ticket::is_done)
    }

    /// The same call, with `convert` applied to its reply.
    pub fn map<U>(self, convert: impl FnOnce(T) -> U + Send + 'static) -> Call<S, U>
    where
        T: 'static,
    {
        self.map_with_time(|_, reply| convert(reply))
    }

    /// Makes the call give its result together with the time at which the device's last answer was
    /// read. That time does not depend on when your program waits for the call.
    pub fn stamped(self) -> Call<S, Stamped<T>>
    where
        T: 'static,
    {
        self.map_with_time(|at, value| Stamped { at, value })
    }

    fn map_with_time<U>(self, then: impl FnOnce(Instant, T) -> U + Send + 'static) -> Call<S, U>
    where
        T: 'static,
    {
        let convert = lock(&self.convert).take().map(|first| -> Convert<S, U> {
            Box::new(move |at, response| first(at, response).map(|reply| then(at, reply)))
        });
        Call { ticket: self.ticket, convert: Mutex::new(convert) }
    }

    fn clock(&self) -> Clock {
        self.ticket.as_ref().map_or(Clock::Real, |ticket| ticket.shared.clock.clone())
    }

    fn poll_with(&mut self, waker: &Waker) -> Poll<Result<T, ErrorOf<S>>> {
        let ticket = self.ticket.as_ref().map_err(Clone::clone)?;
        let Some(Stamped { at, value: outcome }) = ticket.claim(waker) else {
            return ticket.shared.pending();
        };
        self.ticket = Err(Error::Closed);
        let convert = lock(&self.convert).take().ok_or(Error::Closed)?;
        Poll::Ready(convert(at, outcome?))
    }
}

impl<S: HostSession, T> Future for Call<S, T> {
    type Output = Result<T, ErrorOf<S>>;

    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        self.get_mut().poll_with(context.waker())
    }
}

// Nothing in a call is ever pinned.
impl<S: HostSession, T> Unpin for Call<S, T> {}

impl<S: HostSession, T> fmt::Debug for Call<S, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Call").field(&self.ticket.as_ref().map(|ticket| ticket.call)).finish()
    }
}
