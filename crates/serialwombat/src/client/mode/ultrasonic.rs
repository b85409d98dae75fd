//! Ultrasonic distance sensor.

use crate::client::Chip;
use crate::client::port::{Port, handle};
use crate::message::field::{Pin, PinState};
use crate::message::mode::{digital, processing, ultrasonic};
use crate::message::reply::Reply;
use crate::session::request::{Request, Step};

/// The chip's time for an echo wraps around after 65 ms, so none is awaited for longer.
const POLLS: u8 = 13;
const POLL_MS: u8 = 5;

impl<P: Port> Chip<P> {
    /// Connects an HC-SR04 sensor: its echo to `echo_pin`, and its trigger to `trigger_pin`.
    ///
    /// If `echo_pin` has had another mode, the chip may take what that left for an echo, and write
    /// it to bytes 0 and 1 of the user buffer. So such a pin is refused while a queue is there.
    pub fn ultrasonic(&self, echo_pin: u8, trigger_pin: u8) -> P::Call<Ultrasonic<P>> {
        self.set_up(echo_pin, |pin| {
            let trigger_pin = Pin::new(trigger_pin)?;
            // The trigger's former mode would go on running.
            let trigger = digital::config(trigger_pin, PinState::Low, false);
            let (pull_up, auto_trigger) = (false, false);
            let config = ultrasonic::Command::Config { pin, trigger_pin, pull_up, auto_trigger };
            // Each echo is stored as part of a sweep. This address keeps it out of the user buffer.
            let sweep =
                ultrasonic::Command::Sweep { pin, servo_pin: None, address: 0x2000, positions: 1 };
            let steps = [
                trigger.into(),
                config.into(),
                // What a former mode left in the pin's memory can pass for an echo in the first frame.
                Step::PauseMs(4),
                config.into(),
                sweep.into(),
                processing::Command::Invert { pin, mode: ultrasonic::MODE, invert: false }.into(),
            ];
            Ok((Request::run(steps), (pin,)))
        })
    }
}

handle!(
    /// Two pins from [`Chip::ultrasonic`].
    Ultrasonic { pin: Pin }
);

fn distance_and_echoes(reply: Reply) -> Option<(u16, u16)> {
    match reply {
        Reply::Ultrasonic(
            ultrasonic::Reply::Triggered { distance_mm, echoes, .. }
            | ultrasonic::Reply::Distance { distance_mm, echoes, .. },
        ) => Some((distance_mm, echoes)),
        _ => None,
    }
}

impl<P: Port> Ultrasonic<P> {
    /// Takes one measurement, in steps of 3 mm, and blocks for it. `None` means that no echo came.
    pub fn measure_mm(&mut self) -> Result<Option<u16>, P::Error> {
        let ask = |request| P::wait(self.port.try_ask(Ok(request), distance_and_echoes));
        let (_, before) = ask(Request::run([ultrasonic::Command::Trigger { pin: self.pin }]))?;
        for _ in 0..POLLS {
            let read = ultrasonic::Command::Read { pin: self.pin };
            let (distance_mm, echoes) = ask(Request::run([Step::PauseMs(POLL_MS), read.into()]))?;
            if echoes != before {
                return Ok(Some(distance_mm));
            }
        }
        Ok(None)
    }
}
