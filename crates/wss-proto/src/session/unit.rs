//! What the session knows of one unit.

use transport::stimulation::Limits;
use transport::{CallId, Instant};

use crate::message::calibration::Calibration;
use crate::message::command::Command;
use crate::message::packet::Packet;
use crate::message::pulses::{Levels, Update};
use crate::message::reply::Reply;
use crate::message::rule::BrokenRule;
use crate::message::settings::Firmware;
use crate::message::setup::{Edit, Setup};
use crate::session::config::Unit;
use crate::session::effects::{configures, empties, may_trigger};
use crate::session::error::{BadReply, Error, Invalid, Refusal};
use crate::session::exchange::{EchoSupport, LateReplies};
use crate::session::inventory::Inventory;
use crate::session::plan::{SETTINGS, Step, command_for};
use crate::session::request::Request;
use crate::session::validate::rest;
use crate::wire::Address;

/// Whether a unit is stimulating.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Switch {
    Off,
    /// A start or a stop is not confirmed yet.
    Uncertain,
    On,
}

#[derive(Clone, Debug)]
pub(super) struct UnitState {
    pub(super) address: Address,
    pub(super) firmware: Firmware,
    /// Known once the session is connected.
    pub(super) calibration: Option<Calibration>,
    pub(super) inventory: Inventory,
    pub(super) switch: Switch,
    pub(super) late_replies: LateReplies,
    pub(super) echo_support: EchoSupport,
    /// The stop under way has been sent to this unit, so its "stopped" can be an answer.
    pub(super) was_sent_stop: bool,
    /// The error that the stop under way was last answered with.
    pub(super) stop_refusal: Option<Refusal>,
    /// What was uploaded, until a raw command changes it.
    pub(super) setup: Option<Setup>,
    /// The unit may no longer hold `setup` exactly.
    pub(super) is_stale: bool,
    /// The unit has the schedules of an upload, which a start must sync.
    pub(super) needs_sync: bool,
    /// What is being streamed.
    pub(super) levels: Levels,
    /// What was last sent of `levels`, which a pause keeps.
    pub(super) last_streamed: Levels,
    /// The shortest periods streamed since the last command was sent, which they may override.
    pub(super) overtaking_periods_ms: Option<[u8; 3]>,
    /// The call that ends when `levels` are next sent.
    pub(super) update_call: Option<CallId>,
    /// The pulse of an update with a period has yet to be streamed.
    pub(super) has_unsent_pulse: bool,
    /// Updates with a period that is confirmed or replaced. They end with the next stream frame.
    pub(super) period_calls: Vec<CallId>,
    /// When the schedules last began anew.
    pub(super) restarted_at: Instant,
    pub(super) stopped_at: Instant,
    /// When the unit last answered a command.
    pub(super) heard_at: Instant,
}

impl UnitState {
    pub(super) fn new(unit: &Unit) -> Self {
        Self {
            address: unit.address,
            firmware: unit.firmware,
            calibration: unit.calibration.clone(),
            inventory: Inventory::default(),
            switch: Switch::Uncertain,
            late_replies: LateReplies::Any,
            echo_support: EchoSupport::Silent,
            was_sent_stop: false,
            stop_refusal: None,
            setup: None,
            is_stale: false,
            needs_sync: false,
            levels: Levels::default(),
            last_streamed: Levels::default(),
            overtaking_periods_ms: None,
            update_call: None,
            has_unsent_pulse: false,
            period_calls: Vec::new(),
            restarted_at: Instant::ZERO,
            stopped_at: Instant::ZERO,
            heard_at: Instant::ZERO,
        }
    }

    pub(super) fn may_be_running(&self) -> bool {
        self.switch != Switch::Off
    }

    /// Takes the calls that wait for the next stream frame.
    pub(super) fn take_update_calls(&mut self) -> impl Iterator<Item = CallId> {
        self.has_unsent_pulse = false;
        self.update_call.take().into_iter().chain(self.period_calls.drain(..))
    }

    pub(super) fn require_running(&self) -> Result<(), Invalid> {
        if self.switch == Switch::On { Ok(()) } else { Err(Invalid::NotRunning(self.address)) }
    }

    pub(super) fn calibration(&self) -> Result<&Calibration, Invalid> {
        self.calibration.as_ref().ok_or(Invalid::NotConnected)
    }

    /// All three channels after `update`. Those that it leaves out keep what was last streamed, or
    /// else what the set-up gives them, or else get no current.
    pub(super) fn levels_after(&self, update: &Update) -> Result<Levels, Invalid> {
        let (mut amplitudes, mut widths_us) = ([0; 3], [0; 3]);
        for (at, number) in (0..3).zip(1..) {
            let in_setup = self.setup.and_then(|setup| setup.channel(number).ok());
            let (current_ma, width_us) = match (update.0[at], self.levels.amplitudes, in_setup) {
                (Some(pulse), ..) => {
                    // A stopped unit may hold half an upload, which its next start replaces.
                    if self.switch == Switch::On {
                        self.inventory.schedules.get(number)?;
                    }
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

    /// When a start may follow the last stop, by the rate limit.
    pub(super) fn earliest_start(&self, limits: &Limits) -> Instant {
        self.stopped_at + rest(&self.inventory, limits)
    }

    pub(super) fn note_sent(&mut self, now: Instant, command: &Command) {
        self.overtaking_periods_ms = None;
        if *command == Command::StartStimulation {
            self.switch = Switch::Uncertain;
        }
        if may_trigger(command) {
            self.restarted_at = now;
        }
    }

    /// Notes that `reply` has acknowledged `step` of `request`, and fails if the call cannot go on.
    pub(super) fn note_step_done(
        &mut self,
        now: Instant,
        request: &Request,
        step: &Step,
        reply: &Packet<Reply>,
    ) -> Result<(), Error> {
        let is_raw = matches!(request, Request::Send(..));
        if step.command == SETTINGS && !is_raw {
            self.read_range(&reply.message).map_err(Error::BadReply)?;
        }
        self.note_done(now, &step.command);
        self.setup.take_if(|_| is_raw && configures(&step.command));
        if let Some(setup) = step.completes {
            // An update may have come meanwhile, whose stream undoes the edit.
            command_for(request, step, self)?;
            self.setup = Some(setup);
            if step.upload_begins.is_some() {
                // A pattern's upload has other pulses than the set-up.
                (self.is_stale, self.needs_sync) = (*request == Request::Resume, true);
            }
        }
        Ok(())
    }

    /// Takes the range from the answer to a query for the settings. It must match one that is known.
    fn read_range(&mut self, reply: &Reply) -> Result<(), BadReply> {
        let Reply::ModuleSettings { settings, .. } = reply else {
            return self.calibration.as_ref().map(drop).ok_or(BadReply::NoRange(self.address));
        };
        let told = settings.range();
        let known = self.calibration.get_or_insert_with(|| Calibration::nominal(told)).range();
        if known == told { Ok(()) } else { Err(BadReply::OtherRange(self.address, told)) }
    }

    fn note_done(&mut self, now: Instant, command: &Command) {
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
            self.inventory.is_uncertain |= self.inventory.apply(command, calibration).is_err();
            self.inventory.stream(&self.levels, calibration);
            let overtaking = Levels { periods_ms: self.overtaking_periods_ms, ..Levels::default() };
            self.inventory.stream(&overtaking, calibration);
        }
    }

    /// Notes that a stop is under way. Nothing is streamed from now on.
    pub(super) fn note_stopping(&mut self) {
        if self.switch == Switch::On {
            self.switch = Switch::Uncertain;
        }
        (self.levels, self.last_streamed) = Default::default();
        (self.late_replies, self.is_stale) = (LateReplies::Any, true);
        self.inventory.note_zeros();
    }

    pub(super) fn note_stopped(&mut self, now: Instant) {
        if self.may_be_running() {
            self.stopped_at = now;
        }
        (self.levels, self.last_streamed) = Default::default();
        (self.switch, self.stop_refusal) = (Switch::Off, None);
    }
}
