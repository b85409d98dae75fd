//! Ultrasonic distance sensor (HC-SR04). Its own pin takes the echo.

use crate::message::claim::{Claim, Role};
use crate::message::field::Pin;
use crate::message::layout::{Rules, messages};

pub(crate) const MODE: u8 = 27;

messages! {
    /// A command for an ultrasonic sensor.
    Command:
    /// Enters the mode. With `auto_trigger` each echo starts the next. Until a sweep is set, each
    /// echo overwrites bytes 0 and 1 of the user buffer.
    "ultrasonic_config" Config { pin: Pin, trigger_pin: Pin, pull_up: bool, auto_trigger: bool }
        = [0xc8, pin, {MODE}, _, trigger_pin, pull_up, auto_trigger], once;
    /// Starts a measurement, and reads the one before.
    "ultrasonic_trigger" Trigger { pin: Pin } = [0xc9, pin, {MODE}, 1], once;
    /// Reads the latest measurement.
    "ultrasonic_read" Read { pin: Pin } = [0xca, pin, {MODE}], repeatable;
    /// Stores so many `positions` of distances at `address`, turning the servo on `servo_pin`
    /// between them.
    "ultrasonic_sweep" Sweep { pin: Pin, servo_pin: Option<Pin>, address: u16, positions: u16 }
        = [0xcb, pin, {MODE}, servo_pin, address, positions], repeatable;
    /// Sets how far the servo turns for each position.
    "ultrasonic_sweep_step" SweepStep { pin: Pin, step: u16, reverse: bool }
        = [0xcc, pin, {MODE}, step, _, _, reverse], repeatable;
    /// Sets how long the servo is given to move on, and to return.
    "ultrasonic_sweep_delays" SweepDelays { pin: Pin, move_ms: u16, return_ms: u16 }
        = [0xcd, pin, {MODE}, move_ms, return_ms], repeatable;
    /// Starts or stops the sweep.
    "ultrasonic_sweep_enable" SweepEnable { pin: Pin, enable: bool }
        = [0xce, pin, {MODE}, enable], repeatable;
}

messages! {
    /// An answer from an ultrasonic sensor.
    Reply:
    /// The measurement before the one just started, and the number of echoes so far.
    "ultrasonic_triggered" Triggered { pin: Pin, distance_mm: u16, echoes: u16 }
        = [0xc9, pin, {MODE}, [distance_mm], [echoes], [0]];
    /// The latest measurement, and the number of echoes so far.
    "ultrasonic_distance" Distance { pin: Pin, distance_mm: u16, echoes: u16 }
        = [0xca, pin, {MODE}, [distance_mm], [echoes], [0]];
}

impl Rules for Command {
    fn claim(command: &Command) -> Option<Claim> {
        let Command::Config { pin, trigger_pin, pull_up, .. } = *command else { return None };
        Some(Claim::new(pin, Role::PulledInput(pull_up)).and([trigger_pin], Role::Low))
    }
}
