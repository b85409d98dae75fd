//! Properties of encoders and decoders.

use std::fmt::Debug;

use arbitrary::Arbitrary;
use serde::Serialize;
use serde::de::DeserializeOwned;
use transport::{Decode, Encode, Hex};

/// A decoder whose results can be compared and encoded again.
pub trait Codec: Decode<Message: Encode + PartialEq + Debug, Error: PartialEq> {}

impl<D: Decode<Message: Encode + PartialEq + Debug, Error: PartialEq>> Codec for D {}

/// One result of decoder `D`, and the offset at which its frame began.
pub type Found<D> = (u64, Result<<D as Decode>::Message, <D as Decode>::Error>);

/// Part of a stream. Pure noise rarely holds a frame, so streams are built from these.
#[derive(Clone, Debug, Arbitrary)]
pub enum Piece<M> {
    /// A good frame.
    Whole(M),
    /// A frame cut off after so many bytes.
    Cut(M, u8),
    /// A frame with the byte at this position replaced.
    Changed(M, u8, u8),
    /// Any bytes.
    Noise(Vec<u8>),
}

/// The bytes of `pieces`, one after the other.
pub fn stream<M: Encode>(pieces: &[Piece<M>]) -> Vec<u8> {
    let frame = |message: &M| message.encode().as_ref().to_vec();
    let bytes = |piece: &Piece<M>| match piece {
        Piece::Whole(message) => frame(message),
        Piece::Cut(message, len) => {
            let frame = frame(message);
            frame[..usize::from(*len) % frame.len()].to_vec()
        }
        Piece::Changed(message, at, byte) => {
            let mut frame = frame(message);
            let at = usize::from(*at) % frame.len();
            frame[at] = *byte;
            frame
        }
        Piece::Noise(bytes) => bytes.clone(),
    };
    pieces.iter().flat_map(bytes).collect()
}

/// Everything that a new decoder finds in `chunks`, to the end of the stream.
pub fn decode_chunks<'a, D: Decode>(chunks: impl IntoIterator<Item = &'a [u8]>) -> Vec<Found<D>> {
    let (mut decoder, mut found) = (D::default(), Vec::new());
    for mut chunk in chunks {
        while let Some(result) = decoder.decode(&mut chunk) {
            found.push((decoder.offset(), result));
        }
        assert!(chunk.is_empty(), "the decoder left input unread");
    }
    while let Some(result) = decoder.finish() {
        found.push((decoder.offset(), result));
    }
    found
}

/// Everything that a new decoder finds in `bytes`.
pub fn decode_all<D: Decode>(bytes: &[u8]) -> Vec<Result<D::Message, D::Error>> {
    decode_chunks::<D>([bytes]).into_iter().map(|(_, result)| result).collect()
}

/// Encoding and then decoding gives the same message, and nothing else.
pub fn round_trips<D: Codec>(message: &D::Message) {
    let bytes = message.encode();
    let found = decode_all::<D>(bytes.as_ref());
    assert!(
        matches!(&found[..], [Ok(decoded)] if decoded == message),
        "{message:?} became {}, which decodes to {found:?}",
        Hex(bytes.as_ref())
    );
    tells_offsets::<D>(bytes.as_ref());
}

/// Of two frames in a row, the second begins as far after the first as that is long.
fn tells_offsets<D: Codec>(frame: &[u8]) {
    let offsets: Vec<_> = decode_chunks::<D>([frame; 2]).into_iter().map(|(at, _)| at).collect();
    assert_eq!(offsets, [0, frame.len() as u64], "{}", Hex(frame));
}

/// Writing JSON and reading it gives the same value.
pub fn round_trips_as_json<T: Serialize + DeserializeOwned + PartialEq + Debug>(value: &T) {
    let json = serde_json::to_string(value).expect("every value can be written");
    let read = serde_json::from_str::<T>(&json).unwrap_or_else(|error| panic!("{json}: {error}"));
    assert_eq!(&read, value, "through {json}");
}

/// `bytes` give the same results and offsets at once, one by one, and in chunks of `sizes`. The
/// offsets move forward, and whatever is decoded round-trips.
pub fn ignores_chunking<D: Codec>(bytes: &[u8], sizes: &[u8]) {
    let at_once = decode_chunks::<D>([bytes]);
    assert_eq!(decode_chunks::<D>(bytes.chunks(1)), at_once, "one by one: {}", Hex(bytes));

    let (mut chunks, mut rest) = (Vec::new(), bytes);
    for size in sizes {
        chunks.extend(rest.split_off(..rest.len().min(usize::from(*size))));
    }
    chunks.push(rest);
    assert_eq!(decode_chunks::<D>(chunks), at_once, "in chunks of {sizes:?}: {}", Hex(bytes));

    assert!(at_once.is_sorted_by_key(|(offset, _)| *offset), "{at_once:?}");
    assert!(at_once.iter().all(|(offset, _)| *offset < bytes.len() as u64), "{at_once:?}");
    at_once.iter().flat_map(|(_, result)| result).for_each(round_trips::<D>);
}

/// After any `garbage`, at most the first of two good frames is lost.
pub fn falls_back_into_step<D: Codec>(garbage: &[u8], first: &D::Message, second: &D::Message) {
    let bytes = [garbage, first.encode().as_ref(), second.encode().as_ref()].concat();
    let found = decode_all::<D>(&bytes);
    assert!(
        matches!(found.last(), Some(Ok(last)) if last == second),
        "{second:?} is lost in {}, which decodes to {found:?}",
        Hex(&bytes)
    );
}

/// The other messages that `message` turns into when one bit of its frame flips, each with the
/// position of that bit's byte.
pub fn mistaken_after_a_bit_flip<D: Codec>(message: &D::Message) -> Vec<(usize, D::Message)> {
    let (mut frame, mut mistaken) = (message.encode().as_ref().to_vec(), Vec::new());
    for (at, bit) in (0..frame.len()).flat_map(|at| (0..8).map(move |bit| (at, 1 << bit))) {
        frame[at] ^= bit;
        let others = decode_all::<D>(&frame).into_iter().flatten().filter(|found| found != message);
        mistaken.extend(others.map(|other| (at, other)));
        frame[at] ^= bit;
    }
    mistaken
}
