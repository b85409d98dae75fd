//! The pin modes, a file each. A file has the mode's state, its commands, its work in a frame, and
//! the methods of [`Simulator`](crate::sim::Simulator) that probe it.

mod analog;
mod blink;
mod change;
mod clock;
mod counter;
mod debounce;
mod digital;
mod encoder;
mod fast_servo;
pub(super) mod four;
mod frequency;
mod h_bridge;
mod ir_in;
mod ir_out;
mod keypad;
mod lcd;
mod load;
mod max7219;
mod processor;
mod protected;
mod ps2;
mod pulse_timer;
mod pulses;
mod pwm;
mod resistance;
mod servo;
mod soft_uart;
mod spi;
mod tm1637;
mod touch;
pub(super) mod uart;
mod ultrasonic;
mod vga;
mod watchdog;
mod ws2812;

use std::any::Any;
use std::fmt::Debug;
use std::panic::{RefUnwindSafe, UnwindSafe};

use crate::message::model::Model;
use crate::sim::board::{Board, HELD};
use crate::sim::packet::{Handled, Packet, UNKNOWN_COMMAND};

pub(super) const CONSUMER: u8 = 4;
pub(super) const FRAME_TIMER: u8 = 21;
pub(super) const BLINK: u8 = 40;

/// Handles `c8`: sets a pin up, and gives its new state. The chip does not clear a pin's memory, so
/// it also gets the former state.
type Enter = fn(&mut Board, usize, &mut Packet, &dyn Mode) -> Entered;
type Entered = Handled<Box<dyn Mode>>;

/// How to enter the mode with this number, or `None` if the firmware lacks it. A mode that the
/// firmware has but we do not simulate is entered, does nothing, and knows no other command.
pub(super) fn entry(number: u8) -> Option<Enter> {
    Some(match number {
        0 => digital::enter,
        2 => analog::enter,
        3 => servo::enter,
        CONSUMER => load::enter,
        5 => encoder::enter,
        6 => h_bridge::enter,
        7 => watchdog::enter,
        8 => protected::enter,
        10 => debounce::enter,
        11 => tm1637::enter,
        12 => ws2812::enter,
        13 => soft_uart::enter,
        14 => processor::enter,
        15 => keypad::enter,
        16 => pwm::enter,
        17 | 23 => uart::enter,
        18 => pulse_timer::enter,
        22 => touch::enter,
        24 => resistance::enter,
        25 => change::enter,
        26 => fast_servo::enter,
        27 => ultrasonic::enter,
        28 => lcd::enter,
        29 => clock::enter,
        30 => counter::enter,
        31 => vga::enter,
        32 => ps2::enter,
        34 => pulses::enter,
        35 => max7219::enter,
        36 => frequency::enter,
        37 => ir_in::enter,
        38 => ir_out::enter,
        BLINK => blink::enter,
        41 => spi::enter,
        HELD | 9 | 19 | 20 | 39 | 42.. => return None,
        _ => |_, _, _, _| Ok(Box::new(NotSimulated)),
    })
}

pub(super) fn at_power_on(model: Model) -> Box<dyn Mode> {
    if model.is_four() { Box::new(four::Digital) } else { Box::new(digital::Digital::Input) }
}

/// The state of a pin in one mode.
pub(super) trait Mode: Any + Debug + Send + Sync + UnwindSafe + RefUnwindSafe {
    /// Handles one of `c9` to `df`.
    fn command(&mut self, _board: &mut Board, _pin: usize, _packet: &mut Packet) -> Handled {
        Err(UNKNOWN_COMMAND)
    }

    /// Does the work of so many frames, during which no input changes. With none, it only brings
    /// the word or the line up to date.
    fn run(&mut self, _board: &mut Board, _pin: usize, _frames: u64) {}

    /// Whether a new word shows on the line at once. A chip takes up to a frame.
    fn follows_its_word(&self) -> bool {
        false
    }

    /// Whether [`run`](Self::run) is right only for one frame at a time.
    fn needs_single_frames(&self) -> bool {
        false
    }

    /// When the mode will restart the chip, if nothing else happens.
    fn frames_until_reset(&self, _board: &Board, _pin: usize) -> Option<u64> {
        None
    }
}

impl dyn Mode {
    /// This state, if it is that of mode `M`.
    pub(super) fn state<M: Mode>(&self) -> Option<&M> {
        (self as &dyn Any).downcast_ref()
    }
}

#[derive(Debug)]
struct NotSimulated;

impl Mode for NotSimulated {}
