use std::collections::HashSet;

use arbitrary::{Arbitrary, Unstructured};
use serde_json::json;
use serialwombat::prelude::*;
use serialwombat::*;
use testkit::codec::{self, Piece, decode_chunks, stream};
use testkit::{for_all, hex, vectors};
use transport::sim::Dice;

/// The `"type"` in a message's JSON.
pub(crate) fn kind(message: impl serde::Serialize) -> String {
    json!(message)["type"].to_string()
}

/// Many messages, made as the fuzz targets make them.
pub(crate) fn generated<M: for<'a> Arbitrary<'a>>() -> impl Iterator<Item = M> {
    let mut dice = Dice::new(0);
    (0..30_000).filter_map(move |_| {
        let bytes: [u8; 48] = std::array::from_fn(|_| dice.throw() as u8);
        Unstructured::new(&bytes).arbitrary().ok()
    })
}

#[test]
fn every_kind_of_message_is_pinned_to_literal_bytes_and_reached_by_fuzzing() {
    let host = [include_str!("../vectors/host.txt"), include_str!("../vectors/modes-host.txt")];
    let device =
        [include_str!("../vectors/device.txt"), include_str!("../vectors/modes-device.txt")];
    let commands: HashSet<_> =
        vectors::check::<CommandDecoder>(&host.concat()).into_iter().map(kind).collect();
    let replies: HashSet<_> =
        vectors::check::<ReplyDecoder>(&device.concat()).into_iter().map(kind).collect();
    assert_eq!(HashSet::from_iter(generated::<Command>().map(kind)), commands);
    assert_eq!(HashSet::from_iter(generated::<Reply>().map(kind)), replies);
}

#[test]
fn a_packet_of_a_mode_can_still_be_given_as_raw() {
    let bytes = [0xd3, 0, 2, 11, 0x55, 0x55, 0x55, 0x55];
    let raw: Command = serde_json::from_value(json!({"type": "raw", "bytes": bytes})).unwrap();
    assert!(matches!(Command::decode(raw.encode()), Ok(Command::Processing(_))));
    assert_eq!(Command::from_bytes(bytes), Ok(raw));
    assert!(matches!(Reply::from_bytes(bytes), Ok(Reply::Raw { .. })));
    let unpadded = [0xc8, 12, 27, 0, 16, 0, 1, 0];
    assert_eq!(Command::from_bytes(unpadded).unwrap().encode(), unpadded);
    let mut rig = crate::rig::connected(sim::Simulator::new());
    rig.call(crate::rig::send("c8 00 02 55 55 55 55 55")).unwrap();
    assert!(matches!(rig.call(Request::Send(raw)), Ok(Response::Reply(Reply::Raw { .. }))));
}

#[test]
fn every_message_round_trips() {
    for_all(3000, |(command, reply): (Command, Reply)| {
        codec::round_trips::<CommandDecoder>(&command);
        codec::round_trips::<ReplyDecoder>(&reply);
        codec::round_trips_as_json(&command);
        codec::round_trips_as_json(&reply);
    });
}

#[test]
fn chunking_changes_nothing() {
    for_all(
        1000,
        |(sizes, commands, replies): ([u8; 8], [Piece<Command>; 6], [Piece<Reply>; 6])| {
            let sizes = sizes.map(|size| size % 20);
            codec::ignores_chunking::<CommandDecoder>(&stream(&commands), &sizes);
            codec::ignores_chunking::<ReplyDecoder>(&stream(&replies), &sizes);
        },
    );
}

#[test]
fn after_any_garbage_a_resync_puts_commands_back_in_step() {
    for_all(1000, |(command, garbage): (Command, [Piece<Command>; 3])| {
        codec::falls_back_into_step::<CommandDecoder>(
            &stream(&garbage),
            &Command::Resync,
            &command,
        );
    });
}

#[test]
fn a_run_of_stray_bytes_is_one_error_and_offsets_are_kept() {
    let bytes = hex("01 55 55  a0 47 02 ac 55 55 55 55  00  81 01");
    let expected = [
        (0, Err(DecodeError::Stray(1))),
        (3, Ok(Reply::Ram { address: 583, value: 172 })),
        (11, Err(DecodeError::Stray(0))),
        (12, Err(DecodeError::CutOff(2))),
    ];
    assert_eq!(decode_chunks::<ReplyDecoder>([&bytes[..]]), expected);
}

#[test]
fn json_is_checked_on_reading() {
    let command = |json| serde_json::from_value::<Command>(json).unwrap_err().to_string();
    let reply = |json| serde_json::from_value::<Reply>(json).unwrap_err().to_string();
    for (error, words) in [
        (command(json!({"type": "queue_add", "address": 0, "data": [1, 2, 3, 4, 5]})), "at most 4"),
        (command(json!({"type": "analog_config", "pin": 300})), "pin is 300"),
        (command(json!({"type": "uart_config", "pin": 1, "uart": 1, "baud": 9601})), "9600"),
        (command(json!({"type": "raw", "bytes": [0x94, 0, 0, 0, 0, 0, 0, 0]})), "not raw"),
        (command(json!({"type": "raw", "bytes": [0x91, 0, 0, 9, 0, 0, 0, 0]})), "range"),
        (command(json!({"type": "raw", "bytes": [0x55, 0xa4, 0, 0, 0, 0, 0, 0]})), "stray"),
        (command(json!({"mode": 2, "pin": 30, "type": "input_read_filtered"})), "pin is 30"),
        (
            command(json!({"type": "input_read_filtered", "pin": 1, "mod": 2})),
            "unknown field `mod`",
        ),
        (reply(json!({"type": "echoed", "command": {"type": "version"}})), "not echoed"),
        (reply(json!({"type": "version", "text": "S18A"})), "version"),
    ] {
        assert!(error.contains(words), "{error}");
    }
}

#[test]
fn errors_have_their_names() {
    assert!((1..=56).all(|code| ErrorCode::new(code).meaning().is_some()));
    assert_eq!(ErrorCode::new(23).to_string(), "error 23 (the pin carries the command link)");
    assert_eq!(ErrorCode::new(57).to_string(), "error 57 (unknown)");
}

#[test]
fn the_codec_allocates_nothing() {
    for_all(200, |(command, reply): (Command, Reply)| {
        let counted = testkit::measure_allocations(|| {
            assert_eq!(CommandDecoder::default().feed(&command.encode()).count(), 1);
            assert_eq!(ReplyDecoder::default().feed(&reply.encode()).count(), 1);
        });
        assert_eq!(counted.count_total, 0);
    });
}

#[test]
fn half_of_a_second_write_is_refused() {
    let read = |rest: &str| {
        let text = format!(r#"{{"type":"write_public_data","pin":5,"value":1{rest}}}"#);
        serde_json::from_str::<Command>(&text).map_err(|error| error.to_string())
    };
    assert_eq!(read(""), Ok(Command::write_public_data(5, 1).unwrap()));
    let both = Command::WritePublicData { pin: 5, value: 1, second_pin: 3, second_value: 2 };
    assert_eq!(read(r#","second_pin":3,"second_value":2"#), Ok(both));
    assert!(read(r#","second_pin":3"#).unwrap_err().contains("missing field `second_value`"));
    assert!(read(r#","second_value":3"#).unwrap_err().contains("missing field `second_pin`"));
}
