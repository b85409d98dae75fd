//! Builds only if no codec needs `std` (a second panic handler) or a heap (there is no allocator).
#![no_std]

// A dependency that is never named is never linked, and would pass whatever it needs.
pub use {crankhid_proto, hsc2011_line, sciencemode2, serialwombat, wss_proto};

#[panic_handler]
fn halt(_: &core::panic::PanicInfo) -> ! {
    loop {
        core::hint::spin_loop();
    }
}
