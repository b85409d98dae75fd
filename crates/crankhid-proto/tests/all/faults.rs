//! Random calls over a bad cable. For the figures:
//! `cargo test -p crankhid-proto --test all faults -- --nocapture`.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use crankhid_proto::prelude::*;
use crankhid_proto::sim::Simulator;
use crankhid_proto::*;
use testkit::seeds::{Tally, count_forged, run_seeds};
use transport::Instant;
use transport::report::Transfer;
use transport::sim::{BadCable, Dice, Faults, Rig, Tap};

use crate::rig::*;

const CALLS: u32 = 30;
const WRONG: &str = "calls that were wrong but succeeded";
const UNASKED: &str = "commands done but never sent";

/// What passed one side of the cable.
#[derive(Default)]
struct Seen {
    sets: Vec<Vec<u8>>,
    last_feature: Vec<u8>,
    inputs: Vec<(Instant, Vec<u8>)>,
}

fn tap<D>(device: D) -> (Tap<D>, Arc<Mutex<Seen>>) {
    let seen = Arc::<Mutex<Seen>>::default();
    let log = Arc::clone(&seen);
    let tap = Tap::new(device, move |at, _, chunk| {
        let mut log = log.lock().unwrap();
        match Transfer::parse(chunk) {
            Some(Transfer::SetFeature(report)) => log.sets.push(report.to_vec()),
            Some(Transfer::Feature(report)) => log.last_feature = report.to_vec(),
            Some(Transfer::Input(report)) => log.inputs.push((at, report.to_vec())),
            _ => {}
        }
    });
    (tap, seen)
}

/// Few kinds, so that equal commands often meet; `n` makes each order unlike any other.
fn request(dice: &mut Dice, n: u32) -> Request {
    let number = dice.below(2) as u8;
    Request::Send(match dice.below(20) {
        0 | 1 => return write(number, &table(n + dice.below(9) as u32)),
        2 => return Request::ReadChannel(channel(number)),
        3 => return Request::WriteGradient(gradient(n)),
        4 => return Request::ReadGradient,
        5 => {
            return [Request::SaveNvram, Request::LoadNvram, Request::ClearNvram][dice.below(3)]
                .clone();
        }
        6 | 7 => return Request::InputReport,
        8..=11 => Command::SetSpeed { speed_rpm: n as i16 * if number == 0 { 1 } else { -1 } },
        12 | 13 => Command::SetGlitches(Glitches::new(1, n, 1000).unwrap()),
        14 => Command::SetBidirSetup(BidirSetup::sensor(Edge::Rising, n, n)),
        15 => [Command::Start, Command::Stop, Command::StartGradient][dice.below(3)],
        16 => [Command::GetRevision, Command::GetBidirSetup][usize::from(number)],
        _ => Command::GetSpeed,
    })
}

fn run(seed: u64, corruption: f64, tally: &mut Tally) {
    let mut dice = Dice::new(seed);
    let faults = Faults::none().loss(0.02).repeats(0.1).splitting(0.1).corruption(corruption);
    let faults = faults.delay(0.03, ms([5, 100, 900][dice.below(3)]));
    let device = Simulator::new().response_time(Duration::from_micros(dice.below(3) as u64 * 700));
    let (device, inside) = tap(device);
    let (device, outside) = tap(BadCable::new(device, seed, Faults::none()));
    let mut rig = connected(device);
    rig.device.set_faults(faults);
    // When the last call began that the device confirmed. No input report may be older.
    let mut confirmed_at = Instant::ZERO;

    for n in 1..=CALLS {
        let (request, start) = (request(&mut dice, n), rig.now());
        let sets_before = outside.lock().unwrap().sets.len();
        let handled_before = rig.device.commands().total() as usize;
        let call = rig.submit(request.clone()).unwrap();
        let mishap = dice.below(40);
        if mishap < 2 {
            rig.run_for(Duration::from_micros(dice.below(2000) as u64));
            let until = rig.now() + ms(dice.below(2500) as u64);
            if mishap == 0 { rig.device.unplug() } else { rig.device.stall_until(until) }
        }
        let outcome = rig.wait(call);
        assert!(rig.now() - start < ms(30_000), "{request:?} took too long");

        let own = match &request {
            Request::Send(command) => Some(*command),
            Request::SaveNvram => Some(Command::BeginWriteNvram),
            Request::LoadNvram => Some(Command::BeginReadNvram),
            Request::ClearNvram => Some(Command::BeginClearNvram),
            _ => None,
        };
        // These two questions are used to resync too.
        if let Some(order) =
            own.filter(|c| !matches!(c, Command::GetRevision | Command::GetBidirSetup))
        {
            let sets = &outside.lock().unwrap().sets[sets_before..];
            let times = sets.iter().filter(|set| **set == order.encode()).count();
            let is_denied = matches!(
                outcome,
                Err(Error::Invalid(_) | Error::Timeout { may_have_taken_effect: false })
            );
            assert!(times <= usize::from(!is_denied), "{order:?} {times} times, {outcome:?}");
        }
        tally.add("calls", 1);
        tally.add("calls that failed", outcome.is_err());
        if let Ok(response) = &outcome {
            let handled: Vec<_> =
                rig.device.commands().iter().skip(handled_before).map(|c| c.value).collect();
            let is_handled = own.is_none_or(|own| handled.contains(&own));
            let is_true = is_handled
                && is_true(&request, response, &rig.device, &inside.lock().unwrap(), confirmed_at);
            assert!(is_true || rig.device.damage().corrupted > 0, "{request:?} gave {response:?}");
            tally.add(WRONG, !is_true);
            if request != Request::InputReport {
                confirmed_at = start;
            }
        }
        if mishap == 0 {
            rig.run_for(ms(3000));
            assert!(matches!(rig.call(Request::InputReport), Err(Error::Link(_))));
            rig.device.plug_in();
            rig.replace_session(Session::new(Config::default()));
            assert!((0..50).any(|_| rig.call(Request::Connect).is_ok()));
        }
    }

    rig.device.set_faults(Faults::none());
    rig.run_for(ms(5000));
    works_again(&mut rig);
    let done = rig.device.commands().iter().map(|done| done.value.encode().to_vec());
    let unasked = count_forged(&outside.lock().unwrap().sets, done);
    assert!(unasked == 0 || corruption > 0.0, "a command was done that was never sent");
    tally.add(UNASKED, unasked);
    tally.add("damaged reports", rig.device.damage().corrupted);
}

fn is_true(
    request: &Request,
    response: &Response,
    device: &Simulator,
    inside: &Seen,
    confirmed_at: Instant,
) -> bool {
    let table_of = |channel: &Channel| &device.tables()[usize::from(channel.get())];
    match (request, response) {
        (Request::Send(command), Response::Reply(reply)) => {
            device.commands().last().unwrap().value == *command
                && inside.last_feature == reply.encode()
        }
        (Request::StopAndWriteChannel(channel, table), Response::Done)
        | (Request::ReadChannel(channel), Response::Table(table)) => table_of(channel) == table,
        (Request::WriteGradient(gradient), Response::Done)
        | (Request::ReadGradient, Response::Gradient(gradient)) => device.gradient() == gradient,
        (Request::SaveNvram | Request::LoadNvram, Response::Done) => {
            device.nvram_state() == NvramState::Ready
        }
        (Request::ClearNvram, Response::Done) => device.nvram_state() == NvramState::Invalid,
        (Request::InputReport, Response::InputReport(report)) => {
            inside.inputs.iter().any(|(at, sent)| *at >= confirmed_at && *sent == report.encode())
        }
        _ => false,
    }
}

fn works_again(rig: &mut Rig<Session, impl transport::sim::Device>) {
    let requests = [write(0, &table(15)), write(1, &table(1)), Request::Send(Command::Start)];
    for request in requests {
        assert_eq!(rig.call(request).map(drop), Ok(()));
    }
    assert_eq!(rig.call(Request::ReadChannel(channel(0))), Ok(Response::Table(table(15))));
}

fn tally(corruption: f64) -> Tally {
    let tally = run_seeds(1000, |seed, tally| run(seed, corruption, tally));
    let usual = tally["calls"] / 50..tally["calls"] / 2;
    tally.assert(usual.contains(&tally["calls that failed"]), "too few or too many calls fail");
    tally
}

#[test]
fn without_corruption_no_call_is_ever_wrong() {
    let tally = tally(0.0);
    assert_eq!((tally[WRONG], tally[UNASKED]), (0, 0));
}

#[test]
fn corruption_that_passes_unseen_is_counted() {
    let tally = tally(0.02);
    let is_counted = (1..tally["damaged reports"]).contains(&tally[WRONG]) && tally[UNASKED] > 0;
    tally.assert(is_counted, "damage is miscounted");
}
