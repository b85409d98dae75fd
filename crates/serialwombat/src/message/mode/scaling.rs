//! Output scaling: the steps between an output's command and its line. `mode` is the number of the
//! mode that the pin is in.

use transport::coded;

use crate::message::field::Pin;
use crate::message::format::{Format, Lenient, Plain};
use crate::message::layout::{Rules, messages};
use crate::wire::DecodeError;

messages! {
    /// A command for the scaling of an output.
    Command:
    /// Switches scaling on, with the id `source` as its input. Switched off, the pin goes on
    /// following its source unless all is `reset`.
    "scale_enable" Enable { pin: Pin, mode: u8, enable: bool, source: u8, reset: bool }
        = [0xd2, pin, mode, 0, enable, source, (reset as Lenient)], repeatable;
    /// Puts out `value` unless this is sent again within `timeout_ms`; 0 is never.
    "scale_timeout" Timeout { pin: Pin, mode: u8, timeout_ms: u16, value: u16 }
        = [0xd2, pin, mode, 1, timeout_ms, value], repeatable;
    /// Stretches `min..=max` of the input to the whole word.
    "scale_input_range" InputRange { pin: Pin, mode: u8, min: u16, max: u16 }
        = [0xd2, pin, mode, 2, min, max], repeatable;
    /// Takes 65535 less the input.
    "scale_invert" Invert { pin: Pin, mode: u8, invert: bool }
        = [0xd2, pin, mode, 3, invert], repeatable;
    /// Limits each change to `constant` (`kind` 1), or keeps that share out of 65536 of the last
    /// output (`kind` 2).
    "scale_filter" Filter { pin: Pin, mode: u8, kind: u8, constant: u16 }
        = [0xd2, pin, mode, 4, kind, constant], repeatable;
    /// Squeezes the whole word into `min..max`.
    "scale_output_range" OutputRange { pin: Pin, mode: u8, min: u16, max: u16 }
        = [0xd2, pin, mode, 5, min, max], repeatable;
    /// Sets the input at which a ramp or PID control aims.
    "scale_target" Target { pin: Pin, mode: u8, target: u16 }
        = [0xd2, pin, mode, 6, target], repeatable;
    /// Runs the control and the filter in each 2 to the `period_log2` frames.
    "scale_period" Period { pin: Pin, mode: u8, period_log2: u8 }
        = [0xd2, pin, mode, 7, period_log2], repeatable;
    /// Limits each fall on its own.
    "scale_fall_limit" FallLimit { pin: Pin, mode: u8, limit: u16 }
        = [0xd2, pin, mode, 8, limit], repeatable;
    /// Reads the value before the table or the output range.
    "scale_read_last" ReadLast { pin: Pin, mode: u8 } = [0xd2, pin, mode, 9], repeatable;
    /// Maps the value by up to 17 pairs of words in the user buffer, of which the last begins with
    /// 65535.
    "scale_table" Table { pin: Pin, mode: u8, address: u16 }
        = [0xd2, pin, mode, 10, address], repeatable;
    /// Ends a hysteresis, ramp or PID control.
    "scale_control_off" ControlOff { pin: Pin, mode: u8 } = [0xd2, pin, mode, 0x31], repeatable;
    /// Gives `output` once the input is at least `limit`.
    "scale_hysteresis_high" HysteresisHigh { pin: Pin, mode: u8, limit: u16, output: u16 }
        = [0xd2, pin, mode, 0x32, limit, output], repeatable;
    /// Gives `output` once the input is at most `limit`.
    "scale_hysteresis_low" HysteresisLow { pin: Pin, mode: u8, limit: u16, output: u16 }
        = [0xd2, pin, mode, 0x33, limit, output], repeatable;
    /// Gives `output` until the input reaches a limit.
    "scale_hysteresis_start" HysteresisStart { pin: Pin, mode: u8, output: u16 }
        = [0xd2, pin, mode, 0x34, output], once;
    /// Moves the output by `slow_step` at a time, so as to bring the input to the target.
    "scale_ramp" Ramp { pin: Pin, mode: u8, slow_step: u16, band: u16 }
        = [0xd2, pin, mode, 0x3c, slow_step, band], once;
    /// Sets a ramp's step outside its band. `direction` 1 only rises, and 2 only falls.
    "scale_ramp_fast" RampFast { pin: Pin, mode: u8, fast_step: u16, direction: u8 }
        = [0xd2, pin, mode, 0x3d, fast_step, direction], repeatable;
    /// Sets the proportional gain in 256ths, and the integral one in 16384ths.
    "scale_pid_gains" PidGains { pin: Pin, mode: u8, kp: u16, ki: u16 }
        = [0xd2, pin, mode, 0x64, kp, ki], repeatable;
    /// Sets the derivative gain in 256ths.
    "scale_pid_kd" PidKd { pin: Pin, mode: u8, kd: u16 } = [0xd2, pin, mode, 0x65, kd], repeatable;
    /// Clears the sum of errors.
    "scale_pid_reset" PidReset { pin: Pin, mode: u8 } = [0xd2, pin, mode, 0x66], once;
    /// Reads a term of whichever PID control ran last.
    "scale_pid_read" PidRead { pin: Pin, mode: u8, term: PidTerm }
        = [0xd2, pin, mode, term], repeatable;
    /// Takes the target from the id `source`, or from none with 255.
    "scale_target_source" TargetSource { pin: Pin, mode: u8, source: u8, bidirectional: bool }
        = [0xd2, pin, mode, 0x6d, source, bidirectional], repeatable;
    /// Sets the target, and clears the sum of errors.
    "scale_target_reset" TargetReset { pin: Pin, mode: u8, target: u16 }
        = [0xd2, pin, mode, 0x6e, target], once;
    /// Reads the target.
    "scale_read_target" ReadTarget { pin: Pin, mode: u8 } = [0xd2, pin, mode, 0x6f], repeatable;
}

messages! {
    /// An answer from the scaling of an output.
    Reply:
    /// The value before the table or the output range.
    "scale_last" Last { pin: Pin, mode: u8, value: u16 } = [0xd2, pin, mode, 9, [value]];
    /// A term of a PID control.
    "scale_pid_term" PidTerm { pin: Pin, mode: u8, term: PidTerm, value: i32 }
        = [0xd2, pin, mode, term, [value]];
    /// The target.
    "scale_current_target" Target { pin: Pin, mode: u8, target: u16 }
        = [0xd2, pin, mode, 0x6f, [target]];
}

impl Rules for Command {}

coded!(
    /// A value within a PID control.
    #[non_exhaustive]
    PidTerm(u8), "PID term" {
        /// The target less the input.
        Error = 103,
        /// The sum of errors.
        Sum = 104,
        /// The integral term.
        Integral = 105,
        /// The proportional term.
        Proportional = 106,
        /// The derivative term.
        Derivative = 107,
        /// The three terms together.
        Result = 108,
    }
);

impl Format<PidTerm> for Plain {
    const LEN: usize = 1;

    fn write(term: PidTerm, bytes: &mut [u8]) {
        bytes[0] = term.code();
    }

    fn read(_: &'static str, bytes: &[u8]) -> Result<PidTerm, DecodeError> {
        Ok(PidTerm::from_code(bytes[0])?)
    }

    fn recognises(byte: u8) -> bool {
        PidTerm::from_code(byte).is_ok()
    }
}
