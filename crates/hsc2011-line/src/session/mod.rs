//! The host's rules as a state machine.

mod application;
mod base;
mod base_exchange;
mod buzzer;
pub(crate) mod config;
pub(crate) mod error;
mod operation;
mod radio;
pub(crate) mod request;
mod sequence;

pub(crate) use radio::MAX_BUZZERS;
#[cfg(all(feature = "sim", feature = "record"))]
pub(crate) use {base_exchange::is_probe, base_exchange::is_wake, operation::buzzer_of};

use std::time::Duration;

use transport::session::EventQueue;
use transport::{CallId, Decode, Endpoint, HostSession, Instant, LinkError, Progress, earliest};

use crate::session::error::check_range;
use crate::*;
use application::{Awaited, Books};
use base::Base;
use radio::Radio;

/// How long a call may wait for the calls before it.
const PATIENCE: Duration = Duration::from_secs(60);
/// The board's input buffer has about 128 bytes, and two sync lines must fit beside the text.
const MAX_TEXT: usize = 100;
/// The VM's addresses have 16 bits.
const ADDRESS_SPACE: usize = 1 << 16;

/// The host's side of the protocol, without a port, a clock or a thread.
///
/// [`Endpoint`] gives the calling order.
///
/// ```
/// use hsc2011_line::transport::sim::Rig;
/// use hsc2011_line::{Config, Request, Session, sim::Simulator};
///
/// let mut rig = Rig::new(Session::new(Config::new()), Simulator::new().buzzers(2));
/// rig.call(Request::Connect)?;
/// rig.run_for(std::time::Duration::from_secs(3600));
/// assert_eq!(rig.session.buzzers().filter(|buzzer| buzzer.is_ready).count(), 2);
/// # Ok::<(), hsc2011_line::Error>(())
/// ```
#[derive(Debug)]
pub struct Session {
    config: Config,
    decoder: ReplyDecoder,
    base: Base,
    radio: Radio,
    books: Books,
    output: Vec<u8>,
}

impl Session {
    /// A session that is silent until it is given [`Request::Connect`].
    pub fn new(config: Config) -> Self {
        Self {
            config,
            decoder: ReplyDecoder::default(),
            base: Base::new(config.address),
            radio: Radio::new(config),
            books: Books::default(),
            output: Vec::with_capacity(256),
        }
    }

    /// The buzzers that were heard in the last 35 s, in the order of their addresses. A session
    /// that has ended has none.
    pub fn buzzers(&self) -> impl Iterator<Item = Buzzer> {
        self.radio.buzzers().filter(|_| self.is_live())
    }

    fn is_live(&self) -> bool {
        self.base.has_begun() && self.books.calls.ended().is_none()
    }

    /// Refuses what cannot be served. Gives the buzzer that `request` is for, if it is for one.
    fn vet(&self, request: &Request) -> Result<Option<Address>, Invalid> {
        let check_end = |addr: u16, len| {
            check_range(
                "the length from this address (bytes)",
                len,
                0,
                ADDRESS_SPACE - usize::from(addr),
            )
        };
        match request {
            Request::ReadMemory { addr, length, .. } => check_end(*addr, (*length).into())?,
            Request::WriteMemory { addr, data, .. } => check_end(*addr, data.len())?,
            Request::Send(Command::Sync { text } | Command::Comment { text }) => {
                check_range("the text's length (bytes)", text.as_bytes().len(), 0, MAX_TEXT)?;
            }
            _ => {}
        }
        let Some((src, dst)) = operation::route(request) else {
            return if base::serves(request) { Ok(None) } else { Err(Invalid::NotACommand) };
        };
        match dst {
            _ if !self.base.is_own(src) => Err(Invalid::OtherSender),
            Station::At(buzzer) if !self.base.is_own(dst) => Ok(Some(buzzer)),
            _ => Err(Invalid::ToBaseStation),
        }
    }

    fn begin(&mut self, now: Instant, request: Request) -> Result<CallId, Error> {
        match request {
            Request::WaitForPress { timeout } => self.books.wait(Awaited::Press, now + timeout),
            Request::WaitForBuzzers { count, timeout } => {
                check_range("the number of buzzers", count, 0, MAX_BUZZERS)
                    .map_err(Invalid::from)?;
                self.books.wait(Awaited::Buzzers(count), now + timeout)
            }
            request => {
                if let Some(buzzer) = self.vet(&request)? {
                    self.radio.admit(buzzer, &self.books)?;
                }
                self.books.calls.enqueue(now, PATIENCE, request)
            }
        }
    }

    /// Lets the calls move on that were waiting for what has just happened.
    fn advance(&mut self, now: Instant) {
        if self.base.take_loss() {
            self.cancel_calls();
            self.books.report(now, Event::BaseStationLost);
        }
        self.base.take_call(now, &mut self.books);
        self.radio.take_calls(now, &mut self.books);
        self.books.count_buzzers(|| self.radio.ready());
    }

    fn cancel_calls(&mut self) {
        self.base.cancel_call(&mut self.books);
        self.radio.cancel_calls(&mut self.books);
        self.books.cancel_waiting();
    }
}

impl Endpoint for Session {
    fn handle_input(&mut self, now: Instant, mut bytes: &[u8]) {
        while let Some(result) = self.decoder.decode(&mut bytes) {
            match result {
                _ if !self.is_live() => {}
                Ok(reply) => {
                    self.base.handle_reply(now, &reply, &mut self.books);
                    self.radio.handle_reply(now, &reply, &mut self.books);
                    self.advance(now);
                }
                Err(error) if self.base.is_open() => self.books.report(now, Event::BadFrame(error)),
                // A board that is starting makes noise, and a port may open within a line.
                Err(_) => {}
            }
        }
    }

    fn handle_timeout(&mut self, now: Instant) {
        if self.is_live() {
            self.books.handle_timeout(now);
            self.base.handle_timeout(now, &mut self.books);
            self.radio.handle_timeout(now, &mut self.books);
            self.advance(now);
        }
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<&[u8]> {
        if !self.is_live() {
            return None;
        }
        self.output.clear();
        if let Some(answer) = self.radio.next_login_ack() {
            put(&mut self.output, answer);
        } else if !self.base.transmit(now, &mut self.output) && self.base.is_open() {
            put(&mut self.output, self.radio.next_command(now)?);
        }
        Some(self.output.as_slice()).filter(|output| !output.is_empty())
    }

    fn poll_timeout(&self) -> Option<Instant> {
        let radio = self.radio.poll_timeout(self.base.is_open());
        earliest([self.base.poll_timeout(), radio, self.books.poll_timeout()])
            .filter(|_| self.is_live())
    }
}

fn put(output: &mut Vec<u8>, command: Command) {
    transport::Encode::encode_to(&command, output);
}

impl HostSession for Session {
    const PROTOCOL: &'static str = PROTOCOL;

    type Request = Request;
    type Response = Response;
    type Event = Event;
    type Invalid = Invalid;
    type Refusal = Refusal;
    type BadReply = BadReply;

    fn submit(&mut self, now: Instant, request: Request) -> Result<CallId, Error> {
        if let Some(reason) = self.books.calls.ended() {
            return Err(reason.clone());
        }
        if request == Request::Connect {
            self.config.check().map_err(Invalid::from)?;
            return self.base.connect(now, &mut self.books);
        }
        self.base.check_open()?;
        let call = self.begin(now, request)?;
        self.advance(now);
        Ok(call)
    }

    fn poll_outcome(&mut self) -> Option<(CallId, Result<Response, Error>)> {
        self.books.calls.poll_outcome()
    }

    fn progress(&self, call: CallId) -> Option<Progress> {
        self.radio.progress(call)
    }

    fn events(&mut self) -> &mut EventQueue<Event> {
        &mut self.books.events
    }

    fn handle_link_lost(&mut self, error: LinkError) {
        self.books.calls.end(error.into());
    }

    fn close(&mut self, _now: Instant) -> Result<CallId, Error> {
        let call = self.books.calls.answer(Response::Done)?;
        self.cancel_calls();
        self.books.calls.end(Error::Closed);
        Ok(call)
    }

    fn ended(&self) -> Option<&Error> {
        self.books.calls.ended()
    }
}
