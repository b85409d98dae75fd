//! The example `study`, on the virtual clock with a scripted participant.

#[expect(dead_code, reason = "the test takes the place of the example's `main`")]
#[path = "../../examples/study.rs"]
mod example;

use std::time::Duration;

use hsc2011_line::sim::buzzer_address;
use sciencemode2::sim::DeliveredPulse;
use transport::sim::{Simulation, on_virtual_clock};
use transport::{Stamped, thread};

const MS: Duration = Duration::from_millis(1);

struct Session {
    outcome: Result<(), String>,
    csv: String,
    pulses: Vec<Stamped<DeliveredPulse>>,
}

impl Session {
    /// The time in ms and the value of each row from `source`.
    fn rows(&self, source: &str) -> Vec<(f64, &str)> {
        let rows = self.csv.lines().filter_map(|line| line.split_once(&format!(",{source},")));
        rows.map(|(time_s, value)| (1e3 * time_s.parse::<f64>().unwrap(), value)).collect()
    }
}

/// The participant's force follows the current. They press the button 300 ms into each train, and
/// the stimulator's emergency switch in the train after the last one that they can `bear`.
fn run(seed: u64, trials: usize, bear: usize) -> Session {
    on_virtual_clock(|| {
        let stim = Simulation::new(sciencemode2::sim::Simulator::new());
        let chip = Simulation::new(serialwombat::sim::Simulator::new());
        let base = Simulation::new(hsc2011_line::sim::Simulator::new().buzzers(1));
        let links =
            [Box::new(stim.link()) as _, Box::new(chip.link()) as _, Box::new(base.link()) as _];
        let felt = stim.clone();
        thread::spawn(move || {
            for train in 0.. {
                let pulse = loop {
                    thread::sleep(20 * MS);
                    let last = felt.with(|stim| stim.pulses().last().copied());
                    if let Some(pulse) = last.filter(|pulse| pulse.at.elapsed() <= 20 * MS) {
                        break pulse;
                    }
                };
                chip.with(|chip| chip.set_analog_mv(0, 100 * u16::from(pulse.value.current_ma)));
                thread::sleep_until(pulse.at + 300 * MS);
                base.with(|base| base.press(buzzer_address(1), 2));
                felt.with(|stim| stim.set_emergency_switch(train == bear));
                thread::sleep(5600 * MS);
            }
        });
        let mut csv = Vec::new();
        let outcome = example::study(links, seed, trials, &mut csv).map_err(|it| it.to_string());
        let pulses = stim.with(|stim| stim.pulses().iter().copied().collect());
        Session { outcome, csv: String::from_utf8(csv).unwrap(), pulses }
    })
}

#[test]
fn half_an_hour_gives_every_pulse_sample_and_press_on_time() {
    let session = run(7, 300, usize::MAX);
    assert_eq!(session.outcome, Ok(()));
    let [trials, presses, forces] = ["trial_ma", "button", "force"].map(|it| session.rows(it));
    assert_eq!((trials.len(), presses.len(), session.pulses.len()), (300, 300, 300 * 40));
    assert_eq!((forces.len(), session.rows("dropped")[0].1), (180_001, "0"));
    for (index, train) in session.pulses.chunks(40).enumerate() {
        let (onset_ms, (trial_ms, current_ma)) = (train[0].at.as_secs_f64() * 1e3, trials[index]);
        assert!((trial_ms - trials[0].0 - 6000.0 * index as f64).abs() < 1e-3);
        assert!((onset_ms - trial_ms - 1000.0).abs() < 1e-3, "{onset_ms} after {trial_ms}");
        assert!(train.iter().all(|pulse| pulse.value.current_ma.to_string() == current_ma));
        assert!((300.0..400.0).contains(&(presses[index].0 - onset_ms)));
        let force_mv = forces[600 * index + 150].1.parse::<f64>().unwrap() * 3300.0 / 65535.0;
        assert_eq!((force_mv / 100.0).round().to_string(), current_ma);
    }
}

#[test]
fn the_seed_alone_decides_the_data_file() {
    let [first, again, other] = [1, 1, 2].map(|seed| run(seed, 6, usize::MAX).csv);
    assert!(first == again && first != other);
}

#[test]
fn the_emergency_switch_ends_the_study_and_is_in_the_file() {
    let session = run(1, 6, 2);
    assert!(session.outcome.is_err());
    assert_eq!(session.rows("trial_ma").len(), 3);
    assert!(session.rows("stimulator").iter().any(|(_, event)| event.contains("Fault")));
    assert!((2 * 40..2 * 40 + 14).contains(&session.pulses.len()));
}
