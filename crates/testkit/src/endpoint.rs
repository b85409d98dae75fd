//! Properties of sessions and simulators that are fed hostile bytes and times.

use std::collections::BTreeSet;
use std::time::Duration;

use arbitrary::Arbitrary;
use transport::session::MAX_EVENTS;
use transport::{CallId, Encode, Endpoint, HostSession, Instant};

use crate::codec::{Piece, stream};

/// No session takes longer to close.
const LONGEST_CLOSE: Duration = Duration::from_secs(10);
/// No endpoint has this much to say at one instant, unless it is caught in a loop.
const MAX_CHUNKS_AT_ONCE: usize = 100_000;

/// Something that happens to an endpoint that takes messages `M` and requests `R`.
#[derive(Clone, Debug, Arbitrary)]
pub enum Action<M, R = ()> {
    /// Bytes arrive, as one chunk.
    Receive(Piece<M>),
    /// The program makes a call.
    Submit(R),
    /// So many milliseconds pass at once, past any deadline.
    Jump(u16),
    /// Time passes up to the next deadline.
    Tick,
}

/// Drives one endpoint, and checks at each turn that it keeps the contract of [`Endpoint`].
struct Clock<F> {
    now: Instant,
    on_transmit: F,
}

impl<F: FnMut(Instant, &[u8])> Clock<F> {
    fn act<M: Encode, R>(&mut self, endpoint: &mut impl Endpoint, action: Action<M, R>) {
        match action {
            Action::Receive(piece) => endpoint.handle_input(self.now, &stream(&[piece])),
            Action::Jump(ms) => self.now += Duration::from_millis(ms.into()),
            Action::Tick => self.now = self.now.max(endpoint.poll_timeout().unwrap_or(self.now)),
            Action::Submit(_) => {}
        }
        self.turn(endpoint);
    }

    fn turn(&mut self, endpoint: &mut impl Endpoint) {
        endpoint.handle_timeout(self.now);
        let mut chunks = 0;
        while let Some(chunk) = endpoint.poll_transmit(self.now) {
            (self.on_transmit)(self.now, chunk);
            chunks += 1;
            assert!(chunks < MAX_CHUNKS_AT_ONCE, "it never stops transmitting");
        }
        let deadline = endpoint.poll_timeout();
        assert!(deadline.is_none_or(|at| at > self.now), "{deadline:?} is due at {:?}", self.now);
    }
}

/// Whatever `actions` do to `device`, it neither panics nor spins. `on_transmit` checks its output.
pub fn device_survives<M: Encode>(
    device: &mut impl Endpoint,
    actions: Vec<Action<M>>,
    on_transmit: impl FnMut(Instant, &[u8]),
) {
    let mut clock = Clock { now: Instant::ZERO, on_transmit };
    clock.turn(device);
    actions.into_iter().for_each(|action| clock.act(device, action));
}

/// Whatever `actions` do to `session` from `start` on, it neither panics nor spins, its events are
/// bounded, it closes in time, and every call ends exactly once. `on_transmit` checks its output.
pub fn session_survives<S: HostSession, M: Encode>(
    session: &mut S,
    start: Instant,
    actions: Vec<Action<M, S::Request>>,
    on_transmit: impl FnMut(Instant, &[u8]),
) {
    session_with_calls_survives(session, start, [], actions, on_transmit);
}

/// As [`session_survives`], where the calls in `open`, such as a timed run, are under way already.
pub fn session_with_calls_survives<S: HostSession, M: Encode>(
    session: &mut S,
    start: Instant,
    open: impl IntoIterator<Item = CallId>,
    actions: Vec<Action<M, S::Request>>,
    on_transmit: impl FnMut(Instant, &[u8]),
) {
    let mut clock = Clock { now: start, on_transmit };
    let mut open = BTreeSet::from_iter(open);
    let collect = |session: &mut S, open: &mut BTreeSet<CallId>| {
        while let Some((call, outcome)) = session.poll_outcome() {
            assert!(open.remove(&call), "{call:?} ended twice, or unasked, with {outcome:?}");
        }
        // Different faults are kept past the bound.
        assert!(session.events().len() <= 2 * MAX_EVENTS);
    };
    for action in actions {
        match action {
            Action::Submit(request) => {
                open.extend(session.submit(clock.now, request));
                clock.turn(session);
            }
            other => clock.act(session, other),
        }
        collect(session, &mut open);
    }
    open.extend(session.close(clock.now));
    let deadline = clock.now + LONGEST_CLOSE;
    clock.turn(session);
    while session.ended().is_none() {
        clock.now = session.poll_timeout().expect("a session that is closing has a deadline");
        assert!(clock.now <= deadline, "closing takes too long");
        clock.turn(session);
    }
    collect(session, &mut open);
    assert!(open.is_empty(), "{open:?} never ended");
}
