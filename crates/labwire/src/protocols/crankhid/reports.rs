//! Reports as JSON: in a stream, and in the transfers of a recording.

use crankhid_proto::prelude::*;
use crankhid_proto::{Command, InputReport, Reply};
use serde_json::Value;
use transport::Direction;
use transport::report::Transfer;

use crate::codec::{Codec, Decoded, Traffic};
use crate::input::json::read_message;

/// Decodes as `stream` does, and encodes both kinds of report, which a decoded recording mixes.
pub(super) fn from_device(stream: Box<dyn Codec>) -> Box<dyn Codec> {
    Box::new(FromDevice(stream))
}

struct FromDevice(Box<dyn Codec>);

impl Codec for FromDevice {
    fn decode(&mut self, input: &mut &[u8]) -> Option<Decoded> {
        self.0.decode(input)
    }

    fn finish(&mut self) -> Option<Decoded> {
        self.0.finish()
    }

    fn encode(&self, message: Value) -> Result<Vec<u8>, String> {
        Ok(match message["type"] == "input_report" {
            true => read_message::<InputReport>(message)?.encode().into(),
            false => read_message::<Reply>(message)?.encode().into(),
        })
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
