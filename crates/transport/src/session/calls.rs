use std::collections::VecDeque;
use std::fmt;
use std::time::Duration;

use super::{ErrorOf, HostSession, Outcome};
use crate::session::error::Error;
use crate::system::time::Instant;

/// How many calls may wait for their turn. One more gets [`Error::QueueFull`];
/// a stimulator's stop never does.
pub const MAX_CALLS: usize = 256;

/// Outcomes kept for a host that forgets to drain them.
const MAX_OUTCOMES: usize = 4 * MAX_CALLS;

/// Names a call within its session.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct CallId(u64);

/// How far a long call has come, in that call's own unit (bytes, values or steps).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// How much the device has confirmed.
    pub done: usize,
    /// How much there is in all.
    pub total: usize,
}

impl Progress {
    /// `done` of `total`.
    pub const fn new(done: usize, total: usize) -> Self {
        Self { done, total }
    }
}

#[derive(Clone)]
struct Waiting<Request> {
    call: CallId,
    deadline: Instant,
    request: Request,
}

/// A session's calls: which wait, which are being served, and how each ended.
///
/// It sees to it that a call ends exactly once. Only the author of a session needs it.
#[derive(Clone)]
pub struct Calls<S: HostSession> {
    next_id: u64,
    waiting: VecDeque<Waiting<S::Request>>,
    /// The calls that are being served.
    open: Vec<CallId>,
    outcomes: VecDeque<(CallId, Outcome<S>)>,
    ended: Option<ErrorOf<S>>,
}

impl<S: HostSession> Calls<S> {
    /// Puts `request` at the end of the queue, where it may wait for `queue_timeout`.
    pub fn enqueue(
        &mut self,
        now: Instant,
        queue_timeout: Duration,
        request: S::Request,
    ) -> Result<CallId, ErrorOf<S>> {
        if self.waiting.len() >= MAX_CALLS {
            return Err(Error::QueueFull);
        }
        let call = self.next_id()?;
        self.waiting.push_back(Waiting { call, deadline: now + queue_timeout, request });
        Ok(call)
    }

    /// Opens a call that bypasses the queue, such as a stop.
    pub fn open(&mut self) -> Result<CallId, ErrorOf<S>> {
        let call = self.next_id()?;
        self.open.push(call);
        Ok(call)
    }

    /// Opens a call and ends it at once.
    pub fn answer(&mut self, response: S::Response) -> Result<CallId, ErrorOf<S>> {
        let call = self.next_id()?;
        self.record(call, Ok(response));
        Ok(call)
    }

    /// Takes the oldest waiting request that is `wanted`, to serve it.
    pub fn take(
        &mut self,
        mut wanted: impl FnMut(&S::Request) -> bool,
    ) -> Option<(CallId, S::Request)> {
        let position = self.waiting.iter().position(|waiting| wanted(&waiting.request))?;
        let Waiting { call, request, .. } = self.waiting.remove(position)?;
        self.open.push(call);
        Some((call, request))
    }

    /// The queued requests, oldest first.
    pub fn waiting(&self) -> impl Iterator<Item = &S::Request> {
        self.waiting.iter().map(|waiting| &waiting.request)
    }

    /// Ends a call that is being served. Does nothing if it has ended already.
    pub fn finish(&mut self, call: CallId, outcome: Outcome<S>) {
        if let Some(position) = self.open.iter().position(|open| *open == call) {
            self.open.swap_remove(position);
            self.record(call, outcome);
        }
    }

    /// Fails the waiting requests that are `unwanted`.
    pub fn cancel(&mut self, error: &ErrorOf<S>, mut unwanted: impl FnMut(&S::Request) -> bool) {
        self.fail_waiting(error, |waiting| unwanted(&waiting.request));
    }

    /// Fails the requests that have waited too long.
    pub fn handle_timeout(&mut self, now: Instant) {
        let error = Error::Timeout { may_have_taken_effect: false };
        self.fail_waiting(&error, |waiting| waiting.deadline <= now);
    }

    /// As [`handle_timeout`](Self::handle_timeout), where some requests have taken part of their
    /// effect before they were queued.
    #[doc(hidden)]
    pub fn handle_timeout_with(&mut self, now: Instant, has_acted: impl Fn(&S::Request) -> bool) {
        let error = Error::Timeout { may_have_taken_effect: true };
        self.fail_waiting(&error, |waiting| waiting.deadline <= now && has_acted(&waiting.request));
        self.handle_timeout(now);
    }

    /// When the next waiting request reaches its queue timeout.
    pub fn poll_timeout(&self) -> Option<Instant> {
        self.waiting.iter().map(|waiting| waiting.deadline).min()
    }

    /// The next call that has ended.
    pub fn poll_outcome(&mut self) -> Option<(CallId, Outcome<S>)> {
        self.outcomes.pop_front()
    }

    /// Fails every call, present and future, with `error`. The first reason stays.
    pub fn end(&mut self, error: ErrorOf<S>) {
        for call in std::mem::take(&mut self.open) {
            self.record(call, Err(error.clone()));
        }
        self.fail_waiting(&error, |_| true);
        self.ended.get_or_insert(error);
    }

    /// Ends the session as closed, and answers the call that asked for it with `response`.
    pub fn close(&mut self, response: S::Response) -> Result<CallId, ErrorOf<S>> {
        let call = self.answer(response)?;
        self.end(Error::Closed);
        Ok(call)
    }

    /// The reason given to [`end`](Self::end).
    pub fn ended(&self) -> Option<&ErrorOf<S>> {
        self.ended.as_ref()
    }

    fn next_id(&mut self) -> Result<CallId, ErrorOf<S>> {
        if let Some(reason) = &self.ended {
            return Err(reason.clone());
        }
        self.next_id += 1;
        Ok(CallId(self.next_id))
    }

    fn fail_waiting(
        &mut self,
        error: &ErrorOf<S>,
        mut fails: impl FnMut(&Waiting<S::Request>) -> bool,
    ) {
        let mut position = 0;
        while let Some(waiting) = self.waiting.get(position) {
            if fails(waiting) {
                self.record(waiting.call, Err(error.clone()));
                self.waiting.remove(position);
            } else {
                position += 1;
            }
        }
    }

    fn record(&mut self, call: CallId, outcome: Outcome<S>) {
        if self.outcomes.len() == MAX_OUTCOMES {
            self.outcomes.pop_front();
        }
        self.outcomes.push_back((call, outcome));
    }
}

impl<S: HostSession> Default for Calls<S> {
    fn default() -> Self {
        Self {
            next_id: 0,
            waiting: VecDeque::with_capacity(8),
            open: Vec::with_capacity(8),
            outcomes: VecDeque::with_capacity(8),
            ended: None,
        }
    }
}

impl<S: HostSession> fmt::Debug for Calls<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let waiting: Vec<_> = self.waiting.iter().map(|it| (it.call, it.deadline)).collect();
        f.debug_struct("Calls")
            .field("waiting", &waiting)
            .field("open", &self.open)
            .field("ended", &self.ended)
            .finish_non_exhaustive()
    }
}
