//! Whatever a pin did before, its line is what the last handle was asked for.

use serialwombat::sim::{I2cDevice, Probe};
use serialwombat::*;
use transport::sim::Dice;

use crate::rig::*;

/// What a handle was asked to put on a line.
#[derive(Clone, Copy, Debug)]
enum Asked {
    Steady(Probe, Pull),
    Pwm { period_us: u32, duty: u16 },
    Servo { pulse_us: u16 },
}

impl Asked {
    fn is_met_by(self, probe: Probe, pull: Pull, is_old: bool) -> bool {
        // One step of a pin that has no timer.
        let is_near = |got: f64, asked: f64| (got - asked).abs() < 17.4 + asked * 1e-4;
        match (self, probe) {
            (Self::Steady(asked, asked_pull), _) => (probe, pull) == (asked, asked_pull),
            _ if pull != Pull::None => false,
            (Self::Pwm { duty: 0, .. }, _) => probe == Probe::Low,
            // On old firmware a full duty may be one step short.
            (Self::Pwm { duty: u16::MAX, .. }, Probe::Pulses { period_us, high_us }) => {
                is_old && is_near(high_us, period_us)
            }
            (Self::Pwm { duty: u16::MAX, .. }, _) => probe == Probe::High,
            (Self::Pwm { period_us: asked, duty }, Probe::Pulses { period_us, high_us }) => {
                let share = high_us / period_us - f64::from(duty) / 65536.0;
                is_near(period_us, asked.into()) && share.abs() < 1.0 / 16.0
            }
            (Self::Servo { pulse_us }, Probe::Pulses { high_us, .. }) => {
                is_near(high_us, pulse_us.into())
            }
            _ => false,
        }
    }
}

enum Handle<P> {
    Output(DigitalOutput<P>, Probe),
    Pwm(Pwm<P>),
    Servo(Servo<P>),
}

const PINS: [u8; 12] = [0, 1, 5, 6, 10, 11, 12, 13, 14, 15, 16, 17];
const PERIODS_US: [u32; 9] = [40, 100, 1000, 20_000, 50_000, 65_200, 100_000, 1_100_000, 2_000_000];
const PULLS: [Pull; 3] = [Pull::None, Pull::Up, Pull::Down];
const STATES: [(PinState, Probe); 3] = [
    (PinState::Low, Probe::Low),
    (PinState::High, Probe::High),
    (PinState::Input, Probe::Floating),
];

/// Makes random calls on a chip, and remembers what each line should be.
pub(crate) struct User<P> {
    chip: Chip<P>,
    is_old: bool,
    dice: Dice,
    /// How many of [`PINS`] are used. Few give long histories, and many use up the timers.
    pins: usize,
    handles: [Option<Handle<P>>; 20],
    asked: [Option<Asked>; 20],
    /// The pins of each mode that lets go of all when one is taken from it.
    groups: Vec<Vec<u8>>,
    pub(crate) history: Vec<String>,
}

impl<P: Port> User<P> {
    pub(crate) fn new(chip: Chip<P>, seed: u64) -> Self {
        let (dice, pins) = (Dice::new(seed), if seed.is_multiple_of(2) { 3 } else { PINS.len() });
        let is_old = P::wait(chip.version()).unwrap().firmware() < (2, 2, 0);
        Self {
            chip,
            is_old,
            dice,
            pins,
            handles: Default::default(),
            asked: [None; 20],
            groups: vec![],
            history: vec![],
        }
    }

    fn pick<T: Copy>(&mut self, from: &[T]) -> T {
        from[self.dice.below(from.len())]
    }

    /// Makes one call, which may be refused.
    pub(crate) fn call(&mut self) -> Result<(), P::Error> {
        let [pin, other] = [(); 2].map(|()| PINS[self.dice.below(self.pins)]);
        let (is_high, pull) = (self.pick(&[false, true]), self.pick(&PULLS));
        let (period_us, duty) = (self.pick(&PERIODS_US), self.pick(&[0, 0x4000, 0xc000, 0xffff]));
        let (pulse_us, longest_us) =
            (self.pick(&[600, 1500, 4000]), self.pick(&[4095, 4095, 6000]));
        let (normal, timeout) = (self.pick(&STATES), self.pick(&STATES));
        let (choice, at, chip) =
            (self.dice.below(if self.is_old { 22 } else { 40 }), usize::from(pin), &self.chip);
        self.history.push(format!("{choice} on {pin} and {other}"));

        let steady = |probe| Asked::Steady(probe, Pull::None);
        let level = |high| steady(if is_high { high } else { Probe::Low });
        let input = Asked::Steady(Probe::Floating, pull);
        let (mut handle, mut second) = (None, None);
        let asked = match (choice, &self.handles[at], self.asked[at]) {
            (0 | 1, ..) => {
                handle =
                    Some(Handle::Output(P::wait(chip.digital_output(pin, is_high))?, Probe::High));
                level(Probe::High)
            }
            (2, ..) => {
                let output = P::wait(chip.open_drain_output(pin, is_high))?;
                handle = Some(Handle::Output(output, Probe::Floating));
                level(Probe::Floating)
            }
            (3, ..) => P::wait(chip.digital_input(pin, pull)).map(|_| input)?,
            (4, ..) => P::wait(chip.debounced_input(pin, 5, pull)).map(|_| input)?,
            (5, ..) => {
                P::wait(chip.pulse_timer(pin, TimeUnit::Microseconds, pull)).map(|_| input)?
            }
            (6, ..) => P::wait(chip.analog_input(pin)).map(|_| steady(Probe::Floating))?,
            (7, ..) => {
                P::wait(chip.encoder([pin, other], EncoderMode::PolledBoth, 1, pull))?;
                second = Some(input);
                input
            }
            (8, ..) => {
                P::wait(chip.uart(1, 9600, Some(other), Some(pin)))?;
                second = Some(steady(Probe::Floating));
                steady(Probe::High)
            }
            (9, ..) => {
                P::wait(chip.watchdog(pin, 60_000, normal.0, timeout.0, AfterTimeout::Latch))?;
                steady(normal.1)
            }
            (10, ..) => {
                P::wait(chip.watchdog(pin, 10, normal.0, timeout.0, AfterTimeout::Latch))?;
                steady(timeout.1)
            }
            (11, ..) => {
                handle = Some(Handle::Servo(P::wait(chip.servo(pin, 500..=longest_us, pulse_us))?));
                Asked::Servo { pulse_us }
            }
            (22, ..) => {
                let motor = P::wait(chip.h_bridge([pin, other], 20_000))?;
                P::wait(motor.set_drive(if is_high { -0.5 } else { 0.5 }))?;
                P::wait(motor.set_drive(if is_high { 0.25 } else { -0.25 }))?;
                let [driving, idle] =
                    [0x4000, 0].map(|duty| Asked::Pwm { period_us: 20_000, duty });
                second = Some(if is_high { idle } else { driving });
                if is_high { driving } else { idle }
            }
            (23, ..) => {
                let range_hz = if is_high { 100..=20_000 } else { 1..=1000 };
                P::wait(P::wait(chip.frequency_output(pin, range_hz))?.set_frequency_hz(200))?;
                Asked::Pwm { period_us: 5000, duty: 0x8000 }
            }
            (24, ..) => {
                P::wait(chip.protected_output(pin, timeout.0, 85, Trip::Above(0), 5))?;
                steady(timeout.1)
            }
            (25, ..) => {
                let unit = if is_high { TimeUnit::Milliseconds } else { TimeUnit::Microseconds };
                P::wait(P::wait(chip.pulse_pattern(pin, unit))?.play(&[(true, 18)]))?;
                steady(Probe::Low)
            }
            (26, ..) => P::wait(chip.resistance_input(pin)).map(|_| steady(Probe::Floating))?,
            (27, ..) => P::wait(chip.fast_servo(pin, 5000, 500..=4095, pulse_us))
                .map(|_| Asked::Servo { pulse_us })?,
            (28, ..) => P::wait(P::wait(chip.clock_output(pin, 1000))?.stop())
                .map(|()| steady(Probe::Low))?,
            (29, ..) => {
                P::wait(chip.spi(SpiMode::Mode0, pin, None, None, Some(other)))?
                    .transfer(&mut [7; 4])?;
                second = Some(steady(Probe::High));
                steady(Probe::Low)
            }
            (30, ..) => {
                P::wait(chip.soft_uart(9600, Some(other), Some(pin)))?;
                second = Some(steady(Probe::Floating));
                steady(Probe::High)
            }
            (31, ..) => {
                P::wait(chip.ultrasonic(pin, other))?;
                second = Some(steady(Probe::Low));
                steady(Probe::Floating)
            }
            (32, ..) => P::wait(chip.touch_input(pin, 400)).map(|_| steady(Probe::Floating))?,
            (33, ..) => {
                P::wait(chip.ir_receiver(pin, None, false)).map(|_| steady(Probe::Floating))?
            }
            (34, ..) => P::wait(chip.ir_transmitter(pin)).map(|_| steady(Probe::Low))?,
            (35, ..) => P::wait(chip.pulse_on_change(pin, 5, 5, is_high.then_some(4000)))
                .map(|_| steady(Probe::Low))?,
            (36, ..) => P::wait(chip.led_strip(pin, 8)).map(|_| steady(Probe::Low))?,
            (37, ..) => {
                P::wait(chip.tm1637(pin, other, 4, 7))?;
                second = Some(steady(Probe::High));
                steady(Probe::High)
            }
            (15..22, Some(Handle::Output(output, high)), _) => {
                return P::wait(output.set(is_high)).map(|()| self.asked[at] = Some(level(*high)));
            }
            (15..22, Some(Handle::Servo(servo)), _) => {
                P::wait(servo.set_pulse_us(pulse_us))?;
                self.asked[at] = Some(Asked::Servo { pulse_us });
                return Ok(());
            }
            (15..22, Some(Handle::Pwm(pwm)), Some(Asked::Pwm { period_us: was_us, duty: was })) => {
                self.asked[at] = Some(match choice {
                    ..19 => P::wait(pwm.set_duty(duty))
                        .map(|()| Asked::Pwm { period_us: was_us, duty })?,
                    _ => P::wait(pwm.set_period_us(period_us))
                        .map(|()| Asked::Pwm { period_us, duty: was })?,
                });
                return Ok(());
            }
            _ => {
                handle = Some(Handle::Pwm(P::wait(chip.pwm(pin, period_us))?));
                Asked::Pwm { period_us, duty: 0 }
            }
        };
        let taken = if second.is_some() { vec![pin, other] } else { vec![pin] };
        let is_broken_up = |group: &mut Vec<u8>| group.iter().any(|pin| taken.contains(pin));
        for freed in self.groups.extract_if(.., is_broken_up).flatten() {
            self.asked[usize::from(freed)] = None;
        }
        if second.is_some() {
            (self.handles[usize::from(other)], self.asked[usize::from(other)]) = (None, second);
            self.groups.extend((choice >= 22).then_some(taken));
        }
        (self.handles[at], self.asked[at]) = (handle, Some(asked));
        Ok(())
    }

    /// The first pin whose line is wrong. One that was never asked for anything must float.
    pub(crate) fn wrong_line(&self, mut look: impl FnMut(u8) -> (Probe, Pull)) -> Option<String> {
        PINS.into_iter().find_map(|pin| {
            let asked = self.asked[usize::from(pin)];
            let asked = asked.unwrap_or(Asked::Steady(Probe::Floating, Pull::None));
            let (probe, pull) = look(pin);
            (!asked.is_met_by(probe, pull, self.is_old))
                .then(|| format!("pin {pin}: {probe:?}, {pull:?} for {asked:?}"))
        })
    }
}

#[test]
fn each_line_is_what_its_last_handle_was_asked_for() {
    for version in [b"S18A223", b"S18A214", b"S18A207"] {
        let mut accepted = 0;
        for seed in 0..100 {
            let device = I2cDevice::new(saying(version), 0x6b);
            let port = connect_i2c(&device);
            let mut user = User::new(port.chip(), seed);
            for _ in 0..40 {
                match user.call() {
                    Ok(()) => accepted += 1,
                    Err(error) => assert!(matches!(error, I2cError::Invalid(_)), "{error}"),
                }
                // An encoder writes to its second pin once a second.
                device.run_for(ms(1001));
                let wrong =
                    user.wrong_line(|pin| device.with(|chip| (chip.probe(pin), chip.pull(pin))));
                assert_eq!(wrong, None, "{version:?}, seed {seed}: {:?}", user.history);
            }
            assert_eq!(device.with(|chip| chip.mishaps()), 0);
        }
        assert!(accepted > 2400, "{accepted}");
    }
}
