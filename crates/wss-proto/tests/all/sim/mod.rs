//! The simulator by itself, with no session to keep mistakes from it.

mod replay;

use testkit::codec::decode_all;
use testkit::hex;
use wss_proto::prelude::*;
use wss_proto::sim::Simulator;
use wss_proto::transport::Instant;
use wss_proto::*;

use crate::rig::raw::*;
use crate::rig::*;

fn exchange(sim: &mut Simulator, at_ms: u64, bytes: &[u8]) -> Vec<u8> {
    let now = Instant::from_millis(at_ms);
    sim.handle_input(now, bytes);
    std::iter::from_fn(|| sim.poll_transmit(now).map(<[u8]>::to_vec)).flatten().collect()
}

fn refusal(sim: &mut Simulator, at_ms: u64, command: Command) -> Option<ErrorCode> {
    let reply = exchange(sim, at_ms, &Packet::to_unit(U1, command).encode());
    match decode_all::<ReplyDecoder>(&reply).pop()?.unwrap().message {
        Reply::Error { code, command: id, .. } if id == command.id() => Some(code),
        _ => None,
    }
}

fn with_one_channel() -> Simulator {
    let mut sim = Simulator::new().response_time(ms(0));
    one_channel().into_iter().for_each(|command| assert_eq!(refusal(&mut sim, 0, command), None));
    sim
}

#[test]
fn it_answers_as_the_vendors_emulator_does() {
    let mut sim = with_one_channel();
    for (request, reply) in [
        ("00 81 07 02 db dd dc bc c0", "81 00 07 02 db dd dc bc c0"),
        ("00 81 01 01 01 7b c0", "81 00 02 10 01 00000000000000000000 00 32 01 48 ff ef c0"),
        ("00 81 02 01 01 7a c0", "81 00 02 01 01 7a c0"),
        ("00 81 41 03 01 04 02 33 c0", "81 00 41 03 01 04 02 33 c0"),
        ("00 81 09 03 03 0c 32 31 c0", "81 00 09 03 03 0c 32 31 c0"),
        ("00 8f 0b 01 03 61 c0", "81 00 0b 01 01 71 c0"),
        ("00 81 32 09 07 0e 15 00 00 00 0a 14 1e dc c0", ""),
        ("00 81 0b 01 04 6e c0", "81 00 0b 01 00 72 c0"),
        ("00 8f 31 09 00 00 00 00 00 00 00 00 00 36 c0", ""),
        ("00 81 07 02 ff 76 fe c0", ""),
        ("00 82 4e 03 02 02 aa 7d c0", ""),
        ("00 81 44 04 01 00 01 00 34 c0", "81 00 05 02 05 44 2e c0"),
        ("00 81 04 00 7a c0", "81 00 04 00 7a c0"),
        ("00 81 4a 04 01 01 f4 00 39 c0", "81 00 4a 01 01 32 c0"),
    ] {
        assert_eq!(exchange(&mut sim, 0, &hex(request)), hex(reply), "{request}");
    }
}

#[test]
fn each_mistake_has_its_error() {
    let move_to = |delay_ms| Command::MoveEventToSchedule { event_id: 1, schedule_id: 1, delay_ms };
    let period = Command::ChangeScheduleDuration { schedule_id: 1, duration_ms: 4 };
    let no_period = Command::StreamChangeNoPa { pw_us: [1; 3], ipi_ms: [0; 3] };
    let unknown = Command::Unknown(UnknownCommand::new(0x60, &[]).unwrap());
    let clear = Command::Clear { scope: ClearScope::Schedules };
    let cases: [(&[Command], ErrorCode); 16] = [
        (&[event(1, 0, 1, 1)], ErrorCode::EVENT_EXISTS),
        (&[schedule(1, 20)], ErrorCode::SCHEDULE_EXISTS),
        (&[add(2, 1)], ErrorCode::NO_EVENT),
        (&[event(2, 0, 1, 1), add(2, 2)], ErrorCode::NO_SCHEDULE),
        (&[event(2, 1, 1, 1), add(2, 1)], ErrorCode::DELAY_TOO_SHORT),
        (&[move_to(20), move_to(21)], ErrorCode::DELAY_TOO_LONG),
        (&[move_to(5), period], ErrorCode::DURATION_TOO_SHORT),
        (&[Command::EditEventContact { event_id: 1, contact_id: 2 }], ErrorCode::NO_CONFIG),
        (&[Command::DeleteContactConfig { contact_id: 1 }], ErrorCode::BAD_STATE),
        (&[contact(2, [Role::Source; 4])], ErrorCode::OUTPUT_INVALID),
        (
            &[Command::EditEventShapes { event_id: 1, shapes: Shape::Unlisted8.into() }],
            ErrorCode::NOT_SHAPE,
        ),
        (&[clear, schedule(1, 20), add(1, 1), Command::StartStimulation], ErrorCode::NO_SETUP),
        (&[stream(1, 1)], ErrorCode::BAD_STATE),
        (&[Command::StartStimulation, no_period], ErrorCode::STREAM_PARAMETERS),
        (&[unknown], ErrorCode::COMMAND),
        (&(2..=17).map(|id| schedule(id, 20)).collect::<Vec<_>>(), ErrorCode::NO_MEMORY),
    ];
    for (commands, code) in cases {
        let mut sim = with_one_channel();
        let mut refusals: Vec<_> = commands.iter().map(|it| refusal(&mut sim, 0, *it)).collect();
        assert_eq!(refusals.pop(), Some(Some(code)), "{commands:?}");
        assert!(refusals.iter().all(Option::is_none), "{commands:?}");
    }
}

#[test]
fn it_plays_what_it_holds_and_has_no_watchdog() {
    let mut sim = with_one_channel();
    let state = |state| Command::ChangeScheduleState { schedule_id: 1, state };
    for (at_ms, command) in [
        (100, Command::StartStimulation),
        (125, stream(20, 50)),
        (145, Command::StreamChangeNoPw { amplitudes: [30; 3], ipi_ms: [50; 3] }),
        (200, state(ScheduleState::Suspend)),
        (300, state(ScheduleState::Active)),
        (310, Command::EditEventEnable { event_id: 1, enabled: false }),
        (390, Command::EditEventEnable { event_id: 1, enabled: true }),
        (400, ECHO),
    ] {
        assert_eq!(refusal(&mut sim, at_ms, command), None);
    }
    let pulses = sim.pulses().iter();
    let pulses: Vec<_> = pulses
        .map(|it| {
            (it.at.as_micros() / 1000, it.value.amplitudes.standard[0], it.value.pulse_width_us)
        })
        .collect();
    let expected = [
        (100, 10, 100),
        (120, 10, 100),
        (140, 20, 50),
        (145, 30, 50),
        (195, 30, 50),
        (300, 30, 50),
        (400, 30, 50),
    ];
    assert_eq!(pulses, expected);
    sim.handle_timeout(Instant::from_millis(60_400));
    assert_eq!(sim.pulses().total(), 7 + 1200);
}

#[test]
fn all_units_can_be_broken_or_restarted_at_once() {
    for is_restart in [false, true] {
        let mut bench = running(config(limits(), 3));
        match is_restart {
            true => bench.device.sim.restart(ALL),
            false => bench.device.sim.set_failed(ALL, true),
        }
        assert_eq!([U1, U2, U3].map(|unit| bench.device.sim.is_started(unit)), [false; 3]);
    }
}
