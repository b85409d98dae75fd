//! The PID control of output scaling, in the chip's 32-bit arithmetic.

/// The last error and sum, the integral, proportional and derivative terms, and the output. A chip
/// has one set of these for all its pins.
pub(super) type Terms = [i32; 6];

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Pid {
    pub(super) kp: u16,
    pub(super) ki: u16,
    pub(super) kd: u16,
    pub(super) is_centred: bool,
    pub(super) sum: i32,
    /// The low and the high word of the last error. Nothing resets them, and the settings of a
    /// hysteresis or a ramp are kept in the same place.
    pub(super) last_error: [u16; 2],
}

impl Pid {
    pub(super) fn centre(&self) -> i32 {
        if self.is_centred { 0x8000 } else { 0 }
    }

    pub(super) fn run(&mut self, input: u16, target: u16, terms: &mut Terms) -> u16 {
        let error = i32::from(target) - i32::from(input);
        let [low, high] = self.last_error.map(i32::from);
        self.last_error = [error as u16, (error >> 16) as u16];
        let times = |value: i32, gain: u16, unit: i32| value.wrapping_mul(gain.into()) / unit;
        self.sum = self.sum.wrapping_add(error);
        let integral = times(self.sum, self.ki, 16_384);
        // The firmware's fault: there is no such bound below, where the product wraps around.
        if integral > 0xffff {
            self.sum = 0xffff * 16_384 / i32::from(self.ki);
        }
        let proportional = times(error, self.kp, 256);
        let derivative = times(error.wrapping_sub(high << 16 | low), self.kd, 256);
        let output = (self.centre() + proportional + integral + derivative).clamp(0, 0xffff);
        *terms = [error, self.sum, integral, proportional, derivative, output];
        output as u16
    }
}
