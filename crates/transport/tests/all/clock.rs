use std::sync::{Arc, Mutex};
use std::time::Duration;

use transport::driver::{Driver, Pump};
use transport::sim::{BadCable, Faults, Simulation, on_virtual_clock};
use transport::{Error, Instant, Stamped, StreamLink, thread};

use crate::driver::connect;
use crate::echo::*;

const SECOND: Duration = Duration::from_secs(1);

fn seconds(seconds: u64) -> Instant {
    Instant::from_millis(1000 * seconds)
}

#[test]
fn deadlines_and_sleeps_are_exact_and_a_running_device_sees_no_suspension() {
    on_virtual_clock(|| {
        let (device, driver) = connect();
        driver.handle().call(START).wait().unwrap();
        thread::sleep(1800 * SECOND);
        assert_eq!(driver.handle().events().wait(SECOND), Ok(None));
        device.with(|mirror| mirror.is_mute = true);
        assert!(matches!(driver.handle().call(1).wait(), Err(Error::Timeout { .. })));
        assert_eq!(Instant::now(), seconds(1801) + LONG);
        assert_eq!(driver.handle().inspect(|echo| echo.interruptions.len()), 0);
    });
}

#[test]
fn a_reply_has_the_time_at_which_it_came() {
    on_virtual_clock(|| {
        let device = Simulation::new(BadCable::new(Mirror::default(), 0, Faults::none()));
        device.with(|cable| cable.stall_until(seconds(3)));
        let driver = Driver::spawn(Echo::new(LONG), device.link());
        let call = driver.handle().call(2).map(|byte| byte * 10).stamped();
        thread::sleep_until(seconds(9));
        assert_eq!(seconds(3).elapsed(), 6 * SECOND);
        assert_eq!(call.wait(), Ok(Stamped { at: seconds(3), value: 20 }));
    });
}

/// Four threads race for two devices behind slow cables.
fn race() -> Vec<(u8, Instant)> {
    let drivers = [1, 2].map(|seed| {
        let cable = BadCable::new(Mirror::default(), seed, Faults::none().delay(0.5, SECOND));
        Driver::spawn(Echo::new(LONG), Simulation::new(cable).link())
    });
    let log = Arc::new(Mutex::new(Vec::new()));
    let threads = [0, 1, 2, 3].map(|byte| {
        let (handle, log) = (drivers[usize::from(byte % 2)].handle().clone(), Arc::clone(&log));
        thread::spawn(move || {
            for _ in 0..25 {
                let echo = handle.call(byte).wait().unwrap();
                log.lock().unwrap().push((echo, Instant::now()));
            }
        })
    });
    threads.into_iter().for_each(|thread| thread.join().unwrap());
    log.lock().unwrap().clone()
}

#[test]
fn racing_threads_give_the_same_result_on_clocks_that_run_side_by_side() {
    let runs = [(); 4].map(|()| std::thread::spawn(|| on_virtual_clock(race)));
    let runs = runs.map(|run| run.join().unwrap());
    assert!(runs.iter().all(|run| *run == runs[0]));
    assert_eq!(runs[0].len(), 100);
    assert!(runs[0].is_sorted_by_key(|(_, at)| *at) && runs[0][99].1 > seconds(10));
}

#[test]
fn a_loop_of_calls_that_take_no_time_still_ends_and_starves_nobody() {
    on_virtual_clock(|| {
        let (_device, driver) = connect();
        let sleeper = thread::spawn(|| thread::sleep(SECOND));
        while !sleeper.is_finished() {
            driver.handle().call(1).wait().unwrap();
        }
        assert!(Instant::now() - seconds(1) < Duration::from_millis(1));
    });
}

#[test]
fn calls_and_events_can_be_awaited_and_a_pump_works() {
    on_virtual_clock(|| {
        let (device, driver) = connect();
        thread::spawn(move || {
            thread::sleep(5 * SECOND);
            device.with(|mirror| mirror.outbox.push(&[7]));
        });
        let events = driver.handle().events();
        let both = thread::block_on(async { tokio::join!(events.next(), driver.handle().call(1)) });
        assert_eq!(both, (Ok(Stamped { at: seconds(5), value: 7 }), Ok(1)));

        let mut pump = Pump::new(Echo::new(LONG), Simulation::new(Mirror::default()).link());
        pump.run_for(SECOND).unwrap();
        assert_eq!((pump.call(2), Instant::now()), (Ok(2), seconds(6)));
    });
}

#[test]
fn a_wait_inside_a_future_loses_no_wake_up_of_its_neighbour() {
    let experiment = || {
        let (_device, driver) = connect();
        let nap = async { thread::sleep(Duration::from_millis(20)) };
        thread::block_on(async { tokio::join!(driver.handle().call(1), nap) }).0
    };
    assert_eq!((experiment(), on_virtual_clock(experiment)), (Ok(1), Ok(1)));
}

#[test]
fn threads_that_are_left_unwind_and_close_their_clients() {
    let (device, outlived) = on_virtual_clock(|| {
        let (device, driver) = connect();
        thread::spawn(move || driver.handle().events().wait(Duration::MAX));
        assert!(thread::spawn(|| panic!("a bug in a script")).join().is_err());
        thread::spawn(|| unreachable!("it never gets a turn before the end"));
        (device, connect().1)
    });
    assert_eq!(device.with(|mirror| mirror.heard.clone()), [GOODBYE]);
    let error = outlived.handle().call(1).wait().unwrap_err();
    assert!(error.to_string().contains("virtual clock ended"), "{error}");
}

#[test]
#[should_panic = "every thread waits for something that never comes"]
fn a_wait_that_cannot_end_panics() {
    on_virtual_clock(|| drop(connect().1.handle().events().wait(Duration::MAX)));
}

#[test]
fn what_cannot_follow_the_clock_is_refused_with_advice() {
    let says = |outcome: Result<u8, _>, words| {
        let error: transport::session::ErrorOf<Echo> = outcome.unwrap_err();
        assert!(error.to_string().contains(words), "{error}");
    };
    let outside = Simulation::new(Mirror::default());
    on_virtual_clock(|| {
        let real = StreamLink::new(std::io::empty(), std::io::sink()).unwrap();
        says(Driver::spawn(Echo::new(LONG), real).handle().call(1).wait(), "`Simulation::link`");
        says(Driver::spawn(Echo::new(LONG), outside.link()).handle().call(1).wait(), "same clock");

        let (_device, driver) = connect();
        let call = driver.handle().call(1);
        says(std::thread::spawn(|| call.wait()).join().unwrap(), "thread::spawn");
        let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
        says(runtime.block_on(driver.handle().call(2)), "thread::block_on");
    });
    assert_eq!(outside.with(|mirror| mirror.heard.len()), 0);
}
