use std::time::Duration;

use super::wire::Wire;
use crate::link::Link;
use crate::session::calls::CallId;
use crate::session::error::Error;
use crate::session::{ErrorOf, HostSession, Outcome};
use crate::system::time::Instant;

/// Runs a session on the caller's thread, for hosts without threads.
///
/// Keep-alives, streaming and the dead-man timeout run only inside [`call`](Self::call) and
/// [`run_for`](Self::run_for), so use the latter where you would sleep. Dropping it closes the
/// session. It has no guardian, and does not keep the computer awake.
#[derive(Debug)]
pub struct Pump<S: HostSession, L: Link> {
    session: S,
    wire: Wire<L>,
}

impl<S: HostSession, L: Link> Pump<S, L> {
    /// Joins `session` to `link`. Nothing is sent yet.
    pub fn new(session: S, link: L) -> Self {
        Self { session, wire: Wire::new::<S>(link) }
    }

    /// Submits `request` and runs the session until that call has ended.
    pub fn call(&mut self, request: S::Request) -> Outcome<S> {
        let call = self.session.submit(Instant::now(), request)?;
        self.finish(call)
    }

    /// Runs the session for `span`. Fails if the session ends meanwhile.
    pub fn run_for(&mut self, span: Duration) -> Result<(), ErrorOf<S>> {
        let end = Instant::now() + span;
        while let Some(wake_at) = self.wire.turn(&mut self.session, Instant::now()) {
            if Instant::now() >= end && self.wire.will_wait() {
                return Ok(());
            }
            self.wire.exchange(wake_at.min(end));
        }
        Err(self.reason())
    }

    /// Closes the session and tells how that went.
    pub fn close(&mut self) -> Outcome<S> {
        let call = self.session.close(Instant::now())?;
        self.finish(call)
    }

    /// The session, to read its events and state.
    pub fn session(&mut self) -> &mut S {
        &mut self.session
    }

    fn finish(&mut self, call: CallId) -> Outcome<S> {
        loop {
            let wake_at = self.wire.turn(&mut self.session, Instant::now());
            // A call may end as its last chunk is fetched; that chunk must still leave.
            if self.wire.will_wait() || wake_at.is_none() {
                let mut outcomes = std::iter::from_fn(|| self.session.poll_outcome());
                if let Some((_, outcome)) = outcomes.find(|(ended, _)| *ended == call) {
                    return outcome;
                }
            }
            self.wire.exchange(wake_at.ok_or_else(|| self.reason())?);
        }
    }

    fn reason(&self) -> ErrorOf<S> {
        self.session.ended().cloned().unwrap_or(Error::Closed)
    }
}

impl<S: HostSession, L: Link> Drop for Pump<S, L> {
    fn drop(&mut self) {
        // Whoever wants the outcome calls `close` first.
        let _ = self.close();
    }
}
