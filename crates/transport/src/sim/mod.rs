//! Hosting for simulated devices.
//!
//! | To test | Use |
//! | --- | --- |
//! | a client, in real time, on any system | [`Simulation::link`] |
//! | a whole experiment, with minutes passing in milliseconds | the same, inside [`on_virtual_clock`] |
//! | another program, on any system | [`Simulation::serve_tcp`] |
//! | another program, or the serial backend (Unix) | `Simulation::serve_pty` |
//! | a session, with hours passing in milliseconds | [`Rig`] |
//! | any of these under faults | wrap the device in a [`BadCable`] |

mod cable;
mod clock;
mod dice;
mod log;
mod outbox;
#[cfg(unix)]
mod pty;
mod rig;
mod simulation;
mod tap;
mod tcp;

pub use cable::{BadCable, Damage, Faults};
pub use clock::on_virtual_clock;
pub use dice::Dice;
pub use log::Log;
pub use outbox::Outbox;
#[cfg(unix)]
pub use pty::Pty;
pub use rig::Rig;
pub use simulation::{MemoryLink, Simulation};
pub use tap::Tap;
pub use tcp::TcpServer;

use crate::link::error::LinkError;
use crate::session::Endpoint;

/// A simulated device.
///
/// It powers up at the first time it is given, which need not be [`Instant::ZERO`](crate::Instant).
pub trait Device: Endpoint + Send + 'static {
    /// Whether each chunk is a whole [`report::Transfer`](crate::report::Transfer), and not part of
    /// a byte stream.
    const SENDS_REPORTS: bool = false;

    /// Why the host's link fails, once it does. The device itself runs on.
    fn link_error(&self) -> Option<LinkError> {
        None
    }
}
