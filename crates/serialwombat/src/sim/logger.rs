//! The data logger (`96`).

use crate::sim::board::{Board, PINS};
use crate::sim::packet::{Handled, Packet, word};

const BAD_PIN: u16 = 29;

#[derive(Debug, Default)]
pub(super) struct Logger {
    is_on: bool,
    address: u16,
    exponent: u8,
    has_timestamp: bool,
    is_on_change: bool,
    /// Whether each pin's low and high byte are recorded.
    selected: [[bool; 2]; PINS],
    /// The last record, without its timestamp.
    last: Option<Vec<u8>>,
}

impl Logger {
    pub(super) fn command(&mut self, packet: &Packet) -> Handled {
        match *packet {
            [_, 0, _, _, exponent, timestamp, on_change, _] => {
                let (address, has_timestamp, is_on_change) =
                    (word(packet, 2), timestamp > 0, on_change > 0);
                *self = Self { address, exponent, has_timestamp, is_on_change, ..Self::default() };
            }
            [_, 1, enable, ..] => (self.is_on, self.last) = (enable > 0, None),
            [_, 2, pin, low, high, ..] => {
                *self.selected.get_mut(usize::from(pin)).ok_or(BAD_PIN)? = [low > 0, high > 0];
            }
            _ => {}
        }
        Ok(())
    }

    /// Whether it is on, and a record would fit. One that does not is dropped whole.
    pub(super) fn can_record(&self, board: &Board) -> bool {
        let len = || {
            self.selected.as_flattened().iter().filter(|it| **it).count()
                + 2 * usize::from(self.has_timestamp)
        };
        self.is_on && (1..=board.memory.free(self.address).unwrap_or(0).into()).contains(&len())
    }

    /// Ends a frame.
    pub(super) fn run(&mut self, board: &mut Board) {
        if !self.can_record(board) || !(self.is_on_change || board.is_tick(self.exponent)) {
            return;
        }
        let bytes = board.words.iter().flat_map(|word| word.to_le_bytes());
        let bytes = bytes.zip(self.selected.as_flattened()).filter(|(_, selected)| **selected);
        let record: Vec<u8> = bytes.map(|(byte, _)| byte).collect();
        if !self.is_on_change || self.last.as_ref() != Some(&record) {
            let stamp = &board.frames.to_le_bytes()[..2 * usize::from(self.has_timestamp)];
            stamp.iter().chain(&record).for_each(|byte| board.memory.offer(self.address, *byte));
            self.last = Some(record);
        }
    }
}
