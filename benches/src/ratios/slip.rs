//! WSS framing beside two SLIP crates, on the same frames of random bytes.
//!
//! Each contender works frame by frame into a buffer that it reuses, and is shown to give the
//! right bytes. When deframing, only ours checks length and checksum. When framing, the peers get
//! each frame with its header in place, and add the same checksum.

use std::hint::black_box;

use slip_codec::{SlipDecoder, SlipEncoder};
use transport::sim::Dice;
use wss_proto::{Address, Deframer, Frame, Framer};

use crate::measure::{Target, race, report};

/// A round takes one batch, which is done too soon for another process to cut in.
const BATCH_BYTES: usize = 16 << 10;
/// Enough that the branch predictor cannot learn where the escapes are.
const BATCHES: usize = 64;
const ROUNDS: usize = 8001;
const END: u8 = 0xc0;

pub fn run() {
    for (len, deframing, framing) in [(14, 3.0, 1.1), (260, 5.0, 2.5)] {
        let mut dice = Dice::new(1);
        let plain: Vec<_> = (0..BATCHES).map(|_| frames(len, &mut dice)).collect();
        let wire = compare_framing(len, &plain, framing);
        compare_deframing(len, &plain, &wire, deframing);
    }
}

fn checksum(bytes: &[u8]) -> u8 {
    let sum: u32 = bytes.iter().map(|byte| u32::from(*byte)).sum();
    !((sum & 0xff) + (sum >> 8)) as u8
}

/// Unescaped frames of `len` bytes, one after the other.
fn frames(len: usize, dice: &mut Dice) -> Vec<u8> {
    let mut plain = Vec::new();
    for _ in 0..BATCH_BYTES / len {
        let start = plain.len();
        plain.extend([0x00, 0x81, 0x31, (len - 5) as u8]);
        plain.extend((5..len).map(|_| dice.throw() as u8));
        plain.push(checksum(&plain[start..]));
    }
    plain
}

fn sink(bytes: &[u8]) {
    black_box(bytes);
}

fn collected(work: impl FnOnce(&mut dyn FnMut(&[u8]))) -> Vec<u8> {
    let mut all = Vec::new();
    work(&mut |bytes| all.extend_from_slice(bytes));
    all
}

fn print(work: &str, len: usize, seconds: [f64; 3], target: f64) {
    let [ours, line_ip, codec] = seconds.map(|seconds| seconds * 1e9 / (BATCH_BYTES / len) as f64);
    report(
        format_args!("WSS {work} with checksum, {len} bytes"),
        format_args!("{ours:.1} ns; serial-line-ip {line_ip:.1} ns, slip-codec {codec:.1} ns"),
        line_ip.min(codec) / ours,
        Target::AtLeast(target),
    );
}

/// A contender that does `work` on the next of its own copy of `batches`.
fn in_turn(batches: &[Vec<u8>], work: impl Fn(&mut [u8])) -> impl FnMut() {
    let (mut batches, mut round) = (batches.to_vec(), 0);
    move || {
        work(black_box(&mut batches[round % BATCHES]));
        round += 1;
    }
}

/// Gives the frames' bytes on the wire.
fn compare_framing(len: usize, plain: &[Vec<u8>], target: f64) -> Vec<Vec<u8>> {
    let agreed = |plain: &Vec<u8>| {
        let wire = collected(|take| frame_ours(plain, len, take));
        assert_eq!(collected(|take| frame_line_ip(&mut plain.clone(), len, take)), wire);
        assert_eq!(collected(|take| frame_codec(&mut plain.clone(), len, take)), wire);
        wire
    };
    let seconds = race(
        ROUNDS,
        [
            &mut in_turn(plain, |batch| frame_ours(batch, black_box(len), sink)),
            &mut in_turn(plain, |batch| frame_line_ip(batch, black_box(len), sink)),
            &mut in_turn(plain, |batch| frame_codec(batch, black_box(len), sink)),
        ],
    );
    print("framing", len, seconds, target);
    plain.iter().map(agreed).collect()
}

fn frame_ours(plain: &[u8], len: usize, mut take: impl FnMut(&[u8])) {
    let mut framer = Framer::default();
    for frame in plain.chunks_exact(len) {
        let [sender, target, id, _, data @ .., _] = frame else { unreachable!() };
        take(framer.encode(Frame::new(Address(*sender), Address(*target), *id, data).unwrap()));
    }
}

fn frame_line_ip(plain: &mut [u8], len: usize, mut take: impl FnMut(&[u8])) {
    let mut out = [0; 522];
    for frame in plain.chunks_exact_mut(len) {
        frame[len - 1] = checksum(&frame[..len - 1]);
        let mut encoder = serial_line_ip::Encoder::new();
        let written = encoder.encode(frame, &mut out).unwrap().written;
        let written = written + encoder.finish(&mut out[written..]).unwrap().written;
        // It always begins with an end byte.
        take(&out[1..written]);
    }
}

fn frame_codec(plain: &mut [u8], len: usize, mut take: impl FnMut(&[u8])) {
    let (mut encoder, mut out) = (SlipEncoder::new(false), Vec::with_capacity(521));
    for frame in plain.chunks_exact_mut(len) {
        frame[len - 1] = checksum(&frame[..len - 1]);
        out.clear();
        encoder.encode(frame, &mut out).unwrap();
        take(&out);
    }
}

fn compare_deframing(len: usize, plain: &[Vec<u8>], wire: &[Vec<u8>], target: f64) {
    for (plain, wire) in plain.iter().zip(wire) {
        let data: Vec<_> =
            plain.chunks(len).flat_map(|frame| &frame[4..len - 1]).copied().collect();
        assert_eq!(collected(|take| deframe_ours(wire, take)), data);
        assert_eq!(collected(|take| deframe_line_ip(wire, take)), *plain);
        assert_eq!(collected(|take| deframe_codec(wire, take)), *plain);
    }
    let seconds = race(
        ROUNDS,
        [
            &mut in_turn(wire, |batch| deframe_ours(batch, sink)),
            &mut in_turn(wire, |batch| deframe_line_ip(batch, sink)),
            &mut in_turn(wire, |batch| deframe_codec(batch, sink)),
        ],
    );
    print("deframing", len, seconds, target);
}

fn deframe_ours(mut wire: &[u8], mut take: impl FnMut(&[u8])) {
    let mut deframer = Deframer::default();
    while let Some(frame) = deframer.decode(&mut wire) {
        take(frame.unwrap().data());
    }
}

fn deframe_line_ip(mut wire: &[u8], mut take: impl FnMut(&[u8])) {
    let (mut decoder, mut out) = (serial_line_ip::Decoder::new(), [0; 261]);
    // It wants an end byte before the first frame.
    decoder.decode(&[END], &mut out).unwrap();
    while !wire.is_empty() {
        let (used, frame, _) = decoder.decode(wire, &mut out).unwrap();
        take(frame);
        wire = &wire[used..];
    }
}

fn deframe_codec(mut wire: &[u8], mut take: impl FnMut(&[u8])) {
    let (mut decoder, mut out) = (SlipDecoder::new(), Vec::with_capacity(260));
    while decoder.decode(&mut wire, &mut out).is_ok() {
        take(&out);
        out.clear();
    }
}
