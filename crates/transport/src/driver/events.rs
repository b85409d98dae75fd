use std::fmt;
use std::sync::Arc;
use std::task::{Poll, Waker};
use std::time::Duration;

use super::shared::Shared;
use crate::session::events::{EventQueue, SubscriberId};
use crate::session::{ErrorOf, HostSession};
use crate::system::time::{Instant, Stamped};

/// Reads what a device reports unasked, oldest first.
///
/// A client has one queue that all its `events()` read, so each event reaches one of them. For a
/// reader that gets every event, whoever else is reading, [`subscribe`](Self::subscribe). To wait
/// on several devices at once, use [`Merged`](crate::Merged).
///
/// Up to [`MAX_EVENTS`](crate::session::MAX_EVENTS) wait in each queue. Past that the oldest
/// measurements are dropped and [counted](Self::dropped); a fault never is. Once the client is
/// closed or its link is lost, the remaining events are read first and the reason comes as an error.
///
/// With the feature `stream` this is a `Stream`, which ends after that error. `events.next()` is
/// still the method [here](Self::next).
///
/// ```
/// use std::time::Duration;
/// use transport::session::ErrorOf;
/// use transport::{Events, HostSession};
///
/// /// `events` is what a client's `events()` gave.
/// fn print_until_quiet<S: HostSession>(events: &Events<S>) -> Result<(), ErrorOf<S>> {
///     while let Some(event) = events.wait(Duration::from_secs(1))? {
///         println!("{}: {:?}", event.at, event.value);
///     }
///     Ok(())
/// }
/// ```
pub struct Events<S: HostSession> {
    shared: Arc<Shared<S>>,
    /// `None` for the client's own queue.
    subscription: Option<Arc<Subscription<S>>>,
    #[cfg(feature = "stream")]
    has_ended: bool,
}

/// Removes a subscriber's queue when its last reader is dropped.
struct Subscription<S: HostSession> {
    shared: Arc<Shared<S>>,
    id: SubscriberId,
}

impl<S: HostSession> Drop for Subscription<S> {
    fn drop(&mut self) {
        self.shared.lock().session.events().unsubscribe(self.id);
    }
}

/// An event, or why none will come.
pub(super) type Next<S> = Result<Stamped<<S as HostSession>::Event>, ErrorOf<S>>;

impl<S: HostSession> Events<S> {
    pub(super) fn new(shared: Arc<Shared<S>>) -> Self {
        Self {
            shared,
            subscription: None,
            #[cfg(feature = "stream")]
            has_ended: false,
        }
    }

    /// A new reader with a queue of its own, which gets every event from now on. It takes none away
    /// from other readers, and holds up none if it falls behind. Its clones share its queue.
    #[must_use]
    pub fn subscribe(&self) -> Self
    where
        S::Event: Clone,
    {
        let id = self.shared.lock().session.events().subscribe();
        let subscription = Some(Arc::new(Subscription { shared: Arc::clone(&self.shared), id }));
        Self { subscription, ..Self::new(Arc::clone(&self.shared)) }
    }

    /// The next event, if one is waiting.
    pub fn try_next(&self) -> Result<Option<Stamped<S::Event>>, ErrorOf<S>> {
        self.take(&mut self.shared.lock().session).transpose()
    }

    /// The events that are waiting, without blocking. It just ends if the client is closed or its
    /// link is lost.
    pub fn try_iter(&self) -> impl Iterator<Item = Stamped<S::Event>> {
        std::iter::from_fn(|| self.try_next().ok()?)
    }

    /// Blocks until there is an event; `None` if none came within `timeout`.
    pub fn wait(&self, timeout: Duration) -> Result<Option<Stamped<S::Event>>, ErrorOf<S>> {
        self.wait_until(self.shared.clock.now() + timeout)
    }

    /// Blocks until there is an event; `None` if none came by `deadline`.
    pub fn wait_until(&self, deadline: Instant) -> Result<Option<Stamped<S::Event>>, ErrorOf<S>> {
        self.shared.clock.poll_until(deadline, |waker| self.poll(waker)).transpose()
    }

    /// The next event, on any executor. Dropping the future loses no event.
    pub async fn next(&self) -> Result<Stamped<S::Event>, ErrorOf<S>> {
        std::future::poll_fn(|context| self.poll(context.waker())).await
    }

    /// How many events were dropped from this reader's queue because nobody read them.
    pub fn dropped(&self) -> u64 {
        self.queue(&mut self.shared.lock().session).map_or(0, |queue| queue.dropped())
    }

    pub(super) fn poll(&self, waker: &Waker) -> Poll<Next<S>> {
        let mut state = self.shared.lock();
        if let Some(next) = self.take(&mut state.session) {
            return Poll::Ready(next);
        }
        let displaced = state.event_wakers.register(waker);
        drop(state);
        displaced.into_iter().for_each(Waker::wake);
        self.shared.pending()
    }

    fn take(&self, session: &mut S) -> Option<Next<S>> {
        let event = match self.subscription {
            Some(_) => self.queue(session).and_then(EventQueue::pop),
            None => session.poll_event(),
        };
        event.map(Ok).or_else(|| session.ended().cloned().map(Err))
    }

    fn queue<'a>(&self, session: &'a mut S) -> Option<&'a mut EventQueue<S::Event>> {
        match &self.subscription {
            Some(subscription) => session.events().subscriber(subscription.id),
            None => Some(session.events()),
        }
    }
}

#[cfg(feature = "stream")]
impl<S: HostSession> futures_core::Stream for Events<S> {
    type Item = Result<Stamped<S::Event>, ErrorOf<S>>;

    fn poll_next(
        mut self: std::pin::Pin<&mut Self>,
        context: &mut std::task::Context<'_>,
    ) -> Poll<Option<Self::Item>> {
        if self.has_ended {
            return Poll::Ready(None);
        }
        let next = std::task::ready!(self.poll(context.waker()));
        self.has_ended = next.is_err();
        Poll::Ready(Some(next))
    }
}

impl<S: HostSession> Clone for Events<S> {
    fn clone(&self) -> Self {
        Self { subscription: self.subscription.clone(), ..Self::new(Arc::clone(&self.shared)) }
    }
}

impl<S: HostSession> fmt::Debug for Events<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Events").field(&S::PROTOCOL).finish()
    }
}
