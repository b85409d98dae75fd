//! `labwire send`.

mod arguments;
pub(crate) mod limits;
mod printer;

use std::path::PathBuf;
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::time::Duration;

use clap::Args;
use serde_json::Value;
use transport::{Direction, Events, HostSession, Instant, Stamped};

use crate::codec::message_from;
use crate::commands::options::{Options, parse_seconds};
use crate::failure::{Failure, Outcome};
use crate::input::{self, json::Objects};
use crate::link::interrupt;
use crate::link::recording::Recording;
use crate::output::json::Json;
use crate::output::render::{Format, TIME_KEY};
use crate::output::{self, text};
use printer::Printer;

/// How soon an event is printed while the tool waits for a message.
const EVENT_LAG: Duration = Duration::from_millis(10);
/// The most messages that the arguments and their files may hold.
const MAX_STEPS: usize = 1_000_000;
/// The one key of the object that makes a pause.
const WAIT_KEY: &str = "wait_s";

#[derive(Args)]
pub(crate) struct SendOptions {
    /// JSON messages as `decode --json` prints them, or files of them. {"wait_s":1.5} makes a pause
    /// [default: read standard input]
    #[arg(value_name = "MESSAGE")]
    messages: Vec<String>,
    /// Stay connected this long after the last message, and print events
    #[arg(long, value_name = "SECONDS", default_value = "0", value_parser = parse_seconds)]
    wait: Duration,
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

    /// Whether `message`, in a recording, is one that the session there sent by itself.
    fn is_housekeeping(_message: &Self::Message) -> bool {
        false
    }

    /// Leaves the device safe.
    fn close(&self) -> Outcome;
}

enum Step<M> {
    Send(M),
    /// A line of a recording, with its time there.
    SendAt(Duration, M),
    Wait(Duration),
}

/// Runs `labwire send` for a protocol.
pub(crate) struct Sender {
    options: SendOptions,
    format: Format,
    record: Option<PathBuf>,
    protocol: &'static str,
}

impl Sender {
    pub(crate) fn new(protocol: &'static str, options: &Options<'_>) -> Outcome<Self> {
        let (format, record) = (options.format(), options.path("record").map(Into::into));
        Ok(Self { options: options.parse()?, format, record, protocol })
    }

    /// Messages from the command line are all read before `connect` is called, so that a slip in
    /// the last is found before the first has any effect. The first failure ends the run.
    pub(crate) fn run<C: Connection>(
        self,
        read: impl Fn(Value) -> Result<C::Message, String>,
        connect: impl FnOnce(&Recording) -> Outcome<C>,
    ) -> Outcome {
        let mut steps = Vec::new();
        for (argument, number) in self.options.messages.iter().zip(1..) {
            arguments::read(argument, number, |place, object| {
                if steps.len() == MAX_STEPS {
                    return Err(Failure::usage(
                        "the arguments hold more than a million messages; give them on standard input instead",
                    ));
                }
                let step = to_step(object, &read).map_err(|failure| failure.within(&place))?;
                steps.extend(step.map(|step| (place, step)));
                Ok(())
            })?;
        }
        interrupt::catch(130)?;
        let recording = Recording::start(self.record.as_deref(), self.protocol)?;
        let printer = Printer::start(self.format);
        let connected = connect(&recording).map_err(|failure| failure.within("cannot connect"));
        let outcome = connected.and_then(|connection| {
            let events = connection.events();
            let mut run = Run { connection, events, printer: &printer, last_timed: None };
            let outcome = match self.options.messages.is_empty() {
                true => run.follow(&read_standard_input(), read),
                false => steps.into_iter().try_for_each(|(place, step)| run.take(&place, step)),
            };
            let outcome = outcome.and_then(|()| run.print_events(self.options.wait));
            match (outcome, run.connection.close()) {
                // That a stop failed is never hidden by an earlier failure.
                (
                    Err(Failure::Failed(mut cause) | Failure::Usage(mut cause)),
                    Err(Failure::Failed(last)),
                ) => {
                    if !cause.ends_with(&last) {
                        cause += &format!("; then {last}");
                    }
                    Err(Failure::Failed(cause))
                }
                (outcome, closed) => closed.and(outcome).and_then(|()| run.print_last_events()),
            }
        });
        let recorded = recording.finish();
        match (outcome, printer.finish()) {
            (Err(Failure::ClosedPipe), printed) => recorded.and(printed),
            (outcome, printed) => outcome.and(recorded).and(printed),
        }
    }
}

fn to_step<M>(
    object: Value,
    read: impl Fn(Value) -> Result<M, String>,
) -> Outcome<Option<Step<M>>> {
    let has_one_key = object.as_object().is_some_and(|fields| fields.len() == 1);
    if let Some(seconds) = object.get(WAIT_KEY).filter(|_| has_one_key) {
        return Ok(Some(Step::Wait(read_seconds(WAIT_KEY, seconds)?)));
    }
    let time = object.get(TIME_KEY).map(|seconds| read_seconds(TIME_KEY, seconds)).transpose()?;
    let message = message_from(Direction::FromHost, object).map(|message| message.and_then(read));
    Ok(message.transpose().map_err(Failure::Failed)?.map(|message| match time {
        Some(time) => Step::SendAt(time, message),
        None => Step::Send(message),
    }))
}

fn read_seconds(key: &str, seconds: &Value) -> Outcome<Duration> {
    parse_seconds(&seconds.to_string()).map_err(|why| Failure::usage(why).within(key))
}

/// On a thread of its own, so that events and faults show while nobody types.
fn read_standard_input() -> Receiver<Outcome<(u64, Value)>> {
    let (sender, receiver) = sync_channel(1);
    std::thread::spawn(move || {
        let forward = || {
            let mut objects =
                Objects::new(input::as_text(Box::new(std::io::BufReader::new(std::io::stdin())))?);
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

struct Run<'a, C: Connection> {
    connection: C,
    events: Events<C::Session>,
    printer: &'a Printer,
    /// The recorded time of the last message that had one, and when it was sent.
    last_timed: Option<(Duration, Instant)>,
}

impl<C: Connection> Run<'_, C> {
    fn follow(
        &mut self,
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

    fn take(&mut self, place: &str, step: Step<C::Message>) -> Outcome {
        let message = match step {
            Step::Wait(pause) => return self.print_events(pause),
            Step::Send(message) => message,
            Step::SendAt(_, message) if C::is_housekeeping(&message) => return Ok(()),
            Step::SendAt(time, message) => self.keep_pace(time).map(|()| message)?,
        };
        if interrupt::has_come() {
            return Err(Failure::Reported);
        }
        let reply = self.connection.send(message).map_err(|failure| failure.within(place))?;
        // These came before the reply.
        let events = self.print_events(Duration::ZERO);
        let print = |reply| self.printer.print(Instant::now(), Json::of(&reply));
        reply.map_or(Ok(()), print).and(events)
    }

    /// Waits until as much time has passed since the last message as had in the recording. Lost
    /// time is not made up, as that would crowd pulses together.
    fn keep_pace(&mut self, time: Duration) -> Outcome {
        if let Some((earlier, sent_at)) = self.last_timed {
            self.print_events(sent_at + time.saturating_sub(earlier) - Instant::now())?;
        }
        self.last_timed = Some((time, Instant::now()));
        Ok(())
    }

    /// Prints the events that are waiting, and those that come within `span`.
    fn print_events(&self, span: Duration) -> Outcome {
        let end = Instant::now() + span;
        while let Some(event) = self.events.wait(end - Instant::now())? {
            let is_late = event.at > end;
            self.print_event(event)?;
            if is_late {
                break;
            }
        }
        Ok(())
    }

    /// A fault may have come while the connection was being closed.
    fn print_last_events(&self) -> Outcome {
        self.events.try_iter().try_for_each(|event| self.print_event(event))?;
        if let dropped @ 1.. = self.events.dropped() {
            output::warning(format_args!("{dropped} events came too fast, and are not shown"));
        }
        Ok(())
    }

    fn print_event(&self, event: Stamped<<C::Session as HostSession>::Event>) -> Outcome {
        match C::describe(event.value) {
            Ok(json) => self.printer.print(event.at, Json::of(&json)),
            Err(fault) => {
                let (fault, mut cause) = (Json::of(&fault), String::new());
                text::push_message(&mut cause, &fault);
                self.printer.print(event.at, fault).and(Err(Failure::Failed(cause)))
            }
        }
    }
}
