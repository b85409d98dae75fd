//! Reads at a steady rate.

use serialwombat::prelude::*;
use serialwombat::sim::Simulator;
use serialwombat::*;
use transport::Instant;
use transport::sim::{BadCable, Faults};

use super::played::Played;
use crate::rig::*;

fn every(period_ms: u64, ids: &[u8]) -> Request {
    Request::ReadEvery(ms(period_ms), ids.to_vec())
}

fn samples(session: &mut Session) -> Vec<(Instant, Sample)> {
    let events = std::iter::from_fn(|| session.poll_event());
    let sample = |event| if let Event::Sample(sample) = event { Some(sample) } else { None };
    events.filter_map(|event| Some((event.at, sample(event.value)?))).collect()
}

#[test]
fn samples_come_on_time_until_they_are_ended() {
    let mut rig = connected(Simulator::new());
    rig.device.set_level(1, true);
    rig.call(every(10, &[75, 1])).unwrap();
    rig.run_for(ms(9995));
    rig.call(every(0, &[])).unwrap();
    rig.run_for(ms(100));
    let samples = samples(&mut rig.session);
    assert_eq!((samples.len(), rig.session.poll_timeout()), (1000, None));
    for ((at, sample), n) in samples.into_iter().zip(0..) {
        assert_eq!(
            (at, sample.index, sample.time_us),
            (Instant::from_millis(10 * n), n, 10_000 * n)
        );
        assert_eq!((sample.missed, sample.values()), (0, &[3300, 0xffff][..]));
    }
}

#[test]
fn every_sample_is_either_given_or_counted_as_missed() {
    let mut rig = connected(BadCable::new(Simulator::new(), 1, Faults::none()));
    rig.call(every(20, &[75, 85])).unwrap();
    rig.device.set_faults(Faults::none().loss(0.02).delay(0.02, ms(400)));
    rig.run_for(ms(15_000));
    rig.device.set_faults(Faults::none());
    rig.run_for(ms(2010));
    let samples = samples(&mut rig.session);
    let missed: u64 = samples.iter().map(|(_, sample)| sample.missed).sum();
    assert!(missed > 50 && samples.len() > 200, "{missed}");
    assert_eq!(samples.len() as u64 + missed, 851);
    assert!(samples.iter().all(|(_, sample)| sample.values() == [3300, 0x5555]));
}

#[test]
fn a_link_too_slow_for_the_rate_still_serves_calls() {
    let mut played = Played::asking(every(2, &[5]));
    let (read, echo) = ("81 05 55 55 55 55 55 55", "21 01 02 03 04 05 06 07");
    assert_eq!(played.hear(), read);
    played.session.submit(played.now, send(echo)).unwrap();
    played.now += ms(16);
    played.say(read);
    played.answer(echo, echo);
    played.answer(read, read);
    let missed: Vec<_> = samples(&mut played.session).iter().map(|(_, it)| it.missed).collect();
    assert_eq!(missed, [0, 7]);
}

#[test]
fn a_rate_beyond_the_wire_is_refused_with_the_shortest_period() {
    let (_, client) = client_of(Simulator::new());
    let error = |ids: &[u8]| client.read_every(ms(2), ids).wait().unwrap_err().to_string();
    assert!(error(&[0, 1]).contains("is 2000, outside the range 2778 to"));
    assert!(error(&[0; 13]).contains("the number of ids is 13"));
}
