//! Sampling by the chip's clock.

use serialwombat::sim::{I2cDevice, Simulator};
use serialwombat::*;
use transport::sim::{BadCable, Faults, Simulation, on_virtual_clock};

use crate::rig::*;

/// Makes pin 20 hold the low word of each frame's number, so that a sample shows when it was taken.
fn frame_numbers<P: Port>(chip: &Chip<P>) {
    P::wait(chip.processor(20, DataSource::FramesLow.code(), &Processing::new())).unwrap();
}

/// Checks that `samples` are placed where they were taken, and gives how many were missed.
fn missed(samples: &[Sample], period_ms: u64) -> u64 {
    for pair in samples.windows(2) {
        assert_eq!(pair[1].index, pair[0].index + 1 + pair[1].missed);
        let apart_ms = (pair[1].time_us - pair[0].time_us) / 1000;
        assert_eq!(apart_ms, (1 + pair[1].missed) * period_ms);
        assert_eq!(pair[1].values()[0].wrapping_sub(pair[0].values()[0]), apart_ms as u16);
    }
    samples.iter().map(|sample| sample.missed).sum()
}

#[test]
fn samples_come_in_the_order_of_the_pins_given_and_without_gaps() {
    let (device, port) = on_i2c();
    frame_numbers(&port.chip());
    device.with(|chip| chip.set_level(1, true));
    let mut logger = port.chip().logger(&[20, 1], 2).unwrap();
    let samples: Vec<_> = (0..2000).map(|_| logger.read().unwrap()).collect();
    assert_eq!((samples[0].index, missed(&samples, 2)), (0, 0));
    assert!(samples.iter().all(|sample| sample.values()[1] == 0xffff));
    logger.stop().unwrap();
    assert_eq!(device.with(|chip| chip.mishaps()), 0);
}

#[test]
fn a_gap_is_counted_even_if_timestamps_wrap_in_it() {
    for pause_ms in [3000, 65_536 + 2092, 200_000] {
        let (device, port) = on_i2c();
        frame_numbers(&port.chip());
        let mut logger = port.chip().logger(&[20], 2).unwrap();
        device.run_for(ms(pause_ms));
        let samples: Vec<_> = (0..1200).map(|_| logger.read().unwrap()).collect();
        // The queue holds 1046 records.
        assert!(missed(&samples, 2).abs_diff(pause_ms / 2 - 1046) < 10);
        assert_eq!(samples.iter().position(|sample| sample.missed > 0), Some(1046));
    }
}

#[test]
fn lost_packets_give_gaps_and_never_a_wrong_sample() {
    on_virtual_clock(|| {
        let device = Simulation::new(BadCable::new(Simulator::new(), 3, Faults::none()));
        let chip =
            Client::connect(device.link(), Config::new().reply_timeout(ms(20))).wait().unwrap();
        frame_numbers(&chip);
        let mut logger = chip.logger(&[20], 4).wait().unwrap();
        device.with(|cable| cable.set_faults(Faults::none().loss(0.02)));
        let samples: Vec<_> = (0..600).filter_map(|_| logger.read().ok()).collect();
        assert!(missed(&samples, 4) > 0 && (400..600).contains(&samples.len()));
    });
}

#[test]
fn a_restart_of_the_chip_is_an_error() {
    let (device, port) = on_i2c();
    device.run_for(ms(5000));
    let mut logger = port.chip().logger(&[1], 8).unwrap();
    logger.read().unwrap();
    connect_i2c(&device).chip().reset().unwrap();
    let errors: Vec<_> = (0..10).filter_map(|_| logger.read().err()).collect();
    let no_queue = I2cError::Refused(Refusal::Queue(QueueResult::NotAQueue));
    assert_eq!(errors, [no_queue, I2cError::BadReply(BadReply::LoggerLost)]);
}

#[test]
fn a_rate_that_the_link_cannot_drain_is_refused_with_the_one_it_can() {
    let (_, chip) = client_of(Simulator::new());
    let pins: Vec<u8> = (10..23).collect();
    for (count, period_ms) in [(1, 1), (3, 2), (7, 4)] {
        chip.logger(&pins[..count], period_ms).wait().unwrap();
        let error = chip.logger(&pins[..=count], period_ms).wait().unwrap_err().to_string();
        assert!(error.contains(&format!("outside the range {} to", 2 * period_ms)), "{error}");
    }
    assert!(chip.logger(&pins, 64).wait().is_err() && chip.logger(&[1], 10).wait().is_err());

    let (device, port) = on_i2c();
    assert_invalid(port.chip().logger(&[1], 1), "outside the range 2 to");
    let fast = Config::new().i2c_clock_hz(400_000);
    I2cPort::<I2cDevice, _>::connect(device.clone(), device, 0x6b, fast)
        .unwrap()
        .chip()
        .logger(&[1], 1)
        .unwrap();
}

#[test]
fn the_loggers_queue_and_the_users_data_are_kept_apart() {
    let (_, port) = on_i2c();
    let chip = port.chip();
    chip.queue(2500, 53).unwrap();
    assert_invalid(chip.logger(&[1], 8), "overlap the queue at address 2500");
    chip.queue(2500, 52).unwrap();
    chip.logger(&[1], 8).unwrap();
    assert_invalid(chip.queue(6750, 8), "the logger's queue");
    assert_invalid(chip.user_buffer().write_bytes(2555, &[0; 6]), "at address 2560");
}
