//! Each pin mode through its handle. These run over I2C, whose clock is virtual; the client runs the
//! same code.

use serialwombat::sim::{I2cDevice, Probe};
use serialwombat::*;

use crate::rig::*;

#[track_caller]
fn assert_sent(device: &I2cDevice, packets: &[&str]) {
    assert_eq!(device.with(|chip| last_packets(chip, packets.len())), packets);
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

    let routable = port.chip().open_drain_output(10, true).unwrap();
    routable.set(false).unwrap();
    assert_sent(&device, &["c8 0a 00 01 00 00 01 55", "c8 0a 00 00 00 00 01 55"]);
    assert_eq!(device.with(|chip| chip.driven_level(10)), Some(false));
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

#[test]
fn a_watchdog_reaches_its_safe_state_after_another_program_used_the_pin() {
    for version in [b"S18A223", b"S18A214", b"S18A207"] {
        for (safe_state, level) in [(PinState::Low, Some(false)), (PinState::High, Some(true))] {
            let device = I2cDevice::new(saying(version), 0x6b);
            let former = connect_i2c(&device);
            former.chip().open_drain_output(14, true).unwrap();
            if safe_state == PinState::Low {
                former.chip().pwm(14, 100_000).unwrap().set_fraction(1.0).unwrap();
            }
            let port = connect_i2c(&device);
            port.chip().watchdog(14, 50, PinState::Input, safe_state, AfterTimeout::Latch).unwrap();
            device.run_for(ms(60));
            assert_eq!(device.with(|chip| chip.driven_level(14)), level);
        }
    }
}

#[test]
fn a_running_watchdog_is_set_up_again_without_going_low() {
    let (device, port) = on_i2c();
    let set_up =
        || port.chip().watchdog(14, 500, PinState::High, PinState::Low, AfterTimeout::Latch);
    set_up().unwrap();
    let before = device.with(|chip| chip.packets().total());
    set_up().unwrap();
    assert_eq!(device.with(|chip| chip.packets().total()) - before, 3);
}

#[test]
fn a_watchdog_holds_its_timeout_state_as_long_each_time() {
    let (device, port) = on_i2c();
    let after = AfterTimeout::RecoverAfterMs(500);
    let dog = port.chip().watchdog(10, 100, PinState::High, PinState::Low, after).unwrap();
    for _ in 0..3 {
        dog.feed().unwrap();
        for (span_ms, level) in [(90, true), (20, false), (480, false), (20, true)] {
            device.run_for(ms(span_ms));
            assert_eq!(device.with(|chip| chip.driven_level(10)), Some(level));
        }
    }
}

#[test]
fn periods_and_pulses_that_the_chip_cannot_make_are_refused() {
    let (device, port) = on_i2c();
    let chip = port.chip();
    assert_invalid(chip.pwm(10, 1_137_732), "outside the range 1 to 1137731");
    assert_invalid(chip.pwm(10, 65_001), "65,001 to 65,500");
    assert_invalid(chip.pwm(10, 1000).unwrap().set_period_us(65_500), "65,001 to 65,500");
    assert_invalid(chip.pwm(5, 277), "pin 5 has no timer");
    assert_invalid(chip.servo(10, 500..=4096, 1500), "4096, outside the range 0 to 4095");
    for (pin, period_us) in [(5, 278), (5, 65_200), (10, 65_000), (10, 65_501), (10, 1_137_731)] {
        chip.pwm(pin, period_us).unwrap();
    }

    assert!((10..16).all(|pin| chip.pwm(pin, 40).is_ok()));
    assert_invalid(chip.pwm(16, 40), "all six are taken");
    chip.digital_output(10, false).unwrap();
    chip.pwm(16, 40).unwrap().set_fraction(0.25).unwrap();
    let quarter = Probe::Pulses { period_us: 40.0, high_us: 10.0 };
    assert_eq!(device.with(|chip| chip.probe(16)), quarter);
}

#[test]
fn virtual_pins_get_no_mode_that_needs_a_line() {
    let (device, port) = on_i2c();
    let chip = port.chip();
    assert_invalid(chip.debounced_input(25, 5, Pull::None), "pin 25 is virtual");
    assert_invalid(chip.pwm(20, 1000), "pin 20 is virtual");
    assert_invalid(chip.servo(29, 1000..=2000, 1500), "pin 29 is virtual");
    assert_invalid(
        chip.encoder([22, 1], EncoderMode::PolledBoth, 1, Pull::Up),
        "pin 22 is virtual",
    );
    assert_invalid(chip.pulse_timer(23, TimeUnit::Milliseconds, Pull::Up), "pin 23 is virtual");
    chip.digital_output(25, true).unwrap().set(false).unwrap();
    assert_eq!(device.with(|chip| (chip.public_data(25), chip.mishaps())), (0, 0));
}

#[test]
fn old_firmware_is_not_asked_for_what_would_take_other_pins() {
    let port = connect_i2c(&I2cDevice::new(saying(b"S18A207"), 0x6b));
    assert_invalid(port.chip().encoder([10, 11], EncoderMode::PolledBoth, 1, Pull::Up), "2.1.1");
    assert_invalid(port.chip().digital_output(5, true), "needs firmware 2.0.8");
    assert_invalid(port.chip().digital_output(5, false).unwrap().set(true), "needs firmware 2.0.8");
}

#[test]
fn the_low_pass_filter_is_bounded_and_reads_as_low_as_stated() {
    let (device, port) = on_i2c();
    device.with(|chip| chip.set_analog_mv(0, 1650));
    let input = port.chip().analog_input(0).unwrap();
    assert_invalid(input.low_pass_ms(1001), "outside the range 0 to 1000");
    input.low_pass_ms(1000).unwrap();
    for (mv, reading) in [(1650, 1624), (0, 0), (1650, 1575)] {
        device.with(|chip| chip.set_analog_mv(0, mv));
        device.run_for(ms(60_000));
        assert_eq!(input.read_mv(), Ok(reading));
    }
}

#[test]
fn the_extremes_are_those_of_the_averaged_readings() {
    let (device, port) = on_i2c();
    device.with(|chip| chip.set_analog_mv(0, 330));
    let input = port.chip().analog_input(0).unwrap();
    input.average_over(100).unwrap();
    for (mv, span_ms) in [(3300, 1), (330, 300)] {
        device.with(|chip| chip.set_analog_mv(0, mv));
        device.run_for(ms(span_ms));
    }
    assert_eq!(input.take_extremes(), Ok(Some((6554, 6554 + (65535 - 6554) / 100))));
}

#[test]
fn first_readings_are_not_those_of_a_former_set_up() {
    let (device, port) = on_i2c();
    port.chip().pulse_timer(10, TimeUnit::Microseconds, Pull::None).unwrap();
    device.with(|chip| chip.give_pulse(10, 1500, 1500));
    let timer = port.chip().pulse_timer(10, TimeUnit::Milliseconds, Pull::None).unwrap();
    assert_eq!(timer.times().map(|times| (times.high_us, times.low_us)), Ok((0, 0)));
    (0..256).for_each(|_| device.with(|chip| chip.give_pulse(10, 3000, 2000)));
    assert_eq!(timer.times().map(|times| (times.high_us, times.low_us)), Ok((2000, 3000)));

    let encoder = port.chip().encoder([11, 12], EncoderMode::PolledBoth, 10, Pull::Up).unwrap();
    device.run_for(ms(100));
    assert_eq!(encoder.count(), Ok(0));
    assert_invalid(encoder.set_limits(0, 0), "upper limit is 0");
}

#[test]
fn an_analog_input_is_not_inverted_by_what_a_former_mode_left_in_memory() {
    let (device, port) = on_i2c();
    device.with(|chip| chip.set_analog_mv(0, 3000));
    port.chip().debounced_input(0, 0, Pull::None).unwrap();
    port.chip().send(Command::AnalogConfig { pin: pin(0) }).unwrap();
    assert_eq!(port.chip().read_public_data(100), Ok(299), "the firmware's fault");
    let input = port.chip().analog_input(0).unwrap();
    assert_eq!(input.read_mv(), Ok(3000));
    assert!(input.take_extremes().unwrap().is_some_and(|(min, max)| min == max));
}
