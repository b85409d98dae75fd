//! The memory map of a buzzer's VM.

/// Where RAM begins in the VM's addresses.
pub(crate) const RAM_START: u16 = 0x0010;
/// Code, data and stack share so many bytes.
pub(crate) const RAM_LEN: usize = 512;
/// What the call of the entry point puts on the stack.
pub(crate) const CALL_FRAME: u16 = 4;
