//! Lines, and the text and addresses in them.

use hsc2011_line::prelude::*;
use hsc2011_line::*;
use serde_json::json;
use testkit::codec::{self, Piece, decode_chunks, stream};
use testkit::for_all;

use crate::message::host;

#[test]
fn chunking_changes_nothing() {
    for_all(500, |(sizes, pieces): ([u8; 8], [Piece<Command>; 6])| {
        codec::ignores_chunking::<CommandDecoder>(&stream(&pieces), &sizes);
    });
    for_all(500, |(sizes, pieces): ([u8; 8], [Piece<Reply>; 6])| {
        codec::ignores_chunking::<ReplyDecoder>(&stream(&pieces), &sizes);
    });
}

#[test]
fn garbage_costs_at_most_the_next_line() {
    for_all(2000, |(first, second, garbage): (_, _, [Piece<Reply>; 3])| {
        codec::falls_back_into_step::<ReplyDecoder>(&stream(&garbage), &first, &second);
    });
    for_all(2000, |(first, second, garbage): (Command, _, [Piece<Command>; 3])| {
        // The echo switches are not lines.
        if first.encode().ends_with(b"\n") {
            codec::falls_back_into_step::<CommandDecoder>(&stream(&garbage), &first, &second);
        }
    });
}

#[test]
fn what_follows_a_wrong_event_type_is_a_new_line() {
    let bytes = b"E 16 * $ qM03\n";
    let refused = Err(DecodeError::Stray { byte: b'q', field: "event type" });
    let found = decode_chunks::<CommandDecoder>([&bytes[..]]);
    assert_eq!(found, [(0, refused), (10, Ok(Command::StoreOwnAddress))]);
    codec::ignores_chunking::<CommandDecoder>(bytes, &[5, 6]);
    codec::ignores_chunking::<CommandDecoder>(&[b'E'; 2000], &[100, 255]);
}

#[test]
fn an_endless_line_is_one_prompt_error() {
    let mut decoder = ReplyDecoder::default();
    assert_eq!(decoder.feed(&[b'*'; 257]).collect::<Vec<_>>(), [Err(DecodeError::TooLong)]);
    assert_eq!((0..1000).flat_map(|_| decoder.feed(&[0xff; 4096]).next()).count(), 0);
    assert_eq!(decoder.feed(b"\r\n\r\n").collect::<Vec<_>>(), [Ok(Reply::Empty)]);
    assert_eq!(decoder.offset(), 257 + 4_096_000 + 2);

    let padded = |len| format!("{:len$}\n", "X 01 * $");
    assert!(matches!(host(padded(256))[..], [Ok(Command::Reset(_))]));
    assert_eq!(host(padded(257) + "\n"), [Err(DecodeError::TooLong), Ok(Command::Empty)]);
    codec::ignores_chunking::<CommandDecoder>(
        (padded(256) + &padded(257)).as_bytes(),
        &[255, 1, 1],
    );
}

#[test]
fn a_decoder_is_ready_again_after_the_end_of_a_stream() {
    let mut decoder = CommandDecoder::default();
    assert_eq!(decoder.feed(b"M0").count(), 0);
    assert_eq!((decoder.finish(), decoder.finish()), (Some(Err(DecodeError::CutOff)), None));
    assert_eq!(decoder.feed(b"M00\n").next(), Some(Ok(Command::ListAddresses)));
    assert_eq!(decoder.offset(), 2);
}

#[test]
fn text_never_becomes_a_second_command_or_an_escape() {
    for text in ["a\nM03", "a\rM03"] {
        assert_eq!(Text::new(text), Err(BadText::LineEnd));
        for text in [json!(text), json!(text.as_bytes())] {
            let read = serde_json::from_value::<Command>(json!({"type": "sync", "text": text}));
            assert!(read.unwrap_err().to_string().contains("line end"));
        }
    }
    assert_eq!(Text::new([b'a'; 241]), Err(BadText::TooLong(241)));
    codec::round_trips::<ReplyDecoder>(&Reply::Sync { text: Text::new([b'='; 240]).unwrap() });
    for_all(500, |text: Text| {
        assert!(format!("{text} {text:?}").bytes().all(|byte| (b' '..=b'~').contains(&byte)));
    });
}

#[test]
fn an_address_has_exactly_16_digits() {
    for text in ["c01dc0ffebeef001", " 0xC01D_C0FF_EBEE_F001\n", "C0-1D-C0-FF-EB-EE-F0-01"] {
        assert_eq!(text.parse(), Ok(Address::new(0xC01D_C0FF_EBEE_F001)));
    }
    for text in
        ["", "*", "C01DC0FFEBEEF00", "C01DC0FFEBEEF0011", "+01DC0FFEBEEF001", "C01DC0FFEBEEF00é"]
    {
        assert!(text.parse::<Address>().is_err(), "{text}");
    }
}
