//! The sans-IO vocabulary: bytes and the time go in; bytes, outcomes, events and the next deadline
//! come out. Nothing here owns a port, a clock or a thread.

pub(crate) mod calls;
pub(crate) mod error;
pub(crate) mod events;
pub(crate) mod interruption;

pub use calls::{CallId, Calls, MAX_CALLS, Progress};
pub use events::{EventQueue, MAX_EVENTS, Rank};
pub use interruption::Interruption;

use std::fmt::Debug;

use self::error::{ANY_ADVICE, ANY_DEVICE, Error};
use crate::link::error::LinkError;
use crate::system::time::{Instant, Stamped};

/// One end of a wire as a state machine: a host's session, or a simulated device.
///
/// Host it with this loop:
///
/// 1. [`handle_timeout`](Self::handle_timeout);
/// 2. [`poll_transmit`](Self::poll_transmit) until it gives `None`, writing each chunk;
/// 3. wait for bytes until [`poll_timeout`](Self::poll_timeout);
/// 4. [`handle_input`](Self::handle_input) with what came, and start over.
///
/// After steps 1 and 2 the next deadline lies in the future, so the loop never spins. Extra calls
/// are harmless. `now` must not go backwards; its origin is up to you.
pub trait Endpoint {
    /// Takes bytes from the other end, in any chunking.
    fn handle_input(&mut self, now: Instant, bytes: &[u8]);

    /// Fires the timers that are due.
    fn handle_timeout(&mut self, now: Instant);

    /// The next bytes to write. They count as sent at `now`.
    fn poll_transmit(&mut self, now: Instant) -> Option<&[u8]>;

    /// When to call [`handle_timeout`](Self::handle_timeout) next, at the latest. `None` means
    /// that no timer runs, which an idle session may say too.
    fn poll_timeout(&self) -> Option<Instant>;
}

/// The [`Error`] of session `S`.
pub type ErrorOf<S> =
    Error<<S as HostSession>::Invalid, <S as HostSession>::Refusal, <S as HostSession>::BadReply>;

/// How a call on session `S` ended.
pub type Outcome<S> = Result<<S as HostSession>::Response, ErrorOf<S>>;

/// The host's rules for one protocol.
///
/// Run the loop of [`Endpoint`], go back to its first step after [`submit`](Self::submit), and
/// drain [`poll_outcome`](Self::poll_outcome) and [`poll_event`](Self::poll_event) on each turn.
/// Every call ends by a deadline.
pub trait HostSession: Endpoint + Sized + Send + 'static {
    /// The protocol's name in recordings, traces and the `labwire` tool.
    const PROTOCOL: &'static str;
    /// What a timeout calls the device: "no reply from … in time".
    #[doc(hidden)]
    const DEVICE: &'static str = ANY_DEVICE;
    /// What a timeout advises: "Check …, and that no other program is reading the port".
    #[doc(hidden)]
    const TIMEOUT_ADVICE: &'static str = ANY_ADVICE;

    /// What can be asked for.
    type Request;
    /// What a successful call gives.
    type Response: Clone + Debug + Send;
    /// What the device reports unasked.
    type Event: PartialEq + Debug + Send;
    /// Why the session refuses a call.
    type Invalid: std::error::Error + Clone + Send;
    /// Why the device refuses a command.
    type Refusal: std::error::Error + Clone + Send;
    /// What is wrong with a reply.
    type BadReply: std::error::Error + Clone + Send;

    /// Begins a call, or refuses it at once. Calls that the session merges, such as two stops,
    /// share an id and an outcome.
    fn submit(&mut self, now: Instant, request: Self::Request) -> Result<CallId, ErrorOf<Self>>;

    /// The next call that has ended.
    fn poll_outcome(&mut self) -> Option<(CallId, Outcome<Self>)>;

    /// How far a long call has come.
    fn progress(&self, _call: CallId) -> Option<Progress> {
        None
    }

    /// The events that nobody has read yet.
    fn events(&mut self) -> &mut EventQueue<Self::Event>;

    /// The oldest unread event.
    fn poll_event(&mut self) -> Option<Stamped<Self::Event>> {
        self.events().pop()
    }

    /// Whether the device may be stimulating or moving somebody, as far as the session knows. It
    /// stays true if the session ends without a confirmed stop.
    fn may_be_running(&self) -> bool {
        false
    }

    /// Whether a stop has a frame to send at `now`. That need not wait for timers that are due.
    #[doc(hidden)]
    fn is_stop_due(&self, _now: Instant) -> bool {
        false
    }

    /// The frames that stop the device whatever state it is in, most urgent first. A device that
    /// needs no stopping has none.
    ///
    /// The driver asks once, before the first call, and hands them to the guardian. That writes
    /// them in turn, 20 ms apart and again and again, and reads no reply. A frame of the session's
    /// may have been cut off just before. A device with such frames also keeps the computer awake.
    fn stop_frames(&self) -> Vec<Vec<u8>> {
        Vec::new()
    }

    /// Learns that control of the device was lost for a while. A stimulator stops and disarms.
    ///
    /// The guardian's frames may have reached the device, and replies to them may follow. After
    /// [`Interruption::LinkStalled`], the last chunk from `poll_transmit` may never be written.
    fn handle_interruption(&mut self, _now: Instant, _cause: Interruption) {}

    /// Ends the session because the link is gone. Every open call fails with `error`.
    fn handle_link_lost(&mut self, error: LinkError);

    /// Cancels all calls and leaves the device safe: a stimulator is stopped. The session has
    /// [`ended`](Self::ended) once this call has its outcome. Closing twice joins the first call.
    fn close(&mut self, now: Instant) -> Result<CallId, ErrorOf<Self>>;

    /// Why the session is over, if it is.
    fn ended(&self) -> Option<&ErrorOf<Self>>;
}
