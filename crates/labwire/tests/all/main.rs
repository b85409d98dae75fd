//! Runs the built tool as a user would. One test binary, as each takes seconds to link.

mod commands;
mod crankhid;
mod export;
mod hsc2011;
mod pasted;
mod replay;
mod sciencemode2;
mod serialwombat;
mod study;
#[cfg(unix)]
mod terminal;
mod tool;
mod wss;
