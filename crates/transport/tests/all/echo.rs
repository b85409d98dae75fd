//! The smallest protocol: a call sends a byte, and the device sends it back. Any other byte from
//! the device is an event.

use std::convert::Infallible;
use std::time::Duration;

use transport::session::{Calls, ErrorOf, EventQueue, Interruption, Outcome, Rank};
use transport::sim::{Device, Outbox};
use transport::{CallId, Endpoint, Error, HostSession, Instant, LinkError};

pub(crate) const LONG: Duration = Duration::from_secs(60);
/// Sent on closing.
pub(crate) const GOODBYE: u8 = 0xff;
/// Its echo makes the device count as running, and that of [`STOP`] ends this.
pub(crate) const START: u8 = 0xfd;
/// Sent after an interruption.
pub(crate) const STOP: u8 = 0xfe;

#[derive(Debug)]
pub(crate) struct Echo {
    timeout: Duration,
    calls: Calls<Self>,
    events: EventQueue<u8>,
    flight: Option<(CallId, [u8; 1], Instant)>,
    closing: Option<CallId>,
    is_running: bool,
    pub(crate) stop_frames: Vec<Vec<u8>>,
    pub(crate) interruptions: Vec<Interruption>,
}

impl Echo {
    pub(crate) fn new(timeout: Duration) -> Self {
        Self {
            timeout,
            calls: Calls::default(),
            events: EventQueue::default(),
            flight: None,
            closing: None,
            is_running: false,
            stop_frames: Vec::new(),
            interruptions: Vec::new(),
        }
    }
}

impl Endpoint for Echo {
    fn handle_input(&mut self, now: Instant, bytes: &[u8]) {
        for byte in bytes {
            self.is_running = *byte == START || (self.is_running && *byte != STOP);
            match self.flight.take_if(|(_, sent, _)| sent[0] == *byte) {
                Some((call, ..)) => self.calls.finish(call, Ok(*byte)),
                None => self.events.push(now, Rank::Measurement, *byte),
            }
        }
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.calls.handle_timeout(now);
        if let Some((call, ..)) = self.flight.take_if(|(.., deadline)| *deadline <= now) {
            self.calls.finish(call, Err(Error::Timeout { may_have_taken_effect: true }));
        }
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<&[u8]> {
        if let Some(call) = self.closing.take() {
            self.is_running = false;
            self.calls.finish(call, Ok(GOODBYE));
            self.calls.end(Error::Closed);
            return Some(&[GOODBYE]);
        }
        if self.flight.is_some() {
            return None;
        }
        let (call, byte) = self.calls.take(|_| true)?;
        Some(&self.flight.insert((call, [byte], now + self.timeout)).1)
    }

    fn poll_timeout(&self) -> Option<Instant> {
        transport::earliest([self.calls.poll_timeout(), self.flight.map(|(.., deadline)| deadline)])
    }
}

impl HostSession for Echo {
    const PROTOCOL: &'static str = "echo";
    const DEVICE: &'static str = "the mirror";
    const TIMEOUT_ADVICE: &'static str = "that it is clean";

    type Request = u8;
    type Response = u8;
    type Event = u8;
    type Invalid = Infallible;
    type Refusal = Infallible;
    type BadReply = Infallible;

    fn submit(&mut self, now: Instant, byte: u8) -> Result<CallId, ErrorOf<Self>> {
        self.calls.enqueue(now, LONG, byte)
    }

    fn poll_outcome(&mut self) -> Option<(CallId, Outcome<Self>)> {
        self.calls.poll_outcome()
    }

    fn events(&mut self) -> &mut EventQueue<u8> {
        &mut self.events
    }

    fn may_be_running(&self) -> bool {
        self.is_running
    }

    fn stop_frames(&self) -> Vec<Vec<u8>> {
        self.stop_frames.clone()
    }

    fn handle_interruption(&mut self, now: Instant, cause: Interruption) {
        self.interruptions.push(cause);
        if let Some((call, ..)) = self.flight.take() {
            self.calls.finish(call, Err(Error::Cancelled { may_have_taken_effect: true }));
        }
        // It fails only if the session has ended.
        let _ = self.calls.enqueue(now, LONG, STOP);
    }

    fn handle_link_lost(&mut self, error: LinkError) {
        self.calls.end(error.into());
    }

    fn close(&mut self, _: Instant) -> Result<CallId, ErrorOf<Self>> {
        let call = self.closing.map_or_else(|| self.calls.open(), Ok)?;
        Ok(*self.closing.insert(call))
    }

    fn ended(&self) -> Option<&ErrorOf<Self>> {
        self.calls.ended()
    }
}

#[derive(Debug, Default)]
pub(crate) struct Mirror {
    pub(crate) heard: Vec<u8>,
    pub(crate) is_mute: bool,
    pub(crate) outbox: Outbox,
}

impl Endpoint for Mirror {
    fn handle_input(&mut self, _: Instant, bytes: &[u8]) {
        self.heard.extend(bytes);
        if !self.is_mute && bytes != [GOODBYE] {
            self.outbox.push(bytes);
        }
    }

    fn handle_timeout(&mut self, _: Instant) {}

    fn poll_transmit(&mut self, _: Instant) -> Option<&[u8]> {
        self.outbox.pop()
    }

    fn poll_timeout(&self) -> Option<Instant> {
        None
    }
}

impl Device for Mirror {}

pub(crate) fn link_failure<T: std::fmt::Debug>(
    outcome: Result<T, ErrorOf<Echo>>,
) -> transport::LinkErrorKind {
    match outcome {
        Err(Error::Link(error)) => error.kind(),
        other => panic!("{other:?}"),
    }
}
