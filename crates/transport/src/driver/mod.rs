//! Runs a session over a link: on an I/O thread of its own ([`Driver`]), or on the caller's
//! ([`Pump`]).
//!
//! A protocol crate's `Client` wraps a [`Driver`]; programs meet only [`Call`], [`Events`] and
//! [`Merged`].

mod call;
mod events;
mod guardian;
mod io;
mod merged;
#[cfg(feature = "priority")]
mod priority;
mod pump;
mod registry;
mod shared;
mod watch;
mod wire;

pub use call::Call;
pub use events::Events;
pub use merged::Merged;
#[cfg(feature = "priority")]
pub use priority::raise_priority;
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

use crate::link::Link;
use crate::session::calls::CallId;
use crate::session::{ErrorOf, HostSession};
use crate::system::time::Instant;
use io::Io;
use shared::Shared;
use watch::Watch;

/// Owns a session's I/O thread. Dropping it closes the session and waits for that, for at most
/// ten seconds.
pub struct Driver<S: HostSession> {
    handle: Handle<S>,
    /// Whether the first call only connects. Until that has ended, dropping need not wait for a stop.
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
        Io::new(Arc::clone(&shared), link, watch).start();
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
        let state = shared.lock();
        // A session that has ended only has its link to release, which is worth waiting for.
        let is_abandoned =
            self.connects_first && !state.has_ended_a_call && state.session.ended().is_none();
        drop(state);
        if !is_abandoned {
            shared.wait_for_exit(shared.close_deadline());
        }
    }
}

impl<S: HostSession> fmt::Debug for Driver<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Driver").field(&S::PROTOCOL).finish()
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
