//! Three trials of a reaction test for four people, timed on their own buzzers.
//!
//! `cargo run --example hsc2011_reaction [PORT]`. Without a port it runs on the simulator, whose radio
//! loses a tenth of its packets.

use std::error::Error;
use std::time::Duration;

use hsc2011_line::sim::{Simulator, buzzer_address};
use hsc2011_line::transport::sim::Simulation;
use hsc2011_line::{Client, Config, Reaction, Trial};

const DELAYS_MS: [u64; 3] = [1200, 600, 900];
/// How long the simulated participants take. Two are 10 ms apart, which the radio alone cannot carry.
const SCRIPT_MS: [u64; 4] = [231, 241, 305, 187];

fn main() -> Result<(), Box<dyn Error>> {
    match std::env::args().nth(1) {
        Some(port) => {
            run(Client::connect(hsc2011_line::open_serial(&port)?, Config::new()).wait()?, || {})
        }
        None => simulate(0),
    }
    .map(drop)
}

/// Runs the trials, and gives all reactions.
fn run(base: Client, before_trial: impl Fn()) -> Result<Vec<Reaction>, Box<dyn Error>> {
    println!("Waiting for 4 buzzers. One that is on already may take 30 s.");
    let buzzers = base.wait_for_buzzers(4, Duration::from_secs(60)).wait()?;
    let mut all = Vec::new();
    for delay in DELAYS_MS.map(Duration::from_millis) {
        println!("Press any button when the light turns green.");
        before_trial();
        let trial = Trial::new(delay, Duration::from_secs(1)).rgb([0, 255, 0]);
        for (buzzer, reaction) in buzzers.iter().zip(base.time_reactions(&buzzers, trial).wait()?) {
            match reaction {
                Reaction::Pressed { time, .. } => println!("  {buzzer}  {time:.1?}"),
                other => println!("  {buzzer}  {other:?}"),
            }
            all.push(reaction);
        }
    }
    Ok(all)
}

fn simulate(seed: u64) -> Result<Vec<Reaction>, Box<dyn Error>> {
    println!("The simulated participants take {SCRIPT_MS:?} ms.");
    let device = Simulation::new(Simulator::new().buzzers(4).interference().radio_loss(0.1, seed));
    run(Client::connect(device.link(), Config::new()).wait()?, || {
        for (number, ms) in (1..).zip(SCRIPT_MS) {
            device.with(|it| it.respond(buzzer_address(number), 0, Duration::from_millis(ms)));
        }
    })
}

#[test]
fn each_time_is_within_a_poll_period_of_the_script() {
    let reactions = hsc2011_line::transport::sim::on_virtual_clock(|| simulate(1).unwrap());
    assert_eq!(reactions.len(), 12);
    for (reaction, ms) in reactions.into_iter().zip(SCRIPT_MS.into_iter().cycle()) {
        let Reaction::Pressed { time, .. } = reaction else { panic!("{reaction:?}") };
        assert!(
            time.abs_diff(Duration::from_millis(ms)) < Trial::POLL_PERIOD,
            "{time:?} for {ms} ms"
        );
    }
}
