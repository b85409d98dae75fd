//! The displays and LED strips, through their handles and the ecosystem's traits.

use std::fmt::Write;

use embedded_graphics_core::Pixel;
use embedded_graphics_core::pixelcolor::BinaryColor;
use embedded_graphics_core::prelude::{DrawTarget, Point, Size};
use embedded_graphics_core::primitives::Rectangle;
use serialwombat::sim::{I2cDevice, Probe};
use serialwombat::*;
use smart_leds_trait::SmartLedsWrite;

use crate::rig::*;

/// What the TM1637 on pin 11 shows once the chip has brought it up to date.
fn segments(device: &I2cDevice) -> ([u8; 6], u8) {
    device.run_for(ms(40));
    device.with(|chip| chip.tm1637_display(11)).unwrap()
}

#[test]
fn a_tm1637_shows_text_with_its_points_at_the_right() {
    let (device, port) = on_i2c();
    let mut display = port.chip().tm1637(11, 13, 4, 1).unwrap();
    assert_eq!(device.with(|chip| last_packets(chip, 4))[0], "c8 0b 0b 0d 04 02 00 01");
    display.show_text("2.50").unwrap();
    let sent = ["cc 0b 0b 20 32 35 30 20", "cd 0b 0b 20 55 55 55 55", "ce 0b 0b 02 55 55 55 55"];
    assert_sent(&device, &sent);
    assert_eq!(segments(&device), ([0, 0xdb, 0x6d, 0x3f, 0, 0], 1));

    display.set_brightness(3).unwrap();
    assert_sent(&device, &["cb 0b 0b 03 55 55 55 55"]);
    assert_eq!(segments(&device).1, 1);
    write!(display, "{:5.1}", -1.75_f32.floor()).unwrap();
    assert_eq!(segments(&device), ([0, 0x40, 0x86, 0x3f, 0, 0], 3));
    display.show_segments(&[0x01, 0x80, 0x00, 0xff]).unwrap();
    assert_eq!(segments(&device).0, [0x01, 0x80, 0x00, 0xff, 0, 0]);

    assert_invalid(display.show_text("1.2.3.4.."), "the number of characters is 5");
    assert_invalid(display.show_text("20°C"), "character of a TM1637");
    assert_invalid(port.chip().tm1637(11, 5, 4, 1), "other port");
    // A new set-up leaves nothing of the former image.
    port.chip().tm1637(11, 13, 4, 1).unwrap();
    assert_eq!(segments(&device).0, [0; 6]);
}

#[test]
fn a_tm1637_shows_a_value_by_itself_in_the_order_of_its_wiring() {
    for (order, shown) in [
        (&[0, 1, 2, 3][..], [0x3f, 0x3f, 0x66, 0x5b, 0, 0]),
        (&[2, 1, 0, 5, 4, 3], [0, 0, 0, 0x5b, 0x66, 0]),
    ] {
        let (device, port) = on_i2c();
        port.chip().digital_output(21, false).unwrap();
        port.chip().write_public_data(21, 42).unwrap();
        let mut display = port.chip().tm1637(11, 13, order.len() as u8, 4).unwrap();
        display.set_order(order).unwrap();
        display.show_text("8888").unwrap();
        segments(&device);
        display.show_value(21).unwrap();
        let config = format!("c8 0b 0b 0d 0{} 00 15 04", order.len());
        assert_eq!(device.with(|chip| last_packets(chip, 4))[0], config);
        assert_eq!(segments(&device), (shown, 4));
    }
}

#[test]
fn a_strip_takes_colours_and_shows_a_bar() {
    let (device, port) = on_i2c();
    let mut strip = port.chip().led_strip(11, 4).unwrap();
    strip.set(3, [0x12, 0x34, 0x56]).unwrap();
    assert_sent(&device, &["c8 0b 0c 3a 1f 04 55 55", "c9 0b 0c 03 56 34 12 55"]);
    strip.write([(1, 2, 3), (4, 5, 6)]).unwrap();
    let colors = vec![[1, 2, 3], [4, 5, 6], [0; 3], [0x12, 0x34, 0x56]];
    assert_eq!(device.with(|chip| chip.led_colors(11)), Some(colors));
    assert_invalid(strip.write(std::iter::repeat((0, 0, 0))), "index of the LED is 4");

    port.chip().analog_input(0).unwrap();
    device.with(|chip| chip.set_analog_mv(0, 1800));
    strip.show_bar(100, 1000..=2000, [0, 0, 1], [9, 0, 0]).unwrap();
    assert_sent(&device, &["cf 0b 0c e8 03 d0 07 55", "ce 0b 0c 03 64 55 55 55"]);
    device.run_for(ms(20));
    let bar = vec![[9, 0, 0], [9, 0, 0], [9, 0, 0], [0, 0, 1]];
    assert_eq!(device.with(|chip| chip.led_colors(11)), Some(bar));
}

#[test]
fn strips_keep_clear_of_everything_else_in_the_buffer() {
    let (device, port) = on_i2c();
    let chip = port.chip();
    let queue = chip.queue(8000, 9).unwrap();
    queue.write_bytes(b"untouched").unwrap();
    for (pin, count) in [(10, 20), (11, 3), (12, 80)] {
        chip.led_strip(pin, count).unwrap().write(vec![(pin, 0, 0); count.into()]).unwrap();
    }
    for (pin, count) in [(10, 20), (11, 3), (12, 80)] {
        assert_eq!(device.with(|chip| chip.led_colors(pin)), Some(vec![[pin, 0, 0]; count]));
    }
    let mut text = [0; 9];
    assert_eq!((queue.read_into(&mut text), &text), (Ok(9), b"untouched"));

    assert_invalid(chip.led_strip(13, 20), "no 964 free bytes");
    assert_invalid(chip.logger(&[0], 4), "overlap an LED strip");
    assert_invalid(chip.user_buffer().write_bytes(7999, &[0]), "overlap an LED strip");
    assert_invalid(chip.vga(), "overlap an LED strip");
    // A strip's bytes are free again once its pin has another mode, or another strip.
    chip.led_strip(12, 81).unwrap();
    chip.digital_input(12, Pull::None).unwrap();
    assert_invalid(chip.vga(), "pin 10 drives an LED strip");
    chip.logger(&[0], 4).unwrap();
    assert_eq!(device.with(|chip| chip.mishaps()), 0);
}

#[test]
fn an_lcd_puts_text_of_any_length_in_its_place() {
    let (device, port) = on_i2c();
    let mut lcd = port.chip().lcd(11, 1, [14, 16, 5, 19], 20, 4).unwrap();
    assert_sent(&device, &["c8 0b 1c 01 0e 10 05 13", "cc 0b 1c 01 01 00 00 55"]);
    let rows = || {
        let memory = device.with(|chip| chip.lcd_memory(11).unwrap().to_vec());
        [0, 64, 20, 84]
            .map(|at| String::from_utf8_lossy(&memory[at..at + 20]).trim_end().to_owned())
    };
    let mv = 1650;
    write!(lcd, "Trial 7\n{mv} mV\n\nexactly twenty chars").unwrap();
    lcd.write_at(15, 2, "done\x01").unwrap();
    assert_sent(&device, &["c9 0b 1c 23 64 6f 6e 65", "c9 0b 1c 24 6f 6e 65 01"]);
    assert_eq!(rows(), ["Trial 7", "1650 mV", "               done\x01", "exactly twenty chars"]);

    assert!(lcd.write_str("!").is_err());
    assert_invalid(lcd.write_at(16, 0, "12345"), "column at which the text ends is 21");
    assert_invalid(lcd.write_at(0, 0, "\x1b"), "character of an LCD");
    lcd.define(1, [1, 2, 3, 4, 5, 6, 7, 8]).unwrap();
    assert_sent(&device, &["ca 0b 1c 08 01 02 03 04", "ca 0b 1c 0c 05 06 07 08"]);
    lcd.clear().unwrap();
    lcd.write_str("ok").unwrap();
    assert_eq!(rows(), ["ok", "", "", ""]);
    assert_eq!(
        device.with(|chip| chip.lcd_memory(11).unwrap()[136..144].to_vec()),
        [1, 2, 3, 4, 5, 6, 7, 8]
    );
    assert_invalid(port.chip().lcd(11, 1, [14, 16, 5, 19], 40, 4), "the number of columns");
    assert_invalid(port.chip().lcd(11, 1, [14, 16, 5, 3], 16, 2), "command link");
}

#[test]
fn a_chain_of_matrices_is_drawn_row_by_row_and_lets_go_of_its_lines() {
    let (device, port) = on_i2c();
    let mut chain = port.chip().max7219(12, 14, 5, 2).unwrap();
    chain.set_brightness(4).unwrap();
    let sent = ["c8 0c 23 0e 05 02 00 00", "c9 0c 23 04 0a 00 55 55", "c9 0c 23 04 0a 01 55 55"];
    assert_sent(&device, &sent);
    chain.set_row(7, &[0x0f, 0xff]).unwrap();
    let pixels = [(0, 7, true), (15, 7, false), (9, 0, true), (16, 0, true), (-1, 3, true)];
    chain.draw_iter(pixels.map(|(x, y, on)| Pixel(Point::new(x, y), on.into()))).unwrap();
    let modules = device.with(|chip| chip.max7219_registers(12).unwrap().to_vec());
    assert_eq!(modules[0][1..11], [0, 0, 0, 0, 0, 0, 0, 0x8f, 0, 4]);
    assert_eq!(modules[1][1..11], [0x40, 0, 0, 0, 0, 0, 0, 0xfe, 0, 4]);
    assert_invalid(chain.set_row(0, &[0]), "the number of bytes in a row is 1");

    port.chip().soft_uart(9600, None, Some(14)).unwrap();
    let lines = device.with(|chip| [12, 14, 5].map(|pin| chip.probe(pin)));
    assert_eq!(lines, [Probe::Floating, Probe::High, Probe::Floating]);
}

#[test]
fn a_vga_picture_is_drawn_and_clipped() {
    let (device, port) = on_i2c();
    port.chip().pwm(17, 1000).unwrap();
    let mut vga = port.chip().vga().unwrap();
    vga.set_pixel(106, 48, true).unwrap();
    vga.fill(47..=50, 23..=27, true).unwrap();
    vga.set_color(44..=102, [true, false, false]).unwrap();
    let drawn = ["c9 12 1f 00 6a 30 01 55", "c9 12 1f 02 2f 17 32 1b", "ca 12 1f 2c 66 04 55 55"];
    let set_up = ["c8 12 1f 55 55 14 0a 55", "c9 12 1f 01 00 55 55 55"];
    assert_sent(&device, &[&set_up[..], &drawn].concat());
    let pixel = |x, y| device.with(|chip| chip.vga_pixel(x, y)).unwrap();
    assert_eq!(
        [pixel(106, 48), pixel(50, 27), pixel(51, 27)],
        [[true, false, false], [true; 3], [false; 3]]
    );

    vga.clear(BinaryColor::On).unwrap();
    let corner = Rectangle::new(Point::new(150, 110), Size::new(106, 500));
    vga.fill_solid(&corner, BinaryColor::Off).unwrap();
    vga.draw_iter([Pixel(Point::new(256, 0), BinaryColor::Off)]).unwrap();
    assert_sent(&device, &["c9 12 1f 01 01 55 55 55", "c9 12 1f 03 96 6e 9f 77"]);
    assert_eq!([pixel(149, 119), pixel(159, 119)], [[true; 3], [false; 3]]);
    device.run_for(ms(5));
    assert!(matches!(device.with(|chip| chip.probe(17)), Probe::Pulses { period_us: 32.0, .. }));
    assert_invalid(vga.fill(0..=255, 0..=0, true), "x is 255");
}

#[test]
fn the_vga_output_keeps_its_pins_timers_and_memory_until_a_reset() {
    let (_, port) = on_i2c();
    let chip = port.chip();
    chip.vga().unwrap();
    assert_invalid(chip.pwm(15, 1000), "pin 15 carries the VGA output");
    assert_invalid(chip.keypad(&[0], &[1, 2, 18]), "pin 18 carries the VGA output");
    assert_invalid(chip.led_strip(10, 1), "while the VGA output runs");
    assert_invalid(chip.logger(&[0], 4), "the VGA image at address 2520");
    assert!((10..14).all(|pin| chip.fast_servo(pin, 2000, 500..=750, 600).is_ok()));
    assert_invalid(chip.fast_servo(0, 2000, 500..=750, 600), "all six are taken");
    chip.reset().unwrap();
    chip.logger(&[0], 4).unwrap();
    assert_invalid(chip.vga(), "at address 2560");
}
