//! Units and links that differ from the usual simulator in ways that no source rules out.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use wss_proto::prelude::*;
use wss_proto::sim::{Quirk, Simulator};
use wss_proto::transport::session::Interruption;
use wss_proto::transport::sim::Simulation;
use wss_proto::transport::{Instant, Link, LinkError};
use wss_proto::*;

use crate::rig::*;

const STOP: Command = Command::StopStimulation;

fn with_quirk(config: Config, quirk: Quirk) -> Bench {
    unconnected(config, Simulator::new().quirk(quirk))
}

fn start(bench: &mut Bench) {
    let setup = Request::SetUp(U1, only(channel(1).pulse(pulse(2.0, 100))));
    for request in [Request::Connect, setup, Request::Start(U1)] {
        bench.call(request).unwrap();
    }
}

fn each_unit_without_an_echo(test: impl Fn(Bench)) {
    for quirk in [Quirk::IgnoresEcho, Quirk::RefusesEcho, Quirk::ShortensEcho] {
        for firmware in [Firmware::H03, Firmware::J03] {
            println!("{quirk:?} on {firmware:?}");
            let sim = Simulator::with_units([(U1, firmware, Range::Ma72)]).quirk(quirk);
            let mut bench = unconnected(Config::new(limits(), unit(firmware)), sim);
            start(&mut bench);
            test(bench);
        }
    }
}

#[test]
fn a_unit_that_knows_no_echo_does_everything_else() {
    each_unit_without_an_echo(|mut bench| {
        assert_eq!(bench.pulses_within(10_000).len(), 500);
        let waveform = Request::LoadWaveform(U1, Waveform::new(Shape::User1, &[9; 32]).unwrap());
        let edit = Request::Edit(U1, 1, Edit::Pulse(pulse(1.0, 300)));
        for request in [edit, waveform, Request::Stop, Request::Start(U1)] {
            bench.call(request).unwrap();
        }
        assert_eq!(bench.pulses_within(20)[0].pulse_width_us, 300);
        bench.call(update(U1, 1, 1.0, 50)).unwrap();
        bench.take_sent();
        bench.run_for(ms(10_000));
        assert!(bench.take_sent().iter().filter(|it| it.id() == 0x31).count() >= 990);
        assert_eq!((bench.take_events(), bench.close()), (vec![], Ok(Response::Stopped(None))));
    });
}

#[test]
fn rule_8_a_unit_that_knows_no_echo_is_still_checked() {
    each_unit_without_an_echo(|mut bench| {
        bench.device.loses_reply = Box::new(|_| true);
        bench.run_for(ms(7000));
        assert_eq!(bench.session.fault(), Some(Fault::Unresponsive(U1)));
        assert!(!bench.device.sim.is_started(U1));
    });
    each_unit_without_an_echo(|mut bench| {
        bench.device.loses_reply = first(1, |_| true);
        bench.device.sim.set_failed(U1, true);
        bench.run_for(ms(1010));
        assert!(matches!(bench.session.fault(), Some(Fault::Device(_))));
    });
}

#[test]
fn a_stop_that_overtakes_a_check_leaves_the_set_up_usable() {
    each_unit_without_an_echo(|mut bench| {
        bench.device.loses_reply = first(1, |_| true);
        bench.run_for(ms(1100));
        for request in [Request::Stop, Request::Start(U1)] {
            bench.call(request).unwrap();
        }
        assert_eq!(bench.pulses_within(100).len(), 5);
    });
}

#[test]
fn without_an_echo_a_late_reply_is_waited_out() {
    each_unit_without_an_echo(|mut bench| {
        let query = |id| Command::RequestConfig { selector: ConfigSelector::EventBasic, id };
        let reply = |id| Packet::from_unit(U1, Reply::Ack(Ack::new(0x41, &[1, 1, id]).unwrap()));
        bench.send(query(1)).unwrap();
        let call = bench.submit(Request::Send(U1, query(2))).unwrap();
        bench.run_for(Duration::ZERO);
        bench.inject(reply(1));
        assert_eq!(bench.wait(call), Ok(Response::Reply(reply(2))));
    });
}

#[test]
fn connecting_waits_for_a_unit_that_is_deaf_at_first() {
    let connect = |config, deaf_ms| {
        with_quirk(config, Quirk::DeafAtFirst(ms(deaf_ms))).call(Request::Connect).is_ok()
    };
    let usual = || config(limits(), 1);
    assert_eq!([2000, 5900, 6000].map(|it| connect(usual(), it)), [true, true, false]);
    assert!(connect(usual().connect_timeout(ms(12_000)), 11_900));

    let mut bench = with_quirk(usual(), Quirk::DeafAtFirst(ms(60_000)));
    bench.submit(Request::Connect).unwrap();
    assert!(bench.close().is_err() && bench.now().as_secs_f64() == 2.0);
}

#[test]
fn replies_of_600_ms_work_with_a_longer_timeout() {
    let slow = Simulator::new().response_time(ms(600));
    let mut bench = unconnected(config(limits(), 1).reply_timeout(ms(1000)), slow);
    start(&mut bench);
    assert_eq!(bench.pulses_within(5000).len(), 250);
    assert_eq!(bench.close(), Ok(Response::Stopped(None)));
}

#[test]
fn a_unit_at_another_address_is_named() {
    let sim = Simulator::with_units([(Address(0x80), Firmware::J03, Range::Ma72)]);
    let mut bench = unconnected(config(limits(), 1), sim.quirk(Quirk::ReportsWrongReceiver));
    assert_eq!(
        bench.call(Request::Connect).unwrap_err().to_string(),
        "the device refused: unit 0x80 reported error 0x02 (wrong_receiver) for command 0x0b; if \
         that is your unit, use the address 0x80"
    );
    assert!(bench.now().as_secs_f64() < 2.1);
}

#[test]
fn an_error_for_the_first_stop_is_explained_and_can_be_accepted() {
    for (code, other) in
        [(ErrorCode::NO_SETUP, ErrorCode::BAD_STATE), (ErrorCode::BAD_STATE, ErrorCode::NO_SETUP)]
    {
        let bench = |config| with_quirk(config, Quirk::RefusesIdleStop(code));
        for config in [config(limits(), 1), config(limits(), 1).accept_stop_error(other)] {
            let told = bench(config).call(Request::Connect).unwrap_err().to_string();
            assert!(
                told.contains(&format!("unit 0x81 answered the first stop with {code}")),
                "{told}"
            );
            assert!(told.contains("may be stimulating") && told.contains("accept_stop_error"));
        }
        let mut bench = bench(config(limits(), 1).accept_stop_error(code));
        start(&mut bench);
        assert_eq!(bench.call(Request::Stop), Ok(Response::Stopped(None)));
        assert_eq!(bench.close(), Ok(Response::Stopped(None)));
    }
    for code in [ErrorCode::FAULT, ErrorCode::CHECKSUM, ErrorCode::COMMS, ErrorCode::WRONG_RECEIVER]
    {
        let connect =
            |config| with_quirk(config, Quirk::RefusesIdleStop(code)).call(Request::Connect);
        assert!(matches!(
            connect(config(limits(), 1).accept_stop_error(code)),
            Err(Error::Invalid(_))
        ));
        let refused = connect(config(limits(), 1));
        assert!(
            matches!(refused, Err(Error::Refused(Refusal::Code { code: told, .. })) if told == code)
        );
    }
}

#[test]
fn a_unit_that_refuses_only_a_repeated_stop_needs_no_opt_in() {
    let mut bench = running(config(limits(), 1));
    let sim = std::mem::take(&mut bench.device.sim);
    bench.device.sim = sim.quirk(Quirk::RefusesIdleStop(ErrorCode::BAD_STATE));
    bench.replace_session(Session::new(config(limits(), 1)));
    start(&mut bench);
    for _ in 0..2 {
        assert_eq!(bench.call(Request::Stop), Ok(Response::Stopped(None)));
    }
}

#[test]
fn rule_3_no_error_confirms_the_stop_of_a_running_unit_and_its_code_is_named() {
    let code = ErrorCode::BAD_STATE;
    let mut bench =
        with_quirk(config(limits(), 1).accept_stop_error(code), Quirk::RefusesRunningStop(code));
    start(&mut bench);
    assert_eq!(bench.call(Request::Stop), Err(Error::StopUnconfirmed));
    let named = bench.session.fault().unwrap().to_string();
    assert_eq!(named, "unit 0x81 reported error 0x19 (bad_state) for command 0x0b");
    assert!(bench.take_events().contains(&Event::Fault(Fault::StopUnconfirmed)));
    bench.take_sent();
    bench.run_for(ms(1000));
    assert!(bench.session.may_be_running() && bench.take_sent().contains(&STOP));
}

/// Connects to two units, of which the second is missing. After `after_ms`, `sender` refuses a stop
/// with `code`. Gives the error, and after how many ms it came.
fn connect_with_refusal(after_ms: u64, sender: Address, code: ErrorCode) -> (Error, u64) {
    let mut bench = unconnected(config(limits(), 2), Simulator::new());
    let connect = bench.submit(Request::Connect).unwrap();
    if after_ms > 0 {
        bench.run_for(ms(after_ms));
    }
    bench.inject(Packet::from_unit(sender, Reply::error(code, STOP.id())));
    (bench.wait(connect).unwrap_err(), bench.now().as_micros() / 1000)
}

#[test]
fn an_error_that_answers_no_awaited_stop_is_not_named_and_shortens_nothing() {
    for (after_ms, sender, code) in [
        // The unit is not configured, has confirmed already, or has not been sent the stop.
        (100, U3, ErrorCode::BAD_STATE),
        (100, U1, ErrorCode::WRONG_RECEIVER),
        (0, U2, ErrorCode::BAD_STATE),
    ] {
        let silent = Error::BadReply(BadReply::Silent(U2));
        assert_eq!(connect_with_refusal(after_ms, sender, code), (silent, 6000), "{sender}");
    }
}

#[test]
fn a_refused_stop_shortens_connecting_unless_the_frame_was_damaged() {
    for (code, ends_ms) in [(ErrorCode::WRONG_RECEIVER, 2100), (ErrorCode::CHECKSUM, 6000)] {
        let (error, at_ms) = connect_with_refusal(100, U2, code);
        assert!(error.to_string().contains(&format!("unit 0x82 reported {code}")), "{error}");
        assert_eq!(at_ms, ends_ms);
    }
}

#[test]
fn rule_3_a_refusal_does_not_begin_an_unconfirmed_stop_anew() {
    let quirk = Quirk::RefusesRunningStop(ErrorCode::BAD_STATE);
    let mut bench = with_quirk(config(limits(), 1), quirk);
    start(&mut bench);
    assert_eq!(bench.call(Request::Stop), Err(Error::StopUnconfirmed));
    bench.take_sent();
    // A round takes 10 ms, and the next follows 250 ms later.
    bench.run_for(ms(2600));
    assert_eq!(bench.take_sent().iter().filter(|sent| **sent == STOP).count(), 10);
}

#[test]
fn a_broadcast_can_be_answered_from_the_broadcast_address() {
    let mut bench = with_quirk(config(limits(), 1), Quirk::AnswersAsBroadcast);
    start(&mut bench);
    for target in [ALL, U1] {
        let reply = Packet::from_unit(target, Reply::Echo { data: [1, 2] });
        assert_eq!(bench.call(Request::Send(target, ECHO)), Ok(Response::Reply(reply)));
    }
    assert_eq!(bench.close(), Ok(Response::Stopped(None)));
}

/// A link that takes no byte while its flag is set, and reports no error.
struct Stalling<L>(L, Arc<Mutex<bool>>);

impl<L: Link> Link for Stalling<L> {
    fn send(&mut self, bytes: &[u8], timeout: Duration) -> Result<usize, LinkError> {
        if *self.1.lock().unwrap() { Ok(0) } else { self.0.send(bytes, timeout) }
    }

    fn receive(&mut self, buffer: &mut [u8], timeout: Duration) -> Result<usize, LinkError> {
        self.0.receive(buffer, timeout.min(ms(5)))
    }

    fn waker(&self) -> std::task::Waker {
        self.0.waker()
    }
}

#[test]
fn rule_3_a_unit_is_stopped_once_a_stalled_link_recovers() {
    let (device, [is_stalled, flag]) = (Simulation::new(Simulator::new()), shared(false));
    let link = Stalling(device.link(), flag);
    let stim = Client::connect(link, config(limits(), 1)).wait().unwrap();
    assert!(!stim.is_guarded());
    stim.set_up(U1, &only(channel(1))).wait().unwrap();
    stim.start(U1).wait().unwrap();
    stim.update(U1, &[(1, pulse(2.0, 100))]).wait().unwrap();

    *is_stalled.lock().unwrap() = true;
    let fault = stim.events().wait(ms(20_000)).unwrap().unwrap().value;
    assert_eq!(fault, Event::Fault(Fault::Interrupted(Interruption::LinkStalled)));
    assert_eq!(stim.stop().wait(), Err(Error::StopUnconfirmed));
    assert!(device.with(|device| device.is_started(U1)));

    *is_stalled.lock().unwrap() = false;
    let give_up = Instant::now() + ms(20_000);
    while device.with(|device| device.is_started(U1)) {
        assert!(Instant::now() < give_up);
        std::thread::sleep(ms(5));
    }
    stim.rearm().wait().unwrap();
}

#[test]
fn rule_3_a_stop_waits_anew_for_a_second_unit_that_says_it_has_started_again() {
    let mut bench = running(config(limits(), 2));
    bench.device.loses_command = Box::new(|packet| packet.target == U1);
    let stop = bench.submit(Request::Stop).unwrap();
    bench.run_for(ms(30));
    bench.inject(Packet::from_unit(U2, Reply::Started));
    bench.device.loses_command = Box::new(|packet| packet.target == U2);
    assert_eq!(bench.wait(stop), Err(Error::StopUnconfirmed));
}

#[test]
fn rule_5_a_unit_that_switches_itself_on_is_stopped_while_disarmed_too() {
    let mut bench = connected(config(limits(), 1));
    bench.call(Request::EmergencyStop).unwrap();
    bench.take_sent();
    bench.inject(Packet::from_unit(U1, Reply::Started));
    bench.run_for(ms(10));
    assert_eq!(bench.take_sent(), [ZEROS, STOP]);
}
