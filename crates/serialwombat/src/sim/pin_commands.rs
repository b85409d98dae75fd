//! The commands `c8` to `df`: byte 1 is a pin, and byte 2 its mode.

use super::firmware::{Firmware, Handled, PIN_TOO_HIGH, UNKNOWN_COMMAND, put, word};
use super::pin::{Analog, Debounce, Mode};

const BAD_BYTE_3: u16 = 17;
/// The mode of a pin that another has taken.
const HELD: u8 = 1;
const BAUDS: [u32; 9] = [300, 1200, 2400, 4800, 9600, 19_200, 38_400, 57_600, 115_200];

fn level(state: u8) -> Option<bool> {
    (state < 2).then_some(state == 1)
}

impl Firmware {
    pub(super) fn handle_pin_command(&mut self, packet: &mut [u8; 8]) -> Handled {
        let [opcode, pin, mode, ..] = *packet;
        let link_pins = if self.world.is_on_i2c { [3, 4] } else { [7, 9] };
        let current = self.pins.get(usize::from(pin)).ok_or(PIN_TOO_HIGH)?.mode_number;
        match opcode {
            _ if link_pins.contains(&pin) => Err(23),
            _ if matches!(mode, HELD | 9 | 19 | 20 | 39 | 42..) => Err(3),
            0xc8 => self.enter_mode(pin.into(), packet),
            _ if mode != current => Err(13),
            _ => self.command_mode(pin.into(), packet),
        }
    }

    fn hold(&mut self, pin: u8) {
        if let Some(pin) = self.pins.get_mut(usize::from(pin)) {
            (pin.mode, pin.mode_number, pin.drives) = (Mode::Idle, HELD, None);
        }
    }

    fn enter_mode(&mut self, number: usize, packet: &[u8; 8]) -> Handled {
        let (mut pin, sample) = (self.pins[number], self.line(number).unwrap_or(0));
        let is_on_port_a = |pin| matches!(pin, 0 | 5 | 6 | 8);
        if let Mode::DigitalOutput = pin.mode {
            pin.drives = Some(pin.word >= 0x8000);
        }
        let [_, own, settings @ ..] = *packet;
        pin.mode = match settings {
            [0, 3..=255, ..] => return Err(BAD_BYTE_3),
            [0, state, options @ ..] => {
                pin.set_options(&options);
                // The firmware's fault: becoming an input leaves `drives` as it was.
                level(state).map_or(Mode::DigitalInput, |is_high| {
                    pin.word = if is_high { 0xffff } else { 0 };
                    Mode::DigitalOutput
                })
            }
            [2, ..] => {
                pin.drives = None;
                let (block_len, filter_constant) = (64, 0xff80);
                let (average, filtered, min) = (sample, sample, 0xffff);
                let rest = Analog::default();
                Mode::Analog(Analog { block_len, filter_constant, average, filtered, min, ..rest })
            }
            [3, .., reverse, _] => {
                (pin.word, pin.drives) = (word(packet, 4), Some(false));
                Mode::Servo { min_us: 500, span_us: 2000, reverse: reverse != 0 }
            }
            [5, .., second, 0..4, _] if is_on_port_a(own) != is_on_port_a(second) => {
                self.hold(own);
                return Err(1);
            }
            [5, .., second, _, pull_up] => {
                self.memory.mishaps += u64::from(second >= 30);
                self.hold(second);
                (pin.word, pin.drives, pin.pull_up) = (0, None, pull_up == 1);
                Mode::Encoder { increment: 1, limits: None }
            }
            [7, normal, timed_out, .., resets] => {
                let (normal, timed_out) = (level(normal), level(timed_out));
                (pin.word, pin.drives) = (word(packet, 5), normal);
                Mode::Watchdog { normal, timed_out, hold_ms: 10, resets: resets != 0 }
            }
            [10, period_ms, _, invert, _, pull_up] => {
                (pin.drives, pin.pull_up) = (None, pull_up != 0);
                Mode::Debounce(Debounce { period_ms, invert: invert != 0, ..Debounce::default() })
            }
            [16, ..] => {
                (pin.word, pin.drives) = (word(packet, 4), Some(false));
                Mode::Pwm { period_us: 1000 }
            }
            [18, pull_up, unit, ..] => {
                (pin.word, pin.drives, pin.pull_up) = (0, None, pull_up != 0);
                Mode::PulseTimer { is_in_ms: unit != 0, output: 0, high: 0, low: 0, pulses: 0 }
            }
            [mode @ (17 | 23), baud, rx_pin, tx_pin, ..] => {
                let uart = usize::from(mode == 23);
                if [own, rx_pin, tx_pin].iter().any(|pin| matches!(pin, 5 | 6 | 8)) {
                    return Err(15);
                } else if self.uarts[uart].is_open() || (uart == 0 && !self.world.is_on_i2c) {
                    return Err(16);
                }
                self.uarts[uart].set_baud(Some(*BAUDS.get(usize::from(baud)).ok_or(BAD_BYTE_3)?));
                [rx_pin, tx_pin].into_iter().for_each(|pin| self.hold(pin));
                Mode::Uart(uart)
            }
            _ => Mode::Idle,
        };
        pin.mode_number = packet[2];
        pin.run(0, self.line(number));
        self.pins[number] = pin;
        Ok(())
    }

    fn command_mode(&mut self, number: usize, packet: &mut [u8; 8]) -> Handled {
        let (request, first, second) = (*packet, word(packet, 3), word(packet, 5));
        let pin = &mut self.pins[number];
        let mut report = |first, second| {
            put(packet, 3, first);
            put(packet, 5, second);
        };
        match (&mut pin.mode, request[0]) {
            (Mode::Analog(analog), 0xc9) => {
                (analog.block_len, analog.filter_constant) = (first, second);
                (analog.block, analog.output) = ((0, 0), request[7]);
            }
            (Mode::Analog(analog), 0xcb) => {
                report(analog.min, analog.max);
                if request[3] != 0 {
                    (analog.min, analog.max) = (0xffff, 0);
                }
            }
            (Mode::Analog(analog), 0xcc) => report(analog.average, analog.filtered),
            (Mode::Servo { min_us, span_us, .. }, 0xc9) => (*min_us, *span_us) = (first, second),
            (Mode::Encoder { increment, .. }, 0xc9) => *increment = first,
            (Mode::Encoder { limits, .. }, 0xca) => {
                *limits = Some((first, second));
                pin.turn(0);
            }
            (Mode::Watchdog { hold_ms, .. }, 0xc9) => *hold_ms = second,
            (Mode::Debounce(debounce), 0xc9) => {
                packet[3] = debounce.level.into();
                put(packet, 4, debounce.transitions);
                put(packet, 6, debounce.stable_ms.min(0xffff) as u16);
                if request[3] != 0 {
                    debounce.transitions = 0;
                }
            }
            (Mode::Pwm { period_us }, 0xdc) => {
                *period_us = u32::from(first) | u32::from(second) << 16;
            }
            (Mode::PulseTimer { high, low, pulses, .. }, 0xc9) => {
                report(*high, *low);
                packet[7] = *pulses as u8;
            }
            (Mode::PulseTimer { is_in_ms, pulses, .. }, 0xca) => {
                // The firmware's fault: it takes a word in µs for samples at 57.6 kHz.
                let rescaled = (u64::from(pin.word) * 1_000_000 / 57_600) as u16;
                report(if *is_in_ms { pin.word } else { rescaled }, *pulses);
                packet[7] = 0;
            }
            (Mode::PulseTimer { .. }, 0xcb) if request[3] > 9 => return Err(BAD_BYTE_3),
            (Mode::PulseTimer { output, .. }, 0xcb) => *output = request[3],
            (&mut Mode::Uart(uart), 0xcc) => {
                self.uarts[uart].set_baud(None);
                self.hold(request[1]);
            }
            (&mut Mode::Uart(uart), opcode @ 0xc9..=0xcb) => {
                let (uart, count) = (&mut self.uarts[uart], usize::from(request[3]));
                uart.mishaps += u64::from(count > 4 && opcode != 0xcb);
                match opcode {
                    0xc9 => {
                        uart.send(&request[4..][..count.min(4)]);
                        packet[3..5].copy_from_slice(&uart.status()[..2]);
                    }
                    0xca => packet[3] = uart.receive(&mut packet[4..][..count.min(4)]) as u8,
                    _ => packet[3..6].copy_from_slice(&uart.status()),
                }
            }
            _ => return Err(UNKNOWN_COMMAND),
        }
        Ok(())
    }
}
