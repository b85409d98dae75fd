use crate::system::scheduler::Scheduler;

/// Runs `experiment` on a virtual clock, so that its waits take no real time and it goes the same
/// way each time.
///
/// Make the [`Simulation`](super::Simulation)s and the clients inside it. A client refuses any other
/// link there, so a real device never runs by this clock. The clock starts at zero, and belongs to
/// this call alone: other threads of the process, such as other tests, keep their own time.
///
/// Time passes only while the experiment waits: for a call, for events, or in a function of
/// [`transport::thread`](crate::thread). Use those in place of the standard library's or tokio's.
/// Threads from [`spawn`](crate::thread::spawn) take turns, and change only at such a wait, so they
/// must not block on each other by a channel or a lock. When `experiment` returns, those that are
/// left unwind.
///
/// ```
/// use std::time::Duration;
/// use transport::{Instant, sim, thread};
///
/// let end = sim::on_virtual_clock(|| {
///     thread::sleep(Duration::from_secs(1800));
///     Instant::now()
/// });
/// assert_eq!(end, Instant::from_millis(1_800_000));
/// ```
///
/// # Panics
///
/// If every thread has waited without a deadline for a day of virtual time, or if the caller is on
/// a virtual clock already.
pub fn on_virtual_clock<T>(experiment: impl FnOnce() -> T) -> T {
    Scheduler::run(experiment)
}
