//! `labwire sim`.

use std::sync::mpsc::sync_channel;
use std::time::Duration;

use transport::Instant;
use transport::sim::{Device, Simulation, Tap};

use crate::codec::Traffic;
use crate::commands::options::Options;
use crate::failure::{Failure, Outcome};
use crate::link::interrupt;
use crate::output::{self, render::Format};

/// Chunks waiting to be printed. The device never waits for a slow reader of the output.
const BACKLOG: usize = 4096;
/// How soon a signal or a failed server is noticed.
const POLL_INTERVAL: Duration = Duration::from_millis(50);

/// Runs `labwire sim` for a protocol.
pub(crate) struct Server {
    format: Format,
    traffic: Box<dyn Traffic>,
    tcp_port: Option<u16>,
}

/// What `--port` takes to reach the device, and a test of whether it is still served there.
type Served = (String, Box<dyn Fn() -> bool>);

impl Server {
    pub(crate) fn new(traffic: Box<dyn Traffic>, options: &Options<'_>) -> Self {
        Self { format: options.format(), traffic, tcp_port: options.0.get_one("tcp").copied() }
    }

    /// Serves `device` until the tool is interrupted, and prints its traffic.
    pub(crate) fn serve(mut self, device: impl Device) -> Outcome {
        interrupt::catch(0)?;
        let (sender, chunks) = sync_channel(BACKLOG);
        let (start, mut unprinted) = (Instant::now(), 0u64);
        let simulation = Simulation::new(Tap::new(device, move |at, from, bytes| {
            let is_queued = sender.try_send((at, from, bytes.to_vec(), unprinted)).is_ok();
            unprinted = if is_queued { 0 } else { unprinted + 1 };
        }));
        let (path, is_serving) = match self.tcp_port {
            Some(port) => on_tcp(&simulation, port)?,
            None => on_terminal(&simulation)?,
        };
        output::say(&path)?;
        while !interrupt::has_come() {
            if !is_serving() {
                let lost = format!("the simulator can no longer be reached at {path}");
                return Err(Failure::Failed(lost));
            }
            let Ok((at, from, bytes, unprinted)) = chunks.recv_timeout(POLL_INTERVAL) else {
                continue;
            };
            if unprinted > 0 {
                output::warning(format_args!(
                    "the output is read too slowly, so {unprinted} pieces of the traffic were not printed"
                ));
            }
            for found in self.traffic.chunk(from, &bytes) {
                self.format.timed(Instant::ZERO + (at - start), Some(from), &found.into_json())?;
            }
            output::flush()?;
        }
        Ok(())
    }
}

fn on_tcp(simulation: &Simulation<impl Device>, port: u16) -> Outcome<Served> {
    let server = simulation.serve_tcp(port)?;
    Ok((format!("tcp://{}", server.address()), Box::new(move || server.is_serving())))
}

#[cfg(unix)]
fn on_terminal(simulation: &Simulation<impl Device>) -> Outcome<Served> {
    let terminal = simulation.serve_pty()?;
    Ok((terminal.path().to_owned(), Box::new(move || terminal.is_serving())))
}

#[cfg(not(unix))]
fn on_terminal(_: &Simulation<impl Device>) -> Outcome<Served> {
    Err(Failure::usage("this system has no pseudo-terminals; add --tcp PORT"))
}
