//! The one loop that both drivers run, in two halves: [`Wire::turn`] touches only the session, and
//! [`Wire::exchange`] only the link.

use std::time::Duration;

use crate::link::Link;
use crate::link::error::{LinkError, LinkErrorKind};
use crate::session::HostSession;
use crate::session::error::name_device;
use crate::session::interruption::Interruption;
use crate::system::clock::Clock;
use crate::system::time::Instant;

/// One attempt to write waits this long for room, so that timers keep firing on a full link.
const WRITE_SLICE: Duration = Duration::from_millis(10);
/// The pause after an attempt to write that took nothing, in case the link did not wait.
const WRITE_PAUSE: Duration = Duration::from_millis(1);
/// A link that takes no byte for this long has stalled.
const STALL_TIMEOUT: Duration = Duration::from_secs(1);
/// How long to sleep when the session has no timer.
const IDLE: Duration = Duration::from_secs(3600);

/// What is left of the chunk being written.
#[derive(Debug, Default)]
pub(super) struct Unsent {
    pub(super) bytes: Vec<u8>,
    /// Part of the chunk is on the wire, so dropping the rest would leave half a frame there.
    pub(super) is_begun: bool,
}

/// Whether the link takes bytes.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Flow {
    Free,
    BlockedSince(Instant),
    /// Blocked for [`STALL_TIMEOUT`]. The session does not know yet.
    Stalled,
    /// The session was told of the stall, and its stop waits for room.
    Stopping,
}

#[derive(Debug)]
pub(super) struct Wire<L> {
    link: L,
    protocol: &'static str,
    /// The next chunk is not fetched before this one has gone, so nothing is buffered ahead of a
    /// stop.
    unsent: Unsent,
    /// The link has taken bytes that have [not left yet](Link::wait_until_sent).
    is_sending: bool,
    flow: Flow,
    has_just_written: bool,
    input: Box<[u8]>,
    received: usize,
    lost: Option<LinkError>,
    /// An interruption that the link, and so a recording, has yet to be told of.
    unnoted: Option<Interruption>,
    #[cfg(windows)]
    _fine_timers: crate::system::os::FineTimers,
}

impl<L: Link> Wire<L> {
    pub(super) fn new<S: HostSession>(link: L) -> Self {
        name_device::<S>();
        let lost = validate_clock(&link).err();
        Self {
            link,
            protocol: S::PROTOCOL,
            unsent: Unsent { bytes: Vec::with_capacity(1024), is_begun: false },
            is_sending: false,
            flow: Flow::Free,
            has_just_written: false,
            input: vec![0; 4096].into(),
            received: 0,
            lost,
            unnoted: None,
            #[cfg(windows)]
            _fine_timers: crate::system::os::FineTimers::request(),
        }
    }

    /// Gives the session what the last exchange brought, and takes its next chunk. Returns when to
    /// turn again at the latest, or `None` once the session is over.
    pub(super) fn turn<S: HostSession>(
        &mut self,
        session: &mut S,
        now: Instant,
    ) -> Option<Instant> {
        // Input comes first: a reply that is here already must not time out.
        let received = std::mem::take(&mut self.received);
        if received > 0 {
            session.handle_input(now, &self.input[..received]);
        }
        if let Some(error) = self.lost.take().or_else(|| self.handle_stall(session, now)) {
            #[cfg(feature = "tracing")]
            tracing::error!(protocol = self.protocol, %error, "link lost");
            session.handle_link_lost(error);
            return None;
        }
        // A reply may have come while this thread was held up after a write, so read once more
        // before letting a timer fire.
        if std::mem::take(&mut self.has_just_written)
            && session.poll_timeout().is_some_and(|at| at <= now)
        {
            return Some(now);
        }
        session.handle_timeout(now);
        if self.will_wait() {
            self.unsent.bytes.extend_from_slice(session.poll_transmit(now).unwrap_or_default());
            self.unsent.is_begun = false;
        }
        let is_over = session.ended().is_some() && self.will_wait();
        (!is_over).then(|| session.poll_timeout().unwrap_or(now + IDLE))
    }

    /// Gives up a stalled link, unless the device still has to be stopped: the link may recover.
    fn handle_stall(&mut self, session: &mut impl HostSession, now: Instant) -> Option<LinkError> {
        if !matches!(self.flow, Flow::Stalled | Flow::Stopping) {
            return None;
        }
        if !session.may_be_running() || session.ended().is_some() {
            // A link that is still sending tells of its own loss.
            if self.is_sending && session.ended().is_none() {
                return None;
            }
            let why = "the link has taken no byte for a second: check the cable and the far end";
            return Some(LinkError::new(LinkErrorKind::Stalled, why));
        }
        if std::mem::replace(&mut self.flow, Flow::Stopping) == Flow::Stalled {
            if !self.unsent.is_begun {
                self.unsent.bytes.clear();
            }
            self.interrupt(session, now, Interruption::LinkStalled);
        }
        None
    }

    /// Tells the session of an interruption now, and the link at the next exchange.
    pub(super) fn interrupt(
        &mut self,
        session: &mut impl HostSession,
        now: Instant,
        cause: Interruption,
    ) {
        #[cfg(feature = "tracing")]
        tracing::warn!(protocol = self.protocol, %cause, "interrupted");
        session.handle_interruption(now, cause);
        self.unnoted = Some(cause);
    }

    /// Takes on the rest of a chunk that another thread began to write.
    pub(super) fn take_over(&mut self, unsent: &mut Unsent) {
        if !unsent.bytes.is_empty() {
            self.unsent.bytes.append(&mut unsent.bytes);
            self.unsent.is_begun = unsent.is_begun;
        }
    }

    /// Whether the next exchange sleeps in a read.
    pub(super) fn will_wait(&self) -> bool {
        self.unsent.bytes.is_empty() && !self.is_sending
    }

    /// Writes if there is something to write, and otherwise waits for input until `wake_at`.
    pub(super) fn exchange(&mut self, wake_at: Instant) {
        if let Some(cause) = self.unnoted.take() {
            self.link.note(&cause.to_string());
        }
        let result = match self.will_wait() {
            true => self.read(wake_at - Instant::now()),
            false => self.write(),
        };
        self.lost = result.err();
    }

    fn read(&mut self, timeout: Duration) -> Result<(), LinkError> {
        self.received = self.link.receive(&mut self.input, timeout)?;
        trace(self.protocol, "received", &self.input[..self.received]);
        Ok(())
    }

    fn write(&mut self) -> Result<(), LinkError> {
        let has_moved = if self.is_sending {
            self.is_sending = !self.link.wait_until_sent(WRITE_SLICE)?;
            !self.is_sending
        } else {
            self.hand_over()?
        };
        if has_moved {
            (self.flow, self.has_just_written) = (Flow::Free, self.will_wait());
            return Ok(());
        }
        let now = Instant::now();
        self.flow = match self.flow {
            Flow::Free => Flow::BlockedSince(now),
            Flow::BlockedSince(since) if now - since >= STALL_TIMEOUT => Flow::Stalled,
            unchanged => unchanged,
        };
        self.read(WRITE_PAUSE)
    }

    /// Gives the link as much of the chunk as it takes, and says whether that was anything.
    fn hand_over(&mut self) -> Result<bool, LinkError> {
        let written = self.link.send(&self.unsent.bytes, WRITE_SLICE)?;
        if written > 0 {
            trace(self.protocol, "sent", &self.unsent.bytes[..written]);
            self.unsent.bytes.drain(..written);
            self.unsent.is_begun = true;
            self.is_sending = !self.link.wait_until_sent(Duration::ZERO)?;
        }
        Ok(written > 0)
    }
}

/// Refuses to run what may be a real device by a virtual clock, where no deadline means anything.
fn validate_clock(link: &impl Link) -> Result<(), LinkError> {
    let is_simulated = || link.share().is_some_and(|port| port.into_handle().is_none());
    if Clock::current().is_virtual() && !is_simulated() {
        let why = "on a virtual clock a client takes only `Simulation::link`, or a link around one \
                   that passes `share` on";
        return Err(LinkError::new(LinkErrorKind::Other, why));
    }
    Ok(())
}

#[cfg_attr(not(feature = "tracing"), expect(unused_variables))]
pub(super) fn trace(protocol: &'static str, what: &'static str, bytes: &[u8]) {
    #[cfg(feature = "tracing")]
    if !bytes.is_empty() {
        tracing::trace!(protocol, bytes = %crate::codec::Hex(bytes), "{what}");
    }
}
