//! The `labwire` tool. It has four floors, and each imports only from those below it:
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
        (None, Ok(())) => ExitCode::SUCCESS,
        (None, Err(failure)) => report(&failure),
    }
}

fn report(failure: &Failure) -> ExitCode {
    if let Failure::Failed(cause) | Failure::Usage(cause) = failure {
        output::error(cause);
    }
    match failure {
        Failure::ClosedPipe => ExitCode::SUCCESS,
        Failure::Failed(_) | Failure::Reported => ExitCode::from(1),
        Failure::Usage(_) => ExitCode::from(2),
    }
}
