//! The block-wise framer and deframer, beside a plain reading of the specification.

use testkit::codec::{decode_all, decode_chunks, ignores_chunking};
use testkit::hex;
use wss_proto::prelude::*;
use wss_proto::transport::sim::Dice;
use wss_proto::*;

fn escaped(plain: &[u8]) -> Vec<u8> {
    let escape = |byte: &u8| match byte {
        0xc0 => vec![0xdb, 0xdc],
        0xdb => vec![0xdb, 0xdd],
        _ => vec![*byte],
    };
    plain.iter().flat_map(escape).chain([0xc0]).collect()
}

fn with_checksum(mut plain: Vec<u8>) -> Vec<u8> {
    let sum: u32 = plain.iter().map(|byte| u32::from(*byte)).sum();
    plain.push((((sum & 0xff) + (sum >> 8)) & 0xff) as u8 ^ 0xff);
    escaped(&plain)
}

fn agrees([sender, target, id]: [u8; 3], data: &[u8]) {
    let wire = with_checksum([&[sender, target, id, data.len() as u8], data].concat());
    let frame = Frame::new(Address(sender), Address(target), id, data).unwrap();
    assert_eq!(Framer::default().encode(frame), wire);
    let (twice, mut deframer) = (wire.repeat(2), Deframer::default());
    let mut input = &twice[..];
    for offset in [0, wire.len()] {
        let found = deframer.decode(&mut input).unwrap().unwrap();
        let fields = (found.sender().0, found.target().0, found.id(), found.data());
        assert_eq!(fields, (sender, target, id, data));
        assert_eq!(deframer.offset(), offset as u64);
    }
    assert_eq!((deframer.decode(&mut input), input.len()), (None, 0));
    let mut one_by_one = |mut byte| deframer.decode(&mut byte).map(|found| found == Ok(frame));
    assert!(wire.chunks(1).filter_map(&mut one_by_one).eq([true]));
}

#[test]
fn the_largest_sums_are_right_wherever_the_escapes_fall() {
    for every in 1..=33 {
        let byte = |at| if at % every == 0 { 0xdb } else { 0xff };
        agrees([0xff; 3], &(1..=255).map(byte).collect::<Vec<u8>>());
    }
}

#[test]
fn no_other_byte_passes_for_a_special_one() {
    for (first, second) in (0..=255).flat_map(|byte| [(byte, byte), (0xc0, byte), (byte, 0xdb)]) {
        agrees([0, 0x81, 0x60], &[first, second].repeat(13));
    }
}

#[test]
fn short_frames_that_are_bad_or_empty_ignore_chunking_too() {
    let bytes =
        hex("c0 01 c0 00 81 04 00 7a c0 c0 db 01 00 81 04 00 7a c0 00 81 04 00 7a c0").repeat(3);
    (0..20).for_each(|size| ignores_chunking::<CommandDecoder>(&bytes, &[size]));
}

#[test]
fn every_length_agrees_with_a_special_byte_at_every_place() {
    let mut dice = Dice::new(1);
    for len in 0..=255 {
        let data: Vec<u8> = (0..len).map(|_| dice.throw() as u8).collect();
        agrees([0, 0x81, 0x60], &data);
        [0xc0, 0xdb, 0xdc, 0xff].iter().for_each(|byte| agrees([*byte; 3], &vec![*byte; len]));
        for at in (0..len).filter(|_| len < 50 || len == 255) {
            let mut data = data.clone();
            data[at] = [0xc0, 0xdb][at % 2];
            agrees([0, 0x81, 0x60], &data);
        }
    }
}

#[test]
fn a_frame_holds_255_data_bytes_and_no_more() {
    assert!(Frame::new(Address::HOST, Address::WSS1, 0x60, &[0; 256]).is_err());
    for last in [0x01, 0xc0] {
        let found = |len: usize| {
            let bytes = escaped(&[vec![0x01; len - 1], vec![last]].concat()).repeat(2);
            ignores_chunking::<ReplyDecoder>(&bytes, &[3, 255]);
            decode_all::<ReplyDecoder>(&bytes)
        };
        assert!(matches!(found(260)[..], [Err(DecodeError::Checksum { .. }), Err(_)]));
        for len in 261..300 {
            assert_eq!(found(len), [Err(DecodeError::TooLong); 2]);
        }
    }
}

#[test]
fn an_endless_frame_is_one_error_and_costs_only_the_frame_that_ends_it() {
    let (mut decoder, good) = (ReplyDecoder::default(), hex("81 00 0b 01 00 72 c0"));
    assert_eq!(decoder.feed(&[0x55; 261]).collect::<Vec<_>>(), [Err(DecodeError::TooLong)]);
    assert_eq!((0..1000).map(|_| decoder.feed(&[0xdb; 1000]).count()).sum::<usize>(), 0);
    let stopped = Packet::from_unit(Address::WSS1, Reply::Stopped);
    assert_eq!(decoder.feed(&good.repeat(2)).collect::<Vec<_>>(), [Ok(stopped)]);
    assert_eq!(decoder.offset(), 1_000_268);
}

#[test]
fn each_error_has_its_cause_and_offset_and_empty_frames_are_skipped() {
    let bytes = hex("c0 c0  01 02 03 04 c0  01 db c0  db 12 db 13 c0  00 81 04 01 7a c0 \
        00 81 04 01 79 c0  00 81 04 00 7a c0  00 81");
    let expected = [
        (2, Err(DecodeError::TooShort(4))),
        (7, Err(DecodeError::Escape(0xc0))),
        (10, Err(DecodeError::Escape(0x12))),
        (15, Err(DecodeError::Checksum { stated: 0x7a, computed: 0x79 })),
        (21, Err(DecodeError::Length { stated: 1, found: 0 })),
        (27, Ok(Packet::to_unit(Address::WSS1, Command::Reset))),
        (33, Err(DecodeError::CutOff)),
    ];
    assert_eq!(decode_chunks::<CommandDecoder>([&bytes[..]]), expected);
    ignores_chunking::<CommandDecoder>(&bytes, &[9]);
    let too_short = DecodeError::PayloadSize { id: 7, len: 1 };
    assert_eq!(decode_all::<CommandDecoder>(&with_checksum(hex("0081070109"))), [Err(too_short)]);
}

#[test]
fn a_decoder_is_ready_again_after_the_end_of_a_stream() {
    for (unfinished, left) in [("00", 1), ("db", 1), ("db 00 01", 0), ("c0", 0)] {
        let (mut decoder, unfinished) = (CommandDecoder::default(), hex(unfinished));
        decoder.feed(&unfinished).for_each(drop);
        assert_eq!(std::iter::from_fn(|| decoder.finish()).take(2).count(), left);
        assert!(matches!(decoder.feed(&hex("00 81 04 00 7a c0")).next(), Some(Ok(_))));
        assert_eq!(decoder.offset(), unfinished.len() as u64);
    }
}

#[test]
fn addresses_are_shown_in_hex() {
    assert_eq!(format!("{} {:?}", Address::HOST, Address::WSS1), "0x00 Address(0x81)");
}
