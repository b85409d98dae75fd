//! A module for each device. To add one, fill in a `Protocol` and list it in [`all`].

mod crankhid;
mod hsc2011;
mod sciencemode2;
mod serialwombat;
mod wss;

use crate::commands::protocol::Protocols;

pub(crate) fn all() -> Protocols {
    Protocols(vec![
        sciencemode2::protocol(),
        wss::protocol(),
        serialwombat::protocol(),
        hsc2011::protocol(),
        crankhid::protocol(),
    ])
}
