//! Commands and replies, against literal bytes.

mod values;

use std::collections::HashSet;
use std::mem::discriminant;

use crankhid_proto::prelude::*;
use crankhid_proto::*;
use testkit::{codec, for_all, vectors};

#[test]
fn all_25_commands_and_their_replies_are_pinned_to_literal_bytes() {
    let commands = vectors::check::<CommandDecoder>(include_str!("../../vectors/host.txt"));
    let replies = vectors::check::<ReplyDecoder>(include_str!("../../vectors/device.txt"));
    assert_eq!(commands.iter().map(discriminant).collect::<HashSet<_>>().len(), 25);
    assert_eq!(replies.iter().map(Reply::command_id).collect::<HashSet<_>>().len(), 25);
    assert_eq!(vectors::check::<InputDecoder>(include_str!("../../vectors/input.txt")).len(), 2);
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
fn the_codec_allocates_nothing() {
    for_all(50, |(command, reply): (Command, Reply)| {
        let counted = testkit::measure_allocations(|| {
            assert_eq!(CommandDecoder::default().feed(&command.encode()).count(), 1);
            assert_eq!(ReplyDecoder::default().feed(&reply.encode()).count(), 1);
        });
        assert_eq!(counted.count_total, 0);
    });
}
