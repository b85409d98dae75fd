//! Tests of the chip's load: the frame timer, and the throughput consumer.

use crate::message::field::Pin;
use crate::message::layout::{Rules, messages};

messages! {
    /// A command for a load test.
    Command:
    /// Makes the pin high while a frame's work runs, whatever its mode, until a virtual pin is
    /// named.
    "frame_timer_config" FrameTimer { pin: Pin } = [0xc8, pin, 21], repeatable;
    /// Makes the pin a consumer, which wastes time in each frame.
    "consumer_config" Consumer { pin: Pin } = [0xc8, pin, 4], repeatable;
    /// Sets the time wasted in one `slot` of each 16 frames.
    "consumer_slot" ConsumerSlot { pin: Pin, slot: u8, delay_us: u16 }
        = [0xc9, pin, 4, slot, delay_us], repeatable;
    /// Wastes time once, before replying.
    "consumer_delay" ConsumerDelay { pin: Pin, delay_us: u16 }
        = [0xca, pin, 4, delay_us], repeatable;
}

impl Rules for Command {}
