//! Commands, stream frames and replies that cross one another.

use wss_proto::transport::stimulation::Quantity;
use wss_proto::*;

use crate::rig::*;

fn set_pulse(channel: u8, current_ma: f64, width_us: u16) -> Request {
    Request::Edit(U1, channel, Edit::Pulse(pulse(current_ma, width_us)))
}

fn error_from(unit: Address, code: ErrorCode, command: u8) -> Packet<Reply> {
    Packet::from_unit(unit, Reply::Error { code, command, extra: Default::default() })
}

fn running_raw(limits: Limits) -> Bench {
    let mut bench = connected(config(limits, 1));
    raw::one_channel().into_iter().for_each(|command| _ = bench.send(command).unwrap());
    bench.call(Request::Start(U1)).unwrap();
    bench.run_for(ms(300));
    bench
}

#[track_caller]
fn is_stopped_as_half_done(bench: &mut Bench) {
    bench.run_for(ms(100));
    assert_eq!(
        (bench.session.fault(), bench.pulses_within(1000).len()),
        (Some(Fault::HalfDone(U1)), 0)
    );
}

#[test]
fn a_late_acknowledgement_does_not_hide_a_shorter_streamed_period() {
    let mut bench = running_raw(limits().rate_hz(60.0));
    bench.device.loses_reply = first(1, |reply| matches!(reply, Reply::Ack(_)));
    let slower = Command::ChangeScheduleDuration { schedule_id: 1, duration_ms: 200 };
    let call = bench.submit(Request::Send(U1, slower)).unwrap();
    bench.run_for(ms(1));
    bench
        .send(Command::StreamChangeAll {
            amplitudes: [10, 0, 0],
            pw_us: [100, 0, 0],
            ipi_ms: [20; 3],
        })
        .unwrap();
    bench.inject(Packet::from_unit(U1, Reply::Ack(Ack::new(slower.id(), &[3, 1, 200]).unwrap())));
    bench.wait(call).unwrap();
    bench.send(raw::event(2, 6, 10, 100)).unwrap();
    bench.send(raw::ratio(2, Ratio::One)).unwrap();
    assert_eq!(over_limit(bench.send(raw::add(2, 1))), Some(Quantity::Rate));
    // Acknowledged with no stream in between, it counts.
    bench.send(slower).unwrap();
    bench.run_for(ms(500));
    assert_eq!(over_limit(bench.send(raw::add(2, 1))), None);
}

#[test]
fn a_start_is_not_taken_for_refused_on_uncertain_evidence() {
    for error in
        [error_from(U2, ErrorCode::WRONG_RECEIVER, 0x0b), error_from(U1, ErrorCode::NO_ERROR, 0x0b)]
    {
        let mut bench = connected(config(limits(), 2));
        bench.call(Request::SetUp(U1, three_channels(pulse(2.0, 100)))).unwrap();
        bench.device.loses_reply = first(1, |reply| *reply == Reply::Started);
        let call = bench.submit(Request::Start(U1)).unwrap();
        bench.run_for(ms(50));
        bench.inject(error);
        assert!(matches!(bench.wait(call), Err(Error::Refused(_))));
        is_stopped_as_half_done(&mut bench);
    }
}

#[test]
fn an_edit_that_an_update_undoes_is_not_reported_as_done() {
    let mut bench = connected(config(limits(), 1));
    bench.call(Request::SetUp(U1, three_channels(pulse(15.0, 200)))).unwrap();
    bench.call(Request::Start(U1)).unwrap();
    let edit = bench.submit(set_pulse(1, 1.0, 50)).unwrap();
    while !bench.take_sent().iter().any(|sent| matches!(sent, Command::EditEventPulseWidths { .. }))
    {
        bench.run_for(std::time::Duration::from_micros(100));
    }
    bench.submit(update(U1, 2, 3.0, 100)).unwrap();
    assert_eq!(bench.wait(edit), invalid(Invalid::Streaming(U1)));
    is_stopped_as_half_done(&mut bench);
}

/// The unit takes a new pulse width, then refuses the amplitude that goes with it.
fn refuse_half_of_an_edit(bench: &mut Bench) {
    bench.device.loses_command =
        first(1, |sent| matches!(sent, Command::EditEventAmplitudes { .. }));
    let edit = bench.submit(set_pulse(1, 5.0, 400)).unwrap();
    bench.run_for(ms(50));
    bench.inject(error_from(U1, ErrorCode::PARAMETERS, 0x49));
    assert!(matches!(bench.wait(edit), Err(Error::Refused(_))));
}

#[test]
fn half_of_a_refused_edit_does_not_play_on() {
    let mut bench = running(config(limits(), 1));
    refuse_half_of_an_edit(&mut bench);
    is_stopped_as_half_done(&mut bench);
}

#[test]
fn an_amplitude_that_was_replaced_does_not_come_back() {
    let mut bench = running_raw(limits());
    bench.send(Command::StreamChangeNoPw { amplitudes: [50, 0, 0], ipi_ms: [20; 3] }).unwrap();
    bench.send(raw::amplitudes([5; 4], [5; 4])).unwrap();
    bench.run_for(ms(300));
    bench.send(Command::StreamChangeNoPa { pw_us: [100, 0, 0], ipi_ms: [20; 3] }).unwrap();
    assert_eq!(bench.pulses_within(100).last().unwrap().amplitudes.standard[0], 5);
}

#[test]
fn edits_and_updates_keep_the_set_ups_timing() {
    let wide = Limits::new().current_ma(20.0).pulse_width_us(5400).charge_nc(1e5).rate_hz(1000.0);
    let mut bench = connected(config(wide, 1));
    bench.call(Request::SetUp(U1, three_channels(pulse(2.0, 100)))).unwrap();
    bench.call(Request::Edit(U1, 2, Edit::IpdUs(100))).unwrap();
    // Two phases and the delay between them, in 2 ms.
    assert_eq!(bench.call(set_pulse(2, 2.0, 951)), invalid(BrokenRule::Overlap(2)));
    bench.call(set_pulse(2, 2.0, 950)).unwrap();
    bench.call(set_pulse(3, 2.0, 5000)).unwrap();

    let tight = ChannelSetup::every_ms(2).source(0).sink(1).ratio(Ratio::Four).ipd_us(800);
    bench.call(Request::SetUp(U1, only(tight))).unwrap();
    bench.call(Request::Start(U1)).unwrap();
    assert_eq!(bench.call(update(U1, 1, 2.0, 255)), invalid(BrokenRule::BeyondPeriod(1)));
}

#[test]
fn a_killed_programs_late_replies_do_not_spoil_connecting() {
    let mut bench =
        unconnected(config(limits(), 1).dead_man(ms(100)), three_units().response_time(ms(50)));
    let connect = bench.submit(Request::Connect).unwrap();
    bench.run_for(ms(1));
    [Reply::Stopped, Reply::Started]
        .into_iter()
        .for_each(|reply| bench.inject(Packet::from_unit(U1, reply)));
    bench.wait(connect).unwrap();
    bench.call(Request::SetUp(U1, three_channels(pulse(2.0, 100)))).unwrap();
    assert_eq!(bench.session.fault(), None);
}

#[test]
fn an_edit_after_a_stop_is_not_validated_with_what_was_streamed() {
    let mut bench = running(config(limits(), 1));
    bench.call(update(U1, 1, 18.0, 100)).unwrap();
    for request in [Request::Stop, set_pulse(1, 3.0, 400), Request::Start(U1)] {
        bench.call(request).unwrap();
    }
    assert!(
        bench
            .pulses_within(100)
            .iter()
            .any(|pulse| (pulse.channel, pulse.pulse_width_us) == (1, 400))
    );
}

#[test]
fn a_late_answer_to_the_start_that_a_stop_overtook_is_not_reported() {
    let mut bench = running(config(limits(), 1));
    bench.device.loses_reply = first(1, |reply| *reply == Reply::Stopped);
    bench.take_events();
    let stop = bench.submit(Request::Stop).unwrap();
    bench.run_for(ms(10));
    bench.inject(Packet::from_unit(U1, Reply::Started));
    assert_eq!((bench.wait(stop), bench.take_events()), (Ok(Response::Stopped(None)), vec![]));
}

#[test]
fn a_repeated_confirmation_of_a_stop_is_not_reported() {
    let mut bench = running(config(limits(), 1));
    bench.call(Request::Stop).unwrap();
    bench.take_events();
    bench.inject(Packet::from_unit(U1, Reply::Stopped));
    assert_eq!((bench.session.fault(), bench.take_events()), (None, vec![]));
}

#[test]
fn connecting_fails_if_its_own_stop_is_answered_started() {
    let mut bench = unconnected(config(limits(), 1), three_units());
    let mut stops = 0;
    bench.device.loses_command = Box::new(move |it| {
        stops += usize::from(it.message == Command::StopStimulation);
        stops == 2
    });
    let connect = bench.submit(Request::Connect).unwrap();
    bench.run_for(ms(100));
    bench.inject(Packet::from_unit(U1, Reply::Started));
    assert_eq!(bench.wait(connect), Err(Error::BadReply(BadReply::Mismatch)));
}

#[test]
fn merged_stops_can_each_be_waited_for() {
    let mut bench = running(config(limits(), 1));
    let stops = [(); 2].map(|()| bench.submit(Request::Stop).unwrap());
    assert_eq!(stops.map(|stop| bench.wait(stop)), [const { Ok(Response::Stopped(None)) }; 2]);
    assert_eq!(bench.outcome(stops[0]), None);
}

#[test]
fn a_command_that_has_not_left_yet_gives_way_to_an_update() {
    let mut bench = running_raw(limits());
    bench.send(raw::ratio(1, Ratio::One)).unwrap();
    bench.device.loses_command = first(1, |sent| matches!(sent, Command::Echo { .. }));
    let doubled = bench.submit(Request::Send(U1, raw::ratio(1, Ratio::Two))).unwrap();
    bench.run_for(ms(1));
    bench.send(raw::stream(10, 255)).unwrap();
    assert_eq!(over_limit(bench.wait(doubled)), Some(Quantity::PulseWidth));
}

#[test]
fn a_unit_that_refuses_the_whole_of_an_edit_plays_on() {
    let mut bench = running(config(limits(), 2));
    bench.device.loses_command = Box::new(|sent| (sent.target, sent.message.id()) == (U2, 0x49));
    let edit = bench.submit(Request::Edit(ALL, 1, Edit::IpdUs(100))).unwrap();
    bench.run_for(ms(50));
    bench.inject(error_from(U2, ErrorCode::PARAMETERS, 0x49));
    assert!(matches!(bench.wait(edit), Err(Error::Refused(_))));
    assert_eq!((bench.session.fault(), bench.pulses_within(20).len()), (None, 6));
}

#[test]
fn half_of_a_refused_edit_is_undone_before_a_start() {
    let mut bench = connected(config(limits(), 1));
    bench.call(Request::SetUp(U1, only(channel(1).pulse(pulse(2.0, 100))))).unwrap();
    refuse_half_of_an_edit(&mut bench);
    bench.call(Request::Start(U1)).unwrap();
    assert_eq!(bench.pulses_within(100)[0].pulse_width_us, 100);
}
