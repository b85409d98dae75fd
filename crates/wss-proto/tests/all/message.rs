use std::collections::HashSet;
use std::mem::discriminant;

use testkit::codec::{self, Piece, decode_all, stream};
use testkit::{for_all, hex, vectors};
use wss_proto::prelude::*;
use wss_proto::*;

#[test]
fn every_kind_of_message_is_pinned_to_literal_bytes() {
    let commands = vectors::check::<CommandDecoder>(include_str!("../vectors/host.txt"));
    let replies = vectors::check::<ReplyDecoder>(include_str!("../vectors/device.txt"));
    let commands: HashSet<_> = commands.iter().map(|it| discriminant(&it.message)).collect();
    let replies: HashSet<_> = replies.iter().map(|it| discriminant(&it.message)).collect();
    assert_eq!((commands.len(), replies.len()), (41, 6));
}

#[test]
fn every_message_round_trips() {
    for_all(3000, |(command, reply): (Packet<Command>, Packet<Reply>)| {
        codec::round_trips::<CommandDecoder>(&command);
        codec::round_trips::<ReplyDecoder>(&reply);
        codec::round_trips_as_json(&command);
        codec::round_trips_as_json(&reply);
    });
}

#[test]
fn chunking_changes_nothing() {
    for_all(500, |(sizes, pieces): ([u8; 8], [Piece<Packet<Command>>; 6])| {
        codec::ignores_chunking::<CommandDecoder>(&stream(&pieces), &sizes.map(|size| size % 40));
    });
    for_all(500, |(sizes, pieces): ([u8; 8], [Piece<Packet<Reply>>; 6])| {
        codec::ignores_chunking::<ReplyDecoder>(&stream(&pieces), &sizes);
    });
}

#[test]
fn garbage_costs_at_most_the_next_frame() {
    for_all(2000, |(first, second, garbage): (_, _, [Piece<Packet<Reply>>; 3])| {
        codec::falls_back_into_step::<ReplyDecoder>(&stream(&garbage), &first, &second);
    });
}

#[test]
fn one_flipped_bit_never_gives_another_message() {
    for_all(500, |(command, reply): (Packet<Command>, Packet<Reply>)| {
        assert_eq!(codec::mistaken_after_a_bit_flip::<CommandDecoder>(&command), []);
        assert_eq!(codec::mistaken_after_a_bit_flip::<ReplyDecoder>(&reply), []);
    });
}

#[test]
fn all_26_error_codes_have_names_and_others_keep_their_number() {
    let named: Vec<_> = (0..=255).filter(|code| ErrorCode(*code).name().is_some()).collect();
    assert_eq!(named, hex("0001020304050607 0b0c0d0e0f101112 15161718191a 20 3031 81"));
    assert_eq!(ErrorCode(0x16).to_string(), "error 0x16 (event_exists)");
    assert_eq!(ErrorCode(0x7f).to_string(), "error 0x7f (unknown)");
    assert!(serde_json::from_str::<ErrorCode>("256").is_err());
    assert!(serde_json::from_str::<ErrorCode>("\"bad\"").is_err());
}

#[test]
fn settings_tell_range_and_pulse_guard() {
    let read = |frame| match decode_all::<ReplyDecoder>(&hex(frame))[..] {
        [Ok(Packet { message: Reply::ModuleSettings { settings, .. }, .. })] => {
            (settings.range(), settings.has_pulse_guard(), settings.data_start())
        }
        ref other => panic!("{other:?}"),
    };
    assert_eq!(read("8100021001000000000000000000000032 0148ffefc0"), (Range::Ma72, false, 0));
    assert_eq!(
        read("820002102a0102dbdc0304050607dbdd060232850afac3c0"),
        (Range::Ma10, true, 66240)
    );
}

#[test]
fn a_typed_message_cannot_be_disguised_as_bytes() {
    assert_eq!(UnknownCommand::new(0x0b, &[3]), Err(NotRaw::Typed(0x0b)));
    assert_eq!(Ack::new(0x0b, &[0]), Err(NotRaw::Typed(0x0b)));
    assert!(matches!(Ack::new(0x40, &[0; 256]), Err(NotRaw::TooLong(_))));
    let json = r#"{"type":"unknown","id":49,"data":[255,255,255,255,255,255,0,0,0]}"#;
    assert!(serde_json::from_str::<Command>(json).unwrap_err().to_string().contains("of its own"));
}

#[test]
fn the_codec_allocates_nothing() {
    for_all(50, |(command, reply): (Packet<Command>, Packet<Reply>)| {
        let counted = testkit::measure_allocations(|| {
            assert_eq!(CommandDecoder::default().feed(&command.encode()).count(), 1);
            assert_eq!(ReplyDecoder::default().feed(&reply.encode()).count(), 1);
        });
        assert_eq!(counted.count_total, 0);
    });
}
