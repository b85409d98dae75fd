//! Output scaling (`d2`): what lies between an output's command and its line.

use crate::sim::board::Board;
use crate::sim::packet::{Handled, Packet, put, put_long, word};
use crate::sim::pid::{Pid, Terms};

const BAD_ADDRESS: u16 = 43;
const UNKNOWN_STEP: u16 = 44;
const ODD_ADDRESS: u16 = 51;
const FULL_RANGE: (u16, u16) = (0, 0xffff);

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Control {
    #[default]
    None,
    Hysteresis,
    Ramp,
    Pid,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Scaling {
    is_on: bool,
    source: u8,
    input_range: (u16, u16),
    invert: bool,
    control: Control,
    /// The controls and the filter work in each 2 to the `exponent` frames.
    exponent: u8,
    target: u16,
    target_source: Option<u8>,
    /// A limit, and the output at or beyond it.
    high: (u16, u16),
    low: (u16, u16),
    slow_step: i16,
    fast_step: i16,
    band: u16,
    direction: u8,
    pid: Pid,
    controlled: u16,
    timeout_ms: u16,
    unfed_ms: u16,
    timeout_value: u16,
    filter_kind: u8,
    filter_constant: u16,
    fall_limit: u16,
    /// The value before the table or the output range.
    last: u16,
    table: Option<u16>,
    output_range: (u16, u16),
    output: u16,
}

impl Scaling {
    pub(super) fn new(pin: usize, word: u16) -> Self {
        let (input_range, output_range, source) = (FULL_RANGE, FULL_RANGE, pin as u8);
        Self { source, input_range, output_range, last: word, output: word, ..Self::default() }
    }

    /// Whether the output is anything but the word of `pin` itself.
    pub(super) fn is_active(&self, pin: usize) -> bool {
        self.is_on || usize::from(self.source) != pin
    }

    fn control(&mut self, x: u16, terms: &mut Terms) -> u16 {
        self.controlled = match self.control {
            Control::Hysteresis if x >= self.high.0 => self.high.1,
            Control::Hysteresis if x <= self.low.0 => self.low.1,
            Control::Ramp => {
                let is_far = x.abs_diff(self.target) > self.band;
                let step = i32::from(if is_far { self.fast_step } else { self.slow_step });
                let change = match self.direction {
                    _ if x == self.target => 0,
                    1 if x > self.target => 0,
                    2 if x < self.target => 0,
                    _ if x < self.target => step,
                    _ => -step,
                };
                (i32::from(self.controlled) + change).clamp(0, 0xffff) as u16
            }
            Control::Pid => self.pid.run(x, self.target, terms),
            _ => self.controlled,
        };
        self.controlled
    }

    fn filter(&self, x: u16) -> u16 {
        let (k, last) = (self.filter_constant, self.last);
        match self.filter_kind {
            1 => x.clamp(last.saturating_sub(self.fall_limit), last.saturating_add(k)),
            2 => {
                let weighted = u32::from(last) * u32::from(k) + u32::from(x) * u32::from(!k);
                ((weighted + 0x8000) >> 16) as u16
            }
            _ => x,
        }
    }
}

impl Board {
    pub(super) fn reset_scaling(&mut self, pin: usize) {
        let Scaling { pid, target, .. } = self.scaling[pin];
        self.scaling[pin] = Scaling { pid, target, ..Scaling::new(pin, self.words[pin]) };
    }

    pub(super) fn scaling_command(&mut self, pin: usize, packet: &mut Packet) -> Handled {
        let has_pid = !self.is_before((2, 1, 2)) && self.is_before((2, 2, 2));
        let (scaling, first, second) = (&mut self.scaling[pin], word(packet, 4), word(packet, 6));
        match packet[3] {
            0 if packet[4] != 0 => (scaling.is_on, scaling.source) = (true, packet[5]),
            0 if packet[6] != 0 => self.reset_scaling(pin),
            0 => scaling.is_on = false,
            1 => (scaling.timeout_ms, scaling.timeout_value, scaling.unfed_ms) = (first, second, 0),
            2 => scaling.input_range = (first, second),
            3 => scaling.invert = packet[4] != 0,
            4 => {
                (scaling.filter_kind, scaling.filter_constant) = (packet[4], word(packet, 5));
                scaling.fall_limit = scaling.filter_constant;
            }
            5 => (scaling.output_range, scaling.table) = ((first, second), None),
            6 => scaling.target = first,
            7 => scaling.exponent = packet[4],
            8 => scaling.fall_limit = first,
            9 => put(packet, 4, [scaling.last]),
            10 if first % 2 == 1 => return Err(ODD_ADDRESS),
            10 if first >= 8128 => return Err(BAD_ADDRESS),
            10 => scaling.table = Some(first),
            49 => scaling.control = Control::None,
            50 => {
                (scaling.control, scaling.high) = (Control::Hysteresis, (first, second));
                scaling.pid.last_error[0] = second;
            }
            51 => {
                (scaling.control, scaling.low) = (Control::Hysteresis, (first, second));
                scaling.pid.last_error[1] = second;
            }
            52 => {
                (scaling.control, scaling.controlled) = (Control::Hysteresis, first);
                scaling.exponent = 0;
            }
            60 => {
                (scaling.control, scaling.controlled) = (Control::Ramp, self.words[pin]);
                (scaling.slow_step, scaling.fast_step) = (first as i16, first as i16);
                (scaling.band, scaling.direction) = (second, 0);
                scaling.pid.last_error = [first, second];
            }
            61 if scaling.control == Control::Ramp => {
                (scaling.fast_step, scaling.direction) = (first as i16, packet[6]);
            }
            61 => {}
            100 => (scaling.pid.kp, scaling.pid.ki) = (first, second),
            101 => scaling.pid.kd = first,
            102 => scaling.pid.sum = 0,
            term @ 103..=107 => put_long(packet, 4, self.pid_terms[usize::from(term - 103)] as u32),
            108 => put_long(packet, 4, (self.pid_terms[5] - scaling.pid.centre()) as u32),
            109 => {
                scaling.target_source = (packet[4] != 0xff).then_some(packet[4]);
                // Later firmware takes all of a PID control's settings, and never selects it.
                if has_pid {
                    (scaling.control, scaling.pid.is_centred) = (Control::Pid, packet[5] != 0);
                }
            }
            110 => (scaling.target, scaling.pid.sum) = (first, 0),
            111 => put(packet, 4, [scaling.target]),
            _ => return Err(UNKNOWN_STEP),
        }
        Ok(())
    }

    /// The value that `pin` is to put out. A scaled value moves on by one frame, unless `frames`
    /// is 0.
    pub(super) fn output(&mut self, pin: usize, frames: u64) -> u16 {
        let mut scaling = self.scaling[pin];
        if !scaling.is_active(pin) {
            scaling.output = self.words[pin];
        } else if frames > 0 {
            let x = self.public_data(scaling.source);
            scaling.output = if scaling.is_on { self.scale(&mut scaling, x) } else { x };
            if usize::from(scaling.source) != pin {
                self.words[pin] = scaling.output;
            }
        }
        self.scaling[pin] = scaling;
        scaling.output
    }

    fn scale(&mut self, scaling: &mut Scaling, mut x: u16) -> u16 {
        let is_tick = self.is_tick(scaling.exponent);
        if let Some(source) = scaling.target_source {
            scaling.target = self.public_data(source);
        }
        x = match scaling.input_range {
            FULL_RANGE => x,
            // Older firmware stretches to 65536, and so gives up to one count more.
            (min, max) if self.is_before((2, 2, 0)) && min < x && x < max => {
                ((u32::from(x - min) << 16) / u32::from(max - min)) as u16
            }
            (min, max) => self.interpolate(x, (min, 0), (max, 0xffff)),
        };
        if scaling.invert {
            x = !x;
        }
        if scaling.control != Control::None {
            x = if is_tick { scaling.control(x, &mut self.pid_terms) } else { scaling.last };
        }
        if scaling.unfed_ms < scaling.timeout_ms {
            scaling.unfed_ms += 1;
        } else if scaling.timeout_ms > 0 {
            x = scaling.timeout_value;
        }
        if scaling.filter_kind != 0 && scaling.filter_constant != 0 {
            x = if is_tick { scaling.filter(x) } else { scaling.last };
        }
        scaling.last = x;
        match (scaling.table, scaling.output_range) {
            (Some(address), _) => self.look_up(address, x),
            (None, FULL_RANGE) => x,
            (None, (min, max)) => {
                min.wrapping_add(((u32::from(x) * u32::from(max.wrapping_sub(min))) >> 16) as u16)
            }
        }
    }

    fn look_up(&self, table: u16, x: u16) -> u16 {
        let point = |n: u16| [0, 2].map(|at| self.memory.word(table + 4 * n + at)).into();
        let end = (1..17).find(|n| self.memory.word(table + 4 * n) >= x).unwrap_or(16);
        self.interpolate(x, point(end - 1), point(end))
    }

    /// The point at `x` on the line between two others, in the chip's arithmetic.
    fn interpolate(&self, x: u16, (x0, y0): (u16, u16), (x1, y1): (u16, u16)) -> u16 {
        if x <= x0 || x >= x1 {
            return if x <= x0 { y0 } else { y1 };
        }
        let (along, rise) = (i32::from(x - x0), i32::from(y1) - i32::from(y0));
        // Older firmware lets the product wrap around instead.
        let shift = i32::from(along & rise & 0x8000 != 0 && !self.is_before((2, 2, 0)));
        let step = along.wrapping_mul(rise >> shift) / (i32::from(x1 - x0) >> shift);
        y0.wrapping_add(step as u16)
    }
}
