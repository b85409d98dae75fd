//! What the tool shows on a terminal.

use std::fs::File;
use std::io::Read;
use std::process::{Command, Stdio};

use rustix::fs::{Mode, OFlags};
use rustix::pty::{self, OpenptFlags};

use crate::tool::{labwire, run};

const ERASE_LINE: &str = "\x1b[2K";

/// Runs `command` with a terminal as its standard error, and gives what that was sent.
fn shown_by(mut command: Command) -> String {
    let master = pty::openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY).unwrap();
    pty::grantpt(&master).and_then(|()| pty::unlockpt(&master)).unwrap();
    let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC;
    let slave = rustix::fs::open(pty::ptsname(&master, []).unwrap(), flags, Mode::empty()).unwrap();
    let child = command.env("TERM", "xterm").stderr(slave).spawn().unwrap();
    // It holds the terminal open.
    drop(command);
    std::thread::scope(|scope| {
        scope.spawn(|| child.wait_with_output().unwrap());
        let mut shown = Vec::new();
        // Linux reports the terminal's closing as an error.
        let _ = File::from(master).read_to_end(&mut shown);
        String::from_utf8(shown).unwrap()
    })
}

#[test]
fn a_progress_bar_never_shares_a_line_and_leaves_nothing_behind() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("long.rec").display().to_string();
    run(&format!("send serialwombat --sim --record {path}"), "").ok();
    let recording = std::fs::read_to_string(&path).unwrap();
    let (before, end) = recording.trim_end().rsplit_once('\n').unwrap();
    let padding = format!("{}\n", " ".repeat(99)).repeat(25_000);
    std::fs::write(&path, format!("{before}\n{padding}nonsense\n{padding}{end}\n")).unwrap();

    let mut to_file = labwire(&format!("decode {path}"));
    to_file.stdout(Stdio::null()).env("NO_COLOR", "1");
    let shown = shown_by(to_file);
    let (_, left) = shown.rsplit_once(ERASE_LINE).unwrap();
    assert!(shown.starts_with("reading") && !left.contains("reading"), "{shown:?}");
    assert!(shown.contains(&format!("{ERASE_LINE}error: line ")), "{shown:?}");

    let piped = shown_by(labwire(&format!("decode {path}")));
    assert!(piped.contains("error:") && !piped.contains("reading"), "{piped:?}");
}

#[test]
fn errors_are_red_unless_no_color_is_set() {
    let shown = |no_color| {
        let mut command = labwire("decode no-such-file");
        command.env("NO_COLOR", no_color).env_remove("CLICOLOR");
        shown_by(command)
    };
    assert!(shown("").contains("\x1b[31merror:"));
    assert!(shown("1").starts_with("error:") && !shown("1").contains('\x1b'));
}
