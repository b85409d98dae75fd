//! Operations whose few packets are known beforehand.

use core::time::Duration;

use transport::{Encode, List, OutOfRange};

use crate::message::command::Command;
use crate::message::field::{Pin, PinState, within};
use crate::message::general::{DataSource, MILLIVOLT_IDS};
use crate::message::mode::uart::{TX_LEN, UartNumber};
use crate::message::mode::{extras, ir_out, servo, soft_uart};
use crate::message::reply::Reply;
use crate::session::action::{Action, NEXT_FRAME};
use crate::session::buffer::Area;
use crate::session::dialect::millivolts;
use crate::session::error::{BadReply, Invalid, Setback};
use crate::session::host::Host;
use crate::session::operation::Next;
use crate::session::request::{Request, Response, Step};
use crate::wire::NO_VALUE;

/// The bytes in a UART's hardware, which its status does not count, and one to spare.
const UART_PIPELINE: u8 = 6;
/// No servo's pulse lasts longer.
const SERVO_PULSE: Duration = Duration::from_millis(5);
const MOST_ACTIONS: usize = 48;

#[derive(Debug)]
pub(super) struct Plan {
    actions: List<Action, MOST_ACTIONS>,
    /// The place of the current action.
    next: usize,
    /// How many packets have been confirmed, preparations included.
    confirmed: usize,
    response: Response,
    /// The part of the user buffer that is taken once a packet has been confirmed.
    reserves: Option<Area>,
}

impl Plan {
    pub(super) fn new(host: &Host, request: &Request) -> Result<Self, Invalid> {
        let mut plan = Self {
            actions: List::new(),
            next: 0,
            confirmed: 0,
            response: Response::Done,
            reserves: None,
        };
        match *request {
            Request::Send(command) => plan.send(host, command)?,
            Request::SendBoth(
                config @ Command::ServoConfig { pin, position, reverse: false },
                range @ Command::ServoRange { pin: same, min_us, span_us },
            ) if pin == same => {
                host.validate(&config).and(range.validate().map_err(Invalid::from))?;
                plan.probe(host, &config)?;
                plan.add(Action::Prepare(config))?;
                for command in servo::smooth_set_up(pin, position, min_us, span_us) {
                    plan.add(Action::Ask { command, is_repeatable: command.claim().is_none() })?;
                }
            }
            Request::SendBoth(first, second) => {
                plan.run(host, &[Step::Send(first), Step::Send(second)])?;
                // Until it has its hold time, a watchdog that runs out recovers after 10 ms.
                if let (Command::WatchdogConfig { pin, .. }, Command::WatchdogHold { .. }) =
                    (first, second)
                {
                    plan.add(Action::ExpectCountdown(pin))?;
                }
            }
            Request::Run(ref steps) => plan.run(host, steps)?,
            Request::SetOutput(pin, word) => {
                for step in host.output_steps(pin, word) {
                    let Step::Send(command) = step else {
                        plan.run(host, &[step])?;
                        continue;
                    };
                    host.validate(&command)?;
                    plan.add(Action::Prepare(command))?;
                    plan.add(Action::Ask { command, is_repeatable: true })?;
                }
            }
            Request::Replace(..) if host.firmware() < (2, 0, 8) && !host.model().is_four() => {
                Err(Invalid::OldFirmware)?
            }
            Request::Replace(pin, word) => plan.send(host, Command::write_word(pin, word))?,
            Request::ReadThree(first) => {
                within("first of three pins", first.get(), 0..=host.model().pins() - 3)?;
                let gives_three = host.firmware() == (2, 0, 3) && !host.model().is_four();
                for place in 0..if gives_three { 1 } else { 3 } {
                    plan.add(Action::Word { place, id: first.get() + place })?;
                }
            }
            Request::ReadPulse(pin) => {
                plan.send(host, Command::PulseTimerReadTimes { pin })?;
                plan.add(Action::ExpectPulse(pin))?;
            }
            Request::Flush(uart) => plan.await_sent(host, uart)?,
            // Connecting. Transfers have no plan.
            _ => plan.send(host, Command::Resync)?,
        }
        plan.skip_what_is_needless(host);
        Ok(plan)
    }

    /// Plans `steps`, and prepares the pins of each mode among them. A command is validated for
    /// the chip as those before it will leave it.
    fn run(&mut self, host: &Host, steps: &[Step]) -> Result<(), Invalid> {
        for step in steps {
            if let Step::Send(command) = step {
                self.probe(host, command)?;
            }
        }
        let mut host = host.clone();
        for step in steps {
            match *step {
                Step::Reserve { address, len } => {
                    host.buffer.open((address, len))?;
                    self.reserves = Some((address, len));
                }
                Step::ReadWords(ids) => {
                    ids.into_iter()
                        .zip(0..)
                        .try_for_each(|(id, place)| self.add(Action::Word { place, id }))?;
                }
                Step::PauseMs(0) => {}
                Step::PauseMs(ms) => self.add(Action::Pause(Duration::from_millis(ms.into())))?,
                Step::Send(mut command) | Step::Place(mut command) => {
                    if let Step::Place(_) = step {
                        host.buffer.place(&mut command)?;
                    }
                    self.prepare(&host, command)?;
                    self.send(&host, command)?;
                    host.note_confirmed(&command);
                }
            }
        }
        Ok(())
    }

    fn probe(&mut self, host: &Host, command: &Command) -> Result<(), Invalid> {
        host.feature_of(command).map_or(Ok(()), |feature| self.add(Action::Probe(feature)))
    }

    fn prepare(&mut self, host: &Host, command: Command) -> Result<(), Invalid> {
        let Some(claim) = command.claim() else { return Ok(()) };
        self.add(Action::Prepare(command))?;
        // On a 4A or a 4B, the end of a servo's last pulse would drive the new mode's line low.
        if host.model().is_four() && claim.pins().any(|pin| host.pins.get(pin).is_servo()) {
            self.add(Action::Pause(SERVO_PULSE))?;
        }
        Ok(())
    }

    /// Plans `command`, with the checks that must come before and after it.
    fn send(&mut self, host: &Host, command: Command) -> Result<(), Invalid> {
        if let Command::ReadPublicData { id: id @ (75 | 100..104) } = command
            && host.model().is_four()
        {
            if let Some(pin) = id.checked_sub(MILLIVOLT_IDS) {
                self.ask(Command::ReadPublicData { id: pin })?;
            }
            return self.add(Action::Millivolts(id));
        }
        host.validate(&command)?;
        let mut expect_uart = |uart, pin: Option<Pin>, to_send, to_read| {
            let pin = pin.or(host.uart(uart).map(|open| open.pin));
            pin.map_or(Ok(()), |pin| self.add(Action::ExpectUart { pin, uart, to_send, to_read }))
        };
        match command {
            Command::UartWrite { uart, .. } => expect_uart(uart, None, 7, 0)?,
            Command::UartRead { uart } => expect_uart(uart, None, 0, 7)?,
            Command::UartSend { pin, uart, data } if !data.is_empty() => {
                expect_uart(uart, Some(pin), data.len() as u8, 0)?;
            }
            // The chip drops what does not fit, and a part of a message would garble all later ones.
            Command::IrOut(ir_out::Command::Send { pin, data }) if !data.is_empty() => {
                self.add(Action::ExpectIrRoom(pin, data.len() as u8))?;
            }
            Command::UartClose { uart, .. } => self.await_sent(host, uart)?,
            Command::QueueAdd { address, data } if data.is_empty() => {
                self.expect_queue(host, address)?
            }
            Command::SoftUart(soft_uart::Command::Status { pin }) => {
                self.add(Action::ExpectSoftUartRoom(pin))?;
            }
            Command::QueueInfo { address }
            | Command::Extras(extras::Command::QueueCopy { from_address: address, .. }) => {
                self.expect_queue(host, address)?;
                self.add(Action::ExpectRoom(address))?;
            }
            // The digital mode leaves a former output driven. The debounce mode lets go of it.
            Command::DigitalConfig { pin, state: PinState::Input, pull_up, .. }
                if pin.is_physical() && !host.model().is_small() =>
            {
                self.ask(Command::DebounceConfig { pin, debounce_ms: 0, invert: false, pull_up })?;
            }
            Command::PwmPeriod { pin, period_us } => {
                if let Some(command) = host.before_period(pin, period_us) {
                    self.add(Action::Ask { command, is_repeatable: true })?;
                }
            }
            Command::Reset => {
                // This only moves the counter off 0, so it may be sent again.
                self.add(Action::Ask { command: DataSource::Counter.into(), is_repeatable: true })?;
                self.add(Action::Restart)?;
                self.identify()?;
                return self.add(Action::ExpectRestart);
            }
            Command::Resync => {
                self.add(Action::Resync)?;
                return self.identify();
            }
            _ => {}
        }
        self.ask(command)?;
        match command {
            Command::DigitalConfig { state: PinState::Input, .. }
            | Command::AnalogConfig { .. }
            | Command::DebounceConfig { .. } => self.add(Action::Pause(NEXT_FRAME)),
            _ => Ok(()),
        }
    }

    /// Where there is no queue, the chip gives stale numbers and no error.
    fn expect_queue(&mut self, host: &Host, address: u16) -> Result<(), Invalid> {
        if host.validate_reachable(address, 1).is_err() {
            return Err(Invalid::OutsideBuffer { address, len: 8 });
        }
        if host.buffer.has_queue(address) { Ok(()) } else { self.add(Action::ExpectQueue(address)) }
    }

    fn await_sent(&mut self, host: &Host, uart: UartNumber) -> Result<(), Invalid> {
        let open = host.uart(uart).filter(|open| open.tx_pin.is_some());
        open.map_or(Ok(()), |open| {
            self.add(Action::AwaitSent { pin: open.pin, uart, baud: open.baud })
        })
    }

    fn identify(&mut self) -> Result<(), Invalid> {
        self.ask(Command::Version)?;
        self.add(Action::ConfirmVersion)
    }

    fn ask(&mut self, command: Command) -> Result<(), Invalid> {
        self.add(Action::Ask { command, is_repeatable: command.is_repeatable() })
    }

    fn add(&mut self, action: Action) -> Result<(), Invalid> {
        let most = MOST_ACTIONS as i64;
        let too_many = OutOfRange::new("the number of packets in one call", most + 1, 0, most);
        self.actions.push(action).map_err(|_| too_many.into())
    }

    /// Whether an error packet is an answer like any other to the current action.
    pub(super) fn is_probing(&self) -> bool {
        matches!(self.actions.get(self.next), Some(Action::Probe(_)))
    }

    pub(super) fn next(&self, host: &Host) -> Next {
        let action = self.actions.get(self.next);
        action.map_or_else(|| Next::Done(self.response.clone()), |action| action.next(host))
    }

    /// Takes the reply to the current action, and says how far the plan has come.
    pub(super) fn handle_reply(&mut self, host: &mut Host, reply: Reply) -> Result<usize, Setback> {
        self.reserves.take().into_iter().for_each(|area| host.buffer.reserve(area));
        match (self.actions[self.next], reply) {
            (Action::Ask { .. }, _) => self.response = Response::Reply(reply),
            (Action::Word { place, .. }, Reply::PublicData { value, following: [b, c], .. }) => {
                // Only firmware 2.0.3 gives the next two words. On others, later reads replace them.
                let mut words =
                    if let Response::Words(words) = self.response { words } else { [0; 3] };
                words[place.into()..].copy_from_slice(&[value, b, c][..3 - usize::from(place)]);
                self.response = Response::Words(words);
            }
            (Action::Millivolts(id), Reply::PublicData { value: reference, .. }) => {
                let word = match self.response {
                    Response::Reply(Reply::PublicData { value, .. }) if id >= MILLIVOLT_IDS => {
                        Some(value)
                    }
                    _ => None,
                };
                let value =
                    millivolts(reference, word).ok_or(Setback::Uncertain(BadReply::Mismatch))?;
                let following = [NO_VALUE; 2];
                self.response = Response::Reply(Reply::PublicData { id, value, following });
            }
            (Action::ConfirmVersion, Reply::Version { text }) => {
                if self.response != Response::Reply(reply) {
                    let (sent, got) = (Command::Version.encode(), reply.encode());
                    return Err(Setback::Uncertain(BadReply::Garbled { sent, got }));
                }
                let planned_for = host.model();
                host.accept(text).map_err(Setback::BadReply)?;
                // The commands that follow were validated for that model, and may harm another.
                let is_command = |action: &Action| matches!(action, Action::Ask { .. });
                if host.model() != planned_for && self.actions[self.next..].iter().any(is_command) {
                    return Err(Setback::BadReply(BadReply::Mismatch));
                }
            }
            (Action::ExpectPulse(_), Reply::PulseCount { pulses, value, .. }) => {
                // The count's low byte was 0 when the times were read. The word is 0 until a pulse.
                let had_pulse = pulses >= 256 || (pulses == 0 && value != 0);
                if let Response::Reply(Reply::PulseTimes { high, low, .. }) = &mut self.response
                    && !had_pulse
                {
                    (*high, *low) = (0, 0);
                }
            }
            (Action::AwaitSent { baud, .. }, Reply::UartStatus { tx_free, .. }) => {
                self.actions[self.next] =
                    Action::Pause(baud.time_for(TX_LEN - tx_free + UART_PIPELINE));
                return Ok(self.confirmed + self.next);
            }
            (Action::ExpectRestart, Reply::PublicData { value: 0, .. }) => host.note_restart(),
            (action, _) => action.expect(reply)?,
        }
        self.confirmed += 1;
        match self.actions[self.next] {
            Action::Prepare(_) => self.skip_what_is_needless(host),
            _ => self.proceed(host),
        }
        Ok(self.confirmed + self.next)
    }

    pub(super) fn proceed(&mut self, host: &Host) {
        self.next += 1;
        self.skip_what_is_needless(host);
    }

    fn skip_what_is_needless(&mut self, host: &Host) {
        let has_counted = matches!(
            self.response,
            Response::Reply(Reply::PulseTimes { pulses_low_byte: 1.., .. })
        );
        let is_needless = |action: &&Action| match action {
            Action::Prepare(command) => host.preparation(command).is_none(),
            Action::ExpectPulse(_) => has_counted,
            _ => false,
        };
        self.next += self.actions.iter().skip(self.next).take_while(is_needless).count();
    }

    /// Prepares to make up for an uncertain exchange, if that is safe.
    pub(super) fn go_back(&mut self) -> bool {
        match self.actions[self.next] {
            Action::Ask { is_repeatable, .. } => is_repeatable,
            Action::ConfirmVersion => {
                (self.next, self.confirmed) = (self.next - 1, self.confirmed - 1);
                true
            }
            Action::ExpectRoom(_) | Action::ExpectRestart => false,
            _ => true,
        }
    }
}
