//! The 4A, the 4B and the 8B.

use serialwombat::sim::{Build, I2cDevice, Probe};
use serialwombat::*;
use testkit::for_all;

use crate::rig::*;

const FOUR_A: &[u8; 7] = b"S04A203";
const FOUR_B: &[u8; 7] = b"S04B203";
const EIGHT: &[u8; 7] = b"S08B223";

fn eight(build: Build) -> (I2cDevice, Bus) {
    let device = I2cDevice::new(saying(EIGHT).firmware_build(build), 0x6b);
    (device.clone(), connect_i2c(&device))
}

fn total(device: &I2cDevice) -> u64 {
    device.with(|chip| chip.packets().total())
}

#[test]
fn a_knob_steers_a_servo_on_each_chip() {
    for version in [FOUR_A, FOUR_B, EIGHT] {
        let (device, chip) = client_of(saying(version));
        device.with(|chip| chip.set_supply_mv(5000));
        device.with(|chip| chip.set_analog_mv(1, 1250));
        let knob = chip.analog_input(1).wait().unwrap();
        let servo = chip.servo(2, 1000..=2000, 1500).wait().unwrap();
        servo.set_fraction(knob.read_fraction().wait().unwrap()).wait().unwrap();
        assert_eq!(device.with(|chip| chip.servo_pulse_us(2)), Some(1250));
        // One step of a 10-bit ADC is 0.5 % of the reference that gives the supply.
        assert!(knob.read_mv().wait().unwrap().abs_diff(1250) < 10);
        assert!(chip.supply_mv().wait().unwrap().abs_diff(5000) < 25);
    }
}

#[test]
fn what_a_4b_would_ignore_or_be_corrupted_by_is_refused_before_any_packet() {
    let (device, port) = model_on_i2c(FOUR_B);
    let chip = port.chip();
    let (input, output) = (chip.analog_input(1).unwrap(), chip.pwm(2, 1024).unwrap());
    let before = total(&device);
    assert_invalid(chip.digital_output(4, true), "pin 4 does not exist");
    assert_invalid(chip.write_public_data(20, 1), "pin 20 does not exist");
    assert_invalid(chip.digital_output(0, true), "digital input only");
    assert_invalid(chip.digital_input(3, Pull::Down), "the 4B has no pull-down");
    assert_invalid(chip.digital_input(1, Pull::None), "would read low until the chip is reset");
    assert_invalid(chip.h_bridge([2, 3], 1000), "the 4B has no H-bridge");
    assert_invalid(chip.queue(0, 16), "no user buffer");
    assert_invalid(chip.logger(&[1], 64), "the 4B has no");
    assert_invalid(chip.temperature_c(), "no thermometer");
    assert_invalid(input.low_pass_ms(10), "no averaged or filtered");
    assert_invalid(output.scale(&Scaling::new().invert()), "no output scaling");
    assert_invalid(output.set_period_us(1000), "power of two");
    assert_invalid(chip.pwm(3, 2048), "period of the other PWM pins");
    let range = Command::ServoRange { pin: pin(2), min_us: 500, span_us: 100 };
    assert_invalid(chip.send(range), "is in another mode");
    assert_eq!(total(&device), before);
}

#[test]
fn a_4bs_pwm_has_its_period_and_leaves_the_pin_with_its_mode() {
    let (device, port) = model_on_i2c(FOUR_B);
    for period_us in [32, 4096, 8192, 65_536, 1_048_576] {
        port.chip().pwm(1, period_us).unwrap().set_fraction(0.25).unwrap();
        device.run_for(ms(2));
        let period_us = f64::from(period_us);
        let quarter = Probe::Pulses { period_us, high_us: period_us / 4.0 };
        assert_eq!(device.with(|chip| chip.probe(1)), quarter);
    }
    port.chip().digital_output(1, true).unwrap();
    let high = "c8 01 00 01 00 00 00 55";
    assert_sent(&device, &[high, "db 01 10 55 55 55 55 55", high]);
    assert_eq!(device.with(|chip| chip.probe(1)), Probe::High);
}

#[test]
fn a_4as_pin_0_and_its_servos_are_kept_from_their_shared_timer() {
    let (_, port) = model_on_i2c(FOUR_A);
    port.chip().pwm(0, 1024).unwrap();
    assert_invalid(port.chip().servo(1, 1000..=2000, 1500), "while pin 0 is a PWM output");
    port.chip().digital_output(0, false).unwrap();
    port.chip().servo(1, 1000..=2000, 1500).unwrap();
    assert_invalid(port.chip().pwm(0, 1024), "while a servo is driven");
}

#[test]
fn the_uart_of_a_4b_and_of_an_8b_moves_bytes_and_keeps_a_full_buffer() {
    for (version, rx, tx, len) in [(FOUR_B, 0, 1, 100), (EIGHT, 5, 4, 63)] {
        let (device, port) = model_on_i2c(version);
        assert_invalid(port.chip().uart(1, 9600, Some(rx), Some(tx)), "no second UART");
        let uart = port.chip().uart(0, 115_200, Some(rx), Some(tx)).unwrap();
        assert_eq!(uart.write_bytes(b"more than a packet"), Ok(18));
        device.run_for(ms(5));
        assert_eq!(device.with(|chip| chip.take_uart_output(0)), b"more than a packet");
        let (sent, mut got) = (Vec::from_iter(0..len), [0; 128]);
        device.with(|chip| chip.feed_uart(0, &sent));
        assert_eq!((uart.available(), uart.read_into(&mut got)), (Ok(len), Ok(sent.len())));
        assert_eq!(got[..sent.len()], sent);
        assert_invalid(uart.close(), "no way to switch its UART off");
    }
}

#[test]
fn an_8b_is_asked_what_its_build_has_before_a_pin_is_changed() {
    let (device, port) = eight(Build::Infrared);
    let output = port.chip().pwm(1, 1000).unwrap();
    output.set_fraction(1.0).unwrap();
    assert_invalid(port.chip().debounced_input(1, 5, Pull::Up), "this build of the 8B has no deb");
    assert_invalid(output.scale(&Scaling::new().slew_ms(100, 100)), "no slew limit");
    device.run_for(ms(2));
    assert_eq!(device.with(|chip| (chip.probe(1), chip.pull(1))), (Probe::High, Pull::None));
    output.scale(&Scaling::new().timeout_ms(10, 0.0)).unwrap();
    device.run_for(ms(20));
    assert_eq!(device.with(|chip| chip.probe(1)), Probe::Low);
}

#[test]
fn an_8b_has_8_pins_128_bytes_and_no_timers() {
    let (_, port) = eight(Build::Custom);
    let chip = port.chip();
    assert_invalid(chip.analog_input(8), "the 8B has pins 0 to 7");
    assert_invalid(chip.pwm(1, 277), "at least 278 µs");
    assert_invalid(chip.queue(0, 121), "do not fit");
    assert_invalid(chip.user_buffer().write_bytes(127, &[1]), "do not fit");
    assert_invalid(chip.read_flash(0), "no command to read its flash");
    assert_eq!(chip.queue(0, 120).unwrap().write_bytes(&[7; 200]), Ok(120));
}

#[test]
fn a_4bs_refusal_has_no_number() {
    let unknown = Command::decode(packet("8b 01 02 03 04 05 06 07")).unwrap();
    let outcome = model_on_i2c(FOUR_B).1.chip().send(unknown);
    assert!(matches!(outcome, Err(I2cError::Refused(_))), "{outcome:?}");
}

/// The simulator counts each packet that would corrupt the chip.
#[test]
fn no_run_of_named_commands_is_garbled_or_corrupts_a_small_chip() {
    for_all(300, |commands: [Command; 24]| {
        for version in [FOUR_A, FOUR_B, EIGHT] {
            let mut rig = connected(saying(version).firmware_build(Build::Custom));
            // Until then, any pin may be in any mode.
            rig.call(Request::Send(Command::Reset)).unwrap();
            for command in commands {
                // Most pins of the 18AB do not exist here.
                let mut bytes = transport::Encode::encode(&command);
                bytes[1] %= if bytes[0] >= 0xc8 { 5 } else { u8::MAX };
                let Ok(command) = Command::decode(bytes) else { continue };
                let outcome = rig.call(Request::Send(command));
                let is_garbled = matches!(outcome, Err(Error::BadReply(BadReply::Garbled { .. })));
                assert!(!is_garbled && rig.device.mishaps() == 0, "{command:?}: {outcome:?}");
            }
        }
    });
}

/// Sets a mode up on pins that every chip has, as far as the mode allows.
fn set_up(method: &str, chip: &Chip<&Bus>, is_18ab: bool) -> Result<(), String> {
    let (low, us) = (PinState::Low, TimeUnit::Microseconds);
    let b = if is_18ab { 10 } else { 3 };
    let [c, d, e, f] = if is_18ab { [11, 12, 13, 14] } else { [4, 5, 6, 7] };
    match method {
        "digital_input" => chip.digital_input(1, Pull::Up).map(drop),
        "digital_output" => chip.digital_output(1, true).map(drop),
        "open_drain_output" => chip.open_drain_output(1, true).map(drop),
        "analog_input" => chip.analog_input(1).map(drop),
        "pwm" => chip.pwm(1, 1024).map(drop),
        "servo" => chip.servo(1, 1000..=2000, 1500).map(drop),
        "encoder" => chip.encoder([1, 2], EncoderMode::PolledBoth, 1, Pull::Up).map(drop),
        "debounced_input" => chip.debounced_input(1, 5, Pull::Up).map(drop),
        "pulse_timer" => chip.pulse_timer(1, us, Pull::None).map(drop),
        "watchdog" => chip.watchdog(1, 1000, PinState::High, low, AfterTimeout::Latch).map(drop),
        "protected_output" => chip.protected_output(1, low, 2, Trip::Above(0), 1).map(drop),
        "uart" if chip.version().unwrap().model() == "08B" => {
            chip.uart(0, 9600, Some(5), Some(4)).map(drop)
        }
        "uart" => chip.uart(0, 9600, Some(1), Some(2)).map(drop),
        "queue" => chip.queue(0, 16).map(drop),
        "user_buffer" => chip.user_buffer().write_bytes(0, &[1]).map(drop),
        "logger" => chip.logger(&[1], 64).map(drop),
        "processor" => chip.processor(1, 2, &Processing::new()).map(drop),
        "h_bridge" => chip.h_bridge([1, 2], 1000).map(drop),
        "frequency_output" => chip.frequency_output(1, 10..=1000).map(drop),
        "pulse_pattern" => chip.pulse_pattern(1, us).map(drop),
        "clock_output" => chip.clock_output(1, 1000).map(drop),
        "fast_servo" => chip.fast_servo(1, 5000, 1000..=2000, 1500).map(drop),
        "fast_counter" => chip.fast_counter(1, 100).map(drop),
        "resistance_input" => chip.resistance_input(1).map(drop),
        "ultrasonic" => chip.ultrasonic(1, 2).map(drop),
        "spi" => chip.spi(SpiMode::Mode0, 1, Some(2), None, None).map(drop),
        "soft_uart" => chip.soft_uart(9600, Some(1), Some(2)).map(drop),
        "touch_input" => chip.touch_input(1, 400).map(drop),
        "keypad" => chip.keypad(&[1], &[2, b, c]).map(drop),
        "ir_receiver" => chip.ir_receiver(1, None, false).map(drop),
        "ir_transmitter" => chip.ir_transmitter(1).map(drop),
        "pulse_on_change" => chip.pulse_on_change(1, 5, 5, None).map(drop),
        "blink" => chip.blink(1, 2).map(drop),
        "tm1637" => chip.tm1637(1, 2, 4, 7).map(drop),
        "lcd" => chip.lcd(1, 2, [c, d, e, f], 16, 2).map(drop),
        "led_strip" => chip.led_strip(1, 8).map(drop),
        "max7219" => chip.max7219(1, 2, b, 1).map(drop),
        "vga" => chip.vga().map(drop),
        _ => panic!("the manual names an unknown method, {method}"),
    }
    .map_err(|error| error.to_string())
}

#[test]
fn the_manuals_table_of_modes_by_chip_is_true() {
    // A packaged crate has no manual beside it.
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../../docs/serialwombat-chips.md");
    let Ok(page) = std::fs::read_to_string(path) else { return };
    let rows = page.lines().skip_while(|line| !line.starts_with("| Set up with | 18AB"));
    let mut methods = 0;
    for row in rows.skip(2).take_while(|line| line.starts_with('|')) {
        let cells: Vec<&str> = row.split('|').map(str::trim).collect();
        let [_, names, big, on_4a, on_4b, builds, _] = cells[..] else { panic!("{row}") };
        let has = |name: &str| builds == "every build" || builds.split(", ").any(|it| it == name);
        let chips = [
            (b"S18B223", Build::Default, big == "yes"),
            (FOUR_A, Build::Default, on_4a == "yes"),
            (FOUR_B, Build::Default, on_4b == "yes"),
            (EIGHT, Build::Default, has("default")),
            (EIGHT, Build::FrontPanel, has("front panel")),
            (EIGHT, Build::Tm1637, has("TM1637")),
            (EIGHT, Build::Keypad, has("keypad")),
            (EIGHT, Build::Communications, has("communications")),
            (EIGHT, Build::Infrared, has("infrared")),
            (EIGHT, Build::Ultrasonic, has("ultrasonic")),
            (EIGHT, Build::BrushedMotor, has("brushed motor")),
            (EIGHT, Build::Custom, builds != "no"),
        ];
        for method in names.split(", ").map(|name| name.trim_matches('`')) {
            methods += 1;
            for (version, build, is_listed) in chips {
                let device = I2cDevice::new(saying(version).firmware_build(build), 0x6b);
                let outcome = set_up(method, &connect_i2c(&device).chip(), version[1] == b'1');
                assert_eq!(outcome.is_ok(), is_listed, "{method}, {build:?}: {outcome:?}");
                let why = outcome.err().unwrap_or_default();
                let is_named = ["has no", "does not exist", "unknown command"]
                    .iter()
                    .any(|it| why.contains(it));
                assert!(is_listed || is_named, "{method}, {build:?}: {why}");
            }
        }
    }
    assert_eq!(methods, 37);
}
