//! Single commands, stale replies, deadlines and the NVRAM, on the virtual clock.

mod stored;
mod transfers;

use crankhid_proto::prelude::*;
use crankhid_proto::sim::Simulator;
use crankhid_proto::*;
use transport::report::Transfer;
use transport::sim::{BadCable, Faults, Rig};
use transport::{Direction, Instant};

use crate::rig::*;

fn speed(speed_rpm: i16) -> Command {
    Command::SetSpeed { speed_rpm }
}

fn handled(device: &Simulator) -> Vec<Command> {
    device.commands().iter().map(|command| command.value).collect()
}

fn cabled() -> Rig<Session, BadCable<Simulator>> {
    connected(BadCable::new(Simulator::new(), 0, Faults::none()))
}

#[test]
fn connecting_and_closing_change_nothing() {
    let mut rig = Rig::new(Session::new(Config::default()), Simulator::new());
    assert_eq!(send(&mut rig, Command::Start), Err(Invalid::NotConnected.into()));
    rig.call(Request::Connect).unwrap();
    rig.close().unwrap();
    assert_eq!(handled(&rig.device), [Command::GetBidirSetup, Command::GetRevision]);
    assert_eq!(send(&mut rig, Command::Start), Err(Error::Closed));
}

#[test]
fn a_timeout_out_of_range_is_refused() {
    let mut rig = Rig::new(Session::new(Config::default().watch(ms(0))), Simulator::new());
    let error = rig.call(Request::Connect).unwrap_err();
    assert!(matches!(error, Error::Invalid(Invalid::OutOfRange(_))), "{error:?}");
    assert_eq!(error.to_string(), "watch interval (ms) is 0, outside the range 1 to 3600000");
}

#[test]
fn a_slow_device_is_asked_again_and_told_once() {
    let mut rig = connected(Simulator::new().response_time(ms(300)));
    send(&mut rig, speed(900)).unwrap();
    assert_eq!(rig.device.speed_rpm(), 900);
    assert_eq!(handled(&rig.device)[2..], [speed(900)]);
}

#[test]
fn of_two_equal_commands_each_gets_its_own_reply() {
    let mut rig = connected(Simulator::new().response_time(ms(5)));
    for rpm in [1000, 2000, 2000, 3000] {
        send(&mut rig, speed(rpm)).unwrap();
        assert_eq!(rig.device.commands().last().unwrap().value, speed(rpm));
    }
    rig.call(Request::WriteGradient(Gradient::from_points(&[(1000, 4000)]).unwrap())).unwrap();
    send(&mut rig, Command::StartGradient).unwrap();
    assert_ne!(send(&mut rig, Command::GetSpeed), send(&mut rig, Command::GetSpeed));
    let before = rig.device.commands().total();
    send(&mut rig, Command::GetRevision).unwrap();
    send(&mut rig, Command::GetRevision).unwrap();
    assert_eq!(rig.device.commands().total(), before + 3);
}

#[test]
fn a_late_reply_does_not_pass_for_the_next() {
    let mut rig = cabled();
    let until = rig.now() + ms(700);
    rig.device.stall_until(until);
    assert_eq!(send(&mut rig, speed(1)), Err(Error::Timeout { may_have_taken_effect: true }));
    // The first command arrives late, and the second never does.
    rig.device.set_faults(Faults::none().loss(1.0).only(Direction::FromHost));
    assert_eq!(send(&mut rig, speed(2)), Err(Error::Timeout { may_have_taken_effect: false }));
    assert_eq!(rig.device.speed_rpm(), 1);
}

#[test]
fn a_long_outage_does_not_use_the_resync_commands_up() {
    let mut rig = cabled();
    let until = rig.now() + ms(6000);
    rig.device.stall_until(until);
    let failures = (1..).take_while(|rpm| send(&mut rig, speed(*rpm)).is_err()).count();
    assert_eq!((failures, rig.device.speed_rpm()), (10, 11));
    let speeds = handled(&rig.device).into_iter().filter(|command| command.id() == 0x43);
    assert_eq!(speeds.collect::<Vec<_>>(), [speed(1), speed(11)]);
}

#[test]
fn a_short_report_or_a_wrong_acknowledgement_gives_the_numbers() {
    let error = |forge| send(&mut forged(forge), Command::Start).unwrap_err().to_string();
    assert_eq!(
        error(|report| report.truncate(31)),
        "bad reply: length: the report has 31 bytes, not 32"
    );
    assert_eq!(
        error(|report| report[0] = 0x40),
        "bad reply: no ack bit: the reply begins with 0x40"
    );
    assert_eq!(
        error(|report| report[0] = 0xc1),
        "bad reply: command 0x40 was sent, and the device acknowledged 0x41"
    );
    let short = forged(|report| report.truncate(2)).call(Request::InputReport).unwrap_err();
    assert_eq!(short.to_string(), "bad reply: length: the report has 2 bytes, not 3");
}

#[test]
fn a_negative_speed_needs_reverse_rotation() {
    let mut rig = connected(Simulator::new());
    let backwards = Request::WriteGradient(Gradient::from_points(&[(1, 5), (2, -7)]).unwrap());
    assert_eq!(send(&mut rig, speed(-1)), Err(Invalid::ReverseDisabled(-1).into()));
    assert_eq!(rig.call(backwards.clone()), Err(Invalid::ReverseDisabled(-7).into()));
    let questions = [Command::GetBidirSetup, Command::GetRevision, Command::GetNvramState];
    assert!(handled(&rig.device).iter().all(|command| questions.contains(command)));
    send(&mut rig, Command::SetBidirSetup(BidirSetup::REVERSIBLE)).unwrap();
    send(&mut rig, speed(-1)).unwrap();
    rig.call(backwards).unwrap();
    assert_eq!(rig.device.speed_rpm(), -1);
}

#[test]
fn raw_commands_keep_the_rules_between_fields() {
    let mut rig = connected(Simulator::new());
    let touching = Glitches { duration_ticks: 9, ..Glitches::new(1, 1, 9).unwrap() };
    let pwm = Pwm { polarity: Polarity::ActiveLow, period_ticks: 9, duty_ticks: 10 };
    for command in [Command::SetGlitches(touching), Command::SetPwm { channel: channel(0), pwm }] {
        assert!(matches!(send(&mut rig, command), Err(Error::Invalid(Invalid::BrokenRule(_)))));
    }
    assert_eq!(rig.device.commands().total(), 2);
}

#[test]
fn the_nvram_is_saved_loaded_and_cleared_to_the_end() {
    let mut rig = connected(Simulator::new().nvram_byte_time(ms(1)));
    assert_eq!(rig.call(Request::LoadNvram), Err(Error::Refused(Refusal::NvramInvalid)));
    rig.call(write(2, &table(100))).unwrap();
    let save = rig.submit(Request::SaveNvram).unwrap();
    rig.run_for(ms(200));
    let progress = rig.session.progress(save).unwrap();
    assert_eq!((progress.done, progress.total), (200, 561));
    rig.wait(save).unwrap();
    assert_eq!(rig.device.nvram_state(), NvramState::Ready);
    rig.call(write(2, &table(3))).unwrap();
    rig.call(Request::LoadNvram).unwrap();
    assert_eq!(rig.device.tables()[2], table(100));
    rig.call(Request::ClearNvram).unwrap();
    assert_eq!(rig.device.nvram_state(), NvramState::Invalid);
}

#[test]
fn each_nvram_fault_is_told_apart() {
    let mut rig = connected(Simulator::new().nvram_bytes(500).nvram_byte_time(ms(1)));
    send(&mut rig, Command::BeginWriteNvram).unwrap();
    for request in [Request::SaveNvram, Request::LoadNvram] {
        assert_eq!(rig.call(request), Err(Error::Refused(Refusal::NvramBusy)));
    }
    rig.call(Request::ClearNvram).unwrap();
    let clear = rig.device.commands().iter().find(|c| c.value == Command::BeginClearNvram).unwrap();
    assert!(clear.at >= Instant::from_millis(161), "it did not wait for the save");

    let save = rig.submit(Request::SaveNvram).unwrap();
    rig.run_for(ms(50));
    rig.device.corrupt_nvram();
    assert_eq!(rig.wait(save), Err(Error::Refused(Refusal::NvramInvalid)));
    rig.call(write(0, &table(100))).unwrap();
    assert_eq!(rig.call(Request::SaveNvram), Err(Error::Refused(Refusal::NvramSize)));
}

#[test]
fn an_nvram_that_stays_busy_ends_at_the_deadline() {
    let mut rig = connected(Simulator::new().nvram_byte_time(ms(1000)));
    assert_eq!(rig.call(Request::SaveNvram), Err(Error::Timeout { may_have_taken_effect: true }));
    assert_eq!(rig.now(), Instant::from_millis(30_000));
    for request in [Request::ClearNvram, Request::ReadGradient, write(0, &table(1))] {
        assert_eq!(rig.call(request), Err(Error::Refused(Refusal::NvramBusy)));
    }
    assert_eq!(rig.now(), Instant::from_millis(120_000));
    send(&mut rig, Command::Start).unwrap();
}

#[test]
fn a_watch_goes_on_during_a_transfer_and_its_events_are_bounded() {
    let device = Simulator::new().response_time(ms(2));
    let mut rig = Rig::new(Session::new(Config::default().watch(ms(20))), device);
    rig.call(Request::Connect).unwrap();
    send(&mut rig, speed(700)).unwrap();
    let start = rig.now();
    rig.call(Request::WriteGradient(gradient(2000))).unwrap();
    let events: Vec<_> = std::iter::from_fn(|| rig.session.poll_event()).collect();
    assert!(events.len().abs_diff((rig.now() - start).as_millis() as usize / 20) <= 1);
    assert_eq!(events[9].value, Event::InputReport(InputReport { state: 0, speed_rpm: 700 }));
    rig.run_for(ms(60_000));
    assert_eq!((rig.session.events().len(), rig.session.events().dropped()), (1024, 3000 - 1024));
}

#[test]
fn a_running_session_allocates_nothing() {
    let mut rig = connected(Simulator::new());
    let (now, session) = (rig.now(), &mut rig.session);
    let mut turn = |request| {
        session.submit(now, request).unwrap();
        let mut held = Reply::GetRevisionAck { status: Status::Ok, revision: Simulator::REVISION };
        while let Some(chunk) = session.poll_transmit(now) {
            let Some(Transfer::SetFeature(report)) = Transfer::parse(chunk) else {
                session.handle_input(now, &Transfer::Feature(&held.encode()).to_chunk().unwrap());
                continue;
            };
            let status = Status::Ok;
            held = match Command::parse(report).unwrap() {
                Command::InitWriteGradient { count } => {
                    Reply::InitWriteGradientAck { status, packets: count / 4 }
                }
                Command::WriteGradientPacket { counter, .. } => {
                    Reply::WriteGradientPacketAck { status, received: counter, expected: counter }
                }
                Command::GetRevision => {
                    Reply::GetRevisionAck { status, revision: Simulator::REVISION }
                }
                Command::GetNvramState => {
                    Reply::GetNvramStateAck { state: NvramState::Ready, bytes_left: 0 }
                }
                _ => Reply::Ack { command: Acknowledged::SetSpeed, status },
            };
        }
        session.poll_outcome().unwrap().1.unwrap();
    };
    let upload = Request::WriteGradient(gradient(4000));
    let counted = testkit::measure_allocations(|| {
        (0..1000).for_each(|rpm| turn(Request::Send(speed(rpm))));
        turn(upload);
    });
    assert_eq!(counted.count_total, 0);
}

#[test]
fn a_raw_gradient_packet_needs_reverse_rotation_too() {
    let mut rig = connected(Simulator::new());
    let steps = [5, -7, 0, 0].map(|speed_rpm| Step { period_ms: 1, speed_rpm });
    let packet = Command::WriteGradientPacket { counter: 0, steps };
    send(&mut rig, Command::InitWriteGradient { count: 2 }).unwrap();
    assert_eq!(send(&mut rig, packet), Err(Invalid::ReverseDisabled(-7).into()));
    send(&mut rig, Command::SetBidirSetup(BidirSetup::REVERSIBLE)).unwrap();
    send(&mut rig, packet).unwrap();
    assert_eq!(rig.device.gradient().steps(), &steps[..2]);
}

#[test]
fn a_resync_counts_whatever_its_reply_holds() {
    let mut rig = forged(|report| report[2] |= if report[0] == 0xc5 { 0xff } else { 0 });
    rig.replace_session(Session::new(Config::default()));
    rig.call(Request::Connect).unwrap();
    let unreadable = send(&mut rig, Command::GetBidirSetup);
    assert!(matches!(unreadable, Err(Error::BadReply(BadReply::Unreadable(_)))));
    send(&mut rig, Command::SetBidirSetup(BidirSetup::FORWARD_ONLY)).unwrap();
}

#[test]
fn an_earlier_programs_reply_is_not_taken_for_a_wrong_one() {
    let mut rig = connected(Simulator::new());
    send(&mut rig, Command::Start).unwrap();
    let mut rig = Rig::new(Session::new(Config::default()), rig.device.response_time(ms(9000)));
    assert_eq!(rig.call(Request::Connect), Err(Error::Timeout { may_have_taken_effect: false }));
}

/// On HID each transfer blocks, and a get's reply is there when it returns.
#[test]
fn the_watch_and_a_transfer_take_turns_on_a_blocking_link() {
    for (interval_ms, fewest_events) in [(1, 100), (20, 50)] {
        let config = Config::default().watch(ms(interval_ms));
        let mut rig = Rig::new(Session::new(config), Simulator::new());
        rig.call(Request::Connect).unwrap();
        rig.submit(write(0, &table(3500))).unwrap();
        let outcome = (0..5000).map(Instant::from_millis).find_map(|now| {
            rig.session.handle_timeout(now);
            let chunk = rig.session.poll_transmit(now).unwrap_or_default();
            rig.device.handle_input(now, chunk);
            while let Some(chunk) = rig.device.poll_transmit(now) {
                rig.session.handle_input(now, chunk);
            }
            rig.session.poll_outcome()
        });
        assert_eq!(outcome.unwrap().1, Ok(Response::Done));
        let events = rig.session.events().len();
        assert!(events >= fewest_events, "{events} events at {interval_ms} ms");
    }
}
