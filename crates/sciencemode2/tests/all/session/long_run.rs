use sciencemode2::sim::Simulator;
use sciencemode2::*;
use testkit::measure_allocations;
use transport::HostSession;
use transport::session::MAX_EVENTS;
use transport::sim::Rig;

use crate::rig::{config, ms, phase, start, update};

#[test]
fn a_day_of_cycling_with_nobody_reading_events_allocates_nothing() {
    let mut rig = Rig::new(Session::new(config()), Simulator::new());
    for request in [Request::Connect, start(10), phase(30)] {
        rig.call(request).unwrap();
    }
    // Five minutes each: 288 phases wrap the phase counter too.
    let mut ride = |phases: u32| {
        for _ in 0..phases {
            rig.call(phase(30)).unwrap();
            for second in 0..300 {
                rig.call(update(10 + (second % 10) as u8)).unwrap();
                rig.run_for(ms(1000));
            }
        }
    };
    // Until the simulator's log of pulses is full, and the phase results have a line long enough.
    ride(260);
    assert_eq!(measure_allocations(|| ride(28)).count_total, 0);

    assert!(rig.now().as_secs_f64() > 24.0 * 3600.0 && rig.session.fault().is_none());
    assert!(rig.device.pulses().total() > 24 * 3600 * 40);
    assert_eq!(rig.session.events().len(), MAX_EVENTS);
    assert!(rig.session.events().dropped() > 24 * 3600 * 49);

    rig.device.set_emergency_switch(true);
    rig.run_for(ms(100));
    let events: Vec<_> =
        std::iter::from_fn(|| rig.session.poll_event()).map(|event| event.value).collect();
    assert_eq!(events.iter().filter(|event| matches!(event, Event::PhaseResult(_))).count(), 289);
    assert!(events.contains(&Event::Fault(Fault::Stimulation(StimulationError::EmergencySwitch))));
}
