//! What a host commanded, channel by channel, and the crank's angle.

use sciencemode2::prelude::*;
use sciencemode2::{Channel, Command, CommandDecoder, Layout, Pulse, Reply, ReplyDecoder};
use transport::{Direction, Instant};

use crate::output::figure::{Figure, Mark, Plotter, Shape};

#[derive(Default)]
pub(super) struct Commanded {
    commands: CommandDecoder,
    replies: ReplyDecoder,
    layout: Option<Layout>,
    /// The packet number of the latest layout, and what holds if the device refuses it.
    earlier_layout: Option<(u8, Option<Layout>)>,
    is_running: bool,
    has_host_spoken: bool,
}

fn draw(figure: &mut Figure, at: Instant, shape: Shape, channel: Channel, pulse: Pulse) {
    let name = format!("channel {channel}");
    figure.add("current (mA)", &name, shape, at, pulse.current_ma.get().into());
    figure.add("pulse width (µs)", &name, shape, at, pulse.pulse_width_us.get().into());
}

impl Commanded {
    fn command(&mut self, at: Instant, number: u8, command: Command, figure: &mut Figure) {
        match (command, self.layout) {
            (Command::InitChannelListMode(layout), _) if !self.is_running => {
                self.earlier_layout = Some((number, self.layout.replace(layout)));
            }
            (Command::StartChannelListMode { pulses }, Some(layout)) => {
                let is_one_shot = layout.is_one_shot();
                let starts = !std::mem::replace(&mut self.is_running, true);
                if starts {
                    figure.mark(at, Mark::Start);
                }
                for (channel, pulse) in layout.channels.iter().zip(pulses.iter()) {
                    if starts && !is_one_shot {
                        draw(figure, at, Shape::Steps, channel, Pulse::OFF);
                    }
                    draw(
                        figure,
                        at,
                        if is_one_shot { Shape::Dots } else { Shape::Steps },
                        channel,
                        *pulse,
                    );
                }
            }
            (Command::SinglePulse { channel, current_ma, pulse_width_us }, _) => {
                draw(
                    figure,
                    at,
                    Shape::Dots,
                    channel,
                    Pulse { current_ma, pulse_width_us, ..Pulse::OFF },
                );
            }
            (Command::StopChannelListMode, _) if self.is_running => {
                self.end(at, Mark::Stop, figure)
            }
            _ => {}
        }
    }

    fn reply(&mut self, at: Instant, number: u8, reply: Reply, figure: &mut Figure) {
        match reply {
            Reply::ActualValues(values) => {
                figure.add("crank angle (°)", "", Shape::Dots, at, values.angle_deg.into());
            }
            Reply::StimulationError { .. } => self.end(at, Mark::Fault, figure),
            Reply::Init { .. } if std::mem::take(&mut self.has_host_spoken) => {
                self.end(at, Mark::Fault, figure)
            }
            Reply::MotomedError { .. } => figure.mark(at, Mark::Fault),
            Reply::Ack { result: Ok(()), .. } => {
                (self.has_host_spoken, self.earlier_layout) = (true, None);
            }
            Reply::Ack { .. } => {
                if let Some((_, layout)) = self.earlier_layout.take_if(|(sent, _)| *sent == number)
                {
                    self.layout = layout;
                }
            }
            _ => {}
        }
    }

    fn end(&mut self, at: Instant, why: Mark, figure: &mut Figure) {
        figure.mark(at, why);
        let layout = self.layout.take().filter(|layout| !layout.is_one_shot());
        if let (Some(layout), true) = (layout, std::mem::take(&mut self.is_running)) {
            layout
                .channels
                .iter()
                .for_each(|channel| draw(figure, at, Shape::Steps, channel, Pulse::OFF));
        }
    }
}

impl Plotter for Commanded {
    fn chunk(&mut self, at: Instant, from: Direction, mut bytes: &[u8], figure: &mut Figure) {
        match from {
            Direction::FromHost => {
                while let Some(found) = self.commands.decode(&mut bytes) {
                    found
                        .into_iter()
                        .for_each(|packet| self.command(at, packet.number, packet.message, figure));
                }
            }
            Direction::FromDevice => {
                while let Some(found) = self.replies.decode(&mut bytes) {
                    found
                        .into_iter()
                        .for_each(|packet| self.reply(at, packet.number, packet.message, figure));
                }
            }
        }
    }
}
