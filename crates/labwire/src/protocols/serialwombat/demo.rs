//! A knob steers a servo, and text passes through a queue.

use std::f64::consts::PI;
use std::io::{Read, Write};
use std::time::Duration;

use serialwombat::sim::Simulator;
use serialwombat::{Client, Config};
use transport::Instant;
use transport::sim::Simulation;

use crate::failure::{Failure, Outcome};
use crate::link::recording::Recording;
use crate::output::say;
use crate::output::timeline::{Timeline, WIDTH};

const KNOB: u8 = 0;
const SERVO: u8 = 5;
const STEPS: u16 = 2 * WIDTH as u16;
const STEP_TIME: Duration = Duration::from_millis(5);
const TEXT: &str = "Wombats leave cube-shaped droppings.";

pub(super) fn run(recording: &Recording) -> Outcome {
    let device = Simulation::new(Simulator::new());
    // Nothing is lost on this link, so a timeout could only come of a busy computer.
    let config = Config::new().reply_timeout(Duration::from_secs(10));
    let chip = Client::connect(recording.tap(device.link()), config).wait()?;
    let (version, supply_mv) = (chip.version().wait()?, chip.supply_mv().wait()?);
    say(format_args!(
        "Chip {version} at {supply_mv} mV. A knob on analog pin {KNOB} steers a servo on pin {SERVO}."
    ))?;

    let knob = chip.analog_input(KNOB).wait()?;
    let servo = chip.servo(SERVO, 1000..=2000, 1000).wait()?;
    let (start, mut readings, mut pulses) = (Instant::now(), Vec::new(), Vec::new());
    for step in 0..=STEPS {
        let turn = (PI * f64::from(step) / f64::from(STEPS)).sin();
        device.with(|device| device.set_analog_mv(KNOB, (3000.0 * turn) as u16));
        let mv = knob.read_mv().wait()?;
        servo.set_fraction(f32::from(mv) / f32::from(supply_mv)).wait()?;
        let pulse_us = device.with(|device| device.servo_pulse_us(SERVO));
        readings.push((Instant::now(), mv.into()));
        pulses.push((Instant::now(), pulse_us.ok_or(Failure::failed("no servo runs"))?.into()));
        std::thread::sleep(start + STEP_TIME * (step + 1).into() - Instant::now());
    }
    let timeline = Timeline::new(start, Instant::now());
    let ((least_mv, most_mv), (least_us, most_us)) = (extremes(&readings), extremes(&pulses));
    say(timeline.row("knob", most_mv, readings))?;
    let travel = pulses.into_iter().map(|(at, us)| (at, us - least_us));
    say(timeline.row("servo pulse", most_us - least_us, travel))?;
    say(timeline.axis())?;
    say(format_args!(
        "The knob read {least_mv} to {most_mv} mV, and the simulator gave pulses of {least_us} to {most_us} µs."
    ))?;

    let (mut queue, mut text) = (chip.queue(0, 64).wait()?, String::new());
    let packets = || device.with(|device| device.packets().total());
    let before = packets();
    queue.write_all(TEXT.as_bytes())?;
    let written = packets();
    queue.read_to_string(&mut text)?;
    say(format_args!(
        "{} bytes went into a queue on the chip in {} packets, and came back as {text:?}",
        TEXT.len(),
        written - before,
    ))?;
    Ok(chip.close().wait()?)
}

fn extremes(values: &[(Instant, f64)]) -> (f64, f64) {
    let widen =
        |(least, most): (f64, f64), (_, value): &(_, f64)| (least.min(*value), most.max(*value));
    values.iter().fold((f64::MAX, f64::MIN), widen)
}
