//! A session in an experiment that any calls break into, and then under hostile bytes and times,
//! sends only good frames, and a unit that is given all of them delivers no pulse over the limits.
#![no_main]

use std::time::Duration;

use arbitrary::{Arbitrary, Unstructured};
use testkit::codec::decode_all;
use testkit::endpoint::{Action, session_survives};
use transport::sim::Rig;
use wss_proto::sim::Simulator;
use wss_proto::*;

const UNITS: [Address; 2] = [Address::WSS1, Address::WSS2];
const MAX_MA: f64 = 8.0;
const MAX_US: u16 = 2000;
const MAX_NC: f64 = 1500.0;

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
            &Windows::new(AngleSource::Supplied).min_cadence_rpm(5.0).channel(channel, 0.0, 90.0),
        ));
    }
    drop(session.set_angle(now, 45.0, 50.0));
}

fn config(limits: Limits) -> Config {
    let config = Config::new(limits, Unit::j03(UNITS[0]));
    config.unit(Unit::j03(UNITS[1])).dead_man(Duration::from_secs(5))
}

/// The session's limits, times `factor`.
fn limits(factor: f64) -> Limits {
    let limits = Limits::new().current_ma(MAX_MA * factor).charge_nc(MAX_NC * factor);
    limits.pulse_width_us(MAX_US).rate_hz(100.0 * factor)
}

/// An experiment's calls. One experiment in four is drawn for twice the limits.
#[derive(Debug)]
struct Experiment(Vec<Request>);

impl Arbitrary<'_> for Experiment {
    fn arbitrary(source: &mut Unstructured<'_>) -> arbitrary::Result<Self> {
        let factor = *source.choose(&[1.0, 1.0, 1.0, 2.0])?;
        Request::arbitrary_sequence(source, &config(limits(factor))).map(Self)
    }
}

/// What follows one call of the experiment. By default it is only waited for.
#[derive(Debug, Default, Arbitrary)]
struct Step {
    is_left_open: bool,
    millis: u8,
    intruder: Option<(Pattern, Request)>,
}

type Input = (Experiment, Vec<Step>, Vec<Action<Packet<Reply>, Request>>);

libfuzzer_sys::fuzz_target!(|input: Input| {
    let (Experiment(requests), steps, actions) = input;
    let units = UNITS.map(|unit| (unit, Firmware::J03, Range::Ma72));
    let mut rig = Rig::new(Session::new(config(limits(1.0))), Simulator::with_units(units));
    rig.call(requests[0]).expect("the first call connects");
    // Honest units first, so that the hostile ones meet every state.
    let steps = steps.into_iter().chain(std::iter::repeat_with(Step::default));
    for (request, step) in requests[1..].iter().zip(steps) {
        if let (Ok(call), false) = (rig.submit(*request), step.is_left_open) {
            drop(rig.wait(call));
        }
        if let Some((pattern, request)) = step.intruder {
            let now = rig.now();
            pattern.into_iter().for_each(|pattern| begin(&mut rig.session, now, pattern));
            drop(rig.submit(request));
        }
        rig.run_for(Duration::from_millis((step.millis % 64).into()));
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
