//! Calls of a few packets that are known beforehand.

use core::time::Duration;

use transport::{Encode, List};

use super::rules::is_repeatable;
use super::{Failure, Host, Setback, Step, within};
use crate::*;

/// A pin's word keeps its old value until the chip's next 1 ms frame has run.
const NEXT_FRAME: Duration = Duration::from_millis(2);
/// A servo's pulses until it is given a range: 500 to 2500 µs.
const DEFAULT_SERVO_MIN_US: u16 = 500;
const DEFAULT_SERVO_SPAN_US: u32 = 2000;

#[derive(Clone, Copy, Debug, Default)]
enum Action {
    /// Sends a command, again if it is marked repeatable, and keeps the reply.
    Ask(Command, bool),
    /// Reads one of three words.
    Word(usize, u8),
    /// Reads the version a second time. Much depends on it, and one bit turns 2.2.3 into 2.0.3.
    ConfirmVersion,
    /// Makes sure that the queue at this address is not full.
    ExpectRoom(u16),
    /// Makes sure that a UART can send so many bytes, and has received so many.
    ExpectUart {
        pin: Pin,
        uart: UartNumber,
        to_send: u8,
        to_read: u8,
    },
    /// Makes sure that the read counter, which was read before the reset, has begun anew.
    ExpectRestart,
    /// Makes sure that the watchdog on this pin has not run out.
    ExpectCountdown(Pin),
    Restart,
    Resync,
    #[default]
    AwaitFrame,
}

#[derive(Debug)]
pub(super) struct Script {
    actions: List<Action, 10>,
    next: usize,
    response: Response,
    wants_words: bool,
}

impl Script {
    pub(super) fn new(host: &Host, request: &Request) -> Result<Self, Invalid> {
        let wants_words = matches!(request, Request::ReadThree(_));
        let response = Response::Words([0; 3]);
        let mut script = Self { actions: List::new(), next: 0, response, wants_words };
        let write = |pin: Pin, value| Command::write_public_data(pin.get(), value);
        match *request {
            Request::Send(command) => script.send(host, command)?,
            Request::SendBoth(
                Command::ServoConfig { pin, position, reverse: false },
                range @ Command::ServoRange { pin: same, min_us, span_us },
            ) if pin == same => {
                host.vet(&range)?;
                // The pin gives pulses from the first packet on, so each step keeps their length.
                let pulse_us = min_us + ((u32::from(span_us) * u32::from(position)) >> 16) as u16;
                let nearest = default_servo_position(pulse_us);
                script.ask(Command::ServoConfig { pin, position: nearest, reverse: false });
                script.ask(Command::ServoRange { pin, min_us: pulse_us, span_us: 0 });
                script.add(Action::Ask(write(pin, position)?, true));
                script.ask(range);
            }
            Request::SendBoth(first, second) => {
                script.send(host, first)?;
                script.send(host, second)?;
                // Until it has its hold time, a watchdog that runs out recovers after 10 ms.
                if let (Command::WatchdogConfig { pin, .. }, Command::WatchdogHold { .. }) =
                    (first, second)
                {
                    script.add(Action::ExpectCountdown(pin));
                }
            }
            Request::SetOutput(pin, value) => script.add(Action::Ask(write(pin, value)?, true)),
            Request::Replace(..) if host.firmware() < Some((2, 0, 8)) => Err(Invalid::OldFirmware)?,
            Request::Replace(pin, value) => script.ask(write(pin, value)?),
            Request::ReadThree(first) => {
                let id = first.get();
                within("first of three pins", id, 0..=Pin::MAX.get() - 2)?;
                match host.firmware() == Some((2, 0, 3)) {
                    true => script.ask(Command::ReadPublicData { id }),
                    false => (0..3).for_each(|n| script.add(Action::Word(n.into(), id + n))),
                }
            }
            // Connecting. Transfers have no script.
            _ => script.send(host, Command::Resync)?,
        }
        Ok(script)
    }

    /// Plans `command`, with what has to come before and after it.
    fn send(&mut self, host: &Host, command: Command) -> Result<(), Invalid> {
        host.vet(&command)?;
        let mut expect_uart = |uart: UartNumber, pin: Option<Pin>, to_send, to_read| {
            if let Some(pin) = pin.or(host.uart_pins[usize::from(uart.get())]) {
                self.add(Action::ExpectUart { pin, uart, to_send, to_read });
            }
        };
        match command {
            Command::UartWrite { uart, .. } => expect_uart(uart, None, 7, 0),
            Command::UartRead { uart } => expect_uart(uart, None, 0, 7),
            Command::UartSend { pin, uart, data } if !data.is_empty() => {
                expect_uart(uart, Some(pin), data.len() as u8, 0);
            }
            Command::QueueInfo { address } => self.add(Action::ExpectRoom(address)),
            // The digital mode leaves a former output driven. The debounce mode lets go of it.
            Command::DigitalConfig { pin, state: PinState::Input, pull_up, .. }
                if pin.is_physical() =>
            {
                self.ask(Command::DebounceConfig { pin, debounce_ms: 0, invert: false, pull_up });
            }
            Command::Reset => {
                // This only moves the counter off 0, so it may be sent again.
                self.add(Action::Ask(DataSource::Counter.into(), true));
                self.add(Action::Restart);
                self.identify();
                self.add(Action::ExpectRestart);
                return Ok(());
            }
            Command::Resync => {
                self.add(Action::Resync);
                self.identify();
                return Ok(());
            }
            _ => {}
        }
        self.ask(command);
        if matches!(
            command,
            Command::DigitalConfig { state: PinState::Input, .. }
                | Command::AnalogConfig { .. }
                | Command::DebounceConfig { .. }
        ) {
            self.add(Action::AwaitFrame);
        }
        Ok(())
    }

    fn identify(&mut self) {
        self.ask(Command::Version);
        self.add(Action::ConfirmVersion);
    }

    fn ask(&mut self, command: Command) {
        self.add(Action::Ask(command, is_repeatable(&command)));
    }

    fn add(&mut self, action: Action) {
        self.actions.push(action).expect("two commands take at most five actions each");
    }

    pub(super) fn step(&self) -> Step {
        let Some(action) = self.actions.get(self.next) else {
            return Step::Done(self.response.clone());
        };
        Step::Exchange(match *action {
            Action::Ask(command, _) => command,
            Action::Word(_, id) => Command::ReadPublicData { id },
            Action::ConfirmVersion => Command::Version,
            Action::ExpectRoom(address) => Command::QueueAdd { address, data: List::new() },
            Action::ExpectUart { pin, uart, .. } => Command::UartStatus { pin, uart },
            Action::ExpectRestart => DataSource::Counter.into(),
            Action::ExpectCountdown(pin) => Command::ReadPublicData { id: pin.get() },
            Action::Restart => return Step::Restart,
            Action::Resync => return Step::Resync,
            Action::AwaitFrame => return Step::Pause(NEXT_FRAME),
        })
    }

    /// Takes the reply to the current step, and says how far the script has come.
    pub(super) fn handle_reply(&mut self, host: &mut Host, reply: Reply) -> Result<usize, Setback> {
        let invalid = |cause| Setback::Failed(Failure::Invalid(cause));
        let bad = |cause| Setback::Failed(Failure::BadReply(cause));
        match (self.actions[self.next], reply) {
            (Action::Ask(..), Reply::PublicData { value, following: [b, c], .. })
                if self.wants_words =>
            {
                self.response = Response::Words([value, b, c]);
            }
            (Action::Ask(..), _) => self.response = Response::Reply(reply),
            (Action::Word(place, _), Reply::PublicData { value, .. }) => {
                if let Response::Words(words) = &mut self.response {
                    words[place] = value;
                }
            }
            (Action::ConfirmVersion, Reply::Version { text }) => {
                if self.response != Response::Reply(reply) {
                    let (sent, got) = (Command::Version.encode(), reply.encode());
                    return Err(Setback::Doubt(BadReply::Garbled { sent, got }));
                }
                host.version = None;
                if text.is_bootloader() {
                    return Err(bad(BadReply::Bootloader(text)));
                } else if !matches!(text.model(), "18A" | "18B") {
                    return Err(bad(BadReply::OtherChip(text)));
                }
                host.version = Some(text);
            }
            (Action::ExpectRoom(_), Reply::QueueAdded { free: 0, .. }) => {
                return Err(invalid(Invalid::FullQueue));
            }
            (
                Action::ExpectUart { to_send, to_read, .. },
                Reply::UartStatus { tx_free, rx_available, .. },
            ) => {
                for (asked, possible) in [(to_send, tx_free), (to_read, rx_available)] {
                    if possible < asked {
                        return Err(invalid(Invalid::UartNotReady { asked, possible }));
                    }
                }
            }
            (Action::ExpectRestart, Reply::PublicData { value: 1.., .. }) => {
                return Err(bad(BadReply::NotRestarted));
            }
            (Action::ExpectCountdown(_), Reply::PublicData { value: 0, .. }) => {
                return Err(bad(BadReply::WatchdogRanOut));
            }
            _ => {}
        }
        self.proceed();
        Ok(self.next)
    }

    pub(super) fn proceed(&mut self) {
        self.next += 1;
    }

    /// Prepares to make up for a doubtful exchange, if that is safe.
    pub(super) fn go_back(&mut self) -> bool {
        match self.actions[self.next] {
            Action::Ask(_, is_repeatable) => is_repeatable,
            Action::ConfirmVersion => {
                self.next -= 1;
                true
            }
            Action::Word(..) | Action::ExpectUart { .. } | Action::ExpectCountdown(_) => true,
            _ => false,
        }
    }
}

/// The position in the default range whose pulse is nearest to `pulse_us`.
fn default_servo_position(pulse_us: u16) -> u16 {
    let over_min = u32::from(pulse_us.saturating_sub(DEFAULT_SERVO_MIN_US));
    (over_min << 16).div_ceil(DEFAULT_SERVO_SPAN_US).try_into().unwrap_or(u16::MAX)
}
