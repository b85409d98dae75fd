//! Reports are cut by length, so one line with a byte too many or too few would shift all the rest.

use serde_json::Value;

use crate::codec::{Codec, Decoded};

const REPORT_LEN: u64 = 32;

pub(super) fn checked(codec: impl Codec + 'static) -> Box<dyn Codec> {
    Box::new(Checked { codec, passed: 0, refused: 0, begun: 0, is_cut_short: false })
}

struct Checked<C> {
    codec: C,
    /// Bytes in the lines so far.
    passed: u64,
    refused: u64,
    /// Bytes of a report that is not whole yet.
    begun: u64,
    /// That report ends here, as the next line is a whole one.
    is_cut_short: bool,
}

impl<C> Checked<C> {
    fn place(&self, found: Decoded) -> Decoded {
        Decoded { offset: found.offset + self.refused, ..found }
    }
}

impl<C: Codec> Codec for Checked<C> {
    fn decode(&mut self, input: &mut &[u8]) -> Option<Decoded> {
        if std::mem::take(&mut self.is_cut_short) {
            return self.finish();
        }
        self.codec.decode(input).map(|found| self.place(found))
    }

    fn finish(&mut self) -> Option<Decoded> {
        self.codec.finish().map(|found| self.place(found))
    }

    fn encode(&self, message: Value) -> Result<Vec<u8>, String> {
        self.codec.encode(message)
    }

    /// Other lengths are taken for reports that were wrapped or joined.
    fn refuse_line(&mut self, bytes: &[u8]) -> Option<Decoded> {
        let len = bytes.len() as u64;
        if len.abs_diff(REPORT_LEN) != 1 || self.begun > 0 {
            self.is_cut_short = len == REPORT_LEN && self.begun > 0;
            self.begun = if len == REPORT_LEN { 0 } else { (self.begun + len) % REPORT_LEN };
            self.passed += len;
            return None;
        }
        let hint =
            if len > REPORT_LEN && bytes[0] == 0 { "; leave out the report id 00" } else { "" };
        let why = format!("length: this line has {len} bytes, and a report has {REPORT_LEN}{hint}");
        let refusal = self.place(Decoded { offset: self.passed, result: Err(why) });
        self.refused += len;
        Some(refusal)
    }
}
