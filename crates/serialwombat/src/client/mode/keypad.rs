//! Matrix keypad.

use crate::client::Chip;
use crate::client::port::{Port, handle, pick};
use crate::message::command::Command;
use crate::message::field::{Pin, PinState, within};
use crate::message::mode::uart::UartReadCount;
use crate::message::mode::{digital, keypad};
use crate::message::reply::Reply;
use crate::session::error::Invalid;
use crate::session::request::Request;

impl<P: Port> Chip<P> {
    /// Scans a keypad of one to four `rows` and three or four `columns` every 32 ms. A key's number
    /// is 4 times its row plus its column, counted from 0.
    pub fn keypad(&self, rows: &[u8], columns: &[u8]) -> P::Call<Keypad<P>> {
        self.port.set_up(plan(rows, columns))
    }
}

fn plan(rows: &[u8], columns: &[u8]) -> Result<(Request, (Pin,)), Invalid> {
    within("the number of rows", rows.len(), 1..=4)?;
    within("the number of columns", columns.len(), 3..=4)?;
    let all = || rows.iter().chain(columns).copied();
    if let Some(pin) = all().find(|pin| all().filter(|other| other == pin).count() > 1) {
        return Err(Invalid::Pin { pin, problem: "cannot be two lines of the keypad" });
    }
    let (pin, column0) = (Pin::new(rows[0])?, Pin::new(columns[0])?);
    let (rows, all_columns @ [_, columns @ ..]) = (four_pins(rows)?, four_pins(columns)?);
    let start = [
        keypad::Command::Config { pin, rows, column0 }.into(),
        // The chip writes the word only when the keys change.
        Command::write_word(pin, 0),
        keypad::Command::Start { pin, columns, output: 0, queue_ascii: false }.into(),
    ];
    // The queue begins with 32 zeros, which would pass for presses of key 0.
    let drain = [keypad::Command::Receive { pin, max_count: UartReadCount::MAX }.into(); 8];
    // The first packet does not claim all the columns, so they are cleaned as digital inputs.
    let input = |column| digital::config(column, PinState::Input, true);
    let inputs = all_columns.into_iter().flatten().map(input);
    Ok((Request::run(inputs.chain(start).chain(drain)), (pin,)))
}

fn four_pins(numbers: &[u8]) -> Result<[Option<Pin>; 4], Invalid> {
    let [a, b, c, d] = core::array::from_fn(|at| Pin::optional(numbers.get(at).copied()));
    Ok([a?, b?, c?, d?])
}

handle!(
    /// The pins from [`Chip::keypad`].
    #[derive(Clone)]
    Keypad { pin: Pin }
);

impl<P: Port> Keypad<P> {
    /// The keys that are down: bit n is set for key n.
    pub fn pressed(&self) -> P::Call<u16> {
        self.port.word(self.pin.get(), |keys| keys)
    }

    /// Takes the oldest of up to 31 presses that wait. It is never sent twice, so a failure may
    /// lose one. While several keys are down, each change counts as a press of the lowest.
    pub fn take_key(&self) -> P::Call<Option<u8>> {
        let receive = keypad::Command::Receive { pin: self.pin, max_count: UartReadCount::ONE };
        let key =
            pick!(Reply::Keypad(keypad::Reply::Received { data, .. }) => data.first().copied());
        self.port.ask(receive, key)
    }
}
