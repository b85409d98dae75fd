//! A client's I/O thread.

use std::sync::Arc;

use super::shared::Shared;
use super::watch::Watch;
use super::wire::Wire;
use crate::link::Link;
use crate::link::error::{LinkError, LinkErrorKind};
use crate::session::HostSession;
use crate::system::clock::Clock;
use crate::system::os::stay_awake;
use crate::system::sync::ThreadBuilder;
use crate::system::time::{Instant, earliest};

/// What the I/O thread owns. The fields drop in this order, so that after a panic the guardian still
/// has a whole link, and the link is released before the last calls end.
pub(super) struct Io<S: HostSession, L> {
    watch: Watch,
    wire: Wire<L>,
    exit: Exit<S>,
    last_wake_at: Option<Instant>,
}

impl<S: HostSession, L: Link> Io<S, L> {
    pub(super) fn new(shared: Arc<Shared<S>>, link: L, watch: Watch) -> Self {
        Self { watch, wire: Wire::new::<S>(link), exit: Exit(shared), last_wake_at: None }
    }

    /// Runs the session to its end: on a new thread, or as a task of a virtual clock.
    pub(super) fn start(mut self) {
        if let Clock::Virtual(scheduler) = Clock::current() {
            return scheduler.add_task(move || self.step());
        }
        let thread = ThreadBuilder::new().name(format!("labwire-{}", S::PROTOCOL));
        // A failed spawn drops the closure, and with it `exit`.
        let _detached = thread.spawn(move || {
            let _awake = self.watch.is_real_stimulator.then(stay_awake);
            #[cfg(feature = "priority")]
            super::priority::adopt();
            while self.step() {}
        });
    }

    /// Gives the session a turn, and then writes or waits. False once the session is over.
    ///
    /// The lock is never held across a call into the link that can wait.
    fn step(&mut self) -> bool {
        let Self { watch, wire, exit: Exit(shared), last_wake_at } = self;
        let interruption = watch.check(shared.clock.now());
        *last_wake_at = shared.update(|state| {
            let now = shared.clock.now();
            wire.take_over(&mut state.unsent);
            if let Some(cause) = interruption {
                state.is_guarded = watch.is_guarded();
                wire.interrupt(&mut state.session, now, cause);
            }
            let wake_at = wire.turn(&mut state.session, now).and_then(|deadline| {
                let next_check = watch.next_check(now, state.session.may_be_running());
                // The deadline of a reply that has come is kept. Those of the next calls are later,
                // so their callers need not wake this thread.
                earliest([Some(deadline), next_check, last_wake_at.filter(|at| *at > now)])
            });
            state.asleep_until = wake_at.filter(|_| wire.will_wait());
            wake_at
        });
        last_wake_at.inspect(|wake_at| wire.exchange(*wake_at)).is_some()
    }
}

/// Ends every call when the I/O thread ends, even by a panic in a user's link.
struct Exit<S: HostSession>(Arc<Shared<S>>);

impl<S: HostSession> Drop for Exit<S> {
    fn drop(&mut self) {
        self.0.update(|state| {
            if state.session.ended().is_none() {
                let why = match self.0.clock {
                    Clock::Real => "the client's I/O thread panicked or could not be started",
                    Clock::Virtual(_) => "the client's virtual clock ended, or its link panicked",
                };
                state.session.handle_link_lost(LinkError::new(LinkErrorKind::Other, why));
            }
            // `quick_send` holds the port open.
            (state.quick_send, state.is_guarded, state.exited) = (None, false, true);
        });
    }
}
