//! Random calls over a bad cable. Each result is judged against what the chip itself did.
//!
//! `cargo test -p serialwombat --test all faults -- --nocapture` prints the figures.

mod modes;

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

use serialwombat::sim::Simulator;
use serialwombat::*;
use testkit::seeds::{Tally, run_seeds};
use transport::Direction;
use transport::sim::{BadCable, Dice, Faults, Rig, Tap};

use crate::rig::*;

const CALLS: usize = 40;
const QUEUE: u16 = 4096;
const OUTPUT: u8 = 5;
const SET_UP: [&str; 4] = [
    "c8 00 02 55 55 55 55 55",
    "c8 05 10 55 00 00 00 55",
    "c8 0a 17 08 0b 0a 55 55",
    "90 00 10 40 00 00 55 55",
];

type Chunks = Arc<Mutex<Vec<Vec<u8>>>>;

/// Keeps the chunks that pass in one direction.
fn tap<D>(device: D, wanted: Direction) -> (Tap<D>, Chunks) {
    let chunks = Chunks::default();
    let kept = Arc::clone(&chunks);
    let keep = move |_, from, bytes: &[u8]| {
        kept.lock().unwrap().extend((from == wanted).then(|| bytes.to_vec()));
    };
    (Tap::new(device, keep), chunks)
}

fn count(chunks: &Chunks) -> usize {
    chunks.lock().unwrap().len()
}

fn since(mark: usize, chunks: &Chunks) -> Vec<Vec<u8>> {
    chunks.lock().unwrap()[mark..].to_vec()
}

/// The bytes that `packets` carry to or from a queue or a UART.
fn payload(packets: &[Vec<u8>], is_from_host: bool) -> Vec<u8> {
    let bytes = |packet: &Vec<u8>| match (&packet[..], is_from_host) {
        ([0x91 | 0xc9, _, _, count, data @ ..], true)
        | ([0xca, _, 23, count, data @ ..] | [0x93, count, data @ ..], false) => {
            data.iter().copied().take((*count).into()).collect()
        }
        ([0x92 | 0xb2, data @ ..], true) | ([0xb3, data @ ..], false) => data.to_vec(),
        _ => Vec::new(),
    };
    packets.iter().flat_map(bytes).collect()
}

/// The kinds of cable, which the seeds take in turn.
fn cable(seed: u64) -> (&'static str, Faults) {
    let faults = Faults::none().splitting(0.2);
    match seed % 4 {
        0 => ("3 % lost, 3 % late", faults.loss(0.03).delay(0.03, ms(600))),
        1 => ("3 % repeated", faults.repeats(0.03)),
        2 => ("3 % corrupted", faults.corruption(0.03)),
        _ => ("1 % of each", faults.loss(0.01).delay(0.01, ms(600)).repeats(0.01).corruption(0.01)),
    }
}

/// The name of a count, for as long as a tally needs it.
fn key(parts: &[&str]) -> &'static str {
    static KEYS: Mutex<BTreeSet<&str>> = Mutex::new(BTreeSet::new());
    let (name, mut keys) = (parts.join(": "), KEYS.lock().unwrap());
    let key = keys.get(&*name).copied().unwrap_or_else(|| name.leak());
    keys.insert(key);
    key
}

struct Run {
    rig: Rig<Session, Tap<BadCable<Tap<Simulator>>>>,
    host_sent: Chunks,
    chip_sent: Chunks,
    dice: Dice,
    /// How many chunks had been changed or repeated when the two ends were last seen in step.
    changed_when_in_step: u64,
}

impl Run {
    fn new(seed: u64) -> Self {
        let (chip, chip_sent) = tap(Simulator::new(), Direction::FromDevice);
        let (cable, host_sent) =
            tap(BadCable::new(chip, seed, Faults::none()), Direction::FromHost);
        let mut rig = connected(cable);
        SET_UP.iter().for_each(|hex| drop(rig.call(send(hex)).unwrap()));
        Self { rig, host_sent, chip_sent, dice: Dice::new(!seed), changed_when_in_step: 0 }
    }

    fn changed(&self) -> u64 {
        self.rig.device.damage().corrupted + self.rig.device.damage().repeated
    }

    fn random_call(&mut self) -> (&'static str, Request) {
        let dice = &mut self.dice;
        let data: Vec<u8> = (0..=dice.below(24)).map(|_| dice.throw() as u8).collect();
        let (value, address) = (dice.throw() as u16, Stream::UserBuffer(dice.below(200) as u16));
        let (queue, uart) = (Stream::Queue(QUEUE), Stream::Uart(UartNumber::MAX, pin(10)));
        self.rig.device.set_analog_mv(0, value % 3300);
        self.rig.device.feed_uart(1, &data[..data.len() / 8]);
        let echo = Command::Echo { data: std::array::from_fn(|_| dice.throw() as u8) };
        let period = Command::PwmPeriod { pin: pin(OUTPUT), period_us: u32::from(value) + 1 };
        match dice.below(11) {
            0 => ("echo", Request::Send(echo)),
            1 => ("pin setting", Request::Send(period)),
            2 => ("read a word", Request::Send(Command::ReadPublicData { id: 0 })),
            3 => ("set an output", Request::SetOutput(pin(OUTPUT), value)),
            4 => ("replace a word", Request::Replace(pin(OUTPUT), value)),
            5 => ("buffer write", Request::Write(address, data)),
            6 => ("buffer read", Request::Read(address, data.len())),
            7 => ("queue write", Request::Write(queue, data)),
            8 => ("queue read", Request::Read(queue, data.len())),
            9 => ("UART write", Request::Write(uart, data)),
            _ => ("UART read", Request::Read(uart, data.len())),
        }
    }

    /// Makes one call, and gives its name and verdict. A wrong one has succeeded, with a result or
    /// an effect other than it says.
    fn call(&mut self) -> [&'static str; 2] {
        let (name, request) = self.random_call();
        let (host_mark, chip_mark) = (count(&self.host_sent), count(&self.chip_sent));
        let (start, changed) = (self.rig.now(), self.changed());
        let packets_before = self.rig.device.packets().iter().len();
        let output_before = self.rig.device.public_data(OUTPUT);

        let outcome = self.rig.call(request.clone());

        assert!(self.rig.now() < start + ms(10_000), "{request:?} took too long");
        let (host_sent, chip_sent) =
            (since(host_mark, &self.host_sent), since(chip_mark, &self.chip_sent));
        let is_unsafe_to_repeat = |chunk: &Vec<u8>| match chunk[..3] {
            [0x82, ..] => matches!(request, Request::Replace(..)),
            [0x91..=0x93 | 0xb2 | 0xb3, ..] | [0xc9 | 0xca, _, 23] => true,
            _ => false,
        };
        let tries = host_sent.split(|chunk| chunk[0] == 0x55);
        assert!(tries.filter(|chunks| chunks.iter().any(is_unsafe_to_repeat)).count() <= 1);
        if let Request::Write(Stream::Queue(_) | Stream::Uart(..), data) = &request {
            assert!(data.starts_with(&payload(&host_sent, true)), "bytes went twice");
        }

        let chip: &Simulator = &self.rig.device;
        let taken = chip.packets().iter().skip(packets_before).map(|packet| packet.value.to_vec());
        let taken: Vec<_> = taken.collect();
        let buffer = |at: u16, len| &chip.user_buffer()[at.into()..][..len];
        let is_right = |response: &Response| match (&request, response) {
            (Request::Send(Command::PwmPeriod { period_us, .. }), _) => {
                chip.pwm_period_us(OUTPUT) == Some(*period_us)
            }
            (Request::Send(sent), Response::Reply(Reply::Echoed { command })) => {
                command.get() == *sent
            }
            (_, Response::Reply(Reply::PublicData { value, .. })) => *value == chip.public_data(0),
            (Request::SetOutput(_, value), _) => chip.public_data(OUTPUT) == *value,
            (
                Request::Replace(_, new),
                Response::Reply(Reply::PublicDataWritten { old_value, .. }),
            ) => {
                // A packet that was still under way may have changed the word first.
                let is_alone = taken.iter().filter(|packet| packet[0] == 0x82).count() == 1;
                chip.public_data(OUTPUT) == *new && (*old_value == output_before || !is_alone)
            }
            (Request::Write(Stream::UserBuffer(at), data), Response::Moved(count)) => {
                buffer(*at, *count) == data
            }
            (Request::Read(Stream::UserBuffer(at), len), Response::Data(data)) => {
                buffer(*at, *len) == data
            }
            (Request::Write(to, data), Response::Moved(count)) => {
                let added = since_resync(&chip_sent).iter().filter(|reply| reply[0] >> 4 == 9);
                let arrived = payload(since_resync(&taken), true);
                let accepted = match to {
                    Stream::Queue(_) => added.map(|reply| usize::from(reply[3])).sum(),
                    _ => arrived.len(),
                };
                accepted == *count && arrived.starts_with(&data[..*count])
            }
            (Request::Read(..), Response::Data(data)) => {
                payload(since_resync(&chip_sent), false) == *data
            }
            _ => false,
        };

        let verdict = match &outcome {
            Ok(response) if is_right(response) => "right",
            Ok(_) => {
                assert!(self.changed() > self.changed_when_in_step, "{request:?}: {outcome:?}");
                "wrong"
            }
            Err(_) => "failed",
        };
        if name == "echo" && outcome.is_ok() {
            self.changed_when_in_step = changed;
        }
        [name, verdict]
    }
}

/// What came before the last resync belongs to an earlier call, or to a try that was given up.
fn since_resync(packets: &[Vec<u8>]) -> &[Vec<u8>] {
    packets.rsplit(|packet| packet[0] == 0x21).next().unwrap()
}

fn run_seed(seed: u64, tally: &mut Tally) {
    let (mut run, (title, faults)) = (Run::new(seed), cable(seed));
    run.rig.device.set_faults(faults);
    for _ in 0..CALLS {
        match run.dice.below(60) {
            0 => {
                let until = run.rig.now() + ms(run.dice.below(2000) as u64);
                run.rig.device.stall_until(until);
            }
            1 => {
                let call = run.rig.submit(Request::Read(Stream::Queue(QUEUE), 20)).unwrap();
                run.rig.device.unplug();
                assert!(matches!(run.rig.wait(call), Err(Error::Link(_))));
                run.rig.device.plug_in();
                run.rig.replace_session(Session::new(Config::new()));
                assert!((0..10).any(|_| run.rig.call(Request::Connect).is_ok()));
            }
            2..20 => run.rig.run_for(ms(run.dice.below(5) as u64)),
            _ => {}
        }
        let [name, verdict] = run.call();
        tally.add(key(&[title, name, verdict]), 1);
        // A repeated reply passes only for a call that cannot tell it from its own, and corruption
        // only in bytes that are not echoed.
        let is_sure =
            matches!(name, "echo" | "pin setting") || (name, seed % 4) == ("buffer write", 1);
        assert!(verdict != "wrong" || !is_sure, "a wrong {name}");
    }

    run.rig.device.set_faults(Faults::none());
    run.rig.run_for(ms(5000));
    let supply = Reply::PublicData { id: 75, value: 3300, following: [0x5555; 2] };
    let read = run.rig.call(Request::Send(DataSource::SupplyMv.into()));
    assert_eq!(read, Ok(Response::Reply(supply)), "the link did not recover");

    let sent = since(0, &run.host_sent);
    let taken = run.rig.device.packets().iter().map(|packet| packet.value);
    let has_effect = |packet: &[u8; 8]| matches!(packet[0], 0x82 | 0x84 | 0x85 | 0x90..=0xdf);
    let is_unasked = |packet: &[u8; 8]| !sent.iter().any(|chunk| chunk.ends_with(packet));
    for packet in taken.filter(has_effect).filter(is_unasked) {
        let start = &packet[..=packet.iter().rposition(|byte| *byte != 0x55).unwrap()];
        // Unplugging can cut a packet off, and the next resync then pads it.
        let is_cut_off = sent.iter().any(|chunk| chunk.starts_with(start));
        assert!(is_cut_off || run.rig.device.damage().corrupted > 0, "{packet:02x?} was not sent");
        tally.add(key(&[title, "writes and pin commands that nobody sent"]), 1);
    }
    let damage = run.rig.device.damage();
    let hits = damage.lost + damage.corrupted + damage.repeated + damage.delayed;
    tally.add(key(&[title, "packets hit"]), hits);
}

#[test]
fn a_wrong_result_comes_only_of_damage_that_the_reply_cannot_show() {
    let tally = run_seeds(4000, run_seed);
    let count = |seed, name, verdict| tally[key(&[cable(seed).0, name, verdict])];
    for (seed, name) in
        (0..4).flat_map(|seed| ["echo", "queue read", "UART write"].map(|it| (seed, it)))
    {
        let works = count(seed, name, "right") > 2 * count(seed, name, "failed");
        tally.assert(works, "the calls hardly work");
    }
    tally.assert(count(0, "queue read", "failed") > tally["seeds"] / 40, "the runs are too tame");
    tally.assert(count(2, "read a word", "wrong") > 0, "the manual says that this happens");
}
