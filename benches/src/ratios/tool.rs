//! The `labwire` tool on WSS traffic, beside `od` on the same file.
//!
//! Each run is a whole process, timed from its start to its end, with its output discarded. The
//! tool is built in the release profile first, unless `LABWIRE` gives the path of one.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use transport::Hex;

use crate::measure::{Target, race, remark, report};

const MESSAGES: usize = 200_000;
const ROUNDS: usize = 9;
const END: u8 = 0xc0;

pub fn run() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("target/tool");
    std::fs::create_dir_all(&folder).unwrap();
    let tool = std::env::var_os("LABWIRE").map_or_else(|| build(&folder), PathBuf::from);
    let mixes = benches::all();
    let traffic = |from| {
        let mix = mixes.iter().find(|mix| mix.name == format!("wss/{from}/realistic")).unwrap();
        let frames = mix.stream.split_inclusive(|byte| *byte == END);
        frames.cycle().take(MESSAGES).collect::<Vec<_>>()
    };

    for from in ["host", "device"] {
        let file = folder.join(format!("{from}.bin"));
        std::fs::write(&file, traffic(from).concat()).unwrap();
        let text = format!("decode wss --from {from} --binary");
        compare(&tool, &format!("{text} --json"), &file, Some(4.0));
        compare(&tool, &text, &file, None);
    }
    let file = folder.join("host.rec");
    std::fs::write(&file, recording(&traffic("host"))).unwrap();
    compare(&tool, "export", &file, None);
}

fn build(folder: &Path) -> PathBuf {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["build", "--quiet", "--release", "--locked", "--package", "labwire"]);
    cargo.arg("--target-dir").arg(folder).current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/.."));
    assert!(cargo.status().unwrap().success(), "the tool does not build");
    folder.join("release/labwire")
}

/// A recording of `frames`, 10 ms apart.
fn recording(frames: &[&[u8]]) -> String {
    let mut text = "labwire-recording 1\nprotocol wss\nstart 2026-01-01T00:00:00Z\n".to_owned();
    for unit in ["0x81", "0x82", "0x83"] {
        writeln!(text, "0.000000 note unit {unit} is built for 72 mA").unwrap();
    }
    for (number, frame) in frames.iter().enumerate() {
        writeln!(text, "{:.6} > {}", number as f64 / 100.0, Hex(frame)).unwrap();
    }
    text + &format!("{:.6} end\n", frames.len() as f64 / 100.0)
}

fn compare(tool: &Path, arguments: &str, file: &Path, target: Option<f64>) {
    let (mut ours, mut od) = (Command::new(tool), Command::new("od"));
    ours.args(arguments.split(' ')).arg(file);
    od.args(["-An", "-v", "-tx1"]).arg(file);
    let lines = ours.output().unwrap().stdout.iter().filter(|byte| **byte == b'\n').count();
    assert!(lines >= MESSAGES, "`{arguments}` gave only {lines} lines");

    let run = |command: &mut Command| {
        assert!(command.stdout(Stdio::null()).status().unwrap().success(), "{command:?} failed");
    };
    let seconds = race(ROUNDS, [&mut || run(&mut ours), &mut || run(&mut od)]);
    let [ours, od] = seconds.map(|seconds| seconds * 1e9 / MESSAGES as f64);
    let work = format!("`labwire {arguments}`, beside `od` on the same file");
    let figures = format!("{ours:.0} ns a message; od {od:.0} ns");
    match target {
        Some(least) => report(work, figures, od / ours, Target::AtLeast(least)),
        None => remark(work, format_args!("{figures}, which is {:.1} times as long", od / ours)),
    }
}
