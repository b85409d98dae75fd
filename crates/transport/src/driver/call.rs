use std::collections::hash_map::Entry;
use std::fmt;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use super::shared::{Shared, State};
use crate::session::calls::{CallId, Progress};
use crate::session::error::Error;
use crate::session::{ErrorOf, HostSession, Outcome};
use crate::system::sync::wait_until;
use crate::system::time::Instant;

/// How often [`Call::wait_with_progress`] looks.
const PROGRESS_INTERVAL: Duration = Duration::from_millis(50);

type Convert<S, T> =
    Box<dyn FnOnce(<S as HostSession>::Response) -> Result<T, ErrorOf<S>> + Send + 'static>;

/// A call that is under way: [`wait`](Self::wait) for it, or `.await` it on any executor.
///
/// The call was submitted when it was made. Dropping this handle discards the outcome and does not
/// cancel anything: a stop still goes out. Every call ends by a deadline of its own. The exception
/// is a call to connect, which holds the client and so closes it.
#[must_use = "the call is under way, but only `.wait()` or `.await` tells whether it worked"]
pub struct Call<S: HostSession, T> {
    ticket: Result<Ticket<S>, ErrorOf<S>>,
    /// Taken with the outcome.
    convert: Option<Convert<S, T>>,
}

/// One holder's claim on an outcome.
struct Ticket<S: HostSession> {
    shared: Arc<Shared<S>>,
    call: CallId,
}

impl<S: HostSession> Ticket<S> {
    fn is_done(&self, state: &State<S>) -> bool {
        state.watched.get(&self.call).is_none_or(|watched| watched.outcome.is_some())
    }

    fn wait_for(&self, timeout: Duration) -> bool {
        let shared = &self.shared;
        self.is_done(&wait_until(&shared.call_ended, shared.lock(), timeout, |s| self.is_done(s)))
    }

    /// The outcome, or else `waker` is woken when there is one.
    fn claim(&self, waker: &Waker) -> Option<Outcome<S>> {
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
            let call = submit(&mut state.session, Instant::now())?;
            state.watched.entry(call).or_default().holders += 1;
            Ok(call)
        });
        #[cfg(feature = "tracing")]
        match &submitted {
            Ok(call) => tracing::debug!(protocol = S::PROTOCOL, ?call, "call submitted"),
            Err(error) => tracing::warn!(protocol = S::PROTOCOL, %error, "call refused"),
        }
        let ticket = submitted.map(|call| Ticket { shared: Arc::clone(shared), call });
        Self { ticket, convert: Some(Box::new(convert)) }
    }

    /// A call that was refused before it reached a session.
    pub fn failed(error: ErrorOf<S>) -> Self {
        Self { ticket: Err(error), convert: None }
    }

    /// Blocks until the call has ended.
    pub fn wait(mut self) -> Result<T, ErrorOf<S>> {
        loop {
            if self.wait_for(Duration::MAX)
                && let Poll::Ready(outcome) = self.poll_with(Waker::noop())
            {
                return outcome;
            }
        }
    }

    /// As [`wait`](Self::wait), showing `report` how far a long call has come, 20 times a second.
    pub fn wait_with_progress(self, mut report: impl FnMut(Progress)) -> Result<T, ErrorOf<S>> {
        while !self.wait_for(PROGRESS_INTERVAL) {
            self.progress().into_iter().for_each(&mut report);
        }
        self.wait()
    }

    /// How far the call has come, if it is a long one and is being served.
    pub fn progress(&self) -> Option<Progress> {
        let ticket = self.ticket.as_ref().ok()?;
        ticket.shared.lock().session.progress(ticket.call)
    }

    /// Whether [`wait`](Self::wait) would return at once.
    pub fn is_done(&self) -> bool {
        self.wait_for(Duration::ZERO)
    }

    /// The same call, with `convert` applied to its reply.
    pub fn map<U>(self, convert: impl FnOnce(T) -> U + Send + 'static) -> Call<S, U>
    where
        T: 'static,
    {
        let chain = |first: Convert<S, T>| -> Convert<S, U> {
            Box::new(move |response| first(response).map(convert))
        };
        Call { ticket: self.ticket, convert: self.convert.map(chain) }
    }

    fn wait_for(&self, timeout: Duration) -> bool {
        self.ticket.as_ref().map_or(true, |ticket| ticket.wait_for(timeout))
    }

    fn poll_with(&mut self, waker: &Waker) -> Poll<Result<T, ErrorOf<S>>> {
        let outcome = match &self.ticket {
            Ok(ticket) => ticket.claim(waker),
            Err(error) => Some(Err(error.clone())),
        };
        let Some(outcome) = outcome else { return Poll::Pending };
        self.ticket = Err(Error::Closed);
        let convert = self.convert.take();
        Poll::Ready(outcome.and_then(|response| convert.ok_or(Error::Closed)?(response)))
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
