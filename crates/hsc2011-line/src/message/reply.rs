//! What the attached board prints.

use transport::{Direction, Encode, List};

use crate::message::packet::{Block, Packet, RawEvent, Span};
use crate::message::state::{State, StateChange};
use crate::message::vm::{VmControl, VmStatus};
use crate::wire::MAX_LINE;
use crate::wire::address::Address;
use crate::wire::error::DecodeError;
use crate::wire::fields::{Fields, Read, Reader, Writer};
use crate::wire::text::Text;

/// The text of the sync line that a board prints when it starts.
pub(crate) const BANNER: &str = "3.14159265358979323846264338327950288419716939937510";

/// A line from the device. Those with a [`Packet`] came over the air.
///
/// A [`ReplyDecoder`](crate::ReplyDecoder) finds them in the bytes from the port.
///
/// ```
/// use hsc2011_line::{Reply, ReplyDecoder, prelude::*};
///
/// let mut bytes = &b"E 03 C01DC0FFEBEEF001 C01DC0FFEBEEFFFF b0010\r\n"[..];
/// let reply = ReplyDecoder::default().decode(&mut bytes);
/// assert!(matches!(reply, Some(Ok(Reply::Event(_)))));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(tag = "type", rename_all = "snake_case"))]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
#[non_exhaustive]
pub enum Reply {
    /// `L`: a buzzer logs in, and repeats this until the host answers.
    Login {
        /// The envelope.
        #[cfg_attr(feature = "serde", serde(flatten))]
        packet: Packet<()>,
        /// The iButton that touched it; zeros if none has.
        ibutton: Address,
    },
    /// `l`: a base station answers this board's login.
    LoginAck(Packet<()>),
    /// `E`: a buzzer reports an event, and repeats this until the base station answers.
    Event(Packet<RawEvent>),
    /// `e`: a base station answers this board's event.
    EventAck(Packet<()>),
    /// `S`: another board sets this one's state. The LEDs have their true meaning, although the
    /// firmware prints them swapped.
    SetState(Packet<StateChange>),
    /// `s`: a buzzer answers an `S`.
    SetStateAck {
        /// The buzzer's state.
        #[cfg_attr(feature = "serde", serde(flatten))]
        packet: Packet<State>,
        /// The instruction pointer, which the specification lists and the firmware leaves out.
        #[cfg_attr(feature = "serde", serde(skip_serializing_if = "Option::is_none"))]
        ip: Option<u16>,
    },
    /// `V`: another board controls this one's VM.
    SetVm(Packet<VmControl>),
    /// `v`: a buzzer answers a `V`.
    SetVmAck(Packet<VmStatus>),
    /// `W`: another board writes to this one's memory.
    Write(Packet<Block>),
    /// `w`: a buzzer answers a `W`.
    WriteAck(Packet<()>),
    /// `R`: another board reads this one's memory.
    Read(Packet<Span>),
    /// `r`: a buzzer answers an `R`.
    ReadAck(Packet<Block>),
    /// `X`: another board resets this one.
    Reset(Packet<()>),
    /// `x`: a buzzer answers an `X`.
    ResetAck(Packet<()>),
    /// `-`: the echo of a host's line.
    Echo {
        /// That line.
        text: Text,
    },
    /// `===`: the answer to a [`Command::Sync`](crate::Command::Sync), or the [banner](Self::is_banner).
    Sync {
        /// What stands between `=== ` and ` ===`.
        text: Text,
    },
    /// `*`: a remark, an error message, or the report of a transmission.
    Debug {
        /// What follows the `*` and one blank.
        text: Text,
    },
    /// An empty line.
    Empty,
}

impl Reply {
    /// Whether this is the sync line with the digits of π, which a board prints when it starts.
    pub fn is_banner(&self) -> bool {
        matches!(self, Self::Sync { text } if text.as_bytes() == BANNER.as_bytes())
    }

    /// The envelope, if the line is a packet.
    pub fn envelope(&self) -> Option<Packet<()>> {
        Some(match self {
            Self::Login { packet, .. }
            | Self::LoginAck(packet)
            | Self::EventAck(packet)
            | Self::WriteAck(packet)
            | Self::Reset(packet)
            | Self::ResetAck(packet) => *packet,
            Self::Event(packet) => packet.with(()),
            Self::SetState(packet) => packet.with(()),
            Self::SetStateAck { packet, .. } => packet.with(()),
            Self::SetVm(packet) => packet.with(()),
            Self::SetVmAck(packet) => packet.with(()),
            Self::Write(packet) | Self::ReadAck(packet) => packet.with(()),
            Self::Read(packet) => packet.with(()),
            Self::Echo { .. } | Self::Sync { .. } | Self::Debug { .. } | Self::Empty => {
                return None;
            }
        })
    }

    /// Whether this is a buzzer's answer to an `S`, `V`, `W`, `R` or `X`.
    #[cfg(feature = "std")]
    pub(crate) fn answers_command(&self) -> bool {
        use Reply::{ReadAck, ResetAck, SetStateAck, SetVmAck, WriteAck};
        matches!(self, SetStateAck { .. } | SetVmAck(_) | WriteAck(_) | ReadAck(_) | ResetAck(_))
    }

    #[inline]
    pub(crate) fn parse(mut line: &[u8]) -> Read<Self> {
        while let [before @ .., b'\r'] = line {
            line = before;
        }
        let [letter, rest @ ..] = line else { return Ok(Self::Empty) };
        let line = &mut Reader { from: Direction::FromDevice, rest };
        let text = |bytes| Text::new(bytes).map_err(DecodeError::in_text);
        Ok(match letter {
            b'L' => Self::Login {
                packet: Packet::read(line)?,
                ibutton: Address::new(line.all_with(|line| line.hex::<16>("iButton"))?),
            },
            b'l' => Self::LoginAck(line.all()?),
            b'E' => Self::Event(line.all()?),
            b'e' => Self::EventAck(line.all()?),
            b'S' => Self::SetState(line.all()?),
            b's' => {
                let envelope = Packet::<()>::read(line)?;
                let (state, ip) = line.all_with(State::read_with_ip)?;
                Self::SetStateAck { packet: envelope.with(state), ip }
            }
            b'V' => Self::SetVm(line.all()?),
            b'v' => Self::SetVmAck(line.all()?),
            b'W' => Self::Write(line.all()?),
            b'w' => Self::WriteAck(line.all()?),
            b'R' => Self::Read(line.all()?),
            b'r' => Self::ReadAck(line.all()?),
            b'X' => Self::Reset(line.all()?),
            b'x' => Self::ResetAck(line.all()?),
            b'-' => Self::Echo { text: text(rest)? },
            b'=' => {
                let inner = rest.trim_ascii_end().strip_prefix(b"== ");
                let inner = inner.and_then(|inner| inner.strip_suffix(b" ==="));
                Self::Sync { text: text(inner.ok_or(DecodeError::Incomplete("`=== text ===`"))?)? }
            }
            b'*' => Self::Debug { text: text(rest.strip_prefix(b" ").unwrap_or(rest))? },
            other => return Err(DecodeError::UnknownCommand(*other)),
        })
    }
}

impl Encode for Reply {
    type Bytes = List<u8, MAX_LINE>;

    fn encode(&self) -> Self::Bytes {
        let mut line = Writer::new(Direction::FromDevice);
        match self {
            Self::Login { packet, ibutton } => line.put(b"L").fields(&packet.with(*ibutton)),
            Self::LoginAck(packet) => line.put(b"l").fields(packet),
            Self::Event(packet) => line.put(b"E").fields(packet),
            Self::EventAck(packet) => line.put(b"e").fields(packet),
            Self::SetState(packet) => line.put(b"S").fields(packet),
            Self::SetStateAck { packet, ip } => {
                packet.message.write_with_ip(*ip, line.put(b"s").fields(&packet.with(())));
                &mut line
            }
            Self::SetVm(packet) => line.put(b"V").fields(packet),
            Self::SetVmAck(packet) => line.put(b"v").fields(packet),
            Self::Write(packet) => line.put(b"W").fields(packet),
            Self::WriteAck(packet) => line.put(b"w").fields(packet),
            Self::Read(packet) => line.put(b"R").fields(packet),
            Self::ReadAck(packet) => line.put(b"r").fields(packet),
            Self::Reset(packet) => line.put(b"X").fields(packet),
            Self::ResetAck(packet) => line.put(b"x").fields(packet),
            Self::Echo { text } => line.put(b"-").put(text.as_bytes()),
            Self::Sync { text } => line.put(b"=== ").put(text.as_bytes()).put(b" ==="),
            Self::Debug { text } => line.put(b"* ").put(text.as_bytes()),
            Self::Empty => &mut line,
        }
        .put(b"\r\n");
        line.finish()
    }
}
