//! The buzzers, and the one channel that they share.

use std::time::Duration;

use transport::{CallId, Instant, Progress, earliest};

use crate::message::command::Command;
use crate::message::packet::Packet;
use crate::message::reply::Reply;
use crate::session::application::Application;
use crate::session::buzzer::Remote;
use crate::session::config::Config;
use crate::session::error::{Invalid, MAX_BUZZERS};
use crate::session::operation::Operation;
use crate::session::request::{Buzzer, Event, Request};
use crate::wire::address::Address;

/// How many calls may wait for one buzzer. It is a quarter of the session's queue, so that a dead
/// buzzer's calls cannot fill that.
const MAX_BACKLOG: usize = 64;
/// How long the air is kept free for an acknowledgement. A round trip takes up to 60 ms; the rest
/// is for the serial line and its adapter.
const ACK_WINDOW: Duration = Duration::from_millis(150);

#[derive(Debug)]
pub(super) struct Radio {
    config: Config,
    /// The buzzers, in the order of their addresses.
    remotes: Vec<Remote>,
    /// Whose acknowledgement the air is kept free for, and until when.
    reserved: Option<(Address, Instant)>,
}

impl Radio {
    pub(super) fn new(config: Config) -> Self {
        Self { config, remotes: Vec::new(), reserved: None }
    }

    pub(super) fn buzzers(&self) -> impl Iterator<Item = Buzzer> {
        self.remotes.iter().filter_map(Remote::describe)
    }

    pub(super) fn ready(&self) -> impl Iterator<Item = Address> {
        self.buzzers().filter(|buzzer| buzzer.is_ready).map(|buzzer| buzzer.address)
    }

    pub(super) fn progress(&self, call: CallId) -> Option<Progress> {
        self.remotes.iter().find_map(|remote| remote.progress(call))
    }

    fn position(&self, address: Address) -> Result<usize, usize> {
        self.remotes.binary_search_by_key(&address, Remote::address)
    }

    /// The record of a buzzer, which is made if need be. To make room, unused ones are forgotten.
    fn adopt(&mut self, address: Address) -> Option<&mut Remote> {
        if self.remotes.len() == MAX_BUZZERS && self.position(address).is_err() {
            self.remotes.retain(Remote::is_in_use);
        }
        let position = match self.position(address) {
            Ok(position) => position,
            Err(_) if self.remotes.len() == MAX_BUZZERS => return None,
            Err(position) => {
                self.remotes.insert(position, Remote::new(address, self.config));
                position
            }
        };
        self.remotes.get_mut(position)
    }

    /// Makes room for one more call to `buzzer`.
    pub(super) fn admit(&mut self, buzzer: Address, app: &Application) -> Result<(), Invalid> {
        let backlog = app.calls.waiting().filter(|request| request.buzzer() == Some(buzzer));
        if backlog.count() >= MAX_BACKLOG {
            return Err(Invalid::Backlog(buzzer));
        }
        self.adopt(buzzer).map(drop).ok_or(Invalid::TooManyBuzzers)
    }

    /// Gives each buzzer that has no call the next one for it.
    pub(super) fn take_calls(&mut self, now: Instant, app: &mut Application) {
        let free = |radio: &Self, request: &Request| {
            let position = radio.position(request.buzzer()?).ok()?;
            (!radio.remotes[position].has_call()).then_some(position)
        };
        while let Some((call, request)) = app.calls.take(|request| free(self, request).is_some()) {
            let (position, operation) = (free(self, &request).zip(Operation::new(request)))
                .expect("only a request for a free buzzer was taken");
            self.remotes[position].begin_call(now, call, operation);
        }
    }

    pub(super) fn cancel_calls(&mut self, app: &mut Application) {
        self.remotes.iter_mut().for_each(|remote| remote.cancel(app));
    }

    pub(super) fn handle_reply(&mut self, now: Instant, reply: &Reply, app: &mut Application) {
        let Some(Packet { seq, src, .. }) = reply.envelope() else { return };
        match reply {
            Reply::Login { ibutton, .. } => match self.adopt(src) {
                Some(remote) => remote.handle_login(now, seq, *ibutton, app),
                None => app.report(now, Event::Ignored(src)),
            },
            Reply::Event(packet) => match self.adopt(src) {
                Some(remote) => remote.handle_event(now, seq, packet.message, app),
                None => app.report(now, Event::Ignored(src)),
            },
            _ if reply.answers_command() => {
                if let Ok(position) = self.position(src)
                    && self.remotes[position].handle_ack(now, seq, reply, app)
                {
                    self.reserved.take_if(|(buzzer, _)| *buzzer == src);
                }
            }
            _ => {}
        }
    }

    pub(super) fn handle_timeout(&mut self, now: Instant, app: &mut Application) {
        self.remotes.iter_mut().for_each(|remote| remote.handle_timeout(now, app));
    }

    /// The next answer to a login. Nothing replies to it, so it need not wait for free air.
    pub(super) fn next_login_ack(&mut self) -> Option<Command> {
        self.remotes.iter_mut().find_map(Remote::take_login_ack)
    }

    /// The command that has been due for longest, if the air is free. So a buzzer waits for at most
    /// one transmission to each of the others.
    pub(super) fn next_command(&mut self, now: Instant) -> Option<Command> {
        if self.free_at() > now {
            return None;
        }
        let due = self.remotes.iter_mut().filter_map(|remote| Some((remote.send_at()?, remote)));
        let (_, remote) = due.filter(|(at, _)| *at <= now).min_by_key(|(at, _)| *at)?;
        self.reserved = Some((remote.address(), now + ACK_WINDOW));
        remote.transmit(now)
    }

    fn free_at(&self) -> Instant {
        self.reserved.map_or(Instant::ZERO, |(_, until)| until)
    }

    pub(super) fn poll_timeout(&self, may_send: bool) -> Option<Instant> {
        let send_at = earliest(self.remotes.iter().map(Remote::send_at)).filter(|_| may_send);
        let deadline = earliest(self.remotes.iter().map(Remote::deadline));
        earliest([send_at.map(|at| at.max(self.free_at())), deadline])
    }
}
