//! Looks at sixteen bytes at once. The loops have no early exit, so that they compile to a few
//! vector instructions.

use core::array::from_fn;

use super::{END, ESCAPE};

pub(super) const BLOCK: usize = 16;

#[inline]
pub(super) fn is_special(byte: u8) -> bool {
    matches!(byte, END | ESCAPE)
}

#[inline]
pub(super) fn has_special<const N: usize>(bytes: &[u8; N]) -> bool {
    bytes.iter().fold(false, |found, byte| found | is_special(*byte))
}

#[inline]
pub(super) fn sum_of<const N: usize>(bytes: &[u8; N]) -> u32 {
    bytes.iter().map(|byte| u32::from(*byte)).sum()
}

/// How many bytes stand before the first special one, and their sum.
#[inline]
pub(super) fn plain_prefix(block: &[u8; BLOCK]) -> (usize, u32) {
    let marks = u128::from_le_bytes(from_fn(|at| if is_special(block[at]) { 0xff } else { 0 }));
    let len = marks.trailing_zeros() as u8 / 8;
    (len.into(), sum_of::<BLOCK>(&from_fn(|at| if (at as u8) < len { block[at] } else { 0 })))
}
