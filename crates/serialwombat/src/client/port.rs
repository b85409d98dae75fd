//! What lets each method be written once, for a client and for I2C.

use crate::message::command::Command;
use crate::message::field::Pin;
use crate::message::reply::Reply;
#[cfg(feature = "std")]
use crate::session::error::Interrupted;
use crate::session::error::{BadReply, Invalid};
use crate::session::request::{Request, Response, Step, Stream};

/// A closure that gives `$value` for a reply that matches `$pattern`, and `None` for any other.
macro_rules! pick {
    ($pattern:pat => $value:expr) => {
        move |reply| if let $pattern = reply { Some($value) } else { None }
    };
}
pub(super) use pick;

/// The way to a chip: a client's `ClientPort`, or an `&I2cPort`. It cannot be implemented elsewhere.
///
/// Code that is generic over it runs on both:
///
/// ```
/// use serialwombat::{Chip, Port};
///
/// fn battery_mv<P: Port>(chip: &Chip<P>) -> Result<u16, P::Error> {
///     let battery = P::wait(chip.analog_input(16))?;
///     P::wait(battery.read_mv())
/// }
/// ```
pub trait Port: Requests<Self> + Clone {
    /// What a method returns: a client's `Call<T>`, or over I2C the `Result` itself.
    type Call<T>;
    /// Why a call failed.
    type Error: core::error::Error;

    /// Blocks until `call` has ended.
    fn wait<T>(call: Self::Call<T>) -> Result<T, Self::Error>;
}

/// The private half of a [`Port`]. `P` is always `Self`.
pub trait Requests<P: Port> {
    /// Runs `request`; `read` picks the result from its response.
    fn call<T>(
        &self,
        request: Result<Request, Invalid>,
        read: impl FnOnce(Response) -> Option<T> + Send + 'static,
    ) -> P::Call<T>;

    /// Runs the request, and then makes a handle for the place.
    fn set_up<H: Part<P>>(&self, plan: Result<(Request, H::Place), Invalid>) -> P::Call<H>;

    fn write(&self, to: Stream, data: &[u8]) -> P::Call<usize>;

    fn read_into(&self, from: Stream, buffer: &mut [u8]) -> Result<usize, P::Error>;

    /// How many bytes the link can take from a queue in a second.
    fn queue_bytes_per_s(&self) -> u32;

    fn bad_reply(cause: BadReply) -> P::Error;

    #[cfg(feature = "std")]
    fn interrupted(error: &P::Error) -> Option<&Interrupted>;

    #[cfg(feature = "std")]
    fn io_kind(error: &P::Error) -> std::io::ErrorKind;

    fn try_write(&self, to: Result<Stream, Invalid>, data: &[u8]) -> P::Call<usize> {
        match to {
            Ok(to) => self.write(to, data),
            Err(cause) => self.call(Err(cause), |_| None),
        }
    }

    /// Sends `command`; `read` picks the result from its reply.
    fn ask<T>(
        &self,
        command: impl Into<Command>,
        read: impl FnOnce(Reply) -> Option<T> + Send + 'static,
    ) -> P::Call<T> {
        self.try_ask(Ok(Request::Send(command.into())), read)
    }

    /// The same, for any request that gives a reply.
    fn try_ask<T>(
        &self,
        request: Result<Request, Invalid>,
        read: impl FnOnce(Reply) -> Option<T> + Send + 'static,
    ) -> P::Call<T> {
        self.call(request, |response| match response {
            Response::Reply(reply) => read(reply),
            _ => None,
        })
    }

    /// Sends a command that has nothing to report.
    fn tell(&self, command: impl Into<Command>) -> P::Call<()> {
        self.ask(command, |_| Some(()))
    }

    /// The same, for a command whose arguments may have been refused.
    fn try_tell(&self, command: Result<impl Into<Command>, impl Into<Invalid>>) -> P::Call<()> {
        self.perform(command.map(|ok| Request::Send(ok.into())).map_err(Into::into))
    }

    /// Runs a request that has nothing to report.
    fn perform(&self, request: Result<Request, Invalid>) -> P::Call<()> {
        self.call(request, |_| Some(()))
    }

    /// Gives the chip so many ms, and blocks for them.
    fn pause(&self, ms: u8) -> Result<(), P::Error> {
        P::wait(self.perform(Ok(Request::run([Step::PauseMs(ms)]))))
    }

    /// Reads the public data with this `id`.
    fn word<T>(&self, id: u8, convert: impl FnOnce(u16) -> T + Send + 'static) -> P::Call<T> {
        let command = Command::ReadPublicData { id };
        self.ask(command, pick!(Reply::PublicData { value, .. } => convert(value)))
    }

    fn set_output(&self, pin: Pin, value: Result<u16, Invalid>) -> P::Call<()> {
        self.perform(value.map(|value| Request::SetOutput(pin, value)))
    }

    fn replace<T>(
        &self,
        pin: Result<Pin, Invalid>,
        value: u16,
        convert: impl FnOnce(u16) -> T + Send + 'static,
    ) -> P::Call<T> {
        let old = pick!(Reply::PublicDataWritten { old_value, .. } => convert(old_value));
        self.try_ask(pin.map(|pin| Request::Replace(pin, value)), old)
    }
}

/// A handle to a part of the chip.
pub trait Part<P> {
    /// What it needs to know besides its port.
    type Place: Send + 'static;

    /// `response` is that of the request which set it up.
    fn new(port: P, place: Self::Place, response: Response) -> Self;
}

/// Declares a handle: a port, and the fields that make its place.
macro_rules! handle {
    ($(#[$doc:meta])* $name:ident { $($field:ident: $kind:ty),+ }) => {
        $(#[$doc])*
        #[derive(Debug)]
        pub struct $name<P> {
            pub(in crate::client) port: P,
            $(pub(in crate::client) $field: $kind,)+
        }

        impl<P> $crate::client::port::Part<P> for $name<P> {
            type Place = ($($kind,)+);

            fn new(port: P, ($($field,)+): Self::Place, _: $crate::session::request::Response) -> Self {
                Self { port, $($field),+ }
            }
        }
    };
}
pub(super) use handle;
