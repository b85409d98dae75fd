//! Runs a session over a link: on an I/O thread of its own ([`Driver`]), or on the caller's
//! ([`Pump`]).
//!
//! A protocol crate's `Client` wraps a [`Driver`]; programs meet only [`Call`] and [`Events`].

mod call;
mod events;
mod guardian;
mod pump;
mod registry;
mod shared;
mod watch;
mod wire;

pub use call::Call;
pub use events::Events;
pub use pump::Pump;
pub use registry::close_all;
#[cfg(feature = "signal")]
pub use {
    crate::system::process::on_signal,
    guardian::child::enable_guardian,
    registry::{close_all_on_signal, guard},
};

use std::fmt;
use std::sync::Arc;
use std::thread;

use crate::link::Link;
use crate::link::error::{LinkError, LinkErrorKind};
use crate::session::calls::CallId;
use crate::session::{ErrorOf, HostSession};
use crate::system::os::stay_awake;
use crate::system::time::{Instant, earliest};
use shared::Shared;
use watch::Watch;
use wire::Wire;

/// Owns a session's I/O thread. Dropping it closes the session and waits for that, for at most
/// ten seconds.
pub struct Driver<S: HostSession> {
    handle: Handle<S>,
    /// Its first call only connects, so until that has ended there is nothing to wait for.
    connects_first: bool,
}

impl<S: HostSession> Driver<S> {
    /// Starts the thread, and before it a guardian if one is [wanted](Handle::is_guarded). If either
    /// cannot be started, every call fails with the reason.
    pub fn spawn(mut session: S, link: impl Link) -> Self {
        let watch = Watch::start(&session, &link).unwrap_or_else(|error| {
            session.handle_link_lost(error);
            Watch::default()
        });
        let shared = Arc::new(Shared::new(session, &link, watch.is_guarded()));
        registry::register(&shared);
        let exit = Exit(Arc::clone(&shared));
        let thread = thread::Builder::new().name(format!("labwire-{}", S::PROTOCOL));
        // A failed spawn drops the closure, and with it `exit`.
        let _detached = thread.spawn(move || {
            let exit = exit;
            run(&exit.0, Wire::new::<S>(link), watch);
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
            // `quick_send` holds the port open.
            (state.quick_send, state.is_guarded, state.exited) = (None, false, true);
        });
    }
}

/// The I/O thread. The lock is never held across a call into the link that can wait.
///
/// `watch` is dropped before `wire`, so after a panic the guardian still has a whole link.
fn run<S: HostSession>(shared: &Shared<S>, mut wire: Wire<impl Link>, mut watch: Watch) {
    let _awake = watch.is_real_stimulator.then(stay_awake);
    let mut last_wake_at = None;
    loop {
        let interruption = watch.check(Instant::now());
        let wake_at = shared.update(|state| {
            let now = Instant::now();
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
        let Some(wake_at) = wake_at else { return };
        last_wake_at = Some(wake_at);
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
        self.call_by(|session, now| session.submit(now, request), convert)
    }

    /// As [`call_with`](Self::call_with), for a call that a session takes by a method of its own.
    /// `submit` runs under the session's lock.
    #[doc(hidden)]
    pub fn call_by<T>(
        &self,
        submit: impl FnOnce(&mut S, Instant) -> Result<CallId, ErrorOf<S>>,
        convert: impl FnOnce(S::Response) -> Result<T, ErrorOf<S>> + Send + 'static,
    ) -> Call<S, T> {
        Call::begin(&self.shared, submit, convert)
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

    /// Whether a guardian would stop the device if this program were killed.
    ///
    /// That takes `transport::guard()` at the top of `main`, a device that needs stopping, and a
    /// link with a handle to [share](Link::share).
    pub fn is_guarded(&self) -> bool {
        self.shared.lock().is_guarded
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
