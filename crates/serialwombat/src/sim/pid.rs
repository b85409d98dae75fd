//! The PID control of output scaling, in the chip's 32-bit arithmetic.

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Pid {
    pub(super) kp: u16,
    pub(super) ki: u16,
    pub(super) kd: u16,
    pub(super) is_centred: bool,
    pub(super) sum: i32,
    /// The last error and sum, the integral, proportional and derivative terms, and the result. A
    /// chip has one set of these for all its pins.
    pub(super) terms: [i32; 6],
}

impl Pid {
    pub(super) fn run(&mut self, input: u16, target: u16) -> u16 {
        let (error, last_error) = (i32::from(target) - i32::from(input), self.terms[0]);
        let times = |value: i32, gain: u16, unit: i32| value.wrapping_mul(gain.into()) / unit;
        self.sum = self.sum.wrapping_add(error);
        let integral = times(self.sum, self.ki, 16_384);
        // The firmware's fault: there is no such bound below, where the product wraps around.
        if integral > 0xffff {
            self.sum = 0xffff * 16_384 / i32::from(self.ki);
        }
        let proportional = times(error, self.kp, 256);
        let derivative = times(error - last_error, self.kd, 256);
        let centre = if self.is_centred { 0x8000 } else { 0 };
        let output = (centre + proportional + integral + derivative).clamp(0, 0xffff);
        self.terms = [error, self.sum, integral, proportional, derivative, output - centre];
        output as u16
    }
}
