//! The programs that time a reaction on the buzzer, and calibrate that.
//!
//! The VM has no clock to read, so these programs count. Both begin alike: they send [`HELLO`], wait
//! until the host writes a number of ms to [`START_IN_MS`], and sleep so long. That lets several
//! buzzers start together, whenever their packets arrive.

use std::time::Duration;

use transport::OutOfRange;
#[cfg(feature = "serde")]
use transport::spelling::seconds;

use crate::message::instruction::{Branch, DROP, Operator};
use crate::message::memory::{RAM_START, from_bits, to_bits};
use crate::program::Program;
use crate::program::builder::{Label, ProgramBuilder};
use crate::program::expression::{Cell, Expr};

/// The user event that puts the buzzer's next ping off for 30 s. A ping would disturb the count.
pub(crate) const HELLO: u16 = 0x6c70;
/// The user events of a calibration: before its short count, between the two, and after the long one.
pub(crate) const MARKS: [u16; 3] = [HELLO + 1, HELLO + 2, HELLO + 3];
/// The address of the programs' first variable.
pub(crate) const START_IN_MS: u16 = RAM_START;
/// The address and the length of a trial's other three variables.
pub(crate) const RESULT: (u16, u8) = (RAM_START + 2, 6);

/// How often a calibration takes its two counts.
pub(crate) const CALIBRATION_RUNS: usize = 6;
/// The passes of a calibration's short count, and how many more its long count has.
const CALIBRATION_PASSES: (i16, i16) = (5, 120);
/// The most that delay and deadline may add up to, so that a trial is over before the next ping.
const MAX_TRIAL_MS: u128 = 20_000;

const DUPLICATE: u8 = 0xc5;
const SWAP: u8 = 0xc6;

/// How a trial's program has ended. The variable is 0 until then.
const FALSE_START: i16 = 1;
const NO_RESPONSE: i16 = 2;
/// A button was held at the first or the second look of a pass.
const PRESSED: [i16; 2] = [3, 4];

/// A cue, and the times around it, for [`Client::time_reactions`](crate::Client::time_reactions).
///
/// ```
/// use hsc2011_line::Trial;
/// use std::time::Duration;
///
/// let trial = Trial::new(Duration::from_millis(1300), Duration::from_secs(1)).rgb([0, 255, 0]);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(deny_unknown_fields))]
#[must_use]
pub struct Trial {
    #[cfg_attr(feature = "serde", serde(rename = "delay_s", with = "seconds"))]
    delay: Duration,
    #[cfg_attr(feature = "serde", serde(rename = "deadline_s", with = "seconds"))]
    deadline: Duration,
    #[cfg_attr(feature = "serde", serde(default))]
    rgb: [u8; 3],
    #[cfg_attr(feature = "serde", serde(default))]
    leds: [bool; 4],
    #[cfg_attr(feature = "serde", serde(default))]
    tone_hz: u16,
    #[cfg_attr(feature = "serde", serde(rename = "poll_period_s", with = "seconds"))]
    #[cfg_attr(feature = "serde", serde(default = "default_poll_period"))]
    poll_period: Duration,
}

#[cfg(feature = "serde")]
fn default_poll_period() -> Duration {
    Trial::POLL_PERIOD
}

/// What one participant did in a [`Trial`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(tag = "type", rename_all = "snake_case", deny_unknown_fields))]
#[non_exhaustive]
pub enum Reaction {
    /// A button went down after the cue, and by the deadline.
    #[non_exhaustive]
    Pressed {
        /// The time from the cue, to within half a poll period either way.
        #[cfg_attr(feature = "serde", serde(rename = "time_s", with = "seconds"))]
        time: Duration,
        /// Which of buttons 0 to 3 were held in the next 10 ms.
        buttons: [bool; 4],
    },
    /// A button was held during the delay, or as the cue came on.
    FalseStart,
    /// The cue was shown, and no button went down by the deadline.
    NoResponse,
    /// The participant's response is not known. The buzzer was out of reach, was reset, or had not
    /// finished counting. The last can happen if it is much slower than the trial assumes: see
    /// [`Client::calibrate`](crate::Client::calibrate).
    Lost,
}

impl Trial {
    /// How often a counting buzzer looks at its buttons, and so the resolution of a reaction time.
    /// The figure is that of the firmware in an emulator.
    pub const POLL_PERIOD: Duration = Duration::from_micros(4450);

    /// A trial whose cue comes after `delay`, and stays until a press or for `deadline`. The two may
    /// add up to 20 s. Give the cue a light or a tone with the methods below.
    pub fn new(delay: Duration, deadline: Duration) -> Self {
        Self {
            delay,
            deadline,
            rgb: [0; 3],
            leds: [false; 4],
            tone_hz: 0,
            poll_period: Self::POLL_PERIOD,
        }
    }

    /// The cue's red, green and blue.
    pub fn rgb(self, rgb: [u8; 3]) -> Self {
        Self { rgb, ..self }
    }

    /// Which of LEDs 0 to 3 the cue lights.
    pub fn leds(self, leds: [bool; 4]) -> Self {
        Self { leds, ..self }
    }

    /// The cue's tone.
    pub fn tone_hz(self, tone_hz: u16) -> Self {
        Self { tone_hz, ..self }
    }

    /// How often the buzzers look at their buttons: 2 to 10 ms, by default
    /// [`POLL_PERIOD`](Self::POLL_PERIOD). [`Client::calibrate`](crate::Client::calibrate) measures it.
    pub fn poll_period(self, poll_period: Duration) -> Self {
        Self { poll_period, ..self }
    }

    pub(crate) fn validate(&self) -> Result<(), OutOfRange> {
        let total_ms = self.delay.saturating_add(self.deadline).as_millis();
        OutOfRange::check("the deadline (ms)", self.deadline.as_millis(), 1..=MAX_TRIAL_MS)?;
        OutOfRange::check("the sum of delay and deadline (ms)", total_ms, 1..=MAX_TRIAL_MS)?;
        OutOfRange::check("the poll period (µs)", self.poll_period.as_micros(), 2000..=10_000)?;
        let parts = self.cue().len();
        OutOfRange::check("the number of colours, LEDs and tones in the cue", parts, 1..=5)
    }

    /// The registers that the cue sets, in the order that they come on, and their values.
    fn cue(&self) -> Vec<(Cell, u16)> {
        let [red, green, blue] = self.rgb.map(u16::from);
        let cells = [Cell::TONE_HZ, Cell::LEDS, Cell::RED, Cell::GREEN, Cell::BLUE];
        let values = [self.tone_hz, to_bits(self.leds), red, green, blue];
        cells.into_iter().zip(values).filter(|(_, value)| *value != 0).collect()
    }

    /// How many passes of two poll periods cover `span`.
    fn passes(&self, span: Duration) -> i16 {
        span.as_nanos().div_ceil(2 * self.poll_period.as_nanos()).max(1) as i16
    }

    /// The passes after the cue. The extra one sees a press just before the deadline.
    fn response_passes(&self) -> i16 {
        self.passes(self.deadline) + 1
    }

    /// How long the program may count, on a buzzer that is up to 5 % slower than the trial assumes.
    pub(crate) fn longest_run(&self) -> Duration {
        (self.delay + self.deadline).mul_f64(1.05) + 20 * self.poll_period
    }

    /// The program of a valid trial. It leaves its result in RAM and sends nothing, since results
    /// that several buzzers send at the same moment can destroy each other.
    pub(crate) fn program(&self) -> Program {
        let mut code = wait_for_start();
        let (ending, passes_left, buttons) = (code.variable(0), code.variable(0), code.variable(0));
        let [false_start, first_look, second_look, end] = [(); 4].map(|()| code.label());
        let cue = self.cue();

        code.push(self.passes(self.delay));
        count_down(&mut code, Some([false_start; 2]));
        // All values are pushed first, so that the cue's parts follow each other closely.
        code.push(self.response_passes());
        cue.iter().rev().for_each(|(_, value)| _ = code.push(*value as i16));
        cue.iter().for_each(|(cell, _)| _ = code.emit(&cell.store()));
        count_down(&mut code, Some([first_look, second_look]));

        code.push(NO_RESPONSE).jump(end);
        code.place(false_start).push(FALSE_START).jump(end);
        code.place(first_look).push(PRESSED[0]).jump(end);
        code.place(second_look).push(PRESSED[1]).place(end);
        // A contact may bounce, so the buttons are read three times.
        code.set(buttons, Expr::buttons() | Expr::buttons() | Expr::buttons());
        cue.iter().for_each(|(cell, _)| _ = code.set(*cell, 0));
        // The ending is stored last, as it says that the result is complete.
        code.emit(&[SWAP]).emit(&passes_left.store()).emit(&ending.store());
        code.build().expect("the program is small, and places its labels")
    }

    /// What the bytes at [`RESULT`] mean.
    pub(crate) fn reaction(&self, result: &[u8]) -> Reaction {
        let word = |at: usize| i16::from_be_bytes([result[2 * at], result[2 * at + 1]]);
        let (ending, passes_left, buttons) = (word(0), word(1), word(2));
        // The second look of a pass comes after that pass has been counted.
        let passes = i32::from(self.response_passes()) - i32::from(passes_left);
        let look = match ending {
            FALSE_START => return Reaction::FalseStart,
            NO_RESPONSE => return Reaction::NoResponse,
            _ if passes_left < 0 => return Reaction::Lost,
            _ if ending == PRESSED[0] => 2 * passes,
            _ if ending == PRESSED[1] => 2 * passes - 1,
            _ => return Reaction::Lost,
        };
        // Look 0 comes one instruction after the cue's last part, and each later one four more. The
        // press fell between two looks, and is put in the middle.
        let time = match u32::try_from(look) {
            Ok(0) => return Reaction::FalseStart,
            Ok(look) => self.poll_period * (self.cue().len() as u32 + 4 * look - 2) / 4,
            Err(_) => return Reaction::Lost,
        };
        match time <= self.deadline {
            true => Reaction::Pressed { time, buttons: from_bits(buttons as u16) },
            false => Reaction::NoResponse,
        }
    }
}

#[cfg(feature = "arbitrary")]
impl<'a> arbitrary::Arbitrary<'a> for Trial {
    fn arbitrary(source: &mut arbitrary::Unstructured<'a>) -> arbitrary::Result<Self> {
        let (delay, deadline, rgb, leds, tone_hz): (u8, u8, _, _, _) = source.arbitrary()?;
        let [delay, deadline] = [delay, deadline].map(|ms| Duration::from_millis(ms.into()));
        Ok(Self { rgb, leds, tone_hz, ..Self::new(delay, deadline) })
    }
}

/// The program that takes a short and a long count between [`MARKS`], several times.
pub(crate) fn calibration_program() -> Program {
    let (short, extra) = CALIBRATION_PASSES;
    let mut code = wait_for_start();
    code.repeat(CALIBRATION_RUNS as i16, |code| {
        code.send(MARKS[0] as i16);
        for (passes, mark) in [(short, MARKS[1]), (short + extra, MARKS[2])] {
            count_down(code.push(passes), None);
            code.emit(&[DROP]).send(mark as i16);
        }
    });
    code.build().expect("the program is small, and places its labels")
}

/// The poll period that the times of the two counts give. What the events themselves take cancels out.
pub(crate) fn calibrated_poll_period(short: Duration, long: Duration) -> Duration {
    long.saturating_sub(short) / (2 * CALIBRATION_PASSES.1 as u32)
}

fn wait_for_start() -> ProgramBuilder {
    let mut code = ProgramBuilder::new();
    let start_in_ms = code.variable(0);
    code.send(HELLO as i16).wait_until(start_in_ms).sleep_ms(start_in_ms);
    code
}

/// Adds a loop that counts the top word down to 0. A pass has eight instructions, and looks at the
/// buttons twice. If one is held, each look jumps to its own exit, or goes on if there are none.
fn count_down(code: &mut ProgramBuilder, exits: Option<[Label; 2]>) {
    let [again, after_first, after_second] = [(); 3].map(|()| code.label());
    let [first, second] = exits.unwrap_or([after_first, after_second]);
    code.place(again).jump_if(Expr::buttons(), first).place(after_first);
    code.push(1).emit(&[Operator::Subtract as u8]);
    code.jump_if(Expr::buttons(), second).place(after_second);
    code.emit(&[DUPLICATE]).branch(Branch::JumpIf, again);
}
