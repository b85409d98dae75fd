use sciencemode2::sim::Simulator;
use sciencemode2::*;

use crate::rig::*;

const BASIC: Request = Request::StartBasicTraining(Trainer::Leg);

fn ids(lab: &mut Lab) -> Vec<u8> {
    lab.device.take_commands().iter().map(Command::id).collect()
}

fn is_done(reply: &Reply) -> bool {
    matches!(reply, Reply::MotomedCommandDone { .. })
}

fn slow(time_ms: u64) -> Lab {
    lab_with(config(), Simulator::new().motomed_time(ms(time_ms)))
}

#[test]
fn basic_training_locks_the_keyboard_and_follows_each_call() {
    let mut lab = lab();
    let backward = Request::Send(Command::SetRotationDirection { direction: Rotation::Backward });
    for request in [
        BASIC,
        speed(35),
        backward,
        Request::PauseTraining,
        Request::ContinueTraining,
        Request::StopTraining,
    ] {
        lab.call(request).unwrap();
    }
    assert_eq!(ids(&mut lab), [76, 80, 72, 70, 82, 84, 86, 12]);
    assert_eq!(speeds(&lab.device), [20, 35, -35, 0, -35, 0]);
    assert!(lab.device.is_keyboard_locked());
}

#[test]
fn the_keyboard_stays_open_if_the_program_says_so() {
    let mut by_call = lab();
    by_call.call(Request::Send(Command::SetKeyboardLock { locked: false })).unwrap();
    for mut lab in [by_call, lab_with(config().lock_keyboard(false), Simulator::new())] {
        lab.call(phase(10)).unwrap();
        assert!(!lab.device.is_keyboard_locked());
    }
}

#[test]
fn phase_training_continues_with_its_latest_settings_and_reports_each_phase() {
    let mut lab = lab();
    let (gear, direction) = (Gear::new(7).unwrap(), Rotation::Backward);
    lab.call(phase(30)).unwrap();
    lab.run_for(ms(3000));
    let changes =
        [Command::SetGear { gear }, Command::SetRotationDirection { direction }].map(Request::Send);
    for request in
        changes.into_iter().chain([speed(10), Request::PauseTraining, Request::ContinueTraining])
    {
        lab.call(request).unwrap();
    }
    let continued = Command::StartPhase(Phase { gear, direction, ..Phase::passive(10).unwrap() });
    assert_eq!(lab.device.take_commands().last(), Some(&continued));
    lab.call(Request::Send(Command::StopBasicTraining)).unwrap();

    let events = events(&mut lab);
    let results = events.iter().filter_map(|event| match event {
        Event::PhaseResult(result) => Some((result.phase_counter, result.duration_s)),
        _ => None,
    });
    assert!(results.eq([(1, 3), (2, 0)]));
    // 30 rpm for a second is half a turn.
    assert_eq!(
        events[49],
        Event::ActualValues(ActualValues { angle_deg: 180, speed_rpm: 30, torque_dnm: 0 })
    );
}

#[test]
fn calls_that_do_not_fit_the_mode_are_refused() {
    let mut lab = lab();
    assert_eq!(lab.call(Request::PauseTraining), invalid(Invalid::NoTraining(MotomedMode::Start)));
    assert_eq!(lab.call(speed(10)), refused(ErrorCode::WrongModeError));
    lab.call(phase(10)).unwrap();
    let on_arms = Request::StartPhase(Trainer::Arm, Phase::passive(10).unwrap());
    assert_eq!(lab.call(on_arms), invalid(Invalid::OtherTrainer(Trainer::Leg)));
    assert_eq!(lab.call(BASIC), refused(ErrorCode::WrongModeError));
    assert_eq!(
        lab.call(Request::ContinueTraining),
        invalid(Invalid::NoTraining(MotomedMode::PhaseStarted))
    );
    lab.call(phase(12)).unwrap();
    lab.call(Request::StopTraining).unwrap();
    lab.call(BASIC).unwrap();
    assert_eq!(lab.call(on_arms), refused(ErrorCode::WrongModeError));
    assert_eq!(lab.session.fault(), None);
}

#[test]
fn without_a_motomed_training_is_refused_and_stimulation_works() {
    let mut lab = lab_with(config(), Simulator::new().without_motomed());
    assert_eq!(lab.call(phase(10)), refused(ErrorCode::MotomedConnectionError));
    assert_eq!(
        lab.call(ASK_MOTOMED),
        Ok(Response::Reply(Reply::GetMotomedModeAck { result: Ok(MotomedMode::Absent) }))
    );
    lab.call(start(10)).unwrap();
    lab.run_for(ms(3000));
    assert_eq!((lab.session.fault(), lab.close()), (None, Ok(Response::Stopped(None))));
}

#[test]
fn any_way_of_saying_that_there_is_no_motomed_confirms_its_stop() {
    let no_connection = Reply::GetMotomedModeAck { result: Err(ErrorCode::MotomedConnectionError) };
    for answer in [no_connection, Reply::UnknownCommand { command: 12 }] {
        let mut lab = lab();
        lab.device.lose_commands(ALL, |command| *command == Command::GetMotomedMode);
        let stop = lab.submit(Request::StopTraining).unwrap();
        lab.run_for(ms(0));
        lab.device.answer(answer);
        assert_eq!(lab.wait(stop), Ok(Response::Stopped(None)));
    }
}

#[test]
fn a_turning_motor_out_of_reach_is_not_reported_as_stopped() {
    let mut lab = riding(lab());
    lab.device.lose_replies(1, |reply| matches!(reply, Reply::MotomedError { .. }));
    lab.device.set_motomed_connected(false);
    lab.run_for(ms(1000));
    for stop in [Request::StopTraining, Request::EmergencyStop] {
        assert_eq!(lab.call(stop), refused(ErrorCode::MotomedConnectionError));
    }
    // Re-arming says that somebody has looked.
    lab.call(Request::Rearm).unwrap();
    assert!(matches!(lab.close(), Ok(Response::Stopped(_))));
}

#[test]
fn a_call_ends_only_when_the_motomed_is_done_and_pulses_go_on_meanwhile() {
    let mut lab = riding(slow(2000));
    let (asked, calls) =
        (lab.now(), [speed(10), speed(12)].map(|request| lab.submit(request).unwrap()));
    lab.run_for(ms(500));
    lab.call(update(10)).unwrap();
    assert_eq!(lab.outcome(calls[0]), None);
    assert!(calls.map(|call| lab.wait(call)).iter().all(Result::is_ok));
    assert!((ms(4000)..ms(4010)).contains(&(lab.now() - asked)));
    assert_eq!(
        (speeds(&lab.device), lab.device.times_of(|c| c.id() == 72).len()),
        (vec![30, 10, 12], 2)
    );
}

#[test]
fn a_lost_acknowledgement_or_done_is_made_up_for_by_the_mode() {
    let mut lab = lab();
    lab.device.lose_replies(ALL, is_done);
    assert_eq!(lab.call(phase(10)), Ok(Response::Done));
    assert_eq!(ids(&mut lab), [76, 12, 50, 12, 52, 12]);
    lab.device.lose_replies(1, ack_of(Acknowledged::SetSpeed));
    lab.call(speed(12)).unwrap();
    assert_eq!(ids(&mut lab), [72, 12, 72]);
    // Sent again, it would end the new phase and begin a third.
    lab.device.lose_replies(1, ack_of(Acknowledged::StartPhase));
    assert_eq!(lab.call(phase(14)), timeout(true));
    assert_eq!((ids(&mut lab), speeds(&lab.device)), (vec![52, 12], vec![10, 12, 14]));
}

#[test]
fn a_motomed_that_shows_its_old_mode_while_it_works_is_waited_for() {
    let mut lab = riding(slow(600));
    let is_question = |command: &Command| *command == Command::GetMotomedMode;
    lab.device.lose_commands(1, is_question);
    let pause = lab.submit(Request::PauseTraining).unwrap();
    while lab.device.times_of(is_question).is_empty() {
        lab.run_for(ms(1));
    }
    lab.device.answer(Reply::GetMotomedModeAck { result: Ok(MotomedMode::PhaseStarted) });
    lab.wait(pause).unwrap();
    assert_eq!(speeds(&lab.device), [30, 0]);
}

#[test]
fn a_busy_motomed_is_asked_again_and_a_failed_command_is_told() {
    let mut lab = riding(lab());
    lab.device.lose_commands(2, |command| command.id() == 72);
    let call = lab.submit(speed(10)).unwrap();
    for result in [Err(ErrorCode::MotomedBusyError), Ok(())] {
        lab.run_for(ms(0));
        lab.device.answer(Reply::Ack { command: Acknowledged::SetSpeed, result });
        lab.run_for(ms(20));
    }
    lab.device.say(200, Reply::MotomedCommandDone { result: Err(ErrorCode::ParameterError) });
    assert_eq!(lab.wait(call), refused(ErrorCode::ParameterError));
    lab.call(Request::PauseTraining).unwrap();
    lab.call(Request::ContinueTraining).unwrap();
    assert_eq!(speeds(&lab.device), [30, 0, 30]);
}

#[test]
fn a_motomed_that_stays_busy_is_a_fault() {
    let mut lab = slow(60_000);
    let asked = lab.now();
    assert_eq!((lab.call(BASIC), lab.now() - asked), (timeout(true), ms(5000)));
    lab.run_for(ms(6100));
    assert_eq!(faults(&mut lab), [Fault::Unresponsive, Fault::StopUnconfirmed]);
}

#[test]
fn a_stop_outlasts_a_busy_motomed_and_the_start_it_is_working_on() {
    let mut lab = lab_with(config().lock_keyboard(false), Simulator::new().motomed_time(ms(2500)));
    let starting = lab.submit(BASIC).unwrap();
    lab.run_for(ms(10));
    assert_eq!(lab.call(Request::StopTraining), Ok(Response::Stopped(None)));
    assert_eq!((lab.wait(starting), speeds(&lab.device)), (cancelled(true), vec![20, 0]));
}

#[test]
fn a_call_made_during_a_stop_waits_for_it() {
    let mut lab = riding(slow(300));
    let stops = [Request::Stop, Request::StopTraining].map(|stop| lab.submit(stop).unwrap());
    let calls = [start(10), phase(12)].map(|request| lab.submit(request).unwrap());
    assert!([stops, calls].concat().into_iter().all(|call| lab.wait(call).is_ok()));
    assert_eq!((speeds(&lab.device), currents(&lab.device).pop()), (vec![30, 0, 12], Some(10)));
}
