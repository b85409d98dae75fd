//! For each protocol and direction a realistic mix, and the worst case where there is one.

mod crankhid;
mod hsc2011;
mod sciencemode2;
mod serialwombat;
mod wss;

use crate::Mix;

/// Messages in each mix.
const LEN: usize = 1000;

pub fn all() -> Vec<Mix> {
    let protocols =
        [sciencemode2::mixes, wss::mixes, serialwombat::mixes, hsc2011::mixes, crankhid::mixes];
    protocols.iter().flat_map(|mixes| mixes()).collect()
}
