//! What each pin mode does as time passes. Inputs change only between runs, so a run of any length
//! is worked out at once.

/// The voltage that a pin is given, in counts, unless it floats.
pub(super) type Line = Option<u16>;

pub(super) const FOR_GOOD: u16 = 0xffff;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Pin {
    pub(super) mode: Mode,
    /// The mode's number on the wire.
    pub(super) mode_number: u8,
    pub(super) word: u16,
    /// The level on the line, if the pin's driver is on.
    pub(super) drives: Option<bool>,
    pub(super) pull_up: bool,
    pub(super) open_drain: bool,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) enum Mode {
    #[default]
    DigitalInput,
    DigitalOutput,
    Analog(Analog),
    Servo {
        min_us: u16,
        span_us: u16,
        reverse: bool,
    },
    Encoder {
        increment: u16,
        limits: Option<(u16, u16)>,
    },
    Watchdog {
        normal: Option<bool>,
        timed_out: Option<bool>,
        hold_ms: u16,
        resets: bool,
    },
    Debounce(Debounce),
    Pwm {
        period_us: u32,
    },
    PulseTimer {
        is_in_ms: bool,
        output: u8,
        high: u16,
        low: u16,
        pulses: u16,
    },
    Uart(usize),
    /// Held by another pin, or in a mode that is not simulated.
    Idle,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Analog {
    pub(super) block_len: u16,
    pub(super) filter_constant: u16,
    pub(super) output: u8,
    /// The block under way: its samples, and their sum.
    pub(super) block: (u64, u64),
    pub(super) average: u16,
    pub(super) filtered: u16,
    pub(super) min: u16,
    pub(super) max: u16,
}

impl Analog {
    fn run(&mut self, frames: u64, sample: u16) -> u16 {
        (self.min, self.max) = (self.min.min(sample), self.max.max(sample));

        let (len, value) = (u64::from(self.block_len).max(1), u64::from(sample));
        let (count, sum) = self.block;
        self.block = match (count + frames) / len {
            0 => (count + frames, sum + frames * value),
            blocks => {
                let first = (sum + (len - count) * value) / len;
                self.average = if blocks == 1 { first as u16 } else { sample };
                let rest = (count + frames) % len;
                (rest, rest * value)
            }
        };

        let keep = u64::from(self.filter_constant);
        for _ in 0..frames {
            let next = ((u64::from(self.filtered) * keep + value * (0x10000 - keep)) >> 16) as u16;
            if std::mem::replace(&mut self.filtered, next) == next {
                break;
            }
        }
        match self.output {
            1 => self.filtered,
            2 => self.average,
            _ => sample,
        }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Debounce {
    pub(super) period_ms: u8,
    pub(super) invert: bool,
    pub(super) level: bool,
    pub(super) differing_ms: u64,
    pub(super) stable_ms: u64,
    pub(super) transitions: u16,
}

impl Debounce {
    fn run(&mut self, frames: u64, is_high: bool) {
        self.stable_ms += frames;
        if (is_high != self.invert) == self.level {
            // A glitch between two frames goes unseen.
            self.differing_ms *= u64::from(frames == 0);
            return;
        }
        self.differing_ms += frames;
        if let Some(since) = self.differing_ms.checked_sub(self.period_ms.max(1).into()) {
            (self.level, self.differing_ms, self.stable_ms) = (!self.level, 0, since);
            self.transitions = self.transitions.wrapping_add(1);
        }
    }
}

fn full_scale(is_high: bool) -> u16 {
    if is_high { 0xffff } else { 0 }
}

impl Pin {
    pub(super) fn driven_level(&self) -> Option<bool> {
        let level = match self.mode {
            Mode::DigitalOutput => Some(self.word >= 0x8000),
            Mode::Servo { .. } | Mode::Pwm { .. } => None,
            _ => self.drives,
        };
        level.filter(|is_high| !(*is_high && self.open_drain))
    }

    /// Pull-up, pull-down and open drain: 1 sets, 0 clears. A floating line reads low anyway.
    pub(super) fn set_options(&mut self, options: &[u8]) {
        for (option, byte) in [(&mut self.pull_up, options[0]), (&mut self.open_drain, options[2])]
        {
            *option = if byte <= 1 { byte == 1 } else { *option };
        }
    }

    pub(super) fn run(&mut self, frames: u64, line: Line) {
        let given = line.map_or(self.pull_up, |counts| counts >= 0x8000);
        let is_high = self.driven_level().unwrap_or(given);
        match &mut self.mode {
            Mode::DigitalInput => self.word = full_scale(is_high),
            Mode::DigitalOutput => self.drives = Some(self.word >= 0x8000),
            Mode::Analog(analog) => self.word = analog.run(frames, line.unwrap_or(0)),
            Mode::Debounce(debounce) => {
                debounce.run(frames, is_high);
                self.word = full_scale(debounce.level);
            }
            Mode::Watchdog { normal, timed_out, hold_ms, resets } => {
                let Some(overdue) = frames.checked_sub(self.word.into()) else {
                    return self.word -= frames as u16;
                };
                if std::mem::take(&mut self.word) > 0 {
                    self.drives = *timed_out;
                }
                if *hold_ms != FOR_GOOD {
                    if overdue > u64::from(*hold_ms) && !*resets {
                        self.drives = *normal;
                    }
                    *hold_ms -= overdue.min((*hold_ms).into()) as u16;
                }
            }
            _ => {}
        }
    }

    pub(super) fn frames_until_reset(&self) -> Option<u64> {
        match self.mode {
            Mode::Watchdog { resets: true, hold_ms, .. } if hold_ms != FOR_GOOD => {
                Some(u64::from(self.word) + u64::from(hold_ms) + 1)
            }
            _ => None,
        }
    }

    pub(super) fn turn(&mut self, edges: i16) {
        if let Mode::Encoder { increment, limits } = self.mode {
            let count = i64::from(self.word) + i64::from(edges) * i64::from(increment);
            let limited = limits.map(|(min, max)| count.max(min.into()).min(max.into()));
            self.word = limited.unwrap_or(count) as u16;
        }
    }

    pub(super) fn time_pulse(&mut self, low_us: u32, high_us: u32) {
        let Mode::PulseTimer { is_in_ms, output, high, low, pulses } = &mut self.mode else {
            return;
        };
        let fit = |value: u64| value.min(0xffff) as u16;
        let unit_us = if *is_in_ms { 1000 } else { 1 };
        let (low_us, high_us) = (u64::from(low_us), u64::from(high_us));
        let period_us = (low_us + high_us).max(1);
        (*low, *high) = (fit(low_us / unit_us), fit(high_us / unit_us));
        *pulses = pulses.wrapping_add(1);
        self.word = match output {
            1 => *low,
            2 => *pulses,
            3 | 4 => fit(period_us / unit_us),
            5 | 6 => fit(1_000_000 / period_us),
            7 | 8 => fit((high_us << 16) / period_us),
            _ => *high,
        };
    }
}
