//! What the I/O thread and the program's threads share.

use std::collections::HashMap;
use std::task::{Poll, Waker};
use std::time::Duration;

use super::wire::{Unsent, trace};
use crate::link::error::{LinkError, LinkErrorKind};
use crate::link::{Link, QuickSend};
use crate::session::calls::CallId;
use crate::session::{ErrorOf, HostSession, Outcome};
use crate::system::clock::Clock;
use crate::system::sync::{Mutex, MutexGuard, lock};
use crate::system::time::{Instant, Stamped};

/// Sessions bound their own closing; this guards against a link that never returns.
const CLOSE_TIMEOUT: Duration = Duration::from_secs(10);

pub(super) struct Shared<S: HostSession> {
    state: Mutex<State<S>>,
    pub(super) clock: Clock,
    link: Waker,
}

pub(super) struct State<S: HostSession> {
    pub(super) session: S,
    /// The calls that somebody holds a [`Call`](super::Call) for.
    pub(super) watched: HashMap<CallId, Watched<S>>,
    pub(super) event_wakers: Wakers,
    /// How many events had come when `event_wakers` were last woken.
    announced_events: u64,
    exit_wakers: Wakers,
    /// The I/O thread has nothing to write, and its next turn is due at this time.
    pub(super) asleep_until: Option<Instant>,
    pub(super) quick_send: Option<QuickSend>,
    /// What `quick_send` did not take. It leaves before anything else.
    pub(super) unsent: Unsent,
    pub(super) has_ended_a_call: bool,
    pub(super) is_guarded: bool,
    pub(super) exited: bool,
}

pub(super) struct Watched<S: HostSession> {
    pub(super) holders: usize,
    pub(super) outcome: Option<Stamped<Outcome<S>>>,
    pub(super) wakers: Wakers,
}

impl<S: HostSession> Default for Watched<S> {
    fn default() -> Self {
        Self { holders: 0, outcome: None, wakers: Wakers::default() }
    }
}

/// The tasks and threads that wait for one thing.
#[derive(Default)]
pub(super) struct Wakers(Vec<Waker>);

impl Wakers {
    const MAX: usize = 1024;

    /// Adds `waker`. Tasks that gave up waiting leave theirs behind, so past a bound the oldest is
    /// handed back, to be woken once the lock is released.
    #[must_use]
    pub(super) fn register(&mut self, waker: &Waker) -> Option<Waker> {
        if !self.0.iter().any(|known| known.will_wake(waker)) {
            self.0.push(waker.clone());
        }
        (self.0.len() > Self::MAX).then(|| self.0.remove(0))
    }
}

impl<S: HostSession> State<S> {
    /// Does the writing for a sleeping I/O thread. Says whether it must be woken all the same.
    fn write_for_io_thread(&mut self, now: Instant) -> bool {
        let Some(wake_at) = self.asleep_until.take() else { return false };
        let Some(send) = self.quick_send.as_mut() else { return true };
        // Timers that are due must fire before anything is sent, and only after a read. A stop is
        // the exception: under load the I/O thread can be milliseconds late.
        while (now < wake_at || self.session.is_stop_due(now))
            && let Some(chunk) = self.session.poll_transmit(now)
        {
            let (sent, rest) = chunk.split_at(send(chunk));
            trace(S::PROTOCOL, "sent", sent);
            if !rest.is_empty() {
                self.unsent.bytes.extend_from_slice(rest);
                self.unsent.is_begun = !sent.is_empty();
                return true;
            }
        }
        let is_needed = wake_at <= now
            || self.session.poll_timeout().is_some_and(|at| at < wake_at)
            || self.session.ended().is_some();
        self.asleep_until = Some(if is_needed { now } else { wake_at });
        is_needed
    }
}

impl<S: HostSession> Shared<S> {
    pub(super) fn new(session: S, link: &impl Link, is_guarded: bool) -> Self {
        let state = State {
            session,
            watched: HashMap::with_capacity(8),
            event_wakers: Wakers::default(),
            announced_events: 0,
            exit_wakers: Wakers::default(),
            asleep_until: None,
            quick_send: link.quick_send(),
            unsent: Unsent::default(),
            has_ended_a_call: false,
            is_guarded,
            exited: false,
        };
        Self { state: Mutex::new(state), clock: Clock::current(), link: link.waker() }
    }

    pub(super) fn lock(&self) -> MutexGuard<'_, State<S>> {
        lock(&self.state)
    }

    /// Changes the session, then tells whoever waits for what came of it.
    pub(super) fn update<T>(&self, change: impl FnOnce(&mut State<S>) -> T) -> T {
        let mut state = self.lock();
        let result = change(&mut state);
        let mut wakers = Vec::new();
        // The last calls of a session end only once its link is released, so that their callers
        // can open the port again at once.
        let is_releasing = state.session.ended().is_some() && !state.exited;
        while !is_releasing && let Some((call, outcome)) = state.session.poll_outcome() {
            #[cfg(feature = "tracing")]
            match &outcome {
                Ok(_) => tracing::debug!(protocol = S::PROTOCOL, ?call, "call done"),
                Err(error) => tracing::warn!(protocol = S::PROTOCOL, ?call, %error, "call failed"),
            }
            state.has_ended_a_call = true;
            if let Some(watched) = state.watched.get_mut(&call) {
                watched.outcome = Some(Stamped { at: self.clock.now(), value: outcome });
                wakers.append(&mut watched.wakers.0);
            }
        }
        let events = state.session.events().pushed();
        let has_news = std::mem::replace(&mut state.announced_events, events) != events;
        if has_news || state.session.ended().is_some() {
            wakers.append(&mut state.event_wakers.0);
        }
        if state.exited {
            wakers.append(&mut state.exit_wakers.0);
        }
        drop(state);
        wakers.into_iter().for_each(Waker::wake);
        result
    }

    /// As [`update`](Self::update), from a thread other than the I/O thread, which is woken if
    /// that is needed.
    pub(super) fn update_and_wake<T>(&self, change: impl FnOnce(&mut State<S>) -> T) -> T {
        let (result, needs_waking) =
            self.update(|state| (change(state), state.write_for_io_thread(self.clock.now())));
        if needs_waking {
            self.link.wake_by_ref();
        }
        result
    }

    /// What to give a reader for whom there is nothing yet: an error, if it would wait in vain.
    pub(super) fn pending<T>(&self) -> Poll<Result<T, ErrorOf<S>>> {
        if self.clock.will_advance() {
            return Poll::Pending;
        }
        let why = "this client is on a virtual clock: start threads with `transport::thread::spawn`, \
                   and await inside `transport::thread::block_on`";
        Poll::Ready(Err(LinkError::new(LinkErrorKind::Other, why).into()))
    }

    /// When to give up on a closing that begins now.
    pub(super) fn close_deadline(&self) -> Instant {
        self.clock.now() + CLOSE_TIMEOUT
    }

    pub(super) fn begin_close(&self) {
        // An error means that the session has ended already.
        let _ = self.update_and_wake(|state| state.session.close(self.clock.now()));
    }

    pub(super) fn wait_for_exit(&self, deadline: Instant) {
        self.clock.poll_until(deadline, |waker| {
            let mut state = self.lock();
            if state.exited {
                return Poll::Ready(());
            }
            let displaced = state.exit_wakers.register(waker);
            drop(state);
            displaced.into_iter().for_each(Waker::wake);
            Poll::Pending
        });
    }
}
