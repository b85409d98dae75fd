//! Typed encoding and decoding, framing included, for every protocol.

use criterion::{Criterion, Throughput, criterion_group, criterion_main};

fn codecs(criterion: &mut Criterion) {
    for mix in benches::all() {
        let mut group = criterion.benchmark_group(mix.name);
        group.throughput(Throughput::Bytes(mix.stream.len() as u64));
        group.bench_function("encode", |bencher| bencher.iter(|| mix.encode()));
        group.bench_function("decode", |bencher| bencher.iter(|| mix.decode(&mix.stream, 4096)));
        if mix.is_realistic() {
            let noise = benches::noise(mix.stream.len());
            group.bench_function("decode bytewise", |bencher| {
                bencher.iter(|| mix.decode(&mix.stream, 1))
            });
            group.bench_function("decode noise", |bencher| {
                bencher.iter(|| mix.decode(&noise, 4096))
            });
        }
        group.finish();
    }
}

criterion_group!(all, codecs);
criterion_main!(all);
