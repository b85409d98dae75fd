//! Random calls over a bad cable, checked by what the simulator delivered.
//!
//! Each call that stimulates has a pulse width of its own, so every pulse names its call.

use sciencemode2::sim::{DeliveredPulse, Simulator};
use sciencemode2::*;
use testkit::seeds::{Tally, count_forged, run_seeds};
use transport::sim::{BadCable, Dice, Faults, Rig};
use transport::{CallId, HostSession, Instant, Stamped};

use crate::rig::{
    ASK_MODE, ASK_MOTOMED, IDLE, Spy, config, modes, ms, phase, single, speed, start,
};

const FIRST_WIDTH: u16 = 20;

/// How a list was submitted.
#[derive(Clone, Copy, PartialEq)]
enum Way {
    Plain,
    Run,
    /// Only channel 5 ever gets an angle inside its window.
    Windows,
}

struct Made {
    request: Request,
    way: Way,
    at: Instant,
    /// How many frames the host had sent by then.
    frames_before: usize,
    call: Option<CallId>,
    ended: Option<(Instant, Result<Response, Error>)>,
}

struct Trial {
    rig: Rig<Session, Spy<BadCable<Spy<Simulator>>>>,
    dice: Dice,
    made: Vec<Made>,
    /// The calls that have not ended. Requests that the session merged share one.
    open: Vec<CallId>,
}

macro_rules! ensure {
    ($holds:expr, $($why:tt)*) => {
        if !$holds {
            return Err(format!($($why)*));
        }
    };
}

impl Trial {
    fn new(seed: u64) -> Self {
        let mut dice = Dice::new(seed);
        let device = Simulator::new()
            .response_time(ms(dice.below(30) as u64))
            .motomed_time(ms(dice.below(300) as u64));
        let cable = BadCable::new(Spy::new(device), seed, Faults::none());
        let rig = Rig::new(Session::new(config()), Spy::new(cable));
        let mut run = Self { rig, dice, made: Vec::new(), open: Vec::new() };
        run.rig.call(Request::Connect).unwrap();
        let [loss, corruption, repeats, delay, splitting] =
            [(); 5].map(|()| run.dice.below(16) as f64 / 100.0);
        let faults = Faults::none().loss(loss).corruption(corruption).repeats(repeats);
        run.rig.device.set_faults(faults.delay(delay, ms(250)).splitting(splitting));
        run
    }

    fn random_request(&mut self) -> Request {
        let (width, dice) = (FIRST_WIDTH + self.made.len() as u16, &mut self.dice);
        // Some are over the limits.
        let (current_ma, rpm) = (2 + dice.below(44) as u8, 1 + dice.below(44) as u8);
        let (pulse, channel) = (Pulse::new(current_ma, width).unwrap(), 1 + dice.below(2) as u8);
        match dice.below(26) {
            _ if self.rig.session.fault().is_some() && dice.chance(0.5) => Request::Rearm,
            0..4 => Request::Start(
                ChannelList::at_hz(20.0).channel(channel, pulse).channel(5, pulse).build().unwrap(),
            ),
            4..8 => Request::Update(Update::new(&[(5, pulse)]).unwrap()),
            8..10 => {
                Request::Start(ChannelList::one_shot().channel(channel, pulse).build().unwrap())
            }
            10..13 => single(channel, current_ma, width),
            13..15 => Request::Stop,
            24 => Request::Pause,
            25 => Request::Resume,
            15..17 => phase(rpm),
            17 => Request::StartBasicTraining(Trainer::Leg),
            18 => speed(rpm),
            19 => [Request::PauseTraining, Request::ContinueTraining][dice.below(2)],
            20 => Request::StopTraining,
            21 if dice.chance(0.3) => Request::EmergencyStop,
            _ => [ASK_MODE, ASK_MOTOMED][dice.below(2)],
        }
    }

    fn act(&mut self) {
        let (at, frames_before) = (self.rig.now(), self.rig.device.commands.len());
        match self.dice.below(300) {
            0..3 => self.rig.device.stall_until(at + ms(self.dice.below(3000) as u64)),
            3 => self.rig.device.unplug(),
            4..6 => self.rig.device.restart(),
            6..9 => [true, false]
                .into_iter()
                .for_each(|pressed| self.rig.device.set_emergency_switch(pressed)),
            _ => {}
        }
        let request = self.random_request();
        let (way, call) = match request {
            Request::Start(list) if !list.layout().is_one_shot() && self.dice.chance(0.5) => {
                self.submit_pattern(list)
            }
            _ => (Way::Plain, self.rig.submit(request)),
        };
        let ended = call.clone().err().map(|error| (at, Err(error)));
        let call = call.ok();
        self.open.extend(call.filter(|call| !self.open.contains(call)));
        self.made.push(Made { request, way, at, frames_before, call, ended });
        for _ in 0..[0, 1, 4, 40][self.dice.below(4)] {
            self.pass_10_ms();
        }
    }

    fn submit_pattern(&mut self, list: ChannelList) -> (Way, Result<CallId, Error>) {
        let (now, session) = (self.rig.now(), &mut self.rig.session);
        if self.dice.chance(0.5) {
            let run = Run::train(list, ms(200)).rise(ms(100)).off(ms(60)).repeats(2);
            return (Way::Run, session.play(now, run));
        }
        let other = list.channels().next().unwrap().0.get();
        let windows = Windows::new(AngleSource::Supplied)
            .min_cadence_rpm(0.0)
            .channel(5, 0.0, 90.0)
            .opposite(5, other);
        (Way::Windows, session.follow(now, &list, &windows.edges_deg(30.0)))
    }

    fn pass_10_ms(&mut self) {
        // Angles come for three seconds in four.
        if self.rig.now().as_micros() % 4_000_000 >= 1_000_000 {
            let call = self.rig.session.set_angle(self.rig.now(), self.dice.below(170) as f64, 0.0);
            // An outcome that is left with the rig slows the search for every other.
            drop(call.map(|call| self.rig.outcome(call)));
        }
        self.rig.run_for(ms(10));
        self.open.retain(|call| {
            let Some(outcome) = self.rig.outcome(*call) else { return true };
            for made in self.made.iter_mut().filter(|made| made.call == Some(*call)) {
                made.ended = Some((self.rig.now(), outcome.clone()));
            }
            false
        });
    }

    fn wait_for_all_calls(&mut self) {
        let deadline = self.rig.now() + ms(30_000);
        while !self.open.is_empty() {
            assert!(self.rig.now() < deadline, "a call never ends");
            self.pass_10_ms();
        }
    }

    /// The spy between cable and device.
    fn far_end(&self) -> &Spy<Simulator> {
        &self.rig.device
    }

    /// Frames that passed their checksum at the far end, and that nobody sent.
    fn forgeries(&self) -> usize {
        fn forged<M: PartialEq>(sent: &[Stamped<M>], arrived: &[Stamped<M>]) -> usize {
            let sent = Vec::from_iter(sent.iter().map(|it| &it.value));
            count_forged(&sent, arrived.iter().map(|it| &it.value))
        }
        let (host, device) = (&self.rig.device, self.far_end());
        forged(&host.commands, &device.commands) + forged(&device.replies, &host.replies)
    }

    fn check_pulses(&self) -> Result<(), String> {
        let pulses = self.rig.device.pulses();
        let call_of = |width: u16| usize::from(width.wrapping_sub(FIRST_WIDTH));
        for pulse in pulses.iter() {
            ensure!(pulse.value.current_ma <= 40, "over the limit: {pulse:?}");
            let made = self.made.get(call_of(pulse.value.pulse_width_us));
            let is_asked_for = made.is_some_and(|made| {
                let DeliveredPulse { channel, current_ma, pulse_width_us, .. } = pulse.value;
                let asks_for = |current_ma| {
                    let wanted = Pulse::new(current_ma, pulse_width_us).unwrap();
                    match made.request {
                        Request::Start(list) => {
                            list.channels().any(|(c, p)| (c.get(), p) == (channel, wanted))
                        }
                        Request::Update(update) => {
                            update == Update::new(&[(channel, wanted)]).unwrap()
                        }
                        other => other == single(channel, current_ma, pulse_width_us),
                    }
                };
                // Ramps and edges weaken a pulse, also one that an update gave to windows.
                let had_windows =
                    self.made.iter().any(|it| it.way == Way::Windows && it.at <= made.at);
                match (made.way, made.request) {
                    (Way::Run, _) => (current_ma..=40).any(asks_for),
                    (Way::Windows, _) => channel == 5 && (current_ma..=40).any(asks_for),
                    (_, Request::Update(_)) if had_windows => (current_ma..=40).any(asks_for),
                    _ => asks_for(current_ma),
                }
            });
            ensure!(is_asked_for, "nobody asked for {pulse:?}");
        }
        for (number, made) in self.made.iter().enumerate() {
            let (ended_at, outcome) = made.ended.as_ref().unwrap();
            let given =
                pulses.iter().filter(|pulse| call_of(pulse.value.pulse_width_us) == number).count();
            let denies_effect = matches!(
                outcome,
                Err(Error::Invalid(_)
                    | Error::Timeout { may_have_taken_effect: false }
                    | Error::Cancelled { may_have_taken_effect: false })
            );
            ensure!(
                !denies_effect || given == 0,
                "{:?} gave pulses after {outcome:?}",
                made.request
            );
            let is_once = match made.request {
                Request::Start(list) => list.layout().is_one_shot(),
                request => matches!(request, Request::Send(Command::SinglePulse { .. })),
            };
            ensure!(
                !is_once || given == 1 || given == 0 && outcome.is_err(),
                "{:?}: {given} pulses, {outcome:?}",
                made.request
            );

            let mut later = pulses.iter().filter(|pulse| pulse.at > *ended_at);
            if made.way == Way::Run && outcome.is_ok() {
                let runs_on = later.any(|pulse| call_of(pulse.value.pulse_width_us) == number);
                ensure!(!runs_on, "the run that ended at {ended_at:?} gave another pulse");
            } else if made.request == Request::Pause && outcome.is_ok() {
                let resume = self.made[number..].iter().find(|it| it.request == Request::Resume);
                let older = later.find(|pulse| call_of(pulse.value.pulse_width_us) < number);
                let is_resumed = older.is_none_or(|it| resume.is_some_and(|call| call.at <= it.at));
                ensure!(is_resumed, "{older:?} came in the pause from {ended_at:?}");
            }

            if matches!(made.request, Request::Stop | Request::EmergencyStop) {
                let is_older = |width: u16| call_of(width) < number;
                let sends_older =
                    self.rig.device.commands[made.frames_before..].iter().any(|sent| {
                        match sent.value.message {
                            Command::StartChannelListMode { pulses } => {
                                pulses.iter().any(|p| is_older(p.pulse_width_us.get()))
                            }
                            Command::SinglePulse { pulse_width_us, .. } => {
                                is_older(pulse_width_us.get())
                            }
                            _ => false,
                        }
                    });
                ensure!(!sends_older, "an earlier call was sent after the stop at {:?}", made.at);
                let is_late = pulses
                    .iter()
                    .any(|pulse| pulse.at > *ended_at && is_older(pulse.value.pulse_width_us));
                ensure!(
                    outcome.is_err() || !is_late,
                    "a pulse came after the stop confirmed at {ended_at:?}"
                );
            }
        }
        Ok(())
    }

    fn check_motor(&self) -> Result<(), String> {
        let motor = self.rig.device.motor();
        let rpm_of = |made: &Made| match made.request {
            Request::StartPhase(_, Phase { speed_rpm, .. })
            | Request::Send(Command::SetSpeed { speed_rpm }) => speed_rpm.get().into(),
            Request::StartBasicTraining(_) => 20,
            _ => 0,
        };
        for change in motor.iter().filter(|change| change.value != 0) {
            let is_asked_for =
                self.made.iter().any(|made| made.at <= change.at && rpm_of(made) == change.value);
            ensure!(is_asked_for && change.value <= 40, "the motor ran at {change:?}");
        }
        for (number, made) in self.made.iter().enumerate() {
            let (Request::StopTraining | Request::EmergencyStop, Some((confirmed, Ok(_)))) =
                (made.request, &made.ended)
            else {
                continue;
            };
            let is_start = |made: &&Made| {
                matches!(made.request, Request::StartPhase(..) | Request::StartBasicTraining(_))
            };
            let restart =
                self.made[number..].iter().find(is_start).map_or(self.rig.now(), |start| start.at);
            let then = motor
                .iter()
                .rfind(|change| change.at <= *confirmed)
                .filter(|_| *confirmed < restart);
            let later = motor.iter().filter(|change| (*confirmed..restart).contains(&change.at));
            ensure!(
                then.into_iter().chain(later).all(|change| change.value == 0),
                "the motor ran after {confirmed:?}"
            );
        }
        Ok(())
    }

    fn check_replies(&self) -> Result<(), String> {
        for made in &self.made {
            let Some((at, Ok(Response::Reply(reply)))) = &made.ended else { continue };
            let expected_id = match made.request {
                Request::Start(_) | Request::Update(_) | Request::Resume => 33,
                Request::Send(command) if command.id() < 50 => command.id() + 1,
                _ => 89,
            };
            let mut said =
                self.far_end().replies.iter().filter(|said| (made.at..=*at).contains(&said.at));
            ensure!(
                reply.id() == expected_id && said.any(|said| said.value.message == *reply),
                "{:?} got {reply:?}",
                made.request
            );
        }
        Ok(())
    }

    fn heal(&mut self) -> Result<(), Error> {
        self.rig.device.set_faults(Faults::none());
        self.rig.device.plug_in();
        self.rig.run_for(ms(6000));
        if self.rig.session.ended().is_some() {
            self.rig.replace_session(Session::new(config()));
        }
        for request in [
            Request::Connect,
            Request::Rearm,
            Request::Stop,
            Request::StopTraining,
            start(10),
            phase(10),
        ] {
            self.rig.call(request)?;
        }
        assert_eq!(modes(&self.rig.device), (StimulationMode::Started, MotomedMode::PhaseStarted));
        self.rig.close()?;
        assert_eq!(modes(&self.rig.device), IDLE);
        Ok(())
    }
}

fn play(seed: u64, tally: &mut Tally) {
    let mut run = Trial::new(seed);
    (0..80).for_each(|_| run.act());
    run.wait_for_all_calls();
    let forgeries = run.forgeries();
    if let Err(why) = run.check_pulses().and(run.check_motor()).and(run.check_replies()) {
        // Only damage that eight bits of checksum let through is an excuse, and it is counted.
        assert!(forgeries > 0, "{why}");
        println!("seed {seed}, after undetected damage: {why}");
        tally.add("runs in which such a frame broke a promise", 1);
    }
    let good_calls = run.made.iter().filter(|made| matches!(made.ended, Some((_, Ok(_)))));
    tally.add("calls", run.made.len());
    tally.add("calls that succeeded", good_calls.count());
    tally.add("pulses", run.rig.device.pulses().total());
    tally.add("damaged frames", run.rig.device.damage().corrupted);
    tally.add("damaged frames that passed", forgeries);
    run.heal().unwrap_or_else(|error| panic!("it did not recover: {error}"));
}

#[test]
fn random_calls_over_a_bad_cable_keep_every_promise() {
    let tally = run_seeds(1000, play);
    let (seeds, damaged) = (tally["seeds"], tally["damaged frames"]);
    tally.assert(tally["calls that succeeded"] > tally["calls"] / 5, "too many calls fail");
    tally.assert(tally["pulses"] > 20 * seeds && damaged > 10 * seeds, "the runs are too tame");
    tally.assert(tally["damaged frames that passed"] < damaged / 256, "too much damage passes");
}
