//! Random calls and presses over a bad cable and a lossy radio.
//!
//! Lines have no checksum, so a damaged one can pass for another. Taps at both ends of the cable
//! show when that has happened. In every other run each promise must hold; in these the broken ones
//! are counted.

use std::collections::{BTreeSet, HashSet};

use hsc2011_line::sim::{BASE_ADDRESS, Simulator, buzzer_address};
use hsc2011_line::*;
use testkit::seeds::{Tally, run_seeds};
use transport::Direction::{FromDevice, FromHost};
use transport::sim::{BadCable, Dice, Faults, Rig, Tap};
use transport::{CallId, Stamped};

use crate::rig::*;

const WRONG_PRESS: &str = "press missed, doubled or made up";
const ROUNDS: u16 = 10;
const BUZZERS: [Address; 3] = [A, B, buzzer_address(3)];

type Outcome = Result<Response, Error>;

struct Run {
    rig: Rig<Session, Tap<BadCable<Tap<Simulator>>>>,
    at_host: Wire,
    at_device: Wire,
    dice: Dice,
    /// The calls that were said not to have taken effect.
    without_effect: Vec<Request>,
    presses: Vec<(Address, u8)>,
    broken: BTreeSet<&'static str>,
}

/// How many of the messages that `arrived` had not been `sent` by then. Damage to an event's number
/// can give a line that the buzzer does send later.
fn forged<M: PartialEq>(sent: &[Stamped<M>], arrived: &[Stamped<M>]) -> usize {
    let was_sent = |got: &Stamped<M>| {
        let earlier = &sent[..sent.partition_point(|it| it.at <= got.at)];
        earlier.iter().rev().any(|it| it.value == got.value)
    };
    arrived.iter().filter(|got| !was_sent(got)).count()
}

fn acts(command: &Command) -> bool {
    !matches!(command, Command::Sync { .. } | Command::Comment { .. } | Command::Empty)
}

fn informs(reply: &Reply) -> bool {
    match reply {
        Reply::Debug { text } => text.as_bytes().windows(4).any(|word| word == b" mac"),
        other => other.envelope().is_some(),
    }
}

impl Run {
    fn new(seed: u64, corruption: f64) -> Self {
        let faults = Faults::none().loss(0.02).repeats(0.03).delay(0.03, ms(700)).splitting(0.2);
        let (at_host, at_device) = (Wire::default(), Wire::default());
        let device = at_device.tap(Simulator::new().buzzers(3).radio_loss(0.1, seed));
        let cable = at_host.tap(BadCable::new(device, seed, faults.corruption(corruption)));
        let rig = Rig::new(Session::new(Config::new().address(BASE_ADDRESS)), cable);
        let (without_effect, presses, broken) = Default::default();
        Self { rig, at_host, at_device, dice: Dice::new(!seed), without_effect, presses, broken }
    }

    fn promise(&mut self, holds: bool, otherwise: &'static str) {
        self.broken.extend((!holds).then_some(otherwise));
    }

    /// Each has values of its own, by which its packets and its answer can be told.
    fn requests(&mut self, buzzer: Address, tag: u16) -> Vec<Request> {
        let addr = 0x10 + self.dice.below(100) as u16;
        let data: Vec<u8> = (0..1 + self.dice.below(70)).map(|_| tag as u8).collect();
        match self.dice.below(7) {
            0 | 1 => vec![tone(buzzer, tag)],
            2 => vec![Request::WriteMemory { buzzer, addr, data }],
            3 => vec![Request::ReadMemory { buzzer, addr, length: data.len() as u16 }],
            4 => {
                // The program halts at once, with an error that does not keep memory from being used.
                let program =
                    Program::new(&[&[0x90, 0xb0], &data[..]].concat(), 0x10, 256).unwrap();
                vec![Request::Upload { buzzer, program }]
            }
            5 => vec![
                vm(buzzer, VmControl::new().reset()),
                vm(buzzer, VmControl::new().interrupt(tag)),
            ],
            _ => vec![reset(buzzer)],
        }
    }

    fn is_right(&self, request: &Request, response: &Response, is_after_failure: bool) -> bool {
        let ram = |buzzer, addr: u16| &self.rig.device.ram(buzzer)[usize::from(addr) - 0x10..];
        match (request, response) {
            (Request::WriteMemory { buzzer, addr, data }, Response::Done) => {
                ram(*buzzer, *addr).starts_with(data)
            }
            (Request::ReadMemory { buzzer, addr, length }, Response::Memory(data)) => {
                ram(*buzzer, *addr)[..usize::from(*length)] == *data
            }
            (Request::Upload { buzzer, program }, Response::Reply(Reply::SetVmAck(ack))) => {
                // The answer to a retry shows the program under way or halted. A second start would
                // take more stack.
                ram(*buzzer, 0x10).starts_with(program.code())
                    && matches!(
                        (ack.message.ip, ack.message.sp),
                        (0x10, 0x11fc) | (0x11 | 0x12, 0x11fa)
                    )
            }
            (
                Request::Send(Command::SetState(sent)),
                Response::Reply(Reply::SetStateAck { packet, .. }),
            ) => {
                sent.dst == packet.src.into()
                    && sent.message.tone_hz == Some(packet.message.tone_hz)
            }
            (Request::Send(Command::SetVm(sent)), Response::Reply(Reply::SetVmAck(ack))) => {
                let VmStatus { ip, sp, .. } = ack.message;
                sent.dst == ack.src.into()
                    && match sent.message.jump {
                        // Each interrupt takes four bytes of stack, so a repeat would show.
                        Some(Jump::Interrupt(tag)) => {
                            ip == tag && (sp == 0x11fc || is_after_failure)
                        }
                        _ => (ip, sp) == (VmStatus::IDLE_IP, 0x1200),
                    }
            }
            (Request::Send(Command::Reset(sent)), Response::Reply(Reply::ResetAck(ack))) => {
                sent.dst == ack.src.into()
            }
            (Request::Send(Command::Reset(_)), Response::Done) => true,
            (Request::Send(Command::ListAddresses), Response::Addresses(listed)) => {
                [listed.own, listed.base, listed.stored_own, listed.stored_base]
                    == [BASE_ADDRESS; 4]
            }
            _ => false,
        }
    }

    fn round(&mut self, round: u16, tally: &mut Tally) {
        let mut requests = vec![Request::Send(Command::ListAddresses)];
        for (buzzer, tag) in BUZZERS.into_iter().zip(1 + 3 * round..) {
            requests.extend(self.requests(buzzer, tag));
            self.rig.device.press(buzzer, self.dice.below(4) as u8);
        }
        let calls: Vec<Result<CallId, Error>> =
            requests.iter().map(|r| self.rig.submit(r.clone())).collect();
        self.rig.run_for(ms(self.dice.below(200) as u64));
        if self.dice.chance(0.05) {
            let until = self.rig.now() + ms(self.dice.below(6000) as u64);
            self.rig.device.stall_until(until);
        }
        let mut is_after_failure = false;
        for (request, call) in requests.into_iter().zip(calls) {
            let outcome: Outcome = call.and_then(|call| self.rig.wait(call));
            tally
                .add(if outcome.is_ok() { "calls that succeeded" } else { "calls that failed" }, 1);
            match &outcome {
                Ok(response) => self
                    .promise(self.is_right(&request, response, is_after_failure), "wrong result"),
                Err(
                    Error::Timeout { may_have_taken_effect: false }
                    | Error::Cancelled { may_have_taken_effect: false }
                    | Error::Invalid(Invalid::BaseStationLost),
                ) => self.without_effect.push(request),
                Err(Error::Timeout { .. } | Error::Cancelled { .. }) => {}
                Err(_) => self.promise(false, "wrong error"),
            }
            is_after_failure = outcome.is_err();
        }
        self.rig.run_for(ms(self.dice.below(2000) as u64));
        self.collect_presses();
    }

    fn collect_presses(&mut self) {
        for event in events(&mut self.rig) {
            if let Event::Pressed(Press { buzzer, button, .. }) = event {
                self.presses.push((buzzer, button));
            }
        }
    }

    fn check_presses(&mut self) {
        self.collect_presses();
        let [replies, printed] = [&self.at_host, &self.at_device].map(|wire| {
            let is_event = |reply: &Reply| matches!(reply, Reply::Event(_));
            let events = wire.messages::<ReplyDecoder>(FromDevice, is_event);
            HashSet::<_>::from_iter(events.into_iter().map(|event| event.value))
        });
        let mut arrived = Vec::new();
        for reply in replies.intersection(&printed) {
            if let Reply::Event(Packet { src, message, .. }) = reply
                && message.event_type == EventType::Button
            {
                arrived.extend((0..4).filter(|n| message.payload >> n & 1 == 1).map(|n| (*src, n)));
            }
        }
        arrived.sort();
        self.presses.sort();
        self.promise(arrived == self.presses, WRONG_PRESS);
    }

    fn check_effects(&mut self) {
        let obeyed = self.at_device.messages::<CommandDecoder>(FromHost, acts);
        let was_sent = |request: &Request| {
            obeyed.iter().any(|command| match (request, &command.value) {
                (Request::Send(Command::SetState(a)), Command::SetState(b)) => {
                    a.message == b.message
                }
                (Request::Send(Command::SetVm(a)), Command::SetVm(b)) => {
                    a.message.jump.is_some()
                        && (a.dst, a.message) == (b.dst, b.message)
                        && b.message.running.is_none()
                }
                (Request::WriteMemory { data, .. }, Command::Write(b)) => {
                    b.message.data.first() == data.first()
                }
                _ => false,
            })
        };
        self.promise(!self.without_effect.iter().any(was_sent), "effect that was denied");
    }

    fn hears_press(&mut self, buzzer: Address) -> bool {
        self.rig.device.press(buzzer, 0);
        let heard = self.rig.call(Request::WaitForPress { timeout: ms(100) });
        let is_heard =
            matches!(heard, Ok(Response::Press(Some(press))) if press.value.buzzer == buzzer);
        if !is_heard {
            // The button must be released before it can be pressed again.
            self.rig.run_for(ms(200));
        }
        is_heard
    }

    fn check_recovery(&mut self) {
        let is_working = BUZZERS.into_iter().all(|buzzer| {
            let is_set = self.rig.call(tone(buzzer, 1000)).is_ok()
                && self.rig.device.state(buzzer).tone_hz == 1000;
            // An event that was damaged to bear the next number makes the next pass for a repeat.
            let is_heard_at_once = self.hears_press(buzzer);
            self.promise(is_heard_at_once, WRONG_PRESS);
            let is_heard = is_heard_at_once || self.hears_press(buzzer);
            self.rig.call(tone(buzzer, 0)).is_ok() && is_set && is_heard
        });
        self.promise(is_working, "no recovery");
    }

    fn play(&mut self, tally: &mut Tally) {
        assert!((0..5).any(|_| self.rig.call(Request::Connect).is_ok()));
        (0..ROUNDS).for_each(|round| self.round(round, tally));

        self.rig.device.set_faults(Faults::none());
        let device: &mut Simulator = &mut self.rig.device;
        *device = std::mem::take(device).radio_loss(0.0, 0);
        self.rig.run_for(ms(12_000));
        self.check_presses();
        self.check_effects();
        self.check_recovery();

        let call = self.rig.submit(tone(A, 2000));
        self.rig.run_for(ms(self.dice.below(30) as u64));
        self.rig.device.unplug();
        assert!(matches!(call.and_then(|call| self.rig.wait(call)), Err(Error::Link(_))));
        self.rig.run_for(ms(3000));
        self.rig.device.plug_in();
        self.rig.replace_session(Session::new(Config::new()));
        self.rig.call(Request::Connect).unwrap();
        self.check_recovery();
    }

    fn damage_that_passed(&self) -> [usize; 2] {
        let commands = |wire: &Wire| wire.messages::<CommandDecoder>(FromHost, acts);
        let replies = |wire: &Wire| wire.messages::<ReplyDecoder>(FromDevice, informs);
        [
            forged(&commands(&self.at_host), &commands(&self.at_device)),
            forged(&replies(&self.at_device), &replies(&self.at_host)),
        ]
    }
}

/// Odd seeds have corruption.
fn play(seed: u64, tally: &mut Tally) {
    let corruption = if seed.is_multiple_of(2) { 0.0 } else { 0.02 };
    let mut run = Run::new(seed, corruption);
    run.play(tally);
    let [to_device, to_host] = run.damage_that_passed();
    let is_deceived = to_device + to_host > 0;
    assert!(corruption > 0.0 || !is_deceived, "a line was forged without corruption");
    assert!(is_deceived || run.broken.is_empty(), "{:?}", run.broken);
    assert!(!run.broken.contains("no recovery"), "no recovery");
    tally.add("chunks that the cable damaged", run.rig.device.damage().corrupted);
    tally.add("damaged lines that passed, to the device", to_device);
    tally.add("damaged lines that passed, to the host", to_host);
    tally.add("runs in which one passed", is_deceived);
    tally.add("runs in which one did harm", !run.broken.is_empty());
    tally.add("presses", run.presses.len());
    run.broken.iter().for_each(|harm| tally.add(harm, 1));
}

#[test]
fn every_promise_holds_unless_a_damaged_line_passes_for_another() {
    let tally = run_seeds(2000, play);
    let failed = tally["calls that failed"];
    tally.assert(tally["calls that succeeded"] > 10 * failed, "too many calls fail");
    tally.assert(failed > 0 && tally["presses"] > 20 * tally["seeds"], "the runs are too tame");
}
