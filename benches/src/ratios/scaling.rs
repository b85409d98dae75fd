//! Decoding takes the same time for each byte, however long the stream.

use std::hint::black_box;

use crate::measure::{Target, race, report};

/// Long enough that even its tenth is too much for the branch predictor to learn by heart.
const LEN: usize = 4 << 20;

pub fn run() {
    let noise = benches::noise(LEN);
    for mix in benches::all().iter().filter(|mix| mix.is_realistic()) {
        let stream = mix.stream.repeat(LEN / mix.stream.len());
        let [(good, good_ratio), (bad, bad_ratio)] = [&stream, &noise].map(|long| {
            let short = &long[..long.len() / 10];
            let decode = |bytes| _ = black_box(mix.decode(bytes, usize::MAX));
            let [long_s, short_s] = race(21, [&mut || decode(long), &mut || decode(short)]);
            (long_s * 1e9 / long.len() as f64, long_s / short_s / 10.0)
        });
        let name = mix.name.trim_end_matches("/realistic");
        let per_message = good * mix.stream.len() as f64 / mix.messages as f64;
        report(
            format_args!("Decode {name}, beside a tenth of the length"),
            format_args!(
                "{per_message:.0} ns a message, {good:.2} ns a byte; noise {bad:.2} ns a byte"
            ),
            good_ratio.max(bad_ratio),
            Target::AtMost(1.2),
        );
    }
}
