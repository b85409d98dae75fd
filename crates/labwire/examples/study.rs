//! A whole study: trains of three strengths in random order, a force sensor sampled at 100 Hz, a
//! response button, and one data file. With ports, CURRENT FLOWS: use a test load.
//!
//! `cargo run --example study [STIMULATOR_PORT WOMBAT_PORT BASE_STATION_PORT SEED FILE]`

use std::{error::Error, fs::File, io::Write, time::Duration};

use hsc2011_line::sim::Simulator as BaseStation;
use sciencemode2::{ChannelList, Limits, Pulse, Run};
use transport::sim::{Dice, Simulation, on_virtual_clock};
use transport::{Instant, Link, Merged, Stamped};

const SECOND: Duration = Duration::from_secs(1);
type Links = [Box<dyn Link>; 3];
type Outcome = Result<(), Box<dyn Error>>;

fn main() -> Outcome {
    transport::guard()?;
    let args: Vec<String> = std::env::args().skip(1).collect();
    if args.is_empty() {
        let stim = || Box::new(Simulation::new(sciencemode2::sim::Simulator::new()).link());
        let chip = || Box::new(Simulation::new(serialwombat::sim::Simulator::new()).link());
        let base = || Box::new(Simulation::new(BaseStation::new().buzzers(1)).link());
        return on_virtual_clock(|| study([stim(), chip(), base()], 1, 3, std::io::stdout()));
    }
    let [stim, chip, base, seed, file] = &args[..] else { Err("give 3 ports, a seed and a file")? };
    let stim = Box::new(sciencemode2::open_serial(stim)?);
    let (chip, base) = (serialwombat::open_serial(chip)?, hsc2011_line::open_serial(base)?);
    study([stim, Box::new(chip), Box::new(base)], seed.parse()?, 300, File::create_new(file)?)
}

pub(crate) fn study(links: Links, seed: u64, trials: usize, mut csv: impl Write) -> Outcome {
    let [stim, chip, base] = links;
    let limits = Limits::new().current_ma(12.0).pulse_width_us(250).charge_nc(3e3).rate_hz(40.0);
    let stim = sciencemode2::Client::connect(stim, limits).wait()?;
    let chip = serialwombat::Client::connect(chip, Default::default()).wait()?;
    let base = hsc2011_line::Client::connect(base, Default::default()).wait()?;
    base.wait_for_buzzers(1, 60 * SECOND).wait()?;
    chip.analog_input(0).wait()?;
    let mut rows = Merged::new()
        .with(&stim.events(), |event| ("stimulator", format!("{event:?}")))
        .with(&base.events(), |event| match event {
            hsc2011_line::Event::Pressed(press) => ("button", press.button.to_string()),
            other => ("buzzer", format!("{other:?}")),
        })
        .with(&chip.events(), |event| match event {
            serialwombat::Event::Sample(sample) => ("force", sample.values()[0].to_string()),
            other => ("sensor", format!("{other:?}")),
        });
    chip.read_every(SECOND / 100, &[0]).wait()?;

    let mut currents_ma: Vec<u8> = [4, 8, 12].into_iter().cycle().take(trials).collect();
    let mut dice = Dice::new(seed);
    currents_ma.sort_by_cached_key(|_| dice.throw());

    writeln!(csv, "time_s,source,value")?;
    let mut trial_at = Instant::now();
    for current_ma in currents_ma {
        writeln!(csv, "{:.6},trial_ma,{current_ma}", trial_at.as_secs_f64())?;
        let list = ChannelList::at_hz(40.0).channel(1, Pulse::new(current_ma, 250)?).build()?;
        let train = stim.play(Run::train(list, SECOND).starting_at(trial_at + SECOND));
        trial_at += 6 * SECOND;
        while let Some(Stamped { at, value: (source, text) }) = rows.wait_until(trial_at)? {
            writeln!(csv, "{:.6},{source},{}", at.as_secs_f64(), text.replace([',', '"'], ""))?;
        }
        train.wait()?;
    }
    Ok(writeln!(csv, "{:.6},dropped,{}", trial_at.as_secs_f64(), rows.dropped())?)
}
