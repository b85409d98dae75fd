//! Lines as people save and paste them, around a codec that is true to the wire.

use serde_json::Value;

use super::send::warn_of_stack_pointers;
use crate::codec::{Codec, Decoded};
use crate::output::is_printable;

/// In text any line end counts, the last line needs none, and blank lines are passed over. The
/// codec gets one byte for each that is read, so its offsets hold.
pub(super) struct Lines {
    wire: Box<dyn Codec>,
    is_text: bool,
    /// The present line has only blanks so far.
    is_blank: bool,
}

impl Lines {
    pub(super) fn new(wire: Box<dyn Codec>) -> Self {
        Self { wire, is_text: false, is_blank: true }
    }

    fn end_line(&mut self) -> Option<Decoded> {
        let was_blank = std::mem::replace(&mut self.is_blank, true);
        self.wire.decode(&mut &b"\n"[..]).filter(|_| !was_blank)
    }
}

impl Codec for Lines {
    fn decode(&mut self, input: &mut &[u8]) -> Option<Decoded> {
        /// Bounds the search for a line end, which is made again after each result.
        const WINDOW: usize = 256;
        if !self.is_text {
            return self.wire.decode(input);
        }
        while !input.is_empty() {
            let window = input.iter().take(WINDOW);
            let text = &input[..window.take_while(|byte| !matches!(byte, b'\r' | b'\n')).count()];
            let found = if text.is_empty() {
                *input = &input[1..];
                self.end_line()
            } else {
                let mut rest = text;
                let found = self.wire.decode(&mut rest);
                let is_blank = || text.iter().all(|byte| matches!(byte, b' ' | b'\t' | 0));
                // What follows a result, such as that of a `+`, is a line of its own.
                self.is_blank = found.is_some() || (self.is_blank && is_blank());
                *input = &input[text.len() - rest.len()..];
                found
            };
            if found.is_some() {
                return found;
            }
        }
        None
    }

    fn finish(&mut self) -> Option<Decoded> {
        if self.is_text { self.end_line() } else { self.wire.finish() }
    }

    fn expect_text(&mut self) {
        self.is_text = true;
    }

    fn encode(&self, message: Value) -> Result<Vec<u8>, String> {
        warn_of_stack_pointers(&message);
        let line = self.wire.encode(message)?;
        let is_harmless = |c| is_printable(c) || matches!(c, '\t' | '\r' | '\n');
        match str::from_utf8(&line).is_ok_and(|line| line.chars().all(is_harmless)) {
            true => Ok(line),
            false => {
                Err("the text has control characters or is not UTF-8, so it is not printed".into())
            }
        }
    }
}
