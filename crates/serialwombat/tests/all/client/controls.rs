//! Touch, keypad, infrared, pulse on change and blink, through their handles.

use serialwombat::sim::{I2cDevice, Probe};
use serialwombat::*;

use crate::rig::*;

/// For how many of the next `span_ms` frames `pin` is high.
fn high_ms(device: &I2cDevice, pin: u8, span_ms: usize) -> usize {
    let is_high = |_: &usize| {
        device.run_for(ms(1));
        device.with(|chip| chip.probe(pin)) == Probe::High
    };
    (0..span_ms).filter(is_high).count()
}

#[test]
fn a_touch_pad_gives_readings_and_then_touches() {
    let (device, port) = on_i2c();
    let touch = |counts| {
        device.with(|chip| chip.set_touch_counts(18, counts));
        device.run_for(ms(105));
    };
    port.chip().digital_output(18, true).unwrap();
    let pad = port.chip().touch_input(18, 380).unwrap();
    assert_sent(&device, &["c8 12 16 c0 17 0a 00 55", "82 12 00 00 ff 55 55 55"]);
    assert_eq!(pad.read_counts(), Ok(None));
    touch(60_000);
    assert_eq!(pad.read_counts(), Ok(Some(60_000)));

    assert_invalid(pad.clone().into_button(5, 5), "limit of release");
    let button = pad.into_button(31_133, 48_324).unwrap();
    let sent = device.with(|chip| last_packets(chip, 5));
    let limits = ["c9 12 16 9d 79 c4 bc 55", "ca 12 16 ff ff 00 00 55", "cb 12 16 01 00 00 55 55"];
    assert_eq!(sent[..3], limits);
    for (counts, is_touched) in [(31_134, false), (31_133, true), (48_323, true), (48_324, false)] {
        touch(counts);
        assert_eq!(button.is_touched(), Ok(is_touched));
    }
    assert_eq!([button.take_transitions(), button.take_transitions()], [Ok(2), Ok(0)]);

    assert_invalid(port.chip().touch_input(10, 380), "no analog input");
    assert_invalid(port.chip().touch_input(0, 3596), "charge time");
    assert!((10..16).all(|pin| port.chip().pwm(pin, 1000).is_ok()));
    assert_invalid(port.chip().touch_input(0, 380), "all six are taken");
}

#[test]
fn a_keypad_gives_only_real_presses_whatever_its_pins_did_before() {
    let (device, port) = on_i2c();
    let (rows, columns) = ([10, 11, 12, 13], [16, 17, 18, 19]);
    assert!([10, 12, 16, 19].iter().all(|pin| port.chip().digital_output(*pin, true).is_ok()));
    let keypad = port.chip().keypad(&rows, &columns).unwrap();
    let sent = device.with(|chip| last_packets(chip, 11));
    assert_eq!([&sent[0], &sent[2]], ["c8 0a 0f 0a 0b 0c 0d 10", "cd 0a 0f 11 12 13 00 00"]);
    assert_eq!((keypad.pressed(), keypad.take_key()), (Ok(0), Ok(None)));
    for keys in [1 << 11, 0, 1 << 0, 1 << 0 | 1 << 8] {
        device.with(|chip| chip.set_keys(10, keys));
        device.run_for(ms(33));
        assert_eq!(keypad.pressed(), Ok(keys));
    }
    assert_eq!([(); 4].map(|()| keypad.take_key().unwrap()), [Some(11), Some(0), Some(0), None]);

    // The chip keeps the keypad's queue in a column's memory, so taking one ends the keypad.
    port.chip().digital_output(18, true).unwrap();
    assert!(matches!(keypad.take_key(), Err(I2cError::Refused(_))));
    assert_eq!(device.with(|chip| rows.map(|pin| chip.probe(pin))), [Probe::Floating; 4]);
    assert_eq!(device.with(|chip| chip.mishaps()), 0);
}

#[test]
fn a_keypad_that_would_corrupt_the_chip_is_refused_before_any_packet() {
    let (device, port) = on_i2c();
    let before = device.with(|chip| chip.packets().total());
    assert_invalid(port.chip().keypad(&[10], &[11, 12]), "the number of columns is 2");
    assert_invalid(port.chip().keypad(&[10], &[11, 12, 10]), "pin 10 cannot be two lines");
    assert_invalid(port.chip().keypad(&[10], &[11, 12, 4]), "pin 4 carries the command link");
    assert_invalid(port.chip().keypad(&[10], &[11, 12, 20]), "pin 20 is virtual");
    assert_eq!(device.with(|chip| chip.packets().total()), before);
}

#[test]
fn an_infrared_receiver_filters_by_address_and_keeps_a_full_queue() {
    let (device, port) = on_i2c();
    let remote = port.chip().ir_receiver(17, Some(0x8b10), true).unwrap();
    assert_sent(&device, &["c8 11 25 55 01 00 10 8b", "c9 11 25 00 00 00 00 01"]);
    device.with(|chip| chip.give_ir_message(17, 0x1234, 1, 0));
    assert_eq!((remote.take_command(), remote.last_address()), (Ok(None), Ok(0x1234)));
    device.with(|chip| chip.give_ir_message(17, 0x8b10, 0x45, 20));
    let commands: Vec<_> = std::iter::from_fn(|| remote.take_command().unwrap()).collect();
    assert_eq!(commands, [0x45; 16]);

    // The chip writes byte 6 of this reply too.
    device.with(|chip| chip.give_ir_message(17, 0x8b10, 0x45, 0));
    assert!(port.chip().send(mode::ir_in::Command::Status { pin: pin(17) }.into()).is_ok());
}

#[test]
fn an_infrared_transmitter_refuses_what_the_chip_would_drop() {
    let (device, port) = on_i2c();
    let remote = port.chip().ir_transmitter(19).unwrap();
    remote.send(0x75b9, 0x5a, 2).unwrap();
    assert_sent(&device, &["cb 13 26 55 55 55 55 55", "c9 13 26 04 b9 75 5a 02"]);
    device.run_for(ms(2));
    (0..8).for_each(|command| remote.send(1, command, 0).unwrap());
    assert_eq!(remote.waiting(), Ok(8));
    assert_invalid(remote.send(1, 8, 0), "no room for another infrared message");
    device.run_for(ms(1500));
    let sent = device.with(|chip| chip.take_ir_messages(19));
    assert_eq!((sent.len(), sent[0], sent[8]), (9, (0x75b9, 0x5a, 2), (1, 7, 0)));
    assert_eq!(device.with(|chip| chip.public_data(19)), 11);
}

#[test]
fn a_pulse_lasts_as_long_as_asked_on_each_condition() {
    use Condition::{Above, Below, Changed, Equals, Fell, OtherThan, Rose};
    // Whether each fires when the input goes from 100 mV to 101, and when it goes to 99.
    for (condition, fires) in [
        (Changed, [true, true]),
        (Rose, [true, false]),
        (Fell, [false, true]),
        (Equals(99), [false, true]),
        (Below(100), [false, true]),
        (Above(100), [true, false]),
        (OtherThan(100), [true, true]),
    ] {
        for (value, fires) in [101, 99].into_iter().zip(fires) {
            let (device, port) = on_i2c();
            device.with(|chip| chip.set_analog_mv(0, 100));
            port.chip().analog_input(0).unwrap();
            let alarm = port.chip().pulse_on_change(5, 12, 100, None).unwrap();
            alarm.watch(&[(85, Changed), (100, condition)]).unwrap();
            assert_eq!(high_ms(&device, 5, 3), 0);
            device.with(|chip| chip.set_analog_mv(0, value));
            assert_eq!(high_ms(&device, 5, 30), 12 * usize::from(fires), "{condition:?}, {value}");
        }
    }
}

#[test]
fn a_tone_takes_a_timer_and_ends_with_its_condition() {
    let (device, port) = on_i2c();
    let beep = port.chip().pulse_on_change(10, 50, 0, Some(4000)).unwrap();
    let sent = ["c8 0a 19 01 00 01 55 55", "c9 0a 19 30 00 00 00 55", "ca 0a 19 fa 00 00 80 55"];
    assert_sent(&device, &sent);
    beep.watch(&[(85, Condition::Equals(0x5555))]).unwrap();
    assert_sent(&device, &["cb 0a 19 00 55 55 00 00", "cc 0a 19 00 03 55 55 55"]);
    device.run_for(ms(5));
    let tone = Probe::Pulses { period_us: 250.0, high_us: 125.0 };
    assert_eq!(device.with(|chip| chip.probe(10)), tone);
    beep.watch(&[]).unwrap();
    device.run_for(ms(50));
    assert_eq!(device.with(|chip| chip.probe(10)), Probe::Low);

    assert_invalid(beep.watch(&[(0, Condition::Rose); 9]), "the number of conditions is 9");
    assert!((11..16).all(|pin| port.chip().pwm(pin, 1000).is_ok()));
    assert_invalid(port.chip().pulse_on_change(16, 50, 0, Some(4000)), "all six are taken");
}

#[test]
fn a_blink_lasts_31_ms_and_ends_on_a_pin_that_was_high() {
    let (device, port) = on_i2c();
    port.chip().digital_output(1, true).unwrap();
    let led = port.chip().blink(1, 10).unwrap();
    assert_sent(&device, &["c8 01 28 0a 55 55 55 55"]);
    assert_eq!((high_ms(&device, 1, 5), led.is_lit()), (0, Ok(false)));
    device.with(|chip| chip.set_level(10, true));
    assert_eq!(high_ms(&device, 1, 50), 31);
    device.with(|chip| chip.set_level(10, false));
    device.run_for(ms(5));
    assert_eq!(led.is_lit(), Ok(true));
}

#[test]
fn a_mode_that_the_firmware_lacks_is_refused_with_its_first_release() {
    let port = connect_i2c(&I2cDevice::new(saying(b"S18A208"), 0x6b));
    assert_invalid(port.chip().vga(), "needs firmware 2.1.0");
    assert_invalid(port.chip().max7219(10, 11, 12, 1), "needs firmware 2.1.2");
    assert_invalid(port.chip().ir_receiver(10, None, false), "needs firmware 2.2.1");
    assert_invalid(port.chip().blink(10, 0), "needs firmware 2.2.2");
    assert_invalid(port.chip().ir_transmitter(10), "needs firmware 2.2.3");
}

#[test]
fn the_same_handles_work_over_a_uart() {
    let (device, chip) = client_of(serialwombat::sim::Simulator::new());
    let remote = chip.ir_receiver(0, None, false).wait().unwrap();
    let keypad = chip.keypad(&[1], &[2, 3, 4]).wait().unwrap();
    chip.led_strip(10, 2).wait().unwrap().set(1, [1, 2, 3]).wait().unwrap();
    device.with(|device| device.give_ir_message(0, 7, 42, 3));
    assert_eq!([(); 2].map(|()| remote.take_command().wait().unwrap()), [Some(42), None]);
    assert_eq!(keypad.take_key().wait().unwrap(), None);
    assert_eq!(device.with(|device| device.led_colors(10)), Some(vec![[0; 3], [1, 2, 3]]));
}
