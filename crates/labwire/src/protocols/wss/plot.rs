//! What a host commanded, for each event of each unit.

use std::collections::{BTreeMap, BTreeSet};

use transport::{Direction, Instant};
use wss_proto::prelude::*;
use wss_proto::{
    Address, ClearScope, Command, CommandDecoder, ErrorCode, Packet, Reply, ReplyDecoder,
};

use super::currents::Ranges;
use crate::output::figure::{Figure, Mark, Plotter, Shape};

#[derive(Default)]
pub(super) struct Commanded {
    commands: CommandDecoder,
    replies: ReplyDecoder,
    ranges: Ranges,
    units: BTreeMap<Address, Unit>,
    /// For each unit: the id of its latest command that gets a reply, and what holds if it is refused.
    before: BTreeMap<Address, (u8, Unit)>,
    /// The events that have a line, and in which panel their amplitudes are.
    drawn: BTreeSet<(Address, u8, &'static str)>,
}

#[derive(Clone, Default)]
struct Unit {
    /// `None` if the recording began later than the last start or stop.
    is_started: Option<bool>,
    events: BTreeMap<u8, Pulsing>,
}

/// The first phase, on the strongest output.
#[derive(Clone, Copy, Default)]
struct Pulsing {
    schedule_id: Option<u8>,
    amplitude: u8,
    width_us: u16,
    is_disabled: bool,
}

fn highest(amplitudes: [u8; 4]) -> u8 {
    amplitudes.into_iter().fold(0, u8::max)
}

impl Unit {
    fn event(&mut self, id: u8) -> &mut Pulsing {
        self.events.entry(id).or_default()
    }

    fn apply(&mut self, command: Command) {
        use Command::*;
        match command {
            StartStimulation => self.is_started = Some(true),
            StopStimulation => self.is_started = Some(false),
            Reset => *self = Self { is_started: Some(false), ..Self::default() },
            Clear { scope: ClearScope::All | ClearScope::Events } => self.events.clear(),
            Clear { scope: ClearScope::Schedules } => self.unschedule(|_| true),
            DeleteSchedule { schedule_id } => self.unschedule(|id| id == schedule_id),
            CreateEvent { event_id, pulse, .. } => {
                let pulse = pulse.unwrap_or_default();
                let amplitude = highest(pulse.amplitudes.standard);
                let width_us = pulse.timing.standard_pw_us.get();
                *self.event(event_id) = Pulsing { amplitude, width_us, ..Pulsing::default() };
            }
            DeleteEvent { event_id } => _ = self.events.remove(&event_id),
            AddEventToSchedule { event_id, schedule_id }
            | MoveEventToSchedule { event_id, schedule_id, .. } => {
                self.event(event_id).schedule_id = Some(schedule_id);
            }
            RemoveEventFromSchedule { event_id } => self.event(event_id).schedule_id = None,
            EditEventAmplitudes { event_id, amplitudes } => {
                self.event(event_id).amplitude = highest(amplitudes.standard);
            }
            EditEventPulseWidths { event_id, timing } => {
                self.event(event_id).width_us = timing.standard_pw_us.get();
            }
            EditEventEnable { event_id, enabled } => self.event(event_id).is_disabled = !enabled,
            StreamChangeAll { amplitudes, pw_us, .. } | StreamChangeNoIpi { amplitudes, pw_us } => {
                self.stream(Some(amplitudes), Some(pw_us));
            }
            StreamChangeNoPw { amplitudes, .. } => self.stream(Some(amplitudes), None),
            StreamChangeNoPa { pw_us, .. } => self.stream(None, Some(pw_us)),
            _ => {}
        }
    }

    fn unschedule(&mut self, chosen: impl Fn(u8) -> bool) {
        self.events.values_mut().for_each(|event| _ = event.schedule_id.take_if(|id| chosen(*id)));
    }

    fn stream(&mut self, amplitudes: Option<[u8; 3]>, widths_us: Option<[u8; 3]>) {
        // The set-up is not in the recording, so each schedule is shown as a channel.
        if self.events.is_empty() {
            (1..=3).for_each(|id| self.event(id).schedule_id = Some(id));
        }
        for event in self.events.values_mut() {
            let Some(at @ 0..3) = event.schedule_id.map(|id| usize::from(id.wrapping_sub(1)))
            else {
                continue;
            };
            event.amplitude = amplitudes.map_or(event.amplitude, |all| all[at]);
            event.width_us = widths_us.map_or(event.width_us, |all| all[at].into());
        }
    }

    fn plays(&self, event: &Pulsing) -> bool {
        self.is_started != Some(false) && event.schedule_id.is_some() && !event.is_disabled
    }
}

impl Commanded {
    fn command(&mut self, at: Instant, packet: &Packet<Command>, figure: &mut Figure) {
        let (target, command) = (packet.target, packet.message);
        let is_stream = matches!(command.id(), 0x30..=0x33);
        let is_zeros = command == Command::StreamChangeNoIpi { amplitudes: [0; 3], pw_us: [0; 3] };
        let mut targets = vec![target];
        // A program that only ever broadcasts is shown as one unit with that address.
        if target == Address::BROADCAST && (is_zeros || !self.units.is_empty()) {
            targets = self.units.keys().copied().collect();
        }
        for address in targets {
            let unit = self.units.entry(address).or_default();
            if !is_stream {
                self.before.insert(address, (command.id(), unit.clone()));
            }
            if matches!(command, Command::Clear { .. } | Command::CreateEvent { .. }) {
                unit.is_started.get_or_insert(false);
            }
            let was_started = unit.is_started == Some(true);
            unit.apply(command);
            match (was_started, unit.is_started) {
                (false, Some(true)) => figure.mark(at, Mark::Start),
                (true, Some(false)) => figure.mark(at, Mark::Stop),
                _ => {}
            }
            self.draw(at, address, figure);
        }
    }

    fn reply(&mut self, at: Instant, packet: &Packet<Reply>, figure: &mut Figure) {
        self.ranges.read_reply(packet);
        let Reply::Error { code, command, .. } = packet.message else { return };
        if code == ErrorCode::FAULT || matches!(command, 0x0b | 0x30..=0x33) {
            figure.mark(at, Mark::Fault);
        }
        if let Some((_, unit)) = self.before.remove(&packet.sender).filter(|it| it.0 == command) {
            self.units.insert(packet.sender, unit);
            self.draw(at, packet.sender, figure);
        }
    }

    fn draw(&mut self, at: Instant, address: Address, figure: &mut Figure) {
        let (unit, curve) = (&self.units[&address], self.ranges.of(address));
        let panel = if curve.is_some() { "current (mA)" } else { "amplitude (raw)" };
        let mut add = |id: u8, panel, amplitude, width_us: u16| {
            let name = format!("{address} channel {id}");
            figure.add(panel, &name, Shape::Steps, at, amplitude);
            figure.add("pulse width (µs)", &name, Shape::Steps, at, width_us.into());
        };
        for (id, _) in unit.events.iter().filter(|(_, event)| unit.plays(event)) {
            if self.drawn.insert((address, *id, panel)) {
                add(*id, panel, 0.0, 0);
            }
        }
        for (_, id, own_panel) in self.drawn.iter().filter(|drawn| drawn.0 == address) {
            let event = unit.events.get(id).filter(|event| unit.plays(event)).copied();
            let Pulsing { amplitude, width_us, .. } = event.unwrap_or_default();
            let curve = curve.filter(|_| *own_panel == panel);
            add(
                *id,
                own_panel,
                curve.map_or(amplitude.into(), |it| it.current_ma(amplitude)),
                width_us,
            );
        }
    }
}

impl Plotter for Commanded {
    fn chunk(&mut self, at: Instant, from: Direction, mut bytes: &[u8], figure: &mut Figure) {
        match from {
            Direction::FromHost => {
                while let Some(found) = self.commands.decode(&mut bytes) {
                    found.iter().for_each(|packet| self.command(at, packet, figure));
                }
            }
            Direction::FromDevice => {
                while let Some(found) = self.replies.decode(&mut bytes) {
                    found.iter().for_each(|packet| self.reply(at, packet, figure));
                }
            }
        }
    }

    fn note(&mut self, text: &str) {
        self.ranges.read_note(text);
    }
}
