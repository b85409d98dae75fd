//! What a mode needs of the pins that it takes. The session validates and prepares them by this.

use transport::List;

use crate::message::field::{Pin, PinState};
use crate::message::version::Release;

/// How a mode uses a line.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Role {
    /// It reads the line, and leaves the pull resistors as they were.
    #[default]
    Input,
    /// It reads the line, and switches the pull-up on or off itself.
    PulledInput(bool),
    /// It drives the line low by showing the port latch, which it does not clear.
    Low,
    /// It drives the line high, or hands it to a peripheral that idles high.
    High,
    /// It clears the port latch itself, and begins low.
    Pulses,
    /// The digital mode, which sets the pulls and open drain itself.
    Digital(PinState),
}

/// Which pins can have a mode.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Needs {
    /// Virtual pins will do.
    Nothing,
    /// Physical pins. For a virtual one the firmware indexes past its tables, into other pins'.
    #[default]
    Line,
    Analog,
    /// Not pins 5, 6 and 8.
    Routable,
    /// A routable pin, and a timer that is free.
    Timer,
    /// Physical pins, of which the first two are both on port A, or both on port B.
    OnePort,
    /// Routable pins, each of which can be given another mode while the rest go on.
    Uart,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Claim {
    /// The mode's own pin comes first.
    pub(crate) lines: List<(Pin, Role), 8>,
    pub(crate) needs: Needs,
    /// The first firmware on which the mode works.
    pub(crate) since: Release,
    pub(crate) takes_timer: bool,
    /// It gives back the timer of the pin's former mode by itself.
    pub(crate) frees_timer: bool,
    /// It may leave the latches of the lines that it drives high.
    pub(crate) sets_latches: bool,
    /// It borrows the ADC, and must be made to give it back.
    pub(crate) borrows_adc: bool,
    /// It is known to leave alone the byte of its pin's memory in which an analog input keeps
    /// "invert". Other modes may store anything there.
    pub(crate) spares_invert: bool,
    /// The state that a watchdog or a protected output must reach, even if another program used the pin before.
    pub(crate) safe_state: Option<PinState>,
}

impl Claim {
    pub(crate) fn new(pin: Pin, role: Role) -> Self {
        Self::default().and([pin], role)
    }

    /// For a mode that falls from a normal state to a safe one.
    pub(crate) fn with_safe_state(pin: Pin, normal_state: PinState, safe_state: PinState) -> Self {
        let role = match (normal_state, safe_state) {
            (PinState::Low, _) | (_, PinState::Low) => Role::Low,
            (PinState::High, _) => Role::High,
            (PinState::Input, _) => Role::Input,
        };
        Self { safe_state: Some(safe_state), ..Self::new(pin, role) }
    }

    /// Adds further pins.
    pub(crate) fn and(mut self, pins: impl IntoIterator<Item = Pin>, role: Role) -> Self {
        for pin in pins {
            self.lines.push((pin, role)).expect("no mode takes more than eight pins");
        }
        self
    }

    pub(crate) fn has(&self, pin: Pin) -> bool {
        self.pins().any(|claimed| claimed == pin)
    }

    pub(crate) fn pins(&self) -> impl Iterator<Item = Pin> + Clone {
        self.lines.iter().map(|(pin, _)| *pin)
    }
}
