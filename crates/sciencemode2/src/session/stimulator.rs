//! The stimulation mode machine, and the participant's limits on pulses.

use std::time::Duration;

use transport::Instant;
use transport::stimulation::{Limits, Quantity};

use crate::message::channel_list::ChannelList;
use crate::message::command::{Command, Layout};
use crate::message::pulse::{Pulse, Pulses};
use crate::message::reply::StimulationMode;
use crate::session::error::{Fault, Invalid};
use crate::session::mode::{ModeMachine, Plan};
use crate::session::pacing::Pacing;
use crate::session::request::Request;

/// What the session knows of the stimulator's channel list.
#[derive(Clone, Debug)]
pub(super) struct Stimulator {
    limits: Limits,
    layout: Option<Layout>,
    pulses: Option<Pulses>,
    /// The pulses that were sent last, confirmed or not.
    sent: Option<Pulses>,
    pacing: Pacing,
}

fn charge_per_period(pulse: &Pulse) -> u32 {
    let factors =
        [pulse.current_ma.get().into(), pulse.pulse_width_us.get(), pulse.group.count().into()];
    factors.into_iter().map(u32::from).product()
}

impl Stimulator {
    pub(super) fn new(limits: Limits) -> Self {
        Self { limits, layout: None, pulses: None, sent: None, pacing: Pacing::default() }
    }

    pub(super) fn is_continuous(&self) -> bool {
        self.layout.is_some_and(|layout| !layout.is_one_shot())
    }

    /// The continuous list that the device is known to run.
    pub(super) fn running_list(&self) -> Option<ChannelList> {
        ChannelList::new(self.layout?, self.pulses?).ok().filter(|_| self.is_continuous())
    }

    /// Whether the device may be giving a channel more than `wanted` does.
    pub(super) fn may_exceed(&self, wanted: &ChannelList) -> bool {
        let exceeds = |pulses: &Pulses| {
            let mut pairs = pulses.iter().zip(wanted.channels());
            pairs.any(|(has, (_, wants))| charge_per_period(has) > charge_per_period(&wants))
        };
        self.pulses.iter().chain(&self.sent).any(exceeds)
    }

    /// Refuses what is wrong whatever the device's state.
    pub(super) fn validate(&self, request: &Request) -> Result<(), Invalid> {
        match *request {
            Request::Start(list) => self.check_limits(&list),
            Request::Send(Command::InitChannelListMode(layout)) => Ok(layout.check()?),
            Request::Send(command @ Command::SinglePulse { .. }) => {
                self.check_limits(&self.list_of(command)?)
            }
            _ => Ok(()),
        }
    }

    pub(super) fn check_limits(&self, list: &ChannelList) -> Result<(), Invalid> {
        let layout = list.layout();
        for (channel, pulse) in list.channels().filter(|(_, pulse)| pulse.current_ma.get() > 0) {
            // The device works in steps of 2 mA, and may round up.
            let current_ma = pulse.current_ma.get().next_multiple_of(2);
            self.limits.check_phase(current_ma.into(), pulse.pulse_width_us.get())?;
            if let Some(ms) = layout.main_interval_ms.ms() {
                let period_ms = ms * f64::from(layout.periods_per_group(channel));
                let hz = f64::from(pulse.group.count()) * 1000.0 / period_ms;
                self.limits.check(Quantity::Rate, hz)?;
            }
        }
        Ok(())
    }

    /// The list that gives the same pulses as `command`. It is an error if that gives none.
    fn list_of(&self, command: Command) -> Result<ChannelList, Invalid> {
        Ok(match (command, self.layout) {
            (Command::StartChannelListMode { pulses }, Some(layout)) => {
                ChannelList::new(layout, pulses)?
            }
            (Command::SinglePulse { channel, current_ma, pulse_width_us }, _) => {
                let pulse = Pulse { current_ma, pulse_width_us, ..Pulse::OFF };
                ChannelList::one_shot().channel(channel.get(), pulse).build()?
            }
            _ => return Err(Invalid::NoList),
        })
    }

    /// Checks `command` against the limits. Every command that delivers pulses passes through here.
    fn deliver(&self, now: Instant, command: Command) -> Result<Plan, Invalid> {
        let list = self.list_of(command)?;
        self.check_limits(&list)?;
        let held_until = self.pacing.admit(now, &list, &self.limits)?;
        Ok(held_until.map_or(Plan::Finish(command), Plan::WaitUntil))
    }
}

impl ModeMachine for Stimulator {
    type Mode = StimulationMode;

    const IDLE: StimulationMode = StimulationMode::Start;
    const MODE_QUERY: Command = Command::GetStimulationMode;
    const STEP_LIMIT: Duration = Duration::from_secs(1);
    const FINISHES_LATER: bool = false;
    const MODE_AFTER: fn(&Command, Self::Mode) -> Self::Mode = Command::stimulation_mode_after;

    fn serves(request: &Request) -> bool {
        match request {
            Request::Send(command) => !command.is_for_motomed(),
            other => matches!(other, Request::Start(_) | Request::Update(_) | Request::Resume),
        }
    }

    fn plan(
        &self,
        now: Instant,
        mode: StimulationMode,
        request: &Request,
        steps_done: u8,
    ) -> Result<Plan, Invalid> {
        let start = |pulses| self.deliver(now, Command::StartChannelListMode { pulses });
        match *request {
            Request::Start(list) if self.layout == Some(list.layout()) => start(list.pulses()),
            Request::Start(list) => {
                Ok(match (self.pacing.admit(now, &list, &self.limits)?, mode) {
                    (Some(until), _) => Plan::WaitUntil(until),
                    (_, Self::IDLE) => Plan::Prepare(Command::InitChannelListMode(list.layout())),
                    // The stop would wipe out the only trace of an error whose packet was lost.
                    _ if steps_done == 0 => Plan::Prepare(Self::MODE_QUERY),
                    _ => Plan::Prepare(Command::StopChannelListMode),
                })
            }
            Request::Update(update) => {
                start(update.apply(&self.running_list().ok_or(Invalid::NoList)?)?.pulses())
            }
            Request::Send(Command::StartChannelListMode { pulses }) => start(pulses),
            Request::Send(command @ Command::SinglePulse { .. }) if mode == Self::IDLE => {
                self.deliver(now, command)
            }
            Request::Send(Command::SinglePulse { .. }) => Err(Invalid::ListSetUp),
            Request::Send(command) => Ok(Plan::Finish(command)),
            _ => Err(Invalid::NoList),
        }
    }

    fn may_repeat(&self, command: &Command, _mode: StimulationMode) -> bool {
        match command {
            Command::SinglePulse { .. } => false,
            Command::StartChannelListMode { .. } => self.is_continuous(),
            _ => true,
        }
    }

    fn unexpected(answer: StimulationMode) -> Fault {
        Fault::StimulationMode(answer)
    }

    fn note_sent(&mut self, now: Instant, asked_at: Instant, command: &Command) {
        if let Ok(list) = self.list_of(*command) {
            self.sent = Some(list.pulses()).filter(|_| !list.layout().is_one_shot());
            self.pacing.note_sent(now, asked_at, &list, &self.limits);
        }
    }

    fn note_effect(&mut self, command: &Command, is_certain: bool) {
        match *command {
            Command::InitChannelListMode(layout) if is_certain => {
                (self.layout, self.pulses) = (Some(layout), None);
            }
            Command::StartChannelListMode { pulses } if is_certain => self.pulses = Some(pulses),
            // This update may not have arrived. The next one repeats all channels, and must raise none
            // that it does not name, so the weaker of the two pulses is kept.
            Command::StartChannelListMode { pulses } => {
                let known = self.pulses.iter_mut().flat_map(Pulses::as_mut_slice);
                for (known, unconfirmed) in known.zip(pulses.iter()) {
                    *known = std::cmp::min_by_key(*known, *unconfirmed, charge_per_period);
                }
            }
            _ => {}
        }
    }

    fn note_idle(&mut self, now: Instant) {
        (self.layout, self.pulses, self.sent) = (None, None, None);
        self.pacing.note_stopped(now);
    }
}
