//! Races a stop from another thread against an update, a drop, a close, a lost link and a timer. The
//! driver and the sessions are the real ones, and shuttle decides when each thread runs.
//!
//! The argument is the most preemptions in one run.

mod cable;
mod schedules;
mod stimulators;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use shuttle::{Config, Runner, thread};
use transport::driver::{Driver, Handle};
use transport::{Error, Instant};

use crate::cable::{Cable, Plug, State};
use crate::schedules::{IDLE_THREAD, IS_RACING, Schedules};
use crate::stimulators::{Effect, Stimulator};

/// What happens while the other thread stops.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Rival {
    Update,
    Stop,
    Drop,
    Close,
    LostLink,
    Timer,
}

const NO_STOP_YET: usize = usize::MAX;

/// What the program's threads tell the one that moves the clock.
struct Progress {
    /// How many chunks had been written before the stop was called.
    stop_after: AtomicUsize,
    is_over: AtomicBool,
}

fn main() {
    let bound = std::env::args().nth(1).and_then(|bound| bound.parse().ok());
    let bound = bound.expect("give the most preemptions in one run, such as 2");
    let runs = races::<sciencemode2::Session>(bound) + races::<wss_proto::Session>(bound);
    println!("{runs} schedules with up to {bound} preemptions, and no fault in any");
}

fn races<S: Stimulator>(max_preemptions: usize) -> usize {
    use Rival::{Close, Drop, LostLink, Stop, Timer, Update};
    let mut total = 0;
    for rival in [Update, Stop, Drop, Close, LostLink, Timer] {
        for has_quick_send in [true, false] {
            print!("{}, against {rival:?}, quick_send {has_quick_send}: ", S::PROTOCOL);
            let mut config = Config::new();
            config.stack_size = 1 << 20;
            let runner = Runner::new(Schedules::new(max_preemptions), config);
            let runs = runner.run(move || race::<S>(rival, has_quick_send));
            println!("{runs} schedules");
            total += runs;
        }
    }
    total
}

fn race<S: Stimulator>(rival: Rival, has_quick_send: bool) {
    let (cable, (session, calls)) = (Cable::new(S::Simulator::default()), S::starting());
    let driver = Driver::spawn(session, Plug { cable: Arc::clone(&cable), has_quick_send });
    let progress = Arc::new(Progress { stop_after: NO_STOP_YET.into(), is_over: false.into() });
    let spawn = |name: &str, work: fn(&Handle<S>, &Cable<S::Simulator>, &Progress)| {
        let (handle, cable, progress) = (driver.handle().clone(), cable.clone(), progress.clone());
        let thread = thread::Builder::new().name(name.into());
        thread.spawn(move || work(&handle, &cable, &progress)).unwrap()
    };
    let clock = spawn(IDLE_THREAD, pass_time_when_idle);
    for request in calls {
        driver.handle().call(request).wait().unwrap();
    }
    assert!(S::is_running(&cable.lock().device));

    IS_RACING.set(true);
    let (stopper, mut driver) = (spawn("stopper", stop), Some(driver));
    let handle = driver.as_ref().unwrap().handle().clone();
    match rival {
        Rival::Update => _ = handle.call(S::update()).wait(),
        Rival::Stop => stop(&handle, &cable, &progress),
        Rival::Drop => driver = None,
        Rival::Close => handle.close().wait().unwrap(),
        Rival::LostLink => cable.change(|state| state.is_unplugged = true),
        Rival::Timer => {
            let update = handle.call(S::update());
            cable.change(State::pass_time);
            _ = update.wait();
        }
    }
    if matches!(rival, Rival::Drop | Rival::Close) {
        assert!(!S::is_running(&cable.lock().device), "it runs on after {rival:?}");
    }
    stopper.join().unwrap();
    IS_RACING.set(false);

    drop(driver);
    progress.is_over.store(true, Ordering::Relaxed);
    clock.join().unwrap();
}

/// Stops, and checks that the outcome is true.
fn stop<S: Stimulator>(handle: &Handle<S>, cable: &Cable<S::Simulator>, progress: &Progress) {
    let written_before = cable.lock().written.len();
    progress.stop_after.fetch_min(written_before, Ordering::Relaxed);
    let outcome = handle.call(S::STOP).wait();
    let state = cable.lock();
    match outcome {
        Ok(_) | Err(Error::Closed) => assert!(!S::is_running(&state.device), "it runs on"),
        Err(error) => assert!(state.is_unplugged, "the stop failed: {error}"),
    }
}

/// Moves the clock whenever all other threads wait. A thread whose wake-up was lost would
/// otherwise be saved by a timer, so first it checks that none has work to do.
fn pass_time_when_idle<S: Stimulator>(
    handle: &Handle<S>,
    cable: &Cable<S::Simulator>,
    progress: &Progress,
) {
    loop {
        let (due_at, has_ended) = handle.inspect(|it| (it.poll_timeout(), it.ended().is_some()));
        let state = cable.lock();
        let stop_after = progress.stop_after.load(Ordering::Relaxed);
        if let Some(since_stop) = state.written.get(stop_after..) {
            let effects: Vec<_> = since_stop.iter().map(|frame| S::effect(frame)).collect();
            let mut from_stop = effects.iter().skip_while(|it| **it != Effect::Stops);
            let has_left = from_stop.next().is_some() || !S::is_running(&state.device);
            assert!(has_left || state.is_unplugged, "the stop waits for a timer: {effects:?}");
            assert!(from_stop.all(|it| *it != Effect::Stimulates), "overtaken: {effects:?}");
        }
        if progress.is_over.load(Ordering::Relaxed) {
            return;
        }
        let wakes_at = state.read_ends_at.expect("a thread waits, and the I/O thread is gone");
        assert!(!has_ended, "the I/O thread sleeps though its session has ended");
        assert!(due_at.is_none_or(|at| wakes_at <= at), "the I/O thread sleeps past a deadline");
        assert!(Instant::now() < Instant::from_millis(30_000), "a call never ends");
        drop(state);
        cable.change(State::pass_time);
    }
}
