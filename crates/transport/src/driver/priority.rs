//! Running the clients' I/O threads ahead of other work.

use std::sync::atomic::{AtomicBool, Ordering};
use std::{io, thread};

use thread_priority::ThreadPriority;

static IS_RAISED: AtomicBool = AtomicBool::new(false);

/// Gives each client that connects from now on an I/O thread of real-time priority, so that its
/// frames leave on time while every core is busy. The program's own threads stay as they are.
///
/// It fails, and changes nothing, if the system does not allow it. Linux allows it to root, and to
/// a user who has `rtprio 40` or more in `/etc/security/limits.conf`.
///
/// ```
/// if let Err(error) = transport::driver::raise_priority() {
///     eprintln!("going on at normal priority: {error}");
/// }
/// ```
pub fn raise_priority() -> io::Result<()> {
    // A thread of its own finds out whether it is allowed, so that the caller's is left alone.
    let trial = thread::Builder::new().spawn(raise_this_thread)?;
    trial.join().unwrap_or_else(|_| Err(io::Error::other("raising the priority panicked")))?;
    IS_RAISED.store(true, Ordering::Relaxed);
    Ok(())
}

/// Raises the calling I/O thread's priority, if the program has asked for that.
pub(super) fn adopt() {
    if IS_RAISED.load(Ordering::Relaxed) {
        // The trial has shown that it is allowed, and a client works without it too.
        let _ = raise_this_thread();
    }
}

#[cfg(unix)]
fn raise_this_thread() -> io::Result<()> {
    use thread_priority::{
        RealtimeThreadSchedulePolicy, ThreadSchedulePolicy, set_thread_priority_and_policy,
        thread_native_id,
    };
    // Below Linux's interrupt threads, which have 50, and above macOS's default of 31.
    let level = ThreadPriority::Crossplatform(40_u8.try_into().map_err(io::Error::other)?);
    let policy = ThreadSchedulePolicy::Realtime(RealtimeThreadSchedulePolicy::Fifo);
    set_thread_priority_and_policy(thread_native_id(), level, policy).map_err(|error| {
        let advice = "on Linux, give this user `rtprio 40` in /etc/security/limits.conf";
        io::Error::other(format!("the system refused real-time priority ({error}): {advice}"))
    })
}

#[cfg(not(unix))]
fn raise_this_thread() -> io::Result<()> {
    ThreadPriority::Max.set_for_current().map_err(io::Error::other)
}

#[cfg(target_os = "linux")]
#[test]
fn only_threads_that_adopt_it_get_the_priority_and_a_refusal_says_what_to_do() {
    use thread_priority::{ThreadSchedulePolicy, thread_schedule_policy};
    let is_real_time = || matches!(thread_schedule_policy(), Ok(ThreadSchedulePolicy::Realtime(_)));
    let adopts = || thread::spawn(move || (adopt(), is_real_time()).1).join().unwrap();
    assert!(!adopts());
    let raised = raise_priority();
    assert_eq!((adopts(), is_real_time()), (raised.is_ok(), false));
    assert!(raised.err().is_none_or(|error| error.to_string().contains("rtprio 40")));
}
