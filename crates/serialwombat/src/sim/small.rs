//! How the 4A, the 4B and the 8B answer otherwise than the 18AB.
//!
//! Their sleep, bootloader and ASCII commands are not simulated, and are refused as unknown.

use crate::message::model::Model;
use crate::sim::board::Board;
use crate::sim::firmware::{Firmware, PIN_TOO_HIGH, UNKNOWN_MODE};
use crate::sim::mode::{self, four};
use crate::sim::packet::{Handled, Packet, UNKNOWN_COMMAND, put};

const UNKNOWN_SCALING_STEP: u16 = 44;
const NO_SCALING: u16 = 55;
/// The modes in which an 8B plays its line from a ring of samples.
const STREAMING_MODES: [u8; 7] = [3, 6, 13, 16, 34, 36, 38];

/// The firmware of an 8B, which has room for only some of the pin modes. The vendor releases these
/// builds of version 2.2.3. Each also has digital pins and the blink output.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Build {
    /// Analog input, servo, encoder, H-bridge, input processor, PWM and frequency output.
    #[default]
    Default,
    /// Analog and debounced input, encoder, input processor, PWM, pulse on change and frequency output.
    FrontPanel,
    /// Analog and debounced input, encoder, TM1637 display and pulse on change.
    Tm1637,
    /// The keypad.
    Keypad,
    /// Both kinds of UART, pulse patterns, SPI and queues.
    Communications,
    /// Analog input, servo, PWM, infrared in both directions, and queues.
    Infrared,
    /// Analog input, servo, input processor, PWM, pulse timer and ultrasonic sensor.
    Ultrasonic,
    /// Analog and debounced input, encoder, H-bridge, input processor, PWM and pulse timer.
    BrushedMotor,
    /// No release, but a stand-in for a build of your own: all of the above, and the watchdog, the
    /// protected output and the character display.
    Custom,
}

impl Build {
    fn has_mode(self, mode: u8) -> bool {
        let modes: &[u8] = match self {
            Self::Default => &[2, 3, 5, 6, 14, 16, 36],
            Self::FrontPanel => &[2, 5, 10, 14, 16, 25, 36],
            Self::Tm1637 => &[2, 5, 10, 11, 25],
            Self::Keypad => &[15],
            Self::Communications => &[13, 17, 34, 41],
            Self::Infrared => &[2, 3, 16, 37, 38],
            Self::Ultrasonic => &[2, 3, 14, 16, 18, 27],
            Self::BrushedMotor => &[2, 5, 6, 10, 14, 16, 18],
            Self::Custom => return Model::Eight.can_have(mode),
        };
        matches!(mode, 0 | mode::BLINK) || modes.contains(&mode)
    }

    fn has_queues(self) -> bool {
        matches!(self, Self::Communications | Self::Infrared | Self::Custom)
    }

    fn has_scaling(self) -> bool {
        !matches!(self, Self::Keypad | Self::Communications)
    }

    fn has_controls(self) -> bool {
        self.has_scaling() && !matches!(self, Self::Tm1637 | Self::Infrared)
    }
}

impl Board {
    /// Whether the chip has a value with this id. Any other reads 0.
    pub(super) fn has_id(&self, id: u8) -> bool {
        match self.world.model {
            Model::Eighteen => true,
            Model::Eight => !matches!(id, 66 | 70),
            Model::FourA | Model::FourB => matches!(id, 0..4 | 65..=68 | 85),
        }
    }
}

impl Firmware {
    pub(super) fn handle_as_eight(&mut self, packet: &mut Packet) -> Handled {
        let (build, board) = (self.board.world.build, &mut self.board);
        match *packet {
            [0x90, .., 1, _, _] if build.has_queues() => {
                // It has no shifting queue, and makes a plain one.
                packet[5] = 0;
                self.handle(packet).map(|()| packet[5] = packet[5].max(1))
            }
            [0x90..=0x94, ..] if !build.has_queues() => Err(UNKNOWN_COMMAND),
            [0xb0 | 0xb1, ..] if !build.has_mode(17) => Err(UNKNOWN_COMMAND),
            [0x95 | 0x96 | 0xa1 | 0xa4..=0xa6 | 0xb2 | 0xb3, ..] => Err(UNKNOWN_COMMAND),
            [0xa0 | 0xa3, ..] => {
                // It takes a 32-bit address from these.
                board.mishaps += 1;
                Ok(())
            }
            [0xc8..=0xdf, 8..=255, ..] => Err(PIN_TOO_HIGH),
            [0xc8..=0xdf, _, mode, ..] if !build.has_mode(mode) => Err(UNKNOWN_MODE),
            [0xd2, _, _, 0, 0, ..] if !build.has_scaling() => Ok(()),
            [0xd2, _, _, 0, ..] if !build.has_scaling() => Err(NO_SCALING),
            [0xd2, ..] if !build.has_scaling() => Err(UNKNOWN_SCALING_STEP),
            [0xd2, _, _, 50..=255, ..] if !build.has_controls() => Err(UNKNOWN_SCALING_STEP),
            [0xd2, _, _, 4, ..] if !build.has_controls() => Ok(()),
            [0xc8, pin, ..] => {
                // The ring goes on playing into a mode that does not take it over or clear it.
                let (former, line) = (board.mode_numbers[usize::from(pin)], usize::from(pin));
                if STREAMING_MODES.contains(&former) {
                    board.lines[line].route = Some(board.lines[line].latch);
                }
                self.handle(packet)
            }
            _ => self.handle(packet),
        }
    }

    /// Any error stands for `EX`, which has no number.
    pub(super) fn handle_as_four(&mut self, packet: &mut Packet) -> Handled {
        let board = &mut self.board;
        match *packet {
            [0x81, first, second, third, ..] => {
                put(packet, 2, [first, second, third].map(|id| board.public_data(id)));
            }
            [0x9f, ..] => {}
            [0xa1, ..] => packet[4..].copy_from_slice(&[0xff, 0x3f, 0, 0]),
            [0xb0 | 0xb1, ..] if board.world.model == Model::FourB => return self.handle(packet),
            [0x21 | b'V' | 0x82 | 0xa0 | 0xa3, ..] => return self.handle(packet),
            [0xc8..=0xdf, 4..=255, ..] => board.mishaps += 1,
            [0xc8..=0xdf, ..] => self.handle_pin_command_as_four(packet),
            _ => return Err(UNKNOWN_COMMAND),
        }
        Ok(())
    }

    /// What the chip does not know, it echoes.
    fn handle_pin_command_as_four(&mut self, packet: &mut Packet) {
        let (board, [opcode, pin, number, first, ..]) = (&mut self.board, *packet);
        let pin = usize::from(pin);
        match (opcode, number) {
            _ if !board.world.model.can_have(number) => {}
            (0xc8, _) | (_, 0) => {
                let enter = four::entry(number).or(mode::entry(number));
                let entered = enter.map(|enter| enter(board, pin, packet, &*self.modes[pin]));
                if let Some(Ok(state)) = entered {
                    (board.mode_numbers[pin], self.modes[pin]) = (number, state);
                }
            }
            (0xdb, 16) => board.lines[pin].route = None,
            (0xdc, 16) => board.pwm_code = first,
            (0xc9, 2 | 3 | 7 | 8 | 10 | 17 | 18) | (0xca, 17 | 18) | (0xcb, 2 | 17) | (0xcc, 2) => {
                match board.mode_numbers[pin] == number {
                    true => _ = self.modes[pin].command(board, pin, packet),
                    // It takes another mode's memory for its own.
                    false => board.mishaps += 1,
                }
            }
            _ => {}
        }
        if opcode == 0xc8 || opcode == 0xdc || number == 3 {
            self.run(0);
        }
    }
}
