//! A knob on pin 0 steers a servo on pin 5, and pin 6 is high for as long as this program lives.
//!
//! `cargo run --example serialwombat_knob` uses the simulator; add a port such as `/dev/ttyUSB0` to
//! use a chip.

use std::time::Duration;

use serialwombat::sim::Simulator;
use serialwombat::transport::sim::Simulation;
use serialwombat::{AfterTimeout, Client, Config, PinState};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let simulation = Simulation::new(Simulator::new());
    let chip = match std::env::args().nth(1) {
        Some(port) => Client::connect(serialwombat::open_serial(&port)?, Config::new()),
        None => Client::connect(simulation.link(), Config::new()),
    };
    let chip = chip.wait()?;
    println!("{} at {} mV", chip.version().wait()?, chip.supply_mv().wait()?);

    let knob = chip.analog_input(0).wait()?;
    let servo = chip.servo(5, 1000..=2000, 1500).wait()?;
    let alive = chip.watchdog(6, 500, PinState::High, PinState::Low, AfterTimeout::Latch).wait()?;

    for step in 0..=10 {
        // With a real chip, you turn the knob.
        simulation.with(|simulator| simulator.set_analog_mv(0, 330 * step));
        let position = knob.read_fraction().wait()?;
        servo.set_fraction(position).wait()?;
        alive.feed().wait()?;
        println!("knob at {:3.0} %", position * 100.0);
        std::thread::sleep(Duration::from_millis(100));
    }
    Ok(())
}
