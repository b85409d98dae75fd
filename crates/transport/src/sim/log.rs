use std::collections::VecDeque;

use crate::system::time::{Instant, Stamped};

/// What a simulator did and when, oldest first. It keeps the newest 65,536 entries.
#[derive(Clone, Debug)]
pub struct Log<T> {
    entries: VecDeque<Stamped<T>>,
    total: u64,
}

impl<T> Log<T> {
    const CAPACITY: usize = 1 << 16;

    /// Adds an entry.
    pub fn push(&mut self, at: Instant, value: T) {
        if self.entries.len() == Self::CAPACITY {
            self.entries.pop_front();
        }
        self.entries.push_back(Stamped { at, value });
        self.total += 1;
    }

    /// The entries that are kept.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &Stamped<T>> + ExactSizeIterator + Clone {
        self.entries.iter()
    }

    /// The newest entry.
    pub fn last(&self) -> Option<&Stamped<T>> {
        self.entries.back()
    }

    /// How many entries there ever were, kept or not.
    pub fn total(&self) -> u64 {
        self.total
    }
}

impl<T> Default for Log<T> {
    fn default() -> Self {
        Self { entries: VecDeque::new(), total: 0 }
    }
}
