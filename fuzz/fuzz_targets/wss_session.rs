//! A connected session under any calls, and then under hostile bytes and times, sends only good
//! frames, and a unit that is given all of them delivers no pulse over the limits.
#![no_main]

use std::time::Duration;

use testkit::codec::decode_all;
use testkit::endpoint::{Action, session_survives};
use transport::sim::Rig;
use wss_proto::sim::Simulator;
use wss_proto::*;

const UNITS: [Address; 2] = [Address::WSS1, Address::WSS2];
const MAX_MA: f64 = 40.0;
const MAX_US: u16 = 2000;
const MAX_NC: f64 = 8000.0;

fn is_within((ma, us): (f64, u16)) -> bool {
    ma <= MAX_MA && us <= MAX_US && ma * f64::from(us) <= MAX_NC + 1e-6
}

/// A call that is no `Request`, made just before one.
type Pattern = Option<(Pulses, Option<u8>)>;

/// Plays `pulses` for `on_ms`, or without that lets them follow windows at an angle inside them.
fn begin(session: &mut Session, now: transport::Instant, (pulses, on_ms): (Pulses, Option<u8>)) {
    if let Some(on) = on_ms.map(|ms| Duration::from_millis(ms.into())) {
        return drop(session.play(now, Run::train(pulses, on).rise(on / 2).off(on).repeats(3)));
    }
    // Only a window for each of the channels, and no other, is accepted.
    for channel in 1..=6 {
        drop(session.follow(
            now,
            &pulses,
            &Windows::new(Angles::Supplied).channel(channel, 0.0, 90.0),
        ));
    }
    drop(session.set_angle(now, 45.0, 50.0));
}

type Input = (bool, Vec<(Pattern, Request, u8)>, Vec<Action<Packet<Reply>, Request>>);

libfuzzer_sys::fuzz_target!(|input: Input| {
    let (begins_running, calls, actions) = input;
    let limits = Limits::new().current_ma(MAX_MA).pulse_width_us(MAX_US).charge_nc(MAX_NC);
    let config = Config::new(limits.rate_hz(200.0), Unit::j03(UNITS[0]))
        .unit(Unit::j03(UNITS[1]))
        .dead_man(Duration::from_secs(5));
    let units = UNITS.map(|unit| (unit, Firmware::J03, Range::Ma72));
    let mut rig = Rig::new(Session::new(config), Simulator::with_units(units));
    rig.call(Request::Connect).unwrap();
    if begins_running {
        let channel =
            ChannelSetup::every_ms(20).source(0).sink(1).pulse(Pulse::new(5.0, 100).unwrap());
        rig.call(Request::SetUp(Address::BROADCAST, Setup::new(&[(1, channel)]).unwrap())).unwrap();
        rig.call(Request::Start(Address::BROADCAST)).unwrap();
    }
    // Honest units first, so that the hostile ones meet every state.
    for (pattern, request, millis) in calls.into_iter().take(16) {
        let now = rig.now();
        pattern.into_iter().for_each(|pattern| begin(&mut rig.session, now, pattern));
        drop(rig.submit(request));
        rig.run_for(Duration::from_millis((millis % 64).into()));
    }
    rig.call(Request::Stop).unwrap();
    assert!(UNITS.iter().all(|unit| !rig.device.is_started(*unit)));
    for pulse in rig.device.pulses().iter().map(|pulse| pulse.value) {
        let recharge = (pulse.recharge_current_ma, pulse.recharge_width_us);
        assert!(is_within((pulse.current_ma, pulse.pulse_width_us)) && is_within(recharge));
    }
    drop(rig.call(Request::Start(Address::BROADCAST)));

    let (now, curve) = (rig.now(), Calibration::nominal(Range::Ma72));
    let allows = |raw: u8, us: u8| assert!(is_within((curve.current_ma(raw), us.into())));
    session_survives(&mut rig.session, now, actions, |_, bytes| {
        let [Ok(packet)] = decode_all::<CommandDecoder>(bytes)[..] else { panic!("{bytes:x?}") };
        match packet.message {
            Command::StreamChangeAll { amplitudes, pw_us, .. }
            | Command::StreamChangeNoIpi { amplitudes, pw_us } => {
                amplitudes.into_iter().zip(pw_us).for_each(|(raw, us)| allows(raw, us));
            }
            Command::EditEventAmplitudes { amplitudes, .. }
            | Command::CreateEvent { pulse: Some(EventPulse { amplitudes, .. }), .. } => {
                amplitudes
                    .standard
                    .iter()
                    .chain(&amplitudes.recharge)
                    .for_each(|it| allows(*it, 0));
            }
            Command::Unknown(_) | Command::BoardWriteSetting { .. } => panic!("{packet:?}"),
            _ => {}
        }
    });
});
