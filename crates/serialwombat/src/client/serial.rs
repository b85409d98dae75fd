//! A chip on a UART, with a thread to talk to it.

use std::io::ErrorKind;
use std::ops::Deref;
use std::time::Duration;

use transport::Link;
use transport::driver::{Driver, Handle};

use crate::client::Chip;
use crate::client::memory::{Queue, UserBuffer};
use crate::client::mode::uart::Uart;
use crate::client::port::{Part, Port, Requests, pick};
use crate::session::config::Config;
use crate::session::error::{BadReply, Interrupted, Interruption, Invalid};
use crate::session::request::{Request, Response, Stream};
use crate::session::serial::{Error, Session};
use crate::session::transfer::LONGEST_TRANSFER;

/// A call under way: `.wait()` for it, or `.await` it.
pub type Call<T> = transport::Call<Session, T>;
/// Reads a client's [`Event`](crate::Event)s.
pub type Events = transport::Events<Session>;

/// A connected chip on a UART. Its methods are those of [`Chip`], and each gives a [`Call`].
///
/// Calls are served in the order they were made, from any thread. Dropping the client cancels those
/// that are unfinished and leaves the outputs as they are; a [watchdog](Chip::watchdog) pin guards
/// against that.
/// Pin handles do not keep the client open.
///
/// This example reads a voltage from the simulator. For a real chip, `open_serial` gives the link.
///
/// ```
/// use serialwombat::transport::sim::Simulation;
/// use serialwombat::{Client, Config, sim::Simulator};
///
/// let chip = Client::connect(Simulation::new(Simulator::new()).link(), Config::new()).wait()?;
/// let sensor = chip.analog_input(0).wait()?;
/// println!("{} mV", sensor.read_mv().wait()?);
/// # Ok::<(), serialwombat::Error>(())
/// ```
#[derive(Debug)]
pub struct Client {
    driver: Driver<Session>,
    chip: Chip<ClientPort>,
}

impl Client {
    /// Gets in step with the chip on `link` and reads its version. No pin is changed. By default it
    /// gives up on a silent chip after a second.
    pub fn connect(link: impl Link, config: Config) -> Call<Self> {
        Driver::connect(Session::new(config), link, Request::Connect)
            .map(|driver| Self { chip: Chip::new(ClientPort(driver.handle().clone())), driver })
    }

    /// Reads up to 12 `ids` of public data in each `period`, from now on, and gives them as
    /// [`Event::Sample`](crate::Event::Sample). Ids 0 to 29 are the pins' words, and 100 to 119
    /// are pins 0 to 19 in mV. A further call replaces the series, and one with no ids ends it.
    ///
    /// Each id takes 1.4 ms of the link, and often 1 to 16 ms more in a USB adapter. A sample waits
    /// for a call that is being served. One whose reply is lost, or that is not begun before the
    /// next is due, is counted as missed.
    pub fn read_every(&self, period: Duration, ids: &[u8]) -> Call<()> {
        self.chip.port.perform(Ok(Request::ReadEvery(period, ids.to_vec())))
    }

    /// Periodic reads and trouble on the link, with timestamps. The trouble is what retries would
    /// otherwise hide.
    pub fn events(&self) -> Events {
        self.driver.handle().events()
    }

    /// Ends the session, as dropping does.
    pub fn close(&self) -> Call<()> {
        self.driver.handle().close()
    }
}

impl Deref for Client {
    type Target = Chip<ClientPort>;

    fn deref(&self) -> &Chip<ClientPort> {
        &self.chip
    }
}

/// The [`Port`] of a [`Client`]'s handles, as in `AnalogInput<ClientPort>`.
#[derive(Clone, Debug)]
pub struct ClientPort(Handle<Session>);

impl ClientPort {
    fn read_bytes(&self, from: Stream, len: usize) -> Call<Vec<u8>> {
        self.call(Ok(Request::Read(from, len)), pick!(Response::Data(data) => data))
    }
}

impl Port for ClientPort {
    type Call<T> = Call<T>;
    type Error = Error;

    fn wait<T>(call: Call<T>) -> Result<T, Error> {
        call.wait()
    }
}

impl Requests<Self> for ClientPort {
    fn call<T>(
        &self,
        request: Result<Request, Invalid>,
        read: impl FnOnce(Response) -> Option<T> + Send + 'static,
    ) -> Call<T> {
        let convert = |response| read(response).ok_or(Error::BadReply(BadReply::Mismatch));
        request.map_or_else(|why| Call::failed(why.into()), |ok| self.0.call_with(ok, convert))
    }

    fn set_up<H: Part<Self>>(&self, plan: Result<(Request, H::Place), Invalid>) -> Call<H> {
        let port = self.clone();
        match plan {
            Ok((request, place)) => {
                self.call(Ok(request), move |response| Some(H::new(port, place, response)))
            }
            Err(cause) => Call::failed(cause.into()),
        }
    }

    fn write(&self, to: Stream, data: &[u8]) -> Call<usize> {
        let data = match to {
            // Too much is refused there, and the message has its length.
            Stream::UserBuffer(_) => data,
            _ => &data[..data.len().min(LONGEST_TRANSFER)],
        };
        self.call(Ok(Request::Write(to, data.to_vec())), pick!(Response::Moved(count) => count))
    }

    fn read_into(&self, from: Stream, buffer: &mut [u8]) -> Result<usize, Error> {
        let outcome = self.read_bytes(from, buffer.len()).wait();
        let received = match &outcome {
            Ok(data) => data,
            Err(error) => Self::interrupted(error).map_or(&[][..], Interrupted::received),
        };
        buffer[..received.len()].copy_from_slice(received);
        outcome.map(|data| data.len())
    }

    fn queue_bytes_per_s(&self) -> u32 {
        // Six bytes come of each exchange, which takes 160 bits.
        115_200 * 6 / 160
    }

    fn bad_reply(cause: BadReply) -> Error {
        Error::BadReply(cause)
    }

    fn interrupted(error: &Error) -> Option<&Interrupted> {
        match error {
            Error::BadReply(BadReply::Interrupted(interrupted)) => Some(interrupted),
            _ => None,
        }
    }

    fn io_kind(error: &Error) -> ErrorKind {
        match error {
            Error::Invalid(_) => ErrorKind::InvalidInput,
            Error::BadReply(BadReply::Interrupted(interrupted)) => match interrupted.cause() {
                Interruption::BadReply => ErrorKind::InvalidData,
                Interruption::Link => ErrorKind::BrokenPipe,
                Interruption::NoReply | Interruption::Refused(_) => ErrorKind::Other,
            },
            Error::BadReply(_) => ErrorKind::InvalidData,
            Error::Link(_) | Error::Closed => ErrorKind::BrokenPipe,
            // Not `TimedOut`: callers take that for "nothing happened", and bytes may be lost.
            _ => ErrorKind::Other,
        }
    }
}

impl Queue<ClientPort> {
    /// Takes up to `max_len` bytes, and at most 8192.
    pub fn read_bytes(&self, max_len: usize) -> Call<Vec<u8>> {
        self.port.read_bytes(self.stream(), max_len)
    }
}

impl Uart<ClientPort> {
    /// Takes up to `max_len` of the bytes that have come.
    pub fn read_bytes(&self, max_len: usize) -> Call<Vec<u8>> {
        self.port.read_bytes(self.stream(), max_len)
    }
}

impl UserBuffer<ClientPort> {
    /// Reads `len` bytes from `address` on.
    pub fn read_bytes(&self, address: u16, len: usize) -> Call<Vec<u8>> {
        self.port.read_bytes(Stream::UserBuffer(address), len)
    }
}

/// The chip's line settings: 115,200 baud, no parity.
#[cfg(feature = "serial")]
pub const SERIAL: transport::serial::Settings = transport::serial::Settings::new(115_200);

/// Opens the serial port at `path` with the chip's line settings.
#[cfg(feature = "serial")]
pub fn open_serial(
    path: impl AsRef<std::path::Path>,
) -> Result<transport::serial::SerialLink, transport::LinkError> {
    transport::serial::SerialLink::open(path, SERIAL)
}
