use std::collections::HashSet;
use std::mem::discriminant;

use crankhid_proto::prelude::*;
use crankhid_proto::*;
use testkit::codec::{self, Piece, decode_chunks, stream};
use testkit::{for_all, vectors};

#[test]
fn all_25_commands_and_their_replies_are_pinned_to_literal_bytes() {
    let commands = vectors::check::<CommandDecoder>(include_str!("../vectors/host.txt"));
    let replies = vectors::check::<ReplyDecoder>(include_str!("../vectors/device.txt"));
    assert_eq!(commands.iter().map(discriminant).collect::<HashSet<_>>().len(), 25);
    assert_eq!(replies.iter().map(Reply::command_id).collect::<HashSet<_>>().len(), 25);
    assert_eq!(vectors::check::<InputDecoder>(include_str!("../vectors/input.txt")).len(), 2);
}

#[test]
fn exactly_the_specified_numbers_are_commands() {
    let specified: Vec<u8> =
        [0..=0x13, 0x18..=0x19, 0x20..=0x23, 0x40..=0x45, 0x48..=0x49, 0x50..=0x57, 0x7f..=0x7f]
            .into_iter()
            .flatten()
            .collect();
    let report = |first: u8| [&[first][..], &[0; 31]].concat();
    let commands = (0..=255).filter_map(|first| Command::parse(&report(first)).ok());
    assert_eq!(commands.map(|command| command.id()).collect::<Vec<_>>(), specified);
    let replies = (0..=255).filter_map(|first| Reply::parse(&report(first)).ok());
    assert_eq!(replies.map(|reply| reply.command_id()).collect::<Vec<_>>(), specified);
}

#[test]
fn every_message_round_trips() {
    for_all(3000, |(command, reply, input): (Command, Reply, InputReport)| {
        codec::round_trips::<CommandDecoder>(&command);
        codec::round_trips::<ReplyDecoder>(&reply);
        codec::round_trips::<InputDecoder>(&input);
        codec::round_trips_as_json(&command);
        codec::round_trips_as_json(&reply);
        codec::round_trips_as_json(&input);
    });
}

#[test]
fn chunking_changes_nothing() {
    for_all(
        1000,
        |(sizes, commands, replies): ([u8; 8], [Piece<Command>; 3], [Piece<Reply>; 3])| {
            let sizes = sizes.map(|size| size % 70);
            codec::ignores_chunking::<CommandDecoder>(&stream(&commands), &sizes);
            codec::ignores_chunking::<ReplyDecoder>(&stream(&replies), &sizes);
            codec::ignores_chunking::<InputDecoder>(&stream(&replies), &sizes);
        },
    );
}

#[test]
fn a_bad_report_costs_only_itself() {
    let bytes = [&[0x14; 32][..], &Command::Start.encode(), &[0x41; 5]].concat();
    let expected = [
        (0, Err(DecodeError::UnknownCommand(0x14))),
        (32, Ok(Command::Start)),
        (64, Err(DecodeError::Length { expected: 32, found: 5 })),
    ];
    assert_eq!(decode_chunks::<CommandDecoder>([&bytes[..]]), expected);
    assert_eq!(Command::parse(&[0; 33]), Err(DecodeError::Length { expected: 32, found: 33 }));
}

/// The manual says so: only USB's own checksum guards a report.
#[test]
fn one_flipped_bit_turns_a_stop_into_a_start() {
    let mistaken = codec::mistaken_after_a_bit_flip::<CommandDecoder>(&Command::Stop);
    assert!(mistaken.contains(&(0, Command::Start)));
}

#[test]
fn the_codec_allocates_nothing() {
    for_all(50, |(command, reply): (Command, Reply)| {
        let counted = testkit::measure_allocations(|| {
            assert_eq!(CommandDecoder::default().feed(&command.encode()).count(), 1);
            assert_eq!(ReplyDecoder::default().feed(&reply.encode()).count(), 1);
        });
        assert_eq!(counted.count_total, 0);
    });
}
