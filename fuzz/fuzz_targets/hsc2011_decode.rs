//! Any bytes, in both directions: chunking changes nothing, what decodes round-trips, and an error's
//! text is safe to print.
#![no_main]

use hsc2011_line::{Command, CommandDecoder, Reply, ReplyDecoder};
use testkit::codec::{Piece, decode_all, ignores_chunking, stream};

type Input = ([u8; 8], Vec<Piece<Command>>, Vec<Piece<Reply>>, Vec<u8>);

libfuzzer_sys::fuzz_target!(|input: Input| {
    let (sizes, commands, replies, noise) = input;
    let bytes = [stream(&commands), stream(&replies), noise].concat();
    ignores_chunking::<CommandDecoder>(&bytes, &sizes);
    ignores_chunking::<ReplyDecoder>(&bytes, &sizes);
    for error in decode_all::<ReplyDecoder>(&bytes).into_iter().filter_map(Result::err) {
        assert!(error.to_string().bytes().all(|byte| (b' '..=b'~').contains(&byte)));
    }
});
