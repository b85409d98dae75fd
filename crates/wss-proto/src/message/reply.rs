//! What units send.

use transport::List;

use crate::message::command::id::{ECHO, ERROR, MODULE_QUERY, REQUEST_ANALOG, SWITCH};
use crate::message::error_code::ErrorCode;
use crate::message::raw::Ack;
use crate::message::settings::ModuleSettings;
use crate::wire::{BadData, MAX_DATA};

/// A message from a unit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(tag = "type", rename_all = "snake_case"))]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
#[non_exhaustive]
pub enum Reply {
    /// Any message that is none of the others.
    Ack(Ack),
    /// Answers [`Command::Echo`](crate::Command::Echo).
    Echo {
        /// The command's bytes.
        data: [u8; 2],
    },
    /// Stimulation is on.
    Started,
    /// Stimulation is off.
    Stopped,
    /// Answers a query for the settings.
    ModuleSettings {
        /// The first 16 bytes.
        #[cfg_attr(feature = "serde", serde(flatten))]
        settings: ModuleSettings,
        /// Whether it came under the query's own id, 0x01, and not the usual 0x02.
        #[cfg_attr(feature = "serde", serde(default))]
        under_query_id: bool,
        /// Any further bytes.
        #[cfg_attr(feature = "serde", serde(default, skip_serializing_if = "<[u8]>::is_empty"))]
        extra: List<u8, 239>,
    },
    /// A command failed, even if the code is [`ErrorCode::NO_ERROR`].
    Error {
        /// Why.
        code: ErrorCode,
        /// The [id](crate::Command::id) of the command.
        command: u8,
        /// Any further bytes.
        #[cfg_attr(feature = "serde", serde(default, skip_serializing_if = "<[u8]>::is_empty"))]
        extra: List<u8, 253>,
    },
}

impl Reply {
    /// The error reply to the command with the id `command`.
    pub fn error(code: ErrorCode, command: u8) -> Self {
        Self::Error { code, command, extra: List::new() }
    }

    /// The message id.
    #[inline]
    pub fn id(&self) -> u8 {
        match self {
            Self::Ack(ack) => ack.id(),
            Self::Echo { .. } => ECHO,
            Self::Started | Self::Stopped => SWITCH,
            Self::ModuleSettings { under_query_id: true, .. } => MODULE_QUERY,
            Self::ModuleSettings { .. } => REQUEST_ANALOG,
            Self::Error { .. } => ERROR,
        }
    }

    /// The id of the command that this answers.
    #[cfg(feature = "std")]
    pub(crate) fn command_id(&self) -> u8 {
        /// From this length on, a message with the id of Request Analog answers a module query.
        const SHORTEST_SETTINGS: usize = 11;
        match self {
            Self::Error { command, .. } => *command,
            Self::ModuleSettings { .. } => MODULE_QUERY,
            Self::Ack(ack)
                if ack.id() == REQUEST_ANALOG && ack.data().len() >= SHORTEST_SETTINGS =>
            {
                MODULE_QUERY
            }
            other => other.id(),
        }
    }

    #[inline]
    pub(crate) fn parse(id: u8, data: &[u8]) -> Result<Self, BadData> {
        Ok(match (id, data, data.split_first_chunk()) {
            (ECHO, &[first, second], _) => Self::Echo { data: [first, second] },
            (SWITCH, [0], _) => Self::Stopped,
            (SWITCH, [1], _) => Self::Started,
            (ERROR, &[code, command, ref extra @ ..], _) => {
                let extra = List::from_slice(extra).map_err(|_| BadData::Size)?;
                Self::Error { code: ErrorCode(code), command, extra }
            }
            (MODULE_QUERY | REQUEST_ANALOG, _, Some((settings, extra))) => Self::ModuleSettings {
                settings: ModuleSettings::from_bytes(*settings),
                under_query_id: id == MODULE_QUERY,
                extra: List::from_slice(extra).map_err(|_| BadData::Size)?,
            },
            _ => Self::Ack(Ack::new(id, data).map_err(|_| BadData::Size)?),
        })
    }

    /// Whether these are anything but a plain acknowledgement.
    #[inline]
    pub(crate) fn is_typed(id: u8, data: &[u8]) -> bool {
        match id {
            MODULE_QUERY | REQUEST_ANALOG => data.len() >= ModuleSettings::LEN,
            _ => matches!((id, data), (ECHO, [_, _]) | (SWITCH, [0 | 1]) | (ERROR, _)),
        }
    }

    #[inline]
    pub(crate) fn with_data<T>(&self, take: impl FnOnce(&[u8]) -> T) -> T {
        let joined;
        take(match self {
            Self::Ack(ack) => ack.data(),
            Self::Echo { data } => data,
            Self::Started => &[1],
            Self::Stopped => &[0],
            Self::ModuleSettings { settings, extra, .. } => {
                joined = join(settings.to_bytes(), extra);
                &joined
            }
            Self::Error { code, command, extra } => {
                joined = join([code.0, *command], extra);
                &joined
            }
        })
    }
}

fn join<const N: usize>(head: [u8; N], extra: &[u8]) -> List<u8, MAX_DATA> {
    let mut data = List::from_array(head);
    data.extend_from_slice(extra).expect("`extra` holds only what a frame has room for");
    data
}
