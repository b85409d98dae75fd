//! Cutting a stream into reports.

use crankhid_proto::prelude::*;
use crankhid_proto::*;
use testkit::codec::{self, Piece, decode_chunks, stream};
use testkit::for_all;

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
