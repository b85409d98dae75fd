use core::fmt;
use core::ops::{Add, AddAssign, Sub, SubAssign};
use core::time::Duration;

/// A point on a monotonic clock, in whole microseconds.
///
/// Sessions and simulators never read a clock: they are given the time. Arithmetic saturates, so a
/// timeout of [`Duration::MAX`] means "never" and does not panic.
///
/// It prints as seconds since the origin, such as `1.500000 s`. With `serde` it is a whole number
/// of microseconds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(transparent))]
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
}

#[cfg(labwire_shuttle)]
std::thread_local! {
    /// Stands in for the system's clock in `.ci/threads`, whose runs must repeat exactly.
    pub static SHUTTLE_TIME: core::cell::Cell<Option<Instant>> = core::cell::Cell::default();
}

#[cfg(feature = "std")]
impl Instant {
    /// The deadline of a wait that has none.
    pub(crate) const NEVER: Self = Self(u64::MAX);

    /// The time on the clock that all clients and hosted simulators of this process share, so that
    /// timestamps from different devices can be compared. Its origin is its first use. It goes on
    /// while the computer sleeps, so timeouts run out and a recording shows the gap.
    ///
    /// Inside `sim::on_virtual_clock` it is the virtual time.
    pub fn now() -> Self {
        super::clock::Clock::current().now()
    }

    pub(super) fn real_now() -> Self {
        use super::os::clock;
        #[cfg(labwire_shuttle)]
        if let Some(now) = SHUTTLE_TIME.get() {
            return now;
        }
        static ORIGIN: std::sync::OnceLock<Duration> = std::sync::OnceLock::new();
        let origin = *ORIGIN.get_or_init(clock);
        Self::ZERO + clock().saturating_sub(origin)
    }

    /// The time since this instant; zero if it is still to come.
    pub fn elapsed(self) -> Duration {
        Self::now() - self
    }

    /// The same moment on the standard library's clock. For tokio's, add `.into()`.
    ///
    /// That clock may stand still while the computer sleeps, so convert just before use. A moment
    /// that it cannot express becomes the present if it is past, and otherwise 30 years from now.
    pub fn to_std(self) -> std::time::Instant {
        const FAR: Duration = Duration::from_secs(30 * 365 * 24 * 3600);
        let (now, std_now) = (Self::now(), std::time::Instant::now());
        match self < now {
            true => std_now.checked_sub(now - self).unwrap_or(std_now),
            false => std_now.checked_add(self - now).unwrap_or(std_now + FAR),
        }
    }

    /// The reverse of [`to_std`](Self::to_std), from the standard library's instant or tokio's. A
    /// moment before the origin becomes the origin.
    pub fn from_std(at: impl Into<std::time::Instant>) -> Self {
        let (at, std_now, now) = (at.into(), std::time::Instant::now(), Self::now());
        now + at.saturating_duration_since(std_now) - std_now.saturating_duration_since(at)
    }
}

impl fmt::Display for Instant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (width, digits) = (f.width().unwrap_or(0), f.precision().unwrap_or(6));
        write!(f, "{:1$.digits$} s", self.as_secs_f64(), width.saturating_sub(" s".len()))
    }
}

impl Add<Duration> for Instant {
    type Output = Self;

    /// Rounds up to a whole microsecond, so that a deadline is never early.
    #[inline]
    fn add(self, span: Duration) -> Self {
        Self(self.0.saturating_add(ceil_micros(span)))
    }
}

impl AddAssign<Duration> for Instant {
    #[inline]
    fn add_assign(&mut self, span: Duration) {
        *self = *self + span;
    }
}

impl Sub<Duration> for Instant {
    type Output = Self;

    /// Undoes adding `span`, and stops at the origin.
    #[inline]
    fn sub(self, span: Duration) -> Self {
        Self(self.0.saturating_sub(ceil_micros(span)))
    }
}

impl SubAssign<Duration> for Instant {
    #[inline]
    fn sub_assign(&mut self, span: Duration) {
        *self = *self - span;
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

#[inline]
fn ceil_micros(span: Duration) -> u64 {
    let whole_seconds = span.as_secs().saturating_mul(1_000_000);
    whole_seconds.saturating_add(span.subsec_nanos().div_ceil(1000).into())
}

/// The first of several timers, some of which may be off.
#[inline]
pub fn earliest(timers: impl IntoIterator<Item = Option<Instant>>) -> Option<Instant> {
    // Sessions call this at every step, and the loop is much quicker than `flatten().min()`.
    let mut first = None;
    for timer in timers {
        if timer.is_some() && (first.is_none() || timer < first) {
            first = timer;
        }
    }
    first
}

/// A value and when it happened. With `serde` it is `{"at_us": 1500000, "value": …}`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(deny_unknown_fields))]
pub struct Stamped<T> {
    /// When it happened. For an event: when its last byte reached the session.
    #[cfg_attr(feature = "serde", serde(rename = "at_us"))]
    pub at: Instant,
    /// What happened.
    pub value: T,
}
