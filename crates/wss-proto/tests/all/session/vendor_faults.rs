//! Faults of the vendor's library, each shown to be absent here.

use wss_proto::*;

use crate::rig::*;

#[test]
fn streaming_does_not_resume_after_a_stop() {
    let mut bench = running(exact_config(limits()));
    bench.call(update(U1, 1, 15.0, 200)).unwrap();
    bench.device.loses_command = Box::new(|it| it.message == ZEROS);
    bench.call(Request::Stop).unwrap();
    bench.take_sent();
    assert_eq!((bench.pulses_within(1000), bench.take_sent()), (vec![], vec![]));
    bench.call(Request::Start(U1)).unwrap();
    let pulses = bench.pulses_within(100);
    assert!(pulses.len() == 15 && pulses.iter().all(|it| it.amplitudes.standard[0] == 4));
}

#[test]
fn a_width_over_255_is_refused_and_the_stream_lives_on() {
    assert_eq!(Update::new(&[(2, pulse(1.0, 256))]), Err(BrokenRule::TooWideToStream(2)));
    let mut bench = running(config(limits(), 1));
    bench.call(update(U1, 1, 5.0, 255)).unwrap();
    bench.call(update(U1, 1, 50.0, 255)).unwrap_err();
    bench.call(update(U1, 1, 0.0, 255)).unwrap();
    assert!(bench.pulses_within(100).iter().map(|pulse| pulse.channel).all(|it| it != 1));
}

#[test]
fn shutting_down_and_running_out_of_retries_send_zeros_and_a_stop_first() {
    let mut bench = running(config(limits(), 1));
    bench.submit(Request::Send(U1, ECHO)).unwrap();
    bench.close().unwrap();
    assert_eq!(bench.take_sent(), [ZEROS, Command::StopStimulation]);

    let mut bench = running(config(limits(), 1));
    bench.device.loses_command = Box::new(|it| it.message.id() == 0x4e);
    bench.call(Request::Edit(U1, 1, Edit::PeriodMs(30))).unwrap_err();
    assert!(bench.take_sent().ends_with(&[ZEROS, Command::StopStimulation]));
    assert_eq!(bench.pulses_within(100), []);
}

#[test]
fn a_set_up_starts_nothing() {
    let mut bench = connected(config(limits(), 1));
    bench.call(Request::SetUp(U1, three_channels(pulse(2.0, 100)))).unwrap();
    assert!(bench.take_sent().iter().all(|command| ![0x0b, 0x4c].contains(&command.id())));
    assert_eq!(bench.pulses_within(1000), []);
}

#[test]
fn a_lost_acknowledgement_of_a_create_begins_again_from_clear() {
    for lost_id in [0x4a, 0x42, 0x44, 0x46] {
        let mut bench = connected(config(limits(), 2));
        let mut losses = 0..1;
        bench.device.loses_reply = Box::new(move |it| {
            it.sender == U2 && it.message.id() == lost_id && losses.next().is_some()
        });
        bench.call(Request::SetUp(ALL, three_channels(pulse(2.0, 100)))).unwrap();
        let clears = bench.device.sent.iter().filter(|(_, it)| it.message.id() == 0x40);
        assert!(clears.map(|(_, it)| it.target).eq([U1, U2, U2]));
        bench.call(Request::Start(ALL)).unwrap();
        assert_eq!(bench.pulses_within(100).len(), 30);
    }
}

#[test]
fn an_empty_reply_is_a_success() {
    let mut bench = connected(config(limits(), 1));
    for command in [Command::Reset, Command::ResetSchedules] {
        let empty = Reply::Ack(Ack::new(command.id(), &[]).unwrap());
        assert_eq!(bench.send(command), Ok(Response::Reply(Packet::from_unit(U1, empty))));
    }
}

#[test]
fn a_stop_answered_started_is_no_success() {
    let mut bench = running(config(limits(), 1));
    bench.device.loses_command = Box::new(|_| true);
    let stop = bench.submit(Request::Stop).unwrap();
    bench.run_for(ms(1));
    bench.inject(Packet::from_unit(U1, Reply::Started));
    assert_eq!(bench.wait(stop), Err(Error::StopUnconfirmed));
}

#[test]
fn a_reply_to_another_host_is_not_ours() {
    let mut bench = connected(config(limits(), 1));
    bench.device.loses_command = Box::new(|_| true);
    let call = bench.submit(Request::Send(U1, ECHO)).unwrap();
    bench.run_for(ms(1));
    bench.inject(Packet { sender: U1, target: Address(1), message: Reply::Echo { data: [1, 2] } });
    assert!(matches!(bench.wait(call), Err(Error::Timeout { .. })));
}

#[test]
fn amplitudes_go_to_the_outputs_that_the_contact_uses() {
    let pulses = running(exact_config(limits())).pulses_within(20);
    let expected = [[4, 4, 0, 0], [4, 0, 4, 0], [4, 0, 0, 4]];
    let expected = expected.map(|used| Amplitudes { standard: used, recharge: used });
    assert_eq!(pulses.iter().map(|pulse| pulse.amplitudes).collect::<Vec<_>>(), expected);
}

#[test]
fn no_current_is_zero_and_too_much_is_refused() {
    for (range, too_much) in [(Range::Ma10, 10.001), (Range::Ma72, 72.001)] {
        let curve = Calibration::nominal(range);
        assert_eq!((curve.amplitude(0.0), curve.amplitude(0.001)), (Ok(0), Ok(1)));
        assert!([too_much, -1.0, f64::NAN].iter().all(|ma| curve.amplitude(*ma).is_err()));
    }
}

#[test]
fn changing_the_ipd_keeps_the_widths() {
    let mut bench = running(config(limits(), 1));
    for (ipd_us, width_us) in [(300, 100), (20, 180)] {
        bench.take_sent();
        bench.call(Request::Edit(U1, 1, Edit::IpdUs(ipd_us))).unwrap();
        let timing = Timing::new(width_us, ipd_us, width_us).unwrap();
        assert!(bench.take_sent().contains(&Command::EditEventPulseWidths { event_id: 1, timing }));
        let pulse = bench.pulses_within(20).into_iter().find(|it| it.channel == 1).unwrap();
        assert_eq!((pulse.pulse_width_us, pulse.ipd_us), (width_us, ipd_us));
        bench.call(update(U1, 1, 2.0, 180)).unwrap();
    }
}

#[test]
fn a_saved_waveform_is_uploaded_as_it_was() {
    let samples: [u16; 32] = std::array::from_fn(|at| 60 * at as u16);
    let saved = serde_json::to_string(&samples).unwrap();
    let waveform = Waveform::new(Shape::User2, &serde_json::from_str(&saved).unwrap()).unwrap();
    let mut bench = connected(config(limits(), 1));
    bench.call(Request::LoadWaveform(U1, waveform)).unwrap();
    assert_eq!(bench.device.sim.waveform(U1, 1), Some(samples));
}

#[test]
fn an_unknown_config_selector_is_refused() {
    assert!(ConfigSelector::from_code(0x0106).is_err());
    let json = r#"{"type":"request_config","selector":"event_colour","id":1}"#;
    assert!(serde_json::from_str::<Command>(json).is_err());
}
