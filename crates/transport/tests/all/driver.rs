use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::task::Waker;
use std::time::Duration;

use transport::driver::{Driver, Pump};
use transport::prelude::*;
use transport::session::Interruption;
use transport::sim::{BadCable, Faults, MemoryLink, Simulation, on_virtual_clock};
use transport::{Error, Instant, Link, LinkError, LinkErrorKind};

use crate::echo::*;

pub(crate) fn connect() -> (Simulation<Mirror>, Driver<Echo>) {
    let device = Simulation::new(Mirror::default());
    let driver = Driver::spawn(Echo::new(LONG), device.link());
    (device, driver)
}

#[test]
fn calls_from_many_threads_each_get_their_own_reply() {
    let (_device, driver) = connect();
    std::thread::scope(|scope| {
        for byte in 0..8 {
            let handle = driver.handle();
            scope.spawn(move || {
                (0..100).for_each(|_| assert_eq!(handle.call(byte).wait(), Ok(byte)))
            });
        }
    });
}

#[tokio::test]
async fn calls_and_events_can_be_awaited() {
    let (device, driver) = connect();
    let (first, second) = (driver.handle().call(1), driver.handle().call(2).map(|byte| byte * 10));
    assert_eq!(tokio::join!(second, first), (Ok(20), Ok(1)));
    let events = driver.handle().events();
    let (event, ()) =
        tokio::join!(events.next(), async { device.with(|mirror| mirror.outbox.push(&[7])) });
    assert_eq!(event.unwrap().value, 7);
}

#[tokio::test]
async fn a_task_can_borrow_a_call_across_an_await() {
    struct Trial(transport::Call<Echo, u8>);
    impl Trial {
        async fn poll_done(&self) {
            while !self.0.is_done() {
                tokio::task::yield_now().await;
            }
        }
    }
    let (_device, driver) = connect();
    let trial = Trial(driver.handle().call(4));
    let task = tokio::spawn(async move {
        trial.poll_done().await;
        trial.0.await
    });
    assert_eq!(task.await.unwrap(), Ok(4));
}

#[test]
fn a_call_goes_out_although_its_handle_is_dropped_and_dropping_the_driver_closes() {
    let (device, driver) = connect();
    drop(driver.handle().call(1));
    driver.handle().call(2).wait().unwrap();
    let handle = driver.handle().clone();
    drop(driver);
    assert_eq!(device.with(|mirror| mirror.heard.clone()), [1, 2, GOODBYE]);
    assert_eq!(handle.call(3).wait(), Err(Error::Closed));
}

#[test]
fn a_silent_device_gives_a_timeout() {
    let device = Simulation::new(Mirror { is_mute: true, ..Mirror::default() });
    let driver = Driver::spawn(Echo::new(Duration::from_millis(20)), device.link());
    let error = driver.handle().call(1).wait().unwrap_err();
    assert_eq!(error, Error::Timeout { may_have_taken_effect: true });
    assert_eq!(
        error.to_string(),
        "no reply from the mirror in time; the command may have taken effect. \
         Check that it is clean, and that no other program is reading the port"
    );
    assert_eq!(driver.handle().events().wait(Duration::from_millis(1)), Ok(None));
}

#[test]
fn an_unplug_ends_waiting_calls_and_comes_after_the_last_event() {
    let device = Simulation::new(BadCable::new(Mirror::default(), 0, Faults::none()));
    let driver = Driver::spawn(Echo::new(LONG), device.link());
    device.with(|cable| cable.outbox.push(&[9]));
    driver.handle().call(1).wait().unwrap();
    device.with(|cable| cable.is_mute = true);
    let call = driver.handle().call(2);
    device.with(BadCable::unplug);
    assert_eq!(link_failure(call.wait()), LinkErrorKind::Disconnected);
    let events = driver.handle().events();
    assert_eq!(events.try_next().unwrap().unwrap().value, 9);
    assert_eq!(link_failure(events.wait(LONG)), LinkErrorKind::Disconnected);
}

/// A link that takes what `send` says, and counts its reads.
struct Odd {
    link: MemoryLink<Mirror>,
    send: fn() -> bool,
    reads: Arc<AtomicUsize>,
}

impl Link for Odd {
    fn send(&mut self, bytes: &[u8], timeout: Duration) -> Result<usize, LinkError> {
        if (self.send)() {
            return self.link.send(bytes, timeout);
        }
        std::thread::sleep(timeout);
        Ok(0)
    }

    fn receive(&mut self, buffer: &mut [u8], timeout: Duration) -> Result<usize, LinkError> {
        self.reads.fetch_add(1, Ordering::Relaxed);
        self.link.receive(buffer, timeout)
    }

    fn waker(&self) -> Waker {
        self.link.waker()
    }
}

fn over_odd_link(send: fn() -> bool) -> (Driver<Echo>, Arc<AtomicUsize>) {
    let (link, reads) = (Simulation::new(Mirror::default()).link(), Arc::default());
    (Driver::spawn(Echo::new(LONG), Odd { link, send, reads: Arc::clone(&reads) }), reads)
}

#[test]
fn a_reply_that_came_while_the_thread_was_held_up_is_not_late() {
    let send = || {
        std::thread::sleep(Duration::from_millis(30));
        true
    };
    let link = Odd { link: Simulation::new(Mirror::default()).link(), send, reads: Arc::default() };
    assert_eq!(
        Driver::spawn(Echo::new(Duration::from_millis(1)), link).handle().call(1).wait(),
        Ok(1)
    );
}

#[test]
fn an_idle_driver_sleeps() {
    let (driver, reads) = over_odd_link(|| true);
    std::thread::sleep(Duration::from_millis(100));
    driver.handle().call(1).wait().unwrap();
    assert!(reads.load(Ordering::Relaxed) <= 4);
}

#[test]
fn a_link_that_stalls_or_panics_fails_the_call() {
    assert_eq!(
        link_failure(over_odd_link(|| false).0.handle().call(1).wait()),
        LinkErrorKind::Stalled
    );
    let (driver, _) = over_odd_link(|| panic!("a bug in a user's link"));
    assert_eq!(link_failure(driver.handle().call(1).wait()), LinkErrorKind::Other);
}

#[test]
fn a_stall_never_ends_the_attempts_to_stop_a_running_device() {
    static TAKES_BYTES: AtomicBool = AtomicBool::new(true);
    let device = Simulation::new(Mirror::default());
    let send = || TAKES_BYTES.load(Ordering::Relaxed);
    let link = Odd { link: device.link(), send, reads: Arc::default() };
    let driver = Driver::spawn(Echo::new(LONG), link);
    driver.handle().call(START).wait().unwrap();
    TAKES_BYTES.store(false, Ordering::Relaxed);
    assert!(matches!(driver.handle().call(1).wait(), Err(Error::Cancelled { .. })));
    std::thread::sleep(Duration::from_millis(1200));
    TAKES_BYTES.store(true, Ordering::Relaxed);
    driver.handle().call(2).wait().unwrap();
    assert_eq!(device.with(|mirror| mirror.heard.clone()), [START, STOP, 2]);
    assert_eq!(
        driver.handle().inspect(|echo| echo.interruptions.clone()),
        [Interruption::LinkStalled]
    );
}

/// A link whose first write leaves only at the given time.
struct Radio(MemoryLink<Mirror>, Instant);

impl Link for Radio {
    fn send(&mut self, bytes: &[u8], timeout: Duration) -> Result<usize, LinkError> {
        assert!(Instant::now() == Instant::ZERO || Instant::now() >= self.1);
        self.0.send(bytes, timeout)
    }

    fn wait_until_sent(&mut self, _: Duration) -> Result<bool, LinkError> {
        Ok(Instant::now() >= self.1)
    }

    fn receive(&mut self, buffer: &mut [u8], timeout: Duration) -> Result<usize, LinkError> {
        self.0.receive(buffer, timeout)
    }

    fn waker(&self) -> Waker {
        self.0.waker()
    }

    fn share(&self) -> Option<transport::SharedPort> {
        self.0.share()
    }
}

#[test]
fn a_slow_write_holds_back_the_next_but_no_reply_and_no_ended_session() {
    let sent_at = Instant::from_millis(5000);
    let start = || {
        let link = Radio(Simulation::new(Mirror::default()).link(), sent_at);
        let driver = Driver::spawn(Echo::new(LONG), link);
        assert_eq!((driver.handle().call(1).wait(), Instant::now()), (Ok(1), Instant::ZERO));
        driver
    };
    on_virtual_clock(|| {
        assert_eq!((start().handle().call(2).wait(), Instant::now()), (Ok(2), sent_at));
    });
    on_virtual_clock(|| {
        let driver = start();
        let lose = |echo: &mut Echo, _| {
            echo.handle_link_lost(LinkError::new(LinkErrorKind::Other, "ended"));
            Err(Error::Closed)
        };
        drop(driver.handle().call_by(lose, Ok));
        drop(driver);
        assert!(Instant::now() < Instant::from_millis(1100));
    });
}

/// A link that takes a while to close, as a port does.
struct SlowToClose(MemoryLink<Mirror>, Arc<AtomicBool>);

impl Link for SlowToClose {
    fn send(&mut self, bytes: &[u8], timeout: Duration) -> Result<usize, LinkError> {
        self.0.send(bytes, timeout)
    }

    fn receive(&mut self, buffer: &mut [u8], timeout: Duration) -> Result<usize, LinkError> {
        self.0.receive(buffer, timeout)
    }

    fn waker(&self) -> Waker {
        self.0.waker()
    }
}

impl Drop for SlowToClose {
    fn drop(&mut self) {
        std::thread::sleep(Duration::from_millis(50));
        self.1.store(true, Ordering::Relaxed);
    }
}

#[test]
fn the_link_is_released_by_the_time_that_closing_ends() {
    let is_released = Arc::new(AtomicBool::new(false));
    let link = SlowToClose(Simulation::new(Mirror::default()).link(), Arc::clone(&is_released));
    let driver = Driver::spawn(Echo::new(LONG), link);
    driver.handle().close().wait().unwrap();
    assert!(is_released.load(Ordering::Relaxed));
}

/// A link whose waits end only on a tick, as they do on Windows.
struct Ticking(MemoryLink<Mirror>, Duration);

impl Link for Ticking {
    fn send(&mut self, bytes: &[u8], timeout: Duration) -> Result<usize, LinkError> {
        self.0.send(bytes, timeout)
    }

    fn receive(&mut self, buffer: &mut [u8], timeout: Duration) -> Result<usize, LinkError> {
        let ticks = timeout.as_micros().div_ceil(self.1.as_micros());
        self.0.receive(buffer, self.1 * ticks as u32)
    }

    fn waker(&self) -> Waker {
        self.0.waker()
    }
}

#[test]
fn no_call_waits_for_a_coarse_tick_and_deadlines_still_fire() {
    // With a tick this long, a call that waited for one would time out.
    let link = Ticking(Simulation::new(Mirror::default()).link(), 2 * LONG);
    let driver = Driver::spawn(Echo::new(LONG), link);
    (0..100).for_each(|byte| assert_eq!(driver.handle().call(byte).wait(), Ok(byte)));

    let mute = Simulation::new(Mirror { is_mute: true, ..Mirror::default() });
    let link = Ticking(mute.link(), Duration::from_micros(15_625));
    let driver = Driver::spawn(Echo::new(Duration::from_millis(1)), link);
    assert!(matches!(driver.handle().call(1).wait(), Err(Error::Timeout { .. })));
}

#[test]
fn a_pump_runs_the_session_on_the_callers_thread() {
    let device = Simulation::new(Mirror::default());
    let mut pump = Pump::new(Echo::new(LONG), device.link());
    assert_eq!(pump.call(5), Ok(5));
    device.with(|mirror| mirror.outbox.push(&[6]));
    while pump.session().events().is_empty() {
        pump.run_for(Duration::from_millis(5)).unwrap();
    }
    drop(pump);
    assert_eq!(device.with(|mirror| mirror.heard.clone()), [5, GOODBYE]);
}

#[derive(Clone, Default)]
struct Traces(Arc<Mutex<String>>);

impl tracing::Subscriber for Traces {
    fn enabled(&self, _: &tracing::Metadata<'_>) -> bool {
        true
    }

    fn event(&self, event: &tracing::Event<'_>) {
        event.record(&mut |field: &tracing::field::Field, value: &dyn std::fmt::Debug| {
            self.0.lock().unwrap().push_str(&format!("{field}={value:?} "));
        });
    }

    fn new_span(&self, _: &tracing::span::Attributes<'_>) -> tracing::Id {
        tracing::Id::from_u64(1)
    }

    fn record(&self, _: &tracing::Id, _: &tracing::span::Record<'_>) {}
    fn record_follows_from(&self, _: &tracing::Id, _: &tracing::Id) {}
    fn enter(&self, _: &tracing::Id) {}
    fn exit(&self, _: &tracing::Id) {}
}

#[test]
fn the_driver_traces_calls_and_bytes() {
    let traces = Traces::default();
    tracing::subscriber::set_global_default(traces.clone()).unwrap();
    connect().1.handle().call(0xab).wait().unwrap();
    let text = traces.0.lock().unwrap().clone();
    for words in ["call submitted", "message=sent", "message=received", "bytes=ab", "call done"] {
        assert!(text.contains(words), "{words}");
    }
}

/// A link whose quick way takes every other chunk, and notes which thread wrote.
struct TwoWays {
    link: MemoryLink<Mirror>,
    device: Simulation<Mirror>,
    quick_writers: Arc<Mutex<Vec<std::thread::ThreadId>>>,
}

impl Link for TwoWays {
    fn send(&mut self, bytes: &[u8], timeout: Duration) -> Result<usize, LinkError> {
        self.link.send(bytes, timeout)
    }

    fn receive(&mut self, buffer: &mut [u8], timeout: Duration) -> Result<usize, LinkError> {
        self.link.receive(buffer, timeout)
    }

    fn waker(&self) -> Waker {
        self.link.waker()
    }

    fn quick_send(&self) -> Option<transport::QuickSend> {
        let (device, writers) = (self.device.clone(), Arc::clone(&self.quick_writers));
        Some(Box::new(move |bytes| {
            let taken = &bytes[..usize::from(bytes[0] % 2)];
            writers.lock().unwrap().push(std::thread::current().id());
            device.with(|mirror| mirror.handle_input(Instant::now(), taken));
            taken.len()
        }))
    }
}

#[test]
fn a_call_leaves_from_its_own_thread_and_what_does_not_fit_follows_in_order() {
    let (device, quick_writers) = (Simulation::new(Mirror::default()), Arc::default());
    let link = TwoWays {
        link: device.link(),
        device: device.clone(),
        quick_writers: Arc::clone(&quick_writers),
    };
    let driver = Driver::spawn(Echo::new(LONG), link);
    (0..200).for_each(|byte| assert_eq!(driver.handle().call(byte).wait(), Ok(byte)));
    let handle = driver.handle().clone();
    drop(driver);
    assert!(device.with(|mirror| mirror.heard.iter().copied().eq((0..200).chain([GOODBYE]))));
    assert!(quick_writers.lock().unwrap().contains(&std::thread::current().id()));
    // A handle that lives on must not keep the port open.
    assert_eq!((Arc::strong_count(&quick_writers), handle.call(1).wait()), (1, Err(Error::Closed)));
}

#[test]
fn a_deadline_set_from_the_callers_thread_is_kept() {
    let device = Simulation::new(Mirror { is_mute: true, ..Mirror::default() });
    let link = TwoWays { link: device.link(), device, quick_writers: Arc::default() };
    let driver = Driver::spawn(Echo::new(Duration::from_millis(10)), link);
    (0..4).for_each(|_| {
        assert!(matches!(driver.handle().call(1).wait(), Err(Error::Timeout { .. })))
    });
}

#[test]
fn a_recorded_call_leaves_from_its_own_thread_and_is_recorded_before_its_reply() {
    use transport::Direction::{FromDevice, FromHost};
    use transport::record::{Entry, Reader, Recorder};

    let (device, quick_writers) = (Simulation::new(Mirror::default()), Arc::default());
    let link = TwoWays { link: device.link(), device, quick_writers: Arc::clone(&quick_writers) };
    let file = tempfile::NamedTempFile::new().unwrap();
    let recorder = Recorder::new(file.reopen().unwrap(), "echo").unwrap();
    let driver = Driver::spawn(Echo::new(LONG), recorder.tap(link));
    (0..200).for_each(|byte| assert_eq!(driver.handle().call(byte).wait(), Ok(byte)));
    drop(driver);
    recorder.finish().unwrap();
    assert!(quick_writers.lock().unwrap().contains(&std::thread::current().id()));
    let recorded = Reader::open(file.path()).unwrap().map(|entry| entry.unwrap().value);
    let expected =
        (0..200).flat_map(|it| [FromHost, FromDevice].map(|from| Entry::Chunk(from, vec![it])));
    assert_eq!(Vec::from_iter(recorded.take(400)), Vec::from_iter(expected));
}
