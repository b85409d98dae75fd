//! An engine on the bench: two wheels, a speed ramp, and saving it all.

use std::time::Duration;

use crankhid_proto::sim::Simulator;
use crankhid_proto::{Client, Config, Event, Gradient, Table, Wheel};
use transport::Instant;
use transport::sim::Simulation;

use crate::failure::{Failure, Outcome};
use crate::link::recording::Recording;
use crate::output::progress;
use crate::output::say;
use crate::output::timeline::{Timeline, WIDTH};

const TICKS: u32 = Simulator::TICKS_PER_REVOLUTION;
/// Times in ms, and speeds in rpm.
const RAMP: [(u32, i16); 4] = [(200, 800), (800, 6000), (1000, 6000), (1400, 800)];
const RUN: Duration = Duration::from_millis(1500);

/// One revolution of a signal, with two samples in each column.
fn signal(table: &Table, revolution: u64) -> String {
    let (ticks, samples) = (u64::from(TICKS), 2 * WIDTH as u64);
    let is_high =
        |n: u64| table.is_high_at(revolution * ticks + (2 * n + 1) * ticks / (2 * samples));
    let column = |n| match (is_high(n), is_high(n + 1)) {
        (true, true) => '█',
        (true, false) => '▌',
        (false, true) => '▐',
        (false, false) => '_',
    };
    (0..samples).step_by(2).map(column).collect()
}

pub(super) fn run(recording: &Recording) -> Outcome {
    say(
        "An engine with a 60-2 crank wheel and a half-moon cam revs from idle to 6000 rpm and back.",
    )?;
    let device = Simulation::new(Simulator::new());
    let config = Config::default().watch(Duration::from_millis(10));
    let engine = Client::connect(recording.tap(device.link()), config).wait()?;

    let crank = Wheel::crank("60-2")?.table(TICKS)?;
    let cam = Wheel::cam(&[(90.0, 450.0)])?.table(TICKS)?;
    let mut read_back = Vec::new();
    for (channel, table) in (0..).zip([crank, cam]) {
        progress::wait("writing", engine.stop_and_write_channel(channel, &table))?;
        read_back.push(progress::wait("reading", engine.read_channel(channel))?);
        if read_back.last() != Some(&table) {
            return Err(Failure::failed(format_args!("channel {channel} reads back differently")));
        }
    }
    let periods: usize = read_back.iter().map(|table| table.periods_ticks().len()).sum();
    say(format_args!("Both tables, {periods} periods in all, read back as they were written:"))?;
    for revolution in 0..2 {
        for (channel, table) in read_back.iter().enumerate() {
            let label = format!("channel {channel}: {}", table.header().name);
            say(format_args!("  {label:<16} {}", signal(table, revolution)))?;
        }
        let [first, last] = [0, 1].map(|end| format!("{}°", 360 * (revolution + end)));
        say(format_args!("  {:<16} {first:<half$}{last:>half$}", "", half = WIDTH / 2))?;
    }

    engine.write_gradient(&Gradient::from_points(&RAMP)?).wait()?;
    engine.set_speed_rpm(800).wait()?;
    engine.start().wait()?;
    engine.start_gradient().wait()?;
    let (events, start, mut speeds) = (engine.events(), Instant::now(), Vec::new());
    while let Some(event) = events.wait(start + RUN - Instant::now())? {
        if let Event::InputReport(report) = event.value {
            speeds.push((event.at, report.speed_rpm));
        }
    }
    engine.stop().wait()?;
    let timeline = Timeline::new(start, start + RUN);
    let top_rpm = speeds.iter().map(|(_, rpm)| *rpm).max().unwrap_or(0);
    let speeds = speeds.into_iter().map(|(at, rpm)| (at, rpm.into()));
    say(timeline.row("reported speed", 6000.0, speeds))?;
    say(timeline.axis())?;

    progress::wait("saving", engine.save_nvram())?;
    engine.close().wait()?;
    let (turns, nvram) = device.with(|device| (device.revolutions(), device.nvram_state()));
    say(format_args!(
        "The simulator turned {turns:.0} times, at up to {top_rpm} rpm. After saving, its NVRAM is {nvram:?}."
    ))
}
