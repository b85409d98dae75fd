//! Input processing: the steps between an input's samples and its word. `mode` is the number of
//! the mode that the pin is in.

use crate::message::field::Pin;
use crate::message::format::Lenient;
use crate::message::layout::{Rules, messages};

messages! {
    /// A command for the processing of an input.
    Command:
    /// Switches the processing on or off.
    "input_enable" Enable { pin: Pin, mode: u8, enable: bool } = [0xd3, pin, mode, 0, enable], repeatable;
    /// Sets the block average's length, and the share out of 65536 that the low-pass filter keeps.
    "input_filter" Filter { pin: Pin, mode: u8, average_samples: u16, filter_constant: u16 }
        = [0xd3, pin, mode, 1, average_samples, filter_constant], repeatable;
    /// Replaces a sample outside `low..=high` by the last one within.
    "input_exclude" Exclude { pin: Pin, mode: u8, low: u16, high: u16 } = [0xd3, pin, mode, 2, low, high], repeatable;
    /// Takes 65535 less each sample.
    "input_invert" Invert { pin: Pin, mode: u8, invert: bool } = [0xd3, pin, mode, 3, invert], repeatable;
    /// Chooses the word: 1 the filtered value, 2 the average, and any other `output` neither.
    "input_output" Output { pin: Pin, mode: u8, output: u8 } = [0xd3, pin, mode, 4, output], repeatable;
    /// Queues the word in each 2 to the `period_log2` frames: its low byte if bit 0 of `bytes` is set,
    /// and its high byte if bit 1 is. Address 65535 stops that.
    "input_queue" Queue { pin: Pin, mode: u8, address: u16, period_log2: u8, bytes: u8 }
        = [0xd3, pin, mode, 5, address, period_log2, bytes], repeatable;
    /// Stretches `low..=high` to the whole word.
    "input_range" Range { pin: Pin, mode: u8, low: u16, high: u16 } = [0xd3, pin, mode, 6, low, high], repeatable;
    /// Sets the slope of the linear transform, in 256ths.
    "input_slope" Slope { pin: Pin, mode: u8, slope: i32 } = [0xd3, pin, mode, 7, slope], repeatable;
    /// Sets the offset of the linear transform, and selects that.
    "input_offset" Offset { pin: Pin, mode: u8, offset: i32 } = [0xd3, pin, mode, 8, offset], repeatable;
    /// Reads the lowest word, and with `reset` begins anew.
    "input_read_min" ReadMin { pin: Pin, mode: u8, reset: bool }
        = [0xd3, pin, mode, 9, (reset as Lenient)], repeatable if !reset;
    /// Reads the highest word, and with `reset` begins anew.
    "input_read_max" ReadMax { pin: Pin, mode: u8, reset: bool }
        = [0xd3, pin, mode, 10, (reset as Lenient)], repeatable if !reset;
    /// Reads the average and the filtered value.
    "input_read_filtered" ReadFiltered { pin: Pin, mode: u8 } = [0xd3, pin, mode, 11], repeatable;
}

messages! {
    /// An answer from the processing of an input.
    Reply:
    /// The lowest word.
    "input_min" Min { pin: Pin, mode: u8, min: u16 } = [0xd3, pin, mode, 9, [min]];
    /// The highest word.
    "input_max" Max { pin: Pin, mode: u8, max: u16 } = [0xd3, pin, mode, 10, [max]];
    /// The block average and the low-pass filter's output.
    "input_filtered" Filtered { pin: Pin, mode: u8, average: u16, filtered: u16 }
        = [0xd3, pin, mode, 11, [average], [filtered]];
}

impl Rules for Command {}
