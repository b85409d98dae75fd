//! Serial Wombat reads when each takes as long as on a real line, beside a bare blocking loop, and
//! its logger beside what such a line can carry.

use std::fs::File;
use std::io::{Read, Write};
use std::thread;
use std::time::{Duration, Instant};

use rustix::fs::{Mode, OFlags};
use rustix::pty::{self, OpenptFlags};
use rustix::termios::{self, OptionalActions};
use serialwombat::sim::Simulator;
use serialwombat::transport::{self, Endpoint};
use serialwombat::{Client, Config};

use crate::measure::{Target, race, report};

/// Sixteen bytes of ten bits at 115,200 baud.
const WIRE_TIME: Duration = Duration::from_micros(1389);
const READ: [u8; 8] = [0x81, 0x01, 0x55, 0x55, 0x55, 0x55, 0x55, 0x55];
const VALUE: u16 = 0x481b;
const READS_A_TURN: u32 = 20;
const ROUNDS: usize = 100;

/// Six bytes come from a queue with each exchange.
const LINE_BYTES_PER_S: f64 = 4300.0;
const LOGGED_SAMPLES: u32 = 4000;

fn fixed_answer(packet: &mut [u8; 8]) {
    match packet[0] {
        0x56 => *packet = *b"VS18A223",
        0x81 => packet[2..4].copy_from_slice(&VALUE.to_le_bytes()),
        _ => {}
    }
}

/// Answers until the terminal is closed.
fn respond(mut line: File, mut answer: impl FnMut(&mut [u8; 8])) -> std::io::Result<()> {
    let mut packet = [0; 8];
    loop {
        line.read_exact(&mut packet)?;
        let due = Instant::now() + WIRE_TIME;
        if packet[0] == 0x55 {
            continue;
        }
        answer(&mut packet);
        // A sleep would overshoot, and the longer wait would flatter the client.
        while Instant::now() < due {
            std::hint::spin_loop();
        }
        line.write_all(&packet)?;
    }
}

/// A raw pseudo-terminal with a responder behind it: its path, and its open end.
fn terminal(answer: impl FnMut(&mut [u8; 8]) + Send + 'static) -> (String, File) {
    let master = pty::openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY).unwrap();
    pty::grantpt(&master).and_then(|()| pty::unlockpt(&master)).unwrap();
    let path = pty::ptsname(&master, Vec::new()).unwrap().into_string().unwrap();
    let slave = rustix::fs::open(&path, OFlags::RDWR | OFlags::NOCTTY, Mode::empty()).unwrap();
    let mut settings = termios::tcgetattr(&slave).unwrap();
    settings.make_raw();
    termios::tcsetattr(&slave, OptionalActions::Now, &settings).unwrap();
    thread::spawn(move || respond(master.into(), answer));
    (path, slave.into())
}

pub fn run() {
    reads();
    logger();
}

/// One pin at 1 kHz gives 4000 bytes a second. A backlog lets the client go as fast as it can.
fn logger() {
    let mut device = Simulator::new();
    let (path, _kept_open) = terminal(move |packet| {
        let now = transport::Instant::now();
        device.handle_input(now, packet);
        packet.copy_from_slice(device.poll_transmit(now).unwrap());
    });
    let link = serialwombat::open_serial(&path).unwrap();
    let chip = Client::connect(link, Config::new()).wait().unwrap();
    let mut logger = chip.logger(&[0], 1).wait().unwrap();
    thread::sleep(Duration::from_millis(400));

    let start = Instant::now();
    let missed: u64 = (0..LOGGED_SAMPLES).map(|_| logger.read().unwrap().missed).sum();
    let bytes_per_s = 4.0 * f64::from(LOGGED_SAMPLES) / start.elapsed().as_secs_f64();
    report(
        "Serial Wombat logger with 1.4 ms of wire time, beside the line's 4300 bytes a second",
        format_args!("{bytes_per_s:.0} bytes a second, {missed} samples missed"),
        bytes_per_s / LINE_BYTES_PER_S,
        Target::AtLeast(0.9),
    );
}

fn reads() {
    // The client's thread would take the bare loop's replies, so each has a terminal of its own.
    let ((_, mut bare), (path, _kept_open)) = (terminal(fixed_answer), terminal(fixed_answer));
    let link = serialwombat::open_serial(&path).unwrap();
    let chip = Client::connect(link, Config::new()).wait().unwrap();

    let mut bare_loop = || {
        for _ in 0..READS_A_TURN {
            let mut reply = [0; 8];
            bare.write_all(&READ).and_then(|()| bare.read_exact(&mut reply)).unwrap();
            assert_eq!(reply[2..4], VALUE.to_le_bytes());
        }
    };
    let mut client = || {
        (0..READS_A_TURN).for_each(|_| assert_eq!(chip.read_public_data(1).wait(), Ok(VALUE)));
    };
    let turns = race(ROUNDS, [&mut client, &mut bare_loop]);
    let [ours, theirs] = turns.map(|seconds| f64::from(READS_A_TURN) / seconds);
    report(
        "Serial Wombat reads with 1.4 ms of wire time, beside a bare loop",
        format_args!("{ours:.0} and {theirs:.0} a second"),
        ours / theirs,
        Target::AtLeast(0.9),
    );
}
