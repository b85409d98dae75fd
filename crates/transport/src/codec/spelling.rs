//! How serde spells a few types that all protocol crates have. Not a stable interface.

use std::collections::BTreeSet;
use std::time::Duration;

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serializer};

use crate::system::sync::{Mutex, lock};

fn duration<E: Error>(seconds: f64) -> Result<Duration, E> {
    // The longest duration, which stands for "never", rounds to just beyond itself.
    if seconds == Duration::MAX.as_secs_f64() {
        return Ok(Duration::MAX);
    }
    let no_time = |_| E::custom(format_args!("{seconds} is not a time in seconds"));
    Duration::try_from_secs_f64(seconds).map_err(no_time)
}

/// A `Duration` as a number of seconds.
pub mod seconds {
    use super::{Deserialize, Deserializer, Duration, Serializer, duration};

    /// For `#[serde(with)]`.
    pub fn serialize<S: Serializer>(span: &Duration, to: S) -> Result<S::Ok, S::Error> {
        to.serialize_f64(span.as_secs_f64())
    }

    /// For `#[serde(with)]`.
    pub fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<Duration, D::Error> {
        duration(f64::deserialize(from)?)
    }
}

/// An `Option<Duration>` as a number of seconds, or null.
pub mod optional_seconds {
    use serde::Serialize;

    use super::{Deserialize, Deserializer, Duration, Serializer, duration};

    /// For `#[serde(with)]`.
    pub fn serialize<S: Serializer>(span: &Option<Duration>, to: S) -> Result<S::Ok, S::Error> {
        span.map(|span| span.as_secs_f64()).serialize(to)
    }

    /// For `#[serde(with)]`.
    pub fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<Option<Duration>, D::Error> {
        Option::deserialize(from)?.map(duration).transpose()
    }
}

/// Reads one of the fixed texts in an error, such as a field's name.
///
/// Such a text is `&'static str`, so that errors need no heap. Each different text is therefore
/// kept for good, within a bound that the crates' own texts are far from.
pub fn fixed_text<'de, D: Deserializer<'de>>(from: D) -> Result<&'static str, D::Error> {
    static KEPT: Mutex<BTreeSet<&'static str>> = Mutex::new(BTreeSet::new());
    let (text, mut kept) = (String::deserialize(from)?, lock(&KEPT));
    if let Some(known) = kept.get(text.as_str()) {
        return Ok(known);
    }
    if text.len() > 256 || kept.len() >= 4096 {
        return Err(D::Error::custom("errors may hold 4096 different texts of up to 256 bytes"));
    }
    let text = text.leak();
    kept.insert(text);
    Ok(text)
}
