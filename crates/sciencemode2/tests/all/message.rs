use sciencemode2::*;
use serde_json::json;

use crate::rig::pulse;

#[track_caller]
fn refused(list: ChannelListBuilder, words: &str) {
    let message = list.build().unwrap_err().to_string();
    assert!(message.contains(words), "{message}");
}

#[test]
fn a_rate_is_never_rounded_up() {
    let period = |hz| MainInterval::from_hz(hz).unwrap().ms().unwrap();
    assert_eq!([40.0, 30.0, 125.0, 1.0].map(period), [25.0, 33.5, 8.0, 1000.0]);
    for halves in 16..=2050 {
        let ms = f64::from(halves) / 2.0;
        assert_eq!(period(1000.0 / ms), ms);
    }
    for hz in [0.0, -40.0, 0.9, f64::NAN, f64::INFINITY] {
        refused(ChannelList::at_hz(hz).channel(1, pulse(1)), &format!("a rate of {hz} Hz has no"));
    }
}

#[test]
fn intervals_have_the_specified_codes() {
    assert_eq!([8.0, 1025.0].map(|ms| MainInterval::from_ms(ms).unwrap().code()), [14, 2048]);
    assert_eq!([8.0, 129.0].map(|ms| InterPulseInterval::from_ms(ms).unwrap().code()), [13, 255]);
    assert!([25.2, 1025.5, 1.0].into_iter().all(|ms| MainInterval::from_ms(ms).is_err()));
    assert!(InterPulseInterval::from_ms(129.5).is_err() && MainInterval::from_code(2049).is_err());
}

#[test]
fn channels_may_come_in_any_order() {
    let list =
        ChannelList::at_hz(20.0).channel(7, pulse(70)).channel(2, pulse(20)).build().unwrap();
    let pairs: Vec<_> =
        list.channels().map(|(channel, pulse)| (channel.get(), pulse.current_ma.get())).collect();
    assert_eq!(pairs, [(2, 20), (7, 70)]);
    assert_eq!(list.layout().inter_pulse_interval_ms.ms(), 16.0);
}

#[test]
fn each_broken_rule_is_named() {
    let list = || ChannelList::every_ms(24.0).channel(1, pulse(10));
    refused(ChannelList::at_hz(40.0), "at least one channel");
    refused(list().channel(0, pulse(1)), "channel is 0, outside the range 1 to 8");
    refused(list().channel(9, pulse(1)), "channel is 9");
    refused(list().channel(1, pulse(1)), "channel 1 is given twice");
    refused(list().low_frequency(&[2], 1), "channel 2 is not one of");
    refused(list().low_frequency(&[1], 8), "low-frequency factor is 8");
    let doublet_on = |channel| list().channel(channel, pulse(1).doublet());
    refused(doublet_on(2).inter_pulse_interval_ms(7.5), "these channels need 8 ms");
    refused(doublet_on(5).inter_pulse_interval_ms(15.5), "these channels need 16 ms");
    let both_modules = ChannelList::every_ms(15.5).channel(1, pulse(1)).channel(5, pulse(1));
    refused(both_modules.inter_pulse_interval_ms(2.0), "must hold 1 × 16 ms");
    refused(list().channel(2, pulse(1).triplet()).inter_pulse_interval_ms(8.5), "must hold 3 ×");
    refused(list().channel(5, pulse(1).doublet()), "must hold 2 ×");
    refused(ChannelList::every_ms(7.5).channel(1, pulse(1)), "must hold 1 ×");
    for (ma, us) in [(10, 19), (10, 0), (0, 1)] {
        refused(list().channel(2, Pulse::new(ma, us).unwrap()), "would widen");
    }
    let at_each_edge =
        list().channel(4, Pulse::new(130, 20).unwrap().triplet()).channel(2, Pulse::OFF);
    assert!(at_each_edge.build().is_ok());
    assert!(
        ChannelList::one_shot()
            .channel(1, pulse(1).triplet())
            .inter_pulse_interval_ms(129.0)
            .build()
            .is_ok()
    );
}

#[test]
fn a_list_is_checked_on_reading_as_when_built() {
    testkit::for_all(200, |list: ChannelList| testkit::codec::round_trips_as_json(&list));
    let read = |channels, ms: f64, execution| {
        let layout = json!({"channels": channels, "main_interval_ms": ms, "inter_pulse_interval_ms": 8, "execution": execution});
        let list = json!({"layout": layout, "pulses": [{"current_ma": 10, "pulse_width_us": 200, "group": "doublet"}]});
        serde_json::from_value::<ChannelList>(list).map_err(|error| error.to_string())
    };
    assert!(read(vec![1], 16.0, "fixed_interval").is_ok());
    assert!(read(vec![1], 15.5, "fixed_interval").unwrap_err().contains("too short"));
    assert!(
        read(vec![1, 2], 16.0, "fixed_interval").unwrap_err().contains("2 channels, and 1 pulses")
    );
    assert!(read(vec![2, 1], 16.0, "fixed_interval").unwrap_err().contains("lowest first"));
    assert!(read(vec![1], 16.0, "as_fast_as_possible").unwrap_err().contains("does not implement"));
}

#[test]
fn a_phase_has_the_variant_that_its_name_says() {
    let variants = [Phase::active(20), Phase::passive(20)].map(|phase| phase.unwrap().variant);
    assert_eq!(variants, [PhaseVariant::Active, PhaseVariant::Passive]);
}

#[test]
fn low_frequency_channels_add_up_and_share_one_factor() {
    let pulse = Pulse::new(10, 200).unwrap();
    let list = ChannelList::at_hz(40.0).channel(1, pulse).channel(2, pulse).low_frequency(&[1], 7);
    let layout = list.low_frequency(&[2], 7).build().unwrap().layout();
    assert_eq!(
        (layout.low_frequency_channels.bits(), layout.low_frequency_factor.get()),
        (0b11, 7)
    );
    assert_eq!(list.low_frequency(&[2], 1).build(), Err(BrokenRule::TwoLowFrequencies));
}
