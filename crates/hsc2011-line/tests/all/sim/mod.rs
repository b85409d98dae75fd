//! The simulator, without a session.

mod replay;
mod vm;

use hsc2011_line::prelude::*;
use hsc2011_line::sim::{BASE_ADDRESS, Simulator};
use hsc2011_line::*;
use testkit::endpoint::{Action, device_survives};
use transport::Instant;

use crate::rig::{A, B, ms};

/// A simulator with a person at its serial port.
struct Terminal {
    device: Simulator,
    now: Instant,
}

impl Terminal {
    fn new(device: Simulator) -> Self {
        Self { device, now: Instant::from_millis(5000) }
    }

    /// With buzzer `A` logged in, and the echo off.
    fn logged_in() -> Self {
        let mut terminal = Self::new(Simulator::new().buzzers(1));
        terminal.wait(18);
        terminal.say(&format!("+l 01 * {A}\n"));
        terminal
    }

    fn wait(&mut self, millis: u64) -> Vec<String> {
        self.device.handle_timeout(self.now);
        self.now += ms(millis);
        self.device.handle_timeout(self.now);
        let mut printed = String::new();
        while let Some(chunk) = self.device.poll_transmit(self.now) {
            printed += str::from_utf8(chunk).unwrap();
        }
        printed.lines().map(String::from).collect()
    }

    fn say(&mut self, text: &str) -> Vec<String> {
        self.device.handle_input(self.now, text.as_bytes());
        self.wait(36)
    }

    /// Sends a packet to buzzer `A`, and gives the arguments of its answer.
    fn ask(&mut self, letter_and_seq: &str, arguments: &str) -> String {
        self.say(&format!("{letter_and_seq} * {A} {arguments}\n"))[1][39..].into()
    }

    /// Plays a recorded session, and gives the number of lines that were compared.
    fn replay(&mut self, transcript: &str) -> usize {
        let rows = transcript.lines().filter(|row| !row.is_empty() && !row.starts_with('#'));
        let (mut printed, mut expected, mut compared) = (Vec::new(), Vec::new(), 0);
        for row in rows.chain(["@ wait 0"]) {
            let text = || serde_json::from_str::<String>(&row[2..]).unwrap();
            if row.starts_with('<') {
                expected.push(text());
                continue;
            }
            // A login was answered before its first repeat.
            let is_login = expected.last().is_some_and(|line| line.starts_with('L'));
            for _ in 0..100 {
                if !is_login || printed.len() < expected.len() {
                    printed.extend(self.wait(1));
                }
            }
            assert_eq!(printed, expected, "before {row}");
            compared += expected.len();
            (printed, expected) = (Vec::new(), Vec::new());
            match row.split(' ').collect::<Vec<_>>()[..] {
                [">", ..] => self.device.handle_input(self.now, (text() + "\n").as_bytes()),
                ["@", "wait", millis] => printed = self.wait(millis.parse().unwrap()),
                ["@", "power", buzzer] => self.device.switch_on(buzzer.parse().unwrap()),
                ["@", "off", buzzer] => self.device.switch_off(buzzer.parse().unwrap()),
                ["@", "lose-next-to", buzzer] => self.device.lose_next_to(buzzer.parse().unwrap()),
                ["@", "buttons", buzzer, bits] => {
                    let bits = u8::from_str_radix(bits, 16).unwrap();
                    let held = std::array::from_fn(|button| bits >> button & 1 == 1);
                    self.device.hold_buttons(buzzer.parse().unwrap(), held);
                }
                _ => panic!("{row}"),
            }
        }
        compared
    }
}

#[test]
fn the_firmwares_session_is_reproduced_line_for_line() {
    let mut terminal = Terminal::new(Simulator::new());
    for transcript in
        [include_str!("../../vectors/base_station.txt"), include_str!("../../vectors/buzzers.txt")]
    {
        assert_eq!(terminal.replay(transcript), transcript.matches("\n< ").count());
    }
}

#[test]
fn an_unanswered_login_is_sent_seven_times_and_then_renumbered() {
    let mut terminal = Terminal::new(Simulator::new().buzzers(1));
    let logins = |lines: Vec<String>| -> Vec<String> {
        lines.iter().filter(|line| line.starts_with('L')).map(|line| line[2..4].into()).collect()
    };
    assert_eq!(logins(terminal.wait(2100)), ["01"; 7]);
    assert_eq!(logins(terminal.wait(50)), ["02"]);
    terminal.say(&format!("S 01 * {A} n y01B8 zzzz 0000\n"));
    assert_eq!(terminal.device.state(A).tone_hz, 0, "it is deaf meanwhile");
}

#[test]
fn a_buzzer_pings_after_30_s_whatever_the_host_sends() {
    let mut terminal = Terminal::logged_in();
    assert_eq!(terminal.wait(29_000), [""; 0]);
    terminal.ask("R 01", "01 0010");
    assert_eq!(terminal.wait(1000)[0], format!("E 02 {A} {BASE_ADDRESS} p7531"));
}

#[test]
fn each_part_of_the_memory_map_has_its_error() {
    let mut terminal = Terminal::logged_in();
    for (addr, reading, writing) in [
        (0x0004, 0, 0),
        (0x0008, 0, 4),
        (0x000c, 0, 4),
        (0x000d, 0, 0),
        (0x000e, 3, 3),
        (0x010f, 0, 0),
        (0x0110, 2, 2),
        (0x020f, 2, 2),
        (0x0210, 3, 3),
        (0x1000, 1, 1),
        (0x10ff, 1, 1),
        (0x1100, 0, 0),
        (0x11ff, 0, 0),
        (0x1200, 3, 3),
        (0x20ff, 0, 0),
        (0x2100, 3, 3),
        (0x3002, 0, 3),
        (0x3003, 3, 3),
        (0x402a, 0, 4),
        (0x402b, 3, 3),
    ] {
        for (letter, data, code) in [("R 02", "", reading), ("W 02", "01", writing)] {
            terminal.ask("V 01", "z z y n nn n n n n");
            terminal.ask(letter, &format!("01 {addr:04X}{data}"));
            assert_eq!(terminal.device.vm_status(A).error_code, code, "{letter} at {addr:04X}");
            terminal.ask("S 03", "n n zzzz 0000");
        }
    }
    assert_eq!(terminal.device.ram(A)[511], 1, "the stack is the top of the RAM");
}

#[test]
fn sp_and_sfp_land_in_ip() {
    let mut terminal = Terminal::logged_in();
    assert_eq!(terminal.ask("V 01", "n z n n nn y1111 n n n"), "n n n 00 0100 1111 1200 1200");
    assert_eq!(terminal.ask("V 02", "z z n n nn n y2222 n n"), "n n n 00 0100 2222 1200 1200");
}

#[test]
fn an_unfinished_line_stalls_the_radio() {
    let mut terminal = Terminal::logged_in();
    terminal.ask("S 01", "n n zzzz FF01");
    terminal.say("* unfinished");
    terminal.device.press(A, 0);
    assert_eq!(terminal.wait(100), [""; 0]);
    assert_eq!(terminal.say("\n"), [""; 0]);
    assert!(terminal.wait(100)[0].ends_with(" b0001"));
}

#[test]
fn a_second_command_drowns_the_answer_to_the_first() {
    let mut terminal = Terminal::logged_in();
    let printed = terminal.say(&format!("S 01 * {A} n y01B8 zzzz 0000\nX 01 * {B}\n"));
    assert!(printed.iter().all(|line| line.starts_with("* just sent")), "{printed:?}");
    assert_eq!((terminal.device.state(A).tone_hz, terminal.device.collisions()), (440, 1));
}

#[test]
fn hostile_bytes_and_times_give_only_whole_lines() {
    testkit::for_all(300, |actions: [Action<Command>; 16]| {
        device_survives(&mut Simulator::new().buzzers(1), actions.into(), |_, line| {
            assert!(line.ends_with(b"\r\n"));
        });
    });
}

#[test]
#[should_panic = "a probability is from 0 to 1, not 10"]
fn a_percentage_does_not_pass_for_a_probability() {
    drop(Simulator::new().radio_loss(10.0, 0));
}

#[test]
#[should_panic = "an instruction takes at least 0.1 ms, not 99 µs"]
fn an_instruction_cannot_take_next_to_no_time() {
    drop(Simulator::new().instruction_time(std::time::Duration::from_micros(99)));
}

#[test]
fn a_board_that_logs_in_prints_one_banner_and_keeps_127_bytes() {
    let mut terminal = Terminal::new(Simulator::new().stored_addresses(A, BASE_ADDRESS));
    let printed = terminal.wait(5000);
    let count = |start| printed.iter().filter(|line| line.starts_with(start)).count();
    assert_eq!((count("* Performing soft reset."), count("* Logging in as")), (3, 3));
    assert_eq!((count("=== 3.14"), printed.iter().filter(|line| line.is_empty()).count()), (1, 1));

    terminal.say(&format!("M05\n={}", "a".repeat(200)));
    terminal.wait(2100);
    assert_eq!(terminal.say("\n"), [format!("=== {} ===", "a".repeat(127 - 5))]);
}
