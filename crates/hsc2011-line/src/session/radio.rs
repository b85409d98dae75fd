//! The buzzers, and the one channel that they share.

use transport::{CallId, Instant, Progress, earliest};

use crate::message::command::Command;
use crate::message::packet::Packet;
use crate::message::reply::Reply;
use crate::session::application::Application;
use crate::session::base::ABSENCE;
use crate::session::buzzer::BuzzerState;
use crate::session::config::Config;
use crate::session::error::{Error, Invalid, MAX_BUZZERS};
use crate::session::exchange::ACK_WINDOW;
use crate::session::measurement::Measurement;
use crate::session::operation::Operation;
use crate::session::request::{Buzzer, Event, Request, Response};
use crate::wire::address::Address;

/// How many calls may wait for one buzzer. It is a quarter of the session's queue, so that a dead
/// buzzer's calls cannot fill that.
const MAX_BACKLOG: usize = 64;

#[derive(Debug)]
pub(super) struct Radio {
    config: Config,
    /// The buzzers, in the order of their addresses.
    buzzers: Vec<BuzzerState>,
    /// Whose acknowledgement the air is kept free for, and until when.
    reserved: Option<(Address, Instant)>,
    measurement: Option<Measurement>,
}

impl Radio {
    pub(super) fn new(config: Config) -> Self {
        Self { config, buzzers: Vec::new(), reserved: None, measurement: None }
    }

    pub(super) fn buzzers(&self) -> impl Iterator<Item = Buzzer> {
        self.buzzers.iter().filter_map(BuzzerState::describe)
    }

    pub(super) fn ready(&self) -> impl Iterator<Item = Address> {
        self.buzzers().filter(|buzzer| buzzer.is_ready).map(|buzzer| buzzer.address)
    }

    pub(super) fn progress(&self, call: CallId) -> Option<Progress> {
        self.buzzers.iter().find_map(|buzzer| buzzer.progress(call))
    }

    fn position(&self, address: Address) -> Result<usize, usize> {
        self.buzzers.binary_search_by_key(&address, BuzzerState::address)
    }

    /// The record of a buzzer, which is made if need be. To make room, unused ones are forgotten.
    fn adopt(&mut self, address: Address) -> Option<&mut BuzzerState> {
        if self.buzzers.len() == MAX_BUZZERS && self.position(address).is_err() {
            self.buzzers.retain(BuzzerState::is_in_use);
        }
        let position = match self.position(address) {
            Ok(position) => position,
            Err(_) if self.buzzers.len() == MAX_BUZZERS => return None,
            Err(position) => {
                self.buzzers.insert(position, BuzzerState::new(address, self.config));
                position
            }
        };
        self.buzzers.get_mut(position)
    }

    /// Makes room for one more call. A recovery cancels the calls before it, which could not succeed.
    pub(super) fn admit(
        &mut self,
        request: &Request,
        app: &mut Application,
    ) -> Result<(), Invalid> {
        for address in request.measured() {
            self.adopt(*address).ok_or(Invalid::TooManyBuzzers)?;
        }
        let Some(address) = request.buzzer() else { return Ok(()) };
        let buzzer = self.adopt(address).ok_or(Invalid::TooManyBuzzers)?;
        let is_for_it = |request: &Request| request.buzzer() == Some(address);
        if matches!(request, Request::Recover { .. }) && buzzer.hold.is_none() {
            buzzer.cancel(app);
            app.calls.cancel(&Error::Cancelled { may_have_taken_effect: false }, is_for_it);
        }
        match app.calls.waiting().filter(|request| is_for_it(request)).count() {
            ..MAX_BACKLOG => Ok(()),
            _ => Err(Invalid::Backlog(address)),
        }
    }

    /// Moves the measurement on, and begins the calls whose buzzers are free. Says whether one of
    /// them is a recovery, for which the base station must leave its address.
    pub(super) fn advance(&mut self, now: Instant, app: &mut Application) -> bool {
        let mut has_begun_recovery = false;
        loop {
            if let Some(measurement) = &mut self.measurement
                && let Some(outcome) = measurement.advance(now, &mut self.buzzers, app)
            {
                self.end_measurement(app, outcome);
            }
            // No call overtakes a measurement, which may have to wait for several buzzers.
            let mut is_behind_measurement = false;
            let Some((call, request)) = app.calls.take(|request| {
                let can_begin = !is_behind_measurement && self.can_begin(request);
                is_behind_measurement |= !request.measured().is_empty();
                can_begin
            }) else {
                return has_begun_recovery;
            };
            let is_recovery = matches!(request, Request::Recover { .. });
            has_begun_recovery |= is_recovery;
            self.begin(if is_recovery { now + ABSENCE + ACK_WINDOW } else { now }, call, request);
        }
    }

    fn can_begin(&self, request: &Request) -> bool {
        let is_free =
            |address: &Address| self.position(*address).is_ok_and(|at| self.buzzers[at].is_free());
        match request.measured() {
            [] => request.buzzer().as_ref().is_some_and(is_free),
            buzzers => self.measurement.is_none() && buzzers.iter().all(is_free),
        }
    }

    fn begin(&mut self, at: Instant, call: CallId, request: Request) {
        let Some(Ok(position)) = request.buzzer().map(|address| self.position(address)) else {
            self.measurement = Measurement::new(call, &request);
            return;
        };
        let operation = Operation::new(request).expect("the request goes to one buzzer");
        self.buzzers[position].begin_call(at, call, operation);
    }

    fn end_measurement(&mut self, app: &mut Application, outcome: Result<Response, Error>) {
        if let Some(measurement) = self.measurement.take() {
            self.buzzers.iter_mut().for_each(BuzzerState::release);
            app.calls.finish(measurement.call, outcome);
        }
    }

    pub(super) fn cancel_calls(&mut self, app: &mut Application) {
        self.buzzers.iter_mut().for_each(|buzzer| buzzer.cancel(app));
        self.end_measurement(app, Err(Error::Cancelled { may_have_taken_effect: true }));
    }

    pub(super) fn handle_reply(&mut self, now: Instant, reply: &Reply, app: &mut Application) {
        let Some(Packet { seq, src, .. }) = reply.envelope() else { return };
        match reply {
            Reply::Login { ibutton, .. } => match self.adopt(src) {
                Some(buzzer) => buzzer.handle_login(now, seq, *ibutton, app),
                None => app.report(now, Event::Ignored(src)),
            },
            Reply::Event(packet) => match self.adopt(src) {
                Some(buzzer) => buzzer.handle_event(now, seq, packet.message, app),
                None => app.report(now, Event::Ignored(src)),
            },
            _ if reply.answers_command() => {
                if let Ok(position) = self.position(src)
                    && self.buzzers[position].handle_ack(now, seq, reply, app)
                {
                    self.reserved.take_if(|(address, _)| *address == src);
                }
            }
            _ => {}
        }
    }

    pub(super) fn handle_timeout(&mut self, now: Instant, app: &mut Application) {
        self.buzzers.iter_mut().for_each(|buzzer| buzzer.handle_timeout(now, app));
    }

    /// The next answer to a login. Nothing replies to it, so it need not wait for free air.
    pub(super) fn next_login_ack(&mut self) -> Option<Command> {
        self.buzzers.iter_mut().find_map(BuzzerState::take_login_ack)
    }

    /// The command that has been due for longest, if the air is free. So a buzzer waits for at most
    /// one transmission to each of the others.
    pub(super) fn next_command(&mut self, now: Instant) -> Option<Command> {
        if self.free_at() > now {
            return None;
        }
        let allowed = self.buzzers.iter_mut().filter(|buzzer| allows(&self.measurement, buzzer));
        let due = allowed.filter_map(|buzzer| Some((buzzer.send_at()?, buzzer)));
        let (_, buzzer) = due.filter(|(at, _)| *at <= now).min_by_key(|(at, _)| *at)?;
        self.reserved = Some((buzzer.address(), now + ACK_WINDOW));
        buzzer.transmit(now)
    }

    fn free_at(&self) -> Instant {
        self.reserved.map_or(Instant::ZERO, |(_, until)| until)
    }

    pub(super) fn poll_timeout(&self, may_send: bool) -> Option<Instant> {
        let allowed = self.buzzers.iter().filter(|buzzer| allows(&self.measurement, buzzer));
        let send_at = earliest(allowed.map(BuzzerState::send_at)).filter(|_| may_send);
        let deadline = earliest(self.buzzers.iter().map(BuzzerState::deadline));
        let phase_end = self.measurement.as_ref().and_then(Measurement::poll_timeout);
        earliest([send_at.map(|at| at.max(self.free_at())), deadline, phase_end])
    }
}

fn allows(measurement: &Option<Measurement>, buzzer: &BuzzerState) -> bool {
    measurement.as_ref().is_none_or(|measurement| measurement.allows(buzzer))
}
