//! Lines to and from commands and replies, and the values that they carry.

#[cfg(feature = "std")]
pub(crate) mod board;
pub(crate) mod command;
pub(crate) mod decoder;
#[cfg(feature = "std")]
pub(crate) mod instruction;
#[cfg(feature = "std")]
pub(crate) mod memory;
pub(crate) mod packet;
#[cfg(feature = "std")]
pub(crate) mod payload;
pub(crate) mod reply;
pub(crate) mod state;
pub(crate) mod vm;

/// Refuses a `value` of `field` that is not in `min..=max`.
#[cfg(feature = "std")]
pub(crate) fn check_range(
    field: &'static str,
    value: usize,
    min: usize,
    max: usize,
) -> Result<(), transport::OutOfRange> {
    let wide = |number| i64::try_from(number).unwrap_or(i64::MAX);
    match (min..=max).contains(&value) {
        true => Ok(()),
        false => Err(transport::OutOfRange::new(field, wide(value), wide(min), wide(max))),
    }
}
