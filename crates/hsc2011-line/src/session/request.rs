//! What goes into a [`Session`](crate::Session), and what comes out.

use std::time::Duration;

#[cfg(feature = "serde")]
use transport::spelling::seconds;
use transport::{Instant, Stamped};

use crate::message::board::Addresses;
use crate::message::command::Command;
use crate::message::payload::buzzer_of;
use crate::message::reply::Reply;
use crate::program::Program;
use crate::program::timing::{Reaction, Trial};
use crate::wire::address::Address;
use crate::wire::error::DecodeError;

/// A call on a [`Session`](crate::Session). Each does what the [`Client`](crate::Client) method of the same name does.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(tag = "type", rename_all = "snake_case", deny_unknown_fields))]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
#[non_exhaustive]
pub enum Request {
    /// Makes the attached board a base station. It must come first, and gives
    /// [`Response::Addresses`]. Once connected it does nothing, and gives [`Response::Done`].
    Connect,
    /// See [`Client::wait_for_buzzers`](crate::Client::wait_for_buzzers).
    WaitForBuzzers {
        /// How many must be ready.
        #[cfg_attr(feature = "arbitrary", arbitrary(with = arbitrary_count))]
        count: usize,
        /// How long to wait.
        #[cfg_attr(feature = "arbitrary", arbitrary(with = arbitrary_timeout))]
        #[cfg_attr(feature = "serde", serde(rename = "timeout_s", with = "seconds"))]
        timeout: Duration,
    },
    /// See [`Client::wait_for_press`](crate::Client::wait_for_press).
    WaitForPress {
        /// How long to wait.
        #[cfg_attr(feature = "arbitrary", arbitrary(with = arbitrary_timeout))]
        #[cfg_attr(feature = "serde", serde(rename = "timeout_s", with = "seconds"))]
        timeout: Duration,
    },
    /// See [`Client::read_memory`](crate::Client::read_memory).
    ReadMemory {
        /// Whose memory.
        buzzer: Address,
        /// The first byte's address in the VM.
        addr: u16,
        /// How many bytes.
        length: u16,
    },
    /// See [`Client::write_memory`](crate::Client::write_memory).
    WriteMemory {
        /// Whose memory.
        buzzer: Address,
        /// The first byte's address in the VM.
        addr: u16,
        /// The bytes.
        data: Vec<u8>,
    },
    /// See [`Client::upload`](crate::Client::upload).
    Upload {
        /// Which buzzer runs the program.
        buzzer: Address,
        /// What to run.
        program: Program,
    },
    /// See [`Client::send`](crate::Client::send).
    #[cfg_attr(feature = "serde", serde(with = "crate::session::stored::command"))]
    Send(Command),
    /// See [`Client::time_reactions`](crate::Client::time_reactions).
    TimeReactions {
        /// Who takes part.
        buzzers: Vec<Address>,
        /// The cue and its times.
        trial: Trial,
    },
    /// See [`Client::calibrate`](crate::Client::calibrate).
    Calibrate {
        /// Whose poll period is measured.
        buzzer: Address,
    },
    /// See [`Client::recover`](crate::Client::recover).
    Recover {
        /// Whose program has run away.
        buzzer: Address,
    },
}

impl Request {
    /// The buzzer that the request goes to, unless it goes to none or is for a measurement.
    pub(super) fn buzzer(&self) -> Option<Address> {
        match self {
            Self::Send(command) => buzzer_of(command),
            Self::ReadMemory { buzzer, .. }
            | Self::WriteMemory { buzzer, .. }
            | Self::Upload { buzzer, .. }
            | Self::Recover { buzzer } => Some(*buzzer),
            _ => None,
        }
    }

    /// The buzzers that take part, if the request is for a measurement.
    pub(super) fn measured(&self) -> &[Address] {
        match self {
            Self::TimeReactions { buzzers, .. } => buzzers,
            Self::Calibrate { buzzer } => std::slice::from_ref(buzzer),
            _ => &[],
        }
    }

    /// Every buzzer that the request is for.
    pub(super) fn buzzers(&self) -> impl Iterator<Item = Address> {
        self.measured().iter().copied().chain(self.buzzer())
    }

    /// Whether the request is a line that the attached board carries out itself.
    pub(super) fn is_for_board(&self) -> bool {
        matches!(
            self,
            Self::Send(
                Command::ListAddresses
                    | Command::SetOwnAddress { .. }
                    | Command::SetBaseAddress { .. }
                    | Command::StoreOwnAddress
                    | Command::StoreBaseAddress
                    | Command::BecomeBaseStation
                    | Command::EchoOff
                    | Command::EchoOn
                    | Command::Sync { .. }
                    | Command::Comment { .. }
                    | Command::Empty
            )
        )
    }
}

#[cfg(feature = "arbitrary")]
fn arbitrary_count(source: &mut arbitrary::Unstructured<'_>) -> arbitrary::Result<usize> {
    source.int_in_range(0..=4)
}

/// A timeout of up to 66 s, so that a harness can wait for the call.
#[cfg(feature = "arbitrary")]
fn arbitrary_timeout(source: &mut arbitrary::Unstructured<'_>) -> arbitrary::Result<Duration> {
    source.arbitrary().map(|ms: u16| Duration::from_millis(ms.into()))
}

/// How a successful call ended.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[expect(clippy::large_enum_variant, reason = "a box would cost an allocation for each reply")]
pub enum Response {
    /// The device has carried the call out, and this was its last reply.
    Reply(Reply),
    /// The call has nothing to tell, or a buzzer's login has shown that its reset worked.
    Done,
    /// The attached board's addresses, after connecting or any `M` command.
    Addresses(Addresses),
    /// The bytes that were read.
    Memory(Vec<u8>),
    /// The buzzers that are ready, in the order of their addresses.
    Buzzers(Vec<Address>),
    /// The first press since the call was made, unless the time ran out.
    Press(Option<Stamped<Press>>),
    /// What each participant did, in the order that their buzzers were given.
    Reactions(Vec<Reaction>),
    /// How often a buzzer looks at its buttons.
    PollPeriod(Duration),
}

/// A buzzer that has been heard lately.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Buzzer {
    /// Its address.
    pub address: Address,
    /// The iButton, a 1-Wire identity key, of its latest login, if that was seen and had one.
    pub ibutton: Option<Address>,
    /// Whether it has its event mask, so that its buttons are reported.
    pub is_ready: bool,
    /// When it was last heard.
    pub heard_at: Instant,
}

/// One button of one buzzer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Press {
    /// Which buzzer.
    pub buzzer: Address,
    /// Which button, 0 to 3.
    pub button: u8,
}

impl Press {
    /// A press to compare with, or to test your own code with.
    pub const fn new(buzzer: Address, button: u8) -> Self {
        Self { buzzer, button }
    }
}

/// What the buzzers and the base station report unasked. A repeated packet gives one event.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(tag = "type", rename_all = "snake_case", deny_unknown_fields))]
#[non_exhaustive]
pub enum Event {
    /// A button went down.
    Pressed(Press),
    /// A button came up.
    Released(Press),
    /// A buzzer was switched on, reset or touched by an iButton, or had lost contact. Its lights,
    /// tone and program are off.
    LoggedIn {
        /// Which buzzer.
        buzzer: Address,
        /// The iButton that has touched it.
        ibutton: Option<Address>,
    },
    /// This buzzer is set up: from now on its buttons are reported.
    #[cfg_attr(feature = "serde", serde(with = "crate::session::stored::buzzer"))]
    Ready(Address),
    /// This buzzer has had nothing to report for 30 s, and is still there.
    #[cfg_attr(feature = "serde", serde(with = "crate::session::stored::buzzer"))]
    Ping(Address),
    /// This buzzer has not been heard for 35 s.
    #[cfg_attr(feature = "serde", serde(with = "crate::session::stored::buzzer"))]
    Gone(Address),
    /// A buzzer's program sent a value.
    User {
        /// Which buzzer.
        buzzer: Address,
        /// The value.
        payload: u16,
    },
    /// A buzzer's sequence numbers show that events were lost, on the air or on the serial line.
    /// That shows only with its next event or login.
    Missed {
        /// Which buzzer.
        buzzer: Address,
        /// How many numbers were skipped. Pings and logins have numbers too.
        count: u8,
    },
    /// This buzzer is ignored, because 1,024 others are in use.
    #[cfg_attr(feature = "serde", serde(with = "crate::session::stored::buzzer"))]
    Ignored(Address),
    /// The base station has restarted, has been silent for 4 s, or did not confirm a command to
    /// itself. All calls are cancelled, and new ones refused while the session opens it again.
    BaseStationLost,
    /// The base station works again.
    BaseStationBack,
    /// A damaged line arrived. Many of these mean a bad cable.
    #[cfg_attr(feature = "serde", serde(with = "crate::session::stored::error"))]
    BadFrame(DecodeError),
}
