//! A connected session under hostile bytes, calls and times sends only good frames, and none that
//! is over the limits.
#![no_main]

use std::time::Duration;

use sciencemode2::sim::Simulator;
use sciencemode2::*;
use testkit::codec::decode_all;
use testkit::endpoint::{Action, session_survives};
use transport::sim::Rig;

fn judge(command: Command) {
    let judge_pulse = |current: Current, width: PulseWidth| {
        let (ma, us) = (u32::from(current.get()), u32::from(width.get()));
        assert!(ma == 0 || (ma <= 100 && (20..=400).contains(&us) && ma * us <= 30_000));
    };
    match command {
        Command::SinglePulse { current_ma, pulse_width_us, .. } => {
            judge_pulse(current_ma, pulse_width_us)
        }
        Command::StartChannelListMode { pulses } => {
            pulses.iter().for_each(|pulse| judge_pulse(pulse.current_ma, pulse.pulse_width_us));
        }
        Command::SetSpeed { speed_rpm } | Command::StartPhase(Phase { speed_rpm, .. }) => {
            assert!(speed_rpm.get() <= 60);
        }
        _ => {}
    }
}

libfuzzer_sys::fuzz_target!(|input: (Vec<Request>, Vec<Action<Packet<Reply>, Request>>)| {
    let limits = Limits::new().current_ma(100.0).pulse_width_us(400).charge_nc(3e4).rate_hz(60.0);
    let config = Config::new(limits.motor_speed_rpm(60)).basic_training_speed_rpm(20);
    let mut rig = Rig::new(Session::new(config.dead_man(Duration::from_secs(5))), Simulator::new());
    rig.call(Request::Connect).unwrap();
    // An honest device first, so that the hostile one meets every state.
    let (prelude, actions) = input;
    prelude.into_iter().take(8).for_each(|request| drop(rig.call(request)));
    let now = rig.now();
    session_survives(&mut rig.session, now, actions, |_, bytes| {
        match decode_all::<CommandDecoder>(bytes)[..] {
            [Ok(packet)] => judge(packet.message),
            ref other => panic!("it sent {other:?}"),
        }
    });
});
