//! What the session concludes from refusals and from silence.

use sciencemode2::*;

use crate::rig::*;

#[test]
fn a_call_does_not_wait_behind_a_watchdog() {
    let mut lab = lab();
    lab.run_for(ms(400));
    let asked = lab.now();
    lab.call(single(1, 10, 200)).unwrap();
    assert_eq!((lab.now() - asked, lab.device.take_commands()[0]), (ms(1), Command::Watchdog));
}

#[test]
fn a_pulse_over_the_limits_is_refused_without_queueing() {
    assert!(lab().submit(single(1, 42, 200)).is_err());
}

#[test]
fn a_running_motomed_whose_mode_cannot_be_read_is_lost() {
    let mut lab = riding(lab());
    lab.device.lose_commands(1, |command| *command == Command::GetMotomedMode);
    lab.submit(ASK_MOTOMED).unwrap();
    lab.run_for(ms(0));
    lab.device.answer(Reply::GetMotomedModeAck { result: Err(ErrorCode::MotomedConnectionError) });
    lab.run_for(ms(0));
    assert_eq!(lab.session.fault(), Some(Fault::Motomed(MotomedError::Connection)));
}

#[test]
fn only_a_refusal_that_leaves_doubt_is_followed_by_a_question() {
    use ErrorCode::*;
    for (code, questions) in [(ParameterError, 0), (WrongModeError, 1), (BusyError, 1)] {
        let mut lab = lab();
        lab.device.lose_commands(1, |_| true);
        let call = lab.submit(single(1, 10, 200)).unwrap();
        lab.run_for(ms(0));
        lab.device.answer(Reply::Ack { command: Acknowledged::SinglePulse, result: Err(code) });
        assert_eq!(lab.wait(call), refused(code));
        lab.run_for(ms(3000));
        let asked = lab.device.times_of(|command| *command == Command::GetStimulationMode);
        assert_eq!((asked.len(), lab.session.fault()), (questions, None), "{code}");
    }
}

#[test]
fn the_mode_can_show_that_a_lost_one_shot_was_not_played() {
    let mut lab = lab();
    let list = ChannelList::one_shot().channel(1, pulse(10)).build().unwrap();
    lab.call(Request::Send(Command::InitChannelListMode(list.layout()))).unwrap();
    lab.device.lose_commands(1, is_start);
    assert_eq!(lab.call(Request::Start(list)), timeout(false));
}

#[test]
fn a_stop_takes_over_the_wait_for_an_answer() {
    let mut lab = riding(lab());
    lab.device.lose_replies(ALL, |reply| matches!(reply, Reply::GetStimulationModeAck { .. }));
    lab.run_for(ms(1000));
    lab.device.lose_replies(20, ack_of(Acknowledged::StopChannelListMode));
    assert_eq!(lab.call(Request::Stop), Ok(Response::Stopped(None)));
}

#[test]
fn continuing_takes_up_a_confirmed_rise_and_no_doubtful_turn() {
    let mut lab = riding(lab());
    lab.call(speed(40)).unwrap();
    lab.device.lose_commands(1, |command| command.id() == 70);
    lab.submit(Request::Send(Command::SetRotationDirection { direction: Rotation::Backward }))
        .unwrap();
    lab.run_for(ms(0));
    for request in [Request::Stop, Request::PauseTraining, Request::ContinueTraining] {
        lab.call(request).unwrap();
    }
    assert_eq!(speeds(&lab.device), [30, 40, 0, 40]);
}

#[test]
fn connecting_falls_silent_so_that_a_device_in_any_state_calls_again() {
    let mut lab = riding(lab());
    lab.device.lose_commands(3, is_stop);
    lab.replace_session(Session::new(config()));
    lab.call(Request::Connect).unwrap();
    let sent = lab.device.take_commands();
    assert_eq!((sent[3], modes(&lab.device)), (Command::InitAck { result: Ok(()) }, IDLE));
}

#[test]
fn whatever_runs_while_disarmed_is_stopped_again() {
    let stimulating = Reply::GetStimulationModeAck { result: Ok(StimulationMode::Started) };
    let turning = Reply::GetMotomedModeAck { result: Ok(MotomedMode::BasicStarted) };
    for (question, answer) in [(ASK_MODE, stimulating), (ASK_MOTOMED, turning)] {
        let mut lab = lab();
        lab.call(Request::EmergencyStop).unwrap();
        lab.device.lose_commands(1, |_| true);
        lab.submit(question).unwrap();
        lab.run_for(ms(0));
        lab.device.answer(answer);
        lab.run_for(ms(10));
        assert_eq!(lab.device.times_of(is_stop).len(), 2);
    }
}

#[test]
fn a_motomed_call_to_a_silent_device_ends_as_a_timeout() {
    let mut lab = lab();
    lab.device.lose_replies(ALL, |_| true);
    let asked = lab.now();
    assert_eq!((lab.call(phase(10)), lab.now() - asked), (timeout(true), ms(1200)));
}

#[test]
fn a_reply_that_a_stop_has_made_moot_is_not_waited_for() {
    let mut lab = riding(lab());
    lab.device.lose_commands(1, is_start);
    lab.submit(update(10)).unwrap();
    lab.run_for(ms(0));
    let asked = lab.now();
    lab.call(Request::Stop).unwrap();
    lab.call(ASK_MODE).unwrap();
    assert_eq!(lab.now() - asked, ms(2));
}
