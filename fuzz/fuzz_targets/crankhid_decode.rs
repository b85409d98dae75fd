//! Any bytes, as each kind of report: chunking changes nothing, and what decodes round-trips.
#![no_main]

use crankhid_proto::{Command, CommandDecoder, InputDecoder, Reply, ReplyDecoder};
use testkit::codec::{Piece, ignores_chunking, stream};

type Input = ([u8; 8], Vec<Piece<Command>>, Vec<Piece<Reply>>, Vec<u8>);

libfuzzer_sys::fuzz_target!(|input: Input| {
    let (sizes, commands, replies, noise) = input;
    let bytes = [stream(&commands), stream(&replies), noise].concat();
    ignores_chunking::<CommandDecoder>(&bytes, &sizes);
    ignores_chunking::<ReplyDecoder>(&bytes, &sizes);
    ignores_chunking::<InputDecoder>(&bytes, &sizes);
});
