//! The host's rules as a state machine.
//!
//! A call is checked in `validate`, and waits in the queue of `application`. One for the attached
//! board then goes to `base`. One for a buzzer goes to `radio`, which gives it to that `buzzer` as an
//! `operation`, and lets one `exchange` at a time use the air. A `measurement` runs
//! operations on several buzzers in step, and has a `hold` on each meanwhile.

mod application;
mod base;
mod base_exchange;
mod buzzer;
pub(crate) mod config;
pub(crate) mod error;
mod exchange;
mod hold;
mod measurement;
mod operation;
mod radio;
pub(crate) mod reports;
pub(crate) mod request;
#[cfg(feature = "serde")]
mod stored;
mod validate;

use std::time::Duration;

use transport::session::EventQueue;
use transport::{
    CallId, Decode, Encode, Endpoint, HostSession, Instant, LinkError, Progress, earliest,
};

use crate::message::decoder::ReplyDecoder;
use crate::session::application::{Application, Awaited};
use crate::session::base::Base;
use crate::session::config::Config;
use crate::session::error::{BadReply, Error, Invalid, Refusal};
use crate::session::radio::Radio;
use crate::session::request::{Buzzer, Event, Request, Response};
use crate::session::validate::validate;
use crate::wire::PROTOCOL;

/// How long a call may wait for the calls before it.
const QUEUE_TIMEOUT: Duration = Duration::from_secs(60);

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
    app: Application,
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
            app: Application::default(),
            output: Vec::with_capacity(256),
        }
    }

    /// The buzzers that were heard in the last 35 s, in the order of their addresses. A session
    /// that has ended has none.
    pub fn buzzers(&self) -> impl Iterator<Item = Buzzer> {
        self.radio.buzzers().filter(|_| self.is_live())
    }

    fn is_live(&self) -> bool {
        self.base.has_begun() && self.app.calls.ended().is_none()
    }

    /// Lets the calls move on that were waiting for what has just happened.
    fn advance(&mut self, now: Instant) {
        if std::mem::take(&mut self.base.has_unreported_loss) {
            self.cancel_calls();
            self.app.report(now, Event::BaseStationLost);
        }
        let has_begun_recovery = self.radio.advance(now, &mut self.app);
        self.base.wants_absence |= has_begun_recovery;
        self.base.take_call(now, &mut self.app);
        self.app.count_buzzers(|| self.radio.ready());
    }

    fn cancel_calls(&mut self) {
        self.base.cancel_call(&mut self.app);
        self.radio.cancel_calls(&mut self.app);
        self.app.cancel_waiting();
    }
}

impl Endpoint for Session {
    fn handle_input(&mut self, now: Instant, mut bytes: &[u8]) {
        while let Some(result) = self.decoder.decode(&mut bytes) {
            match result {
                _ if !self.is_live() => {}
                Ok(reply) => {
                    self.base.handle_reply(now, &reply, &mut self.app);
                    self.radio.handle_reply(now, &reply, &mut self.app);
                    self.advance(now);
                }
                Err(error) if self.base.is_open() => self.app.report(now, Event::BadFrame(error)),
                // A board that is starting makes noise, and a port may open within a line.
                Err(_) => {}
            }
        }
    }

    fn handle_timeout(&mut self, now: Instant) {
        if self.is_live() {
            self.app.handle_timeout(now);
            self.base.handle_timeout(now, &mut self.app);
            self.radio.handle_timeout(now, &mut self.app);
            self.advance(now);
        }
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<&[u8]> {
        if !self.is_live() {
            return None;
        }
        self.output.clear();
        if let Some(answer) = self.radio.next_login_ack() {
            answer.encode_to(&mut self.output);
        } else if !self.base.transmit(now, &mut self.output) && self.base.is_open() {
            self.radio.next_command(now)?.encode_to(&mut self.output);
        }
        Some(self.output.as_slice()).filter(|output| !output.is_empty())
    }

    fn poll_timeout(&self) -> Option<Instant> {
        let radio = self.radio.poll_timeout(self.base.is_open());
        earliest([self.base.poll_timeout(), radio, self.app.poll_timeout()])
            .filter(|_| self.is_live())
    }
}

impl HostSession for Session {
    const PROTOCOL: &'static str = PROTOCOL;
    const DEVICE: &'static str = "the base station or the buzzer";
    const TIMEOUT_ADVICE: &'static str = "that this is the base station's port, that the buzzer is \
        switched on and in range, that it calls the base station's address";

    type Request = Request;
    type Response = Response;
    type Event = Event;
    type Invalid = Invalid;
    type Refusal = Refusal;
    type BadReply = BadReply;

    fn submit(&mut self, now: Instant, request: Request) -> Result<CallId, Error> {
        if let Some(reason) = self.app.calls.ended() {
            return Err(reason.clone());
        }
        if request == Request::Connect {
            self.config.validate().map_err(Invalid::from)?;
            return self.base.connect(now, &mut self.app);
        }
        self.base.require_open()?;
        validate(&request, &self.base)?;
        let call = match request {
            Request::WaitForPress { timeout } => self.app.wait(Awaited::Press, now + timeout)?,
            Request::WaitForBuzzers { count, timeout } => {
                self.app.wait(Awaited::Buzzers(count), now + timeout)?
            }
            request => {
                self.radio.admit(&request, &mut self.app)?;
                self.app.calls.enqueue(now, QUEUE_TIMEOUT, request)?
            }
        };
        self.advance(now);
        Ok(call)
    }

    fn poll_outcome(&mut self) -> Option<(CallId, Result<Response, Error>)> {
        self.app.calls.poll_outcome()
    }

    fn progress(&self, call: CallId) -> Option<Progress> {
        self.radio.progress(call)
    }

    fn events(&mut self) -> &mut EventQueue<Event> {
        &mut self.app.events
    }

    fn handle_link_lost(&mut self, error: LinkError) {
        self.app.calls.end(error.into());
    }

    fn close(&mut self, _now: Instant) -> Result<CallId, Error> {
        let call = self.app.calls.answer(Response::Done)?;
        self.cancel_calls();
        self.app.calls.end(Error::Closed);
        Ok(call)
    }

    fn ended(&self) -> Option<&Error> {
        self.app.calls.ended()
    }
}
