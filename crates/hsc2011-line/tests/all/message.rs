//! Commands and replies, against literal lines.

use std::collections::HashSet;
use std::mem::discriminant;

use hsc2011_line::prelude::*;
use hsc2011_line::*;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use testkit::codec::{self, Codec, decode_all};
use testkit::for_all;

/// Checks a table whose lines end in `end`, and gives its good messages.
fn check<D: Codec<Message: Serialize + DeserializeOwned>>(
    table: &str,
    end: &str,
) -> Vec<D::Message> {
    let rows = table.lines().filter(|row| row.starts_with('"'));
    let check_row = |row: &str| {
        let (quoted, rest) = row.split_at(row[1..].find('"').unwrap() + 2);
        let (sign, expected) = rest.trim_start().split_once(' ').unwrap();
        let mut line: String = serde_json::from_str(quoted).unwrap();
        line += if line == "+" || line == "-" { "" } else { end };
        let mut found = decode_all::<D>(line.as_bytes());
        if sign == "!" {
            assert!(found.iter().all(Result::is_err), "{row}\ngave {found:?}");
            let error = found.remove(0).unwrap_err().to_string();
            assert!(error.starts_with(expected), "{row}\ngave {error}");
            return None;
        }
        let message: D::Message = serde_json::from_str(expected).unwrap();
        assert!(
            matches!(&found[..], [Ok(decoded)] if *decoded == message),
            "{row}\ngave {found:?}"
        );
        assert_eq!(json!(message), serde_json::from_str::<Value>(expected).unwrap());
        if sign == "=" {
            assert_eq!(str::from_utf8(message.encode().as_ref()), Ok(&*line));
        }
        Some(message)
    };
    rows.filter_map(check_row).collect()
}

pub(crate) fn host(bytes: impl AsRef<[u8]>) -> Vec<Result<Command, DecodeError>> {
    decode_all::<CommandDecoder>(bytes.as_ref())
}

fn device(bytes: impl AsRef<[u8]>) -> Vec<Result<Reply, DecodeError>> {
    decode_all::<ReplyDecoder>(bytes.as_ref())
}

const ROUTE: &str = "02 C01DC0FFEBEEF001 C01DC0FFEBEEFFFF";

#[test]
fn every_kind_of_line_is_pinned_to_literal_text() {
    let commands = check::<CommandDecoder>(include_str!("../vectors/host.txt"), "\n");
    assert_eq!(commands.iter().map(discriminant).collect::<HashSet<_>>().len(), 25);
    let replies = check::<ReplyDecoder>(include_str!("../vectors/device.txt"), "\r\n");
    assert_eq!(replies.iter().map(discriminant).collect::<HashSet<_>>().len(), 18);
    assert_eq!(replies.iter().filter(|reply| reply.is_banner()).count(), 1);
}

#[test]
fn every_message_round_trips() {
    for_all(3000, |(command, reply): (Command, Reply)| {
        codec::round_trips::<CommandDecoder>(&command);
        codec::round_trips::<ReplyDecoder>(&reply);
        codec::round_trips_as_json(&command);
        codec::round_trips_as_json(&reply);
    });
    for_all(200, |program: Program| codec::round_trips_as_json(&program));
}

#[test]
fn a_flipped_bit_can_pass_as_there_is_no_checksum() {
    let [Ok(press)] = device(format!("E {ROUTE} b0001\r\n"))[..] else { panic!() };
    let mistaken = codec::mistaken_after_a_bit_flip::<ReplyDecoder>(&press);
    let packets = mistaken.iter().filter(|(_, reply)| reply.envelope().is_some()).count();
    println!("{packets} of {} flipped bits give another packet", 8 * press.encode().len());
    assert_eq!(packets, 105, "the manual states this figure");
}

#[test]
fn host_lines_are_read_as_the_firmware_reads_them() {
    let own = |number| Ok(Command::SetOwnAddress { address: Address::new(number).into() });
    assert_eq!(host("M00\r\n"), [Ok(Command::ListAddresses), Ok(Command::Empty)]);
    assert_eq!(
        host("+-M 03 and more\r"),
        [Command::EchoOff, Command::EchoOn, Command::StoreOwnAddress].map(Ok)
    );
    assert_eq!(host("M01 1234\n"), [own(0x1234 << 48)]);
    assert_eq!(host("M\nM5\n"), [Err(DecodeError::NoCode); 2]);
    assert_eq!(host("X2a*$\n"), [Ok(Command::Reset(Packet::to(Station::Base, 0x2a, ())))]);
    let one_byte = Packet::to(Station::Base, 1, Span::new(0x10, 1).unwrap());
    assert_eq!(host("R 01 * $ 21 0010\n"), [Ok(Command::Read(one_byte))]);
}

#[test]
fn a_device_line_is_refused_for_anything_that_does_not_belong() {
    for (arguments, error) in [
        ("E b00:01", "stray character: `:` in the line's payload"),
        ("E b\x1b001", r"stray character: `\x1b` in the line's payload"),
        ("E b00011", "excess: `1` follows the line's last field"),
        ("L 00", "incomplete: the line ends before its iButton is complete"),
        ("R 20 0010", "range: length (bytes) is 32, outside the range 0 to 31"),
        ("s nnnn nnnn 0000 000000 0100", "range: event mask is 256, outside the range 0 to 255"),
        ("s nnnn nnnn 0000 000000 00000", "excess: `0` follows the line's last field"),
        (
            "s nnnn nnnn 0000 000000 00",
            "incomplete: the line ends before its event mask is complete",
        ),
    ] {
        let found = device(format!("{} {ROUTE}{}\r\n", &arguments[..1], &arguments[1..]));
        assert_eq!(found[0].unwrap_err().to_string(), error);
    }
    assert!(device("x 02 * $\r\n")[0].is_err());
}

#[test]
fn more_than_31_bytes_are_refused_and_not_wrapped() {
    assert!(Span::new(0, 32).is_err() && Block::new(0, &[0; 32]).is_err());
    let read = json!({"type": "read", "src": "*", "dst": "$", "addr": 0, "length": 32});
    let write = json!({"type": "write", "src": "*", "dst": "$", "addr": 0, "data": vec![0; 32]});
    for json in [read, write] {
        assert!(serde_json::from_value::<Command>(json).unwrap_err().to_string().contains("31"));
    }
}

#[test]
fn the_codec_allocates_nothing() {
    for_all(100, |(command, reply): (Command, Reply)| {
        let counted = testkit::measure_allocations(|| {
            assert_eq!(CommandDecoder::default().feed(&command.encode()).count(), 1);
            assert_eq!(ReplyDecoder::default().feed(&reply.encode()).count(), 1);
        });
        assert_eq!(counted.count_total, 0);
    });
}

#[test]
fn an_event_mask_alone_in_json_sets_the_whole_mask() {
    let read = |json| serde_json::from_str::<StateChange>(json).unwrap();
    assert_eq!(read(r#"{"event_mask":15}"#), StateChange::new().event_mask(15));
    assert_eq!(read(r#"{"event_mask":15,"event_mask_mask":0}"#).event_mask_mask, 0);
    assert_eq!(read("{}"), StateChange::new());
}
