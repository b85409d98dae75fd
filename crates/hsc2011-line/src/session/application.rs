//! The side of the session that faces the user's program: its calls and its events.

use transport::session::{Calls, EventQueue, MAX_CALLS, Rank};
use transport::{CallId, Instant, Stamped, earliest};

use crate::message::packet::{EventType, RawEvent};
use crate::session::Session;
use crate::session::error::{BadReply, CANCELLED, Error, TIMED_OUT};
use crate::session::request::{Event, Press, Response};
use crate::wire::address::Address;

#[derive(Debug, Default)]
pub(super) struct Application {
    pub(super) calls: Calls<Session>,
    pub(super) events: EventQueue<Event>,
    waits: Vec<Wait>,
}

/// A call that sends nothing, and waits for something to happen.
#[derive(Debug)]
struct Wait {
    call: CallId,
    awaited: Awaited,
    deadline: Instant,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Awaited {
    Press,
    Buzzers(usize),
}

impl Application {
    pub(super) fn wait(&mut self, awaited: Awaited, deadline: Instant) -> Result<CallId, Error> {
        if self.waits.len() >= MAX_CALLS {
            return Err(Error::QueueFull);
        }
        let call = self.calls.open()?;
        self.waits.push(Wait { call, awaited, deadline });
        Ok(call)
    }

    /// Queues `event`. A press also ends the waits for one.
    pub(super) fn report(&mut self, at: Instant, event: Event) {
        let rank = match event {
            Event::Ping(_) | Event::BadFrame(_) | Event::Ignored(_) => Rank::Measurement,
            Event::BaseStationLost | Event::BaseStationBack => Rank::Fault,
            _ => Rank::Notice,
        };
        self.events.push(at, rank, event);
        if let Event::Pressed(value) = event {
            self.end_press_waits(&Ok(Response::Press(Some(Stamped { at, value }))));
        }
    }

    /// Queues the events that one `E` packet stands for.
    pub(super) fn report_raw(&mut self, at: Instant, buzzer: Address, raw: RawEvent) {
        let RawEvent { event_type, payload } = raw;
        match event_type {
            EventType::Ping => self.report(at, Event::Ping(buzzer)),
            EventType::User => self.report(at, Event::User { buzzer, payload }),
            EventType::Button => {
                for bit in (0..8).filter(|bit| payload >> bit & 1 == 1) {
                    let event = if bit < 4 { Event::Pressed } else { Event::Released };
                    self.report(at, event(Press::new(buzzer, bit % 4)));
                }
            }
        }
    }

    pub(super) fn report_missed(&mut self, at: Instant, buzzer: Address, count: u8) {
        if count > 0 {
            self.report(at, Event::Missed { buzzer, count });
        }
    }

    /// Fails the waits for a press if any events were `missed`, since one may have been that press.
    pub(super) fn fail_press_waits(&mut self, buzzer: Address, missed: u8) {
        if missed > 0 {
            self.end_press_waits(&Err(Error::BadReply(BadReply::Missed(buzzer))));
        }
    }

    fn end_press_waits(&mut self, outcome: &Result<Response, Error>) {
        self.end_waits(|wait| (wait.awaited == Awaited::Press).then(|| outcome.clone()));
    }

    /// Ends the waits for which enough buzzers are `ready`.
    pub(super) fn count_buzzers<I: Iterator<Item = Address>>(&mut self, ready: impl Fn() -> I) {
        self.end_waits(|wait| match wait.awaited {
            Awaited::Buzzers(count) if ready().count() >= count => {
                Some(Ok(Response::Buzzers(ready().collect())))
            }
            _ => None,
        });
    }

    /// Cancels the calls for which nothing was sent.
    pub(super) fn cancel_waiting(&mut self) {
        self.calls.cancel(&CANCELLED, |_| true);
        self.end_waits(|_| Some(Err(CANCELLED)));
    }

    pub(super) fn handle_timeout(&mut self, now: Instant) {
        self.calls.handle_timeout(now);
        self.end_waits(|wait| {
            (wait.deadline <= now).then_some(match wait.awaited {
                Awaited::Press => Ok(Response::Press(None)),
                Awaited::Buzzers(_) => Err(TIMED_OUT),
            })
        });
    }

    pub(super) fn poll_timeout(&self) -> Option<Instant> {
        earliest([self.calls.poll_timeout(), self.waits.iter().map(|wait| wait.deadline).min()])
    }

    /// Ends each wait for which `outcome` gives one.
    fn end_waits(&mut self, outcome: impl Fn(&Wait) -> Option<Result<Response, Error>>) {
        self.waits.retain(|wait| {
            outcome(wait).map(|outcome| self.calls.finish(wait.call, outcome)).is_none()
        });
    }
}
