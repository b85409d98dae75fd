//! A session in an experiment that any calls break into, and then under hostile bytes, calls and
//! times, sends only good frames, and none that is over the limits.
#![no_main]

use std::time::Duration;

use arbitrary::{Arbitrary, Unstructured};
use sciencemode2::sim::Simulator;
use sciencemode2::{
    AngleSource, ChannelList, Command, CommandDecoder, Config, Limits, Packet, Phase, Reply,
    Request, Run, Session, Vary, Windows,
};
use testkit::codec::decode_all;
use testkit::endpoint::{Action, session_with_calls_survives};
use transport::sim::Rig;

fn check_pulse(current_ma: u8, width_us: u16) {
    let (ma, us) = (u32::from(current_ma), u32::from(width_us));
    assert!(ma == 0 || (ma <= 100 && (20..=400).contains(&us) && ma * us <= 30_000));
}

fn check(command: Command) {
    match command {
        Command::SinglePulse { current_ma, pulse_width_us, .. } => {
            check_pulse(current_ma.get(), pulse_width_us.get())
        }
        Command::StartChannelListMode { pulses } => {
            pulses
                .iter()
                .for_each(|pulse| check_pulse(pulse.current_ma.get(), pulse.pulse_width_us.get()));
        }
        Command::SetSpeed { speed_rpm } | Command::StartPhase(Phase { speed_rpm, .. }) => {
            assert!(speed_rpm.get() <= 60);
        }
        _ => {}
    }
}

#[derive(Debug, Arbitrary)]
enum Pattern {
    None,
    Run { list: ChannelList, on_ms: u16, off_ms: u8, rise_ms: u8, repeats: u8, by_width: bool },
    Windows { list: ChannelList, start_deg: u8, end_deg: u16, edges_deg: u8 },
}

/// Begins `pattern`, which the session may refuse.
fn begin(rig: &mut Rig<Session, Simulator>, pattern: Pattern) -> Option<transport::CallId> {
    let (now, ms) = (rig.now(), |ms: u16| Duration::from_millis(ms.into()));
    match pattern {
        Pattern::None => None,
        Pattern::Run { list, on_ms, off_ms, rise_ms, repeats, by_width } => {
            let run = Run::train(list, ms(on_ms)).off(ms(off_ms.into())).rise(ms(rise_ms.into()));
            let run = run.vary(if by_width { Vary::Width } else { Vary::Current });
            rig.session.play(now, run.repeats(repeats.into())).ok()
        }
        Pattern::Windows { list, start_deg, end_deg, edges_deg } => {
            let none = Windows::new(AngleSource::FromDevice)
                .min_cadence_rpm(-100.0)
                .edges_deg(edges_deg.into());
            let windows = list.channels().fold(none, |windows, (channel, _)| {
                windows.channel(channel.get(), start_deg.into(), (end_deg % 361).into())
            });
            rig.session.follow(now, &list, &windows).ok()
        }
    }
}

fn config(limits: Limits) -> Config {
    Config::new(limits).basic_training_speed_rpm(20).dead_man(Duration::from_secs(5))
}

/// The session's limits, times `factor`.
fn limits(factor: f64) -> Limits {
    let limits = Limits::new().current_ma(100.0 * factor).charge_nc(3e4 * factor);
    let limits = limits.pulse_width_us((400.0 * factor) as u16).rate_hz(60.0 * factor);
    limits.motor_speed_rpm((60.0 * factor) as u8)
}

/// An experiment's calls, perhaps without the last few, so that the device is left running. One
/// experiment in four is drawn for wider limits.
#[derive(Debug)]
struct Experiment(Vec<Request>);

impl Arbitrary<'_> for Experiment {
    fn arbitrary(source: &mut Unstructured<'_>) -> arbitrary::Result<Self> {
        let (factor, cut) = (*source.choose(&[1.0, 1.0, 1.0, 1.25])?, source.int_in_range(0..=3)?);
        let mut requests = Request::arbitrary_sequence(source, &config(limits(factor)))?;
        requests.truncate(requests.len().saturating_sub(cut).max(2));
        Ok(Self(requests))
    }
}

/// What follows one call of the experiment: perhaps any other call, and then some milliseconds.
type Step = (Option<Request>, u8);
type Input = (Experiment, Pattern, Vec<Step>, Vec<Action<Packet<Reply>, Request>>);

libfuzzer_sys::fuzz_target!(|input: Input| {
    let (Experiment(requests), pattern, steps, actions) = input;
    let mut rig = Rig::new(Session::new(config(limits(1.0))), Simulator::new());
    // An honest device first, so that the hostile one meets every state.
    let steps = steps.into_iter().chain(std::iter::repeat((None, 20)));
    for (request, (intruder, millis)) in requests.into_iter().zip(steps) {
        [request].into_iter().chain(intruder).for_each(|request| drop(rig.call(request)));
        rig.run_for(Duration::from_millis((millis % 64).into()));
    }
    for pulse in rig.device.pulses().iter() {
        check_pulse(pulse.value.current_ma, pulse.value.pulse_width_us);
    }
    assert!(rig.device.motor().iter().all(|speed| speed.value.abs() <= 60));

    let (open, now) = (begin(&mut rig, pattern), rig.now());
    session_with_calls_survives(
        &mut rig.session,
        now,
        open,
        actions,
        |_, bytes| match decode_all::<CommandDecoder>(bytes)[..] {
            [Ok(packet)] => check(packet.message),
            ref other => panic!("it sent {other:?}"),
        },
    );
});
