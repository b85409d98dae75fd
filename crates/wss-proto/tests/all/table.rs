//! Recordings as rows.

use wss_proto::prelude::*;
use wss_proto::transport::record::Entry;
use wss_proto::transport::record::table::Rows;
use wss_proto::transport::{Direction, Instant, Stamped};
use wss_proto::*;

use crate::rig::U1;

#[test]
fn an_error_reply_is_a_row_that_names_its_code_and_command() {
    let frame = Packet::from_unit(U1, Reply::error(ErrorCode::BAD_STATE, 0x0b)).encode();
    let entries = [Entry::Chunk(Direction::FromDevice, frame.to_vec()), Entry::End];
    let entries = entries.map(|value| Ok(Stamped { at: Instant::ZERO, value }));
    let row = Rows::new(entries.into_iter(), tabulator()).next().unwrap().unwrap();
    assert_eq!(row.text, "error 0x19 (bad_state) for command 0x0b");
}
