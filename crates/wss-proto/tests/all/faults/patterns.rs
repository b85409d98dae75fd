//! Timed runs, angle windows, pauses and updates across units, over the same bad cable.

use testkit::seeds::Tally;
use wss_proto::prelude::*;
use wss_proto::transport::Instant;
use wss_proto::*;

use super::{Run as Trial, UNITS};
use crate::rig::{ALL, ms, three_channels};

/// A scenario tells whether it gave pulses, which is counted under its name.
type Scenario = (&'static str, fn(&mut Trial) -> bool);

pub(super) const SCENARIOS: [Scenario; 3] = [
    ("timed runs that gave pulses", Trial::timed_run),
    ("windows that gave pulses", Trial::windows),
    ("resumes that gave pulses", Trial::pause_and_resume),
];

impl Trial {
    pub(super) fn play_patterns(&mut self, tally: &mut Tally) {
        self.connect();
        for _ in 0..8 {
            let reset =
                [Request::Stop, Request::Rearm, Request::SetUp(ALL, three_channels(Pulse::OFF))];
            if reset.into_iter().all(|request| self.serve(request)) {
                while self.rig.session.poll_event().is_some() {}
                let (gave_pulses, scenario) = SCENARIOS[self.dice.below(3)];
                tally.add(gave_pulses, scenario(self));
                self.pass(200);
            }
        }
    }

    /// Waits for `request`, and notes what it means for the pulses.
    fn serve(&mut self, request: Request) -> bool {
        let outcome = self.rig.call(request);
        self.calls[usize::from(outcome.is_ok())] += 1;
        if let Ok(Response::Stopped(_)) = outcome {
            self.stopped_at = Some(self.rig.device.pulses().total());
        }
        outcome.is_ok()
    }

    /// A pulse for channel `number` of each unit. Some are over the limits.
    fn ask_each(&mut self, number: u8) -> Vec<(u8, Pulse)> {
        (0..self.units).map(|at| (3 * at as u8 + number, self.ask(UNITS[at].0, number))).collect()
    }

    fn pulse_times(&self, since: Instant) -> Vec<Instant> {
        self.rig.device.pulses().iter().map(|pulse| pulse.at).filter(|at| *at >= since).collect()
    }

    /// No pulse comes between a confirmed end and the next planned onset, and each train is reported.
    fn timed_run(&mut self) -> bool {
        let steps = [(); 2].map(|()| Pulses::new(&self.ask_each(1)).unwrap());
        let (began, (on, off)) = (self.rig.now(), (ms(200), ms(20 + self.dice.below(1500) as u64)));
        let start = began + ms(self.dice.below(1500) as u64);
        let run = Run::steps(steps, on / 2).off(off).repeats(3).starting_at(start);
        let Ok(call) = self.rig.session.play(began, run) else { return false };
        self.stopped_at = None;
        if self.dice.chance(0.3) {
            let millis = self.dice.below(2000) as u64;
            self.pass(millis);
            self.serve(Request::Stop);
        }
        let outcome = self.rig.wait(call);
        if outcome.is_ok() {
            self.stopped_at = Some(self.rig.device.pulses().total());
        }
        let (mut silences, mut over) = (vec![began..start], Vec::new());
        while let Some(event) = self.rig.session.poll_event() {
            if let Event::Train(
                TrainEvent::End(n) | TrainEvent::Missed(n) | TrainEvent::Unconfirmed(n),
            ) = event.value
            {
                silences.push(event.at + ms(1)..start + (on + off) * n);
                over.push(n);
            }
        }
        let times = self.pulse_times(began + ms(1));
        self.expect(
            !times.iter().any(|at| silences.iter().any(|it| it.contains(at))),
            "a pulse between trains",
        );
        self.expect(outcome.is_err() || over == [1, 2, 3], "a train was not reported");
        !times.is_empty()
    }

    /// A channel whose window is never reached gives nothing, and all is stopped once angles cease.
    fn windows(&mut self) -> bool {
        let (inside, outside) = (self.ask_each(1), self.ask_each(2));
        let windows = inside.iter().fold(
            Windows::new(AngleSource::Supplied).min_cadence_rpm(5.0),
            |windows, (channel, _)| {
                windows.channel(*channel, 330.0, 60.0).opposite(*channel, channel + 1)
            },
        );
        let (began, pulses) = (self.rig.now(), Pulses::new(&[inside, outside].concat()).unwrap());
        let Ok(call) = self.rig.session.follow(began, &pulses, &windows) else { return false };
        self.stopped_at = None;
        drop(self.rig.wait(call));
        for angle_deg in (0..120).step_by(6) {
            drop(self.rig.session.set_angle(self.rig.now(), angle_deg.into(), 50.0));
            self.pass(20);
        }
        self.pass(2300);
        let is_off = self.rig.session.fault().is_some()
            || !UNITS.iter().any(|it| self.rig.device.is_started(it.0));
        self.expect(is_off, "a unit runs on without angles");
        let is_stray =
            self.rig.device.pulses().iter().any(|it| it.at > began && it.value.channel != 1);
        self.expect(!is_stray, "a pulse outside its window");
        !self.pulse_times(began + ms(1)).is_empty()
    }

    /// Nothing comes during a confirmed pause, and a resume brings only what was asked for.
    fn pause_and_resume(&mut self) -> bool {
        self.stopped_at = None;
        self.serve(Request::Start(ALL));
        let update = Request::UpdateChannels(Pulses::new(&self.ask_each(2)).unwrap());
        let ((channel, pulse), period_ms) = (self.ask_each(3)[0], self.dice.below(40) as u8);
        for request in
            [update, Request::UpdateWithPeriod { channel, pulse, period_ms }, Request::Pause]
        {
            self.serve(request);
        }
        self.pass(300);
        let resumed_at = self.rig.now();
        self.stopped_at = None;
        self.serve(Request::Resume);
        self.pass(100);
        !self.pulse_times(resumed_at).is_empty()
    }
}
