use std::time::Duration;

use wss_proto::prelude::*;
use wss_proto::sim::Simulator;
use wss_proto::transport::Instant;
use wss_proto::transport::sim::Rig;
use wss_proto::*;

use crate::rig::*;

#[test]
fn three_units_share_the_slots_evenly_and_commands_take_a_slot() {
    let mut bench = running(config(limits(), 3));
    let began = bench.now();
    bench.call(update(ALL, 1, 3.0, 100)).unwrap();
    assert_eq!(bench.now() - began, ms(20));
    for number in 0..100 {
        bench.submit(Request::Send(U2, Command::Echo { data: [number, 0] })).unwrap();
    }
    bench.run_for(ms(60_000));
    let sent = &bench.device.sent;
    assert!(sent.iter().zip(0..).all(|((at, _), slot)| *at - began == ms(10 * slot)));
    assert_eq!(sent.len(), 6003);
    let is_stream = |packet: &Packet<Command>| packet.message.id() == 0x31;
    assert!(sent.windows(2).all(|pair| is_stream(&pair[0].1) || is_stream(&pair[1].1)));
    let streamed = sent.iter().filter(|(_, it)| is_stream(it)).map(|(_, it)| it.target);
    assert!(streamed.zip([U1, U2, U3].iter().cycle()).all(|(target, turn)| target == *turn));
}

#[test]
fn a_late_frame_is_followed_no_sooner_than_8_ms_and_is_not_made_up_for() {
    let mut bench = running(config(limits(), 1).check_interval(ms(60_000)));
    bench.call(update(U1, 1, 3.0, 100)).unwrap();
    for (late_us, next_us) in
        [(0, 10_000), (2000, 10_000), (2001, 10_001), (12_000, 20_000), (95_000, 103_000)]
    {
        let slot = bench.session.poll_timeout().unwrap();
        let now = slot + Duration::from_micros(late_us);
        assert!(
            bench.session.poll_transmit(now).is_some()
                && bench.session.poll_transmit(now).is_none()
        );
        assert_eq!(bench.session.poll_timeout(), Some(slot + Duration::from_micros(next_us)));
    }
}

#[test]
fn a_clock_that_ticks_64_times_a_second_gives_a_frame_on_each_tick() {
    let mut bench = running(config(limits(), 1).check_interval(ms(60_000)));
    bench.call(update(U1, 1, 3.0, 100)).unwrap();
    let ticks = (1..=640).map(|tick| Duration::from_micros(15_625 * tick));
    let began = bench.now();
    assert_eq!(
        ticks.filter(|tick| bench.session.poll_transmit(began + *tick).is_some()).count(),
        640
    );
}

#[test]
fn only_the_newest_values_are_sent_and_they_are_repeated() {
    let mut bench = running(exact_config(limits()));
    let calls: Vec<_> =
        (1..=1000).map(|n| bench.submit(update(U1, 2, f64::from(n) / 100.0, 150))).collect();
    assert!(calls.iter().all(|call| *call == calls[0]));
    bench.submit(update(U1, 3, 0.0, 0)).unwrap();
    bench.device.loses_command = first(3, |_| true);
    bench.run_for(ms(30));
    let newest = Command::StreamChangeNoIpi { amplitudes: [4, 20, 0], pw_us: [100, 150, 0] };
    assert_eq!(bench.take_sent(), [newest; 4]);
    let pulses = bench.pulses_within(20);
    assert!(pulses.iter().map(|it| (it.channel, it.amplitudes.standard[0])).eq([(2, 20), (1, 4)]));
}

#[test]
fn streaming_pauses_for_a_reply_but_not_for_long() {
    let mut bench = running(config(limits(), 1));
    bench.call(update(U1, 1, 3.0, 100)).unwrap();
    let began = bench.now();
    bench.device.loses_reply = first(1, |_| true);
    bench.submit(Request::Edit(U1, 1, Edit::PeriodMs(30))).unwrap();
    bench.run_for(ms(70));
    let sent =
        bench.device.sent.iter().map(|(at, it)| ((*at - began).as_millis(), it.message.id()));
    assert!(sent.eq([(0, 0x31), (10, 0x4e), (60, 0x31), (70, 0x31)]));
}

#[test]
fn an_edit_that_the_stream_would_undo_is_refused() {
    let mut bench = running(config(limits(), 1));
    bench.send(raw::event(9, 0, 1, 1)).unwrap();
    bench.call(update(U1, 1, 3.0, 100)).unwrap();
    for edit in [raw::widths(10, 10), raw::amplitudes([0; 4], [0; 4])] {
        assert_eq!(bench.send(edit), invalid(Invalid::Streaming(U1)));
    }
    bench
        .send(Command::EditEventAmplitudes { event_id: 9, amplitudes: Amplitudes::default() })
        .unwrap();
}

#[test]
fn an_update_needs_its_channel_and_a_reset_ends_the_stream() {
    let mut bench = connected(config(limits(), 1));
    bench.call(Request::SetUp(U1, only(channel(1)))).unwrap();
    bench.call(Request::Start(U1)).unwrap();
    assert_eq!(bench.call(update(U1, 2, 1.0, 1)), invalid(BrokenRule::Missing(Item::Schedule(2))));
    bench.submit(Request::Send(U1, Command::Reset)).unwrap();
    bench.run_for(Duration::ZERO);
    let cancelled = Err(Error::Cancelled { may_have_taken_effect: false });
    assert_eq!(bench.call(update(U1, 1, 1.0, 1)), cancelled);
    bench.run_for(ms(5000));
    assert_eq!((bench.take_sent().last(), bench.session.fault()), (Some(&Command::Reset), None));
}

#[test]
fn a_message_that_lacks_a_group_is_sent_as_it_is_and_once() {
    let ipi_ms = [20; 3];
    for command in [
        Command::StreamChangeNoPw { amplitudes: [5; 3], ipi_ms },
        Command::StreamChangeNoPa { pw_us: [50; 3], ipi_ms },
    ] {
        let mut bench = running(config(limits(), 1));
        bench.send(command).unwrap();
        bench.run_for(ms(100));
        assert_eq!(bench.take_sent(), [command]);
    }
}

/// The simulator hears only the echoes, which halves the time. The 86,400 of them wrap their counter.
#[test]
fn a_day_of_streaming_with_nobody_reading_events_allocates_nothing() {
    let mut rig = Rig::new(Session::new(config(limits(), 1)), Simulator::new());
    for request in [
        Request::Connect,
        Request::SetUp(U1, only(ChannelSetup::every_ms(10_000).source(0).sink(1))),
        Request::Start(U1),
    ] {
        rig.call(request).unwrap();
    }
    let (began, Rig { mut session, mut device, .. }) = (rig.now(), rig);
    let (mut now, mut frames) = (began, 0u32);
    let mut run_until = |end: Instant| {
        while now < end {
            if frames % 100 == 0 {
                session.submit(now, update(U1, 1, f64::from(frames % 7), 100)).unwrap();
                session.handle_input(now, &[0x55, 0xc0]);
                while session.poll_outcome().is_some() {}
            }
            session.handle_timeout(now);
            let frame = session.poll_transmit(now).unwrap();
            if frame[2] == 0x07 {
                device.handle_input(now, frame);
                device.handle_timeout(now + ms(1));
                session.handle_input(now, device.poll_transmit(now).unwrap());
            }
            (now, frames) = (now + ms(10), frames + 1);
        }
    };
    run_until(began + ms(5000));
    let counted = testkit::measure_allocations(|| run_until(began + ms(24 * 3_600_000)));
    assert_eq!((counted.count_total, frames, session.fault()), (0, 8_640_000, None));
    assert_eq!(session.poll_timeout(), Some(now));
    assert!(session.events().dropped() > 80_000);
}
