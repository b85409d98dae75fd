use std::time::Duration;

use transport::prelude::*;
use transport::sim::{BadCable, Damage, Faults, Rig};
use transport::{Direction, Instant};

use crate::echo::*;

/// What comes back of 1000 numbered chunks.
fn through(seed: u64, faults: Faults) -> (Vec<Vec<u8>>, Damage) {
    let mut cable = BadCable::new(Mirror::default(), seed, faults.only(Direction::FromDevice));
    (0..1000u32).for_each(|n| cable.handle_input(Instant::ZERO, &n.to_be_bytes()));
    assert_eq!(cable.heard, sent().concat());
    let end = Instant::from_millis(60_000);
    (std::iter::from_fn(|| cable.poll_transmit(end).map(<[u8]>::to_vec)).collect(), cable.damage())
}

fn sent() -> Vec<Vec<u8>> {
    (0..1000u32).map(|n| n.to_be_bytes().to_vec()).collect()
}

#[test]
fn each_fault_does_what_it_says_as_often_as_it_says() {
    let none = Faults::none();
    assert_eq!(through(1, none), (sent(), Damage::default()));

    let (back, lossy) = through(1, none.loss(0.2));
    assert_eq!(back.len() as u64, 1000 - lossy.lost);
    let (back, corrupt) = through(1, none.corruption(0.2));
    assert_eq!(
        back.iter().zip(sent()).filter(|(got, sent)| *got != sent).count() as u64,
        corrupt.corrupted
    );
    let (mut back, echoing) = through(1, none.repeats(0.2));
    assert_eq!(back.len() as u64, 1000 + echoing.repeated);
    back.dedup();
    assert_eq!(back, sent());
    let (back, slow) = through(1, none.delay(0.2, Duration::from_secs(1)).splitting(0.2));
    assert_eq!((back.concat(), back.len() as u64), (sent().concat(), 1000 + slow.split));
    for count in [lossy.lost, corrupt.corrupted, echoing.repeated, slow.delayed, slow.split] {
        assert!((150..250).contains(&count), "{count}");
    }
}

#[test]
fn the_seed_decides() {
    let faults = Faults::none().loss(0.1).corruption(0.1);
    assert!(through(1, faults) == through(1, faults) && through(1, faults) != through(2, faults));
}

#[test]
fn a_stall_holds_everything_and_then_delivers_it() {
    let mut rig = Rig::new(Echo::new(LONG), BadCable::new(Mirror::default(), 0, Faults::none()));
    rig.device.stall_until(Instant::from_millis(5000));
    assert_eq!((rig.call(1), rig.now()), (Ok(1), Instant::from_millis(5000)));
}

#[test]
fn a_figure_that_is_no_probability_is_refused() {
    let setters = [
        Faults::loss,
        Faults::corruption,
        Faults::repeats,
        Faults::splitting,
        |faults: Faults, it| faults.delay(it, Duration::ZERO),
    ];
    for set in setters {
        let is_taken = |figure| std::panic::catch_unwind(|| set(Faults::none(), figure)).is_ok();
        assert_eq!(
            [-0.1, 0.0, 1.0, 5.0, f64::NAN].map(is_taken),
            [false, true, true, false, false]
        );
    }
}
