//! The simulator alone, spoken to in bytes.

use serialwombat::prelude::*;
use serialwombat::sim::{Probe, Simulator};
use serialwombat::{Command, Request};
use testkit::endpoint::{Action, device_survives};
use testkit::{for_all, hex};
use transport::{Hex, Instant};

use crate::rig::{connected, ms, saying};

fn say(chip: &mut Simulator, at_ms: u64, request: &str) -> String {
    let (now, mut answer) = (Instant::from_millis(at_ms), Vec::new());
    chip.handle_input(now, &hex(request));
    while let Some(chunk) = chip.poll_transmit(now) {
        answer.extend_from_slice(chunk);
    }
    Hex(&answer).to_string()
}

fn conversation() -> impl Iterator<Item = (&'static str, &'static str)> {
    include_str!("../vectors/conversation.txt").lines().filter_map(|line| line.split_once(" -> "))
}

#[test]
fn it_answers_as_the_firmware_did_at_any_pace() {
    for pause_ms in [0, 1, 3, 700] {
        let mut chip = Simulator::new();
        for ((request, reply), n) in conversation().zip(0..) {
            assert_eq!(say(&mut chip, n * pause_ms, request), reply, "to {request}");
        }
        assert_eq!(chip.packets().total(), 102);
    }
}

/// Ties the session's checks to the firmware's own bytes, and not only to the simulator's.
#[test]
fn the_session_rejects_none_of_the_firmwares_replies() {
    let mut checked = 0;
    for (request, reply) in conversation() {
        let Ok(Ok(command)) = hex(request).try_into().map(Command::decode) else { continue };
        let (mut session, now) = (connected(Simulator::new()).session, Instant::ZERO);
        if session.submit(now, Request::Send(command)).is_err() {
            continue;
        }
        // The firmware echoes padding, so only a request with ours will do.
        if session.poll_transmit(now) == Some(&hex(request)) {
            session.handle_input(now, &hex(reply));
            assert_eq!(session.poll_event(), None, "{request} -> {reply}");
            assert!(session.poll_outcome().is_some());
            checked += 1;
        }
    }
    assert!(checked > 50, "{checked}");
}

#[test]
fn it_has_the_firmwares_two_faults() {
    let chip = &mut Simulator::new();
    say(chip, 0, "90 00 00 02 00 00 55 55  91 00 00 02 61 62 55 55");
    assert_eq!(say(chip, 0, "94 00 00 55 55 55 55 55"), "94 00 00 61 00 00 02 00");
    assert_eq!(chip.mishaps(), 1);

    say(chip, 0, "c8 06 00 01 00 00 00 55  c8 06 00 02 00 00 00 55");
    assert_eq!(chip.driven_level(6), Some(true));
}

#[test]
fn five_bytes_from_a_queue_always_have_result_0() {
    let chip = &mut Simulator::new();
    say(chip, 0, "90 00 00 09 00 00 55 55  91 00 00 04 01 02 03 04  91 00 00 01 05 55 55 55");
    assert_eq!(say(chip, 0, "93 00 00 06 55 55 55 55"), "93 05 01 02 03 04 05 00");
}

#[test]
fn an_input_overwrites_a_written_word_in_the_next_frame() {
    let chip = &mut Simulator::new();
    say(chip, 0, "82 01 34 12 14 34 12 55");
    assert_eq!([chip.public_data(1), chip.public_data(20)], [0x1234; 2]);
    chip.handle_timeout(Instant::from_millis(1));
    assert_eq!([chip.public_data(1), chip.public_data(20)], [0; 2]);
}

#[test]
fn a_reset_has_no_reply_and_the_chip_is_deaf_for_60_ms() {
    let chip = &mut Simulator::new();
    assert_eq!(say(chip, 0, "52 65 53 65 54 21 23 2a"), "");
    assert_eq!(say(chip, 59, "81 47 55 55 55 55 55 55"), "");
    assert_eq!(say(chip, 60, "81 47 55 55 55 55 55 55"), "81 47 1f 00 55 55 55 55");
}

#[test]
fn frames_run_in_bulk_give_what_single_frames_do() {
    let set_up = "c8 00 02 55 55 55 55 55  c9 00 02 07 00 00 f0 01  c8 01 0a 09 00 00 55 00
        c8 02 07 01 00 28 00 00";
    let look = "cc 00 02 55 55 55 55 55  c9 01 0a 00 55 55 55 55  81 02 55 55 55 55 55 55";
    for_all(200, |changes: [(u8, u16); 6]| {
        let [mut bulk, mut single] = [Simulator::new(), Simulator::new()];
        assert_eq!(say(&mut bulk, 0, set_up), say(&mut single, 0, set_up));
        let mut now = Instant::ZERO;
        for (span, mv) in changes {
            for chip in [&mut bulk, &mut single] {
                (0..2).for_each(|pin| chip.set_analog_mv(pin, mv % 3300));
            }
            for _ in 0..span % 24 {
                now += ms(1);
                single.handle_timeout(now);
            }
            let at_ms = now.as_micros() / 1000;
            assert_eq!(say(&mut bulk, at_ms, look), say(&mut single, at_ms, look));
            assert_eq!(bulk.driven_level(2), single.driven_level(2));
        }
    });
}

#[test]
fn it_survives_any_bytes_at_any_times() {
    for_all(300, |actions: [Action<Command>; 32]| {
        device_survives(&mut Simulator::new(), actions.into(), |_, _| {});
    });
}

/// Each paragraph of the file is a run from power-on, whose replies the firmware's own code gave.
#[test]
fn it_answers_odd_requests_as_the_firmware_did() {
    for run in include_str!("../vectors/oddities.txt").split("\n\n").skip(1) {
        let mut chip = Simulator::new();
        for ((request, reply), n) in run.lines().filter_map(|line| line.split_once(" -> ")).zip(0..)
        {
            assert_eq!(say(&mut chip, 30 * n, request), reply, "to {request} in\n{run}");
        }
        assert!(chip.packets().total() > 0);
    }
}

#[test]
fn its_lines_have_the_firmwares_faults() {
    let slow_pwm = "c8 0e 10 55 ff ff 00 55  dc 0e 10 a0 86 01 00 55";
    let quarter = "c8 0e 10 55 00 40 00 55  dc 0e 10";
    for (version, packets, probe) in [
        (b"S18A223", "c8 0e 00 01 00 00 00 55  82 0e 00 00 ff 55 55 55", Probe::High),
        (b"S18A214", "c8 0e 00 00 00 00 00 55  82 0e ff ff ff 55 55 55", Probe::Low),
        (b"S18A223", "c8 0e 00 01 00 00 00 55  c8 0e 07 00 00 32 00 00", Probe::High),
        (b"S18A214", "c8 0e 00 01 00 00 00 55  c8 0e 07 00 00 32 00 00", Probe::Low),
        (
            b"S18A223",
            &format!("{slow_pwm}  dc 0e 10 e8 03 00 00 55  82 0e 00 00 ff 55 55 55"),
            Probe::High,
        ),
        (b"S18A223", &format!("{quarter} b0 fe 00 00 55"), Probe::Low),
        (
            b"S18A223",
            "c8 0e 00 01 00 00 01 55  c8 0e 10 55 00 40 00 55",
            Probe::OpenDrainPulses { period_us: 1000.0, high_us: 250.0 },
        ),
        (
            b"S18A223",
            "c8 0e 03 55 00 00 00 55  c9 0e 03 88 13 00 00 55",
            Probe::Pulses { period_us: 21_000.0, high_us: 904.0 },
        ),
        (b"S18A223", "da 0e 15 55 55 55 55 55", Probe::Low),
    ] {
        let mut chip = saying(version);
        say(&mut chip, 0, packets);
        assert_eq!(chip.probe(14), probe, "{packets}");
    }
    let mut chip = saying(b"S18A207");
    say(&mut chip, 0, "c8 05 00 01 00 00 00 55");
    assert_eq!([0, 6, 8].map(|pin| chip.probe(pin)), [Probe::Low; 3]);
}
