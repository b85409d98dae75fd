use std::collections::VecDeque;

/// Chunks waiting to be transmitted, for the author of a simulator.
///
/// Like a device's own buffer it is bounded: past 64 KiB the oldest chunks are lost.
#[derive(Clone, Debug, Default)]
pub struct Outbox {
    bytes: VecDeque<u8>,
    lengths: VecDeque<usize>,
    current: Vec<u8>,
}

impl Outbox {
    const CAPACITY: usize = 64 * 1024;

    /// Adds a chunk, unless it is empty.
    pub fn push(&mut self, chunk: &[u8]) {
        if chunk.is_empty() {
            return;
        }
        while self.bytes.len() + chunk.len() > Self::CAPACITY && self.pop().is_some() {}
        self.bytes.extend(chunk);
        self.lengths.push_back(chunk.len());
    }

    /// Takes the oldest chunk.
    pub fn pop(&mut self) -> Option<&[u8]> {
        self.pop_at_most(usize::MAX)
    }

    /// Takes the oldest chunk, or its first `limit` bytes.
    pub(super) fn pop_at_most(&mut self, limit: usize) -> Option<&[u8]> {
        let len = self.lengths.pop_front()?;
        if len > limit {
            self.lengths.push_front(len - limit);
        }
        self.current.clear();
        self.current.extend(self.bytes.drain(..len.min(limit)));
        Some(&self.current)
    }

    /// Whether nothing is waiting.
    pub fn is_empty(&self) -> bool {
        self.lengths.is_empty()
    }

    /// Discards everything.
    pub fn clear(&mut self) {
        self.bytes.clear();
        self.lengths.clear();
    }
}
