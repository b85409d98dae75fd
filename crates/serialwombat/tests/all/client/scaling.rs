//! Input processing and output scaling.

use serialwombat::sim::{I2cDevice, Probe};
use serialwombat::*;

use crate::rig::*;

/// The duty cycle on pin 10, in thousandths, after so many ms.
fn duty_after(device: &I2cDevice, span_ms: u64) -> u32 {
    device.run_for(ms(span_ms));
    match device.with(|chip| chip.probe(10)) {
        Probe::Pulses { period_us, high_us } => (1e3 * high_us / period_us).round() as u32,
        level => 1000 * u32::from(level == Probe::High),
    }
}

#[test]
fn samples_pass_each_step_in_turn() {
    let (device, port) = on_i2c();
    let input = port.chip().analog_input(0).unwrap();
    let steps = Processing::new().accept_only(0..=60_000).invert().stretch(20_000..=40_000);
    input.process(&steps).unwrap();
    let halved = port.chip().processor(20, 0, &Processing::new().linear(-0.5, 40_000)).unwrap();
    // 1650 mV is 32768 counts, and 3300 mV is not accepted.
    for (mv, counts) in [(1650, 41_834), (3300, 41_834), (0, 65_535)] {
        device.with(|chip| chip.set_analog_mv(0, mv));
        device.run_for(ms(2));
        assert_eq!((input.read_counts(), halved.read()), (Ok(counts), Ok(40_000 - counts / 2)));
    }
    assert_invalid(input.process(&Processing::new().linear(128.0, 0)), "slope");
    assert_invalid(input.process(&Processing::new().stretch(5..=5)), "range to stretch");
    assert_invalid(port.chip().processor(30, 0, &Processing::new()), "pin is 30");
}

#[test]
fn an_output_rises_slowly_and_falls_back_unless_it_is_set() {
    let (device, port) = on_i2c();
    let motor = port.chip().pwm(10, 1000).unwrap();
    motor.scale(&Scaling::new().timeout_ms(300, 0.0).slew_ms(993, 1)).unwrap();
    for expected in [250, 500, 750] {
        motor.set_fraction(1.0).unwrap();
        assert!(duty_after(&device, 245).abs_diff(expected) < 5);
    }
    assert_eq!(duty_after(&device, 60), 0);
}

#[test]
fn one_pin_drives_another_through_ranges_or_a_table() {
    let (device, port) = on_i2c();
    port.chip().analog_input(0).unwrap();
    let led = port.chip().pwm(10, 1000).unwrap();
    let ranges = Scaling::new().follow(0).stretch(0..=32_768).invert().output_range(0.2..=0.6);
    let table = Scaling::new().follow(0).table(&[(0, 0.1), (32_768, 0.9), (65_535, 0.5)]);
    for (scaling, duties) in [(ranges, [600, 400, 200]), (table, [100, 500, 500])] {
        led.scale(&scaling).unwrap();
        for (mv, duty) in [0, 825, 3300].into_iter().zip(duties) {
            device.with(|chip| chip.set_analog_mv(0, mv));
            assert_eq!(duty_after(&device, 2), duty);
        }
    }
    assert_invalid(led.scale(&Scaling::new().table(&[(0, 0.0), (9, 1.0)])), "last point is 9");
    assert_invalid(led.scale(&Scaling::new().output_range(0.6..=0.2)), "output range");
    assert_invalid(port.chip().queue(7440, 2), "a scaling's table");
}

#[test]
fn every_step_at_once_fits_into_one_call() {
    let (_, port) = on_i2c();
    let points: Vec<_> = (0..16).map(|n| (n * 4369, 0.5)).collect();
    let all = Scaling::new().stretch(1..=9).invert().hysteresis((1, 0.0), (2, 1.0));
    let all = all.timeout_ms(9, 0.0).slew_ms(9, 9).table(&points);
    assert_eq!(port.chip().digital_output(19, true).unwrap().scale(&all), Ok(()));
}

#[test]
fn a_thermostat_switches_an_output_that_began_high() {
    let (device, port) = on_i2c();
    port.chip().analog_input(0).unwrap();
    let heater = port.chip().digital_output(10, true).unwrap();
    heater.scale(&Scaling::new().follow(0).hysteresis((20_000, 1.0), (40_000, 0.0))).unwrap();
    for (mv, duty) in [(500, 1000), (1500, 1000), (2500, 0), (1500, 0), (500, 1000)] {
        device.with(|chip| chip.set_analog_mv(0, mv));
        assert_eq!(duty_after(&device, 2), duty);
    }
}

#[test]
fn a_ramp_moves_towards_its_target_from_either_side() {
    let (device, port) = on_i2c();
    port.chip().analog_input(0).unwrap();
    let pwm = port.chip().pwm(10, 1000).unwrap();
    pwm.scale(&Scaling::new().follow(0).ramp_towards(30_000, 993)).unwrap();
    assert!(duty_after(&device, 500).abs_diff(505) < 5);
    device.with(|chip| chip.set_analog_mv(0, 3000));
    assert!(duty_after(&device, 200).abs_diff(303) < 5);
}

#[test]
fn what_the_firmware_would_get_wrong_is_refused() {
    let (_, port) = on_i2c();
    let pwm = port.chip().pwm(10, 100_000).unwrap();
    pwm.scale(&Scaling::new().timeout_ms(100, 0.0)).unwrap();
    assert_invalid(pwm.set_period_us(1000), "would lose its scaling");
    let gains = mode::scaling::Command::PidGains { pin: pin(10), mode: 16, kp: 1, ki: 1 };
    assert_invalid(port.chip().send(gains.into()), "PID");
    let old = connect_i2c(&I2cDevice::new(saying(b"S18A214"), 0x6b));
    assert_invalid(old.chip().digital_output(10, false).unwrap().scale(&Scaling::new()), "2.2.0");
}

/// A chip whose firmware has PID control, with a sensor on pin 0 that reads 32768.
fn with_pid() -> (I2cDevice, Bus) {
    let device = I2cDevice::new(saying(b"S18A221"), 0x6b);
    let port = connect_i2c(&device);
    device.with(|chip| chip.set_analog_mv(0, 1650));
    port.chip().analog_input(0).unwrap();
    (device, port)
}

#[test]
fn a_pid_control_has_its_gains_in_physical_units() {
    let (device, port) = with_pid();
    let heater = port.chip().pwm(10, 1000).unwrap();
    // The error is a tenth of full scale.
    let pid = Pid::towards(39_322, 64).gains(2.0, 0.5, 0.032);
    heater.scale(&Scaling::new().follow(0).pid(pid)).unwrap();
    let sent = [
        "d2 0a 10 3c 00 00 00 00",
        "d2 0a 10 07 06 55 55 55",
        "d2 0a 10 64 00 02 0c 02",
        "d2 0a 10 65 80 00 55 55",
        "d2 0a 10 6e 9a 99 55 55",
        "d2 0a 10 6d ff 00 55 55",
        "d2 0a 10 00 01 00 00 55",
    ];
    assert_sent(&device, &sent);
    assert!(duty_after(&device, 2000).abs_diff(200 + 100) < 5);
    assert!(duty_after(&device, 4000).abs_diff(200 + 300) < 5);

    for (pid, words) in [
        (Pid::towards(0, 100), "PID period"),
        (Pid::towards(0, 1).gains(128.0, 0.0, 0.0), "proportional gain"),
        (Pid::towards(0, 1).gains(1.0, 0.01, 0.0), "integral gain"),
        (Pid::towards(0, 1).gains(1.0, 0.0, -1e-9), "derivative gain"),
        (Pid::towards(0, 1).gains(f32::NAN, 0.0, 0.0), "not a number"),
    ] {
        assert_invalid(heater.scale(&Scaling::new().pid(pid)), words);
    }
}

#[test]
fn a_pid_control_follows_a_target_and_combines_with_every_other_step() {
    let (device, port) = with_pid();
    port.chip().digital_output(20, false).unwrap();
    let pid = Pid::following(20, 16).gains(1.0, 0.0, 0.0).centred();
    let drive = port.chip().pwm(10, 1000).unwrap();
    drive.scale(&Scaling::new().follow(0).pid(pid).slew_ms(1600, 1)).unwrap();
    port.chip().write_public_data(20, 49_152).unwrap();
    assert!(duty_after(&device, 800).abs_diff(500) < 20);
    assert_eq!(duty_after(&device, 800), 750);

    let table: Vec<_> = (0..16).map(|point| (point * 4369, 0.5)).collect();
    let all = Scaling::new().stretch(1..=2).invert().pid(pid).timeout_ms(9, 0.0).slew_ms(9, 9);
    port.chip().digital_output(11, true).unwrap().scale(&all.table(&table)).unwrap();
}

/// The manual warns of this, with these figures. The firmware's own code gives the same.
#[test]
fn the_chips_integral_term_wraps_around_below() {
    let (device, port) = with_pid();
    let pid = Pid::towards(26_214, 64).gains(0.0, 0.1, 0.0);
    port.chip().pwm(10, 1000).unwrap().scale(&Scaling::new().follow(0).pid(pid)).unwrap();
    assert_eq!([65_000; 3].map(|span_ms| duty_after(&device, span_ms)), [0; 3]);
    assert!(duty_after(&device, 6000) > 950);
    assert!(duty_after(&device, 49_000).abs_diff(497) < 5);
    assert_eq!(duty_after(&device, 50_000), 0);
}

#[test]
fn pid_control_is_refused_whole_on_firmware_that_lacks_it() {
    for (version, words) in [
        (b"S18A211", "PID control, or a target from another id, needs firmware 2.1.2"),
        (b"S18A222", "cannot run PID control on firmware after 2.2.1"),
        (b"S18A223", "cannot run PID control on firmware after 2.2.1"),
    ] {
        let device = I2cDevice::new(saying(version), 0x6b);
        let port = connect_i2c(&device);
        let heater = port.chip().pwm(10, 1000).unwrap();
        let before = device.with(|chip| chip.packets().total());
        assert_invalid(heater.scale(&Scaling::new().follow(0).pid(Pid::towards(1, 1))), words);
        assert_eq!(device.with(|chip| chip.packets().total()), before);
    }
}
