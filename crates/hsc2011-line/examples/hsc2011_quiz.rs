//! Three rounds of a quiz: whoever presses first lights up.
//!
//! `cargo run --example hsc2011_quiz [PORT]`. Without a port it runs on the simulator.

use std::time::Duration;

use hsc2011_line::sim::Simulator;
use hsc2011_line::transport::Instant;
use hsc2011_line::transport::sim::Simulation;
use hsc2011_line::{Client, Config, StateChange};

const PLAYERS: u8 = 2;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (base, simulation) = match std::env::args().nth(1) {
        Some(port) => (Client::connect(hsc2011_line::open_serial(&port)?, Config::new()), None),
        None => {
            let simulation = Simulation::new(Simulator::new().buzzers(PLAYERS));
            (Client::connect(simulation.link(), Config::new()), Some(simulation))
        }
    };
    let base = base.wait()?;
    println!("Waiting for {PLAYERS} buzzers. One that is on already may take 30 s.");
    let buzzers = base.wait_for_buzzers(PLAYERS.into(), Duration::from_secs(60)).wait()?;

    for round in 1..=3 {
        println!("Round {round}: press!");
        let (start, first) = (Instant::now(), base.wait_for_press(Duration::from_secs(30)));
        if let Some(simulation) = &simulation {
            simulation.with(|players| players.press(buzzers[round % buzzers.len()], 0));
        }
        let Some(press) = first.wait()? else {
            println!("  Nobody pressed.");
            continue;
        };
        let winner = press.value.buzzer;
        println!("  {winner} was first, after {} ms.", (press.at - start).as_millis());
        base.set_state(winner, StateChange::new().rgb([0, 255, 0]).tone_hz(880)).wait()?;
        std::thread::sleep(Duration::from_millis(300));
        base.set_state(winner, StateChange::new().rgb([0; 3]).tone_hz(0)).wait()?;
    }
    Ok(())
}
