//! Each pin mode through its handle. These run over I2C, whose clock is virtual; the client runs the
//! same code.

use serialwombat::sim::I2cDevice;
use serialwombat::*;

use crate::rig::*;

#[track_caller]
fn assert_sent(device: &I2cDevice, packets: &[&str]) {
    assert_eq!(device.with(|chip| last_packets(chip, packets.len())), packets);
}

#[track_caller]
fn assert_invalid<T, E>(outcome: Result<T, I2cError<E>>, words: &str) {
    assert!(matches!(outcome, Err(I2cError::Invalid(why)) if why.to_string().contains(words)));
}

#[test]
fn an_output_that_becomes_an_input_lets_go_of_its_line() {
    let (device, port) = on_i2c();
    port.chip().digital_output(6, true).unwrap();
    assert_eq!(device.with(|chip| chip.driven_level(6)), Some(true));
    let input = port.chip().digital_input(6, Pull::Down).unwrap();
    assert_sent(&device, &["c8 06 0a 00 00 00 55 00", "c8 06 00 02 00 01 00 55"]);
    assert_eq!((device.with(|chip| chip.driven_level(6)), input.read()), (None, Ok(false)));
    assert_eq!(port.chip().digital_input(6, Pull::Up).unwrap().read(), Ok(true));
}

#[test]
fn an_open_drain_output_only_pulls_low() {
    let (device, port) = on_i2c();
    let line = port.chip().open_drain_output(6, true).unwrap();
    assert_eq!(device.with(|chip| chip.driven_level(6)), None);
    line.set(false).unwrap();
    assert_sent(&device, &["c8 06 00 01 00 00 01 55", "82 06 00 00 ff 55 55 55"]);
    assert_eq!(device.with(|chip| chip.driven_level(6)), Some(false));
}

#[test]
fn an_analog_input_reads_in_each_unit_and_filters() {
    let (device, port) = on_i2c();
    let input = port.chip().analog_input(17).unwrap();
    device.with(|chip| chip.set_analog_mv(17, 1650));
    assert_eq!((input.read_mv(), input.read_counts()), (Ok(1650), Ok(0x8000)));
    assert_sent(&device, &["81 75 55 55 55 55 55 55", "81 11 55 55 55 55 55 55"]);
    assert!((input.read_fraction().unwrap() - 0.5).abs() < 1e-4);
    assert_eq!(input.take_extremes(), Ok(Some((0, 0x8000))));
    assert_eq!(input.clone().take_extremes(), Ok(Some((0x8000, 0x8000))));

    input.low_pass_ms(100).unwrap();
    device.run_for(ms(5000));
    device.with(|chip| chip.set_analog_mv(17, 0));
    device.run_for(ms(100));
    let after_one_time_constant = f64::from(input.read_mv().unwrap()) / 1650.0;
    assert!((after_one_time_constant - (-1f64).exp()).abs() < 0.01);

    assert_invalid(input.average_over(0), "samples to average is 0");
    input.average_over(1000).unwrap();
    device.run_for(ms(750));
    device.with(|chip| chip.set_analog_mv(17, 2000));
    device.run_for(ms(250));
    assert!(input.read_mv().unwrap().abs_diff(500) < 10);
}

#[test]
fn a_servo_gives_the_pulse_it_is_asked_for() {
    let (device, port) = on_i2c();
    let servo = port.chip().servo(11, 544..=2400, 1472).unwrap();
    assert_sent(
        &device,
        &[
            "c8 0b 03 55 6b 7c 00 55",
            "c9 0b 03 c0 05 00 00 55",
            "82 0b 00 80 ff 55 55 55",
            "c9 0b 03 20 02 40 07 55",
        ],
    );
    for pulse_us in 544..=2400 {
        servo.set_pulse_us(pulse_us).unwrap();
        assert_eq!(device.with(|chip| chip.servo_pulse_us(11)), Some(pulse_us.min(2399).into()));
    }
    assert_invalid(servo.set_pulse_us(2401), "2401, outside the range 544 to 2400");
    assert_invalid(servo.set_fraction(1.001), "101, outside the range 0 to 100");
    assert_invalid(servo.set_fraction(-0.001), "-1, outside");
    assert_invalid(servo.set_fraction(f32::NAN), "not a number");
    assert_invalid(port.chip().servo(11, 1000..=1000, 1000), "longest servo pulse");
}

#[test]
fn pwm_begins_low_at_its_period() {
    let (device, port) = on_i2c();
    let pwm = port.chip().pwm(13, 100_039).unwrap();
    assert_sent(&device, &["c8 0d 10 55 00 00 00 55", "dc 0d 10 c7 86 01 00 55"]);
    pwm.set_fraction(0.25).unwrap();
    pwm.set_period_us(50).unwrap();
    assert_eq!(
        device.with(|chip| (chip.public_data(13), chip.pwm_period_us(13))),
        (16384, Some(50))
    );
    assert_invalid(port.chip().pwm(12, 0), "PWM period");
    assert_eq!(device.with(|chip| chip.pwm_period_us(12)), None);
}

#[test]
fn an_encoder_counts_both_ways_and_within_limits() {
    let (device, port) = on_i2c();
    let encoder = port.chip().encoder([0, 19], EncoderMode::PolledBoth, 7, Pull::Up).unwrap();
    assert_sent(&device, &["c8 00 05 07 00 13 06 01"]);
    device.with(|chip| chip.turn_encoder(0, -3));
    assert_eq!((encoder.take_change(), encoder.take_change()), (Ok(-3), Ok(0)));
    encoder.set_increment(10).unwrap();
    encoder.set_limits(100, 150).unwrap();
    device.with(|chip| chip.turn_encoder(0, 9));
    assert_eq!((encoder.replace(120), encoder.count()), (Ok(150), Ok(120)));
    let on_the_bus = port.chip().encoder([0, 3], EncoderMode::PolledBoth, 7, Pull::Up);
    assert_invalid(on_the_bus, "pin 3 carries the command link");
}

#[test]
fn a_debounced_input_ignores_a_bounce_and_keeps_a_press() {
    let (device, port) = on_i2c();
    device.with(|chip| chip.set_level(2, false));
    let button = port.chip().debounced_input(2, 20, Pull::None).unwrap();
    for (is_high, span_ms) in [(true, 19), (false, 5), (true, 30), (false, 120)] {
        device.with(|chip| chip.set_level(2, is_high));
        device.run_for(ms(span_ms));
    }
    let Debounced { is_high, transitions, stable_ms, .. } = button.take().unwrap();
    assert!(matches!((is_high, transitions, stable_ms), (false, 2, 100 | 101)), "{stable_ms}");
    assert_eq!(button.take().unwrap().transitions, 0);
    assert_invalid(port.chip().debounced_input(2, 20, Pull::Down), "no pull-down");
}

#[test]
fn a_pulse_timer_gives_microseconds_in_either_unit() {
    let (device, port) = on_i2c();
    for unit in [TimeUnit::Microseconds, TimeUnit::Milliseconds] {
        let timer = port.chip().pulse_timer(18, unit, Pull::None).unwrap();
        (0..300).for_each(|_| device.with(|chip| chip.give_pulse(18, 18_000, 2000)));
        let times = timer.times().unwrap();
        assert_eq!((times.high_us, times.low_us, timer.count()), (2000, 18_000, Ok(300)));
    }
}

#[test]
fn a_watchdog_holds_while_fed_and_then_does_as_told() {
    for (after, level_in_the_end) in [
        (AfterTimeout::Latch, Some(false)),
        (AfterTimeout::RecoverAfterMs(50), Some(true)),
        (AfterTimeout::ResetChipAfterMs(50), None),
    ] {
        let (device, port) = on_i2c();
        let dog = port.chip().watchdog(12, 100, PinState::High, PinState::Low, after).unwrap();
        let level_after = |span_ms| {
            device.run_for(ms(span_ms));
            device.with(|chip| chip.driven_level(12))
        };
        for _ in 0..5 {
            assert_eq!(level_after(90), Some(true));
            dog.feed().unwrap();
        }
        assert_eq!((level_after(110), dog.remaining_ms()), (Some(false), Ok(0)));
        assert_eq!(level_after(3_600_000), level_in_the_end);
    }
}

#[test]
fn the_named_sources_read_in_their_units() {
    let (device, port) = on_i2c();
    device.with(|chip| (chip.set_supply_mv(3010), chip.set_temperature_c(-4.5)));
    assert_eq!((port.chip().supply_mv(), port.chip().temperature_c()), (Ok(3010), Ok(-4.5)));
    assert_sent(&device, &["81 4b 55 55 55 55 55 55", "81 46 55 55 55 55 55 55"]);
}
