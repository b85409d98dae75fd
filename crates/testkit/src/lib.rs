//! Properties that every labwire protocol must have.
//!
//! Each is a function that panics when it does not hold. A crate's tests feed it from proptest
//! through [`for_all`], and a fuzz target feeds it from libFuzzer.

pub mod codec;
pub mod endpoint;
mod link;
pub mod seeds;
pub mod vectors;

use std::fmt::Debug;

use arbitrary::{Arbitrary, Unstructured};
use proptest::collection::vec;
use proptest::prelude::any;
use proptest::test_runner::{Config, RngSeed, TestRunner};

#[cfg(all(feature = "allocations", not(all(windows, target_env = "gnu"))))]
pub use allocation_counter::measure as measure_allocations;
pub use link::{Hold, late_link, silent_link};

/// What [`measure_allocations`] gives.
#[cfg(all(feature = "allocations", windows, target_env = "gnu"))]
#[derive(Debug)]
pub struct Uncounted {
    /// Always zero.
    pub count_total: u64,
}

/// Runs `work` without counting. On this target a thread-local variable allocates, so an allocator
/// that counts in one would call itself until the stack overflows.
#[cfg(all(feature = "allocations", windows, target_env = "gnu"))]
pub fn measure_allocations(work: impl FnOnce()) -> Uncounted {
    eprintln!("allocations are not counted on windows-gnu");
    work();
    Uncounted { count_total: 0 }
}

/// Checks `property` on `cases` values. The seed is fixed, and a failure is shrunk.
pub fn for_all<T: for<'a> Arbitrary<'a> + Debug>(cases: u32, property: impl Fn(T)) {
    let config = Config {
        cases,
        rng_seed: RngSeed::Fixed(0x1ab_317e),
        failure_persistence: None,
        ..Config::default()
    };
    let outcome = TestRunner::new(config).run(&vec(any::<u8>(), 0..2048), |entropy| {
        property(
            build(&entropy).map_err(|_| proptest::prelude::TestCaseError::reject("no value"))?,
        );
        Ok(())
    });
    match outcome {
        Err(proptest::test_runner::TestError::Fail(why, entropy)) => {
            panic!("{why}\nsmallest failing value: {:?}", build::<T>(&entropy))
        }
        other => other.expect("too few values could be built"),
    }
}

fn build<'a, T: Arbitrary<'a>>(entropy: &'a [u8]) -> arbitrary::Result<T> {
    T::arbitrary_take_rest(Unstructured::new(entropy))
}

/// The bytes that `text` spells in hex, with or without blanks.
pub fn hex(text: &str) -> Vec<u8> {
    let digits: String = text.split_whitespace().collect();
    let byte = |at| digits.get(at..at + 2).and_then(|pair| u8::from_str_radix(pair, 16).ok());
    let bytes: Option<_> = (0..digits.len()).step_by(2).map(byte).collect();
    bytes.unwrap_or_else(|| panic!("{text:?} is not hex"))
}
