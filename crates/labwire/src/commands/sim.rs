//! `labwire sim`.

use transport::sim::Device;

use crate::codec::Traffic;
use crate::failure::{Failure, Outcome};
use crate::output::render::Format;

/// Runs `labwire sim` for a protocol.
pub(crate) struct Server {
    pub(crate) format: Format,
    pub(crate) traffic: Box<dyn Traffic>,
}

#[cfg(not(unix))]
impl Server {
    pub(crate) fn serve(self, _device: impl Device) -> Outcome {
        let _ = (self.format, self.traffic);
        Err(Failure::usage("this system has no pseudo-terminals; use `labwire send --sim`"))
    }
}

#[cfg(unix)]
impl Server {
    /// Chunks waiting to be printed. The device never waits for a slow reader of the output.
    const BACKLOG: usize = 4096;
    const LOOK_INTERVAL: std::time::Duration = std::time::Duration::from_millis(50);

    /// Serves `device` until the tool is interrupted, and prints its traffic.
    pub(crate) fn serve(mut self, device: impl Device) -> Outcome {
        use crate::link::interrupt;
        use crate::output;
        use transport::Instant;
        use transport::sim::{Simulation, Tap};

        interrupt::catch(0)?;
        let (sender, chunks) = std::sync::mpsc::sync_channel(Self::BACKLOG);
        let (start, mut unprinted) = (Instant::now(), 0u64);
        let tap = Tap::new(device, move |at, from, bytes| {
            let is_queued = sender.try_send((at, from, bytes.to_vec(), unprinted)).is_ok();
            unprinted = if is_queued { 0 } else { unprinted + 1 };
        });
        let terminal = Simulation::new(tap).serve_pty()?;
        output::say(terminal.path())?;
        while !interrupt::has_come() {
            if !terminal.is_serving() {
                return Err(Failure::failed("the pseudo-terminal has failed"));
            }
            let Ok((at, from, bytes, unprinted)) = chunks.recv_timeout(Self::LOOK_INTERVAL) else {
                continue;
            };
            if unprinted > 0 {
                output::warning(format_args!("{unprinted} chunks were served but not printed"));
            }
            for found in self.traffic.chunk(from, &bytes) {
                self.format.timed(Instant::ZERO + (at - start), Some(from), found.into_json())?;
            }
            output::flush()?;
        }
        Ok(())
    }
}
