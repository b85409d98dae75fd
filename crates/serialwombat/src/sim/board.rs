//! The state that all pin modes share: words, lines, timers and memory.

use transport::sim::Dice;

use crate::message::model::Model;
use crate::message::version::Version;
use crate::sim::line::{Line, Probe, Timers, is_on_port_a, is_routable};
use crate::sim::memory::Memory;
use crate::sim::mode::uart::Uart;
use crate::sim::packet::{DIFFERENT_PORTS, Handled};
use crate::sim::pid::Terms;
use crate::sim::processing::Processing;
use crate::sim::scaling::Scaling;
use crate::sim::small::Build;

pub(super) const PHYSICAL_PINS: usize = 20;
pub(super) const PINS: usize = 30;
/// The mode number of a pin that another has taken.
pub(super) const HELD: u8 = 1;

/// What a reset does not change.
#[derive(Clone, Copy, Debug)]
pub(super) struct World {
    pub(super) version: Version,
    pub(super) model: Model,
    pub(super) build: Build,
    pub(super) is_on_i2c: bool,
    pub(super) supply_mv: u16,
    /// In hundredths of a degree Celsius.
    pub(super) temperature: i16,
    /// The voltage in mV that each pin is given, unless it floats.
    pub(super) given_mv: [Option<u16>; PINS],
    /// The pin that each is wired to.
    pub(super) wires: [Option<usize>; PINS],
    /// How far the obstacle is from an ultrasonic sensor on each pin.
    pub(super) distances_mm: [Option<u16>; PINS],
    /// What a touch input on each pin reads.
    pub(super) touch_counts: [u16; PINS],
}

impl Default for World {
    fn default() -> Self {
        Self {
            version: Version::new(*b"S18A223").expect("this is a version"),
            model: Model::Eighteen,
            build: Build::Default,
            is_on_i2c: false,
            supply_mv: 3300,
            temperature: 2500,
            given_mv: [None; PINS],
            wires: [None; PINS],
            distances_mm: [None; PINS],
            touch_counts: [u16::MAX; PINS],
        }
    }
}

#[derive(Debug)]
pub(super) struct Board {
    pub(super) world: World,
    pub(super) frames: u64,
    pub(super) words: [u16; PINS],
    pub(super) mode_numbers: [u8; PINS],
    pub(super) lines: [Line; PINS],
    pub(super) processing: [Processing; PINS],
    pub(super) scaling: [Scaling; PINS],
    pub(super) pid_terms: Terms,
    pub(super) timers: Timers,
    /// What the one clock generator gives.
    pub(super) clock: Probe,
    /// The byte that sets the period of all PWM pins on a 4A or a 4B.
    pub(super) pwm_code: u8,
    pub(super) memory: Memory,
    pub(super) uarts: [Uart; 2],
    pub(super) packets: u16,
    pub(super) errors: u16,
    /// How often the firmware was made to corrupt itself.
    pub(super) mishaps: u64,
    counter: u16,
    dice: Dice,
}

impl Board {
    pub(super) fn new(world: World) -> Self {
        Self {
            world,
            frames: 0,
            words: [0; PINS],
            mode_numbers: [0; PINS],
            lines: [Line::AT_POWER_ON; PINS],
            processing: Default::default(),
            scaling: std::array::from_fn(|pin| Scaling::new(pin, 0)),
            pid_terms: Terms::default(),
            timers: Timers::default(),
            clock: Probe::Low,
            pwm_code: 1,
            memory: Memory::new(world.model.buffer_len()),
            uarts: Default::default(),
            // Starting up runs commands of its own.
            packets: if world.model.is_small() { 0 } else { 30 },
            errors: if world.model.is_small() { 0 } else { 2 },
            mishaps: 0,
            counter: 0,
            dice: Dice::new(0),
        }
    }

    /// The 4A and the 4B count their releases apart, and have none of the old 18AB's faults.
    pub(super) fn is_before(&self, release: (u8, u8, u8)) -> bool {
        self.world.version.firmware() < release && !self.is_four()
    }

    /// How many pins take a mode or a word. The virtual ones came with 2.2.0.
    pub(super) fn pins(&self) -> usize {
        if self.is_before((2, 2, 0)) { PHYSICAL_PINS } else { PINS }
    }

    pub(super) fn is_four(&self) -> bool {
        self.world.model.is_four()
    }

    /// Whether one of the 18AB's timers or UARTs can be routed to `pin`.
    pub(super) fn is_routable(&self, pin: usize) -> bool {
        is_routable(pin) && !self.world.model.is_small()
    }

    /// Counts a mishap if `pin` has no line, as the firmware then indexes past its tables.
    pub(super) fn expect_physical(&mut self, pin: usize) {
        self.mishaps += u64::from(pin >= PHYSICAL_PINS);
    }

    /// Drives a level from the latch of `pin`, which must be physical.
    pub(super) fn drive(&mut self, pin: usize, level: Probe) {
        self.expect_physical(pin);
        self.lines.get_mut(pin).into_iter().for_each(|line| line.drive_latch(level));
    }

    /// Lets go of the line of `pin`, which must be physical, and switches its pull-up.
    pub(super) fn make_input(&mut self, pin: usize, pull_up: bool) {
        self.expect_physical(pin);
        if let Some(line) = self.lines.get_mut(pin) {
            line.is_output = false;
            line.set_pull_up(pull_up);
        }
    }

    /// Stops the mode of `pin`, which another mode takes as an extra pin.
    pub(super) fn hold(&mut self, pin: usize) {
        if let Some(number) = self.mode_numbers.get_mut(pin) {
            *number = HELD;
        }
    }

    /// Refuses an `other` pin on the other port, which also stops the former mode of `pin`.
    pub(super) fn require_one_port(&mut self, pin: usize, other: usize) -> Handled {
        if self.world.model.is_small() || is_on_port_a(pin) == is_on_port_a(other) {
            return Ok(());
        }
        self.hold(pin);
        Err(DIFFERENT_PORTS)
    }

    /// The voltage on `pin`, from 0 to 65535.
    pub(super) fn counts(&self, pin: usize) -> u16 {
        let driven = |pin: usize| match self.lines[pin].probe() {
            Probe::Low => Some(0),
            Probe::High => Some(0xffff),
            _ => None,
        };
        let given = |mv: u16| {
            (u32::from(mv) << 16).div_ceil(u32::from(self.world.supply_mv).max(1)).min(0xffff)
                as u16
        };
        if pin >= PHYSICAL_PINS {
            return 0;
        }
        driven(pin)
            .or_else(|| driven(self.world.wires[pin]?))
            .or_else(|| self.world.given_mv[pin].map(given))
            .unwrap_or(full_scale(self.lines[pin].pull_up))
    }

    /// The period and the high time in µs of the pulses that reach `pin` over a wire.
    pub(super) fn wired_pulses(&self, pin: usize) -> Option<(f64, f64)> {
        match self.lines[self.world.wires[pin]?].probe() {
            Probe::Pulses { period_us, high_us } => Some((period_us, high_us)),
            _ => None,
        }
    }

    pub(super) fn is_high(&self, pin: usize) -> bool {
        self.counts(pin) >= 0x8000 && !self.lines[pin].is_analog
    }

    /// What the ADC makes of the voltage on `pin`. That of the small chips has ten bits.
    pub(super) fn convert(&self, pin: usize) -> u16 {
        match self.counts(pin) {
            counts @ ..0xffc0 if self.world.model.is_small() => counts & 0xffc0,
            _ if self.world.model.is_small() => 0xffff,
            counts => counts,
        }
    }

    /// Sets `pin` low (0), high (1) or floating (2) the quick way. On a routable pin, low only
    /// takes the constant 1 away and shows the latch, whatever that holds.
    pub(super) fn set_state(&mut self, pin: usize, state: u8) {
        if state == 1 && pin != 0 && is_on_port_a(pin) && self.is_before((2, 0, 8)) {
            [0, 5, 6, 8].into_iter().for_each(|pin| self.lines[pin].is_output = true);
        }
        let Some(line) = self.lines[..PHYSICAL_PINS].get_mut(pin) else { return };
        match state {
            // Pin 0 of a 4B has no driver.
            _ if (self.world.model, pin) == (Model::FourB, 0) => {}
            0 | 1 if self.world.model.is_small() => {
                (line.is_output, line.latch) = (true, Probe::level(state == 1));
            }
            0 | 1 if is_routable(pin) => {
                (line.is_output, line.route) = (true, (state == 1).then_some(Probe::High));
            }
            0 | 1 => line.drive_latch(Probe::level(state == 1)),
            2 => line.is_output = false,
            _ => {}
        }
    }

    /// The value of any public data id.
    pub(super) fn public_data(&mut self, id: u8) -> u16 {
        let supply_mv = u32::from(self.world.supply_mv);
        let sawtooth = |period_ms: u64| (((self.frames % period_ms) << 16) / period_ms) as u16;
        let wave_period_ms = |id| [512, 1024, 2048, 8192][usize::from(id - 164u8) / 3];
        match id {
            _ if !self.has_id(id) => 0,
            0..30 => self.words[usize::from(id)],
            65 => {
                self.counter = self.counter.wrapping_add(1);
                self.counter.wrapping_sub(1)
            }
            66 => {
                let unused_bits = if self.world.model.is_four() { 0x3f } else { 0 };
                ((1024 << 16) / supply_mv.max(1)).min(0xffff) as u16 & !unused_bits
            }
            67 => self.frames as u16,
            68 => (self.frames >> 16) as u16,
            70 => self.world.temperature as u16,
            71 => self.packets,
            72 => self.errors,
            75 => self.world.supply_mv,
            78 => self.dice.throw() as u16,
            85 => 0x5555,
            100..120 => ((u32::from(self.public_data(id - 100)) * supply_mv) >> 16) as u16,
            164 | 167 | 170 | 173 if sawtooth(wave_period_ms(id)) >= 0x8000 => 0xffff,
            165 | 168 | 171 | 174 => sawtooth(wave_period_ms(id)),
            _ => 0,
        }
    }

    /// Whether this frame's number is a multiple of 2 to the `exponent`.
    pub(super) fn is_tick(&self, exponent: u8) -> bool {
        self.frames.trailing_zeros() >= exponent.min(16).into()
    }
}

pub(super) fn full_scale(is_high: bool) -> u16 {
    if is_high { 0xffff } else { 0 }
}
