//! Searches and sums eight bytes at once, in ordinary integers.

use super::{END, ESCAPE};

pub(super) const BLOCK: usize = 16;

const fn each_byte(byte: u8) -> u64 {
    u64::from_ne_bytes([byte; 8])
}

#[inline]
pub(super) fn is_special(byte: u8) -> bool {
    matches!(byte, END | ESCAPE)
}

/// Zero if `word` has no special byte. Otherwise its lowest set bit is the top bit of the first.
#[inline]
pub(super) fn marks(word: u64) -> u64 {
    // The xor makes a match zero, and subtracting 1 then sets its top bit. Any byte below 0x80 may
    // end up with that bit too, but neither special byte is one, so `word` masks those out.
    let borrows = |byte| (word ^ each_byte(byte)).wrapping_sub(each_byte(1));
    (borrows(END) | borrows(ESCAPE)) & word & each_byte(0x80)
}

/// The sum of a frame's bytes, spread over four lanes of 16 bits.
///
/// The top lane may overflow, as only 16 bits of the sum count. The other three must not, even
/// together, and so it takes the single bytes: that leaves them at most six of any seven.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Sum(u64);

impl Sum {
    #[inline]
    pub(super) fn add(&mut self, word: u64) {
        const LOW_BYTES: u64 = 0x00ff_00ff_00ff_00ff;
        self.0 = self.0.wrapping_add((word & LOW_BYTES) + ((word >> 8) & LOW_BYTES));
    }

    #[inline]
    pub(super) fn add_byte(&mut self, byte: u8) {
        self.add(u64::from(byte) << 48);
    }

    /// Adds the bytes of `block` up to its first special one, and says where that is.
    #[inline]
    pub(super) fn add_until_special(&mut self, block: &[u8; BLOCK]) -> Option<usize> {
        let both = u128::from_le_bytes(*block);
        self.add_plain(both as u64).or_else(|| Some(8 + self.add_plain((both >> 64) as u64)?))
    }

    #[inline]
    fn add_plain(&mut self, word: u64) -> Option<usize> {
        let found = marks(word);
        if found == 0 {
            self.add(word);
            return None;
        }
        let plain_bits = (found ^ (found - 1)) >> 8;
        self.add(word & plain_bits);
        Some(found.trailing_zeros() as usize / 8)
    }

    /// The low 16 bits, which are all that the checksum uses.
    #[inline]
    pub(super) fn total(self) -> u16 {
        (self.0.wrapping_mul(0x0001_0001_0001_0001) >> 48) as u16
    }
}
