//! A quiz round: the first of four buzzers to press lights up.

use std::thread::sleep;
use std::time::Duration;

use hsc2011_line::sim::{Simulator, buzzer_address};
use hsc2011_line::{Client, Config, Event, StateChange};
use transport::Instant;
use transport::sim::Simulation;

use crate::failure::{Failure, Outcome};
use crate::link::recording::Recording;
use crate::output::say;

/// Each player's buzzer, and the ms between the press before and theirs.
const PLAYERS: [(u8, u64); 4] = [(3, 240), (1, 45), (4, 60), (2, 130)];
const TIMEOUT: Duration = Duration::from_secs(20);

pub(super) fn run(recording: &Recording) -> Outcome {
    say("A quiz round: four buzzers log in, and the first to press lights up.")?;
    let device = Simulation::new(Simulator::new().buzzers(PLAYERS.len() as u8));
    let base = Client::connect(recording.tap(device.link()), Config::new()).wait()?;
    let buzzers = base.wait_for_buzzers(PLAYERS.len(), TIMEOUT).wait()?;

    // The winner will miss an acknowledgement, and send its press again.
    device.with(|radio| radio.lose_next_to(buzzer_address(PLAYERS[0].0)));
    let (asked_at, first) = (Instant::now(), base.wait_for_press(TIMEOUT));
    for (number, pause_ms) in PLAYERS {
        sleep(Duration::from_millis(pause_ms));
        device.with(|players| players.press(buzzer_address(number), 0));
    }
    let winner = first.wait()?.ok_or(Failure::failed("nobody pressed"))?.value.buzzer;
    let cheer = StateChange::new().rgb([0, 255, 0]).leds([true; 4]).tone_hz(880);
    base.set_state(winner, cheer).wait()?;

    let (events, mut presses) = (base.events(), Vec::new());
    while presses.len() < PLAYERS.len() {
        let event = events.wait(TIMEOUT)?.ok_or(Failure::failed("a press was not reported"))?;
        if let Event::Pressed(press) = event.value {
            presses.push((press.buzzer, event.at - asked_at));
        }
    }
    base.close().wait()?;

    say(format_args!("  {:<16}  {:<13}  LEDs  {:<7}  tone", "buzzer", "pressed after", "colour"))?;
    for (buzzer, after) in presses {
        let state = device.with(|device| device.state(buzzer));
        let leds = String::from_iter(state.leds.map(|is_on| if is_on { '●' } else { '○' }));
        let ([red, green, blue], ms, hz) = (state.rgb, after.as_millis(), state.tone_hz);
        say(format_args!(
            "  {buzzer}  {ms:>10} ms  {leds}  #{red:02x}{green:02x}{blue:02x}  {hz} Hz"
        ))?;
    }
    let (count, lost) = (buzzers.len(), device.with(|radio| radio.lost_packets()));
    say(format_args!("{winner} was the first of {count}. Packets lost by the radio: {lost}."))
}
