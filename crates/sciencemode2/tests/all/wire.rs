use std::collections::HashSet;

use sciencemode2::prelude::*;
use sciencemode2::*;
use testkit::codec::{self, Piece, decode_all, decode_chunks, stream};
use testkit::{for_all, hex, vectors};

#[test]
fn all_45_messages_are_pinned_to_literal_bytes() {
    let commands = vectors::check::<CommandDecoder>(include_str!("../vectors/host.txt"));
    let replies = vectors::check::<ReplyDecoder>(include_str!("../vectors/device.txt"));
    let commands = commands.iter().map(|packet| packet.message.id());
    let ids: HashSet<u8> =
        commands.chain(replies.iter().map(|packet| packet.message.id())).collect();
    assert_eq!(ids.len(), 45);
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
    for_all(1000, |(sizes, pieces): ([u8; 8], [Piece<Packet<Command>>; 6])| {
        codec::ignores_chunking::<CommandDecoder>(&stream(&pieces), &sizes.map(|size| size % 40));
    });
    for_all(1000, |(sizes, pieces): ([u8; 8], [Piece<Packet<Reply>>; 6])| {
        codec::ignores_chunking::<ReplyDecoder>(&stream(&pieces), &sizes.map(|size| size % 40));
    });
}

#[test]
fn garbage_costs_at_most_the_next_frame() {
    for_all(3000, |(first, second, garbage): (_, _, [Piece<Packet<Reply>>; 3])| {
        codec::falls_back_into_step::<ReplyDecoder>(&stream(&garbage), &first, &second);
    });
}

#[test]
fn a_frame_cut_off_anywhere_does_not_swallow_the_next() {
    let frame = hex("f0 81 ce 81 56 ef 01 01 0f");
    for len in 1..frame.len() {
        let found = decode_chunks::<ReplyDecoder>([&frame[..len], &frame]);
        let init = Packet { number: 239, message: Reply::Init { version: 1 } };
        assert!(
            matches!(found[..], [(0, Err(_)), (at, Ok(p))] if at == len as u64 && p == init),
            "{found:?}"
        );
    }
}

#[test]
fn one_flipped_bit_never_gives_another_message() {
    for_all(500, |(command, reply): (Packet<Command>, Packet<Reply>)| {
        assert_eq!(codec::mistaken_after_a_bit_flip::<CommandDecoder>(&command), []);
        assert_eq!(codec::mistaken_after_a_bit_flip::<ReplyDecoder>(&reply), []);
    });
}

#[test]
fn each_error_has_its_cause_and_offset() {
    let watchdog = hex("f0 81 83 81 57 63 04 0f");
    let bytes = [&hex("01 02 03")[..], &watchdog, &hex("04"), &watchdog[..6]].concat();
    let found = decode_chunks::<CommandDecoder>([&bytes[..]]);
    let good = Packet { number: 99, message: Command::Watchdog };
    let expected = [
        (0, Err(DecodeError::Stray(1))),
        (3, Ok(good)),
        (11, Err(DecodeError::Stray(4))),
        (12, Err(DecodeError::CutOff)),
    ];
    assert_eq!(found, expected);
}

#[test]
fn a_decoder_is_ready_again_after_the_end_of_a_stream() {
    let mut decoder = CommandDecoder::default();
    assert_eq!(decoder.feed(&hex("aa f0 81 83")).count(), 1);
    assert_eq!((decoder.finish(), decoder.finish()), (Some(Err(DecodeError::CutOff)), None));
    assert!(matches!(decoder.feed(&hex("f0 81 83 81 57 63 04 0f")).next(), Some(Ok(_))));
    assert_eq!(decoder.offset(), 4);
}

#[test]
fn a_body_may_have_63_bytes_and_no_more() {
    let frame = |len: u8| {
        [&[0xf0, 0x81, 0x55, 0x81, len ^ 0x55][..], &vec![0; len.into()], &[0x0f]].concat()
    };
    assert_eq!(decode_all::<CommandDecoder>(&frame(63)), [Err(DecodeError::UnknownCommand(0))]);
    assert_eq!(decode_all::<CommandDecoder>(&frame(64)), [Err(DecodeError::TooLong)]);
    codec::ignores_chunking::<CommandDecoder>(&[frame(63), frame(64), frame(200)].concat(), &[68]);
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

#[test]
fn it_is_a_tokio_codec_that_goes_on_after_a_bad_frame() {
    use tokio_util::codec::{Decoder, Encoder};
    let mut codec = transport::TokioCodec::<CommandDecoder>::default();
    let (packet, mut buffer) =
        (Packet { number: 99, message: Command::Watchdog }, [0xaa][..].into());
    codec.encode(packet, &mut buffer).unwrap();
    buffer.extend([0xf0]);
    let items: Vec<_> = std::iter::from_fn(|| codec.decode_eof(&mut buffer).unwrap()).collect();
    assert_eq!(items, [Err(DecodeError::Stray(0xaa)), Ok(packet), Err(DecodeError::CutOff)]);
}

#[test]
fn an_escape_may_itself_follow_an_escape() {
    let body = [0x81; 4];
    let crc = crc::Crc::<u8>::new(&crc::CRC_8_SMBUS).checksum(&body);
    let frame = [&[0xf0, 0x81, crc ^ 0x55, 0x81, 4 ^ 0x55][..], &body, &[0x0f]].concat();
    assert_eq!(decode_all::<CommandDecoder>(&frame), [Err(DecodeError::UnknownCommand(0xd4))]);
}
