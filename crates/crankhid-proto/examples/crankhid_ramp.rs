//! Revs an engine with a 60-2 crank wheel and a half-moon cam, and follows its speed.
//!
//! With no argument it runs on the simulator. For a device, give its path, and its angular ticks in
//! one revolution if they are not 15,360: `cargo run --example crankhid_ramp -- /dev/hidraw0`.

use std::error::Error;
use std::time::Duration;

use crankhid_proto::sim::Simulator;
use crankhid_proto::transport::sim::Simulation;
use crankhid_proto::{Client, Config, Gradient, TICKS_PER_REVOLUTION, Wheel};

fn main() -> Result<(), Box<dyn Error>> {
    let mut arguments = std::env::args().skip(1);
    let engine = match arguments.next() {
        Some(path) => Client::connect(crankhid_proto::open_hid_path(path)?, Config::default()),
        None => Client::connect(Simulation::new(Simulator::new()).link(), Config::default()),
    };
    let ticks_per_revolution = match arguments.next() {
        Some(ticks) => ticks.parse().map_err(|why| format!("{ticks:?} ticks: {why}"))?,
        None => TICKS_PER_REVOLUTION,
    };
    let engine = engine.wait()?;
    println!("firmware {}", engine.revision().wait()?);

    let crank = Wheel::crank("60-2")?.table(ticks_per_revolution)?;
    let cam = Wheel::cam(&[(90.0, 450.0)])?.table(ticks_per_revolution)?;
    engine.stop_and_write_channel(0, &crank).wait()?;
    engine.stop_and_write_channel(1, &cam).wait()?;
    engine.write_gradient(&Gradient::from_points(&[(600, 6000), (1000, 800)])?).wait()?;

    engine.set_speed_rpm(800).wait()?;
    engine.start().wait()?;
    engine.start_gradient().wait()?;
    for _ in 0..10 {
        std::thread::sleep(Duration::from_millis(100));
        println!("{:>5} rpm", engine.input_report().wait()?.speed_rpm);
    }
    Ok(engine.stop().wait()?)
}
