//! The safety rules, checked by what the simulator delivers. Rule 4 needs threads: see `client`.
//! Rule 9 is in `runs`.

use sciencemode2::sim::Simulator;
use sciencemode2::*;
use transport::stimulation::Quantity;
use transport::{HostSession, Instant};

use crate::rig::*;

fn limit_passed(outcome: Result<Response, Error>) -> Option<Quantity> {
    match outcome {
        Err(Error::Invalid(Invalid::OverLimit(over) | Invalid::BasicTrainingSpeed(over))) => {
            Some(over.quantity)
        }
        other => other.map(|_| None).unwrap(),
    }
}

fn pulse_times(lab: &Lab) -> Vec<Instant> {
    lab.device.pulses().iter().map(|pulse| pulse.at).collect()
}

/// Nothing runs now, and nothing starts within two seconds.
#[track_caller]
fn stays_idle(lab: &mut Lab) {
    let before = (lab.device.pulses().total(), lab.device.motor().total());
    assert_eq!(modes(&lab.device), IDLE);
    lab.run_for(ms(2000));
    assert_eq!((lab.device.pulses().total(), lab.device.motor().total()), before);
}

#[test]
fn rule_1_raw_commands_keep_the_devices_rules() {
    let mut lab = lab();
    let layout = list(1).layout();
    let hasty = Layout { main_interval_ms: MainInterval::from_ms(7.5).unwrap(), ..layout };
    let broken = |outcome| matches!(outcome, Err(Error::Invalid(Invalid::BrokenRule(_))));
    assert!(broken(lab.call(Request::Send(Command::InitChannelListMode(hasty)))));
    assert!(broken(lab.call(single(1, 10, 19))));
    assert_eq!(lab.call(raw_start(&[pulse(10)])), invalid(Invalid::NoList));
    assert_eq!(lab.device.take_commands(), []);

    lab.call(Request::Send(Command::InitChannelListMode(layout))).unwrap();
    assert!(broken(lab.call(raw_start(&[pulse(10), pulse(10)]))));
    assert!(broken(lab.call(raw_start(&[Pulse::new(10, 5).unwrap()]))));
    assert_eq!(lab.call(single(1, 10, 200)), invalid(Invalid::ListSetUp));
    assert_eq!(lab.device.take_commands(), [Command::InitChannelListMode(layout)]);
}

#[test]
fn rule_2_a_command_over_a_limit_sends_no_byte() {
    let mut lab = lab();
    let at = |hz, pulse| Request::Start(ChannelList::at_hz(hz).channel(1, pulse).build().unwrap());
    let over = [
        (single(1, 42, 200), Quantity::Current),
        (single(1, 10, 401), Quantity::PulseWidth),
        (single(1, 40, 301), Quantity::Charge),
        // 31 mA could come out as 32.
        (single(1, 31, 376), Quantity::Charge),
        (start(42), Quantity::Current),
        (one_shot(pulse(42)), Quantity::Current),
        (at(52.0, pulse(10)), Quantity::Rate),
        (at(26.0, pulse(10).doublet()), Quantity::Rate),
        (phase(41), Quantity::MotorSpeed),
        (speed(41), Quantity::MotorSpeed),
        (Request::Send(Command::StartPhase(Phase::active(41).unwrap())), Quantity::MotorSpeed),
    ];
    for (request, quantity) in over {
        assert_eq!(limit_passed(lab.call(request)), Some(quantity), "{request:?}");
    }
    assert_eq!(lab.device.take_commands(), []);
    for request in [
        single(1, 40, 300),
        single(2, 30, 400),
        at(50.0, pulse(10)),
        at(25.0, pulse(10).doublet()),
        phase(40),
    ] {
        assert_eq!(limit_passed(lab.call(request)), None, "{request:?}");
    }
}

#[test]
fn rule_2_an_update_is_judged_with_what_is_already_set() {
    let mut lab = riding(lab());
    let doublet = pulse(20).doublet();
    assert_eq!(
        limit_passed(lab.call(Request::Update(Update::new(&[(1, doublet)]).unwrap()))),
        Some(Quantity::Rate)
    );
    assert_eq!(limit_passed(lab.call(raw_start(&[doublet]))), Some(Quantity::Rate));
    assert_eq!(limit_passed(lab.call(update(42))), Some(Quantity::Current));
    assert_eq!(lab.device.take_commands(), []);
}

#[test]
fn rule_2_a_layout_that_was_never_accepted_does_not_count() {
    let mut lab = lab();
    let layout = |hz| ChannelList::at_hz(hz).channel(1, Pulse::OFF).build().unwrap().layout();
    lab.call(Request::Send(Command::InitChannelListMode(layout(100.0)))).unwrap();
    lab.device.lose_replies(1, ack_of(Acknowledged::InitChannelListMode));
    let slower = lab.call(Request::Send(Command::InitChannelListMode(layout(10.0))));
    assert_eq!(slower, refused(ErrorCode::WrongModeError));
    assert_eq!(limit_passed(lab.call(raw_start(&[pulse(10)]))), Some(Quantity::Rate));
}

#[test]
fn rule_2_low_frequency_channels_count_at_their_own_rate() {
    let mut lab = lab();
    let list = |skipped| {
        ChannelList::at_hz(125.0)
            .channel(1, pulse(10))
            .low_frequency(&[1], skipped)
            .build()
            .unwrap()
    };
    assert_eq!(limit_passed(lab.call(Request::Start(list(1)))), Some(Quantity::Rate));
    lab.call(Request::Start(list(2))).unwrap();
    lab.run_for(ms(100));
    assert!(pulse_times(&lab).windows(2).map(|pair| pair[1] - pair[0]).eq([ms(24); 4]));
}

#[test]
fn rule_2_basic_training_is_judged_at_top_speed_unless_told() {
    let basic = Command::StartBasicTraining { trainer: Trainer::Leg };
    for request in [Request::StartBasicTraining(Trainer::Leg), Request::Send(basic)] {
        let mut unknown = lab_with(limits().motor_speed_rpm(89).into(), Simulator::new());
        assert_eq!(limit_passed(unknown.call(request)), Some(Quantity::MotorSpeed));
        assert_eq!(limit_passed(lab().call(request)), None);
    }
}

#[test]
fn rule_2_single_pulses_keep_the_rate() {
    let mut lab = lab();
    lab.call(single(1, 10, 200)).unwrap();
    lab.run_for(ms(3));
    assert_eq!(limit_passed(lab.call(single(1, 10, 200))), Some(Quantity::Rate));
    lab.run_for(ms(16));
    lab.call(single(1, 10, 200)).unwrap();
    // Neither another channel nor a pulse without current is in the way.
    lab.call(single(2, 0, 200)).unwrap();
    lab.call(single(2, 10, 200)).unwrap();
    assert_eq!(pulse_times(&lab)[1] - pulse_times(&lab)[0], ms(20));
}

#[test]
fn rule_2_single_pulses_at_the_limit_are_paced_and_faster_ones_refused() {
    for (period_ms, all_pass) in [(20, true), (19, false)] {
        let (mut lab, mut refused) = (lab(), 0);
        let began = lab.now();
        for (nth, jitter_ms) in (0..100).zip([0, 9, 1, 14, 0, 3].into_iter().cycle()) {
            lab.run_for(began + ms(nth * period_ms + jitter_ms) - lab.now());
            let call = lab.submit(single(1, 10, 200)).unwrap();
            refused += usize::from(lab.wait(call).is_err());
        }
        assert_eq!(refused == 0, all_pass, "{period_ms} ms: {refused}");
        assert!(pulse_times(&lab).windows(2).all(|pair| pair[1] - pair[0] >= ms(20)));
    }
}

#[test]
fn rule_2_a_one_shot_group_counts_all_its_pulses_and_is_not_overwritten() {
    let mut lab = lab();
    lab.call(one_shot(pulse(10).triplet())).unwrap();
    lab.run_for(ms(12));
    assert_eq!(limit_passed(lab.call(one_shot(pulse(10)))), Some(Quantity::Rate));
    lab.run_for(ms(47));
    lab.call(one_shot(pulse(12).triplet())).unwrap();
    lab.call(one_shot(Pulse::OFF)).unwrap();
    assert_eq!(currents(&lab.device), [10, 10, 10, 12, 12, 12]);
}

#[test]
fn rule_2_stopping_and_starting_cannot_beat_the_rate() {
    let mut lab = lab();
    for round in 0..30 {
        lab.call(if round % 3 == 2 { single(1, 10, 200) } else { start(10) }).unwrap();
        lab.run_for(ms(round));
        lab.call(Request::Stop).unwrap();
    }
    let shortest = pulse_times(&lab).windows(2).map(|pair| pair[1] - pair[0]).min().unwrap();
    assert!((ms(20)..ms(22)).contains(&shortest), "{shortest:?}");
}

#[test]
fn rule_2_a_wait_for_the_rate_is_bounded() {
    for (rate_hz, outcome) in
        [(0.1, None), (0.09, Some(Quantity::Rate)), (0.0, Some(Quantity::Rate))]
    {
        let mut lab = lab_with(limits().rate_hz(rate_hz).into(), Simulator::new());
        lab.call(single(1, 10, 200)).unwrap();
        assert_eq!(limit_passed(lab.call(start(0))), outcome, "{rate_hz}");
    }
}

#[test]
fn rule_3_a_stop_waits_for_no_reply_and_cancels_the_queue() {
    for stop in [Request::Stop, Request::Send(Command::StopChannelListMode), Request::EmergencyStop]
    {
        let mut lab = riding(lab_with(config(), Simulator::new().response_time(ms(40))));
        lab.run_for(ms(45));
        let calls = [update(22), update(24), start(26)].map(|request| lab.submit(request).unwrap());
        while lab.device.times_of(is_start).is_empty() {
            lab.run_for(ms(1));
        }
        let asked = lab.now();
        lab.call(stop).unwrap();
        assert_eq!(lab.device.times_of(is_stop)[0], asked);
        assert_eq!(
            calls.map(|call| lab.wait(call)),
            [cancelled(true), cancelled(false), cancelled(false)]
        );
        assert!(matches!(
            lab.call(update(28)),
            Err(Error::Invalid(Invalid::NoList | Invalid::Disarmed(_)))
        ));
        lab.run_for(ms(1000));
        assert_eq!(lab.device.times_of(is_start).len(), 1);
        assert!(pulse_times(&lab).iter().all(|at| *at <= asked));
    }
}

#[test]
fn rule_3_a_stop_repeats_until_it_is_confirmed() {
    let mut lab = riding(lab());
    lab.device.lose_commands(5, is_stop);
    lab.device.lose_replies(5, ack_of(Acknowledged::StopChannelListMode));
    assert_eq!(lab.call(Request::Stop), Ok(Response::Stopped(None)));
    assert!(lab.device.times_of(is_stop).windows(2).map(|pair| pair[1] - pair[0]).eq([ms(50); 10]));
    assert_eq!(modes(&lab.device), (StimulationMode::Start, MotomedMode::PhaseStarted));
}

#[test]
fn rule_3_only_this_stops_own_success_confirms_it() {
    let mut lab = riding(lab());
    lab.device.lose_commands(3, is_stop);
    let stop = lab.submit(Request::Stop).unwrap();
    lab.run_for(ms(1));
    let number = lab.device.commands[0].value.number;
    let ack = |result| Reply::Ack { command: Acknowledged::StopChannelListMode, result };
    lab.device.say(number.wrapping_sub(1), ack(Ok(())));
    lab.device.say(number, ack(Err(ErrorCode::TransferError)));
    lab.wait(stop).unwrap();
    assert_eq!(lab.device.stimulation_mode(), StimulationMode::Start);
}

#[test]
fn rule_3_an_unconfirmed_stop_is_told_and_left_to_the_watchdog() {
    for (stop, lost) in [
        (Request::Stop, Command::StopChannelListMode),
        (Request::StopTraining, Command::StopPhaseTraining),
    ] {
        let mut lab = riding(lab_with(config(), Simulator::new().watchdog_timeout(ms(3000))));
        lab.device.lose_commands(ALL, move |command| *command == lost);
        let (asked, queued) = (lab.now(), lab.submit(stop).unwrap());
        assert_eq!((lab.wait(queued), lab.now() - asked), (Err(Error::StopUnconfirmed), ms(2000)));
        lab.run_for(ms(100));
        // The other half is stopped too.
        let (stimulator, motomed) = modes(&lab.device);
        assert_eq!(
            (stimulator == IDLE.0, motomed == IDLE.1),
            (stop != Request::Stop, stop == Request::Stop)
        );
        assert_eq!(lab.call(ASK_MODE), invalid(Invalid::Disarmed(Fault::StopUnconfirmed)));
        lab.run_for(ms(3000));
        assert_eq!(modes(&lab.device), IDLE);
        assert_eq!(faults(&mut lab), [Fault::StopUnconfirmed, Fault::DeviceReset]);

        lab.device.lose_commands(0, |_| true);
        lab.call(Request::Rearm).unwrap();
        lab.call(start(10)).unwrap();
    }
}

#[test]
fn rule_3_pulses_and_motor_stop_even_if_no_reply_gets_through() {
    let mut lab = riding(lab());
    lab.device.lose_replies(ALL, |_| true);
    lab.device.lose_commands(2, |command| *command == Command::StopPhaseTraining);
    let close = lab.session.close(lab.now()).unwrap();
    lab.run_for(ms(700));
    assert_eq!(modes(&lab.device), IDLE);
    assert!(lab.device.commands.windows(2).all(|pair| pair[1].at - pair[0].at == ms(50)));
    assert_eq!(lab.wait(close), Err(Error::StopUnconfirmed));
}

#[test]
fn rule_3_a_stop_gets_past_a_full_queue_and_an_earlier_fault() {
    let mut lab = riding(lab());
    assert_eq!(
        std::iter::repeat_with(|| lab.submit(update(10))).find_map(Result::err),
        Some(Error::QueueFull)
    );
    assert_eq!(lab.call(Request::Stop), Ok(Response::Stopped(None)));
    lab.device.set_emergency_switch(true);
    lab.run_for(ms(10));
    let fault = Fault::Stimulation(StimulationError::EmergencySwitch);
    assert_eq!(lab.call(Request::Stop), Ok(Response::Stopped(Some(fault))));
}

#[test]
fn rule_4_closing_stops_pulses_first_and_then_the_motor() {
    let mut lab = riding(lab());
    let (asked, close) = (lab.now(), lab.session.close(lab.now()).unwrap());
    assert_eq!(lab.submit(start(10)), Err(Error::Closed));
    lab.wait(close).unwrap();
    assert_eq!(lab.now() - asked, ms(3));
    let sent = [Command::StopChannelListMode, Command::StopPhaseTraining, Command::GetMotomedMode];
    assert_eq!(lab.device.take_commands(), sent);
    stays_idle(&mut lab);
    assert_eq!(
        (lab.device.take_commands(), lab.submit(Request::Stop)),
        (vec![], Err(Error::Closed))
    );
}

#[test]
fn rule_5_connecting_stops_what_a_killed_program_left_running() {
    for training in [phase(30), Request::StartBasicTraining(Trainer::Arm)] {
        let mut lab = lab();
        lab.call(start(10)).unwrap();
        lab.call(training).unwrap();
        lab.device.commands.clear();
        lab.replace_session(Session::new(config()));
        lab.call(Request::Connect).unwrap();
        assert_eq!(lab.device.take_commands()[0], Command::StopChannelListMode);
        stays_idle(&mut lab);
    }
}

#[test]
fn rule_5_an_update_starts_nothing() {
    let mut lab = lab();
    assert_eq!(lab.call(update(10)), invalid(Invalid::NoList));
    lab.call(Request::Send(Command::InitChannelListMode(list(1).layout()))).unwrap();
    assert_eq!(lab.call(update(10)), invalid(Invalid::NoList));
    lab.call(one_shot(pulse(12))).unwrap();
    lab.run_for(ms(100));
    assert_eq!(lab.call(update(10)), invalid(Invalid::NoList));
    assert_eq!(currents(&lab.device), [12]);
}

#[test]
fn rule_5_every_fault_stops_both_and_disarms_until_rearmed() {
    type Cause = fn(&mut Lab);
    let causes: [(Cause, Fault); 6] = [
        (|lab| drop(lab.submit(Request::EmergencyStop)), Fault::EmergencyStop),
        (
            |lab| lab.device.set_emergency_switch(true),
            Fault::Stimulation(StimulationError::EmergencySwitch),
        ),
        (|lab| lab.device.set_module_failed(true), Fault::Stimulation(StimulationError::Module)),
        (
            |lab| lab.device.set_detached_electrodes(ChannelSet::from_bits(1)),
            Fault::Stimulation(StimulationError::Electrode),
        ),
        (|lab| lab.device.set_motomed_connected(false), Fault::Motomed(MotomedError::Connection)),
        (|lab| lab.device.restart(), Fault::DeviceReset),
    ];
    for (cause, fault) in causes {
        let mut lab = riding(lab());
        cause(&mut lab);
        lab.run_for(ms(50));
        lab.device.set_emergency_switch(false);
        lab.device.set_detached_electrodes(ChannelSet::default());
        lab.device.set_motomed_connected(true);
        assert_eq!(faults(&mut lab), [fault]);
        for request in [
            start(10),
            update(10),
            single(1, 10, 200),
            raw_start(&[pulse(10)]),
            phase(10),
            speed(10),
            Request::Heartbeat,
        ] {
            assert_eq!(lab.call(request), invalid(Invalid::Disarmed(fault)));
        }
        assert!(lab.call(ASK_MODE).is_ok());
        stays_idle(&mut lab);
        lab.call(Request::Rearm).unwrap();
        stays_idle(&mut lab);
        lab.call(start(10)).unwrap();
        // Re-arming what is armed disturbs nothing.
        lab.call(Request::Rearm).unwrap();
        assert_eq!(
            (lab.session.fault(), lab.device.stimulation_mode()),
            (None, StimulationMode::Started)
        );
    }
}

#[test]
fn rule_5_a_later_emergency_stop_or_fault_beats_a_rearm_under_way() {
    let mut lab = lab();
    lab.call(Request::EmergencyStop).unwrap();
    let rearm = lab.submit(Request::Rearm).unwrap();
    lab.call(Request::EmergencyStop).unwrap();
    assert_eq!(lab.wait(rearm), cancelled(false));

    let rearm = lab.submit(Request::Rearm).unwrap();
    lab.device.set_module_failed(true);
    assert_eq!(
        lab.wait(rearm),
        invalid(Invalid::Disarmed(Fault::Stimulation(StimulationError::Module)))
    );
    lab.run_for(ms(100));
    assert_eq!(lab.session.fault(), Some(Fault::EmergencyStop));
}

#[test]
fn rule_6_a_single_pulse_or_one_shot_is_never_sent_twice() {
    let mut lab = lab();
    lab.device.lose_replies(1, ack_of(Acknowledged::SinglePulse));
    assert_eq!(lab.call(single(1, 10, 200)), timeout(true));
    lab.device.lose_commands(1, is_start);
    assert_eq!(lab.call(one_shot(pulse(12))), timeout(true));
    // Here the mode shows that it was played.
    lab.device.lose_replies(2, ack_of(Acknowledged::StartChannelListMode));
    assert_eq!(lab.call(one_shot(pulse(14))), Ok(Response::Done));
    assert_eq!(lab.call(one_shot(pulse(16))), timeout(true));

    lab.device.lose_commands(1, is_start);
    let call = lab.submit(one_shot(pulse(18))).unwrap();
    lab.run_for(ms(1));
    lab.device.answer(Reply::Ack {
        command: Acknowledged::StartChannelListMode,
        result: Err(ErrorCode::TransferError),
    });
    assert_eq!(lab.wait(call), refused(ErrorCode::TransferError));
    lab.run_for(ms(2000));
    assert_eq!((currents(&lab.device), lab.device.times_of(is_start).len()), (vec![10, 14, 16], 4));
}

#[test]
fn rule_7_the_dead_man_stops_a_quiet_program() {
    for running in [start(10), phase(10), Request::StartBasicTraining(Trainer::Leg)] {
        let mut lab = lab_with(config().dead_man(ms(300)), Simulator::new());
        lab.call(running).unwrap();
        for _ in 0..5 {
            lab.call(Request::Heartbeat).unwrap();
            lab.run_for(ms(299));
        }
        assert_ne!(modes(&lab.device), IDLE);
        lab.run_for(ms(4));
        assert_eq!(faults(&mut lab), [Fault::DeadMan]);
        stays_idle(&mut lab);
    }
}

#[test]
fn rule_7_the_dead_man_sleeps_while_nothing_runs() {
    let mut lab = lab_with(config().dead_man(ms(300)), Simulator::new());
    for request in
        [Request::Send(Command::InitChannelListMode(list(1).layout())), one_shot(pulse(10))]
    {
        lab.call(request).unwrap();
        lab.run_for(ms(1000));
    }
    lab.call(phase(10)).unwrap();
    lab.call(Request::PauseTraining).unwrap();
    lab.run_for(ms(1000));
    assert_eq!(lab.session.fault(), None);
}

#[test]
fn rule_8_a_fault_is_found_even_if_its_packet_is_lost() {
    type Cause = fn(&mut Simulator);
    let causes: [(Cause, Fault); 2] = [
        (
            |device| device.set_emergency_switch(true),
            Fault::StimulationMode(StimulationMode::Start),
        ),
        (|device| device.set_motomed_connected(false), Fault::Motomed(MotomedError::Connection)),
    ];
    for (cause, fault) in causes {
        let mut lab = riding(lab());
        lab.device.lose_replies(1, |reply| {
            matches!(reply, Reply::StimulationError { .. } | Reply::MotomedError { .. })
        });
        cause(&mut lab.device);
        lab.run_for(ms(260));
        assert_eq!(lab.call(update(10)), invalid(Invalid::Disarmed(fault)));
        assert_eq!((lab.device.stimulation_mode(), speeds(&lab.device)), (IDLE.0, vec![30, 0]));
    }
}

#[test]
fn rule_8_an_update_does_not_restart_after_an_unseen_fault() {
    let mut lab = riding(lab());
    lab.device.lose_replies(1, |reply| matches!(reply, Reply::StimulationError { .. }));
    lab.device.set_emergency_switch(true);
    lab.device.set_emergency_switch(false);
    let calls = [update(10), start(12)].map(|request| lab.submit(request).unwrap());
    let fault = Fault::StimulationMode(StimulationMode::Start);
    assert_eq!(
        calls.map(|call| lab.wait(call)),
        [Err(Error::Refused(Refusal::Faulted(fault))), invalid(Invalid::Disarmed(fault))]
    );
    assert!(currents(&lab.device).iter().all(|current| *current == 20));
}

#[test]
fn rule_8_a_device_that_stops_answering_is_stopped() {
    let mut lab = riding(lab());
    lab.device.lose_replies(ALL, |reply| matches!(reply, Reply::GetStimulationModeAck { .. }));
    lab.run_for(ms(1300));
    assert_eq!(lab.session.fault(), None);
    lab.run_for(ms(200));
    assert_eq!((faults(&mut lab), modes(&lab.device)), (vec![Fault::Unresponsive], IDLE));
}

#[test]
fn rule_8_an_error_code_that_nobody_knows_is_a_fault_too() {
    let mut lab = riding(lab());
    // StimulationError with the code −9.
    let body = [7, 38, 0xf7];
    let crc = crc::Crc::<u8>::new(&crc::CRC_8_SMBUS).checksum(&body);
    lab.device.say_bytes(&[&[0xf0, 0x81, crc ^ 0x55, 0x81, 3 ^ 0x55], &body[..], &[0x0f]].concat());
    lab.run_for(ms(10));
    assert!(matches!(lab.session.fault(), Some(Fault::Unreadable(_))));
    stays_idle(&mut lab);
}

#[test]
fn rule_8_a_change_of_layout_does_not_wipe_out_an_unseen_fault() {
    let mut lab = riding(lab());
    lab.device.lose_replies(1, |reply| matches!(reply, Reply::StimulationError { .. }));
    lab.device.set_emergency_switch(true);
    lab.device.set_emergency_switch(false);
    let fault = Fault::StimulationMode(StimulationMode::Start);
    assert_eq!(lab.call(one_shot(pulse(10))), Err(Error::Refused(Refusal::Faulted(fault))));
}

#[test]
fn rule_10_the_guardians_frames_stop_pulses_and_either_training() {
    use transport::Endpoint;
    for training in [phase(30), Request::StartBasicTraining(Trainer::Leg)] {
        let mut lab = lab();
        lab.call(start(20)).unwrap();
        lab.call(training).unwrap();
        let mut now = lab.now();
        // The program died in the middle of a frame.
        lab.device.handle_input(now, &[0xf0, 0x81]);
        for frame in lab.session.stop_frames() {
            lab.device.handle_input(now, &frame);
            assert_eq!(lab.device.stimulation_mode(), StimulationMode::Start);
            now += ms(20);
        }
        lab.device.handle_timeout(now);
        assert_eq!(modes(&lab.device), IDLE);
    }
}

#[test]
fn rule_10_a_program_that_was_suspended_stops_and_is_disarmed() {
    let (mut lab, cause) = (riding(lab()), transport::session::Interruption::Suspended);
    lab.session.handle_interruption(lab.now(), cause);
    assert_eq!(lab.call(update(10)), invalid(Invalid::Disarmed(Fault::Interrupted(cause))));
    lab.run_for(ms(50));
    stays_idle(&mut lab);
}
