//! What `labwire send wss` takes: the protocol's commands, and calls in physical units.

use serde::Deserialize;
use serde_json::{Value, json};
use wss_proto::{
    Address, Client, Command, Error, Pulse, Pulses, Response, Run, Setup, Shape, Shapes, Update,
    VendorFiles,
};

use super::currents::read_command;
use crate::codec::to_json;
use crate::input::json::deserialize;

pub(crate) enum Message {
    Raw(Address, Command),
    SetUp(Address, Setup),
    /// For one of channels 1 to 3 at an address.
    UpdateUnit(Address, u8, Pulse),
    /// For one of channels 1 to 9, perhaps with a period in ms.
    Update(u8, Pulse, Option<u8>),
    Run(Run<Pulses>),
    Pause,
    Resume,
    /// Samples for the two phases, and the unit and number of each channel that gets them.
    Waveform([[u16; 32]; 2], Vec<(Address, u8)>),
}

/// The messages that are not the protocol's own, as they are written.
#[derive(Deserialize)]
#[serde(tag = "type", rename_all = "snake_case", deny_unknown_fields)]
enum Written {
    SetUp {
        target: Option<Address>,
        channels: Box<Setup>,
    },
    StandardSetUp {
        target: Option<Address>,
    },
    Update {
        target: Option<Address>,
        channel: u8,
        current_ma: f64,
        pulse_width_us: u16,
        period_ms: Option<u8>,
    },
    Run(Run<Pulses>),
    Pause {},
    Resume {},
    Intensity {
        channel: u8,
        intensity: f64,
    },
    Magnitude {
        channel: u8,
        magnitude: f64,
        #[serde(default)]
        change_per_s: f64,
    },
    Waveform {
        name: String,
    },
}

const WRITTEN_TYPES: [&str; 9] = [
    "set_up",
    "standard_set_up",
    "update",
    "run",
    "pause",
    "resume",
    "intensity",
    "magnitude",
    "waveform",
];

impl Message {
    pub(super) fn read(
        json: Value,
        first_unit: Address,
        files: Option<&VendorFiles>,
    ) -> Result<Self, String> {
        if WRITTEN_TYPES.iter().all(|name| json["type"] != *name) {
            let packet = read_command(json, first_unit)?;
            return match packet.sender {
                Address::HOST => Ok(Self::Raw(packet.target, packet.message)),
                other => Err(format!("the tool sends from address {}, not {other}", Address::HOST)),
            };
        }
        let files = files.ok_or("this message needs --vendor-files");
        let graded = |channel: u8, intensity| -> Result<Self, String> {
            let found = files?.thresholds().pulse(&channel.to_string(), intensity);
            let (channel, pulse) = found.map_err(|it| it.to_string())?;
            Ok(Self::Update(channel, pulse, None))
        };
        Ok(match deserialize(&json)? {
            Written::SetUp { target, channels } => {
                Self::SetUp(target.unwrap_or(first_unit), *channels)
            }
            Written::StandardSetUp { target } => {
                Self::SetUp(target.unwrap_or(first_unit), Setup::standard())
            }
            Written::Update { target: Some(_), period_ms: Some(_), .. } => {
                return Err(
                    "with \"period_ms\", leave \"target\" out and use channels 1 to 9".into()
                );
            }
            Written::Update { target, channel, current_ma, pulse_width_us, period_ms } => {
                let pulse = Pulse::new(current_ma, pulse_width_us).map_err(|it| it.to_string())?;
                // The channel is checked now, so that a slip is found before anything is sent.
                let pair = [(channel, pulse)];
                let checked = match target {
                    Some(unit) => {
                        Update::new(&pair).and(Ok(Self::UpdateUnit(unit, channel, pulse)))
                    }
                    None => Pulses::new(&pair).and(Ok(Self::Update(channel, pulse, period_ms))),
                };
                checked.map_err(|rule| rule.to_string())?
            }
            Written::Run(run) => Self::Run(run),
            Written::Pause {} => Self::Pause,
            Written::Resume {} => Self::Resume,
            Written::Intensity { channel, intensity } => graded(channel, intensity)?,
            Written::Magnitude { channel, magnitude, change_per_s } => graded(
                channel,
                files?.intensity(magnitude, change_per_s).map_err(|it| it.to_string())?,
            )?,
            Written::Waveform { name } => {
                let files = files?;
                let locate = |(_, channel): (_, u8)| {
                    Some((files.units().nth(usize::from(channel - 1) / 3)?, (channel - 1) % 3 + 1))
                };
                let channels = files.thresholds().channels().filter_map(locate).collect();
                let samples = files.waveform_samples(&name).map_err(|it| it.to_string())?;
                Self::Waveform(samples, channels)
            }
        })
    }

    /// Makes the call and waits. Gives what is to be printed, if anything is.
    pub(super) fn send(self, stim: &Client) -> Result<Option<Value>, Error> {
        let says = |word: &str| Some(json!({"type": word}));
        match self {
            Self::Raw(unit, command) => Ok(match stim.send_to(unit, command).wait()? {
                Response::Reply(packet) => Some(to_json(&packet)),
                Response::Stopped(_) => says("stopped"),
                _ => None,
            }),
            Self::SetUp(unit, setup) => stim.set_up(unit, &setup).wait().and(Ok(says("done"))),
            Self::UpdateUnit(unit, channel, pulse) => {
                stim.update(unit, &[(channel, pulse)]).wait().and(Ok(None))
            }
            Self::Update(channel, pulse, None) => {
                stim.update_channels(&[(channel, pulse)]).wait().and(Ok(None))
            }
            Self::Update(channel, pulse, Some(ms)) => {
                stim.update_with_period(channel, pulse, ms).wait().and(Ok(None))
            }
            Self::Run(run) => stim.play(run).wait().and(Ok(says("done"))),
            Self::Waveform([first, recharge], channels) => {
                let shapes = Shapes { standard: Shape::User1, recharge: Shape::User2 };
                for own in channels.chunk_by(|one, next| one.0 == next.0) {
                    stim.load_waveform(own[0].0, shapes.standard, &first).wait()?;
                    stim.load_waveform(own[0].0, shapes.recharge, &recharge).wait()?;
                    own.iter().try_for_each(|&(unit, number)| {
                        stim.set_shape(unit, number, shapes).wait()
                    })?;
                }
                Ok(says("done"))
            }
            Self::Pause => stim.pause().wait().and(Ok(says("stopped"))),
            Self::Resume => stim.resume().wait().and(Ok(says("done"))),
        }
    }
}
