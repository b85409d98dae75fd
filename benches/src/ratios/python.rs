//! ScienceMode2 beside pysciencemode 1.1.5, which is installed into the target folder.

use std::hint::black_box;
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use sciencemode2::sim::Simulator;
use sciencemode2::{
    ActualValues, Client, Limits, Packet, Pulse, Pulses, Reply, ReplyDecoder, Trainer,
};
use transport::Encode;
use transport::sim::Simulation;

use crate::measure::{Target, cpu_share, quantile, race, report};

const FOLDER: &str = env!("CARGO_MANIFEST_DIR");
const CPU_SECONDS: u64 = 4;
const BATCH: usize = 4096;

/// A process that answers each line with a number.
struct Peer(Child);

impl Peer {
    fn start(command: &mut Command) -> Self {
        Self(command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap())
    }

    fn python() -> Self {
        let venv = format!("{FOLDER}/target/python");
        let run = |program: &str, arguments: &[&str]| {
            assert!(Command::new(program).args(arguments).status().unwrap().success());
        };
        if !std::fs::exists(format!("{venv}/ready")).unwrap() {
            run("python3", &["-m", "venv", &venv]);
            run(&format!("{venv}/bin/pip"), &["install", "--quiet", "pysciencemode==1.1.5"]);
            std::fs::write(format!("{venv}/ready"), "").unwrap();
        }
        Self::start(Command::new(format!("{venv}/bin/python")).arg(format!("{FOLDER}/peer.py")))
    }

    fn ours() -> Self {
        Self::start(Command::new(std::env::current_exe().unwrap()).arg("--peer"))
    }

    fn ask(&mut self, question: &str) -> f64 {
        writeln!(self.0.stdin.as_mut().unwrap(), "{question}").unwrap();
        let answer = BufReader::new(self.0.stdout.as_mut().unwrap()).lines().next();
        answer.expect("the peer has ended").unwrap().parse().unwrap()
    }
}

impl Drop for Peer {
    fn drop(&mut self) {
        let _ = (self.0.kill(), self.0.wait());
    }
}

/// Our side of the CPU comparison, in a process of its own so that the simulator does not count.
pub fn be_peer() {
    let question = std::io::stdin().lines().next().unwrap().unwrap();
    let words: Vec<_> = question.split(' ').collect();
    let link = sciencemode2::open_serial(words[1]).unwrap();
    let client = Client::connect(link, Limits::new().motor_speed_rpm(90)).wait().unwrap();
    if words[0] == "training" {
        client.start_basic_training(Trainer::Leg).wait().unwrap();
    }
    let events = client.events();
    std::thread::spawn(move || while events.wait(Duration::MAX).is_ok() {});
    println!("{}", cpu_share(|| std::thread::sleep(Duration::from_secs(CPU_SECONDS))));
}

pub fn codec() {
    let pulses: [_; 8] = std::array::from_fn(|n| (20 + 2 * n as u8, 200 + 20 * n as u16));
    // From plain numbers, as the peer starts, so the range checks count.
    let update = |number: usize| {
        let pulses =
            Pulses::new(&black_box(pulses).map(|(ma, us)| Pulse::new(ma, us).unwrap())).unwrap();
        Packet {
            number: number as u8,
            message: sciencemode2::Command::StartChannelListMode { pulses },
        }
    };

    let values = benches::Mix::of::<ReplyDecoder>(
        "values",
        (0..BATCH).map(|n| {
            let values =
                ActualValues { angle_deg: (3 * n % 360) as u16, speed_rpm: 38, torque_dnm: 17 };
            Packet { number: n as u8, message: Reply::ActualValues(values) }
        }),
    );
    let mut python = Peer::python();
    let mut compare = |work, question, target, ours: &mut dyn FnMut()| {
        let mut theirs = Vec::new();
        let [_, ours] = race(101, [&mut || theirs.push(python.ask(question)), ours]);
        let (theirs, ours) = (quantile(&mut theirs, 0.5), ours / BATCH as f64);
        let figures = format!("{:.1} ns; pysciencemode {:.0} ns", ours * 1e9, theirs * 1e9);
        report(work, figures, theirs / ours, Target::AtLeast(target));
    };
    compare("ScienceMode2: encode an 8-channel update", "encode", 200.0, &mut || {
        (0..BATCH).for_each(|number| _ = black_box(&update(number).encode()));
    });
    compare("ScienceMode2: decode ActualValues", "decode", 100.0, &mut || {
        assert_eq!(values.decode(&values.stream, usize::MAX), BATCH);
    });
}

pub fn cpu() {
    for (activity, work) in
        [("idle", "CPU, connected and idle"), ("training", "CPU, MOTomed values arriving")]
    {
        let [mut ours, mut theirs] = [Vec::new(), Vec::new()];
        for _ in 0..3 {
            for (mut peer, shares) in [(Peer::ours(), &mut ours), (Peer::python(), &mut theirs)] {
                // pysciencemode's keep-alive is too slow for the specified 1200 ms.
                let device = Simulator::new().watchdog_timeout(Duration::from_secs(2));
                let terminal = Simulation::new(device).serve_pty().unwrap();
                shares.push(
                    100.0 * peer.ask(&format!("{activity} {} {CPU_SECONDS}", terminal.path())),
                );
                // Before its terminal goes.
                drop(peer);
            }
        }
        let (ours, theirs) = (quantile(&mut ours, 0.5), quantile(&mut theirs, 0.5));
        let figures = format!("{ours:.3} % of a core; pysciencemode {theirs:.2} %");
        report(work, figures, ours / theirs, Target::AtMost(0.1));
    }
}
