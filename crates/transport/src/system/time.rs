use core::ops::{Add, AddAssign, Sub};
use core::time::Duration;

/// A point on a monotonic clock, in whole microseconds.
///
/// Sessions and simulators never read a clock: they are given the time. Arithmetic saturates, so a
/// timeout of [`Duration::MAX`] means "never" and does not panic.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Instant(u64);

impl Instant {
    /// The clock's origin.
    pub const ZERO: Self = Self(0);

    /// The instant `micros` µs after the origin.
    pub const fn from_micros(micros: u64) -> Self {
        Self(micros)
    }

    /// The instant `millis` ms after the origin.
    pub const fn from_millis(millis: u64) -> Self {
        Self(millis.saturating_mul(1000))
    }

    /// Microseconds since the origin.
    pub const fn as_micros(self) -> u64 {
        self.0
    }

    /// Seconds since the origin.
    pub fn as_secs_f64(self) -> f64 {
        self.0 as f64 / 1e6
    }

    /// The time on the clock that all clients and hosted simulators of this process share, so that
    /// timestamps from different devices can be compared. Its origin is its first use. It goes on
    /// while the computer sleeps, so timeouts run out and a recording shows the gap.
    #[cfg(feature = "std")]
    pub fn now() -> Self {
        use super::os::clock;
        static ORIGIN: std::sync::OnceLock<Duration> = std::sync::OnceLock::new();
        let origin = *ORIGIN.get_or_init(clock);
        Self::ZERO + clock().saturating_sub(origin)
    }
}

impl Add<Duration> for Instant {
    type Output = Self;

    /// Rounds up to a whole microsecond, so that a deadline is never early.
    #[inline]
    fn add(self, span: Duration) -> Self {
        let whole_seconds = span.as_secs().saturating_mul(1_000_000);
        let micros = whole_seconds.saturating_add(span.subsec_nanos().div_ceil(1000).into());
        Self(self.0.saturating_add(micros))
    }
}

impl AddAssign<Duration> for Instant {
    #[inline]
    fn add_assign(&mut self, span: Duration) {
        *self = *self + span;
    }
}

impl Sub for Instant {
    type Output = Duration;

    /// The time since `earlier`; zero if that is in fact later.
    #[inline]
    fn sub(self, earlier: Self) -> Duration {
        Duration::from_micros(self.0.saturating_sub(earlier.0))
    }
}

/// The first of several timers, some of which may be off.
pub fn earliest(timers: impl IntoIterator<Item = Option<Instant>>) -> Option<Instant> {
    timers.into_iter().flatten().min()
}

/// A value and when it happened.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stamped<T> {
    /// When it happened. For an event: when its last byte reached the session.
    pub at: Instant,
    /// What happened.
    pub value: T,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn arithmetic_saturates_and_deadlines_round_up() {
        assert_eq!(Instant::from_millis(1) + Duration::MAX, Instant::from_micros(u64::MAX));
        assert_eq!(Instant::ZERO - Instant::from_millis(1), Duration::ZERO);
        assert_eq!(Instant::ZERO + Duration::new(2, 1), Instant::from_micros(2_000_001));
    }
}
