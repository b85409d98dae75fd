//! A simulated device behind a pseudo-terminal, where any program can open it as a serial port.

use std::io;
use std::os::fd::{AsFd, OwnedFd};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use rustix::fs::{Mode, OFlags};
use rustix::pty::{self, OpenptFlags};
use rustix::termios::{self, OptionalActions};

use super::Device;
use super::simulation::Simulation;
use crate::link::error::LinkError;
use crate::system::poll::{self, Bell};
use crate::system::time::Instant;

/// How often the terminal is made ready for a next client, even when nothing is said.
const TIDY_INTERVAL: Duration = Duration::from_millis(200);
/// Output that finds no room for this long has no reader, and is dropped as a real line would.
const WRITE_TIMEOUT: Duration = Duration::from_millis(20);
/// A speed that none of the devices uses.
const RESTING_BAUD: u32 = 38_400;

/// Serves a [`Simulation`] to one client after another, until it is dropped.
///
/// Dropping it looks to a client like an unplugged device.
#[derive(Debug)]
pub struct Pty {
    path: String,
    stop: Arc<AtomicBool>,
    bell: Arc<Bell>,
    thread: Option<JoinHandle<io::Result<()>>>,
}

impl Pty {
    /// The path to open, such as `/dev/pts/3`.
    pub fn path(&self) -> &str {
        &self.path
    }

    /// False once the simulated cable was unplugged, or the terminal has failed.
    pub fn is_serving(&self) -> bool {
        self.thread.as_ref().is_some_and(|thread| !thread.is_finished())
    }
}

impl Drop for Pty {
    fn drop(&mut self) {
        self.stop.store(true, Ordering::Release);
        self.bell.waker().wake();
        // A failure has shown already, as a hang-up and in `is_serving`.
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

impl<D: Device> Simulation<D> {
    /// Serves the device on a new pseudo-terminal. Do not use [`link`](Self::link) meanwhile.
    pub fn serve_pty(&self) -> Result<Pty, LinkError> {
        self.spawn_server().map_err(|error| LinkError::other("open a pseudo-terminal", error))
    }

    fn spawn_server(&self) -> io::Result<Pty> {
        let (terminal, path) = Terminal::open()?;
        let (stop, bell) = (Arc::new(AtomicBool::new(false)), Bell::new()?);
        self.lock().server = Some(bell.waker());
        let serve = {
            let (simulation, stop, bell) = (self.clone(), Arc::clone(&stop), Arc::clone(&bell));
            move || terminal.serve(&simulation, &stop, &bell)
        };
        let thread = thread::Builder::new().name("labwire-pty".into()).spawn(serve)?;
        Ok(Pty { path, stop, bell, thread: Some(thread) })
    }
}

struct Terminal {
    master: OwnedFd,
    /// Kept open so that the master sees no hang-up between clients.
    slave: OwnedFd,
}

impl Terminal {
    fn open() -> io::Result<(Self, String)> {
        let flags = OpenptFlags::RDWR | OpenptFlags::NOCTTY;
        // Elsewhere the flag is set a moment later, which a spawn on another thread could miss.
        #[cfg(target_os = "linux")]
        let flags = flags | OpenptFlags::CLOEXEC;
        let master = pty::openpt(flags)?;
        rustix::io::fcntl_setfd(&master, rustix::io::FdFlags::CLOEXEC)?;
        pty::grantpt(&master)?;
        pty::unlockpt(&master)?;
        let path = pty::ptsname(&master, Vec::new())?.into_string().map_err(io::Error::other)?;
        let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC;
        let slave = rustix::fs::open(&path, flags, Mode::empty())?;
        poll::set_nonblocking(&master)?;

        // A new terminal echoes, and the device would hear itself.
        let mut settings = termios::tcgetattr(&slave)?;
        settings.make_raw();
        termios::tcsetattr(&slave, OptionalActions::Now, &settings)?;
        Ok((Self { master, slave }, path))
    }

    /// Undoes what would keep the next client out.
    fn tidy(&self) -> io::Result<()> {
        // A killed client leaves the terminal exclusive.
        termios::ioctl_tiocnxcl(&self.slave)?;
        // A terminal ignores parity, and pyserial fails when none of its changes takes effect. So
        // leave it a speed to change.
        let mut settings = termios::tcgetattr(&self.slave)?;
        if settings.output_speed() != RESTING_BAUD {
            settings.set_speed(RESTING_BAUD)?;
            termios::tcsetattr(&self.slave, OptionalActions::Now, &settings)?;
        }
        Ok(())
    }

    fn serve<D: Device>(
        &self,
        simulation: &Simulation<D>,
        stop: &AtomicBool,
        bell: &Bell,
    ) -> io::Result<()> {
        let (mut input, mut output) = ([0; 4096], Vec::new());
        let mut received = 0;
        while !stop.load(Ordering::Acquire) {
            self.tidy()?;
            let mut state = simulation.lock();
            if received > 0 {
                state.deliver(&input[..received]);
            }
            state.catch_up();
            if state.device.link_error().is_some() {
                break;
            }
            output.clear();
            while let Some(chunk) = state.output.pop() {
                output.extend_from_slice(chunk);
            }
            let next = state.device.poll_timeout();
            drop(state);

            self.write(&output)?;
            let timeout = next.map_or(Duration::MAX, |next| next - Instant::now());
            received = bell.read(self.master.as_fd(), &mut input, timeout.min(TIDY_INTERVAL))?;
        }
        Ok(())
    }

    fn write(&self, mut output: &[u8]) -> io::Result<()> {
        while !output.is_empty() {
            match poll::write(self.master.as_fd(), output, WRITE_TIMEOUT)? {
                0 => break,
                written => output = &output[written..],
            }
        }
        Ok(())
    }
}
