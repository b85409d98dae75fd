use std::pin::Pin;
use std::time::Duration;

use futures_core::Stream;
use transport::driver::Driver;
use transport::session::MAX_EVENTS;
use transport::sim::{Simulation, on_virtual_clock};
use transport::{Error, Events, Instant, LinkErrorKind, Merged, Stamped, thread};

use crate::driver::connect;
use crate::echo::*;

/// Makes the device report `bytes`, and waits until the session has them.
fn report((device, driver): &(Simulation<Mirror>, Driver<Echo>), bytes: &[u8]) {
    device.with(|mirror| mirror.outbox.push(bytes));
    driver.handle().call(200).wait().unwrap();
}

fn drain(events: &Events<Echo>) -> Vec<u8> {
    events.try_iter().map(|event| event.value).collect()
}

#[test]
fn each_subscriber_gets_every_later_event_and_plain_readers_share_one_queue() {
    let lab = connect();
    let events = || lab.1.handle().events();
    report(&lab, &[1]);
    let (first, second) = (events().subscribe(), events().subscribe());
    report(&lab, &[2, 3]);
    assert_eq!(events().try_next().unwrap().unwrap().value, 1);
    assert_eq!((drain(&events()), drain(&events())), (vec![2, 3], vec![]));
    assert_eq!((drain(&first.clone()), drain(&first)), (vec![2, 3], vec![]));
    drop(first);
    report(&lab, &[4]);
    drop(lab);
    assert_eq!(drain(&second), [2, 3, 4]);
    assert_eq!(second.wait(LONG), Err(Error::Closed));
}

#[test]
fn a_reader_that_falls_behind_loses_only_its_own_events() {
    let lab = connect();
    let events = lab.1.handle().events();
    let (slow, quick) = (events.subscribe(), events.subscribe());
    for _ in 0..3 {
        report(&lab, &[7; 1000]);
        assert_eq!(drain(&quick).len(), 1000);
    }
    assert_eq!((quick.dropped(), slow.dropped()), (0, 3000 - MAX_EVENTS as u64));
}

#[test]
fn readers_on_several_threads_all_wake() {
    let lab = connect();
    let readers = [(); 4].map(|()| {
        let events = lab.1.handle().events().subscribe();
        std::thread::spawn(move || [(); 50].map(|()| events.wait(LONG).unwrap().unwrap().value))
    });
    (0..50).for_each(|byte| report(&lab, &[byte]));
    readers.into_iter().for_each(|reader| assert!(reader.join().unwrap().into_iter().eq(0..50)));
}

#[derive(Debug, PartialEq)]
enum Side {
    Left(u8),
    Right(u8),
}

fn merge(left: &Driver<Echo>, right: &Driver<Echo>) -> Merged<Side> {
    Merged::new()
        .with(&left.handle().events(), Side::Left)
        .with(&right.handle().events(), Side::Right)
}

#[test]
fn merged_events_come_in_order_of_time_and_a_lost_device_is_told_once() {
    on_virtual_clock(|| {
        let (left, right) = (connect(), connect());
        let mut merged = merge(&left.1, &right.1);
        for (lab, byte) in [(&right, 1), (&left, 2), (&right, 3)] {
            thread::sleep(Duration::from_millis(1));
            report(lab, &[byte]);
        }
        for (ms, value) in [(1, Side::Right(1)), (2, Side::Left(2)), (3, Side::Right(3))] {
            assert_eq!(
                merged.wait(LONG),
                Ok(Some(Stamped { at: Instant::from_millis(ms), value }))
            );
        }
        assert_eq!(merged.wait_until(Instant::from_millis(10)), Ok(None));
        assert_eq!(Instant::now(), Instant::from_millis(10));
        assert_eq!(drain(&right.1.handle().events()), [1, 3]);

        let _newer = left.0.link();
        let error = merged.wait(LONG).unwrap_err();
        assert_eq!(error.kind(), LinkErrorKind::Disconnected);
        assert!(error.to_string().starts_with("echo: the link is lost"), "{error}");
        report(&right, &[4; MAX_EVENTS + 5]);
        drop(right);
        assert_eq!(std::iter::from_fn(|| merged.wait(LONG).ok()?).count(), MAX_EVENTS);
        assert_eq!(merged.dropped(), 5);
        assert!(merged.wait(LONG).unwrap_err().to_string().contains("no open client"));
    });
}

async fn collect<S: Stream + Unpin>(mut stream: S) -> Vec<S::Item> {
    let mut items = Vec::new();
    while let Some(item) = std::future::poll_fn(|cx| Pin::new(&mut stream).poll_next(cx)).await {
        items.push(item);
    }
    items
}

#[tokio::test]
async fn events_are_streams_that_end_after_the_reason() {
    let (left, right) = (connect(), connect());
    let mut merged = merge(&left.1, &right.1);
    let one = tokio::spawn(collect(left.1.handle().events()));
    let (first, ()) = tokio::join!(merged.next(), async { report(&right, &[1]) });
    assert_eq!(first.unwrap().value, Side::Right(1));
    let both = tokio::spawn(collect(merged));
    tokio::task::yield_now().await;
    report(&left, &[2]);
    drop((left, right));
    assert!(matches!(one.await.unwrap()[..], [Ok(Stamped { value: 2, .. }), Err(Error::Closed)]));
    let both = both.await.unwrap();
    assert_eq!((both.len(), both.iter().flatten().count()), (3, 1));
}
