//! One test binary, as each takes seconds to link.

mod cable;
mod capture;
mod clock;
mod driver;
mod echo;
mod events;
mod record;
#[cfg(unix)]
mod serial;
mod stream;
mod tcp;
mod time;
