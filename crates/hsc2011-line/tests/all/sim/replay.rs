//! A recording in the device's place.

use hsc2011_line::sim::{BASE_ADDRESS, Replay, Simulator};
use hsc2011_line::*;
use transport::record::Reader;
use transport::sim::{Device, Rig};

use crate::rig::*;

/// Waits for a press, thinks, and answers with a tone.
fn answer<D: Device>(
    rig: &mut Rig<Session, D>,
    think_ms: u64,
    tone_hz: u16,
) -> Result<Press, Error> {
    let heard = rig.call(Request::WaitForPress { timeout: ms(20_000) })?;
    let Response::Press(Some(press)) = heard else { panic!("{heard:?}") };
    rig.run_for(ms(think_ms));
    rig.call(tone(press.value.buzzer, tone_hz)).map(|_| press.value)
}

#[test]
fn a_round_replays_at_another_pace_but_not_with_another_command() {
    let (mut rig, wire) = wired(Config::new(), Simulator::new().buzzers(2));
    rig.call(Request::Connect).unwrap();
    rig.run_for(ms(5500));
    rig.device.press(B, 1);
    let recorded = answer(&mut rig, 2500, 440).unwrap();

    for (think_ms, tone_hz) in [(0, 440), (9000, 440), (2500, 441)] {
        let replay = Replay::new(Reader::new(wire.recording().as_bytes()).unwrap()).unwrap();
        let mut rig = Rig::new(Session::new(Config::new()), replay);
        rig.call(Request::Connect).unwrap();
        match answer(&mut rig, think_ms, tone_hz) {
            Ok(press) => {
                assert_eq!((press, tone_hz, rig.device.verdict()), (recorded, 440, Ok(())))
            }
            Err(error) => {
                assert!(tone_hz == 441 && error.to_string().contains("departs"), "{error}")
            }
        }
    }
}

#[test]
fn a_replay_does_not_depend_on_whether_the_banner_beats_the_call_to_connect() {
    fn connect<D: Device>(rig: &mut Rig<Session, D>, is_late: bool) -> Result<Response, Error> {
        if is_late {
            rig.run_for(ms(1));
        }
        rig.call(Request::Connect)?;
        rig.call(Request::Send(Command::BecomeBaseStation))?;
        rig.call(tone(A, 440))
    }
    // A board that powers up as a buzzer reads its input only seconds later.
    for own in [BASE_ADDRESS, Address::new(1)] {
        for is_late in [false, true] {
            let device = Simulator::new().stored_addresses(own, BASE_ADDRESS).buzzers(1);
            let (mut rig, wire) = wired(Config::new(), device);
            let recorded = connect(&mut rig, is_late).unwrap();
            let replay = Replay::new(Reader::new(wire.recording().as_bytes()).unwrap()).unwrap();
            let mut rig = Rig::new(Session::new(Config::new()), replay);
            assert_eq!((connect(&mut rig, !is_late), rig.device.verdict()), (Ok(recorded), Ok(())));
        }
    }
}
