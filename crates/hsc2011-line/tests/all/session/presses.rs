//! Presses that are lost, or disturb each other.

use hsc2011_line::prelude::*;
use hsc2011_line::sim::{BASE_ADDRESS, Simulator};
use hsc2011_line::*;

use crate::rig::*;

const WAIT: Request = Request::WaitForPress { timeout: std::time::Duration::from_secs(5) };
const LOST: Result<Response, Error> = Err(Error::BadReply(BadReply::Missed(A)));
const HELD: [bool; 4] = [true, false, false, false];

fn login(buzzer: Address) -> Event {
    Event::LoggedIn { buzzer, ibutton: None }
}

#[test]
fn a_press_that_is_lost_on_the_air_fails_the_wait() {
    // A later session adopts the buzzer by a call, and so has not seen its counter.
    for is_adopted in [false, true] {
        let (mut rig, _) = ready(1);
        if is_adopted {
            rig.replace_session(Session::new(Config::new()));
            rig.call(Request::Connect).unwrap();
            rig.call(tone(A, 440)).unwrap();
            events(&mut rig);
        }
        (0..7).for_each(|_| rig.device.lose_next_to(BASE_ADDRESS));
        let start = rig.now();
        rig.device.press(A, 0);
        assert_eq!(rig.call(WAIT), LOST);
        assert!(rig.now() - start < ms(2200), "the manual states this figure");
        assert_eq!(events(&mut rig), [Event::Missed { buzzer: A, count: 1 }, login(A)]);
    }
}

#[test]
fn a_gap_fails_the_wait_unless_a_press_shows_it() {
    for (event, is_lost) in [("b0010", true), ("p7531", true), ("b0001", false)] {
        let (mut rig, _) = ready(1);
        let wait = rig.submit(WAIT).unwrap();
        inject(&mut rig, &format!("E 03 A {event}"));
        assert_eq!(rig.wait(wait) == LOST, is_lost, "{event}");
        assert_eq!(events(&mut rig)[0], Event::Missed { buzzer: A, count: 1 });
    }
}

#[test]
fn only_a_login_that_may_hide_an_event_is_a_loss() {
    for (packets, missed) in [
        (&["E 09", "L 0B"][..], Some(1)),
        (&["E 09", "L 0A"], None),
        (&["E 09", "L 01"], None),
        (&["E FE", "L 02"], Some(3)),
        (&["L 05", "L 08"], None),
    ] {
        let (mut rig, _) = ready(0);
        for packet in packets {
            let arguments = if packet.starts_with('E') { "p7531" } else { "0000000000000000" };
            inject(&mut rig, &format!("{packet} A {arguments}"));
        }
        let reported = events(&mut rig).into_iter().find_map(|event| match event {
            Event::Missed { count, .. } => Some(count),
            _ => None,
        });
        assert_eq!(reported, missed, "{packets:?}");
    }
}

#[test]
fn the_second_of_two_close_presses_is_late_or_reported_as_lost() {
    for gap_ms in 0..30 {
        let (mut rig, _) = wired(Config::new(), Simulator::new().buzzers(2).interference());
        rig.call(Request::Connect).unwrap();
        for buzzer in [A, B] {
            rig.call(tone(buzzer, 440)).unwrap();
        }
        events(&mut rig);
        rig.device.hold_buttons(A, HELD);
        rig.run_for(ms(gap_ms));
        rig.device.hold_buttons(B, HELD);
        rig.run_for(ms(3000));

        let seen: Vec<_> = std::iter::from_fn(|| rig.session.poll_event()).collect();
        let values: Vec<_> = seen.iter().map(|event| event.value).collect();
        let [first, second] = [A, B].map(|buzzer| Event::Pressed(Press::new(buzzer, 0)));
        if (9..=15).contains(&gap_ms) {
            let missed = Event::Missed { buzzer: B, count: 1 };
            assert_eq!(values[..4], [first, login(A), missed, login(B)], "{gap_ms} ms");
            assert_eq!([A, B].map(|buzzer| rig.device.state(buzzer).tone_hz), [0, 0]);
        } else {
            let delay_ms = if gap_ms < 25 { 38 } else { 0 };
            assert_eq!(values, [first, second], "{gap_ms} ms");
            assert_eq!(seen[1].at - seen[0].at, ms(gap_ms + delay_ms));
        }
    }
}
