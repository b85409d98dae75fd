//! A module for each device. To add one, implement `Protocol` and list it in [`all`].

mod crankhid;
mod hsc2011;
mod sciencemode2;
mod serialwombat;
mod wss;

use crate::commands::protocol::{Entry, Protocols};

pub(crate) fn all() -> Protocols {
    Protocols(vec![
        Entry::of::<sciencemode2::ScienceMode2>(),
        Entry::of::<wss::Wss>(),
        Entry::of::<serialwombat::SerialWombat>(),
        Entry::of::<hsc2011::Hsc2011>(),
        Entry::of::<crankhid::CrankHid>(),
    ])
}
