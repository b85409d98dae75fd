//! Ways in which a real unit could differ from what the simulator assumes.

use std::time::Duration;

use crate::message::error_code::ErrorCode;

/// A behaviour that no source rules out. Give it to [`Simulator::quirk`](super::Simulator::quirk),
/// to see what a program would do on such a unit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Quirk {
    /// The unit does not answer an echo.
    IgnoresEcho,
    /// The unit answers an echo with [`ErrorCode::COMMAND`].
    RefusesEcho,
    /// The unit sends only the first byte of an echo back.
    ShortensEcho,
    /// The unit answers a stop with this error while it is not stimulating.
    RefusesIdleStop(ErrorCode),
    /// The unit answers a stop with this error while it is stimulating, and goes on.
    RefusesRunningStop(ErrorCode),
    /// The unit answers a command for another address with [`ErrorCode::WRONG_RECEIVER`].
    ReportsWrongReceiver,
    /// The unit answers a broadcast from the broadcast address, as the vendor's emulators do. The
    /// vendor's client accepts no other answer to one.
    AnswersAsBroadcast,
    /// The unit hears nothing for so long after the first byte, like a board that restarts when its port
    /// is opened.
    DeafAtFirst(Duration),
}
