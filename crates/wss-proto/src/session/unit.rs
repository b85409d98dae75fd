//! What the session knows of one unit, and the gate that everything for it passes.

use transport::stimulation::Limits;
use transport::{CallId, Instant};

use crate::message::calibration::Calibration;
use crate::message::command::Command;
use crate::message::rule::BrokenRule;
use crate::message::settings::Firmware;
use crate::message::setup::{Edit, Setup};
use crate::session::config::{Config, Unit};
use crate::session::effects::{check_command, check_opt_in, configures, may_trigger};
use crate::session::error::{Invalid, Refusal};
use crate::session::inventory::{Inventory, empties};
use crate::session::plan::SETTINGS;
use crate::session::request::Update;
use crate::session::stream::Levels;
use crate::session::validate::{Judge, rest};
use crate::wire::Address;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Switch {
    Off,
    /// A start or a stop is not confirmed yet.
    Unsure,
    On,
}

/// Which replies could be left over from earlier commands.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Leftovers {
    /// Only a repeat of the last one: its id, and its data if it was an echo.
    Repeat(u8, Option<[u8; 2]>),
    Any,
}

impl Leftovers {
    pub(super) fn after(command: &Command) -> Self {
        let data = if let Command::Echo { data } = command { Some(*data) } else { None };
        Self::Repeat(command.id(), data)
    }

    pub(super) fn could_answer(self, command: &Command) -> bool {
        self == Self::Any || self == Self::after(command)
    }
}

/// What a unit has made of echoes so far. The vendor's software never sends one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum EchoSupport {
    /// It has answered none. Waiting out an echo's timeout then serves as the resync.
    Silent,
    /// It answers with an error or other data, which shows life and order but not which echo.
    Inexact,
    /// It has sent an echo's value back, so nothing else counts as an answer.
    Exact,
}

#[derive(Debug)]
pub(super) struct UnitState {
    pub(super) address: Address,
    pub(super) firmware: Firmware,
    /// Known once the session is connected.
    pub(super) calibration: Option<Calibration>,
    pub(super) inventory: Inventory,
    pub(super) switch: Switch,
    pub(super) leftovers: Leftovers,
    pub(super) echo_support: EchoSupport,
    /// The error that the stop under way was last answered with.
    pub(super) stop_refusal: Option<Refusal>,
    /// What was uploaded, until a raw command changes it.
    pub(super) setup: Option<Setup>,
    /// The unit may no longer hold `setup` exactly.
    pub(super) is_stale: bool,
    /// It has the schedules of an upload, which a start must sync.
    pub(super) needs_sync: bool,
    /// What is being streamed.
    pub(super) levels: Levels,
    /// The shortest periods streamed since the last command was sent, which they may override.
    pub(super) overtaking_periods_ms: Option<[u8; 3]>,
    /// It ends when `levels` are next sent.
    pub(super) update_call: Option<CallId>,
    pub(super) restarted_at: Instant,
    pub(super) stopped_at: Instant,
    pub(super) heard_at: Instant,
}

impl UnitState {
    pub(super) fn new(unit: &Unit) -> Self {
        Self {
            address: unit.address,
            firmware: unit.firmware,
            calibration: unit.calibration.clone(),
            inventory: Inventory::default(),
            switch: Switch::Unsure,
            leftovers: Leftovers::Any,
            echo_support: EchoSupport::Silent,
            stop_refusal: None,
            setup: None,
            is_stale: false,
            needs_sync: false,
            levels: Levels::default(),
            overtaking_periods_ms: None,
            update_call: None,
            restarted_at: Instant::ZERO,
            stopped_at: Instant::ZERO,
            heard_at: Instant::ZERO,
        }
    }

    pub(super) fn may_be_running(&self) -> bool {
        self.switch != Switch::Off
    }

    pub(super) fn calibration(&self) -> Result<&Calibration, Invalid> {
        self.calibration.as_ref().ok_or(Invalid::NotConnected)
    }

    fn judge<'a>(
        &'a self,
        config: &'a Config,
        now: Instant,
        restarts: bool,
    ) -> Result<Judge<'a>, Invalid> {
        let since_restart_us = (now - self.restarted_at).as_micros().max(1) as f64;
        Ok(Judge {
            limits: &config.limits,
            calibration: self.calibration()?,
            is_live: self.may_be_running(),
            restarts_hz: if restarts && self.may_be_running() {
                1e6 / since_restart_us
            } else {
                0.0
            },
        })
    }

    /// Refuses `command` unless it is safe on a unit that holds `inventory`, which it then changes.
    pub(super) fn admit(
        &self,
        config: &Config,
        now: Instant,
        inventory: &mut Inventory,
        command: &Command,
    ) -> Result<(), Invalid> {
        check_opt_in(command, config.allow_unchecked)?;
        check_command(command, self.firmware, self.calibration()?)?;
        let starts = *command == Command::StartStimulation;
        if !starts && !configures(command) {
            return Ok(());
        }
        if inventory.is_in_doubt && !empties(command) {
            return Err(Invalid::InDoubt(self.address));
        }
        let mut judge = self.judge(config, now, may_trigger(command))?;
        judge.is_live |= starts || matches!(command, Command::SyncGroup { .. });
        judge.rehearse(inventory, &self.levels, Some(command))
    }

    /// Refuses `levels` unless they are safe whether or not the unit has carried `pending` out.
    /// Gives the inventory that holds once they are being streamed.
    pub(super) fn admit_levels(
        &self,
        config: &Config,
        now: Instant,
        levels: &Levels,
        pending: Option<&Command>,
    ) -> Result<Inventory, Invalid> {
        let judge = self.judge(config, now, levels.periods_ms.is_some())?;
        judge.check_levels(levels)?;
        let mut inventory = self.inventory;
        judge.rehearse(&mut inventory, levels, None)?;
        if pending.is_some() {
            judge.rehearse(&mut { inventory }, levels, pending)?;
        }
        Ok(inventory)
    }

    /// All three channels after `update`. Those that it leaves out keep what was last streamed, or
    /// else what the set-up gives them, or else get no current.
    pub(super) fn levels_after(&self, update: &Update) -> Result<Levels, Invalid> {
        let (mut amplitudes, mut widths_us) = ([0; 3], [0; 3]);
        for (at, number) in (0..3).zip(1..) {
            let in_setup = self.setup.and_then(|setup| setup.channel(number).ok());
            let (current_ma, width_us) = match (update.0[at], self.levels.amplitudes, in_setup) {
                (Some(pulse), ..) => {
                    self.inventory.schedules.get(number)?;
                    self.setup.map(|setup| setup.edited(number, Edit::Pulse(pulse))).transpose()?;
                    (pulse.current_ma, pulse.pulse_width_us())
                }
                (None, Some(streamed), _) => {
                    amplitudes[at] = streamed[at];
                    widths_us[at] = self.levels.widths_us.map_or(0, |widths| widths[at]);
                    continue;
                }
                (None, None, Some(channel)) => (channel.current_ma, channel.pulse_width_us),
                (None, None, None) => continue,
            };
            amplitudes[at] = self.calibration()?.amplitude(current_ma)?;
            widths_us[at] = width_us.try_into().map_err(|_| BrokenRule::TooWideToStream(number))?;
        }
        Ok(Levels { amplitudes: Some(amplitudes), widths_us: Some(widths_us), periods_ms: None })
    }

    /// A command that changes nothing, to see whether the running unit still answers. A unit that
    /// ignores echoes gets one that the vendor's set-up uses, if there is one.
    pub(super) fn check_command(&self, echo: Command) -> Command {
        let same_ratio = self.inventory.events.iter().find_map(|(event_id, event)| {
            Some(Command::EditEventRatio { event_id: *event_id, ratio: event.ratio? })
        });
        match (self.echo_support, self.firmware) {
            (EchoSupport::Silent, Firmware::J03) => SETTINGS,
            (EchoSupport::Silent, Firmware::H03) => same_ratio.unwrap_or(echo),
            _ => echo,
        }
    }

    /// The earliest time for a start.
    pub(super) fn rested_at(&self, limits: &Limits) -> Instant {
        self.stopped_at + rest(&self.inventory, limits)
    }

    pub(super) fn note_sent(&mut self, now: Instant, command: &Command) {
        self.overtaking_periods_ms = None;
        if *command == Command::StartStimulation {
            self.switch = Switch::Unsure;
        }
        if may_trigger(command) {
            self.restarted_at = now;
        }
    }

    /// The unit has acknowledged `command`, which was admitted.
    pub(super) fn note_done(&mut self, now: Instant, command: &Command) {
        match command {
            Command::StartStimulation => (self.switch, self.restarted_at) = (Switch::On, now),
            Command::Reset | Command::StopStimulation => self.note_stopped(now),
            _ => {}
        }
        if empties(command) {
            (self.inventory, self.needs_sync) = (Inventory::default(), false);
        } else if let Some(calibration) = &self.calibration
            && configures(command)
        {
            self.inventory.is_in_doubt |= self.inventory.apply(command, calibration).is_err();
            self.inventory.stream(&self.levels, calibration);
            let overtaking = Levels { periods_ms: self.overtaking_periods_ms, ..Levels::default() };
            self.inventory.stream(&overtaking, calibration);
        }
    }

    /// A stop is under way. Nothing is streamed from now on.
    pub(super) fn note_stopping(&mut self) {
        if self.switch == Switch::On {
            self.switch = Switch::Unsure;
        }
        (self.levels, self.leftovers, self.is_stale) = (Levels::default(), Leftovers::Any, true);
        self.inventory.note_zeros();
    }

    pub(super) fn note_stopped(&mut self, now: Instant) {
        if self.may_be_running() {
            self.stopped_at = now;
        }
        (self.switch, self.levels, self.stop_refusal) = (Switch::Off, Levels::default(), None);
    }
}
