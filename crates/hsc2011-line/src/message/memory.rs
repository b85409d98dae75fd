//! The memory map of a buzzer's VM.

/// The four LEDs as bits. The addresses before it have one LED each.
pub(crate) const LEDS: u16 = 0x0004;
/// The colour LED's red. Green and blue follow.
pub(crate) const RED: u16 = 0x0005;
/// The four buttons as bits. The four addresses before it have one button each.
pub(crate) const BUTTONS: u16 = 0x000c;
/// The tone in Hz.
pub(crate) const TONE: u16 = 0x000d;
/// Where RAM begins in the VM's addresses.
pub(crate) const RAM_START: u16 = 0x0010;
/// Code, data and stack share so many bytes.
pub(crate) const RAM_LEN: usize = 512;
/// The first address after RAM.
pub(crate) const RAM_END: u16 = RAM_START + RAM_LEN as u16;
/// What the call of the entry point puts on the stack.
pub(crate) const CALL_FRAME: u16 = 4;

/// The bits of [`LEDS`] or [`BUTTONS`].
pub(crate) fn to_bits(flags: [bool; 4]) -> u16 {
    flags.iter().rev().fold(0, |bits, is_set| bits << 1 | u16::from(*is_set))
}

pub(crate) fn from_bits(bits: u16) -> [bool; 4] {
    [0, 1, 2, 3].map(|bit| bits >> bit & 1 == 1)
}
