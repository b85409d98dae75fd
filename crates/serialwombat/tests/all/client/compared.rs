//! What differed when the handles ran against both the simulator and the firmware's own code,
//! compiled for a PC. Each expected value is the firmware's.

use serialwombat::sim::{Build, I2cDevice, Probe};
use serialwombat::*;
use transport::{Endpoint, Hex, Instant};

use crate::rig::*;

#[test]
fn mosi_rests_at_the_last_bit_or_in_mode_0_at_the_next_bytes_first() {
    for (mode, byte, level) in
        [(SpiMode::Mode3, 0x01, true), (SpiMode::Mode3, 0xfe, false), (SpiMode::Mode0, 0xff, false)]
    {
        let (device, port) = on_i2c();
        port.chip().spi(mode, 10, Some(11), None, None).unwrap().transfer(&mut [byte]).unwrap();
        assert_eq!(device.with(|chip| chip.driven_level(11)), Some(level), "{mode:?} {byte}");
    }
}

#[test]
fn a_pulse_timer_is_set_up_again_after_the_frame_in_which_it_may_count_a_false_pulse() {
    let (device, port) = on_i2c();
    port.chip().pulse_timer(10, TimeUnit::Microseconds, Pull::None).unwrap();
    let packets: Vec<_> = device.with(|chip| chip.packets().iter().cloned().collect());
    let [.., first, second] = &packets[..] else { panic!() };
    assert!(first.value.starts_with(&[0xc8, 10, 18]) && first.value == second.value);
    assert!(second.at - first.at >= ms(4));
}

#[test]
fn a_fast_counter_gives_the_pulses_of_a_partly_filled_gate_and_a_new_one_begins_at_0() {
    let (device, port) = on_i2c();
    port.chip().clock_output(10, 10_000).unwrap();
    let counter = port.chip().fast_counter(11, 100).unwrap();
    device.with(|chip| chip.wire_pins(10, 11));
    device.run_for(ms(30));
    device.with(|chip| chip.wire_pins(11, 12));
    device.run_for(ms(80));
    assert_eq!((counter.count(), counter.frequency_hz()), (Ok(300), Ok(3000)));
    assert_eq!(port.chip().fast_counter(11, 100).unwrap().count(), Ok(0));
}

#[test]
fn a_servo_rests_for_20_ms_after_the_frame_in_which_its_pulse_ends() {
    for (version, period_us) in [(b"S18A223", 23_000.0), (b"S04B203", 20_000.0)] {
        let (device, port) = model_on_i2c(version);
        port.chip().servo(1, 1000..=3000, 3000 - 969).unwrap();
        let Probe::Pulses { period_us: got, .. } = device.with(|chip| chip.probe(1)) else {
            panic!("it gives no pulses")
        };
        assert_eq!(got, period_us);
    }
}

#[test]
fn the_repeats_of_another_remote_control_are_ignored_too() {
    let (device, port) = on_i2c();
    let receiver = port.chip().ir_receiver(10, Some(0x1234), true).unwrap();
    device.with(|chip| chip.give_ir_message(10, 0xff00, 7, 2));
    assert_eq!((receiver.take_command(), receiver.last_address()), (Ok(None), Ok(0xff00)));
}

#[test]
fn an_infrared_transmitter_is_refused_a_pin_whose_memory_would_pass_for_repeats() {
    let (_, port) = on_i2c();
    port.chip().digital_output(10, true).unwrap();
    port.chip().ir_transmitter(10).unwrap();
    port.chip().pwm(10, 1000).unwrap();
    assert_invalid(port.chip().ir_transmitter(10), "stray bursts");
    port.chip().reset().unwrap();
    port.chip().ir_transmitter(10).unwrap();
}

#[test]
fn a_bridge_is_stopped_before_its_second_pin_is_cleaned_for_another_mode() {
    let (device, port) = on_i2c();
    port.chip().h_bridge([10, 11], 1000).unwrap().set_drive(-1.0).unwrap();
    let before = device.with(|chip| chip.packets().iter().len());
    port.chip().h_bridge([11, 10], 1000).unwrap();
    let first = device.with(|chip| chip.packets().iter().nth(before).unwrap().value);
    assert_eq!(first[..2], [0xc8, 10]);
    device.run_for(ms(5));
    assert_eq!(device.with(|chip| [10, 11].map(|pin| chip.probe(pin))), [Probe::Low; 2]);
}

#[test]
fn a_bridge_gets_no_new_period_while_a_servo_may_hold_the_first_timer() {
    let (device, port) = on_i2c();
    port.chip().h_bridge([12, 13], 20_000).unwrap();
    port.chip().servo(9, 1000..=2000, 1500).unwrap();
    assert_invalid(port.chip().h_bridge([10, 11], 20_000), "before any servo");
    port.chip().h_bridge([10, 11], 1000).unwrap();
    assert_sent(&device, &["c8 0a 06 0b 00 55 55 55"]);
}

#[test]
fn a_4b_reads_its_reference_with_ten_bits() {
    let (_, port) = model_on_i2c(b"S04B203");
    assert_eq!(port.chip().read_public_data(66), Ok(0x4f40));
}

#[test]
fn a_pin_that_is_refused_a_third_fast_counter_is_an_input_all_the_same() {
    let (device, port) = on_i2c();
    port.chip().watchdog(12, 900, PinState::High, PinState::Low, AfterTimeout::Latch).unwrap();
    for pin in [10, 11] {
        port.chip().fast_counter(pin, 100).unwrap();
    }
    assert!(matches!(port.chip().fast_counter(12, 100), Err(I2cError::Refused(_))));
    assert_eq!(device.with(|chip| chip.probe(12)), Probe::Floating);
}

#[test]
fn an_8bs_uart_would_take_the_bytes_of_a_later_mode_on_its_pins() {
    let (_, port) = model_on_i2c(b"S08B223");
    port.chip().uart(0, 9600, Some(5), Some(4)).unwrap();
    port.chip().digital_output(4, true).unwrap();
    assert_invalid(port.chip().soft_uart(9600, None, Some(4)), "has carried the UART");
    port.chip().reset().unwrap();
    port.chip().soft_uart(9600, None, Some(4)).unwrap();
}

#[test]
fn an_8b_without_scaling_can_still_switch_it_off() {
    let device = I2cDevice::new(saying(b"S08B223").firmware_build(Build::Keypad), 0x6b);
    let port = connect_i2c(&device);
    let send = |hex| port.chip().send(Command::decode(packet(hex)).unwrap());
    port.chip().digital_output(1, false).unwrap();
    assert!(send("d2 01 00 00 00 00 01 55").is_ok());
    assert!(matches!(send("d2 01 00 00 01 00 00 55"), Err(I2cError::Refused(_))));
}

#[test]
fn an_ultrasonic_sensor_keeps_a_false_first_echo_from_its_word_and_from_a_queue() {
    let (device, port) = on_i2c();
    port.chip().ultrasonic(10, 11).unwrap();
    let packets: Vec<_> = device.with(|chip| chip.packets().iter().cloned().collect());
    let [.., first, second, _, _] = &packets[..] else { panic!() };
    assert!(first.value.starts_with(&[0xc8, 10, 27]) && first.value == second.value);
    assert!(second.at - first.at >= ms(4));

    port.chip().pwm(12, 1000).unwrap();
    port.chip().queue(0, 8).unwrap();
    assert_invalid(port.chip().ultrasonic(12, 13), "false echo over the queue");
}

/// Sends each packet after its pause in ms, with the voltage that pin 0 has until then. It gives the
/// last reply.
fn last_reply(version: &[u8; 7], steps: &[(u16, u64, &str)]) -> String {
    let (mut chip, mut now, mut reply) = (saying(version), Instant::ZERO, Vec::new());
    chip.handle_timeout(now);
    for (mv, pause_ms, hex) in steps {
        chip.set_analog_mv(0, *mv);
        now += ms(*pause_ms);
        chip.handle_input(now, &packet(hex));
        reply = chip.poll_transmit(now).unwrap().to_vec();
    }
    Hex(&reply).to_string()
}

#[test]
fn an_average_after_a_low_pass_begins_with_the_filters_last_sample() {
    let steps = [
        (1650, 0, "c8 00 02 55 55 55 55 55"),
        (1650, 0, "c9 00 02 00 00 00 c0 01"),
        (1650, 9, "c9 00 02 08 00 00 00 02"),
        (0, 7, "81 00 55 55 55 55 55 55"),
    ];
    assert_eq!(last_reply(b"S18A223", &steps), "81 00 00 10 55 55 55 55");
}

#[test]
fn firmware_before_2_2_0_has_no_virtual_pins() {
    let config = [(0, 0, "c8 14 00 00 00 00 00 55")];
    assert_eq!(last_reply(b"S18A214", &config), Hex(b"E00022UU").to_string());
    let write = [(0, 0, "82 14 34 12 ff 55 55 55"), (0, 0, "81 14 55 55 55 55 55 55")];
    assert_eq!(last_reply(b"S18A214", &write), "81 14 00 00 55 55 55 55");
}

#[test]
fn firmware_before_2_2_0_stretches_an_outputs_range_by_one_count_more() {
    let steps = [
        (0, 0, "c8 0a 10 55 00 30 00 55"),
        (0, 0, "d2 0a 10 02 00 00 00 40"),
        (0, 0, "d2 0a 10 00 01 0a 00 55"),
        (0, 2, "d2 0a 10 09 55 55 55 55"),
    ];
    assert_eq!(last_reply(b"S18A214", &steps), "d2 0a 10 09 00 c0 55 55");
    assert_eq!(last_reply(b"S18A221", &steps), "d2 0a 10 09 ff bf 55 55");
}

#[test]
fn firmware_before_2_2_0_overflows_on_a_long_steep_part_of_a_table() {
    // The table rises to 65535 at 50,000, and the input is 40,000.
    let steps = [
        (0, 2, "84 00 00 04 00 00 00 00"),
        (0, 2, "84 04 00 04 50 c3 ff ff"),
        (0, 2, "c8 0b 10 55 40 9c 00 55"),
        (0, 2, "c8 0a 10 55 00 00 00 55"),
        (0, 2, "d2 0a 10 0a 00 00 55 55"),
        (0, 2, "d2 0a 10 00 01 0b 00 55"),
        (0, 2, "81 0a 55 55 55 55 55 55"),
    ];
    assert_eq!(last_reply(b"S18A214", &steps), "81 0a 41 7d 55 55 55 55");
    assert_eq!(last_reply(b"S18A221", &steps), "81 0a cb cc 55 55 55 55");
}

#[test]
fn a_long_steep_line_of_a_table_is_halved_as_the_chip_would_overflow() {
    // Sent whole, this line gives 26,916 at 45,000.
    let table = [(0, 1.0), (50_000, 0.0), (65_535, 0.0)];
    for version in [b"S18A214", b"S18A223"] {
        let (device, port) = model_on_i2c(version);
        port.chip().pwm(11, 1000).unwrap().set_duty(45_000).unwrap();
        let output = port.chip().pwm(10, 1000).unwrap();
        output.scale(&Scaling::new().follow(11).table(&table)).unwrap();
        device.run_for(ms(2));
        assert_eq!(port.chip().read_public_data(10), Ok(6554));

        let full: Vec<_> = (0..15).map(|x| (x, 0.0)).chain([(65_535, 1.0)]).collect();
        assert_invalid(output.scale(&Scaling::new().table(&full)), "long, steep line");
    }
}

#[test]
fn a_pid_control_takes_a_hysteresis_outputs_for_its_last_error_and_all_pins_share_its_terms() {
    let steps = [
        (0, 0, "c8 0b 10 55 00 00 00 55"),
        (0, 0, "c8 0a 10 55 00 00 00 55"),
        (0, 0, "d2 0a 10 32 00 80 00 00"),
        (0, 0, "d2 0a 10 33 00 40 ff ff"),
        (0, 0, "d2 0a 10 00 00 0a 01 55"),
        (0, 0, "d2 0a 10 64 00 00 00 00"),
        (0, 0, "d2 0a 10 65 00 01 55 55"),
        (0, 0, "d2 0a 10 6e 00 00 55 55"),
        (0, 0, "d2 0a 10 6d ff 00 55 55"),
        (0, 0, "d2 0a 10 00 01 0a 00 55"),
        (0, 1, "d2 0b 10 6b 55 55 55 55"),
    ];
    // There is no error, and yet the derivative term is a full output.
    assert_eq!(last_reply(b"S18A221", &steps), "d2 0b 10 6b 00 00 01 00");
}

#[test]
fn a_pid_control_at_its_target_gives_no_kick_after_a_hysteresis() {
    let (device, port) = model_on_i2c(b"S18A221");
    let (heater, sensor) = (port.chip().pwm(10, 1000).unwrap(), Scaling::new().follow(85));
    heater.scale(&sensor.clone().hysteresis((100, 1.0), (200, 0.0))).unwrap();
    heater.scale(&sensor.pid(Pid::towards(0x5555, 1024).gains(0.0, 0.0, 1.024))).unwrap();
    device.run_for(ms(1100));
    assert_eq!(port.chip().read_public_data(10), Ok(0));
}
