use std::fmt;
use std::sync::Arc;
use std::task::{Poll, Waker};
use std::time::Duration;

use super::shared::Shared;
use crate::session::{ErrorOf, HostSession};
use crate::system::sync::wait_until;
use crate::system::time::Stamped;

/// Reads what a device reports unasked, oldest first.
///
/// Up to [`MAX_EVENTS`](crate::session::MAX_EVENTS) wait to be read. Past that the oldest
/// measurements are dropped and [counted](Self::dropped); a fault never is. All readers of a client
/// share one queue, so each event reaches one of them. Once the client is closed or its link is
/// lost, the remaining events are read first and the reason comes as an error.
pub struct Events<S: HostSession> {
    shared: Arc<Shared<S>>,
}

fn take<S: HostSession>(session: &mut S) -> Result<Option<Stamped<S::Event>>, ErrorOf<S>> {
    match (session.poll_event(), session.ended()) {
        (None, Some(reason)) => Err(reason.clone()),
        (event, _) => Ok(event),
    }
}

impl<S: HostSession> Events<S> {
    pub(super) fn new(shared: Arc<Shared<S>>) -> Self {
        Self { shared }
    }

    /// The next event, if one is waiting.
    pub fn try_next(&self) -> Result<Option<Stamped<S::Event>>, ErrorOf<S>> {
        take(&mut self.shared.lock().session)
    }

    /// The events that are waiting, without blocking. It just ends if the client is closed or its
    /// link is lost.
    pub fn try_iter(&self) -> impl Iterator<Item = Stamped<S::Event>> {
        std::iter::from_fn(|| self.try_next().ok()?)
    }

    /// Blocks until there is an event; `None` if none came within `timeout`.
    pub fn wait(&self, timeout: Duration) -> Result<Option<Stamped<S::Event>>, ErrorOf<S>> {
        let mut state = self.shared.lock();
        state.event_readers += 1;
        let mut state = wait_until(&self.shared.event_came, state, timeout, |state| {
            !state.session.events().is_empty() || state.session.ended().is_some()
        });
        state.event_readers -= 1;
        take(&mut state.session)
    }

    /// The next event, on any executor. Dropping the future loses no event.
    pub async fn next(&self) -> Result<Stamped<S::Event>, ErrorOf<S>> {
        std::future::poll_fn(|context| {
            let mut state = self.shared.lock();
            if let Some(result) = take(&mut state.session).transpose() {
                return Poll::Ready(result);
            }
            let displaced = state.event_wakers.register(context.waker());
            drop(state);
            displaced.into_iter().for_each(Waker::wake);
            Poll::Pending
        })
        .await
    }

    /// How many events were dropped because nobody read them.
    pub fn dropped(&self) -> u64 {
        self.shared.lock().session.events().dropped()
    }
}

impl<S: HostSession> Clone for Events<S> {
    fn clone(&self) -> Self {
        Self::new(Arc::clone(&self.shared))
    }
}

impl<S: HostSession> fmt::Debug for Events<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Events").field(&S::PROTOCOL).finish()
    }
}
