//! Plays a [`Run`] by the clock. It says which pulses the device should be giving, and when to
//! stop; the session does the sending.

use std::time::Duration;

use super::pattern::Scale;
use super::run::{Run, Timing, TrainEvent};
use crate::session::calls::{CallId, Progress};
use crate::session::events::{EventQueue, Rank};
use crate::system::time::Instant;

/// A session's timed run, if it has one, and the train that the device may be giving.
#[derive(Clone, Debug)]
pub struct Player<P> {
    playing: Option<Playing<P>>,
    /// The train outlives a run that is cancelled, so that its end is still reported.
    train: Option<SentTrain>,
}

#[derive(Clone, Debug)]
struct Playing<P> {
    call: CallId,
    run: Run<P>,
    timing: Timing,
    /// The first onset. For a run that begins at once, it is known when that onset is sent.
    origin: Option<Instant>,
    trains_done: u32,
    has_sent: bool,
    phase: Phase,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Phase {
    /// Waiting for the next onset.
    Off,
    /// The values of the period with this `index` are due. The device counts periods from its real
    /// onset, which is `late` after the planned one.
    On { index: u32, late: Duration },
    /// Waiting for the device to confirm the train's stop.
    Stopping,
}

/// A train whose start has been sent, and whose stop is not confirmed.
#[derive(Clone, Copy, Debug)]
struct SentTrain {
    number: u32,
    sent_at: Instant,
    is_confirmed: bool,
}

impl<P> Playing<P> {
    /// The planned onset of the present train.
    fn onset(&self) -> Option<Instant> {
        Some(self.origin? + self.run.onset(self.trains_done))
    }

    fn next_change(&self) -> Option<Instant> {
        let (onset, Timing { period, lead, .. }) = (self.onset()?, self.timing);
        match self.phase {
            Phase::Off => Some(onset),
            Phase::On { index, late } => {
                Some(onset + (late + period * (index + 1) - lead).min(self.run.on))
            }
            Phase::Stopping => None,
        }
    }
}

impl<P> Default for Player<P> {
    fn default() -> Self {
        Self { playing: None, train: None }
    }
}

impl<P: Scale> Player<P> {
    /// Begins `run`, which [`Timing::validate`] has passed, on behalf of `call`.
    pub fn play(&mut self, call: CallId, run: Run<P>, timing: Timing) {
        let origin = run.start;
        let phase = origin.map_or(Phase::On { index: 0, late: Duration::ZERO }, |_| Phase::Off);
        self.playing =
            Some(Playing { call, run, timing, origin, trains_done: 0, has_sent: false, phase });
    }

    /// The run that is under way.
    pub fn run(&self) -> Option<&Run<P>> {
        self.playing.as_ref().map(|playing| &playing.run)
    }

    /// The pulses that the device should be giving; `None` between trains.
    pub fn pulses(&self) -> Option<P> {
        let Playing { run, timing, phase, .. } = self.playing.as_ref()?;
        let Phase::On { index, .. } = *phase else { return None };
        Some(run.pulses_at(timing.period * index, timing.period))
    }

    /// The pulses that each train begins with.
    pub fn first_pulses(&self) -> Option<P> {
        self.playing.as_ref().map(|it| it.run.pulses_at(Duration::ZERO, it.timing.period))
    }

    /// When the next train is planned to begin, until its start has been sent.
    pub fn next_onset(&self) -> Option<Instant> {
        let is_waiting = |it: &&Playing<P>| self.train.is_none() && it.phase != Phase::Stopping;
        self.playing.as_ref().filter(is_waiting)?.onset()
    }

    /// How many trains are over, if `call` is the run's.
    pub fn progress(&self, call: CallId) -> Option<Progress> {
        let playing = self.playing.as_ref().filter(|playing| playing.call == call)?;
        Some(Progress::new(playing.trains_done as usize, playing.run.repeats as usize))
    }

    /// When [`handle_timeout`](Self::handle_timeout) has something to do.
    pub fn poll_timeout(&self) -> Option<Instant> {
        self.playing.as_ref()?.next_change()
    }

    /// Moves on to `now`. True means that the train's time is over, and the session must stop it.
    pub fn handle_timeout(&mut self, now: Instant) -> bool {
        let is_due = |playing: &&mut Playing<P>| playing.next_change().is_some_and(|at| at <= now);
        let Some(playing) = self.playing.as_mut().filter(is_due) else { return false };
        let (Timing { period, lead, .. }, on) = (playing.timing, playing.run.on);
        let elapsed = playing.onset().map_or(Duration::ZERO, |onset| now - onset);
        let late = if let Phase::On { late, .. } = playing.phase { late } else { Duration::ZERO };
        let index = ((elapsed + lead).saturating_sub(late).as_nanos() / period.as_nanos()) as u32;
        let is_over = elapsed >= on || late + period * index >= on;
        playing.phase = if is_over { Phase::Stopping } else { Phase::On { index, late } };
        is_over
    }

    /// A command that starts the train is being sent. Says whether the onset is still unconfirmed.
    pub fn handle_start_sent(&mut self, now: Instant) -> bool {
        let is_running = self.train.is_some_and(|train| train.is_confirmed);
        let Some(playing) = self.playing.as_mut().filter(|_| !is_running) else { return false };
        let onset = *playing.origin.get_or_insert(now) + playing.run.onset(playing.trains_done);
        if let Phase::On { index, late } = &mut playing.phase {
            *late = (now - onset).saturating_sub(playing.timing.period * *index);
        }
        playing.has_sent = true;
        let number = playing.trains_done + 1;
        self.train = Some(SentTrain { number, sent_at: now, is_confirmed: false });
        true
    }

    /// The device has confirmed the latest start.
    pub fn handle_started<E: From<TrainEvent> + PartialEq>(&mut self, events: &mut EventQueue<E>) {
        if let Some(train) = self.train.as_mut().filter(|train| !train.is_confirmed) {
            train.is_confirmed = true;
            events.push(train.sent_at, Rank::Notice, TrainEvent::Onset(train.number).into());
        }
    }

    /// The device has confirmed a stop. Gives the run's call if that was the end of its last train.
    pub fn handle_stopped<E: From<TrainEvent> + PartialEq>(
        &mut self,
        now: Instant,
        events: &mut EventQueue<E>,
    ) -> Option<CallId> {
        let mut report = |event: TrainEvent| events.push(now, Rank::Notice, event.into());
        let train = self.train.take();
        match train {
            Some(SentTrain { number, is_confirmed: true, .. }) => report(TrainEvent::End(number)),
            Some(SentTrain { number, .. }) => report(TrainEvent::Unconfirmed(number)),
            None => {}
        }
        let playing = self.playing.as_mut().filter(|playing| playing.phase == Phase::Stopping)?;
        // If this run has sent nothing, the train was that of a run which has been cancelled.
        if train.is_none() || !playing.has_sent {
            report(TrainEvent::Missed(playing.trains_done + 1));
        }
        (playing.trains_done, playing.phase) = (playing.trains_done + 1, Phase::Off);
        self.playing.take_if(|it| it.trains_done == it.run.repeats).map(|playing| playing.call)
    }

    /// Passes over a train whose time is up and whose start was never sent, as there is nothing to
    /// stop. False if it must be stopped all the same; the last one always is, to clear the set-up.
    pub fn skip_missed<E: From<TrainEvent> + PartialEq>(
        &mut self,
        now: Instant,
        events: &mut EventQueue<E>,
    ) -> bool {
        let has_more = self.playing.as_ref().is_some_and(|it| it.trains_done + 1 < it.run.repeats);
        has_more && self.train.is_none() && self.handle_stopped(now, events).is_none()
    }

    /// Ends the present train early. The session must stop it, as when its time is over.
    pub fn end_train(&mut self) {
        self.playing.iter_mut().for_each(|playing| playing.phase = Phase::Stopping);
    }

    /// Whether the next change is the end of the train.
    pub fn is_last_period(&self) -> bool {
        self.playing.as_ref().is_some_and(|playing| match playing.phase {
            Phase::On { index, late } => {
                late + playing.timing.period * (index + 1) >= playing.run.on
            }
            Phase::Off | Phase::Stopping => false,
        })
    }

    /// Gives the run up. Returns its call, and whether it may have given pulses. The session must
    /// stop the device.
    pub fn cancel(&mut self) -> Option<(CallId, bool)> {
        self.playing.take().map(|playing| (playing.call, playing.has_sent))
    }
}
