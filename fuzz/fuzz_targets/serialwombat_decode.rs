//! Any bytes, in both directions: chunking changes nothing, and what decodes round-trips.
#![no_main]

use serialwombat::{Command, CommandDecoder, Reply, ReplyDecoder};
use testkit::codec::{Piece, ignores_chunking, stream};

type Input = ([u8; 8], Vec<Piece<Command>>, Vec<Piece<Reply>>, Vec<u8>);

libfuzzer_sys::fuzz_target!(|input: Input| {
    let (sizes, commands, replies, noise) = input;
    let bytes = [stream(&commands), stream(&replies), noise].concat();
    ignores_chunking::<CommandDecoder>(&bytes, &sizes);
    ignores_chunking::<ReplyDecoder>(&bytes, &sizes);
});
