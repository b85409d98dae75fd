//! A session, a simulator and the link between them, and the steps that they can take.

use std::collections::VecDeque;
use std::time::Duration;

use transport::{Decode, Encode, Endpoint, HostSession, Instant, earliest};

use crate::fingerprint::{Canonical, Rules, numbers};
use crate::monitor::{Monitor, Violation, require};
use crate::stimulator::{Call, Command, Reply, Stimulator};

/// How soon every stop must end.
const STOP_LIMIT: Duration = Duration::from_secs(2);
/// More steps than this within [`STOP_LIMIT`] mean that the two ends are caught in a loop.
const MAX_STEPS_OF_STOP: usize = 10_000;
const TICK_US: u64 = 50_000;
/// More frames than this in one turn mean that the session is caught in a loop.
const MAX_FRAMES_OF_TURN: usize = 16;
/// How far the clock moves when no timer runs.
const IDLE_TIME: Duration = Duration::from_secs(1);

/// What the link does with a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fate {
    /// The frame arrives, unless the link is cut.
    Usual,
    Lost,
    /// The frame arrives twice. A reply's second copy has a fate of its own.
    Repeated,
    /// The reply, and all that follow it, wait for [`Stimulator::LATENESS`].
    Late,
    /// The frame is lost, and so are all later ones in both directions.
    Cut,
    /// The frame arrives, and the link that was cut works again.
    Mended,
}

/// One thing that can happen next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Step {
    Call(Call),
    /// The session fires its due timers, and puts all that it has to send on the link.
    Turn,
    /// The oldest command leaves the link. Nothing else happens while there is one.
    Command(Fate),
    /// The oldest reply leaves the link.
    Reply(Fate),
    /// The clock moves on to the next deadline, as nothing is left to do before it.
    Wait,
    /// One of [`Stimulator::FAULTS`] happens.
    DeviceFault(usize),
}

/// How the session is hosted.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Host {
    /// The clock meets each deadline exactly. Calls and replies can come before a turn that is due.
    Exact,
    /// The clock moves in ticks of 50 ms, and a turn follows each call, reply and tick at once.
    Ticking,
}

#[derive(Clone, Debug)]
struct Link<C, R> {
    commands: VecDeque<C>,
    replies: VecDeque<R>,
    held_until: Option<Instant>,
    is_cut: bool,
}

/// One state of the search.
#[derive(Clone)]
pub(crate) struct World<S: Stimulator> {
    stimulator: S,
    host: Host,
    is_turn_due: bool,
    now: Instant,
    session: S::Session,
    simulator: S::Simulator,
    link: Link<Command<S>, Reply<S>>,
    monitor: Monitor,
    /// How many of the simulator's pulses the monitor has seen.
    pulses_seen: usize,
    /// What has happened, a line for each thing, if it is wanted.
    pub(crate) trace: Option<String>,
}

impl<S: Stimulator> World<S> {
    pub(crate) fn new(stimulator: S, host: Host) -> Self {
        let rig = stimulator.connect();
        let (commands, replies) = Default::default();
        Self {
            stimulator,
            host,
            is_turn_due: false,
            now: rig.now(),
            session: rig.session,
            simulator: rig.device,
            link: Link { commands, replies, held_until: None, is_cut: false },
            monitor: Monitor::default(),
            pulses_seen: 0,
            trace: None,
        }
    }

    /// The step that comes next if nothing interferes.
    pub(crate) fn usual_step(&self) -> Step {
        if self.is_sending() {
            Step::Command(Fate::Usual)
        } else if self.is_turn_due {
            Step::Turn
        } else if self.is_reply_ready() {
            Step::Reply(Fate::Usual)
        } else {
            Step::Wait
        }
    }

    /// All steps that are possible now. There are none once the session has ended.
    pub(crate) fn steps(&self) -> Vec<Step> {
        let fates = match self.link.is_cut {
            true => [Fate::Usual, Fate::Mended].iter(),
            false => [Fate::Usual, Fate::Lost, Fate::Repeated, Fate::Late, Fate::Cut].iter(),
        };
        if self.is_sending() {
            return fates.filter(|fate| **fate != Fate::Late).copied().map(Step::Command).collect();
        } else if self.session.ended().is_some() {
            return Vec::new();
        }
        let own = Some(self.usual_step()).filter(|step| matches!(step, Step::Turn | Step::Wait));
        let replies = fates.filter(|_| self.is_reply_ready()).copied().map(Step::Reply);
        let faults = (0..S::FAULTS.len()).map(Step::DeviceFault);
        replies.chain(own).chain(Call::ALL.map(Step::Call)).chain(faults).collect()
    }

    /// Takes `step`, and checks the properties.
    pub(crate) fn take(&mut self, step: Step) -> Result<(), Violation> {
        match step {
            Step::Call(call) => {
                let id = self.stimulator.submit(&mut self.session, self.now, call);
                self.note(|| format!("the program calls {call:?}: {id:?}"));
                self.monitor.handle_call(call, id.ok())?;
                self.is_turn_due = true;
            }
            Step::Turn => self.turn()?,
            Step::Command(fate) => self.send(fate),
            Step::Reply(fate) => self.receive(fate),
            Step::Wait => self.wait()?,
            Step::DeviceFault(number) => {
                let (name, cause) = S::FAULTS[number];
                self.note(|| name.into());
                cause(&mut self.simulator);
                self.monitor.has_excuse = true;
            }
        }
        self.observe(matches!(step, Step::Reply(_)))?;
        if self.is_turn_due && self.host == Host::Ticking { self.take(Step::Turn) } else { Ok(()) }
    }

    /// Takes usual steps until every stop has ended, which must be in time.
    pub(crate) fn finish_stops(&mut self) -> Result<(), Violation> {
        let deadline = self.now + STOP_LIMIT;
        for _ in 0..MAX_STEPS_OF_STOP {
            if !self.is_stop_awaited() {
                return Ok(());
            }
            require(self.now <= deadline, "a stop did not end within 2 s")?;
            self.take(self.usual_step())?;
        }
        Err("a stop is caught in a loop".into())
    }

    pub(crate) fn is_sending(&self) -> bool {
        !self.link.commands.is_empty()
    }

    pub(crate) fn is_stop_awaited(&self) -> bool {
        self.monitor.is_stop_awaited()
    }

    pub(crate) fn fingerprint(&self) -> u128 {
        let session = S::SESSION_RULES.text(&self.session);
        let mut canonical = self.canonical(&session);
        canonical.push(&session, S::SESSION_RULES);
        canonical.push(&S::SIMULATOR_RULES.text(&self.simulator), S::SIMULATOR_RULES);
        canonical.push(&format!("{:?}", self.link), S::SESSION_RULES);
        canonical.push(&format!("{:?}", (&self.monitor, self.is_turn_due)), Rules::KEEP_ALL);
        canonical.fingerprint()
    }

    /// Panics if a field that counts stands in a tail, where the fingerprint would not see it.
    pub(crate) fn assert_tails_are_omitted(&self) {
        let (session, simulator) = (format!("{:?}", self.session), format!("{:?}", self.simulator));
        for (rules, whole, head) in [
            (S::SESSION_RULES, &session, S::SESSION_RULES.text(&self.session)),
            (S::SIMULATOR_RULES, &simulator, S::SIMULATOR_RULES.text(&self.simulator)),
        ] {
            let [mut of_whole, mut of_head] = [(); 2].map(|()| self.canonical(&session));
            of_whole.push(whole, rules);
            of_head.push(&head, rules);
            assert_eq!(of_whole.as_str(), of_head.as_str());
        }
    }

    fn canonical(&self, session: &str) -> Canonical {
        let serial = session.split_once(S::COUNTER).and_then(|(_, rest)| numbers(rest).next());
        Canonical::new(self.now, serial.expect("it has a counter"), self.monitor.open_calls())
    }

    fn is_reply_ready(&self) -> bool {
        !self.link.replies.is_empty() && self.link.held_until.is_none()
    }

    /// Cuts or mends the link as `fate` says, and tells whether the frame arrives now.
    fn arrives(&mut self, fate: Fate) -> bool {
        self.link.is_cut = fate == Fate::Cut || self.link.is_cut && fate != Fate::Mended;
        self.monitor.has_excuse |= self.link.is_cut;
        !self.link.is_cut && !matches!(fate, Fate::Lost | Fate::Late)
    }

    fn turn(&mut self) -> Result<(), Violation> {
        self.is_turn_due = false;
        self.session.handle_timeout(self.now);
        while let Some(frame) = self.session.poll_transmit(self.now) {
            self.link.commands.push_back(decode::<S::Commands>(frame));
            require(
                self.link.commands.len() <= MAX_FRAMES_OF_TURN,
                "the session sends without end",
            )?;
        }
        Ok(())
    }

    fn send(&mut self, fate: Fate) {
        let command = self.link.commands.pop_front().expect("the step was possible");
        self.note(|| format!("host   {fate:?}: {command:?}"));
        for _ in 0..usize::from(self.arrives(fate)) + usize::from(fate == Fate::Repeated) {
            self.simulator.handle_input(self.now, command.encode().as_ref());
        }
    }

    fn receive(&mut self, fate: Fate) {
        let reply = self.link.replies[0].clone();
        self.note(|| format!("device {fate:?}: {reply:?}"));
        match fate {
            Fate::Late => self.link.held_until = Some(self.now + S::LATENESS),
            Fate::Repeated => {}
            _ => drop(self.link.replies.pop_front()),
        }
        if self.arrives(fate) {
            self.session.handle_input(self.now, reply.encode().as_ref());
            self.is_turn_due = true;
            if S::reports_fault(&reply) {
                self.monitor.handle_report();
            }
        }
    }

    fn wait(&mut self) -> Result<(), Violation> {
        let deadlines =
            [self.session.poll_timeout(), self.simulator.poll_timeout(), self.link.held_until];
        let next = earliest(deadlines).unwrap_or(self.now + IDLE_TIME);
        require(next > self.now, "a deadline did not move on")?;
        self.now = match self.host {
            Host::Exact => next,
            Host::Ticking => Instant::from_micros(next.as_micros().next_multiple_of(TICK_US)),
        };
        self.link.held_until.take_if(|until| *until <= self.now);
        self.is_turn_due = true;
        Ok(())
    }

    /// Brings the simulator up to now, and shows the monitor what both ends have done.
    fn observe(&mut self, is_after_reply: bool) -> Result<(), Violation> {
        self.simulator.handle_timeout(self.now);
        while let Some(frame) = self.simulator.poll_transmit(self.now) {
            self.link.replies.push_back(decode::<S::Replies>(frame));
        }
        let pulses = S::delivered(&self.simulator);
        let seen = std::mem::replace(&mut self.pulses_seen, pulses.len());
        let running = S::running(&self.simulator);
        self.monitor.handle_device(self.now, running, pulses.skip(seen), S::PERIOD)?;
        while let Some(event) = self.session.poll_event() {
            self.note(|| format!("event {:?}", event.value));
        }
        while let Some((id, outcome)) = self.session.poll_outcome() {
            self.note(|| format!("{id:?} ends: {outcome:?}"));
            self.monitor.handle_outcome(id, outcome.as_ref().err(), is_after_reply)?;
        }
        Ok(())
    }

    fn note(&mut self, line: impl FnOnce() -> String) {
        if let Some(trace) = &mut self.trace {
            *trace += &format!("{:12}  {}\n", self.now, line());
        }
    }
}

fn decode<D: Decode>(mut frame: &[u8]) -> D::Message {
    D::default()
        .decode(&mut frame)
        .expect("each chunk is a whole frame")
        .expect("no frame is damaged")
}
