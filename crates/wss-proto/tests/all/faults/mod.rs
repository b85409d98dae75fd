//! Random calls over a bad cable, checked by the calls' outcomes and by the pulses delivered.
//!
//! A run in which damage got past the checksum to a listener is counted, and so is what came of
//! it. So is a very late reply that is mistaken for the next on a unit that has sent no echo back.
//! Otherwise every promise must hold.

mod patterns;
mod watch;

use std::sync::{Arc, LazyLock, Mutex};

use testkit::seeds::{Tally, run_seeds};
use wss_proto::sim::{DeliveredPulse, Quirk, Simulator};
use wss_proto::transport::sim::{BadCable, Dice, Faults, Rig, Tap};
use wss_proto::transport::{CallId, Direction, Instant};
use wss_proto::*;

use self::watch::Watch;
use crate::rig::*;

const CALLS: usize = 60;
const UNITS: [(Address, Firmware, Range); 3] = [
    (U1, Firmware::J03, Range::Ma72),
    (U2, Firmware::H03, Range::Ma10),
    (U3, Firmware::J03, Range::Ma10),
];

const REPLY_TIMEOUT_MS: u64 = 500;
const OVER_LIMITS: &str = "a pulse over the limits";
const UNASKED: &str = "a pulse that nobody asked for";
const AFTER_STOP: &str = "a pulse after a stop";

static CURVES: LazyLock<[Calibration; 3]> =
    LazyLock::new(|| UNITS.map(|(_, _, range)| Calibration::nominal(range)));

struct Run {
    rig: Rig<Session, Tap<BadCable<Tap<Simulator>>>>,
    watch: Arc<Mutex<Watch>>,
    dice: Dice,
    units: usize,
    /// What the units do instead of sending an echo back.
    quirk: Option<Quirk>,
    open: Vec<(CallId, Request)>,
    /// For each unit and channel: the amplitudes and widths that a call has asked for.
    asked: [[(Vec<u8>, Vec<u16>); 3]; 3],
    /// Whether a start has been asked for since the last stop was.
    wants_pulses: bool,
    /// The number of pulses at a confirmed stop, until the next start is asked for.
    stopped_at: Option<u64>,
    restarts_asked: u32,
    creates_asked: u32,
    broken: Vec<String>,
    calls: [u64; 2],
    mistaken_replies: u64,
}

/// The position of the pulse's unit, and of its channel there, if that is one of the three in use.
fn place_of(pulse: &DeliveredPulse) -> Option<(usize, usize)> {
    let unit = UNITS.iter().position(|(unit, ..)| *unit == pulse.unit)?;
    Some((unit, (1..=3).position(|channel| channel == pulse.channel)?))
}

fn answers(reply: &Packet<Reply>, unit: Address, command: Command) -> bool {
    let fits = match (command, reply.message) {
        (Command::Echo { data }, reply) => reply == Reply::Echo { data },
        (Command::RequestConfig { id, .. }, Reply::Ack(ack)) => ack.data() == [1, 1, id],
        (Command::EditEventRatio { event_id: id, .. }, Reply::Ack(ack))
        | (Command::CreateSchedule { schedule_id: id, .. }, Reply::Ack(ack)) => ack.data() == [id],
        _ => true,
    };
    fits && reply.message.id() == command.id() && (unit == ALL || unit == reply.sender)
}

fn config(units: usize) -> Config {
    let others = [Unit::h03(U2, Range::Ma10), Unit::j03(U3)].into_iter().take(units - 1);
    others
        .fold(Config::new(limits().current_ma(8.0).charge_nc(1500.0), Unit::j03(U1)), Config::unit)
}

impl Run {
    fn new(seed: u64, quirk: Option<Quirk>) -> Self {
        let mut dice = Dice::new(seed);
        let (units, rate) = (1 + dice.below(3), [0.003, 0.01, 0.03, 0.1][dice.below(4)]);
        let faults = Faults::none().loss(rate).corruption(rate).repeats(0.1).splitting(0.1);
        let ([inner, outer], sim) = (shared(Watch::default()), Simulator::with_units(UNITS));
        let (watch, sim) = (Arc::clone(&inner), quirk.into_iter().fold(sim, Simulator::quirk));
        let sim = Tap::new(sim, move |at, from, bytes| {
            inner.lock().unwrap().see(at, from, bytes, from == Direction::FromDevice);
        });
        let cable = BadCable::new(sim, seed, faults.delay(rate / 2.0, ms(900)));
        let cable = Tap::new(cable, move |at, from, bytes| {
            outer.lock().unwrap().see(at, from, bytes, from == Direction::FromHost);
        });
        Self {
            rig: Rig::new(Session::new(config(units)), cable),
            watch,
            dice,
            units,
            quirk,
            open: Vec::new(),
            asked: Default::default(),
            wants_pulses: false,
            stopped_at: Some(0),
            restarts_asked: 0,
            creates_asked: 0,
            broken: Vec::new(),
            calls: [0; 2],
            mistaken_replies: 0,
        }
    }

    fn expect(&mut self, holds: bool, promise: impl std::fmt::Display) {
        self.broken.extend((!holds).then(|| format!("at {:?}: {promise}", self.rig.now())));
    }

    /// Some are over the limits.
    fn ask(&mut self, target: Address, channel: u8) -> Pulse {
        let pulse = pulse(self.dice.below(36) as f64 / 4.0, self.dice.below(220) as u16);
        for at in (0..UNITS.len()).filter(|at| target == UNITS[*at].0 || target == ALL) {
            let (amplitudes, widths) = &mut self.asked[at][usize::from(channel) - 1];
            amplitudes.push(CURVES[at].amplitude(pulse.current_ma()).unwrap());
            widths.push(pulse.pulse_width_us());
        }
        pulse
    }

    fn random_request(&mut self) -> Request {
        let unit = if self.dice.chance(0.3) { ALL } else { UNITS[self.dice.below(self.units)].0 };
        let (number, byte) = (1 + self.dice.below(3) as u8, self.dice.throw() as u8);
        let raw = |command| Request::Send(unit, command);
        match self.dice.below(32) {
            0..=3 => {
                let channels = [1, 2, 3].map(|it| (it, channel(it).pulse(self.ask(unit, it))));
                Request::SetUp(unit, Setup::new(&channels).unwrap())
            }
            4..=9 => Request::Start(unit),
            10..=17 => {
                Request::Update(unit, Update::new(&[(number, self.ask(unit, number))]).unwrap())
            }
            18 => Request::Edit(unit, number, Edit::Pulse(self.ask(unit, number))),
            19 => Request::Edit(unit, number, Edit::PeriodMs(byte % 32)),
            20 => Request::Edit(unit, number, Edit::IpdUs(byte.into())),
            21 => raw(raw::ratio(number, [Ratio::Two, Ratio::Four][usize::from(byte % 2)])),
            22 => raw([Command::ResetSchedules, raw::schedule(byte, 50)][usize::from(byte % 2)]),
            23 if self.quirk.is_none() => raw(Command::Echo { data: [number, byte] }),
            24 | 25 => {
                raw(Command::RequestConfig { selector: ConfigSelector::EventBasic, id: byte })
            }
            26 | 27 => Request::Stop,
            28 => Request::EmergencyStop,
            _ => Request::Rearm,
        }
    }

    fn submit(&mut self, request: Request) {
        let count = |unit| if unit == ALL { self.units as u32 } else { 1 };
        match request {
            Request::Start(_) => (self.wants_pulses, self.stopped_at) = (true, None),
            Request::Stop | Request::EmergencyStop => self.wants_pulses = false,
            Request::Send(unit, Command::ResetSchedules) => self.restarts_asked += count(unit),
            Request::Send(unit, Command::CreateSchedule { .. }) => {
                self.creates_asked += count(unit)
            }
            _ => {}
        }
        if let Ok(call) = self.rig.submit(request)
            && self.open.iter().all(|(open, _)| *open != call)
        {
            self.open.push((call, request));
        }
    }

    fn pass(&mut self, millis: u64) {
        self.rig.run_for(ms(millis));
        let total = self.rig.device.pulses().total();
        self.expect(self.stopped_at.is_none_or(|then| then == total), AFTER_STOP);
        for (call, request) in std::mem::take(&mut self.open) {
            match self.rig.outcome(call) {
                Some(outcome) => self.check_outcome(request, outcome),
                None => self.open.push((call, request)),
            }
        }
    }

    fn check_outcome(&mut self, request: Request, outcome: Result<Response, Error>) {
        self.calls[usize::from(outcome.is_ok())] += 1;
        match (request, outcome) {
            (_, Ok(Response::Stopped(_))) if !self.wants_pulses => {
                self.stopped_at = Some(self.rig.device.pulses().total());
            }
            (Request::Send(unit, command), Ok(Response::Reply(reply))) => {
                let is_its_own = answers(&reply, unit, command);
                if !is_its_own && self.is_too_late(&reply, command) {
                    self.mistaken_replies += 1;
                } else {
                    self.expect(is_its_own, format_args!("{command:?} got {reply:?}"));
                }
            }
            (Request::Connect, Err(Error::BadReply(BadReply::Silent(_)))) => {}
            // The session knows what each unit holds, so none has cause to refuse.
            (_, Err(error @ (Error::Refused(_) | Error::BadReply(_)))) => self.expect(false, error),
            _ => {}
        }
    }

    /// Whether `reply`, which `command` got, answers an earlier one and is so late that only an echo
    /// could tell.
    fn is_too_late(&self, reply: &Packet<Reply>, command: Command) -> bool {
        let Watch { questions, first_echo_at, .. } = &*self.watch.lock().unwrap();
        // A session cannot tell a unit that ignores echoes from one whose echoes were all lost.
        let asked = questions.iter().rfind(|(_, _, sent)| *sent == command);
        let had_echoed = first_echo_at
            .get(&reply.sender)
            .is_some_and(|echoed_at| asked.is_none_or(|(asked_at, ..)| echoed_at <= asked_at));
        let timeouts = match self.quirk {
            _ if !had_echoed => 1,
            None => return false,
            Some(_) => 2,
        };
        let question = questions.iter().rfind(|(_, unit, sent)| answers(reply, *unit, *sent));
        question.is_some_and(|(at, ..)| self.rig.now() - *at >= ms(timeouts * REPLY_TIMEOUT_MS))
    }

    fn check_pulses(&mut self) {
        let Watch { restarts, creates, .. } = *self.watch.lock().unwrap();
        self.expect(creates <= self.creates_asked, "a create was repeated");
        self.expect(restarts <= self.restarts_asked, "a restart was repeated");
        let (mut last, mut early) = ([[None::<Instant>; 3]; 3], 0);
        for stamped in self.rig.device.pulses().iter() {
            let (pulse, now) = (&stamped.value, stamped.at);
            let phases = [
                (pulse.current_ma, pulse.pulse_width_us),
                (pulse.recharge_current_ma, pulse.recharge_width_us),
            ];
            let is_within =
                |(ma, us): (f64, u16)| ma <= 8.0 && us <= 400 && ma * f64::from(us) <= 1500.0;
            if !phases.into_iter().all(is_within) {
                self.broken.push(format!("at {now:?}: {OVER_LIMITS}: {pulse:?}"));
            }
            let place = place_of(pulse);
            let asked = place.map(|(unit, channel)| &self.asked[unit][channel]);
            if !asked.is_some_and(|(amplitudes, widths)| {
                amplitudes.contains(&pulse.amplitudes.standard[0])
                    && widths.contains(&pulse.pulse_width_us)
            }) {
                self.broken.push(format!("at {now:?}: {UNASKED}: {pulse:?}"));
            }
            let before = place.and_then(|(unit, channel)| last[unit][channel].replace(now));
            early += u32::from(before.is_some_and(|before| now - before < ms(10)));
        }
        self.expect(early <= 3 * restarts, "pulses too close together");
    }

    fn is_cut_off(&mut self) -> bool {
        let refusal = self.rig.submit(Request::Heartbeat).err();
        refusal.is_some_and(|error| !matches!(error, Error::Invalid(Invalid::Disarmed(_))))
    }

    fn connect(&mut self) {
        self.open.clear();
        self.watch.lock().unwrap().first_echo_at.clear();
        self.rig.replace_session(Session::new(config(self.units)));
        self.submit(Request::Connect);
        while !self.open.is_empty() {
            self.pass(100);
        }
    }

    fn play(&mut self) {
        self.connect();
        for _ in 0..CALLS {
            match self.dice.below(100) {
                0 => {
                    let until = self.rig.now() + ms(self.dice.below(4000) as u64);
                    self.rig.device.stall_until(until);
                }
                1 => {
                    self.rig.device.unplug();
                    self.pass(0);
                    self.expect(self.open.is_empty(), "a call outlived the link");
                    self.rig.device.plug_in();
                }
                _ if self.is_cut_off() => self.connect(),
                _ => {
                    let request = self.random_request();
                    self.submit(request);
                }
            }
            let millis = [0, 3, 40, 150, 700][self.dice.below(5)];
            self.pass(millis);
        }
        self.rig.device.set_faults(Faults::none());
        self.pass(10_000);
        self.expect(self.open.is_empty(), "a call never ended");
        self.recover();
    }

    /// Once the link works, so does the session; after an unplug, a new one.
    fn recover(&mut self) {
        if self.rig.call(Request::Rearm).is_err() {
            self.connect();
        }
        let good = std::iter::repeat_with(|| self.ask(ALL, 1))
            .find(|it| (1.0..5.0).contains(&it.current_ma()) && it.pulse_width_us() > 0);
        let setup = Request::SetUp(ALL, only(channel(1).pulse(good.unwrap())));
        let before = self.rig.device.pulses().total();
        self.stopped_at = None;
        for request in [Request::Stop, Request::Rearm, setup, Request::Start(ALL)] {
            let outcome = self.rig.call(request);
            self.expect(outcome.is_ok(), format_args!("no recovery: {outcome:?}"));
        }
        let is_closed = self.rig.close().is_ok();
        self.stopped_at = Some(self.rig.device.pulses().total());
        self.expect(is_closed && self.stopped_at > Some(before), "no pulses or no stop in the end");
        self.pass(1000);
    }
}

/// Of eight seeds, five make random calls, one does so on units that know no echo, and two play
/// patterns.
fn play(seed: u64, tally: &mut Tally) {
    let quirk = [Quirk::IgnoresEcho, Quirk::RefusesEcho][(seed / 8 % 2) as usize];
    let mut run = Run::new(seed, (seed % 8 == 5).then_some(quirk));
    let pulses = match seed % 8 {
        0..5 => "pulses from random calls",
        5 => "pulses from random calls without an echo",
        _ => "pulses from patterns",
    };
    if seed % 8 < 6 {
        run.play()
    } else {
        run.play_patterns(tally)
    }
    run.check_pulses();

    let Watch { undetected, heeded, .. } = *run.watch.lock().unwrap();
    if let Some(harm) = run.broken.first() {
        assert!(heeded > 0, "{harm}");
        println!("seed {seed}, after undetected damage, {harm}");
    }
    tally.add("calls that failed", run.calls[0]);
    tally.add("calls that succeeded", run.calls[1]);
    tally.add(pulses, run.rig.device.pulses().total());
    tally.add("damaged frames", run.rig.device.damage().corrupted);
    tally.add("damaged frames that passed", undetected);
    tally.add("runs in which such a frame reached a listener", heeded > 0);
    tally.add("runs in which such a frame broke a promise", !run.broken.is_empty());
    for (what, harm) in [
        ("runs in which such a frame gave a pulse over the limits", OVER_LIMITS),
        ("runs in which such a frame gave a pulse that nobody asked for", UNASKED),
        ("runs in which such a frame gave a pulse after a stop", AFTER_STOP),
    ] {
        tally.add(what, run.broken.iter().any(|broken| broken.contains(harm)));
    }
    tally.add("late replies that were mistaken without an echo", run.mistaken_replies);
}

#[test]
fn every_promise_holds_on_a_bad_cable() {
    let tally = run_seeds(1600, play);
    let eighth = tally["seeds"] / 8;
    let is_lively = tally["calls that succeeded"] > 18 * tally["seeds"]
        && tally["pulses from random calls"] > 100 * 5 * eighth
        && tally["pulses from random calls without an echo"] > 50 * eighth
        && patterns::SCENARIOS.iter().all(|(gave_pulses, _)| tally[gave_pulses] > 2 * eighth / 3);
    tally.assert(is_lively, "the runs are too tame");
    let excused = tally["runs in which such a frame reached a listener"];
    tally.assert(excused < tally["seeds"] / 20, "too many runs are excused");
}

#[test]
fn a_unit_whose_echoes_were_all_lost_counts_as_one_that_ignores_them() {
    for seed in [657_581, 879_440] {
        let mut tally = Tally::default();
        play(seed, &mut tally);
        assert_eq!(tally["late replies that were mistaken without an echo"], 1);
    }
}
