//! `labwire send`.

use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::time::Duration;

use clap::Args;
use serde_json::Value;
use transport::stimulation::Limits;
use transport::{Direction, Events, HostSession, Instant, Link, LinkError};

use super::encode::message_from;
use crate::failure::{Failure, Outcome};
use crate::input::{self, json::Objects};
use crate::recording::Recording;
use crate::render::{Format, Text};
use crate::{interrupt, output};

/// How soon an event is printed while the tool waits for a message.
const EVENT_LAG: Duration = Duration::from_millis(10);
/// The one key of the object that makes a pause.
const WAIT_KEY: &str = "wait_s";

#[derive(Args)]
pub(crate) struct SendOptions {
    /// JSON messages as `decode --json` prints them, or {"wait_s":1.5} for a pause [default: read
    /// standard input]
    #[arg(value_name = "MESSAGE")]
    messages: Vec<String>,
    /// Stay connected for so long after the last message, and print events
    #[arg(long, value_name = "SECONDS", default_value = "0", value_parser = parse_seconds)]
    wait: Duration,
}

/// Where a serial device is.
#[derive(Args)]
#[group(required = true, multiple = false)]
pub(crate) struct SerialTarget {
    /// The serial port, such as /dev/ttyUSB0 or COM3
    #[arg(long, value_name = "PATH")]
    port: Option<String>,
    /// Use the built-in simulator
    #[arg(long)]
    pub(crate) sim: bool,
}

impl SerialTarget {
    pub(crate) fn open<P: Link, S: Link>(
        &self,
        recording: &Recording,
        port: impl FnOnce(&str) -> Result<P, LinkError>,
        simulator: impl FnOnce() -> S,
    ) -> Outcome<Box<dyn Link>> {
        match &self.port {
            Some(path) => Ok(recording.tap(port(path)?)),
            None => recording.note("simulated device").map(|()| recording.tap(simulator())),
        }
    }
}

/// A participant's limits. A real stimulator is not touched without them.
#[derive(Args)]
#[command(next_help_heading = "The participant's limits (required unless --sim)")]
pub(crate) struct LimitOptions {
    /// The highest current, in mA
    #[arg(long, value_name = "MA", required_unless_present = "sim", value_parser = parse_amount)]
    max_current_ma: Option<f64>,
    /// The longest phase, in µs
    #[arg(long, value_name = "US", required_unless_present = "sim")]
    max_pulse_width_us: Option<u16>,
    /// The most charge in one phase, in nC (mA × µs)
    #[arg(long, value_name = "NC", required_unless_present = "sim", value_parser = parse_amount)]
    max_charge_nc: Option<f64>,
    /// The most pulses a second on one channel
    #[arg(long, value_name = "HZ", required_unless_present = "sim", value_parser = parse_amount)]
    max_rate_hz: Option<f64>,
}

impl LimitOptions {
    /// What is not stated, which can only be with a simulator, is not limited.
    pub(crate) fn limits(&self) -> Limits {
        Limits::new()
            .current_ma(self.max_current_ma.unwrap_or(f64::MAX))
            .pulse_width_us(self.max_pulse_width_us.unwrap_or(u16::MAX))
            .charge_nc(self.max_charge_nc.unwrap_or(f64::MAX))
            .rate_hz(self.max_rate_hz.unwrap_or(f64::MAX))
    }
}

fn parse_amount(text: &str) -> Result<f64, &'static str> {
    let amount = text.parse().ok().filter(|amount: &f64| amount.is_finite() && *amount >= 0.0);
    amount.ok_or("expected a number that is not negative, such as 12.5")
}

pub(crate) fn parse_seconds(text: &str) -> Result<Duration, &'static str> {
    Duration::try_from_secs_f64(parse_amount(text)?).map_err(|_| "that is too long")
}

/// A connected client, as `send` needs it.
pub(crate) trait Connection {
    type Session: HostSession;
    type Message;

    /// Sends `message` and waits. Gives the device's reply, if there is one.
    fn send(&self, message: Self::Message) -> Outcome<Option<Value>>;

    fn events(&self) -> Events<Self::Session>;

    /// `event` as JSON with a `type`; an `Err` if it is a fault, which ends the run.
    fn describe(event: <Self::Session as HostSession>::Event) -> Result<Value, Value>;

    /// Leaves the device safe.
    fn close(&self) -> Outcome;
}

enum Step<M> {
    Send(M),
    Wait(Duration),
}

/// Runs `labwire send` for a protocol.
pub(crate) struct Sender<'a> {
    pub(crate) options: SendOptions,
    pub(crate) format: Format,
    pub(crate) record: Option<&'a std::path::Path>,
    pub(crate) protocol: &'static str,
}

impl Sender<'_> {
    /// Messages from the command line are all read before `connect` is called, so that a slip in
    /// the last is found before the first has any effect. The first failure ends the run.
    pub(crate) fn run<C: Connection>(
        self,
        read: impl Fn(Value) -> Result<C::Message, String>,
        connect: impl FnOnce(&Recording) -> Outcome<C>,
    ) -> Outcome {
        let mut steps = Vec::new();
        for (argument, number) in self.options.messages.iter().zip(1..) {
            let place = format!("message {number}");
            let mut objects = Objects::new(argument.as_bytes());
            let unreadable = |problem| Failure::usage(problem).within(&place);
            while let Some((_, object)) = objects.next_object().map_err(unreadable)? {
                let step = to_step(object, &read).map_err(|failure| failure.within(&place))?;
                steps.extend(step.map(|step| (place.clone(), step)));
            }
        }
        interrupt::catch(130)?;
        let recording = Recording::start(self.record, self.protocol)?;
        let start = Instant::now();
        let outcome = connect(&recording).and_then(|connection| {
            let run = Run { events: connection.events(), connection, format: self.format, start };
            let outcome = match self.options.messages.is_empty() {
                true => run.follow(&read_standard_input(), read),
                false => steps.into_iter().try_for_each(|(place, step)| run.take(&place, step)),
            };
            let outcome = outcome.and_then(|()| run.print_events(self.options.wait));
            match (outcome, run.connection.close()) {
                // That a stop failed is never hidden by an earlier failure.
                (
                    Err(Failure::Failed(first) | Failure::Usage(first)),
                    Err(Failure::Failed(last)),
                ) => {
                    let is_same = first.ends_with(&last);
                    Err(Failure::Failed(if is_same {
                        first
                    } else {
                        format!("{first}; then {last}")
                    }))
                }
                (outcome, closed) => closed.and(outcome),
            }
        });
        outcome.and(recording.finish())
    }
}

fn to_step<M>(
    object: Value,
    read: impl Fn(Value) -> Result<M, String>,
) -> Outcome<Option<Step<M>>> {
    if let Some(seconds) =
        object.get(WAIT_KEY).filter(|_| object.as_object().is_some_and(|o| o.len() == 1))
    {
        let pause =
            parse_seconds(&seconds.to_string()).map_err(|why| Failure::usage(why).within(WAIT_KEY));
        return Ok(Some(Step::Wait(pause?)));
    }
    let message = message_from(Direction::FromHost, object).map(|message| message.and_then(read));
    Ok(message.transpose().map_err(Failure::Failed)?.map(Step::Send))
}

/// On a thread of its own, so that events and faults show while nobody types.
fn read_standard_input() -> Receiver<Outcome<(u64, Value)>> {
    let (sender, receiver) = sync_channel(1);
    std::thread::spawn(move || {
        let forward = || {
            let mut objects = Objects::new(input::as_text(input::open(None)?)?);
            while let Some(object) = objects.next_object().map_err(Failure::usage)?
                && sender.send(Ok(object)).is_ok()
            {}
            Ok(())
        };
        // The receiver is gone only if the run has ended.
        let _ = forward().map_err(|failure| sender.send(Err(failure)));
    });
    receiver
}

struct Run<C: Connection> {
    connection: C,
    events: Events<C::Session>,
    format: Format,
    start: Instant,
}

impl<C: Connection> Run<C> {
    fn follow(
        &self,
        objects: &Receiver<Outcome<(u64, Value)>>,
        read: impl Fn(Value) -> Result<C::Message, String>,
    ) -> Outcome {
        loop {
            let (line, object) = match objects.recv_timeout(EVENT_LAG) {
                Ok(object) => object?,
                Err(RecvTimeoutError::Disconnected) => return Ok(()),
                Err(RecvTimeoutError::Timeout) => {
                    self.print_events(Duration::ZERO)?;
                    continue;
                }
            };
            let place = format!("line {line}");
            if let Some(step) = to_step(object, &read).map_err(|failure| failure.within(&place))? {
                self.take(&place, step)?;
            }
        }
    }

    fn take(&self, place: &str, step: Step<C::Message>) -> Outcome {
        let message = match step {
            Step::Wait(pause) => return self.print_events(pause),
            Step::Send(message) => message,
        };
        if interrupt::has_come() {
            return Err(Failure::Reported);
        }
        let reply = self.connection.send(message).map_err(|failure| failure.within(place))?;
        reply.into_iter().try_for_each(|reply| self.print(Instant::now(), reply))?;
        self.print_events(Duration::ZERO)
    }

    /// Prints the events that are waiting, and those that come within `span`.
    fn print_events(&self, span: Duration) -> Outcome {
        let end = Instant::now() + span;
        loop {
            output::flush()?;
            let Some(event) = self.events.wait(end - Instant::now())? else { return Ok(()) };
            match C::describe(event.value) {
                Ok(json) => self.print(event.at, json)?,
                Err(fault) => {
                    let failure = Failure::failed(Text(&fault));
                    return self.print(event.at, fault).and(Err(failure));
                }
            }
            if event.at > end {
                return output::flush();
            }
        }
    }

    fn print(&self, at: Instant, json: Value) -> Outcome {
        self.format.timed(Instant::ZERO + (at - self.start), Some(Direction::FromDevice), json)
    }
}
