//! The `labwire` tool. It has four layers, and each imports only from those later in this list:
//!
//! 1. `main` and [`cli`] read the command line and call a command.
//! 2. [`protocols`] has a module for each device.
//! 3. [`commands`] has the commands, which know a device only as a `Protocol`.
//! 4. [`codec`], [`input`], [`link`], [`output`] and [`failure`] deal with the world outside.

mod cli;
mod codec;
mod commands;
mod failure;
mod input;
mod link;
mod output;
mod protocols;

use std::process::ExitCode;

use failure::Failure;

fn main() -> ExitCode {
    transport::driver::enable_guardian();
    let protocols = protocols::all();
    let outcome = cli::run(&protocols, &cli::command(&protocols).get_matches());
    let outcome = match (outcome, output::flush()) {
        // Reading is given up when the output fails, so the input is not to blame.
        (Err(Failure::Usage(_)), Err(cause)) => Err(cause),
        (outcome, flushed) => outcome.and(flushed),
    };
    match (link::interrupt::exit_code(), outcome) {
        (Some(code), _) => code,
        (None, Ok(()) | Err(Failure::ClosedPipe)) => ExitCode::SUCCESS,
        (None, Err(Failure::Reported)) => ExitCode::from(1),
        (None, Err(Failure::Failed(cause))) => report(&cause, 1),
        (None, Err(Failure::Usage(cause))) => report(&cause, 2),
    }
}

fn report(cause: &str, status: u8) -> ExitCode {
    output::error(cause);
    ExitCode::from(status)
}
