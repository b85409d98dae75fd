//! Starting the tool, and checks that every protocol must pass.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Command, Stdio};

use serde_json::Value;

#[derive(Debug)]
pub(crate) struct Ran {
    pub(crate) status: i32,
    pub(crate) out: String,
    pub(crate) err: String,
}

impl Ran {
    /// Standard output, of a run that must have gone well.
    #[track_caller]
    pub(crate) fn ok(self) -> String {
        assert_eq!(self.status, 0, "{self:#?}");
        self.out
    }

    /// The JSON lines of a run that must have gone well.
    #[track_caller]
    pub(crate) fn json(self) -> Vec<Value> {
        self.ok().lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    #[track_caller]
    pub(crate) fn fails(&self, status: i32, words: &str) {
        assert!(self.status == status && self.err.contains(words), "expected {words:?}: {self:#?}");
    }
}

/// Splits at blanks, as a shell would for arguments that hold none, quoted or not.
pub(crate) fn labwire(arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_labwire"));
    command.args(arguments.split_whitespace().map(|word| word.trim_matches('\'')));
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

pub(crate) fn run(arguments: &str, input: impl AsRef<[u8]>) -> Ran {
    let mut child = labwire(arguments).spawn().unwrap();
    let (mut stdin, input) = (child.stdin.take().unwrap(), input.as_ref().to_vec());
    // The tool may end without reading all of it.
    std::thread::spawn(move || stdin.write_all(&input));
    let output = child.wait_with_output().unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    Ran { status: output.status.code().expect("no signal ends the tool"), out, err }
}

/// The tool in the background, killed when this is dropped.
pub(crate) struct Running {
    pub(crate) child: Child,
    out: BufReader<ChildStdout>,
}

impl Running {
    pub(crate) fn start(arguments: &str) -> Self {
        let mut child = labwire(arguments).stderr(Stdio::inherit()).spawn().unwrap();
        Self { out: BufReader::new(child.stdout.take().unwrap()), child }
    }

    /// The next line of its output. For `sim`, the first is the terminal's path.
    pub(crate) fn line(&mut self) -> String {
        let mut line = String::new();
        assert_ne!(self.out.read_line(&mut line).unwrap(), 0, "the tool has ended");
        line.trim_end().to_owned()
    }

    /// Reads on to the first line that holds `words`.
    pub(crate) fn line_with(&mut self, words: &str) -> String {
        std::iter::repeat_with(|| self.line())
            .take(100_000)
            .find(|line| line.contains(words))
            .unwrap()
    }

    /// Sends `signal`, and gives the exit status if it exits by itself.
    #[cfg(unix)]
    pub(crate) fn end_with(&mut self, signal: rustix::process::Signal) -> Option<i32> {
        rustix::process::kill_process(rustix::process::Pid::from_child(&self.child), signal)
            .unwrap();
        self.child.wait().unwrap().code()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = (self.child.kill(), self.child.wait());
    }
}

/// `decode --json` piped into `encode` gives `lines` again. `options` begin with the protocol.
#[track_caller]
pub(crate) fn decoding_loses_nothing(options: &str, lines: &str) {
    let json = run(&format!("decode {options} --json"), lines).ok();
    assert_eq!(run(&format!("encode {options}"), json).ok(), lines);
}

/// The hex of the lines of a vector table that hold both ways.
pub(crate) fn exact_frames(table: &str) -> String {
    let frames = table
        .lines()
        .filter(|line| !line.starts_with('#'))
        .filter_map(|line| line.split_once(" = "));
    let frames: String = frames.map(|(hex, _)| format!("{}\n", hex.trim())).collect();
    assert!(!frames.is_empty());
    frames
}

/// Every example in `send --help` that needs no device works as it stands, and also as `cmd.exe`
/// hands it over: with its single quotes, and without its double quotes.
pub(crate) fn help_examples_work(protocol: &str) {
    let help = run(&format!("send {protocol} --help"), "").ok();
    let examples = help.lines().filter_map(|line| line.trim().strip_prefix("labwire "));
    let examples: Vec<_> = examples.filter(|example| example.contains("--sim")).collect();
    assert!(!examples.is_empty());
    for example in examples {
        assert!(!run(example, "").ok().is_empty(), "{example}");
        assert!(
            !example.contains(['&', '|', '<', '>', '^', '%']),
            "cmd.exe acts on these: {example}"
        );
        let from_cmd = labwire("").args(example.replace('"', "").split(' ')).output().unwrap();
        assert!(from_cmd.status.success() && !from_cmd.stdout.is_empty(), "{from_cmd:?}");
    }
}

/// Runs the demo with `--record`, and sends the recording again. Gives the demo's output, the
/// decoded recording, and the plot's run.
pub(crate) fn recorded_demo(protocol: &str) -> (String, Vec<Value>, Result<String, Ran>) {
    let folder = tempfile::tempdir().unwrap();
    let [file, svg] =
        ["demo.rec", "demo.svg"].map(|name| folder.path().join(name).display().to_string());
    let shown = run(&format!("demo {protocol} --record {file}"), "").ok();
    let decoded = run(&format!("decode {file} --json"), "").json();
    for from in ["host", "device"] {
        assert!(decoded.iter().any(|line| line["from"] == from && line["time_s"].is_f64()));
    }
    let lines: String = decoded.iter().map(|line| format!("{line}\n")).collect();
    let cast = if protocol == "hsc2011" { "--buzzers 4" } else { "" };
    assert!(!run(&format!("send {protocol} --sim {cast}"), lines).ok().is_empty());
    let plot = run(&format!("plot {file} -o {svg}"), "");
    (shown, decoded, std::fs::read_to_string(svg).map_err(|_| plot))
}

/// `check --sim` passes, names exactly the assumptions on the device's page, and puts its report
/// into the recording. Gives the report.
pub(crate) fn check_matches_page(protocol: &str) -> Vec<Value> {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("check.rec").display().to_string();
    let report = run(&format!("check {protocol} --sim --json --record {file}"), "").json();
    let mut checked: Vec<_> = report.iter().filter_map(|line| line["name"].as_str()).collect();
    for kind in ["firmware", "round_trip"] {
        assert!(report.iter().any(|line| line["type"] == kind), "no {kind} in {report:#?}");
    }
    assert!(report.iter().any(|line| line["verdict"] == "holds"));
    let recording = std::fs::read_to_string(file).unwrap();
    assert!(recording.contains(" > ") && recording.contains(" note summary"));

    let path = format!("{}/../../docs/{protocol}.md", env!("CARGO_MANIFEST_DIR"));
    let page = std::fs::read_to_string(path).unwrap();
    let section = page.lines().skip_while(|line| *line != "## Assumptions").skip(1);
    let rows = section.take_while(|line| !line.starts_with("## "));
    let mut listed: Vec<_> =
        rows.filter_map(|row| Some(row.strip_prefix("| `")?.split_once('`')?.0)).collect();
    checked.sort_unstable();
    listed.sort_unstable();
    assert_eq!(checked, listed, "the check's names, and the page's");
    report
}
