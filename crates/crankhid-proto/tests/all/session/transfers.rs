//! Whole tables and gradients, on the virtual clock.

use std::sync::atomic::{AtomicBool, Ordering};

use crankhid_proto::prelude::*;
use crankhid_proto::sim::Simulator;
use crankhid_proto::*;
use transport::Progress;
use transport::sim::{BadCable, Faults};

use crate::rig::*;

fn packets_written(device: &Simulator) -> Vec<Option<u16>> {
    let counter = |command: &Command| match *command {
        Command::InitWriteChannel { .. } => Some(None),
        Command::WriteChannelPacket { counter, .. } => Some(Some(counter)),
        _ => None,
    };
    device.commands().iter().filter_map(|command| counter(&command.value)).collect()
}

#[test]
fn every_length_arrives_whole_and_reads_back() {
    let mut rig = connected(Simulator::new());
    for count in (0..=43).chain([65_535]) {
        let (number, table, gradient) = (count as u8 % 4, table(count), gradient(count));
        rig.call(write(number, &table)).unwrap();
        rig.call(Request::WriteGradient(gradient.clone())).unwrap();
        assert!(rig.device.tables()[usize::from(number)] == table, "{count}");
        assert!(*rig.device.gradient() == gradient, "{count}");
        assert!(rig.call(Request::ReadChannel(channel(number))) == Ok(Response::Table(table)));
        assert!(rig.call(Request::ReadGradient) == Ok(Response::Gradient(gradient)), "{count}");
    }
}

#[test]
fn writing_a_channel_stops_the_output_and_writing_the_gradient_does_not() {
    let mut rig = connected(Simulator::new());
    send(&mut rig, Command::Start).unwrap();
    rig.call(Request::WriteGradient(gradient(9))).unwrap();
    assert!(rig.device.is_running());
    rig.call(write(3, &table(9))).unwrap();
    assert!(!rig.device.is_running());
}

#[test]
fn a_mismatch_goes_back_to_the_expected_packet_but_never_forward() {
    let mut rig = connected(Simulator::new().response_time(ms(3)));
    rig.device.miscount(2, 1);
    rig.device.miscount(2, 3);
    rig.call(write(0, &table(28))).unwrap();
    let [a, b, c, d] = [0, 1, 2, 3].map(Some);
    assert_eq!(packets_written(&rig.device), [None, a, b, c, b, c, None, a, b, c, d]);
    assert_eq!(rig.device.tables()[0], table(28));

    rig.call(Request::WriteGradient(gradient(20))).unwrap();
    for (request, whole) in [
        (Request::ReadChannel(channel(0)), Response::Table(table(28))),
        (Request::ReadGradient, Response::Gradient(gradient(20))),
    ] {
        rig.device.miscount(3, 0);
        rig.device.miscount(1, 60_000);
        assert_eq!(rig.call(request), Ok(whole));
    }
}

#[test]
fn the_ninth_mismatch_ends_a_transfer() {
    let ninth = Error::Refused(Refusal::CounterMismatch { received: 1, expected: 0 });
    for (mismatches, outcome) in [(8, Ok(Response::Done)), (9, Err(ninth))] {
        let mut rig = connected(Simulator::new());
        (0..mismatches).for_each(|_| rig.device.miscount(1, 0));
        assert_eq!(rig.call(write(0, &table(20))), outcome);
    }
}

#[test]
fn a_device_that_packs_differently_is_not_guessed_at() {
    let mut rig = forged(|_| {});
    rig.call(write(0, &table(42))).unwrap();
    rig.device.forge = |report| report[2] = 6 + u8::from(report[0] != 0x88);
    let error = rig.call(Request::ReadChannel(channel(0))).unwrap_err().to_string();
    assert_eq!(error, "bad reply: 42 values need 7 packets, and the device announced 6");
    let error = rig.call(write(0, &table(42))).unwrap_err().to_string();
    assert_eq!(error, "bad reply: 42 values need 6 packets, and the device announced 7");
}

#[test]
fn an_acknowledgement_of_another_packet_is_not_taken() {
    let mut rig = forged(|report| report[2] += if report[0] == 0x84 { 5 } else { 0 });
    let error = BadReply::WrongPacket { sent: 0, acknowledged: 5 };
    assert_eq!(rig.call(write(0, &table(1))), Err(Error::BadReply(error)));
}

#[test]
fn what_is_half_written_is_neither_played_nor_saved() {
    let (channel_1, whole_gradient) =
        (write(1, &table(700)), Request::WriteGradient(gradient(400)));
    for (upload, play, refusal) in [
        (channel_1, Command::Start, Invalid::ChannelHalfWritten(channel(1))),
        (whole_gradient, Command::StartGradient, Invalid::GradientHalfWritten),
    ] {
        let mut rig =
            connected(BadCable::new(Simulator::new().response_time(ms(1)), 0, Faults::none()));
        let call = rig.submit(upload.clone()).unwrap();
        let queued = rig.submit(Request::Send(play)).unwrap();
        rig.run_for(ms(50));
        rig.device.set_faults(Faults::none().loss(1.0));
        assert_eq!(rig.wait(call), Err(Error::Timeout { may_have_taken_effect: true }));
        rig.device.set_faults(Faults::none());
        assert_eq!(rig.wait(queued), Err(refusal.into()));
        assert_eq!(rig.call(Request::SaveNvram), Err(refusal.into()));
        rig.call(upload).unwrap();
        send(&mut rig, play).unwrap();
    }
}

#[test]
fn progress_counts_confirmed_values_and_closing_cancels() {
    let mut rig = connected(Simulator::new().response_time(ms(1)));
    let [first, second] = [0, 1].map(|number| rig.submit(write(number, &table(700))).unwrap());
    rig.run_for(ms(30));
    let Progress { done, total, .. } = rig.session.progress(first).unwrap();
    let stored = rig.device.tables()[0].periods_ticks().iter().filter(|ticks| **ticks != 0).count();
    assert!(total == 700 && done > 0 && (done..=done + 7).contains(&stored), "{done} {stored}");
    assert_eq!(rig.session.progress(second), None);
    rig.close().unwrap();
    assert_eq!(rig.wait(first), Err(Error::Cancelled { may_have_taken_effect: true }));
    assert_eq!(rig.wait(second), Err(Error::Cancelled { may_have_taken_effect: false }));
}

#[test]
fn a_load_that_outlives_its_call_does_not_undo_the_next_write() {
    let device = Simulator::new().nvram_byte_time(ms(10));
    let mut rig = connected(BadCable::new(device, 0, Faults::none()));
    rig.call(Request::SaveNvram).unwrap();
    let load = rig.submit(Request::LoadNvram).unwrap();
    rig.run_for(ms(30));
    rig.device.set_faults(Faults::none().loss(1.0));
    assert_eq!(rig.wait(load), Err(Error::Timeout { may_have_taken_effect: true }));
    rig.device.set_faults(Faults::none());
    rig.call(write(0, &table(9))).unwrap();
    rig.run_for(ms(5000));
    assert_eq!(rig.device.tables()[0], table(9));
}

#[test]
fn a_packet_that_came_under_another_number_is_sent_again() {
    static IS_FIRST: AtomicBool = AtomicBool::new(true);
    let mut rig = forged(|report| {
        if report[..6] == [0x84, 0, 2, 0, 2, 0] && IS_FIRST.swap(false, Ordering::Relaxed) {
            report[1..3].copy_from_slice(&[Status::CounterMismatch.code(), 9]);
        }
    });
    rig.call(write(0, &table(28))).unwrap();
    let [a, b, c] = [0, 1, 2].map(Some);
    assert_eq!(packets_written(&rig.device.device)[..5], [None, a, b, c, c]);
    assert_eq!(rig.device.device.tables()[0], table(28));
}
