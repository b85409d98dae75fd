//! What the simulator answers and puts out.

mod replay;

use std::time::Duration;

use crankhid_proto::prelude::*;
use crankhid_proto::sim::Simulator;
use crankhid_proto::*;
use testkit::endpoint::{Action, device_survives};
use testkit::hex;
use transport::report::{MAX_REPORT, Transfer};
use transport::sim::Rig;
use transport::{Encode, Instant, List};

use crate::rig::*;

/// Timer ticks in a microsecond.
const US: u32 = 100;

/// The levels of a channel, one character for each `step_us`.
fn trace(rig: &mut Rig<Session, Simulator>, number: usize, step_us: u64, len: usize) -> String {
    let mut sample = |_| {
        let level = rig.device.levels()[number];
        rig.run_for(Duration::from_micros(step_us));
        if level { '#' } else { '_' }
    };
    (0..len).map(&mut sample).collect()
}

/// Turns a 4-1 wheel once in 16 ms.
fn turning(setup: BidirSetup, speed_rpm: i16) -> Rig<Session, Simulator> {
    let mut rig = connected(Simulator::new());
    let wheel = Wheel::crank("4-1").unwrap().table(Simulator::TICKS_PER_REVOLUTION).unwrap();
    rig.call(write(0, &wheel)).unwrap();
    for command in [Command::SetBidirSetup(setup), Command::SetSpeed { speed_rpm }, Command::Start]
    {
        send(&mut rig, command).unwrap();
    }
    rig.run_for(Duration::from_micros(250));
    rig
}

#[test]
fn a_transfer_is_pinned_to_literal_bytes() {
    let mut device = Simulator::new();
    let padded = |text| [hex(text), vec![0; 32]].concat()[..32].to_vec();
    for (request, reply) in [
        ("7f", "ff 00 10 03 02 01"),
        ("01 1b 0a 1e 1a a8 20 00 01 43 52 4b", "81 00 72 01"),
        ("05 00 00 30 88 74 3c", "85 00 00 00 00 00"),
        ("05 02 00", "85 01 02 00 01 00"),
        ("09", "89 00 b0 01 1b 0a 1e 1a a8 20 00 01 43 52 4b"),
        ("0d 00 00", "8d 00 00 00 00 00 30 88 74 3c"),
        ("10 1b 0a", "90 00 87 02"),
        ("18", "98 00 87 02 1b 0a"),
        ("22", "a2 03"),
        // No command has this number, so the old reply stays.
        ("33", "a2 03"),
    ] {
        assert_eq!(exchange(&mut device, Instant::ZERO, &padded(request)), padded(reply));
    }
}

#[test]
fn a_get_that_comes_too_soon_gives_the_previous_reply() {
    let mut device = Simulator::new().response_time(ms(1));
    assert_eq!(exchange(&mut device, Instant::ZERO, &Command::Start.encode()), [0; 32]);
    let stale = ask(&mut device, Instant::from_millis(5), Command::Stop);
    assert_eq!(stale, Reply::Ack { command: Acknowledged::Start, status: Status::Ok });
}

#[test]
fn a_wheel_turns_both_ways_and_stops() {
    assert_eq!(
        trace(&mut turning(BidirSetup::FORWARD_ONLY, 3750), 0, 1000, 18),
        "##__##__##______##"
    );
    let mut rig = turning(BidirSetup::REVERSIBLE, -3750);
    assert_eq!(trace(&mut rig, 0, 1000, 15), "______##__##__#");
    send(&mut rig, Command::Stop).unwrap();
    assert_eq!(trace(&mut rig, 0, 1000, 8), "________");
}

#[test]
fn a_bidirectional_sensor_tells_the_direction_by_pulse_width() {
    let sensor = BidirSetup::sensor(Edge::Rising, 1000 * US, 3000 * US);
    assert_eq!(trace(&mut turning(sensor, 3750), 0, 1000, 18), "#___#___#_______#_");
    assert_eq!(trace(&mut turning(sensor, -3750), 0, 1000, 18), "###_____###_###_##");
    let low = BidirSetup::sensor(Edge::Falling, 3000 * US, 1000 * US);
    assert_eq!(trace(&mut turning(low, 3750), 0, 1000, 18), "##___#___#___#####");
}

#[test]
fn modes_choose_between_table_and_pwm_and_glitches_override_both() {
    let mut rig = connected(Simulator::new());
    rig.call(write(
        1,
        &Table::new(Mode::Time, Edge::Rising, 100 * US, [200 * US, 300 * US]).unwrap(),
    ))
    .unwrap();
    let pwm = Pwm::at_hz(2500.0, 25.0, Simulator::TICK_RATE_HZ).unwrap().active_low();
    send(&mut rig, Command::SetPwm { channel: channel(1), pwm }).unwrap();
    send(&mut rig, Command::Start).unwrap();
    assert_eq!(trace(&mut rig, 1, 100, 12), "_##___##___#");
    send(&mut rig, Command::UpdateModes { modes: [Mode::Pwm; 4] }).unwrap();
    assert_eq!(trace(&mut rig, 1, 100, 8), "_###_###");
    let burst =
        Glitches::new(2, 200 * US, 500 * US).unwrap().pull_low(1).unwrap().pull_high(2).unwrap();
    send(&mut rig, Command::SetGlitches(burst)).unwrap();
    assert_eq!(rig.device.levels(), [false, false, true, false]);
    assert_eq!(trace(&mut rig, 1, 100, 12), "__##___#_###");
}

#[test]
fn a_gradient_is_played_in_straight_lines_and_its_last_speed_holds() {
    let mut rig = connected(Simulator::new());
    let gradient = Gradient::from_points(&[(0, 600), (1000, 3000), (1500, 1200)]).unwrap();
    rig.call(Request::WriteGradient(gradient)).unwrap();
    send(&mut rig, Command::Start).unwrap();
    send(&mut rig, Command::StartGradient).unwrap();
    let speeds = [(); 8].map(|()| (rig.run_for(ms(250)), rig.device.speed_rpm()).1);
    assert_eq!(speeds, [1200, 1800, 2400, 3000, 2100, 1200, 1200, 1200]);
    assert!((rig.device.revolutions() - (30.0 + 17.5 + 10.0)).abs() < 1e-9);

    send(&mut rig, Command::StartGradient).unwrap();
    rig.run_for(ms(500));
    assert_eq!(rig.device.input_report(), InputReport { state: 3, speed_rpm: 1800 });
    send(&mut rig, Command::StopGradient).unwrap();
    let held = InputReport { state: 1, speed_rpm: 1800 };
    assert_eq!(rig.call(Request::InputReport), Ok(Response::InputReport(held)));
}

#[derive(Clone, Debug, arbitrary::Arbitrary)]
struct Set(Command);

impl Encode for Set {
    type Bytes = List<u8, { MAX_REPORT + 1 }>;

    fn encode(&self) -> Self::Bytes {
        Transfer::SetFeature(&self.0.encode()).to_chunk().unwrap()
    }
}

#[test]
fn after_any_bytes_it_still_answers() {
    testkit::for_all(300, |actions: [Action<Set>; 30]| {
        let mut device = Simulator::new();
        device_survives(&mut device, actions.into(), |_, chunk| {
            assert!(Transfer::parse(chunk).is_some())
        });
        let later = Instant::from_millis(10_000_000);
        device.handle_timeout(later);
        while device.poll_transmit(later).is_some() {}
        assert_eq!(ask(&mut device, later, Command::Stop).status(), Status::Ok);
        assert!(!device.is_running());
    });
}

#[test]
fn a_load_ends_the_gradient_that_it_replaces() {
    let steady = |period_ms| Gradient::from_points(&[(period_ms, 600)]).unwrap();
    let mut rig = connected(Simulator::new());
    rig.call(Request::WriteGradient(steady(1))).unwrap();
    rig.call(Request::SaveNvram).unwrap();
    rig.call(Request::WriteGradient(steady(60_000))).unwrap();
    for command in [Command::SetSpeed { speed_rpm: 600 }, Command::Start, Command::StartGradient] {
        send(&mut rig, command).unwrap();
    }
    let start = rig.now();
    rig.run_for(ms(5000));
    rig.call(Request::LoadNvram).unwrap();
    let turns = 10.0 * (rig.now() - start).as_secs_f64();
    assert!((rig.device.revolutions() - turns).abs() < 1e-6, "{}", rig.device.revolutions());
}

#[test]
fn it_counts_as_the_device_does_unless_told_otherwise() {
    let other = Simulator::new().ticks_per_revolution(360_000).tick_rate_hz(1_000_000);
    for (device, revolution, millisecond) in
        [(Simulator::new(), 15_360, 100_000), (other, 360_000, 1000)]
    {
        let mut rig = connected(device);
        for (number, mode, period) in
            [(0, Mode::Angular, revolution / 2), (1, Mode::Time, 3 * millisecond)]
        {
            rig.call(write(number, &Table::new(mode, Edge::Rising, 0, [period; 2]).unwrap()))
                .unwrap();
        }
        send(&mut rig, Command::SetSpeed { speed_rpm: 6000 }).unwrap();
        send(&mut rig, Command::Start).unwrap();
        assert_eq!(trace(&mut rig, 0, 1000, 12), "#####_____##");
        assert_eq!(trace(&mut rig, 1, 1000, 8), "###___##");
    }
}

#[test]
fn a_sensor_pulse_keeps_its_width_when_an_angular_tick_is_as_long() {
    let mut rig = turning(BidirSetup::sensor(Edge::Rising, 45 * US, 90 * US), 100);
    rig.run_for(Duration::from_micros(150_000 - 250 - 8));
    assert_eq!(trace(&mut rig, 0, 10, 8), "_#####__");
}

/// The speed after each of `count` spans of `step_ms`, and the revolutions by then.
fn played(gradient: Gradient, step_ms: u64, count: usize) -> (Vec<i16>, f64) {
    let mut rig = connected(Simulator::new());
    rig.call(Request::WriteGradient(gradient)).unwrap();
    send(&mut rig, Command::Start).unwrap();
    send(&mut rig, Command::StartGradient).unwrap();
    let speeds = (0..count).map(|_| (rig.run_for(ms(step_ms)), rig.device.speed_rpm()).1).collect();
    (speeds, rig.device.revolutions())
}

#[test]
fn a_sweep_goes_there_and_back_as_often_as_asked() {
    let (speeds, _) = played(Gradient::sweep(1000, 3000, 400, 2).unwrap(), 100, 9);
    assert_eq!(speeds, [2000, 3000, 2000, 1000, 2000, 3000, 2000, 1000, 1000]);
    assert_eq!(Gradient::sweep(0, 1, 2, 32_767).unwrap().steps().len(), 65_535);
    assert!(Gradient::sweep(0, 1, 2, 32_768).is_err() && Gradient::sweep(0, 1, 1, 1).is_err());
}

#[test]
fn cranking_dips_once_for_each_cylinder_and_keeps_its_mean() {
    // Four cylinders at 250 rpm compress every 120 ms.
    let (speeds, _) = played(Gradient::cranking(250, 50, 4, 240).unwrap(), 30, 8);
    assert_eq!(speeds, [250, 300, 250, 200].repeat(2));
    let (_, revolutions) = played(Gradient::cranking(210, 80, 6, 60_000).unwrap(), 60_000, 1);
    assert!((revolutions - 210.0).abs() < 0.1, "{revolutions}");
    let refusal = |rpm, ripple, ms| Gradient::cranking(rpm, ripple, 8, ms).unwrap_err().to_string();
    assert_eq!(
        refusal(2000, 0, 1),
        "the cranking speed (rpm) is 2000, outside the range 1 to 1875"
    );
    assert_eq!(refusal(200, 201, 1), "the ripple (rpm) is 201, outside the range 0 to 200");
    assert!(refusal(200, 0, u32::MAX).ends_with("1 to 614325"));
}
