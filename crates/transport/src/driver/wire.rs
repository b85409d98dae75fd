//! The one loop that both drivers run, in two halves: [`Wire::turn`] touches only the session, and
//! [`Wire::exchange`] only the link.

use std::time::Duration;

use crate::link::Link;
use crate::link::error::{LinkError, LinkErrorKind};
use crate::session::HostSession;
use crate::system::time::Instant;

/// One attempt to write waits this long for room, so that timers keep firing on a full link.
const WRITE_SLICE: Duration = Duration::from_millis(10);
/// A link that takes no byte for this long is lost.
const STALL_TIMEOUT: Duration = Duration::from_secs(1);
/// How long to sleep when the session has no timer.
const IDLE: Duration = Duration::from_secs(3600);

#[derive(Debug)]
pub(super) struct Wire<L> {
    link: L,

    protocol: &'static str,
    /// What is left of the chunk being written. The next is not fetched before it has gone, so
    /// nothing is buffered ahead of a stop.
    unsent: Vec<u8>,
    stalled_since: Option<Instant>,
    has_just_written: bool,
    input: Box<[u8]>,
    received: usize,
    lost: Option<LinkError>,
}

impl<L: Link> Wire<L> {
    pub(super) fn new(link: L, protocol: &'static str) -> Self {
        Self {
            link,
            protocol,
            unsent: Vec::with_capacity(1024),
            stalled_since: None,
            has_just_written: false,
            input: vec![0; 4096].into(),
            received: 0,
            lost: None,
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
        if let Some(error) = self.lost.take() {
            #[cfg(feature = "tracing")]
            tracing::error!(protocol = self.protocol, %error, "link lost");
            session.handle_link_lost(error);
            return None;
        }
        // Nor must one that came while this thread was held up after a write.
        if std::mem::take(&mut self.has_just_written)
            && session.poll_timeout().is_some_and(|at| at <= now)
        {
            return Some(now);
        }
        session.handle_timeout(now);
        if self.unsent.is_empty() {
            self.unsent.extend_from_slice(session.poll_transmit(now).unwrap_or_default());
        }
        let is_over = session.ended().is_some() && self.unsent.is_empty();
        (!is_over).then(|| session.poll_timeout().unwrap_or(now + IDLE))
    }

    /// Takes on the rest of a chunk that another thread began to write.
    pub(super) fn take_over(&mut self, unsent: &mut Vec<u8>) {
        self.unsent.append(unsent);
    }

    /// Whether the next exchange sleeps in a read.
    pub(super) fn will_wait(&self) -> bool {
        self.unsent.is_empty()
    }

    /// Writes if there is something to write, and otherwise waits for input until `wake_at`.
    pub(super) fn exchange(&mut self, wake_at: Instant) {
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
        let written = self.link.send(&self.unsent, WRITE_SLICE)?;
        if written > 0 {
            trace(self.protocol, "sent", &self.unsent[..written]);
            self.unsent.drain(..written);
            (self.stalled_since, self.has_just_written) = (None, self.unsent.is_empty());
            return Ok(());
        }
        let now = Instant::now();
        if now - *self.stalled_since.get_or_insert(now) >= STALL_TIMEOUT {
            let why = "the link has taken no byte for a second: check the cable and the far end";
            return Err(LinkError::new(LinkErrorKind::Stalled, why));
        }
        self.read(Duration::ZERO)
    }
}

#[cfg_attr(not(feature = "tracing"), expect(unused_variables))]
pub(super) fn trace(protocol: &'static str, what: &'static str, bytes: &[u8]) {
    #[cfg(feature = "tracing")]
    if !bytes.is_empty() {
        tracing::trace!(protocol, bytes = %crate::codec::Hex(bytes), "{what}");
    }
}
