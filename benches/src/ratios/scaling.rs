//! Decoding takes the same time for each byte, however long the stream.

use std::hint::black_box;

use crate::measure::{Target, race, report};

/// Too long for the branch predictor to learn by heart.
const LEN: usize = 4 << 20;

pub fn run() {
    let noise = benches::noise(LEN);
    for mix in benches::all().iter().filter(|mix| mix.is_realistic()) {
        let stream = mix.stream.repeat(LEN / mix.stream.len());
        let [(good, good_ratio), (bad, bad_ratio)] = [&stream, &noise].map(|long| {
            let decode = |bytes| _ = black_box(mix.decode(bytes, usize::MAX));
            // All ten tenths are decoded, as a single one would stay in the processor's cache.
            let mut tenths = || long.chunks(long.len().div_ceil(10)).for_each(decode);
            let [long_s, tenths_s] = race(21, [&mut || decode(long), &mut tenths]);
            (long_s * 1e9 / long.len() as f64, long_s / tenths_s)
        });
        let name = mix.name.trim_end_matches("/realistic");
        let per_message = good * mix.stream.len() as f64 / mix.messages as f64;
        report(
            format_args!("Decode {name}, beside its ten tenths"),
            format_args!(
                "{per_message:.0} ns a message, {good:.2} ns a byte; noise {bad:.2} ns a byte"
            ),
            good_ratio.max(bad_ratio),
            Target::AtMost(1.2),
        );
    }
}
