//! Three devices in one experiment: a knob on a Serial Wombat sets a RehaStim2's current, and any
//! buzzer's button stops it.
//!
//! `cargo run --example knob_and_button -- [--record FOLDER] [STIMULATOR_PORT WOMBAT_PORT
//! BASE_STATION_PORT]`. With ports, CURRENT FLOWS: use a test load.

use std::error::Error;
use std::path::Path;
use std::time::Duration;

use hsc2011_line::{Event, sim::buzzer_address};
use sciencemode2::{ChannelList, Config, Limits, Pulse};
use transport::record::{Recorder, SIMULATED};
use transport::sim::Simulation;
use transport::{Link, thread};

const KNOB_PIN: u8 = 0;
const MAX_CURRENT_MA: f32 = 20.0;
const STEP: Duration = Duration::from_millis(25);

type Links = [Box<dyn Link>; 3];

fn main() -> Result<(), Box<dyn Error>> {
    transport::guard()?;
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let (folder, ports) = match &arguments[..] {
        [option, folder, ports @ ..] if option == "--record" => (Some(folder), ports),
        ports => (None, ports),
    };
    let links: Links = match ports {
        [] => simulated_lab(),
        [stim, chip, base] => [
            Box::new(sciencemode2::open_serial(stim)?),
            Box::new(serialwombat::open_serial(chip)?),
            Box::new(hsc2011_line::open_serial(base)?),
        ],
        _ => return Err("give three ports, or none for the simulators".into()),
    };
    let [stim, chip, base] = match folder {
        Some(folder) => recorded(links, Path::new(folder), ports.is_empty())?,
        None => links,
    };
    // If reading the knob hangs, the dead-man timeout stops the pulses.
    let limits = Limits::new().current_ma(MAX_CURRENT_MA.into()).pulse_width_us(250);
    let config = Config::new(limits.charge_nc(5e3).rate_hz(40.0)).dead_man(Duration::from_secs(1));
    let stim = sciencemode2::Client::connect(stim, config).wait()?;
    let chip = serialwombat::Client::connect(chip, Default::default()).wait()?;
    let base = hsc2011_line::Client::connect(base, Default::default()).wait()?;
    let knob = chip.analog_input(KNOB_PIN).wait()?;
    base.wait_for_buzzers(1, Duration::from_secs(60)).wait()?;

    // On a thread of its own, so that the stop waits for nothing. Losing the button stops too.
    let (buttons, stop) = (base.events(), stim.stop_handle());
    let guard = thread::spawn(move || {
        let is_reason = |event: &Event| {
            matches!(event, Event::Pressed(_) | Event::Gone(_) | Event::BaseStationLost)
        };
        let mut events = std::iter::from_fn(|| buttons.wait(Duration::MAX).ok()?);
        let reason = events.find(|event| is_reason(&event.value));
        stop.emergency_stop().wait().map(|()| reason)
    });

    stim.start(&ChannelList::at_hz(40.0).channel(1, Pulse::OFF).build()?).wait()?;
    let mut shown_ma = 0;
    loop {
        let current_ma = 2 * (knob.read_fraction().wait()? * MAX_CURRENT_MA / 2.0) as u8;
        match stim.update(&[(1, Pulse::new(current_ma, 250)?)]).wait() {
            Err(_) if stim.fault() == Some(sciencemode2::Fault::EmergencyStop) => break,
            outcome => outcome?,
        }
        if current_ma != std::mem::replace(&mut shown_ma, current_ma) {
            println!("{current_ma} mA");
        }
        thread::sleep(STEP);
    }
    let reason = guard.join().map_err(|_| "the guard panicked")??;
    println!("stopped by {:?}", reason.ok_or("the base station was lost")?.value);
    Ok(())
}

/// The links, each recorded in a file that is finished when its client is dropped.
fn recorded(
    [stim, chip, base]: Links,
    folder: &Path,
    is_simulated: bool,
) -> std::io::Result<Links> {
    std::fs::create_dir_all(folder)?;
    let tap = |link, protocol| -> std::io::Result<Box<dyn Link>> {
        let recorder = Recorder::create(folder.join(format!("{protocol}.rec")), protocol)?;
        if is_simulated {
            recorder.note(SIMULATED)?;
        }
        Ok(Box::new(recorder.tap(link)))
    };
    Ok([
        tap(stim, sciencemode2::PROTOCOL)?,
        tap(chip, serialwombat::PROTOCOL)?,
        tap(base, hsc2011_line::PROTOCOL)?,
    ])
}

/// The three devices, and a participant who turns the knob up and then has had enough.
fn simulated_lab() -> Links {
    let stim = Simulation::new(sciencemode2::sim::Simulator::new());
    let chip = Simulation::new(serialwombat::sim::Simulator::new());
    let base = Simulation::new(hsc2011_line::sim::Simulator::new().buzzers(1));
    let links: Links = [Box::new(stim.link()), Box::new(chip.link()), Box::new(base.link())];
    thread::spawn(move || {
        while stim.with(|stim| stim.stimulation_mode()) != sciencemode2::StimulationMode::Started {
            thread::sleep(STEP);
        }
        for mv in (0..3000).step_by(100) {
            chip.with(|chip| chip.set_analog_mv(KNOB_PIN, mv));
            thread::sleep(STEP);
        }
        base.with(|base| base.press(buzzer_address(1), 0));
    });
    links
}
