//! A connected session under hostile bytes, calls and times sends only good frames, and none that
//! is over the limits.
#![no_main]

use std::time::Duration;

use sciencemode2::sim::Simulator;
use sciencemode2::{
    Angles, ChannelList, Command, CommandDecoder, Config, Current, Limits, Packet, Phase,
    PulseWidth, Reply, Request, Run, Session, Vary, Windows,
};
use testkit::codec::decode_all;
use testkit::endpoint::{Action, session_with_calls_survives};
use transport::sim::Rig;

fn check(command: Command) {
    let check_pulse = |current: Current, width: PulseWidth| {
        let (ma, us) = (u32::from(current.get()), u32::from(width.get()));
        assert!(ma == 0 || (ma <= 100 && (20..=400).contains(&us) && ma * us <= 30_000));
    };
    match command {
        Command::SinglePulse { current_ma, pulse_width_us, .. } => {
            check_pulse(current_ma, pulse_width_us)
        }
        Command::StartChannelListMode { pulses } => {
            pulses.iter().for_each(|pulse| check_pulse(pulse.current_ma, pulse.pulse_width_us));
        }
        Command::SetSpeed { speed_rpm } | Command::StartPhase(Phase { speed_rpm, .. }) => {
            assert!(speed_rpm.get() <= 60);
        }
        _ => {}
    }
}

#[derive(Debug, arbitrary::Arbitrary)]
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
            let none = Windows::new(Angles::FromDevice).edges_deg(edges_deg.into());
            let windows = list.channels().fold(none, |windows, (channel, _)| {
                windows.channel(channel.get(), start_deg.into(), (end_deg % 361).into())
            });
            rig.session.follow(now, &list, &windows).ok()
        }
    }
}

type Input = (Pattern, Vec<Request>, Vec<Action<Packet<Reply>, Request>>);

libfuzzer_sys::fuzz_target!(|input: Input| {
    let limits = Limits::new().current_ma(100.0).pulse_width_us(400).charge_nc(3e4).rate_hz(60.0);
    let config = Config::new(limits.motor_speed_rpm(60)).basic_training_speed_rpm(20);
    let mut rig = Rig::new(Session::new(config.dead_man(Duration::from_secs(5))), Simulator::new());
    rig.call(Request::Connect).unwrap();
    // An honest device first, so that the hostile one meets every state.
    let (pattern, prelude, actions) = input;
    prelude.into_iter().take(8).for_each(|request| drop(rig.call(request)));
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
