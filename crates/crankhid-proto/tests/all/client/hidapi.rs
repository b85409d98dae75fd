//! The real hidapi backend against the simulator, through `tests/shim/hidraw.rs`.
//!
//! This tests our code and hidapi's, not the kernel's: its rules are kept by [`Usb`].

use std::os::fd::OwnedFd;
use std::path::Path;
use std::process::Command as Process;
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use crankhid_proto::prelude::*;
use crankhid_proto::sim::Simulator;
use crankhid_proto::*;
use rustix::io::Errno;
use rustix::net::sockopt::{Timeout, set_socket_timeout};
use rustix::net::{self, AddressFamily, RecvFlags, SendFlags, SocketAddrUnix, SocketType};
use transport::hid::HidLink;
use transport::report::Transfer;
use transport::{Instant, Link, LinkError, LinkErrorKind};

use crate::client::{exercise, patient};
use crate::rig::ms;

const FOLDER_VARIABLE: &str = "CRANKHID_SHIM_FOLDER";
const SET_FEATURE: u8 = 6;
const GET_FEATURE: u8 = 7;
const STALLED: u8 = Errno::PIPE.raw_os_error() as u8;

#[test]
fn the_real_backend_works_against_the_simulator() {
    if let Some(folder) = std::env::var_os(FOLDER_VARIABLE) {
        let folder = Path::new(&folder);
        every_call_works(folder);
        an_input_report_is_fresh_though_the_queue_is_full(folder);
        a_short_report_is_an_error(folder);
        a_stall_is_outlived_and_many_are_not(folder);
        an_unplug_is_found_in_a_call_and_when_idle(folder);
        a_failed_open_says_why(folder);
        return only_transfers_are_sent(folder);
    }
    let folder = tempfile::tempdir().unwrap();
    let shim = folder.path().join("shim.so");
    let mut rustc = Process::new(std::env::var_os("RUSTC").unwrap_or("rustc".into()));
    rustc.args(["--edition=2024", "--crate-type=cdylib", "-Dwarnings", "-o"]).arg(&shim);
    let source = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/shim/hidraw.rs");
    assert!(rustc.arg(source).status().unwrap().success());

    let mut again = Process::new(std::env::current_exe().unwrap());
    again.args(["--exact", "client::hidapi::the_real_backend_works_against_the_simulator"]);
    let ran = again.env("LD_PRELOAD", shim).env(FOLDER_VARIABLE, folder.path()).output().unwrap();
    let out = String::from_utf8_lossy(&ran.stdout);
    assert!(ran.status.success() && out.contains("1 passed"), "{out}");
}

/// The simulator as the kernel presents a device.
#[derive(Default)]
struct Usb {
    device: Simulator,
    /// How many feature transfers to refuse.
    stalls: u32,
    is_short: bool,
    is_unplugged: bool,
    is_queue_full: bool,
}

impl Usb {
    /// An errno, and the ioctl's buffer. Only 33 bytes that begin with a zero will do.
    fn ioctl(&mut self, request: &[u8]) -> Vec<u8> {
        let now = Instant::now();
        if self.stalls > 0 {
            self.stalls -= 1;
            return vec![STALLED];
        }
        match request {
            [SET_FEATURE, 0, report @ ..] if report.len() == 32 => {
                self.device.handle_input(now, &Transfer::SetFeature(report).to_chunk().unwrap());
                [&[0, 0], report].concat()
            }
            [GET_FEATURE, 0, room @ ..] if room.len() == 32 => {
                let len = if self.is_short { 20 } else { 32 };
                self.device.handle_input(now, &Transfer::GetFeature(len).to_chunk().unwrap());
                [&[0, 0], &self.device.poll_transmit(now).unwrap()[1..]].concat()
            }
            other => panic!("a device would not take {other:02x?}"),
        }
    }
}

fn serve(listener: &OwnedFd, usb: &Mutex<Usb>) {
    let [input, control] = [(); 2].map(|()| net::accept(listener).unwrap());
    set_socket_timeout(&control, Timeout::Recv, Some(ms(1))).unwrap();
    // A short queue, which then drops the newest reports, as hidraw's does.
    net::sockopt::set_socket_send_buffer_size(&input, 8192).unwrap();
    let mut request = [0; 128];
    loop {
        let received = net::recv(&control, &mut request, RecvFlags::empty());
        let mut usb = usb.lock().unwrap();
        if usb.is_unplugged {
            return;
        }
        if let Ok((len, _)) = received {
            net::send(&control, &usb.ioctl(&request[..len]), SendFlags::NOSIGNAL).unwrap();
        }
        let report = usb.device.input_report().encode();
        let sent = net::send(&input, &report, SendFlags::DONTWAIT | SendFlags::NOSIGNAL);
        usb.is_queue_full = sent == Err(Errno::AGAIN);
    }
}

struct Plugged {
    usb: Arc<Mutex<Usb>>,
    server: Option<JoinHandle<()>>,
}

impl Plugged {
    fn new(folder: &Path, name: &str) -> (Self, HidLink) {
        let path = folder.join(format!("{name}.hidraw"));
        let listener = net::socket(AddressFamily::UNIX, SocketType::SEQPACKET, None).unwrap();
        net::bind(&listener, &SocketAddrUnix::new(&path).unwrap()).unwrap();
        net::listen(&listener, 2).unwrap();
        let usb = Arc::<Mutex<Usb>>::default();
        let served = Arc::clone(&usb);
        let server = Some(thread::spawn(move || serve(&listener, &served)));
        (Self { usb, server }, open_hid_path(path.to_str().unwrap()).unwrap())
    }

    fn connect(folder: &Path, name: &str, config: Config) -> (Self, Client) {
        let (plugged, link) = Self::new(folder, name);
        (plugged, Client::connect(link, config).wait().unwrap())
    }

    fn with<T>(&self, action: impl FnOnce(&mut Usb) -> T) -> T {
        action(&mut self.usb.lock().unwrap())
    }
}

impl Drop for Plugged {
    fn drop(&mut self) {
        self.with(|usb| usb.is_unplugged = true);
        self.server.take().unwrap().join().unwrap();
    }
}

fn link_error<T: std::fmt::Debug>(outcome: Result<T, Error>) -> LinkError {
    match outcome {
        Err(Error::Link(error)) => error,
        other => panic!("{other:?}"),
    }
}

fn every_call_works(folder: &Path) {
    let (plugged, engine) = Plugged::connect(folder, "calls", patient().watch(ms(5)));
    exercise(&engine);
    assert!(plugged.with(|usb| usb.device.is_running()));
    assert!(engine.events().wait(Duration::from_secs(10)).unwrap().is_some());
}

fn an_input_report_is_fresh_though_the_queue_is_full(folder: &Path) {
    let (plugged, engine) = Plugged::connect(folder, "fresh", patient());
    for rpm in [1000, 2000, 3000] {
        plugged.with(|usb| usb.is_queue_full = false);
        assert!(
            (0..10_000).any(|_| (thread::sleep(ms(1)), plugged.with(|usb| usb.is_queue_full)).1)
        );
        engine.set_speed_rpm(rpm).wait().unwrap();
        assert_eq!(engine.input_report().wait().unwrap().speed_rpm, rpm);
    }
}

fn a_short_report_is_an_error(folder: &Path) {
    let (plugged, link) = Plugged::new(folder, "short");
    plugged.with(|usb| usb.is_short = true);
    let error = Client::connect(link, Config::default()).wait().unwrap_err();
    assert_eq!(error.to_string(), "bad reply: length: the report has 20 bytes, not 32");
}

fn a_stall_is_outlived_and_many_are_not(folder: &Path) {
    let (plugged, mut link) = Plugged::new(folder, "stall");
    let start = Transfer::SetFeature(&Command::Start.encode()).to_chunk().unwrap();
    for _ in 0..2 {
        plugged.with(|usb| usb.stalls = 7);
        (0..8).for_each(|_| assert_eq!(link.send(&start, ms(0)), Ok(33)));
    }
    assert_eq!(plugged.with(|usb| usb.device.commands().total()), 2);
    plugged.with(|usb| usb.stalls = u32::MAX);
    let error = (0..8).find_map(|_| link.send(&start, ms(0)).err()).unwrap();
    assert_eq!(error.kind(), LinkErrorKind::Stalled);
    assert!(error.to_string().contains("EPIPE"), "{error}");
}

fn an_unplug_is_found_in_a_call_and_when_idle(folder: &Path) {
    let (plugged, engine) = Plugged::connect(folder, "busy", patient());
    drop(plugged);
    assert_eq!(link_error(engine.start().wait()).kind(), LinkErrorKind::Disconnected);
    let (plugged, engine) = Plugged::connect(folder, "idle", patient());
    drop(plugged);
    let error = link_error(engine.events().wait(Duration::from_secs(60)));
    assert_eq!(error.kind(), LinkErrorKind::Disconnected);
}

fn a_failed_open_says_why(folder: &Path) {
    std::fs::write(folder.join("plain"), "").unwrap();
    for (name, kind, words) in [
        ("root.forbidden", LinkErrorKind::Forbidden, r#"KERNEL=="hidraw*""#),
        ("missing", LinkErrorKind::NotFound, "labwire ports"),
        ("plain", LinkErrorKind::Other, "check that it is a HID device"),
        ("nul\0", LinkErrorKind::Other, "nul byte"),
    ] {
        let error = open_hid_path(folder.join(name).to_str().unwrap()).unwrap_err();
        assert!(error.kind() == kind && error.to_string().contains(words), "{error:?}");
    }
}

fn only_transfers_are_sent(folder: &Path) {
    let (_plugged, mut link) = Plugged::new(folder, "misuse");
    for chunk in [&[][..], &[1], &[1; 66], &[2, 0], &[2, 65], &[0x82, 0]] {
        assert!(link.send(chunk, ms(0)).unwrap_err().to_string().contains("no transfer"));
    }
    link.send(&[2, 32], ms(0)).unwrap();
    assert!(link.receive(&mut [0; 8], ms(0)).unwrap_err().to_string().contains("33 bytes"));
}
