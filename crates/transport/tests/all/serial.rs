//! The real serial backend, on pseudo-terminals.

use std::os::unix::thread::JoinHandleExt;
use std::time::Duration;

use transport::driver::Driver;
use transport::serial::{SerialLink, Settings};
use transport::sim::{Pty, Simulation};
use transport::{Link, LinkErrorKind};

use crate::echo::*;

const SETTINGS: Settings = Settings::new(460_800).even_parity();

fn serve() -> (Simulation<Mirror>, Pty) {
    let device = Simulation::new(Mirror::default());
    let terminal = device.serve_pty().unwrap();
    (device, terminal)
}

fn open(terminal: &Pty) -> SerialLink {
    SerialLink::open(terminal.path(), SETTINGS).unwrap()
}

#[test]
fn every_byte_passes_unchanged_for_one_client_after_another() {
    let (_device, terminal) = serve();
    for _ in 0..3 {
        let driver = Driver::spawn(Echo::new(LONG), open(&terminal));
        (0..GOODBYE).for_each(|byte| assert_eq!(driver.handle().call(byte).wait(), Ok(byte)));
        drop(driver);
        // A goodbye that is still under way would be echoed with the next client's first byte.
        std::thread::sleep(Duration::from_millis(20));
    }
}

#[test]
fn a_port_opens_right_after_closing() {
    let (_device, terminal) = serve();
    for _ in 0..100 {
        let driver = Driver::spawn(Echo::new(LONG), open(&terminal));
        driver.handle().close().wait().unwrap();
        drop(open(&terminal));
    }
}

/// The simulator resets the terminal's speed whenever it is looked at, and that can fall into an opening.
#[test]
fn a_port_opens_while_its_far_end_is_busy() {
    let (device, terminal) = serve();
    std::thread::scope(|scope| {
        let opening = scope.spawn(|| (0..3000).for_each(|_| drop(open(&terminal))));
        while !opening.is_finished() {
            device.with(|_| ());
            std::thread::yield_now();
        }
    });
}

#[test]
fn each_failure_to_open_has_its_cause_and_advice() {
    let (_device, terminal) = serve();
    let (_holder, file) = (open(&terminal), tempfile::NamedTempFile::new().unwrap());
    let missing = file.path().with_extension("missing");
    let cases = [
        (terminal.path(), LinkErrorKind::Busy, "close that program"),
        (missing.to_str().unwrap(), LinkErrorKind::NotFound, "labwire ports"),
        (file.path().to_str().unwrap(), LinkErrorKind::Other, "check that it is a serial port"),
    ];
    for (path, kind, advice) in cases {
        let error = SerialLink::open(path, SETTINGS).unwrap_err();
        assert!(error.kind() == kind && error.to_string().contains(advice), "{error}");
    }
}

#[test]
fn unplugging_ends_a_waiting_call() {
    let (device, terminal) = serve();
    device.with(|mirror| mirror.is_mute = true);
    let driver = Driver::spawn(Echo::new(LONG), open(&terminal));
    let call = driver.handle().call(1);
    drop(terminal);
    assert_eq!(link_failure(call.wait()), LinkErrorKind::Disconnected);
}

#[test]
fn a_write_to_a_peer_that_never_reads_comes_back() {
    use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};
    let master = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY).unwrap();
    grantpt(&master).and(unlockpt(&master)).unwrap();
    let path = ptsname(&master, Vec::new()).unwrap();
    let mut link = SerialLink::open(path.to_str().unwrap(), SETTINGS).unwrap();
    let writes =
        std::iter::repeat_with(|| link.send(&[0; 200_000], Duration::from_millis(10)).unwrap());
    assert!((1..200_000).contains(&writes.take_while(|written| *written > 0).sum::<usize>()));
}

#[test]
#[allow(unsafe_code)]
fn a_signal_is_no_error() {
    extern "C" fn ignore(_: libc::c_int) {}
    let (_device, terminal) = serve();
    let mut link = open(&terminal);
    // SAFETY: the handler does nothing.
    unsafe { libc::signal(libc::SIGUSR1, ignore as *const () as libc::sighandler_t) };
    let reader = std::thread::spawn(move || link.receive(&mut [0; 8], Duration::MAX));
    while !reader.is_finished() {
        // SAFETY: the thread has not been joined, so its id is valid.
        unsafe { libc::pthread_kill(reader.as_pthread_t(), libc::SIGUSR1) };
        std::thread::sleep(Duration::from_millis(5));
    }
    assert_eq!(reader.join().unwrap(), Ok(0));
}

/// Root ignores the exclusive flag, so tests look at the flag and not at a failure to open.
#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
fn is_exclusive(terminal: &impl std::os::fd::AsRawFd) -> bool {
    let mut is_exclusive: libc::c_int = 1;
    // SAFETY: this request writes one int.
    unsafe { libc::ioctl(terminal.as_raw_fd(), libc::TIOCGEXCL, &mut is_exclusive) };
    is_exclusive != 0
}

#[test]
#[cfg(target_os = "linux")]
fn a_kill_cannot_leave_a_bridges_terminal_exclusive() {
    use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};
    let master = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY).unwrap();
    grantpt(&master).and(unlockpt(&master)).unwrap();
    let path = ptsname(&master, Vec::new()).unwrap().into_string().unwrap();
    let flags = rustix::fs::OFlags::RDWR | rustix::fs::OFlags::NOCTTY;
    let onlooker = rustix::fs::open(&path, flags, rustix::fs::Mode::empty()).unwrap();
    let _link = SerialLink::open(&path, SETTINGS).unwrap();
    assert!(!is_exclusive(&onlooker));
}

#[test]
#[cfg(target_os = "linux")]
fn the_flag_that_a_killed_client_leaves_is_cleared() {
    let (_device, terminal) = serve();
    let flags = rustix::fs::OFlags::RDWR | rustix::fs::OFlags::NOCTTY;
    let client = rustix::fs::open(terminal.path(), flags, rustix::fs::Mode::empty()).unwrap();
    rustix::termios::ioctl_tiocexcl(&client).unwrap();
    let is_cleared = (0..3000).any(|_| {
        std::thread::sleep(Duration::from_millis(10));
        !is_exclusive(&client)
    });
    assert!(is_cleared);
}
