//! The modes beyond the basic ones, through their handles.

use std::io::{Read, Write};

use embedded_hal::spi::{Operation, SpiDevice};
use serialwombat::sim::Probe;
use serialwombat::*;

use crate::rig::*;

#[test]
fn a_protected_output_trips_after_its_debounce_time_and_stays_safe() {
    let (device, port) = on_i2c();
    port.chip().analog_input(0).unwrap();
    port.chip().digital_output(10, true).unwrap();
    let load = port.chip().protected_output(10, PinState::Low, 100, Trip::Above(2000), 20).unwrap();
    assert_eq!((load.is_tripped(), device.with(|chip| chip.probe(10))), (Ok(true), Probe::Low));
    load.arm(PinState::High).unwrap();
    for (mv, span_ms, is_high) in
        [(2500, 19, true), (1900, 5, true), (2500, 20, false), (0, 99, false)]
    {
        device.with(|chip| chip.set_analog_mv(0, mv));
        device.run_for(ms(span_ms));
        assert_eq!(device.with(|chip| chip.driven_level(10)), Some(is_high));
    }
    assert_eq!(load.is_tripped(), Ok(true));

    port.chip().digital_output(11, true).unwrap();
    let load = port.chip().protected_output(11, PinState::High, 0, Trip::Below(1), 1).unwrap();
    assert_invalid(load.arm(PinState::Low), "cannot go low");
}

#[test]
fn an_h_bridge_rests_between_directions_and_stops_when_forgotten() {
    let (device, port) = on_i2c();
    let motor = port.chip().h_bridge([10, 11], 1000).unwrap();
    let lines = || device.with(|chip| [10, 11].map(|pin| chip.probe(pin)));
    motor.stop_after_ms(100).unwrap();
    for _ in 0..2 {
        motor.set_drive(1.0).unwrap();
        device.run_for(ms(90));
        assert_eq!(lines(), [Probe::High, Probe::Low]);
        motor.set_drive(-1.0).unwrap();
        let writes: Vec<_> = device.with(|chip| chip.packets().iter().cloned().collect());
        let [.., stop, reverse] = &writes[..] else { panic!() };
        assert!(stop.value.starts_with(&[0x82, 10, 0, 0x80]) && reverse.at - stop.at > ms(4));
        device.run_for(ms(90));
        assert_eq!(lines(), [Probe::Low, Probe::High]);
        device.run_for(ms(20));
        assert_eq!(lines(), [Probe::Low; 2]);
    }
    assert_invalid(motor.set_drive(-1.1), "size of the drive");
    assert_invalid(port.chip().h_bridge([10, 3], 1000), "pin 3 carries the command link");
}

#[test]
fn a_counter_measures_a_frequency_output_and_a_clock() {
    let (device, port) = on_i2c();
    device.with(|chip| chip.wire_pins(10, 11));
    let counter = port.chip().fast_counter(11, 100).unwrap();
    let tone = port.chip().frequency_output(10, 100..=40_000).unwrap();
    device.run_for(ms(300));
    assert_eq!(counter.count(), Ok(0));
    tone.set_frequency_hz(20_000).unwrap();
    device.run_for(ms(300));
    assert_eq!(counter.frequency_hz(), Ok(20_000));

    let clock = port.chip().clock_output(10, 3_000_000).unwrap();
    device.run_for(ms(300));
    assert_eq!((clock.frequency_hz(), counter.frequency_hz()), (3_200_000, Ok(3_200_000)));
    clock.stop().unwrap();
    assert_eq!(device.with(|chip| chip.probe(10)), Probe::Low);

    assert_invalid(tone.set_frequency_hz(99), "outside the range 100 to 40000");
    assert_invalid(port.chip().frequency_output(10, 1..=3601), "3601");
    assert_invalid(port.chip().frequency_output(5, 100..=3601), "lacks the hardware");
    assert_invalid(port.chip().fast_counter(11, 300), "a divisor of 1000");
    port.chip().fast_counter(12, 100).unwrap();
    let in_use = I2cError::Refused(Refusal::Code(ErrorCode::new(16)));
    assert_eq!(port.chip().fast_counter(13, 100).err(), Some(in_use));
    port.chip().digital_input(11, Pull::None).unwrap();
    port.chip().fast_counter(13, 100).unwrap();
}

#[test]
fn a_pattern_plays_once_all_of_it_has_arrived() {
    for (unit, per_ms) in [(TimeUnit::Milliseconds, 1), (TimeUnit::Microseconds, 1000)] {
        let (device, port) = on_i2c();
        let pattern = port.chip().pulse_pattern(10, unit).unwrap();
        pattern.play(&[(true, 10 * per_ms), (false, 20 * per_ms), (true, 30 * per_ms)]).unwrap();
        for (span_ms, is_high) in
            [(7, true), (5, false), (15, false), (5, true), (25, true), (5, false)]
        {
            device.run_for(ms(span_ms));
            assert_eq!(device.with(|chip| chip.driven_level(10)), Some(is_high));
        }
        assert_eq!(pattern.waiting(), Ok(0));
        assert_invalid(pattern.play(&[(true, 100); 21]), "the number of levels is 21");
        assert_invalid(pattern.play(&[(true, 0)]), "time of a level is 0");
    }
}

#[test]
fn a_fast_servo_needs_a_timer_and_a_period_longer_than_its_pulses() {
    let (device, port) = on_i2c();
    port.chip().fast_servo(10, 1786, 510..=1010, 760).unwrap().set_pulse_us(900).unwrap();
    let Probe::Pulses { period_us, high_us } = device.with(|chip| chip.probe(10)) else { panic!() };
    assert_eq!((period_us, high_us.round()), (1786.0, 900.0));
    assert_invalid(port.chip().fast_servo(10, 700, 500..=750, 600), "longest servo pulse");
    assert!((11..16).all(|pin| port.chip().pwm(pin, 1000).is_ok()));
    assert_invalid(port.chip().fast_servo(16, 2000, 500..=750, 600), "all six are taken");
}

#[test]
fn a_resistance_input_gives_the_adc_back() {
    let (device, port) = on_i2c();
    device.with(|chip| chip.set_resistance_ohms(0, 10_000));
    assert_eq!(port.chip().resistance_input(0).unwrap().read_ohms(), Ok(10_000));
    port.chip().digital_output(0, false).unwrap();
    let sent = ["c8 00 16 00 00 ff ff 55", "81 46 55 55 55 55 55 55", "c8 00 00 00 00 00 00 55"];
    assert_eq!(device.with(|chip| last_packets(chip, 3)), sent);
}

#[test]
fn an_ultrasonic_sensor_gives_a_fresh_distance_or_none_and_spares_the_buffer() {
    let (device, port) = on_i2c();
    let queue = port.chip().queue(0, 8).unwrap();
    let mut sensor = port.chip().ultrasonic(10, 11).unwrap();
    for distance_mm in [Some(340), None, Some(4000)] {
        device.with(|chip| chip.set_distance_mm(10, distance_mm));
        assert_eq!(sensor.measure_mm(), Ok(distance_mm));
    }
    assert_eq!(queue.write_bytes(b"intact"), Ok(6));
}

#[test]
fn a_published_driver_reads_its_eeprom_through_the_spi_bus() {
    let (device, port) = on_i2c();
    let spi = port.chip().spi(SpiMode::Mode0, 10, Some(11), Some(12), Some(13)).unwrap();
    // After the read instruction and an address, each cell gives its own address.
    let mut header = [0; 2];
    device.with(|chip| {
        chip.attach_spi(10, move |place, byte| {
            header.get_mut(place).into_iter().for_each(|kept| *kept = byte);
            if place >= 2 && header[0] == 0x03 { header[1] + (place - 2) as u8 } else { 0 }
        });
    });
    let mut eeprom = eeprom25aa02e48::Eeprom25aa02e48::new(spi);
    for _ in 0..2 {
        assert_eq!(eeprom.read_eui48().unwrap(), [0xfa, 0xfb, 0xfc, 0xfd, 0xfe, 0xff]);
        assert_eq!(device.with(|chip| chip.probe(13)), Probe::High);
    }
}

#[test]
fn chip_select_stays_low_through_a_transaction_however_that_ends() {
    let (device, port) = on_i2c();
    let mut spi = port.chip().spi(SpiMode::Mode3, 10, Some(11), Some(12), Some(13)).unwrap();
    device.with(|chip| chip.attach_spi(10, |place, byte| byte + place as u8));
    let (mut read, mut data) = ([0; 5], [10; 4]);
    let transfer = Operation::Transfer(&mut read, &[100, 100]);
    spi.transaction(&mut [Operation::Write(&[0; 2]), transfer, Operation::DelayNs(1)]).unwrap();
    spi.transfer_in_place(&mut data).unwrap();
    assert_eq!((read, data), ([102, 103, 4, 5, 6], [10, 11, 12, 13]));
    assert_eq!(device.with(|chip| chip.probe(13)), Probe::High);
}

#[test]
fn a_software_uart_moves_more_than_its_buffers_hold() {
    let (device, port) = on_i2c();
    let mut uart = port.chip().soft_uart(9600, Some(5), Some(6)).unwrap();
    let (data, mut read): (Vec<u8>, _) = ((0..100).collect(), [0; 32]);
    uart.write_all(&data).unwrap();
    device.run_for(ms(100));
    assert_eq!(
        device.with(|chip| (chip.take_soft_uart_output(6), chip.feed_soft_uart(6, &data))),
        (data.clone(), 32)
    );
    uart.read_exact(&mut read).unwrap();
    assert_eq!((&read[..], uart.read_into(&mut [0; 4])), (&data[..32], Ok(0)));
    assert_invalid(port.chip().soft_uart(38_400, Some(5), None), "38400");
}

#[test]
fn both_kinds_of_uart_are_embedded_io_streams_that_never_give_0() {
    use embedded_io::{Error, ErrorKind, Read, ReadReady, Write};

    fn talk(uart: &mut (impl Read + ReadReady + Write), answer: impl FnOnce() -> Vec<u8>) {
        let (data, mut read) = ([7; 100], [0; 32]);
        assert!(!uart.read_ready().unwrap());
        assert_eq!(uart.read(&mut read).unwrap_err().kind(), ErrorKind::TimedOut);
        uart.write_all(&data).and_then(|()| uart.flush()).unwrap();
        assert_eq!(answer(), data);
        assert!(uart.read_ready().unwrap());
        uart.read_exact(&mut read).unwrap();
        assert_eq!((read, uart.read(&mut []).unwrap()), ([9; 32], 0));
    }

    let (device, port) = on_i2c();
    let mut uart = port.chip().uart(1, 9600, Some(10), Some(11)).unwrap();
    uart.set_timeout(ms(20));
    talk(&mut uart, || {
        device.with(|chip| (chip.feed_uart(1, &[9; 32]), chip.take_uart_output(1)).1)
    });
    let mut uart = port.chip().soft_uart(1200, Some(5), Some(6)).unwrap();
    uart.set_timeout(ms(20));
    talk(&mut uart, || {
        device.with(|chip| (chip.feed_soft_uart(6, &[9; 32]), chip.take_soft_uart_output(6)).1)
    });
}
