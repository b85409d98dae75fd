//! A recording that version 0.1.0 made of `experiment` plays to today's client.

use std::io::Write;

use serialwombat::*;
use transport::record::Reader;
use transport::sim::Simulation;

use crate::rig::client_of;

/// Makes each call whose packets have changed since, and gives what it read.
fn experiment(chip: &Client, period_us: u32) -> Result<String, Box<dyn std::error::Error>> {
    let output = chip.digital_output(10, true).wait()?;
    [false, true, false].into_iter().try_for_each(|is_high| output.set(is_high).wait())?;
    let after = AfterTimeout::RecoverAfterMs(500);
    chip.watchdog(14, 60_000, PinState::High, PinState::Low, after).wait()?.feed().wait()?;
    chip.open_drain_output(15, true).wait()?;
    chip.pwm(15, period_us).wait()?.set_period_us(1000).wait()?;
    chip.digital_input(15, Pull::None).wait()?;
    chip.digital_input(0, Pull::Up).wait()?;
    let mv = chip.analog_input(0).wait()?.read_mv().wait()?;
    let count =
        chip.encoder([1, 2], EncoderMode::PolledBoth, 10, Pull::Up).wait()?.count().wait()?;
    let timer = chip.pulse_timer(16, TimeUnit::Microseconds, Pull::None).wait()?;
    let pulses = (timer.times().wait()?.high_us, timer.count().wait()?);

    let mut uart = chip.uart(1, 115_200, Some(11), Some(12)).wait()?;
    uart.write_all(b"question")?;
    uart.flush()?;
    let (available, answer) = (uart.available().wait()?, uart.read_bytes(12).wait()?);
    uart.close().wait()?;
    let queue = chip.existing_queue(64);
    let queued = (queue.free().wait()?, queue.peek().wait()?);
    Ok(format!("{mv} {count} {pulses:?} {available} {} {queued:?}", answer.escape_ascii()))
}

fn replay(period_us: u32) -> (Simulation<sim::Replay>, Result<String, String>) {
    let recording = Reader::new(&include_bytes!("../../vectors/0.1.0.rec")[..]).unwrap();
    let (device, chip) = client_of(sim::Replay::new(recording).unwrap());
    (device, experiment(&chip, period_us).map_err(|error| error.to_string()))
}

#[test]
fn an_old_recording_gives_its_readings_again() {
    let (device, read) = replay(100_000);
    assert_eq!(read.as_deref(), Ok("1234 0 (0, 0) 10 the answer (14, Some(104))"));
    assert_eq!(device.with(|replay| replay.verdict()), Ok(()));
}

#[test]
fn another_command_departs_from_it() {
    assert!(replay(200_000).1.unwrap_err().contains("departs from the recording"));
}
