use std::time::Duration;

use super::Device;
use crate::session::calls::CallId;
use crate::session::error::name_device;
use crate::session::{ErrorOf, HostSession, Outcome};
use crate::system::time::{Instant, earliest};

/// More turns than this without time passing mean that the two ends are caught in a loop.
const MAX_TURNS_AT_ONE_TIME: u32 = 1_000_000;
/// No call of any session takes this long.
const LONGEST_CALL: Duration = Duration::from_secs(24 * 3600);

/// A session wired to a simulated device on a virtual clock, which jumps from deadline to deadline.
///
/// The wire takes no time. It is meant for tests, so it panics where an endpoint breaks the
/// contract of [`Endpoint`](crate::Endpoint): a deadline that does not move on, or a call that
/// never ends.
///
/// ```
/// use std::time::Duration;
/// use transport::HostSession;
/// use transport::session::ErrorOf;
/// use transport::sim::{Device, Rig};
///
/// /// Makes `requests` an hour apart, which takes only moments, and gives the device back.
/// fn play<S: HostSession, D: Device>(
///     session: S,
///     device: D,
///     requests: Vec<S::Request>,
/// ) -> Result<D, ErrorOf<S>> {
///     let mut rig = Rig::new(session, device);
///     for request in requests {
///         rig.call(request)?;
///         rig.run_for(Duration::from_secs(3600));
///     }
///     rig.close()?;
///     Ok(rig.device)
/// }
/// ```
#[derive(Debug)]
pub struct Rig<S: HostSession, D> {
    /// The host's end, to read its events and state.
    pub session: S,
    /// The device's end, to look at it and to give it faults.
    pub device: D,
    now: Instant,
    outcomes: Vec<(CallId, Outcome<S>)>,
    /// An entry for each submission that the session merged with an earlier one.
    joined: Vec<CallId>,
    newest: Option<CallId>,
}

impl<S: HostSession, D: Device> Rig<S, D> {
    /// Wires them together at [`Instant::ZERO`].
    pub fn new(session: S, device: D) -> Self {
        name_device::<S>();
        Self {
            session,
            device,
            now: Instant::ZERO,
            outcomes: Vec::new(),
            joined: Vec::new(),
            newest: None,
        }
    }

    /// The virtual time.
    pub fn now(&self) -> Instant {
        self.now
    }

    /// Submits `request` and lets time pass until that call has ended.
    pub fn call(&mut self, request: S::Request) -> Outcome<S> {
        let call = self.submit(request)?;
        self.wait(call)
    }

    /// Submits `request`. No byte moves and no time passes yet.
    pub fn submit(&mut self, request: S::Request) -> Result<CallId, ErrorOf<S>> {
        let call = self.session.submit(self.now, request)?;
        Ok(self.note(call))
    }

    /// Lets time pass until `call` has ended.
    pub fn wait(&mut self, call: CallId) -> Outcome<S> {
        let give_up = self.now + LONGEST_CALL;
        loop {
            self.settle();
            if let Some(outcome) = self.outcome(call) {
                return outcome;
            }
            assert!(self.now < give_up, "{call:?} never ended, or its outcome was taken already");
            self.jump(give_up);
        }
    }

    /// Takes the outcome of `call`, if it has ended: once for each time that it was submitted.
    pub fn outcome(&mut self, call: CallId) -> Option<Outcome<S>> {
        self.collect_outcomes();
        let position = self.outcomes.iter().position(|(ended, _)| *ended == call)?;
        match self.joined.iter().position(|joined| *joined == call) {
            Some(joined) => {
                self.joined.swap_remove(joined);
                Some(self.outcomes[position].1.clone())
            }
            None => Some(self.outcomes.swap_remove(position).1),
        }
    }

    /// Lets `span` pass. With zero, only what takes no time happens.
    pub fn run_for(&mut self, span: Duration) {
        let end = self.now + span;
        self.settle();
        while self.now < end {
            self.jump(end);
            self.settle();
        }
    }

    /// Closes the session, as dropping a client does, and tells how that went.
    pub fn close(&mut self) -> Outcome<S> {
        let call = self.session.close(self.now)?;
        self.wait(call)
    }

    /// Puts a new session in the old one's place without closing it, as if its program was killed.
    pub fn replace_session(&mut self, session: S) {
        (self.session, self.newest) = (session, None);
        self.outcomes.clear();
        self.joined.clear();
    }

    /// Ids rise, so one that does not is an earlier call's.
    fn note(&mut self, call: CallId) -> CallId {
        match self.newest < Some(call) {
            true => self.newest = Some(call),
            false => self.joined.push(call),
        }
        call
    }

    fn collect_outcomes(&mut self) {
        while let Some(ended) = self.session.poll_outcome() {
            self.outcomes.push(ended);
        }
    }

    fn jump(&mut self, limit: Instant) {
        let next = earliest([self.session.poll_timeout(), self.device.poll_timeout()]);
        let next = next.map_or(limit, |next| next.min(limit));
        assert!(
            next > self.now,
            "a deadline did not move on at {:?}: the session's is {:?}, the device's {:?}",
            self.now,
            self.session.poll_timeout(),
            self.device.poll_timeout(),
        );
        self.now = next;
    }

    /// Runs both ends until neither has more to say at this time.
    fn settle(&mut self) {
        let now = self.now;
        for _ in 0..MAX_TURNS_AT_ONE_TIME {
            self.device.handle_timeout(now);
            while let Some(bytes) = self.device.poll_transmit(now) {
                self.session.handle_input(now, bytes);
            }
            if self.session.ended().is_none()
                && let Some(error) = self.device.link_error()
            {
                self.session.handle_link_lost(error);
            }
            self.session.handle_timeout(now);
            let Some(bytes) = self.session.poll_transmit(now) else {
                return self.collect_outcomes();
            };
            self.device.handle_input(now, bytes);
        }
        panic!("the session never stops transmitting at {now:?}");
    }
}
