//! A simulated device behind a TCP port of this computer, as if behind a serial bridge.

use std::io::{self, Read, Write};
use std::net::{Ipv4Addr, Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use super::Device;
use super::simulation::Simulation;
use crate::link::Link;
use crate::link::error::{LinkError, LinkErrorKind};
use crate::system::time::Instant;

/// How often the server looks for a new client, and for its own end.
const POLL_INTERVAL: Duration = Duration::from_millis(10);
/// How long a new client waits for the one before it to leave, before it is turned away.
const HANDOVER_TIMEOUT: Duration = Duration::from_millis(500);
/// Output that finds no room for this long has no reader, and is dropped as a real line would.
const WRITE_TIMEOUT: Duration = Duration::from_millis(20);

/// Serves a [`Simulation`] to one client after another, until it is dropped.
///
/// A client that comes while another is connected is hung up on. Dropping the server looks to a
/// client like an unplugged device.
#[derive(Debug)]
pub struct TcpServer {
    address: SocketAddr,
    stop: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
}

impl TcpServer {
    /// Where it listens. With `tcp://` in front, this serves as the name of a serial port.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// False once the simulated cable was unplugged.
    pub fn is_serving(&self) -> bool {
        self.thread.as_ref().is_some_and(|thread| !thread.is_finished())
    }
}

impl Drop for TcpServer {
    fn drop(&mut self) {
        self.stop.store(true, Ordering::Release);
        // A panic has shown already, as a hang-up and in `is_serving`.
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

impl<D: Device> Simulation<D> {
    /// Serves the device on `port` of 127.0.0.1, or on any free port if that is 0. Other computers
    /// cannot reach it. Do not use [`link`](Self::link) meanwhile.
    pub fn serve_tcp(&self, port: u16) -> Result<TcpServer, LinkError> {
        self.spawn_tcp_server(port).map_err(|error| {
            let kind = match error.kind() {
                io::ErrorKind::AddrInUse => LinkErrorKind::Busy,
                io::ErrorKind::PermissionDenied => LinkErrorKind::Forbidden,
                _ => LinkErrorKind::Other,
            };
            let advice = "choose another, or 0 for any free one";
            LinkError::new(kind, format_args!("cannot listen on port {port} ({error}): {advice}"))
        })
    }

    fn spawn_tcp_server(&self, port: u16) -> io::Result<TcpServer> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port))?;
        listener.set_nonblocking(true)?;
        let (address, stop) = (listener.local_addr()?, Arc::new(AtomicBool::new(false)));
        let (simulation, is_stopped) = (self.clone(), Arc::clone(&stop));
        let serve = move || serve(&simulation, &listener, &is_stopped);
        let thread = thread::Builder::new().name("labwire-tcp".into()).spawn(serve)?;
        Ok(TcpServer { address, stop, thread: Some(thread) })
    }
}

fn serve<D: Device>(simulation: &Simulation<D>, listener: &TcpListener, stop: &AtomicBool) {
    let mut client: Option<Client> = None;
    while !stop.load(Ordering::Acquire) && simulation.with(|device| device.link_error().is_none()) {
        let Ok((socket, _)) = listener.accept() else {
            thread::sleep(POLL_INTERVAL);
            continue;
        };
        if client.as_ref().is_none_or(|client| client.leaves_within(HANDOVER_TIMEOUT)) {
            // A socket that cannot be set up is closed, which its client sees.
            client = Client::start(simulation, socket).ok();
        }
    }
}

/// A connection, with a thread for each direction. Dropping it hangs up.
struct Client {
    socket: Arc<TcpStream>,
    has_left: Arc<AtomicBool>,
}

impl Client {
    fn start<D: Device>(simulation: &Simulation<D>, socket: TcpStream) -> io::Result<Self> {
        socket.set_nonblocking(false)?;
        socket.set_nodelay(true)?;
        socket.set_write_timeout(Some(WRITE_TIMEOUT))?;
        let client = Self { socket: Arc::new(socket), has_left: Arc::default() };
        let (simulation, mut link) = (simulation.clone(), simulation.link());

        let (socket, has_left) = (Arc::clone(&client.socket), Arc::clone(&client.has_left));
        let waker = link.waker();
        thread::Builder::new().name("labwire-tcp".into()).spawn(move || {
            let mut input = [0; 4096];
            loop {
                match (&*socket).read(&mut input) {
                    Ok(count @ 1..) => simulation.lock().deliver(&input[..count]),
                    Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                    _ => break,
                }
                waker.wake_by_ref();
            }
            has_left.store(true, Ordering::Release);
            waker.wake();
        })?;

        let (socket, has_left) = (Arc::clone(&client.socket), Arc::clone(&client.has_left));
        thread::Builder::new().name("labwire-tcp".into()).spawn(move || {
            let mut output = [0; 4096];
            // What is waiting still goes to a client that has closed only its sending half.
            while let Ok(count) = link.receive(&mut output, POLL_INTERVAL)
                && (count > 0 || !has_left.load(Ordering::Acquire))
            {
                // A hang-up shows in the other direction.
                let _ = (&*socket).write_all(&output[..count]);
            }
            let _ = socket.shutdown(Shutdown::Both);
        })?;
        Ok(client)
    }

    fn leaves_within(&self, timeout: Duration) -> bool {
        let deadline = Instant::now() + timeout;
        while !self.has_left.load(Ordering::Acquire) && Instant::now() < deadline {
            thread::sleep(Duration::from_millis(1));
        }
        self.has_left.load(Ordering::Acquire)
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        // It fails only if the client has hung up already.
        let _ = self.socket.shutdown(Shutdown::Both);
    }
}
