//! Input processing (`d3`): what lies between an input's samples and its word.

use crate::sim::board::Board;
use crate::sim::packet::{Handled, Packet, UNKNOWN_COMMAND, long, put, word};

const UNKNOWN_STEP: u16 = 45;

#[derive(Clone, Copy, Debug, Default)]
enum Transform {
    #[default]
    None,
    Range(u16, u16),
    Linear,
}

/// Where results are queued: in each 2 to the `period` frames, the bytes that `bytes` selects.
#[derive(Clone, Copy, Debug)]
struct Queueing {
    address: u16,
    period: u8,
    bytes: u8,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Processing {
    pub(super) is_on: bool,
    /// Whether the average and the filter have had their first sample.
    has_begun: bool,
    accepted: Option<(u16, u16)>,
    last_accepted: u16,
    invert: bool,
    /// Whether another mode has left a 1 where an analog input keeps `invert`.
    pub(super) has_stale_invert: bool,
    transform: Transform,
    slope: i32,
    offset: i32,
    block_len: u16,
    /// The block under way: how many samples it has, and their sum.
    block: (u64, u64),
    average: u16,
    filter_constant: u16,
    filtered: u16,
    output: u8,
    min: u16,
    max: u16,
    queueing: Option<Queueing>,
}

impl Processing {
    /// What entering a mode does. It leaves `invert` as it was.
    pub(super) fn reset(&mut self, is_on: bool) {
        let Self { invert, has_stale_invert, average, filtered, .. } = *self;
        let invert = invert || (is_on && has_stale_invert);
        let has_stale_invert = has_stale_invert && !is_on;
        let kept = Self { invert, has_stale_invert, average, filtered, ..Self::default() };
        *self = Self { is_on, block_len: 64, filter_constant: 0xff80, min: 0xffff, ..kept };
    }

    pub(super) fn is_queueing(&self) -> bool {
        self.queueing.is_some()
    }

    pub(super) fn command(&mut self, packet: &mut Packet) -> Handled {
        let (first, second, flag) = (word(packet, 4), word(packet, 6), packet[4] != 0);
        match packet[3] {
            0 => (self.is_on, self.has_begun) = (flag, self.has_begun && flag),
            1 => (self.block_len, self.filter_constant) = (first, second),
            2 => self.accepted = Some((first, second)),
            3 => self.invert = flag,
            4 => self.output = packet[4],
            5 => {
                let queueing = Queueing { address: first, period: packet[6], bytes: packet[7] };
                self.queueing = (first != 0xffff).then_some(queueing);
            }
            6 => self.transform = Transform::Range(first, second),
            7 => self.slope = long(packet, 4) as i32,
            8 => (self.transform, self.offset) = (Transform::Linear, long(packet, 4) as i32),
            9 => put(packet, 4, [take_if(flag, &mut self.min, 0xffff)]),
            10 => put(packet, 4, [take_if(flag, &mut self.max, 0)]),
            11 => put(packet, 4, [self.average, self.filtered]),
            _ => return Err(UNKNOWN_STEP),
        }
        Ok(())
    }

    /// The commands of the analog and resistance modes: `d3`, and older ones for the same state.
    pub(super) fn analog_command(&mut self, packet: &mut Packet) -> Handled {
        let reset = packet[3] != 0;
        match packet[0] {
            0xc9 => {
                (self.block_len, self.filter_constant) = (word(packet, 3), word(packet, 5));
                self.output = packet[7];
            }
            0xcb => {
                let min = take_if(reset, &mut self.min, 0xffff);
                put(packet, 3, [min, take_if(reset, &mut self.max, 0)]);
            }
            0xcc => put(packet, 3, [self.average, self.filtered]),
            0xd3 => self.command(packet)?,
            _ => return Err(UNKNOWN_COMMAND),
        }
        Ok(())
    }

    /// The result after `count` equal samples.
    fn process(&mut self, sample: u16, count: u64) -> u16 {
        if !self.is_on {
            return self.note(sample);
        }
        let value = self.transformed(sample);
        if !self.has_begun {
            (self.average, self.filtered, self.block) = (value, value, (0, 0));
            self.has_begun = count > 0;
        }
        // The first sample may give an extreme. After it, results only move towards `value`.
        let mut left = count;
        for step in [1, self.samples_to_end_of_block().saturating_sub(1), count] {
            let step = step.min(left);
            left -= step;
            self.add_to_average(value, step);
            self.low_pass(value, step);
            self.note(self.selected(value));
        }
        self.selected(value)
    }

    fn transformed(&mut self, sample: u16) -> u16 {
        if self.accepted.is_none_or(|(low, high)| (low..=high).contains(&sample)) {
            self.last_accepted = sample;
        }
        let x = if self.invert { !self.last_accepted } else { self.last_accepted };
        match self.transform {
            Transform::None => x,
            Transform::Range(_, high) if x >= high => 0xffff,
            Transform::Range(low, _) if x <= low => 0,
            Transform::Range(low, high) => {
                ((u32::from(x - low) << 16) / u32::from(high - low)) as u16
            }
            Transform::Linear => {
                let scaled = self.slope.wrapping_mul(x.into()) / 256;
                scaled.wrapping_add(self.offset).clamp(0, 0xffff) as u16
            }
        }
    }

    fn samples_to_end_of_block(&self) -> u64 {
        u64::from(self.block_len).saturating_sub(self.block.0)
    }

    fn add_to_average(&mut self, value: u16, mut count: u64) {
        let (len, x) = (u64::from(self.block_len), u64::from(value));
        // A new length may leave the block too long. It is dropped once it is over that length.
        if count > 0 && self.block.0 == len {
            (self.block, count) = ((len + 1, self.block.1 + x), count - 1);
        }
        if count == 0 {
            return;
        } else if self.block.0 > len {
            (self.average, self.block) = (value, (0, 0));
        }
        let (had, sum) = self.block;
        self.block = match (had + count).checked_div(len) {
            // With a length of 0, each sample drops the one before it, and stays in the block.
            None => (1, x),
            Some(0) => (had + count, sum + count * x),
            Some(blocks) => {
                self.average =
                    if blocks == 1 { ((sum + (len - had) * x) / len) as u16 } else { value };
                let rest = (had + count) % len;
                (rest, rest * x)
            }
        };
    }

    fn low_pass(&mut self, value: u16, count: u64) {
        // The two weights add up to 65535 and not 65536, so the filter settles low.
        let (keep, x) = (u64::from(self.filter_constant), u64::from(value));
        for _ in 0..count {
            let next = ((u64::from(self.filtered) * keep + x * (0xffff - keep)) >> 16) as u16;
            if std::mem::replace(&mut self.filtered, next) == next {
                break;
            }
        }
    }

    fn selected(&self, value: u16) -> u16 {
        match self.output {
            1 => self.filtered,
            2 => self.average,
            _ => value,
        }
    }

    fn note(&mut self, result: u16) -> u16 {
        (self.min, self.max) = (self.min.min(result), self.max.max(result));
        result
    }
}

fn take_if(reset: bool, extreme: &mut u16, fresh: u16) -> u16 {
    if reset { std::mem::replace(extreme, fresh) } else { *extreme }
}

impl Board {
    /// Gives `pin` the same sample `count` times, and makes the result its word.
    pub(super) fn sample(&mut self, pin: usize, sample: u16, count: u64) {
        self.words[pin] = self.processing[pin].process(sample, count);
        if let Some(Queueing { address, period, bytes }) = self.processing[pin].queueing
            && count > 0
            && self.is_tick(period)
            && self.memory.free(address) >= Some(2)
        {
            let selected = self.words[pin].to_le_bytes().into_iter().zip([bytes & 1, bytes & 2]);
            selected
                .filter(|(_, bit)| *bit != 0)
                .for_each(|(byte, _)| self.memory.offer(address, byte));
        }
    }
}
