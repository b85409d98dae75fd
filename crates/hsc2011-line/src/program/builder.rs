//! Writes a program, one statement after the other.

use crate::message::instruction::{Branch, CALL_USER, DROP, SEND, SLEEP};
use crate::message::memory::{CALL_FRAME, RAM_LEN, RAM_START, to_bits};
use crate::program::Program;
use crate::program::error::BadProgram;
use crate::program::expression::{Cell, Expr};

const RETURN_ZERO: u8 = 0x9c;

/// A place in a program that jumps can go to. It belongs to the builder that made it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Label(usize);

/// Writes a [`Program`]. Its statements run in order, at about 900 instructions a second.
///
/// ```
/// use hsc2011_line::{Cell, Expr, ProgramBuilder};
///
/// // Counts presses on the LEDs, and reports the fifth.
/// let mut code = ProgramBuilder::new();
/// let (presses, again) = (code.variable(0), code.label());
/// code.place(again);
/// code.wait_until(Expr::buttons());
/// code.set(presses, presses + 1).set(Cell::LEDS, presses);
/// code.wait_until(Expr::buttons().equals(0));
/// code.jump_if(presses.less_than(5), again);
/// code.set_tone_hz(880).sleep_ms(200).set_tone_hz(0).send(presses);
/// let program = code.build()?;
/// # Ok::<(), hsc2011_line::BadProgram>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct ProgramBuilder {
    /// The variables' first values. They lie at the start of RAM, and the code follows.
    variables: Vec<u8>,
    code: Vec<u8>,
    labels: usize,
    /// The labels that were placed, each with its position in the code.
    places: Vec<(Label, usize)>,
    /// The jumps' targets and positions. Their offsets are filled in at the end.
    jumps: Vec<(Label, usize)>,
    /// The most words of stack that a statement needs.
    depth: usize,
}

impl ProgramBuilder {
    /// A program that does nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// A new variable, which each upload sets to `initial`.
    pub fn variable(&mut self, initial: i16) -> Cell {
        // `build` refuses a program long before this wraps.
        let cell = Cell(RAM_START.wrapping_add(self.variables.len() as u16));
        self.variables.extend(initial.to_be_bytes());
        cell
    }

    /// A new label, to [`place`](Self::place) once, before or after the jumps to it.
    pub fn label(&mut self) -> Label {
        self.labels += 1;
        Label(self.labels)
    }

    /// Puts `label` before the next statement.
    pub fn place(&mut self, label: Label) -> &mut Self {
        self.places.push((label, self.code.len()));
        self
    }

    /// Sets a variable, a light or the tone.
    pub fn set(&mut self, cell: Cell, value: impl Into<Expr>) -> &mut Self {
        self.push(value).emit(&cell.store())
    }

    /// Switches LEDs 0 to 3.
    pub fn set_leds(&mut self, leds: [bool; 4]) -> &mut Self {
        self.set(Cell::LEDS, to_bits(leds) as i16)
    }

    /// Sets the colour LED. Its red, green and blue change one after another, 2.2 ms apart.
    pub fn set_rgb(&mut self, rgb: [u8; 3]) -> &mut Self {
        let [red, green, blue] = rgb.map(i16::from);
        self.set(Cell::RED, red).set(Cell::GREEN, green).set(Cell::BLUE, blue)
    }

    /// Sounds a tone until the next is set; 0 Hz is silence.
    pub fn set_tone_hz(&mut self, tone_hz: u16) -> &mut Self {
        self.set(Cell::TONE_HZ, tone_hz as i16)
    }

    /// Sleeps for up to 32,767 ms, by the buzzer's clock. A time of 0 or less does not sleep.
    pub fn sleep_ms(&mut self, ms: impl Into<Expr>) -> &mut Self {
        self.call_user(SLEEP, ms.into())
    }

    /// Sends `payload` as an [`Event::User`](crate::Event::User), and waits until that has arrived.
    ///
    /// The buzzer is deaf meanwhile. In an endless loop, sleep for 20 ms or more between events, or
    /// only [`Client::recover`](crate::Client::recover) can end the program.
    pub fn send(&mut self, payload: impl Into<Expr>) -> &mut Self {
        self.call_user(SEND, payload.into())
    }

    /// Jumps to `target`.
    pub fn jump(&mut self, target: Label) -> &mut Self {
        self.branch(Branch::Jump, target)
    }

    /// Jumps to `target` if `condition` is not 0.
    pub fn jump_if(&mut self, condition: impl Into<Expr>, target: Label) -> &mut Self {
        self.push(condition).branch(Branch::JumpIf, target)
    }

    /// Jumps to `target` if `condition` is 0.
    pub fn jump_unless(&mut self, condition: impl Into<Expr>, target: Label) -> &mut Self {
        self.push(condition).branch(Branch::JumpUnless, target)
    }

    /// Waits until `condition` is true, that is, not 0. The buzzer tests it over and over.
    pub fn wait_until(&mut self, condition: impl Into<Expr>) -> &mut Self {
        let again = self.label();
        self.place(again).jump_unless(condition, again)
    }

    /// Runs the statements that `body` adds so many `times`, or not at all for 0 or less.
    pub fn repeat(&mut self, times: impl Into<Expr>, body: impl FnOnce(&mut Self)) -> &mut Self {
        let (left, again, done) = (self.variable(0), self.label(), self.label());
        self.set(left, times).place(again).jump_if(left.less_than(1), done);
        body(self);
        self.set(left, left - 1).jump(again).place(done)
    }

    /// Ends the program here. It also ends after its last statement. Lights and tone stay on.
    pub fn stop(&mut self) -> &mut Self {
        self.emit(&[RETURN_ZERO])
    }

    /// The program, if it fits into a buzzer with the stack that it needs, and every jump has a target.
    pub fn build(&self) -> Result<Program, BadProgram> {
        let mut code = [&self.code[..], &[RETURN_ZERO]].concat();
        let len = self.variables.len() + code.len();
        let needed = len + usize::from(CALL_FRAME) + 2 * self.depth;
        if needed > RAM_LEN {
            return Err(BadProgram::TooLarge(needed));
        }
        for &(target, at) in &self.jumps {
            let mut places = self.places.iter().filter(|(label, _)| *label == target);
            let offset = match (places.next(), places.next()) {
                (Some((_, place)), None) => *place as i16 - at as i16,
                (None, _) => return Err(BadProgram::LabelNotPlaced(target.0)),
                _ => return Err(BadProgram::LabelPlacedTwice(target.0)),
            };
            code[at + 1..][..2].copy_from_slice(&offset.to_be_bytes());
        }
        let entry = RAM_START + self.variables.len() as u16;
        let ram = [&self.variables[..], &code].concat();
        Ok(Program::new(&ram, entry, (RAM_LEN - len) as u16)?)
    }

    fn call_user(&mut self, function: u8, argument: Expr) -> &mut Self {
        // The argument and the count of arguments lie on the stack together.
        self.depth = self.depth.max(2);
        self.push(argument).push(1).emit(&[CALL_USER + function, DROP])
    }

    pub(super) fn branch(&mut self, branch: Branch, target: Label) -> &mut Self {
        self.jumps.push((target, self.code.len()));
        // A jump with a 16-bit offset reaches every address, and is as fast as a short one.
        self.emit(&[branch as u8 + 1, 0, 0])
    }

    pub(super) fn push(&mut self, value: impl Into<Expr>) -> &mut Self {
        let Expr { code, depth } = value.into();
        self.depth = self.depth.max(depth);
        self.emit(&code)
    }

    pub(super) fn emit(&mut self, bytes: &[u8]) -> &mut Self {
        self.code.extend(bytes);
        self
    }
}
