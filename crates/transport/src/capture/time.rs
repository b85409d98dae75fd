//! Times as captures write them.

use std::time::{Duration, SystemTime};

use crate::system::time::Instant;

const SECOND: i64 = 1_000_000;
const HOUR: i64 = 3600 * SECOND;
const DAY: i64 = 24 * HOUR;
/// More seconds than these, which are 31 years, count from 1970.
const SINCE_1970: f64 = 1e9;
const MONTHS: [&str; 12] =
    ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];

/// A time in microseconds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Time {
    /// Since 1970, in UTC.
    Utc(i64),
    /// By a clock in an unknown zone, with or without the date.
    Local(i64),
    /// Since some moment of the capture's own. A logic analyser's can be negative.
    Elapsed(i64),
}

impl Time {
    pub(super) fn from_seconds(text: &str) -> Option<Self> {
        let seconds = text.parse::<f64>().ok().filter(|it| it.abs() < 100.0 * SINCE_1970)?;
        let micros = (seconds * 1e6).round() as i64;
        Some(if seconds < SINCE_1970 { Self::Elapsed(micros) } else { Self::Utc(micros) })
    }

    /// The time that is all of `text`.
    pub(super) fn parse(text: &str) -> Option<Self> {
        // A spreadsheet may have saved it with a decimal comma.
        Self::from_seconds(&text.replace(',', ".")).or_else(|| Some(Self::split(text)?.0))
    }

    /// The time at the start of `text`, and the rest. It is seconds with a fraction, or a time of
    /// day with an optional date and zone.
    pub(super) fn split(text: &str) -> Option<(Self, &str)> {
        let (day, clock) = match split_date(text) {
            Some((day, rest)) => (day, rest.trim_start_matches([' ', 'T', '_', ',', '\t'])),
            None => (None, text),
        };
        let Some((time_of_day, rest)) = split_clock(clock) else {
            let (_, rest) = split_digits(text.strip_prefix('-').unwrap_or(text), 1..=11)?;
            let (_, rest) = split_digits(rest.strip_prefix('.')?, 1..=18)?;
            let time = Self::from_seconds(&text[..text.len() - rest.len()])?;
            let rest = rest.strip_prefix('s').unwrap_or(rest);
            return is_word_end(rest).then_some((time, rest));
        };
        let local = day.unwrap_or(0) + time_of_day;
        match split_zone(rest) {
            Some((offset, rest)) if day.is_some() => Some((Self::Utc(local - offset), rest)),
            Some((_, rest)) => Some((Self::Local(local), rest)),
            None => is_word_end(rest).then_some((Self::Local(local), rest)),
        }
    }
}

/// Whether a word ends before `rest`. `14:02:11:55` goes on, and so is bytes.
fn is_word_end(rest: &str) -> bool {
    let is_joined = rest.starts_with([':', '-', '.']);
    !rest[usize::from(is_joined)..].starts_with(|c: char| c.is_ascii_alphanumeric())
}

fn split_digits(text: &str, count: std::ops::RangeInclusive<usize>) -> Option<(i64, &str)> {
    let (digits, rest) = text.split_at(text.bytes().take_while(u8::is_ascii_digit).count());
    Some((digits.parse().ok().filter(|_| count.contains(&digits.len()))?, rest))
}

/// The date at the start of `text`, and the rest. Its midnight is given only if the year comes
/// first, as the order of day and month is otherwise unknown.
pub(super) fn split_date(text: &str) -> Option<(Option<i64>, &str)> {
    if let Some(rest) = MONTHS.iter().find_map(|month| text.strip_prefix(month)?.strip_prefix(' '))
    {
        let (_, rest) = split_digits(rest.trim_start(), 1..=2)?;
        let year = rest.strip_prefix(", ").and_then(|rest| split_digits(rest, 4..=4));
        // Without a time after it, `Dec 21` could be hex.
        let rest = year.map_or(rest, |(_, rest)| rest);
        return split_clock(rest.trim_start()).map(|_| (None, rest));
    }
    let (first, rest) = split_digits(text, 1..=4)?;
    let mark = rest.chars().next().filter(|c| matches!(c, '-' | '/' | '.'))?;
    let (middle, rest) = split_digits(&rest[1..], 1..=2)?;
    let (last, rest) = split_digits(rest.strip_prefix(mark)?, 1..=4)?;
    let is_year = |number| (1970..2200).contains(&number);
    let is_date = (is_year(first) || is_year(last) || mark == '/') && (1..=31).contains(&middle);
    let midnight = humantime::parse_rfc3339(&format!("{first}-{middle:02}-{last:02}T00:00:00Z"));
    let day = midnight.ok().and_then(|it| it.duration_since(SystemTime::UNIX_EPOCH).ok());
    (is_date && !rest.starts_with(mark)).then_some((day.map(|it| it.as_micros() as i64), rest))
}

fn split_clock(text: &str) -> Option<(i64, &str)> {
    let (mut hours, rest) = split_digits(text, 1..=2)?;
    let (minutes, rest) = split_digits(rest.strip_prefix(':')?, 2..=2)?;
    let (seconds, mut rest) = split_digits(rest.strip_prefix(':')?, 2..=2)?;
    if hours > 23 || minutes > 59 || seconds > 60 {
        return None;
    }
    let mut micros = 0;
    // After a comma or a colon, only milliseconds are a fraction: anything else is a byte.
    let fraction = match rest.as_bytes().first() {
        Some(b'.') => split_digits(&rest[1..], 1..=12),
        Some(b',' | b':') => split_digits(&rest[1..], 3..=3),
        _ => None,
    };
    if let Some((value, after)) = fraction {
        micros = value * SECOND / 10i64.pow((rest.len() - after.len() - 1) as u32);
        rest = after;
    }
    for (half, added) in [(" AM", 0), (" PM", 12)] {
        if let Some(after) = rest.strip_prefix(half) {
            (hours, rest) = (hours % 12 + added, after);
        }
    }
    Some((((hours * 60 + minutes) * 60 + seconds) * SECOND + micros, rest))
}

/// The zone's lead over UTC, and the rest.
fn split_zone(text: &str) -> Option<(i64, &str)> {
    if let Some(rest) = text.strip_prefix('Z').or(text.strip_prefix(" UTC")) {
        return Some((0, rest));
    }
    let (number, rest) = split_digits(text.strip_prefix(['+', '-'])?, 2..=4)?;
    let (hours, (minutes, rest)) = match rest.strip_prefix(':') {
        Some(rest) => (number, split_digits(rest, 2..=2)?),
        None if text.len() - rest.len() == 5 => (number / 100, (number % 100, rest)),
        None => return None,
    };
    let lead = (hours * 60 + minutes) * 60 * SECOND;
    Some((if text.starts_with('-') { -lead } else { lead }, rest))
}

/// Puts a capture's times on one axis.
#[derive(Default)]
pub(super) struct Clock {
    first: Option<Time>,
    latest: i64,
    /// The midnights that a clock with no date has passed.
    days: i64,
}

impl Clock {
    pub(super) fn read(&mut self, time: Time) -> Instant {
        let (Time::Utc(micros) | Time::Local(micros) | Time::Elapsed(micros)) = time;
        let has_passed_midnight = self.latest < DAY && micros < self.latest - 12 * HOUR;
        self.days += i64::from(matches!(time, Time::Local(_)) && has_passed_midnight);
        self.latest = micros;
        let zero = match *self.first.get_or_insert(time) {
            Time::Utc(first) | Time::Local(first) => first,
            Time::Elapsed(first) => first.min(0),
        };
        let since = micros.saturating_add(self.days.saturating_mul(DAY)).saturating_sub(zero);
        Instant::from_micros(since.max(0).unsigned_abs())
    }

    pub(super) fn start(&self) -> Option<SystemTime> {
        let Time::Utc(micros) = self.first? else { return None };
        SystemTime::UNIX_EPOCH.checked_add(Duration::from_micros(micros.try_into().ok()?))
    }
}
