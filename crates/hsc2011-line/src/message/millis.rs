//! Stores a `Duration` as a number of milliseconds, which may have a fraction.

use std::time::Duration;

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

#[derive(Serialize, Deserialize)]
struct Millis(#[serde(with = "self")] Duration);

fn in_ms(span: Duration) -> f64 {
    span.as_nanos() as f64 / 1e6
}

pub(crate) fn serialize<S: Serializer>(span: &Duration, to: S) -> Result<S::Ok, S::Error> {
    to.serialize_f64(in_ms(*span))
}

pub(crate) fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<Duration, D::Error> {
    match f64::deserialize(from)? {
        // `Duration::MAX` stands for "never", and is rounded up when it is written.
        ms if ms >= in_ms(Duration::MAX) => Ok(Duration::MAX),
        ms => Duration::try_from_secs_f64(ms / 1e3)
            .map_err(|_| D::Error::custom(format_args!("{ms} ms is not a length of time"))),
    }
}

/// The same for an `Option<Duration>`.
pub(crate) mod optional {
    use super::{Deserialize, Deserializer, Duration, Millis, Serialize, Serializer};

    pub(crate) fn serialize<S: Serializer>(
        span: &Option<Duration>,
        to: S,
    ) -> Result<S::Ok, S::Error> {
        span.map(Millis).serialize(to)
    }

    pub(crate) fn deserialize<'de, D: Deserializer<'de>>(
        from: D,
    ) -> Result<Option<Duration>, D::Error> {
        Ok(Option::deserialize(from)?.map(|Millis(span)| span))
    }
}
