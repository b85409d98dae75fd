//! Any lines of a recording read the same however they arrive, and can be replayed to any host.
#![no_main]

use std::io::BufReader;

use testkit::endpoint::{Action, device_survives};
use transport::record::{Reader, Replay};

const HEADER: &[u8] = b"labwire-recording 1\nprotocol wss\nstart 2026-01-01T00:00:00Z\n0.5 < ";

libfuzzer_sys::fuzz_target!(|body: &[u8]| {
    let read = |text: &[u8], buffer| {
        let reader = Reader::new(BufReader::with_capacity(buffer, text)).ok()?;
        Some(reader.map(|entry| entry.map_err(|error| error.to_string())).collect::<Vec<_>>())
    };
    let whole = [HEADER, body].concat();
    for text in [body, &whole] {
        assert_eq!(read(text, 2), read(text, 1 << 16));
    }
    if let Ok(mut replay) = Reader::new(&whole[..]).and_then(Replay::new) {
        let ticks: Vec<Action<sciencemode2::Packet<sciencemode2::Command>>> = vec![Action::Tick; 8];
        device_survives(&mut replay, ticks, |_, chunk| assert!(!chunk.is_empty()));
    }
});
