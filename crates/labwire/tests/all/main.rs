//! Runs the built tool as a user would. One test binary, as each takes seconds to link.

mod crankhid;
mod hsc2011;
mod sciencemode2;
mod serialwombat;
mod tool;
mod wss;
