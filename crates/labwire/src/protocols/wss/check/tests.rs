//! Each check fails on a unit that is made to differ, and only that check.

use std::time::Duration;

use transport::sim::{Device, Simulation, on_virtual_clock};
use transport::{Decode, Encode, Endpoint, Instant};
use wss_proto::sim::{Quirk, Simulator};
use wss_proto::{Ack, Address, Command, CommandDecoder, ErrorCode, Firmware, Packet, Range, Reply};

use super::{CLEAR, RADIO_BOX, STOP, check};
use crate::commands::check::report::Report;
use crate::failure::Outcome;

/// Gives the delay in ms and the reply for a frame that the simulator is not to get.
type Rule = fn(Option<Packet<Command>>) -> Option<(u64, Option<Reply>)>;

/// A simulator with some frames answered by a [`Rule`] instead. A damaged frame is `None`.
struct Altered {
    simulator: Simulator,
    rule: Rule,
    replies: Vec<(Instant, Reply)>,
    frame: Vec<u8>,
}

impl Endpoint for Altered {
    fn handle_input(&mut self, now: Instant, bytes: &[u8]) {
        for packet in CommandDecoder::default().feed(bytes).map(Result::ok) {
            let plays = |it: Packet<Command>| {
                matches!(it.message, Command::StartStimulation | Command::SyncGroup { .. })
            };
            assert!(!packet.is_some_and(plays), "a check must start nothing");
            match (self.rule)(packet) {
                Some((ms, reply)) => {
                    self.replies.extend(reply.map(|it| (now + Duration::from_millis(ms), it)))
                }
                None => packet.iter().for_each(|it| self.simulator.handle_input(now, &it.encode())),
            }
        }
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.simulator.handle_timeout(now);
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<&[u8]> {
        let Some(due) = self.replies.iter().position(|(at, _)| *at <= now) else {
            return self.simulator.poll_transmit(now);
        };
        self.frame = Packet::from_unit(Address::WSS1, self.replies.remove(due).1).encode().to_vec();
        Some(&self.frame)
    }

    fn poll_timeout(&self) -> Option<Instant> {
        self.replies.iter().map(|(at, _)| *at).chain(self.simulator.poll_timeout()).min()
    }
}

impl Device for Altered {}

fn differing(
    simulator: Simulator,
    rule: Rule,
    unit: Option<Address>,
) -> Outcome<Vec<&'static str>> {
    on_virtual_clock(|| {
        let device =
            Simulation::new(Altered { simulator, rule, replies: Vec::new(), frame: Vec::new() });
        let mut report = Report::default();
        check(Box::new(device.link()), unit, &RADIO_BOX, &mut report).map(|()| report.differing())
    })
}

fn ack(id: u8) -> Option<Reply> {
    Ack::new(id, &[0]).ok().map(Reply::Ack)
}

#[test]
fn each_check_can_fail() {
    for (name, quirk) in [
        ("echo", Quirk::IgnoresEcho),
        ("echo", Quirk::RefusesEcho),
        ("echo", Quirk::ShortensEcho),
        ("idle-stop", Quirk::RefusesIdleStop(ErrorCode::NO_SETUP)),
    ] {
        assert_eq!(differing(Simulator::new().quirk(quirk), |_| None, None).unwrap(), [name]);
    }
    let rules: [(&str, Rule); 6] = [
        ("settings", |it| (it?.message.id() == 0x01).then(|| (1, ack(0x02)))),
        ("upload", |it| {
            (it?.message.id() == 0x46).then(|| (1, Some(Reply::error(ErrorCode::NO_MEMORY, 0x46))))
        }),
        ("error-reply", |it| (it?.message.id() == 0x49).then(|| (1, ack(0x49)))),
        ("order", |it| {
            (it?.message == STOP && it?.target == Address::WSS1)
                .then_some((0, Some(Reply::Stopped)))
        }),
        ("checksum", |it| it.is_none().then_some((1, Some(Reply::Stopped)))),
        ("broadcast", |it| (it?.target == Address::BROADCAST).then_some((0, None))),
    ];
    for (name, rule) in rules {
        let simulator = Simulator::new().response_time(Duration::from_millis(30));
        assert_eq!(differing(simulator, rule, None).unwrap(), [name]);
    }
}

#[test]
fn a_unit_is_found_at_any_address_though_it_is_slow_or_wakes_late() {
    let at = |address, firmware| Simulator::with_units([(Address(address), firmware, Range::Ma10)]);
    for simulator in [
        at(0x55, Firmware::H03),
        at(0x80, Firmware::J03).quirk(Quirk::AnswersAsBroadcast),
        at(0x82, Firmware::J03).quirk(Quirk::ReportsWrongReceiver),
        at(0x81, Firmware::J03).response_time(Duration::from_millis(600)),
        at(0x81, Firmware::J03).quirk(Quirk::DeafAtFirst(Duration::from_secs(3))),
    ] {
        assert_eq!(differing(simulator, |_| None, None).unwrap(), [""; 0]);
    }
    let failure =
        |simulator, rule, unit| format!("{:?}", differing(simulator, rule, unit).unwrap_err());
    assert!(failure(Simulator::with_units([]), |_| None, None).contains("no unit answers"));
    assert!(failure(Simulator::new(), |_| None, Some(Address::WSS2)).contains("these do: 0x81"));
    let no_clear: Rule = |it| (it?.message == CLEAR).then_some((0, None));
    assert!(failure(Simulator::new(), no_clear, None).contains("does not answer a clear"));
}
