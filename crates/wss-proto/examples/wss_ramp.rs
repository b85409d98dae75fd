//! Ramps one channel up to 1 mA, as when looking for the threshold of sensation.
//!
//! With no argument it runs on the simulator. For a unit, give its port and firmware, and for H03
//! its range in mA: `wss_ramp /dev/ttyUSB0 j03` or `wss_ramp COM3 h03 10`. The values are made up
//! for show: try them on a resistor, not on a person.

use std::time::Duration;

use wss_proto::sim::Simulator;
use wss_proto::transport::sim::Simulation;
use wss_proto::transport::{Link, guard};
use wss_proto::{Address, ChannelSetup, Client, Config, Limits, Pulse, Range, Setup, Unit};

const UNIT: Address = Address::WSS1;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    guard()?; // Stops the unit on Ctrl-C, and if this program crashes or is killed.
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let (port, unit) = match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        [] => (None, Unit::j03(UNIT)),
        [port, "j03"] => (Some(port), Unit::j03(UNIT)),
        [port, "h03", "10"] => (Some(port), Unit::h03(UNIT, Range::Ma10)),
        [port, "h03", "72"] => (Some(port), Unit::h03(UNIT, Range::Ma72)),
        _ => return Err("usage: wss_ramp [PORT j03 | PORT h03 10 | PORT h03 72]".into()),
    };
    let simulation = Simulation::new(Simulator::new());
    let link: Box<dyn Link> = match port {
        Some(port) => Box::new(wss_proto::open_serial(port)?),
        None => Box::new(simulation.link()),
    };

    let limits = Limits::new().current_ma(1.5).pulse_width_us(200).charge_nc(300.0).rate_hz(50.0);
    let config = Config::new(limits, unit).dead_man(Duration::from_secs(5));
    let stim = Client::connect(link, config).wait()?;
    stim.set_up(UNIT, &Setup::new(&[(1, ChannelSetup::every_ms(20).source(0).sink(1))])?).wait()?;
    stim.start(UNIT).wait()?;
    for step in 1..=5 {
        let current_ma = f64::from(step) / 5.0;
        stim.update(UNIT, &[(1, Pulse::new(current_ma, 200)?)]).wait()?;
        println!("{current_ma} mA");
        std::thread::sleep(Duration::from_millis(200));
    }
    stim.stop().wait()?;

    if port.is_none() {
        println!("{} pulses were delivered", simulation.with(|device| device.pulses().total()));
    }
    Ok(())
}
