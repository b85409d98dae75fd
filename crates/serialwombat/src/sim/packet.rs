//! A packet as the firmware sees it: eight bytes, which a command turns into its reply in place.

pub(super) type Packet = [u8; 8];

/// A command either changes the reply, which begins as a copy of it, or fails with a number.
pub(super) type Handled<T = ()> = Result<T, u16>;

pub(super) const DIFFERENT_PORTS: u16 = 1;
pub(super) const UNKNOWN_COMMAND: u16 = 5;
pub(super) const UNSUPPORTED: u16 = 12;
pub(super) const NOT_CAPABLE: u16 = 15;
pub(super) const IN_USE: u16 = 16;
pub(super) const BAD_BYTE_3: u16 = 17;
pub(super) const BAD_BYTE_4: u16 = 18;
pub(super) const BAD_BYTE_5: u16 = 19;
/// The firmware has a second number for a bad byte 3.
pub(super) const BYTE_3_TOO_HIGH: u16 = 30;

pub(super) fn word(packet: &Packet, at: usize) -> u16 {
    u16::from_le_bytes([packet[at], packet[at + 1]])
}

pub(super) fn long(packet: &Packet, at: usize) -> u32 {
    u32::from(word(packet, at)) | u32::from(word(packet, at + 2)) << 16
}

/// Writes `words` one after the other, from byte `at` on.
pub(super) fn put<const N: usize>(packet: &mut Packet, at: usize, words: [u16; N]) {
    packet[at..at + 2 * N].copy_from_slice(words.map(u16::to_le_bytes).as_flattened());
}

/// Answers a request for as many of a mode's received bytes as byte 3 says, and at most four.
pub(super) fn put_received(packet: &mut Packet, next: impl FnMut() -> Option<u8>) {
    let most = usize::from(packet[3].min(4));
    let places = packet[4..][..most].iter_mut().zip(std::iter::from_fn(next));
    packet[3] = places.map(|(place, byte)| *place = byte).count() as u8;
}

pub(super) fn put_long(packet: &mut Packet, at: usize, long: u32) {
    put(packet, at, [long as u16, (long >> 16) as u16]);
}
