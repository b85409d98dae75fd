//! Matrix keypad. All rows of a scan are read at its end.

use std::collections::VecDeque;

use crate::sim::Simulator;
use crate::sim::board::{Board, PHYSICAL_PINS};
use crate::sim::line::Probe;
use crate::sim::mode::{Entered, Mode};
use crate::sim::packet::{
    BAD_BYTE_4, BYTE_3_TOO_HIGH, Handled, Packet, UNKNOWN_COMMAND, put, put_received, word,
};

const NOT_AVAILABLE: u16 = 41;
const QUEUE_LEN: usize = 31;

#[derive(Debug, Default)]
struct Keypad {
    rows: [usize; 4],
    columns: [usize; 4],
    /// The frames since the present scan began; `None` before the start.
    in_scan_ms: Option<u64>,
    row_delay_ms: u8,
    output: u8,
    queues_ascii: bool,
    mask: u16,
    ascii: [u8; 16],
    /// The keys that are down, and those that were at the last scan.
    pressed: u16,
    seen: u16,
    /// Each key's transitions, and the scans since the last.
    history: [[u16; 2]; 16],
    queue: VecDeque<u8>,
}

/// Takes `line`, if it is one, for the keypad on `pin`.
fn take(board: &mut Board, pin: usize, line: usize, is_column: bool) {
    if line < PHYSICAL_PINS && line != pin {
        board.hold(line);
    }
    if line < PHYSICAL_PINS && is_column {
        board.lines[line].set_pull_up(true);
    }
}

pub(super) fn enter(board: &mut Board, pin: usize, packet: &mut Packet, was: &dyn Mode) -> Entered {
    let [rows @ .., column] = [3, 4, 5, 6, 7].map(|at| usize::from(packet[at]));
    for row in rows {
        take(board, pin, row, false);
        board.set_state(row, 2);
    }
    // Unlike the other columns, this one is not made an input.
    take(board, pin, column, true);
    let (pressed, seen) = was.state::<Keypad>().map_or((0, 0), |it| (it.pressed, it.seen));
    Ok(Box::new(Keypad {
        rows,
        columns: [column, 0xff, 0xff, 0xff],
        row_delay_ms: 5,
        mask: 0xffff,
        ascii: *b"123A456B789C*0#D",
        pressed,
        seen,
        ..Keypad::default()
    }))
}

impl Keypad {
    fn start(&mut self, board: &mut Board, pin: usize, packet: &Packet) {
        for (column, line) in self.columns[1..].iter_mut().zip(&packet[3..6]) {
            *column = (*line).into();
            take(board, pin, *column, true);
            board.set_state(*column, 2);
        }
        // With fewer than three columns, the firmware writes into some other pin's memory.
        board.mishaps += u64::from(self.columns.iter().filter(|it| **it != 0xff).count() < 3);
        (self.output, self.queues_ascii) = (packet[6], packet[7] == 1);
        (self.in_scan_ms, self.history) = (Some(0), Default::default());
        // The firmware's fault: it marks an empty place by 255, and clears the queue to 0.
        self.queue = [0; QUEUE_LEN + 1].into();
    }

    /// Pulls one row low, and lets go of the others.
    fn select(&self, board: &mut Board, row: usize) {
        self.rows.into_iter().for_each(|line| board.set_state(line, 2));
        board.set_state(self.rows[row], 0);
    }

    /// The pressed keys whose row can go low, and whose column can follow it.
    fn read(&self, board: &mut Board) -> u16 {
        let shows = |board: &Board, line: usize, probe| {
            line < PHYSICAL_PINS && board.lines[line].probe() == probe
        };
        (0..16).filter(|key| self.pressed >> key & 1 == 1).fold(0, |keys, key| {
            self.select(board, key / 4);
            let is_seen = shows(board, self.rows[key / 4], Probe::Low)
                && shows(board, self.columns[key % 4], Probe::Floating);
            keys | u16::from(is_seen) << key
        })
    }

    fn scan(&mut self, board: &mut Board, pin: usize, scans: u64) {
        let keys = self.read(board);
        let changed = keys ^ std::mem::replace(&mut self.seen, keys);
        for (key, [transitions, stable]) in self.history.iter_mut().enumerate() {
            let has_changed = changed >> key & 1;
            let since = if has_changed == 1 { scans - 1 } else { u64::from(*stable) + scans };
            (*transitions, *stable) =
                (transitions.wrapping_add(has_changed), since.min(0xffff) as u16);
        }
        if changed == 0 {
            return;
        }
        let lowest = keys.trailing_zeros() as u8;
        let ascii = self.ascii.get(usize::from(lowest)).copied();
        board.words[pin] = match (self.output, ascii) {
            (0, _) => keys,
            (1, _) | (2, Some(_)) => lowest.into(),
            (3, Some(ascii)) => ascii.into(),
            _ => board.words[pin],
        };
        if let Some(ascii) = ascii
            && self.mask >> lowest & 1 == 1
            && self.queue.len() < QUEUE_LEN
        {
            self.queue.push_back(if self.queues_ascii { ascii } else { lowest });
        }
    }
}

impl Mode for Keypad {
    fn command(&mut self, board: &mut Board, pin: usize, packet: &mut Packet) -> Handled {
        let [_, _, _, first, second, ..] = *packet;
        match packet[0] {
            0xca => {
                board.mishaps += u64::from(first > 4);
                put_received(packet, || self.queue.pop_front());
            }
            0xcb => {
                let next = self.queue.front().copied().unwrap_or(0xff);
                packet[3..6].copy_from_slice(&[0, self.queue.len().min(QUEUE_LEN) as u8, next]);
            }
            0xcd => self.start(board, pin, packet),
            0xce => {
                let history = self.history.get_mut(usize::from(second)).ok_or(BAD_BYTE_4)?;
                let lines = self.rows.iter().chain(&self.columns).filter(|it| **it != 0xff).count();
                self.in_scan_ms.filter(|_| lines > 2).ok_or(NOT_AVAILABLE)?;
                packet[3] = (self.seen >> second & 1) as u8;
                put(packet, 4, *history);
                history[0] *= u16::from(first == 0);
            }
            0xcf => self.mask = word(packet, 3),
            0xd0 => self.row_delay_ms = first,
            0xd1 => *self.ascii.get_mut(usize::from(first)).ok_or(BYTE_3_TOO_HIGH)? = second,
            _ => return Err(UNKNOWN_COMMAND),
        }
        Ok(())
    }

    fn run(&mut self, board: &mut Board, pin: usize, frames: u64) {
        let Some(in_scan_ms) = self.in_scan_ms.filter(|_| frames > 0) else { return };
        let (elapsed_ms, row_ms) = (in_scan_ms + frames, u64::from(self.row_delay_ms) + 3);
        if let scans @ 1.. = elapsed_ms / (4 * row_ms) {
            self.scan(board, pin, scans);
        }
        self.in_scan_ms = Some(elapsed_ms % (4 * row_ms));
        self.select(board, ((elapsed_ms - 1) / row_ms % 4) as usize);
    }
}

impl Simulator {
    /// Holds down these `keys`, a bit each, of the keypad whose first row is `pin`.
    pub fn set_keys(&mut self, pin: u8, keys: u16) {
        self.firmware.with_mode(pin, |keypad: &mut Keypad, _, _| keypad.pressed = keys);
    }
}
