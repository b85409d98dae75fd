//! The `labwire` tool. It is thin: each protocol is one module under [`protocols`].

mod cli;
mod codec;
mod commands;
mod failure;
mod input;
mod link;
mod output;
mod protocols;

use std::process::ExitCode;

fn main() -> ExitCode {
    let outcome = cli::run(&cli::command().get_matches());
    let flushed = output::flush();
    match (link::interrupt::exit_code(), outcome.and(flushed)) {
        (Some(code), _) => code,
        (None, Ok(())) => ExitCode::SUCCESS,
        (None, Err(failure)) => failure.report(),
    }
}
