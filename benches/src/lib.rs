//! What the criterion benchmarks and the `ratios` program share: the traffic that they work on.

mod mixes;

use std::hint::black_box;

use transport::sim::Dice;
use transport::{Decode, Encode};

pub use mixes::all;

/// Messages that are measured together.
pub struct Mix {
    pub name: &'static str,
    pub messages: usize,
    /// All of them, encoded.
    pub stream: Vec<u8>,
    encode: Box<dyn Fn()>,
    decode: fn(&[u8], usize) -> usize,
}

impl Mix {
    /// `name` says whose messages they are, as in `wss/host/realistic`.
    pub fn of<D>(name: &'static str, messages: impl IntoIterator<Item = D::Message>) -> Self
    where
        D: Decode<Message: Encode + 'static>,
    {
        let messages: Vec<_> = messages.into_iter().collect();
        let mut stream = Vec::new();
        messages.iter().for_each(|message| message.encode_to(&mut stream));
        assert_eq!(decode::<D>(&stream, usize::MAX), messages.len(), "{name} does not decode");
        let count = messages.len();
        let encode = move || {
            for message in &messages {
                black_box(&black_box(message).encode());
            }
        };
        Self { name, messages: count, stream, encode: Box::new(encode), decode: decode::<D> }
    }

    pub fn is_realistic(&self) -> bool {
        self.name.ends_with("realistic")
    }

    pub fn encode(&self) {
        (self.encode)();
    }

    /// Decodes `bytes` in chunks of `chunk`, and counts the good messages.
    pub fn decode(&self, bytes: &[u8], chunk: usize) -> usize {
        (self.decode)(bytes, chunk)
    }
}

fn decode<D: Decode>(bytes: &[u8], chunk: usize) -> usize {
    let (mut decoder, mut good) = (D::default(), 0);
    for mut chunk in black_box(bytes).chunks(chunk) {
        while let Some(result) = black_box(&decoder.decode(&mut chunk)) {
            good += usize::from(result.is_ok());
        }
    }
    good
}

/// Random bytes, the same on every run.
pub fn noise(len: usize) -> Vec<u8> {
    let mut dice = Dice::new(1);
    (0..len).map(|_| dice.throw() as u8).collect()
}
