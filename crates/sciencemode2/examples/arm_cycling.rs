//! Arm cycling by crank angle. `cargo run --example arm_cycling [PORT]`
//!
//! With a port, CURRENT FLOWS AND THE MOTOR TURNS: use a test load.

use sciencemode2::transport::{self, Link, sim::Simulation};
use sciencemode2::{AngleSource, ChannelList, Client, Limits, Phase, Pulse, Trainer, Windows, sim};
use std::time::Duration;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    transport::guard()?;
    let link: Box<dyn Link> = match std::env::args().nth(1) {
        Some(port) => Box::new(sciencemode2::open_serial(&port)?),
        None => Box::new(Simulation::new(sim::Simulator::new()).link()),
    };
    let limits = Limits::new().current_ma(10.0).pulse_width_us(300).charge_nc(3e3).rate_hz(50.0);
    let stim = Client::connect(link, limits.motor_speed_rpm(30)).wait()?;

    // Channels 1 and 2 are one arm's triceps and biceps, 3 and 4 the other's.
    let pulse = Pulse::new(10, 300)?;
    let list = (1..=4).fold(ChannelList::at_hz(50.0), |list, n| list.channel(n, pulse)).build()?;
    let arm = Windows::new(AngleSource::FromDevice).channel(1, 20.0, 180.0).channel(2, 220.0, 10.0);
    let windows = arm.opposite(1, 3).opposite(2, 4).edges_deg(10.0).min_cadence_rpm(5.0);
    stim.follow(&list, &windows.advance(Duration::from_millis(80))).wait()?;
    stim.start_phase(Trainer::Arm, &Phase::passive(30)?).wait()?;
    std::thread::sleep(Duration::from_secs(4));
    stim.close().wait()?.map_or(Ok(()), |fault| Err(fault.into()))
}
