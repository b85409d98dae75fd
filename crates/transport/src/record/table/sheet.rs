//! The latest rows, which wait for the device's answer to the commands among them.

use std::collections::VecDeque;
use std::time::Duration;

use crate::record::table::row::{Basis, Kind, Row};
use crate::system::time::Instant;

/// How long a commanded row can still turn out to be refused.
const HOLD: Duration = Duration::from_secs(2);
/// Bounds on what waits, for a recording whose time stands still.
const MAX_ROWS: usize = 1 << 16;
const MAX_COMMANDS: usize = 256;

#[derive(Debug)]
struct Unanswered {
    tag: u32,
    /// How many rows had been added before the command's own.
    position: usize,
    rows: Vec<Row>,
}

/// Where a [`Tabulate`](super::Tabulate) writes its rows, in the order of their times.
/// It serves the protocol crates, and is not a stable interface.
#[doc(hidden)]
#[derive(Debug, Default)]
pub struct Sheet {
    rows: VecDeque<Row>,
    /// How many rows have left.
    released: usize,
    unanswered: VecDeque<Unanswered>,
}

impl Sheet {
    /// Adds a row that awaits no answer.
    pub fn push(&mut self, row: Row) {
        self.rows.push_back(row);
    }

    /// Adds the rows of a command, whose answer will carry `tag`. A repeat that changes nothing has
    /// no rows, and leaves the first attempt waiting for its answer.
    pub fn command(&mut self, tag: u32, rows: Vec<Row>) {
        if rows.is_empty() {
            return;
        }
        self.take(tag);
        if self.unanswered.len() == MAX_COMMANDS {
            self.unanswered.pop_front();
        }
        let position = self.released + self.rows.len();
        self.rows.extend(rows.iter().cloned());
        self.unanswered.push_back(Unanswered { tag, position, rows });
    }

    /// Repeats the command's rows as confirmed.
    pub fn confirm(&mut self, tag: u32, at: Instant) {
        for mut row in self.take(tag).into_iter().flat_map(|command| command.rows) {
            (row.at, row.basis) = (at, Basis::Confirmed);
            self.rows.push_back(row);
        }
    }

    /// Marks the command's rows as refused.
    pub fn refuse(&mut self, tag: u32) {
        let Some(Unanswered { position, rows, .. }) = self.take(tag) else { return };
        let held = (position..position + rows.len()).filter_map(|it| it.checked_sub(self.released));
        held.for_each(|index| self.rows[index].basis = Basis::Refused);
    }

    fn take(&mut self, tag: u32) -> Option<Unanswered> {
        self.unanswered.remove(self.unanswered.iter().position(|command| command.tag == tag)?)
    }

    /// The oldest row, if nothing after `now` can change it. `None` for `now` is the end.
    pub(super) fn pop(&mut self, now: Option<Instant>) -> Option<Row> {
        let is_full = self.rows.len() > MAX_ROWS;
        let is_settled = |row: &Row| now.is_none_or(|now| now - row.at >= HOLD);
        // A tag may be used again later. Only a stop is repeated for longer than rows are held.
        let is_stop = |row: &Row| row.kind == Kind::Stop;
        self.rows.front().filter(|row| is_full || is_settled(row))?;
        self.released += 1;
        self.unanswered.retain(|it| it.position >= self.released || it.rows.iter().any(is_stop));
        self.rows.pop_front()
    }
}
