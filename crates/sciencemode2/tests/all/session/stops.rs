//! How stops meet other calls, slow devices and half-dead links.

use sciencemode2::sim::Simulator;
use sciencemode2::*;

use crate::rig::*;

#[test]
fn closing_ends_although_the_device_keeps_calling_and_hears_nothing() {
    let mut lab = riding(lab());
    lab.device.lose_commands(ALL, |_| true);
    assert_eq!(lab.call(Request::Stop), Err(Error::StopUnconfirmed));
    lab.run_for(ms(20_000));
    let asked = lab.now();
    assert_eq!(lab.close(), Err(Error::StopUnconfirmed));
    assert!(lab.now() - asked <= ms(2000));
    assert_eq!(faults(&mut lab), [Fault::DeviceReset, Fault::StopUnconfirmed]);
}

#[test]
fn rule_8_the_reply_that_a_stop_overtook_still_shows_an_error_whose_packet_was_lost() {
    for (request, has_failed) in [ASK_MODE, update(10)].map(|it| [(it, true), (it, false)]).concat()
    {
        let mut lab = lab_with(config(), Simulator::new().response_time(ms(20)));
        lab.call(start(20)).unwrap();
        lab.device.lose_replies(1, |reply| matches!(reply, Reply::StimulationError { .. }));
        lab.device.set_emergency_switch(has_failed);
        lab.submit(request).unwrap();
        lab.run_for(ms(5));
        let asked = lab.now();
        let fault = has_failed.then_some(Fault::StimulationMode(StimulationMode::Start));
        assert_eq!(lab.call(Request::Stop), Ok(Response::Stopped(fault)));
        assert_eq!(lab.device.times_of(is_stop), [asked]);
    }
}

#[test]
fn a_stop_that_overtakes_a_query_of_an_idle_device_finds_no_fault() {
    let mut lab = lab_with(config(), Simulator::new().response_time(ms(20)));
    lab.submit(ASK_MODE).unwrap();
    lab.run_for(ms(5));
    assert_eq!(lab.call(Request::Stop), Ok(Response::Stopped(None)));
}

/// The manual states this limit: the device's bytes are the same with the error as without it.
#[test]
fn nothing_that_follows_a_stop_shows_an_error_whose_packet_was_lost() {
    let [with_error, without] = [true, false].map(|has_failed| {
        let mut lab = lab();
        lab.call(start(20)).unwrap();
        lab.device.lose_replies(1, |reply| matches!(reply, Reply::StimulationError { .. }));
        lab.device.set_emergency_switch(has_failed);
        lab.run_for(ms(100));
        lab.device.replies.clear();
        lab.call(Request::Stop).unwrap();
        lab.call(ASK_MODE).unwrap();
        lab.run_for(ms(2000));
        lab.device.replies
    });
    assert_eq!((with_error.len(), &with_error), (2, &without));
}

#[test]
fn neither_stop_cancels_a_call_that_brings_the_other_half_to_rest() {
    let raw_pause = Request::Send(Command::PausePhase);
    for (rest, stop) in [
        (update(0), Request::StopTraining),
        (Request::PauseTraining, Request::Stop),
        (raw_pause, Request::Stop),
    ] {
        for is_in_flight in [false, true] {
            let mut lab = riding(lab());
            let (resting, faster) = (lab.submit(rest).unwrap(), lab.submit(speed(40)).unwrap());
            if is_in_flight {
                lab.run_for(ms(0));
            }
            lab.call(stop).unwrap();
            assert!(
                lab.wait(resting).is_ok()
                    && matches!(lab.wait(faster), Err(Error::Cancelled { .. }))
            );
            assert_eq!(speeds(&lab.device).pop(), Some(0));
        }
    }
}

#[test]
fn a_speed_that_may_not_have_arrived_is_never_raised_by_continuing() {
    for (rpm, resumed) in [(40, 30), (10, 10)] {
        let mut lab = riding(lab());
        lab.device.lose_commands(1, |command| command.id() == 72);
        let call = lab.submit(speed(rpm)).unwrap();
        lab.run_for(ms(0));
        lab.call(Request::Stop).unwrap();
        assert_eq!(lab.wait(call), cancelled(true));
        lab.call(Request::PauseTraining).unwrap();
        lab.call(Request::ContinueTraining).unwrap();
        assert_eq!(speeds(&lab.device), [30, 0, resumed]);
    }
}

#[test]
fn a_current_that_may_not_have_arrived_is_not_sent_by_another_update() {
    let mut lab = lab();
    let list =
        ChannelList::at_hz(20.0).channel(1, pulse(10)).channel(2, pulse(12)).build().unwrap();
    lab.call(Request::Start(list)).unwrap();
    lab.device.lose_commands(ALL, is_start);
    assert_eq!(lab.call(update(40)), timeout(true));
    lab.device.lose_commands(0, is_start);
    lab.call(Request::Update(Update::new(&[(2, pulse(14))]).unwrap())).unwrap();
    lab.run_for(ms(100));
    assert!(currents(&lab.device).ends_with(&[10, 14]) && !currents(&lab.device).contains(&40));
}

#[test]
fn a_motomed_that_is_busy_starting_is_not_believed_to_stand_still() {
    let mut lab = lab_with(config().lock_keyboard(false), Simulator::new().motomed_time(ms(500)));
    lab.submit(Request::StartBasicTraining(Trainer::Leg)).unwrap();
    lab.run_for(ms(10));
    lab.device.lose_commands(1, |command| *command == Command::GetMotomedMode);
    let stop = lab.submit(Request::StopTraining).unwrap();
    lab.run_for(ms(5));
    lab.device.answer(Reply::GetMotomedModeAck { result: Ok(MotomedMode::Start) });
    lab.wait(stop).unwrap();
    assert_eq!(speeds(&lab.device), [20, 0]);
}

#[test]
fn a_repeat_of_the_stop_does_not_get_the_next_pulse_refused() {
    for response_ms in [1, 60, 90] {
        let mut lab = lab_with(config(), Simulator::new().response_time(ms(response_ms)));
        lab.call(Request::Stop).unwrap();
        let asked = lab.now();
        lab.call(single(1, 10, 200)).unwrap();
        assert!(lab.now() - asked <= ms(if response_ms == 1 { 1 } else { 2 * response_ms }));
    }
}

#[test]
fn a_new_layout_waits_for_a_one_shot_and_is_judged_before_any_byte() {
    let mut lab = lab();
    lab.call(single(1, 8, 200)).unwrap();
    assert!(lab.call(one_shot(pulse(10))).is_err());
    assert_eq!(lab.device.take_commands().len(), 1);
    lab.run_for(ms(20));
    lab.call(one_shot(pulse(10).triplet())).unwrap();
    lab.call(Request::Start(ChannelList::one_shot().channel(2, pulse(12)).build().unwrap()))
        .unwrap();
    assert_eq!(currents(&lab.device), [8, 10, 10, 10, 12]);
}

#[test]
fn a_raw_start_of_training_locks_the_keyboard_too() {
    let trainer = Trainer::Leg;
    for command in [Command::StartBasicTraining { trainer }, Command::InitPhaseTraining { trainer }]
    {
        let mut lab = lab();
        lab.call(Request::Send(command)).unwrap();
        assert_eq!(
            lab.device.take_commands(),
            [Command::SetKeyboardLock { locked: true }, command]
        );
    }
}

#[test]
fn a_stop_waits_for_a_motomed_that_refuses_even_the_question_as_busy() {
    let mut lab = riding(lab());
    lab.device.lose_commands(ALL, |command| *command == Command::GetMotomedMode);
    let stop = lab.submit(Request::StopTraining).unwrap();
    for _ in 0..150 {
        lab.run_for(ms(20));
        lab.device.answer(Reply::GetMotomedModeAck { result: Err(ErrorCode::MotomedBusyError) });
    }
    lab.device.lose_commands(0, |_| true);
    assert_eq!(lab.wait(stop), Ok(Response::Stopped(None)));
}

#[test]
fn a_motor_stop_that_did_not_get_through_is_followed_by_a_pause() {
    let mut lab = riding(lab());
    lab.device.lose_commands(1, |_| true);
    let (asked, stop) = (lab.now(), lab.submit(Request::StopTraining).unwrap());
    lab.run_for(ms(0));
    let result = Err(ErrorCode::BusyError);
    lab.device.answer(Reply::Ack { command: Acknowledged::StopPhaseTraining, result });
    lab.wait(stop).unwrap();
    assert_eq!(lab.device.commands[1].at - asked, ms(20));
}

#[test]
fn connecting_says_so_if_a_motor_that_was_left_running_cannot_be_stopped() {
    let mut lab = riding(lab());
    lab.device.lose_commands(ALL, |command| *command == Command::StopPhaseTraining);
    lab.replace_session(Session::new(config()));
    assert_eq!(lab.call(Request::Connect), Err(Error::StopUnconfirmed));
}

#[test]
fn rule_3_a_later_stop_of_the_motor_has_its_own_deadline_and_outcome() {
    let mut lab = riding(lab());
    lab.device.lose_commands(ALL, |it| is_stop(it) || *it == Command::StopPhaseTraining);
    let pulses = lab.submit(Request::Stop).unwrap();
    lab.run_for(ms(500));
    let motor = lab.submit(Request::StopTraining).unwrap();
    assert_eq!(lab.wait(pulses), Err(Error::StopUnconfirmed));
    lab.device.lose_commands(0, |_| true);
    assert_eq!(lab.wait(motor), Ok(Response::Stopped(Some(Fault::StopUnconfirmed))));
}

#[test]
fn rule_3_a_busy_motomed_gets_its_time_however_long_ago_the_last_stop_was() {
    let mut lab = riding(lab_with(config(), Simulator::new().motomed_time(ms(500))));
    lab.run_for(ms(7000));
    assert_eq!(lab.call(Request::StopTraining), Ok(Response::Stopped(None)));
}

#[test]
fn rule_3_a_stop_of_the_motor_begins_with_the_command_however_the_last_one_ended() {
    // Five exchanges of 400 ms fit into a stop, so the last is a command and a query would be next.
    let mut lab = lab_with(config().reply_timeout(ms(400)), Simulator::new());
    lab.call(phase(30)).unwrap();
    lab.device.lose_replies(ALL, |_| true);
    assert_eq!(lab.call(Request::StopTraining), Err(Error::StopUnconfirmed));
    assert_eq!(lab.device.take_commands().pop(), Some(Command::StopPhaseTraining));
    lab.submit(Request::StopTraining).unwrap();
    lab.run_for(ms(0));
    assert_eq!(lab.device.take_commands(), [Command::StopPhaseTraining]);
}

#[test]
fn a_motomed_that_was_too_busy_for_an_earlier_stop_is_believed_in_the_next() {
    let mut lab = lab_with(config().lock_keyboard(false), Simulator::new().motomed_time(ms(500)));
    lab.submit(Request::StartBasicTraining(Trainer::Leg)).unwrap();
    lab.run_for(ms(10));
    let stop = lab.submit(Request::StopTraining).unwrap();
    lab.run_for(ms(0));
    lab.device.set_motomed_connected(false);
    assert_eq!(lab.wait(stop), refused(ErrorCode::MotomedConnectionError));
    lab.device.set_motomed_connected(true);
    assert_eq!(lab.call(Request::Rearm), Ok(Response::Done));
}
