//! Reports as JSON: in a stream, and in the transfers of a recording.

use crankhid_proto::{Command, InputReport, Reply};
use serde_json::Value;
use transport::Direction;
use transport::report::Transfer;

use crate::codec::{self, Decoded, Traffic};

/// Encodes both kinds of report from the device, which a decoded recording mixes.
pub(super) fn encode(message: Value) -> Result<Vec<u8>, String> {
    match message["type"] == "input_report" {
        true => codec::encode::<InputReport>(message),
        false => codec::encode::<Reply>(message),
    }
}

/// Counts the bytes of each direction's chunks, for the offsets.
#[derive(Default)]
pub(super) struct Transfers([u64; 2]);

impl Traffic for Transfers {
    fn chunk(&mut self, from: Direction, bytes: &[u8]) -> Vec<Decoded> {
        let is_host = from == Direction::FromHost;
        let count = &mut self.0[usize::from(is_host)];
        let offset = std::mem::replace(count, *count + bytes.len() as u64);
        vec![match (Transfer::parse(bytes), is_host) {
            // A request for a report says nothing that the report does not.
            (Some(Transfer::GetFeature(_) | Transfer::GetInput), true) => return Vec::new(),
            (Some(Transfer::SetFeature(report)), true) => {
                Decoded::new(offset, &Command::parse(report))
            }
            (Some(Transfer::Feature(report)), false) => Decoded::new(offset, &Reply::parse(report)),
            (Some(Transfer::Input(report)), false) => {
                Decoded::new(offset, &InputReport::parse(report))
            }
            _ => {
                let result = Err("transfer: the line is no HID transfer from this sender".into());
                Decoded { offset, result }
            }
        }]
    }

    fn finish(&mut self, _: Direction) -> Vec<Decoded> {
        Vec::new()
    }
}
