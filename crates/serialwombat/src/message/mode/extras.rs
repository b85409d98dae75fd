//! Packets that the handles do not need: general reads, and more for the encoder, the pulse timer
//! and the PWM output.

use crate::message::field::Pin;
use crate::message::layout::{Rules, messages};
use crate::message::mode::{encoder, pulse_timer, pwm};

messages! {
    /// A command for the chip or a basic mode.
    Command:
    /// Copies a queue with its header. A full source is refused, as the chip would empty it.
    "queue_copy" QueueCopy { to_address: u16, from_address: u16 }
        = [0x95, to_address, from_address], once;
    /// Reads the high bytes of seven ids.
    "read_high_bytes" ReadHighBytes { first_id: u8 } = [0x8e, first_id], once;
    /// Asks which pins' words are not 0.
    "read_nonzero_pins" ReadNonzeroPins {} = [0x8f], repeatable;
    /// Reads the last request that the chip refused.
    "read_last_error" ReadLastError {} = [0xa7, 0], repeatable;
    /// Keeps an encoder's count in the word of `target_pin`; 255 is its own.
    "encoder_target" EncoderTarget { pin: Pin, target_pin: u8 }
        = [0xcb, pin, {encoder::MODE}, target_pin], repeatable;
    /// Sets the time over which an encoder's rising edges are counted; 0 stops that.
    "encoder_gate" EncoderGate { pin: Pin, gate_ms: u16 }
        = [0xcc, pin, {encoder::MODE}, gate_ms], repeatable;
    /// Reads the rising edges in an encoder's last gate.
    "encoder_read_rate" EncoderReadRate { pin: Pin } = [0xcd, pin, {encoder::MODE}], repeatable;
    /// Sets the count of an encoder whose input processing is on.
    "encoder_set_count" EncoderSetCount { pin: Pin, count: u16 }
        = [0xce, pin, {encoder::MODE}, count], once;
    /// Lets a pulse timer's frequency fall to 0 after so long without a pulse; 0 is never.
    "pulse_timer_timeout" PulseTimerTimeout { pin: Pin, timeout_ms: u16 }
        = [0xcc, pin, {pulse_timer::MODE}, timeout_ms], repeatable;
    /// On a 4A or a 4B, takes a former PWM or UART off the pin, whatever its mode is now.
    "pwm_release" PwmRelease { pin: Pin } = [0xdb, pin, {pwm::MODE}], repeatable;
}

messages! {
    /// An answer from the chip or a basic mode.
    Reply:
    /// How a copy went (0, or 3 for no queue and 36 for no room), and the state of its source.
    "queue_copied" QueueCopied { result: u8, peek: u8, available: u16, free: u16 }
        = [0x95, [result], _, [peek], [available], [free]];
    /// The high bytes of seven ids.
    "high_bytes" HighBytes { data: [u8; 7] } = [0x8e, [data]];
    /// Bit n is set if the word of pin n is not 0.
    "nonzero_pins" NonzeroPins { bitmap: u32 } = [0x8f, [bitmap], [0], [0], [0]];
    /// The first seven bytes of the last request that was refused.
    "last_error" LastError { data: [u8; 7] } = [0xa7, [data]];
    /// The rising edges in the last gate.
    "encoder_rate" EncoderRate { pin: Pin, edges: u16 } = [0xcd, pin, {encoder::MODE}, [edges]];
}

impl Rules for Command {}
