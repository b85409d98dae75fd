//! tshark's JSON, of `-T json` and `-T ek`. It is scanned and not parsed, as the file is one array
//! of any length, and its objects repeat keys.

use crate::capture::error::{Parsed, Problem};
use crate::capture::sink::Sink;
use crate::capture::text::fields::{Field, Fields};
use crate::capture::text::lines::MAX_LINE;
use crate::capture::text::table::usb_bytes;
use crate::capture::usb::Usb;

pub(super) fn is_tshark(line: &str) -> bool {
    let keys = ["\"_index\"", "\"_score\"", "\"_source\"", "\"_type\"", "\"layers\""];
    // A string or a dump's text column can hold the same keys.
    let is_json = line.trim_start_matches(['[', '{', ',', ' ', '\t']).starts_with('"');
    is_json && keys.iter().any(|key| line.contains(key))
}

#[derive(Default)]
pub(super) struct Json {
    /// How many objects are open within the packet's `layers`; `None` between packets.
    depth: Option<u64>,
    /// The field whose value comes next.
    field: Option<Field>,
    fields: Fields,
    usb: Usb,
}

impl Json {
    pub(super) fn line(&mut self, mut rest: &str, sink: &mut Sink) -> Parsed {
        sink.expects_bytes = true;
        while let Some(at) = rest.find(['"', '{', '}']) {
            let (mark, after) = rest[at..].split_at(1);
            rest = after;
            match (mark, self.depth) {
                ("\"", _) => {
                    let mut is_escaped = false;
                    let end = after.find(|c| {
                        let was_escaped = is_escaped;
                        is_escaped = c == '\\' && !was_escaped;
                        c == '"' && !was_escaped
                    });
                    let end =
                        end.ok_or_else(|| Problem::new("this quote is never closed").at(mark))?;
                    rest = &after[end + 1..];
                    self.string(&after[..end], rest.trim_start().starts_with(':'))?;
                }
                ("{", Some(depth)) => self.depth = Some(depth + 1),
                ("}", Some(depth @ 2..)) => self.depth = Some(depth - 1),
                ("}", Some(_)) => {
                    self.depth = None;
                    std::mem::take(&mut self.fields).finish_usb(&mut self.usb, sink)?;
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn string(&mut self, text: &str, is_key: bool) -> Parsed {
        match (self.depth, self.field) {
            (None, _) if is_key && text == "layers" => self.depth = Some(0),
            (None, _) => {}
            // Short names such as `data` are a table's, and mean other things here.
            _ if is_key => self.field = Field::named(text).filter(|_| text.contains(['.', '_'])),
            (_, Some(_)) if self.fields.data_len() > MAX_LINE => {
                return Err(Problem::new("this packet is longer than 1 MiB"));
            }
            (_, Some(field)) if field.is_data() => {
                self.fields.add_usb_data(field, usb_bytes(text)?)
            }
            (_, Some(field)) if !text.is_empty() => self.fields.set(field, text)?,
            _ => {}
        }
        Ok(())
    }
}
