//! The buzzers, and the one channel that they share.

use transport::{CallId, Instant, Progress, earliest};

use crate::message::command::Command;
use crate::message::packet::Packet;
use crate::message::reply::Reply;
use crate::session::application::Application;
use crate::session::base::ABSENCE;
use crate::session::buzzer::{BuzzerState, Buzzers};
use crate::session::config::Config;
use crate::session::error::{CANCELLED, Error, Invalid, MAX_BUZZERS};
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
    buzzers: Buzzers,
    /// Whose acknowledgement the air is kept free for, and until when.
    reserved: Option<(Address, Instant)>,
    measurement: Option<Measurement>,
}

impl Radio {
    pub(super) fn new(config: Config) -> Self {
        Self { config, buzzers: Buzzers::new(), reserved: None, measurement: None }
    }

    pub(super) fn buzzers(&self) -> impl Iterator<Item = Buzzer> {
        self.buzzers.values().filter_map(BuzzerState::describe)
    }

    pub(super) fn ready(&self) -> impl Iterator<Item = Address> {
        self.buzzers().filter(|buzzer| buzzer.is_ready).map(|buzzer| buzzer.address)
    }

    pub(super) fn progress(&self, call: CallId) -> Option<Progress> {
        self.buzzers.values().find_map(|buzzer| buzzer.progress(call))
    }

    /// Makes a record of a buzzer if there is none, and says whether there was room for it. To make
    /// room, those are forgotten that are unused and that no `waiting` call is for.
    fn adopt<'a>(&mut self, address: Address, waiting: impl Iterator<Item = &'a Request>) -> bool {
        if self.buzzers.contains_key(&address) {
            return true;
        }
        if self.buzzers.len() == MAX_BUZZERS {
            let wanted: Vec<_> = waiting.flat_map(Request::buzzers).collect();
            self.buzzers.retain(|address, buzzer| buzzer.is_in_use() || wanted.contains(address));
        }
        let has_room = self.buzzers.len() < MAX_BUZZERS;
        if has_room {
            self.buzzers.insert(address, BuzzerState::new(address, self.config));
        }
        has_room
    }

    /// Makes room for one more call. A recovery cancels the calls before it, which could not succeed.
    pub(super) fn admit(
        &mut self,
        request: &Request,
        app: &mut Application,
    ) -> Result<(), Invalid> {
        if !request.buzzers().all(|it| self.adopt(it, app.calls.waiting().chain([request]))) {
            return Err(Invalid::TooManyBuzzers);
        }
        let Some(address) = request.buzzer() else { return Ok(()) };
        let is_for_it = |request: &Request| request.buzzer() == Some(address);
        if let (Request::Recover { .. }, Some(buzzer)) = (request, self.buzzers.get_mut(&address))
            && buzzer.hold.is_none()
        {
            buzzer.cancel(app);
            app.calls.cancel(&CANCELLED, is_for_it);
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
            let Some(buzzer) = request.buzzer().and_then(|it| self.buzzers.get_mut(&it)) else {
                self.measurement = Some(Measurement::new(call, &request));
                continue;
            };
            let is_recovery = matches!(request, Request::Recover { .. });
            has_begun_recovery |= is_recovery;
            let at = if is_recovery { now + ABSENCE + ACK_WINDOW } else { now };
            buzzer.begin_call(at, call, Operation::new(request).expect("it goes to one buzzer"));
        }
    }

    fn can_begin(&self, request: &Request) -> bool {
        let is_free = |address| self.buzzers.get(&address).is_some_and(BuzzerState::is_free);
        match request.measured() {
            [] => request.buzzer().is_some_and(is_free),
            buzzers => self.measurement.is_none() && buzzers.iter().copied().all(is_free),
        }
    }

    fn end_measurement(&mut self, app: &mut Application, outcome: Result<Response, Error>) {
        if let Some(measurement) = self.measurement.take() {
            self.buzzers.values_mut().for_each(BuzzerState::release);
            app.calls.finish(measurement.call, outcome);
        }
    }

    pub(super) fn cancel_calls(&mut self, app: &mut Application) {
        self.buzzers.values_mut().for_each(|buzzer| buzzer.cancel(app));
        self.end_measurement(app, Err(CANCELLED.with_effect(true)));
    }

    pub(super) fn handle_reply(&mut self, now: Instant, reply: &Reply, app: &mut Application) {
        let Some(Packet { src, .. }) = reply.envelope() else { return };
        let is_report = matches!(reply, Reply::Login { .. } | Reply::Event(_));
        if is_report && !self.adopt(src, app.calls.waiting()) {
            app.report(now, Event::Ignored(src));
        } else if (is_report || reply.answers_command())
            && self.buzzers.get_mut(&src).is_some_and(|buzzer| buzzer.receive(now, reply, app))
        {
            self.reserved.take_if(|(address, _)| *address == src);
        }
    }

    pub(super) fn handle_timeout(&mut self, now: Instant, app: &mut Application) {
        self.buzzers.values_mut().for_each(|buzzer| buzzer.handle_timeout(now, app));
    }

    /// The next answer to a login. Nothing replies to it, so it need not wait for free air.
    pub(super) fn next_login_ack(&mut self) -> Option<Command> {
        self.buzzers.values_mut().find_map(BuzzerState::take_login_ack)
    }

    /// The command that has been due for longest, if the air is free. So a buzzer waits for at most
    /// one transmission to each of the others.
    pub(super) fn next_command(&mut self, now: Instant) -> Option<Command> {
        if self.free_at() > now {
            return None;
        }
        let due = self.buzzers.iter().filter_map(|(it, buzzer)| Some((self.send_at(buzzer)?, *it)));
        let (_, address) = due.min().filter(|(at, _)| *at <= now)?;
        self.reserved = Some((address, now + ACK_WINDOW));
        self.buzzers.get_mut(&address)?.transmit(now)
    }

    /// When the next command to `buzzer` is due, unless a measurement keeps it off the air.
    fn send_at(&self, buzzer: &BuzzerState) -> Option<Instant> {
        buzzer.send_at().filter(|_| self.measurement.as_ref().is_none_or(|it| it.allows(buzzer)))
    }

    fn free_at(&self) -> Instant {
        self.reserved.map_or(Instant::ZERO, |(_, until)| until)
    }

    pub(super) fn poll_timeout(&self, may_send: bool) -> Option<Instant> {
        let due = self.buzzers.values().map(|buzzer| self.send_at(buzzer));
        let send_at = earliest(due).filter(|_| may_send);
        let deadline = earliest(self.buzzers.values().map(BuzzerState::deadline));
        let phase_end = self.measurement.as_ref().and_then(Measurement::poll_timeout);
        earliest([send_at.map(|at| at.max(self.free_at())), deadline, phase_end])
    }
}
