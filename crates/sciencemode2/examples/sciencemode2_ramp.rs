//! Ramps one channel up to 20 mA, and stops.
//!
//! `cargo run --example sciencemode2_ramp [PORT]`. With a port, CURRENT FLOWS: use a test load.

use std::time::Duration;

use sciencemode2::transport::{self, Link, sim::Simulation};
use sciencemode2::{ChannelList, Client, Config, Limits, Pulse, sim::Simulator};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    transport::guard()?;
    let link: Box<dyn Link> = match std::env::args().nth(1) {
        Some(port) => Box::new(sciencemode2::open_serial(&port)?),
        None => Box::new(Simulation::new(Simulator::new()).link()),
    };
    let limits = Limits::new().current_ma(20.0).pulse_width_us(250).charge_nc(5e3).rate_hz(40.0);
    let stim =
        Client::connect(link, Config::new(limits).dead_man(Duration::from_secs(1))).wait()?;

    stim.start(&ChannelList::at_hz(40.0).channel(1, Pulse::OFF).build()?).wait()?;
    for current_ma in (4..=20).step_by(4) {
        stim.update(&[(1, Pulse::new(current_ma, 250)?)]).wait()?;
        println!("{current_ma} mA");
        std::thread::sleep(Duration::from_millis(100));
    }
    if let Some(fault) = stim.stop().wait()? {
        return Err(fault.into());
    }
    println!("stopped");
    Ok(())
}
