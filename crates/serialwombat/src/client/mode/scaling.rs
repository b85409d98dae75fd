//! Output scaling: what the chip does to an output's value before it drives the line.

use core::ops::RangeInclusive;

use transport::{List, OutOfRange};

use crate::client::mode::pid::Pid;
use crate::client::mode::share_of_word;
use crate::message::command::Command;
use crate::message::field::{Pin, above, within};
use crate::message::mode::scaling::Command as Setting;
use crate::session::error::Invalid;
use crate::session::request::{Request, Step};

/// Each physical pin has room for a table in the user buffer, behind the logger's queue.
const TABLES_ADDRESS: u16 = 6752;
const TABLE_LEN: u16 = 68;
const MOST_POINTS: usize = 16;

/// What the chip is to do to an output's value each millisecond, by itself. The steps are taken in
/// the order of these methods. Inputs are counts from 0 to 65535, and outputs fractions from 0 to 1.
/// For the `scale` method of a digital output, a PWM output or a servo.
///
/// ```
/// use serialwombat::Scaling;
///
/// // A soft start, and off within 100 ms if the program stops setting it.
/// let motor = Scaling::new().timeout_ms(100, 0.0).slew_ms(2000, 1);
/// // A heater that goes by the sensor on pin 0.
/// let heater = Scaling::new().follow(0).hysteresis((30_000, 1.0), (32_000, 0.0));
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
#[must_use]
pub struct Scaling<'a> {
    source: Option<u8>,
    input: Option<RangeInclusive<u16>>,
    invert: bool,
    control: Option<Control>,
    timeout: Option<(u16, f32)>,
    slew_ms: Option<(u16, u16)>,
    output: Option<Output<'a>>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Control {
    Hysteresis((u16, f32), (u16, f32)),
    Ramp(u16, u16),
    Pid(Pid),
}

#[derive(Clone, Debug, PartialEq)]
enum Output<'a> {
    Range(RangeInclusive<f32>),
    Table(&'a [(u16, f32)]),
}

/// The change in each `period_ms` by which a word crosses its whole range in about `ms`.
fn step_for(ms: u16, period_ms: u16) -> Result<u16, OutOfRange> {
    within("time for a full swing (ms)", ms, 1..=u16::MAX)?;
    let (ms, period_ms) = (u32::from(ms), u32::from(period_ms));
    // A swing that is no longer than the period takes one step.
    Ok(((0xffff * period_ms.min(ms) + ms / 2) / ms) as u16)
}

fn word(fraction: f32) -> Result<u16, Invalid> {
    share_of_word("scaled output (%)", fraction)
}

impl<'a> Scaling<'a> {
    /// No steps: the output is what it is set to.
    pub fn new() -> Self {
        Self::default()
    }

    /// Takes the input from an id, such as another pin's word, and no longer from the handle.
    pub fn follow(self, id: u8) -> Self {
        Self { source: Some(id), ..self }
    }

    /// Stretches `range` of the input to 0..=65535.
    pub fn stretch(self, range: RangeInclusive<u16>) -> Self {
        Self { input: Some(range), ..self }
    }

    /// Turns the value upside down: 0 becomes 65535, and 65535 becomes 0.
    pub fn invert(self) -> Self {
        Self { invert: true, ..self }
    }

    /// Switches between two outputs, like a thermostat. `low` and `high` are each a limit in
    /// counts and an output from 0 to 1. The output becomes that of `low` when the input falls to
    /// its limit, and that of `high` when it rises to its limit. If the input begins between the
    /// limits, the smaller output is given.
    pub fn hysteresis(self, low: (u16, f32), high: (u16, f32)) -> Self {
        Self { control: Some(Control::Hysteresis(low, high)), ..self }
    }

    /// Raises the output while the input is below `target`, and lowers it while that is above,
    /// across its range in `swing_ms` (at least 3). It replaces a hysteresis or a PID control.
    pub fn ramp_towards(self, target: u16, swing_ms: u16) -> Self {
        Self { control: Some(Control::Ramp(target, swing_ms)), ..self }
    }

    /// Controls the output so as to bring the input to a target. It replaces a hysteresis or a
    /// ramp, and is refused on all firmware but 2.1.2 to 2.2.1. A slew limit then moves the output
    /// once in each of the control's periods.
    pub fn pid(self, pid: Pid) -> Self {
        Self { control: Some(Control::Pid(pid)), ..self }
    }

    /// Goes to `fraction` whenever the handle has not set the output for `ms`. That value still
    /// passes the steps below.
    pub fn timeout_ms(self, ms: u16, fraction: f32) -> Self {
        Self { timeout: Some((ms, fraction)), ..self }
    }

    /// Limits how fast the output moves, by the least times for a full rise and a full fall. The
    /// chip moves in whole counts each ms, so times over some seconds are rough.
    pub fn slew_ms(self, rise_ms: u16, fall_ms: u16) -> Self {
        Self { slew_ms: Some((rise_ms, fall_ms)), ..self }
    }

    /// Squeezes the output into `range`. It replaces a table.
    pub fn output_range(self, range: RangeInclusive<f32>) -> Self {
        Self { output: Some(Output::Range(range)), ..self }
    }

    /// Maps the value by straight lines between 2 to 16 points, whose counts rise to 65535. The
    /// table takes 68 bytes of the user buffer, between 6752 and 8111, until a reset.
    ///
    /// The chip miscalculates a line whose width and height, as shares of full scale, multiply to
    /// a half or more. Such a line is sent as two, so its table may have only 15 points.
    pub fn table(self, points: &'a [(u16, f32)]) -> Self {
        Self { output: Some(Output::Table(points)), ..self }
    }

    /// Sets every step for a `pin` in this `mode`, after `first`.
    pub(super) fn request(
        &self,
        pin: Pin,
        mode: u8,
        first: Option<Command>,
    ) -> Result<Request, Invalid> {
        let mut steps = List::new();
        let mut add = |step: Step| steps.push(step).expect("all steps together are 26");
        first.into_iter().for_each(|command| add(command.into()));
        let mut set = |setting: Setting| add(setting.into());
        set(Setting::Enable { pin, mode, enable: false, source: pin.get(), reset: true });
        if let Some((min, max)) = self.input.clone().map(RangeInclusive::into_inner) {
            above("end of the range to stretch", max, min)?;
            set(Setting::InputRange { pin, mode, min, max });
        }
        if self.invert {
            set(Setting::Invert { pin, mode, invert: true });
        }
        let mut period_ms = 1;
        match self.control {
            Some(Control::Hysteresis((low, at_low), (high, at_high))) => {
                above("upper limit of the hysteresis", high, low)?;
                let (at_low, at_high) = (word(at_low)?, word(at_high)?);
                set(Setting::HysteresisLow { pin, mode, limit: low, output: at_low });
                set(Setting::HysteresisHigh { pin, mode, limit: high, output: at_high });
                set(Setting::HysteresisStart { pin, mode, output: at_low.min(at_high) });
            }
            Some(Control::Ramp(target, swing_ms)) => {
                // The chip takes the step as signed.
                within("time for a ramp's full swing (ms)", swing_ms, 3..=u16::MAX)?;
                set(Setting::Target { pin, mode, target });
                set(Setting::Ramp { pin, mode, slow_step: step_for(swing_ms, 1)?, band: 0 });
            }
            Some(Control::Pid(pid)) => {
                pid.settings(pin, mode)?.into_iter().for_each(&mut set);
                period_ms = pid.period_ms;
            }
            None => {}
        }
        if let Some((timeout_ms, fraction)) = self.timeout {
            within("scaling timeout (ms)", timeout_ms, 1..=u16::MAX)?;
            set(Setting::Timeout { pin, mode, timeout_ms, value: word(fraction)? });
        }
        if let Some((rise_ms, fall_ms)) = self.slew_ms {
            set(Setting::Filter { pin, mode, kind: 1, constant: step_for(rise_ms, period_ms)? });
            set(Setting::FallLimit { pin, mode, limit: step_for(fall_ms, period_ms)? });
        }
        match &self.output {
            Some(Output::Range(range)) => {
                let (min, max) = (word(*range.start())?, word(*range.end())?);
                // The chip would wrap around, and not invert.
                within("end of the output range (counts)", max, min..=u16::MAX)?;
                set(Setting::OutputRange { pin, mode, min, max });
            }
            Some(Output::Table(points)) => add_table(pin, mode, points, &mut add)?,
            None => {}
        }
        let source = self.source.unwrap_or(pin.get());
        add(Setting::Enable { pin, mode, enable: true, source, reset: false }.into());
        Ok(Request::Run(steps))
    }
}

/// The point that halves a line on which the chip's signed product of run and rise would overflow.
fn middle_of_steep_line([x0, y0]: [u16; 2], [x1, y1]: [u16; 2]) -> Option<[u16; 2]> {
    let product = u32::from(x1 - x0) * u32::from(y1.abs_diff(y0));
    i32::try_from(product).is_err().then(|| [x0.midpoint(x1), y0.midpoint(y1)])
}

fn add_table(
    pin: Pin,
    mode: u8,
    points: &[(u16, f32)],
    add: &mut impl FnMut(Step),
) -> Result<(), Invalid> {
    within("pin with a table", pin.get(), 0..=19)?;
    within("the number of points in a table", points.len(), 2..=MOST_POINTS)?;
    let (mut bytes, mut len, mut last) = ([0; TABLE_LEN as usize], 0, None::<[u16; 2]>);
    for (x, y) in points.iter().copied() {
        let least = last.map_or(0, |[x, _]| u32::from(x) + 1);
        within("counts of the table's next point", x.into(), least..=0xffff)?;
        let point = [x, word(y)?];
        let middle = last.replace(point).and_then(|last| middle_of_steep_line(last, point));
        for point in middle.into_iter().chain([point]) {
            let field = "the number of points in a table, with one more for a long, steep line";
            within(field, len + 1, 1..=MOST_POINTS)?;
            bytes[4 * len..][..4].copy_from_slice(point.map(u16::to_le_bytes).as_flattened());
            len += 1;
        }
    }
    within("counts of the table's last point", last.map_or(0, |[x, _]| x), 0xffff..=0xffff)?;

    let address = TABLES_ADDRESS + TABLE_LEN * u16::from(pin.get());
    add(Step::Reserve { address, len: TABLE_LEN });
    let data = List::from_array([bytes[0], bytes[1], bytes[2], bytes[3]]);
    add(Command::WriteUserBuffer { address, data }.into());
    for chunk in bytes[4..].chunks_exact(7).take((4 * len - 4).div_ceil(7)) {
        add(Command::WriteUserBufferContinue { data: core::array::from_fn(|at| chunk[at]) }.into());
    }
    add(Setting::Table { pin, mode, address }.into());
    Ok(())
}
