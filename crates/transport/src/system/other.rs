//! Any system but Linux, macOS and Windows.

use std::sync::OnceLock;
use std::time::{Duration, Instant};

/// The time since some fixed moment. Whether sleep counts is up to the system.
pub(crate) fn clock() -> Duration {
    static ORIGIN: OnceLock<Instant> = OnceLock::new();
    ORIGIN.get_or_init(Instant::now).elapsed()
}

/// We know no way to keep these systems awake.
pub(crate) fn stay_awake() -> impl Sized {}
