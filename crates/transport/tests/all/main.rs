//! One test binary, as each takes seconds to link.

mod cable;
mod driver;
mod echo;
mod record;
#[cfg(unix)]
mod serial;
mod stream;
mod tcp;
mod time;
