//! Runs a session over a link: on an I/O thread of its own ([`Driver`]), or on the caller's
//! ([`Pump`]).
//!
//! A protocol crate's `Client` wraps a [`Driver`]; programs meet only [`Call`] and [`Events`].

mod call;
mod events;
mod pump;
mod registry;
mod shared;
mod wire;

pub use call::Call;
pub use events::Events;
pub use pump::Pump;
pub use registry::close_all;
#[cfg(feature = "signal")]
pub use registry::close_all_on_signal;

use std::fmt;
use std::sync::Arc;
use std::thread;

use crate::link::Link;
use crate::link::error::{LinkError, LinkErrorKind};
use crate::session::{ErrorOf, HostSession};
use crate::system::time::Instant;
use shared::Shared;
use wire::Wire;

/// Owns a session's I/O thread. Dropping it closes the session and waits for that, for at most
/// ten seconds.
pub struct Driver<S: HostSession> {
    handle: Handle<S>,
    /// Its first call only connects, so until that has ended there is nothing to wait for.
    connects_first: bool,
}

impl<S: HostSession> Driver<S> {
    /// Starts the thread. If it cannot be started, every call fails with the reason.
    pub fn spawn(session: S, link: impl Link) -> Self {
        let shared = Arc::new(Shared::new(session, &link));
        registry::register(&shared);
        let exit = Exit(Arc::clone(&shared));
        let thread = thread::Builder::new().name(format!("labwire-{}", S::PROTOCOL));
        // A failed spawn drops the closure, and with it `exit`.
        let _detached = thread.spawn(move || {
            let exit = exit;
            run(&exit.0, Wire::new(link, S::PROTOCOL));
        });
        Self { handle: Handle { shared }, connects_first: false }
    }

    /// Starts the thread, and gives the driver once `request` has connected its session.
    ///
    /// Dropping the call before it has ended does not block: the session closes in the background,
    /// and holds the link until then.
    pub fn connect(session: S, link: impl Link, request: S::Request) -> Call<S, Self> {
        let mut driver = Self::spawn(session, link);
        driver.connects_first = true;
        driver.handle.call(request).map(|_| driver)
    }

    /// The way to make calls.
    pub fn handle(&self) -> &Handle<S> {
        &self.handle
    }
}

impl<S: HostSession> Drop for Driver<S> {
    fn drop(&mut self) {
        let shared = &self.handle.shared;
        shared.begin_close();
        let is_abandoned = self.connects_first && !shared.lock().has_ended_a_call;
        if !is_abandoned {
            shared.wait_for_exit(Instant::now() + shared::CLOSE_TIMEOUT);
        }
    }
}

impl<S: HostSession> fmt::Debug for Driver<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Driver").field(&S::PROTOCOL).finish()
    }
}

/// Ends every call when the I/O thread ends, even by a panic in a user's link.
struct Exit<S: HostSession>(Arc<Shared<S>>);

impl<S: HostSession> Drop for Exit<S> {
    fn drop(&mut self) {
        self.0.update(|state| {
            if state.session.ended().is_none() {
                let why = "the client's I/O thread panicked or could not be started";
                state.session.handle_link_lost(LinkError::new(LinkErrorKind::Other, why));
            }
            // It holds the port open.
            (state.quick_send, state.exited) = (None, true);
        });
    }
}

/// The I/O thread. The lock is never held across a call into the link that can wait.
fn run<S: HostSession>(shared: &Shared<S>, mut wire: Wire<impl Link>) {
    let mut earlier_alarm = None;
    while let Some(wake_at) = shared.update(|state| {
        let now = Instant::now();
        wire.take_over(&mut state.unsent);
        let deadline = wire.turn(&mut state.session, now);
        // A reply's deadline is kept after the reply. Those of the next calls are later, and so
        // need no wake-up.
        let wake_at =
            deadline.map(|at| earlier_alarm.filter(|alarm| *alarm > now).unwrap_or(at).min(at));
        state.asleep_until = wake_at.filter(|_| wire.will_wait());
        wake_at
    }) {
        earlier_alarm = Some(wake_at);
        wire.exchange(wake_at);
    }
}

/// Makes calls on a [`Driver`]'s session from any thread. It does not keep the session open.
pub struct Handle<S: HostSession> {
    shared: Arc<Shared<S>>,
}

impl<S: HostSession> Handle<S> {
    /// Submits `request` at once.
    pub fn call(&self, request: S::Request) -> Call<S, S::Response> {
        self.call_with(request, Ok)
    }

    /// Submits `request` at once; `convert` will make the typed reply.
    pub fn call_with<T>(
        &self,
        request: S::Request,
        convert: impl FnOnce(S::Response) -> Result<T, ErrorOf<S>> + Send + 'static,
    ) -> Call<S, T> {
        Call::begin(&self.shared, |session, now| session.submit(now, request), convert)
    }

    /// Closes the session, as dropping the driver does, and tells how that went. The link is
    /// released by then.
    pub fn close(&self) -> Call<S, ()> {
        self.close_with(|_| Ok(()))
    }

    /// As [`close`](Self::close); `convert` will make the typed reply.
    pub fn close_with<T>(
        &self,
        convert: impl FnOnce(S::Response) -> Result<T, ErrorOf<S>> + Send + 'static,
    ) -> Call<S, T> {
        Call::begin(&self.shared, S::close, convert)
    }

    /// The session's events.
    pub fn events(&self) -> Events<S> {
        Events::new(Arc::clone(&self.shared))
    }

    /// Looks at the session. Its I/O waits meanwhile, so be brief.
    pub fn inspect<T>(&self, look: impl FnOnce(&S) -> T) -> T {
        look(&self.shared.lock().session)
    }
}

impl<S: HostSession> Clone for Handle<S> {
    fn clone(&self) -> Self {
        Self { shared: Arc::clone(&self.shared) }
    }
}

impl<S: HostSession> fmt::Debug for Handle<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Handle").field(&S::PROTOCOL).finish()
    }
}
