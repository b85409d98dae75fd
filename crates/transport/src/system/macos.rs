//! macOS.

use std::time::Duration;

use objc2::rc::Retained;
use objc2::runtime::{NSObjectProtocol, ProtocolObject};
use objc2_foundation::{NSActivityOptions, NSProcessInfo, NSString};
use rustix::time::{ClockId, clock_gettime};

/// The time since booting. Unlike std's clock, it goes on while the computer sleeps.
pub(crate) fn clock() -> Duration {
    clock_gettime(ClockId::Monotonic).try_into().unwrap_or_default()
}

/// Holds off idle sleep and App Nap, which slows a hidden app's timers, until the value is dropped.
pub(crate) fn stay_awake() -> impl Sized {
    let options = NSActivityOptions::UserInitiated | NSActivityOptions::LatencyCritical;
    let reason = NSString::from_str("A stimulator is connected");
    Activity(NSProcessInfo::processInfo().beginActivityWithOptions_reason(options, &reason))
}

struct Activity(Retained<ProtocolObject<dyn NSObjectProtocol>>);

impl Drop for Activity {
    #[allow(unsafe_code, reason = "the binding cannot check the token's type")]
    fn drop(&mut self) {
        // SAFETY: the token came from `beginActivityWithOptions`.
        unsafe { NSProcessInfo::processInfo().endActivity(&self.0) };
    }
}
