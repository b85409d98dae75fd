//! Visits every state that each stimulator's real session and its simulator can reach within a
//! bound, and checks the safety properties in each. `docs/maintainers/exploration.md` has the method.

mod fingerprint;
mod monitor;
mod rehastim;
mod search;
mod stimulator;
mod world;
mod wss;

use std::process::ExitCode;
use std::time::Duration;

use crate::rehastim::RehaStim;
use crate::search::{Cost, search};
use crate::world::Host;
use crate::wss::Wss;

const USAGE: &str =
    "usage: labwire-explore [--audit] [SCENARIO [CALLS LINK_FAULTS DEVICE_FAULTS OUTAGES]]";

struct Scenario {
    name: &'static str,
    search: fn(Cost, bool) -> Result<usize, String>,
    /// The bounds that the manual states.
    bounds: &'static [Cost],
}

const SCENARIOS: [Scenario; 5] = [
    Scenario {
        name: "rehastim",
        search: |bound, audit| {
            search(RehaStim { response_time: Duration::ZERO }, Host::Ticking, bound, audit)
        },
        bounds: &[Cost([4, 3, 0, 0]), Cost([4, 1, 1, 0]), Cost([2, 2, 1, 0]), Cost([2, 0, 0, 1])],
    },
    Scenario {
        name: "rehastim-exact",
        search: |bound, audit| {
            search(RehaStim { response_time: Duration::from_millis(50) }, Host::Exact, bound, audit)
        },
        bounds: &[Cost([2, 2, 0, 0])],
    },
    Scenario {
        name: "wss",
        search: |bound, audit| search(Wss { units: 1 }, Host::Ticking, bound, audit),
        bounds: &[Cost([4, 3, 0, 0]), Cost([4, 1, 1, 0]), Cost([2, 2, 1, 0]), Cost([2, 0, 0, 1])],
    },
    Scenario {
        name: "wss-exact",
        search: |bound, audit| search(Wss { units: 1 }, Host::Exact, bound, audit),
        bounds: &[Cost([3, 1, 0, 0])],
    },
    Scenario {
        name: "wss-two-units",
        search: |bound, audit| search(Wss { units: 2 }, Host::Ticking, bound, audit),
        bounds: &[Cost([2, 2, 0, 0]), Cost([2, 1, 1, 0]), Cost([1, 0, 0, 1])],
    },
];

/// The searches that `arguments` ask for; `None` if they make no sense.
fn choose(arguments: &[String]) -> Option<Vec<(&'static Scenario, Cost)>> {
    let stated = |it: &'static Scenario| it.bounds.iter().map(move |bound| (it, *bound));
    let [name, bound @ ..] = arguments else {
        return Some(SCENARIOS.iter().flat_map(stated).collect());
    };
    let scenario = SCENARIOS.iter().find(|scenario| scenario.name == name)?;
    if bound.is_empty() {
        return Some(stated(scenario).collect());
    }
    let counts = bound.iter().map(|count| count.parse().ok().filter(|count| *count < u8::MAX));
    Some(vec![(scenario, Cost(counts.collect::<Option<Vec<u8>>>()?.try_into().ok()?))])
}

fn main() -> ExitCode {
    let mut arguments: Vec<String> = std::env::args().skip(1).collect();
    let is_audit = arguments.extract_if(.., |it| it == "--audit").count() > 0;
    let Some(searches) = choose(&arguments) else {
        eprintln!("{USAGE}\nscenarios: {}", SCENARIOS.map(|it| it.name).join(", "));
        return ExitCode::from(2);
    };
    for (scenario, bound) in searches {
        match (scenario.search)(bound, is_audit) {
            Ok(states) => println!("{} ({bound}): {states} states, no violation", scenario.name),
            Err(trace) => {
                println!("{} ({bound}):\n{trace}", scenario.name);
                return ExitCode::FAILURE;
            }
        }
    }
    ExitCode::SUCCESS
}

#[cfg(test)]
mod tests {
    use super::*;

    fn passes(name: &str, bound: [u8; 4], is_audit: bool) {
        let scenario = SCENARIOS.iter().find(|scenario| scenario.name == name).unwrap();
        let states = (scenario.search)(Cost(bound), is_audit);
        let states = states.unwrap_or_else(|trace| panic!("{name}:\n{trace}"));
        assert!(states > 100, "{name} reached only {states} states");
    }

    #[test]
    fn no_property_is_broken_within_a_small_bound() {
        for name in ["rehastim", "wss"] {
            for bound in [[2, 1, 0, 0], [4, 0, 0, 0], [2, 0, 1, 0], [1, 0, 0, 1]] {
                passes(name, bound, false);
            }
        }
        for name in ["rehastim-exact", "wss-exact", "wss-two-units"] {
            passes(name, [2, 0, 0, 0], false);
            passes(name, [1, 1, 0, 0], false);
        }
    }

    #[test]
    fn merged_states_behave_alike() {
        for name in ["rehastim", "wss"] {
            passes(name, [1, 1, 0, 0], true);
            passes(name, [1, 0, 1, 0], true);
        }
    }
}
