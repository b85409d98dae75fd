//! When the tool is asked to end, as by Ctrl-C, every device is stopped first.

use std::process::ExitCode;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use crate::failure::Outcome;
use crate::output;

/// Time to finish a recording. It also ends a tool that is stuck on a full pipe.
const GRACE: Duration = Duration::from_secs(3);

/// The exit status once a signal has come. Locked while the devices are being stopped.
static STATUS: Mutex<Option<u8>> = Mutex::new(None);

/// From now on a signal closes every client, and the tool ends with `status`.
pub(crate) fn catch(status: u8) -> Outcome {
    Ok(transport::driver::on_signal(move || {
        let mut slot = STATUS.lock().unwrap_or_else(PoisonError::into_inner);
        *slot = Some(status);
        if !transport::close_all() {
            output::error(
                "the device did not confirm the stop and may still be running: switch it off by hand",
            );
        }
        drop(slot);
        std::thread::sleep(GRACE);
        std::process::exit(status.into());
    })?)
}

pub(crate) fn exit_code() -> Option<ExitCode> {
    STATUS.lock().unwrap_or_else(PoisonError::into_inner).map(ExitCode::from)
}

pub(crate) fn has_come() -> bool {
    exit_code().is_some()
}
