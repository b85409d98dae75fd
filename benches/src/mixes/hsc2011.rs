use hsc2011_line::sim::{BASE_ADDRESS, buzzer_address};
use hsc2011_line::{
    Address, Block, Command, CommandDecoder, EventType, Packet, RawEvent, Reply, ReplyDecoder,
    State, StateChange, Station, Text, VmControl,
};

use super::LEN;
use crate::Mix;

fn buzzer(n: usize) -> Address {
    buzzer_address(1 + (7 * n % 30) as u8)
}

fn to<M>(n: usize, message: M) -> Packet<M, Station> {
    Packet::to(buzzer(n), n as u8, message)
}

fn from<M>(n: usize, message: M) -> Packet<M> {
    Packet { seq: n as u8, src: buzzer(n), dst: BASE_ADDRESS, message }
}

fn block(n: usize) -> Block {
    Block::new(0x10, &std::array::from_fn::<_, 31, _>(|at| (n + 37 * at) as u8)).unwrap()
}

/// A quiz with 30 buzzers: presses, the base station's reports of its own transmissions, lights,
/// and now and then a login or part of an upload.
pub(super) fn mixes() -> Vec<Mix> {
    let lights =
        |n: usize| StateChange::new().rgb([n as u8, 255, 0]).leds([n.is_multiple_of(2); 4]);
    let commands = (0..LEN).map(|n| match n % 10 {
        0 => Command::LoginAck(to(n, ())),
        1 => Command::SetVm(to(n, VmControl::new().reset())),
        2 => Command::Write(to(n, block(n))),
        _ => Command::SetState(to(n, lights(n))),
    });
    let replies = (0..LEN).map(|n| match n % 10 {
        0 => Reply::Login { packet: from(n, ()), ibutton: Address::new(0) },
        2 | 4 => {
            Reply::SetStateAck { packet: from(n, lights(n).apply(State::default())), ip: None }
        }
        6 | 8 => {
            let press = RawEvent { event_type: EventType::Button, payload: 1 << (n % 8) };
            Reply::Event(from(n, press))
        }
        _ => {
            let report = format!("just sent: e {:02X} {BASE_ADDRESS} {} ", n as u8, buzzer(n));
            Reply::Debug { text: Text::new(report).unwrap() }
        }
    });
    vec![
        Mix::of::<CommandDecoder>("hsc2011/host/realistic", commands),
        Mix::of::<ReplyDecoder>("hsc2011/device/realistic", replies),
        Mix::of::<CommandDecoder>(
            "hsc2011/host/longest",
            (0..LEN).map(|n| Command::ReadAck(to(n, block(n)))),
        ),
        Mix::of::<ReplyDecoder>(
            "hsc2011/device/longest",
            (0..LEN).map(|n| Reply::ReadAck(from(n, block(n)))),
        ),
    ]
}
