//! What the host sends.

use transport::{Direction, Encode, List, OutOfRange};

use crate::message::packet::{Block, Packet, RawEvent, Span};
use crate::message::state::{State, StateChange};
use crate::message::vm::{HostVmStatus, VmControl};
use crate::wire::MAX_LINE;
use crate::wire::address::{Address, Station};
use crate::wire::error::DecodeError;
use crate::wire::fields::{Fields, Read, Reader, Writer};
use crate::wire::text::Text;

/// A line from the host. Those with a [`Packet`] go on the air; the rest are for the attached board.
///
/// ```
/// use hsc2011_line::{Address, Command, Packet, StateChange, prelude::*};
///
/// let buzzer = Address::new(0xC01D_C0FF_EBEE_F001);
/// let green = Command::SetState(Packet::to(buzzer, 3, StateChange::new().rgb([0, 255, 0])));
/// assert_eq!(*green.encode(), *b"S 03 * C01DC0FFEBEEF001 y00FF00 n zzzz 0000\n");
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(tag = "type", rename_all = "snake_case"))]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
#[non_exhaustive]
pub enum Command {
    /// `L`: logs in as a buzzer does. The board adds its iButton.
    Login(Packet<(), Station>),
    /// `l`: answers a buzzer's login, under its sequence number.
    LoginAck(Packet<(), Station>),
    /// `E`: reports an event as a buzzer does.
    Event(Packet<RawEvent, Station>),
    /// `e`: answers an event. A base station does this by itself.
    EventAck(Packet<(), Station>),
    /// `S`: changes a buzzer's state, and asks for it.
    SetState(Packet<StateChange, Station>),
    /// `s`: answers an `S` as a buzzer does.
    SetStateAck(Packet<State, Station>),
    /// `V`: controls a buzzer's VM, and asks for its status.
    SetVm(Packet<VmControl, Station>),
    /// `v`: answers a `V` as a buzzer does.
    SetVmAck(Packet<HostVmStatus, Station>),
    /// `W`: writes to a buzzer's memory. It is acknowledged even if it fails.
    Write(Packet<Block, Station>),
    /// `w`: answers a `W` as a buzzer does.
    WriteAck(Packet<(), Station>),
    /// `R`: reads a buzzer's memory. Bytes that cannot be read come as 0.
    Read(Packet<Span, Station>),
    /// `r`: answers an `R` as a buzzer does.
    ReadAck(Packet<Block, Station>),
    /// `X`: resets a buzzer, which then logs in again.
    Reset(Packet<(), Station>),
    /// `x`: answers an `X` as a buzzer does.
    ResetAck(Packet<(), Station>),
    /// `M00`: asks for the board's four addresses, which come as debug lines.
    ListAddresses,
    /// `M01`: sets the board's own address, until power-off.
    SetOwnAddress {
        /// The new address.
        address: Station,
    },
    /// `M02`: sets the address of the board's base station, until power-off.
    SetBaseAddress {
        /// The new address.
        address: Station,
    },
    /// `M03`: stores the own address in the EEPROM.
    StoreOwnAddress,
    /// `M04`: stores the base address in the EEPROM.
    StoreBaseAddress,
    /// `M05`: takes the base address as the board's own.
    BecomeBaseStation,
    /// `+`: turns the echo off. It is one character, and has no line end.
    EchoOff,
    /// `-`: turns the echo on, as it is at power-up. It is one character, and has no line end.
    EchoOn,
    /// `=`: asks for a [`Reply::Sync`](crate::Reply::Sync).
    Sync {
        /// What comes back.
        text: Text,
    },
    /// `*`: does nothing.
    Comment {
        /// What follows the `*` and one blank.
        text: Text,
    },
    /// An empty line, which does nothing.
    Empty,
}

impl Command {
    /// Reads `line` as the firmware does.
    #[inline]
    pub(crate) fn parse(line: &[u8]) -> Read<Self> {
        let [letter, rest @ ..] = line else { return Ok(Self::Empty) };
        let line = &mut Reader { from: Direction::FromHost, rest };
        let text = |bytes| Text::new(bytes).map_err(DecodeError::in_text);
        Ok(match letter {
            b'L' => Self::Login(line.all()?),
            b'l' => Self::LoginAck(line.all()?),
            b'E' => Self::Event(line.all()?),
            b'e' => Self::EventAck(line.all()?),
            b'S' => Self::SetState(line.all()?),
            b's' => Self::SetStateAck(line.all()?),
            b'V' => Self::SetVm(line.all()?),
            b'v' => Self::SetVmAck(line.all()?),
            b'W' => Self::Write(line.all()?),
            b'w' => Self::WriteAck(line.all()?),
            b'R' => Self::Read(line.all()?),
            b'r' => {
                let envelope = Packet::<(), _>::read(line)?;
                Self::ReadAck(envelope.with(line.all_with(Block::read_with_digits::<4>)?))
            }
            b'X' => Self::Reset(line.all()?),
            b'x' => Self::ResetAck(line.all()?),
            b'M' => Self::parse_management(line)?,
            b'+' => Self::EchoOff,
            b'-' => Self::EchoOn,
            b'=' => Self::Sync { text: text(rest)? },
            b'*' => Self::Comment { text: text(rest.strip_prefix(b" ").unwrap_or(rest))? },
            other => return Err(DecodeError::UnknownCommand(*other)),
        })
    }

    /// Reads an `M` command. The firmware ignores whatever follows it on the line.
    fn parse_management(line: &mut Reader<'_>) -> Read<Self> {
        Ok(match line.byte("code").map_err(|_| DecodeError::NoCode)? {
            0 => Self::ListAddresses,
            1 => Self::SetOwnAddress { address: zero_filled_station(line) },
            2 => Self::SetBaseAddress { address: zero_filled_station(line) },
            3 => Self::StoreOwnAddress,
            4 => Self::StoreBaseAddress,
            5 => Self::BecomeBaseStation,
            code => return Err(OutOfRange::new("the code after M", code.into(), 0, 5).into()),
        })
    }
}

/// Reads the address of `M01` or `M02`. The firmware fills a short one up with zeros.
fn zero_filled_station(line: &mut Reader<'_>) -> Station {
    Station::read(&mut line.clone()).unwrap_or_else(|_| {
        let bytes = core::array::from_fn(|_| line.byte("address").unwrap_or(0));
        Address::new(u64::from_be_bytes(bytes)).into()
    })
}

impl Encode for Command {
    type Bytes = List<u8, MAX_LINE>;

    fn encode(&self) -> Self::Bytes {
        let mut line = Writer::new(Direction::FromHost);
        match self {
            Self::Login(packet) => line.put(b"L").fields(packet).trim_blank(),
            Self::LoginAck(packet) => line.put(b"l").fields(packet).trim_blank(),
            Self::Event(packet) => line.put(b"E").fields(packet),
            Self::EventAck(packet) => line.put(b"e").fields(packet).trim_blank(),
            Self::SetState(packet) => line.put(b"S").fields(packet),
            Self::SetStateAck(packet) => line.put(b"s").fields(packet),
            Self::SetVm(packet) => line.put(b"V").fields(packet),
            Self::SetVmAck(packet) => line.put(b"v").fields(packet),
            Self::Write(packet) => line.put(b"W").fields(packet),
            Self::WriteAck(packet) => line.put(b"w").fields(packet).trim_blank(),
            Self::Read(packet) => line.put(b"R").fields(packet),
            Self::ReadAck(packet) => {
                let words = packet.message.data.iter().map(|byte| u16::from(*byte));
                line.put(b"r").fields(&packet.with(packet.message.span())).each(words, Writer::word)
            }
            Self::Reset(packet) => line.put(b"X").fields(packet).trim_blank(),
            Self::ResetAck(packet) => line.put(b"x").fields(packet).trim_blank(),
            Self::ListAddresses => line.put(b"M00"),
            Self::SetOwnAddress { address } => line.put(b"M01 ").fields(address),
            Self::SetBaseAddress { address } => line.put(b"M02 ").fields(address),
            Self::StoreOwnAddress => line.put(b"M03"),
            Self::StoreBaseAddress => line.put(b"M04"),
            Self::BecomeBaseStation => line.put(b"M05"),
            Self::EchoOff => return List::from_array(*b"+"),
            Self::EchoOn => return List::from_array(*b"-"),
            Self::Sync { text } => line.put(b"=").put(text.as_bytes()),
            Self::Comment { text } => line.put(b"* ").put(text.as_bytes()),
            Self::Empty => &mut line,
        }
        .put(b"\n");
        line.finish()
    }
}
