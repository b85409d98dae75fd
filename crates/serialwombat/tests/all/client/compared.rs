//! What differed when the handles ran against both the simulator and the firmware's own code,
//! compiled for a PC. Each expected value is the firmware's.

use serialwombat::sim::{Build, I2cDevice, Probe};
use serialwombat::*;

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
fn a_fast_counter_begins_at_0_though_its_mode_keeps_the_count() {
    let (device, port) = on_i2c();
    device.with(|chip| chip.wire_pins(10, 11));
    let counter = port.chip().fast_counter(11, 100).unwrap();
    let clock = port.chip().clock_output(10, 10_000).unwrap();
    device.run_for(ms(100));
    clock.stop().unwrap();
    let count = counter.count().unwrap();
    let config =
        mode::counter::Command::Config { pin: pin(11), gate_ms: 100, divisor: 1, output: 5 };
    port.chip().send(config.into()).unwrap();
    assert!(count >= 1000 && counter.count() == Ok(count));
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
    let device = I2cDevice::new(saying(b"S08B223").build(Build::Keypad), 0x6b);
    let port = connect_i2c(&device);
    let send = |hex| port.chip().send(Command::from_bytes(packet(hex)).unwrap());
    port.chip().digital_output(1, false).unwrap();
    assert!(send("d2 01 00 00 00 00 01 55").is_ok());
    assert!(matches!(send("d2 01 00 00 01 00 00 55"), Err(I2cError::Refused(_))));
}
