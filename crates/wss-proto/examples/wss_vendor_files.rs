//! A graded sensation from the vendor's files: `wss_vendor_files [FOLDER]`, on the simulator.

use wss_proto::transport::{guard, sim::Simulation};
use wss_proto::{Address, Client, Limits, Range, VendorFiles, sim::Simulator};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    guard()?;
    let made_up = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/vendor");
    let files = VendorFiles::read(std::env::args().nth(1).as_deref().unwrap_or(made_up))?;
    let limits = Limits::new().current_ma(1.5).pulse_width_us(255).charge_nc(400.0).rate_hz(100.0);
    let link = Simulation::new(Simulator::new()).link(); // Or: wss_proto::open_serial("COM3")?
    let stim = Client::connect(link, files.config(limits, Some(Range::Ma72))?).wait()?;
    files.setups().iter().try_for_each(|(unit, setup)| stim.set_up(*unit, setup).wait())?;
    stim.start(Address::BROADCAST).wait()?;
    for intensity in [0.25, 0.5, 0.75, 1.0] {
        stim.update_channels(&[files.thresholds().pulse("1", intensity)?]).wait()?;
        println!("intensity {intensity}");
        std::thread::sleep(std::time::Duration::from_millis(250));
    }
    Ok(stim.close().wait().map(drop)?)
}
