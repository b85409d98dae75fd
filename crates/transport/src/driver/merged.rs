use std::fmt;
use std::task::{Poll, Waker};
use std::time::Duration;

use super::events::Events;
use crate::link::error::{LinkError, LinkErrorKind};
use crate::session::HostSession;
use crate::session::error::Error;
use crate::system::clock::Clock;
use crate::system::time::{Instant, Stamped};

/// The events of several devices as one sequence, oldest first, to wait for with or without async.
///
/// It [subscribes](Events::subscribe) to each device, so it gets every event from then on, and takes
/// none away from other readers. When a client is closed or its link is lost, an error that names
/// its protocol comes once, after its last event, and the other devices go on. When none is left,
/// every read fails.
///
/// With the feature `stream` this is a `Stream`, which ends when no device is left.
///
/// ```
/// use std::time::Duration;
/// use transport::{Events, HostSession, LinkError, Merged};
///
/// enum Input<A, B> {
///     Sensor(A),
///     Button(B),
/// }
///
/// # fn watch<S, B>(sensor: Events<S>, buttons: Events<B>) -> Result<(), LinkError>
/// # where S: HostSession<Event: Clone>, B: HostSession<Event: Clone> {
/// // `sensor` and `buttons` come from the `events()` of two clients.
/// let mut inputs = Merged::new().with(&sensor, Input::Sensor).with(&buttons, Input::Button);
/// while let Some(input) = inputs.wait(Duration::from_secs(5))? {
///     if let Input::Button(_) = input.value {
///         println!("a button at {}", input.at);
///     }
/// }
/// # Ok(()) }
/// ```
pub struct Merged<T> {
    inputs: Vec<Input<T>>,
}

struct Input<T> {
    source: Box<dyn Source<T>>,
    /// The source's oldest event, taken to compare its time with the others'.
    head: Option<Stamped<T>>,
    has_ended: bool,
}

/// One device's events, whatever its session.
trait Source<T>: Send + Sync {
    fn poll(&mut self, waker: &Waker) -> Poll<Result<Stamped<T>, LinkError>>;
    fn dropped(&self) -> u64;
}

impl<S: HostSession, T, F: FnMut(S::Event) -> T + Send + Sync> Source<T> for (Events<S>, F) {
    fn poll(&mut self, waker: &Waker) -> Poll<Result<Stamped<T>, LinkError>> {
        let (events, convert) = self;
        let next = events.poll(waker).map_err(|error| {
            let kind = match &error {
                Error::Link(error) => error.kind(),
                _ => LinkErrorKind::Other,
            };
            LinkError::new(kind, format_args!("{}: {error}", S::PROTOCOL))
        });
        next.map_ok(|Stamped { at, value }| Stamped { at, value: convert(value) })
    }

    fn dropped(&self) -> u64 {
        self.0.dropped()
    }
}

impl<T> Merged<T> {
    /// A sequence with no device yet.
    pub fn new() -> Self {
        Self { inputs: Vec::new() }
    }

    /// Adds a device. `convert` is typically a variant of an enum of your own.
    #[must_use]
    pub fn with<S: HostSession<Event: Clone>>(
        mut self,
        events: &Events<S>,
        convert: impl FnMut(S::Event) -> T + Send + Sync + 'static,
    ) -> Self {
        let source = Box::new((events.subscribe(), convert));
        self.inputs.push(Input { source, head: None, has_ended: false });
        self
    }

    /// Blocks until there is an event; `None` if none came within `timeout`, which may be zero.
    pub fn wait(&mut self, timeout: Duration) -> Result<Option<Stamped<T>>, LinkError> {
        self.wait_until(Instant::now() + timeout)
    }

    /// Blocks until there is an event; `None` if none came by `deadline`.
    pub fn wait_until(&mut self, deadline: Instant) -> Result<Option<Stamped<T>>, LinkError> {
        let next = Clock::current().poll_until(deadline, |waker| self.poll(waker));
        next.map(|next| next.unwrap_or_else(none_left)).transpose()
    }

    /// The next event, on any executor. Dropping the future loses no event.
    pub async fn next(&mut self) -> Result<Stamped<T>, LinkError> {
        std::future::poll_fn(|context| self.poll(context.waker())).await.unwrap_or_else(none_left)
    }

    /// How many events were dropped, of all devices, because they were not read in time.
    pub fn dropped(&self) -> u64 {
        self.inputs.iter().map(|input| input.source.dropped()).sum()
    }

    /// Gives `None` when no device is left.
    fn poll(&mut self, waker: &Waker) -> Poll<Option<Result<Stamped<T>, LinkError>>> {
        for input in self.inputs.iter_mut().filter(|input| input.head.is_none() && !input.has_ended)
        {
            match input.source.poll(waker) {
                Poll::Ready(Ok(event)) => input.head = Some(event),
                Poll::Ready(Err(error)) => {
                    input.has_ended = true;
                    return Poll::Ready(Some(Err(error)));
                }
                Poll::Pending => {}
            }
        }
        let heads =
            self.inputs.iter_mut().filter_map(|input| Some((input.head.as_ref()?.at, input)));
        if let Some((_, oldest)) = heads.min_by_key(|(at, _)| *at) {
            return Poll::Ready(oldest.head.take().map(Ok));
        }
        match self.inputs.iter().all(|input| input.has_ended) {
            true => Poll::Ready(None),
            false => Poll::Pending,
        }
    }
}

fn none_left<T>() -> Result<T, LinkError> {
    Err(LinkError::new(LinkErrorKind::Other, "there is no open client to take events from"))
}

#[cfg(feature = "stream")]
impl<T> futures_core::Stream for Merged<T> {
    type Item = Result<Stamped<T>, LinkError>;

    fn poll_next(
        self: std::pin::Pin<&mut Self>,
        context: &mut std::task::Context<'_>,
    ) -> Poll<Option<Self::Item>> {
        self.get_mut().poll(context.waker())
    }
}

// No event is ever pinned.
impl<T> Unpin for Merged<T> {}

impl<T> Default for Merged<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> fmt::Debug for Merged<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Merged").field("devices", &self.inputs.len()).finish_non_exhaustive()
    }
}
