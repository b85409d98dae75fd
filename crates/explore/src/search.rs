//! Visits every state within a bound, on every core.
//!
//! Calls and faults have a [`Cost`], and all other steps are free. Round n finds the states that
//! take n of the former, so the first violation found is one with the fewest. A state is passed over
//! if it has been reached before at no greater cost of any kind.

use std::collections::HashMap;
use std::fmt;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::thread;

use crate::monitor::{Violation, require};
use crate::stimulator::Stimulator;
use crate::world::{Fate, Host, Step, World};

/// How many locks the visited states are spread over.
const SHARDS: usize = 256;
/// How many states a thread takes at a time.
const BATCH: usize = 64;

/// Numbers of calls, link faults, device faults and outages of the link.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Cost(pub(crate) [u8; 4]);

impl Cost {
    fn after(mut self, step: Step) -> Self {
        match step {
            Step::Call(_) => self.0[0] += 1,
            Step::DeviceFault(_) => self.0[2] += 1,
            Step::Turn | Step::Wait => {}
            Step::Command(fate) | Step::Reply(fate) => match fate {
                Fate::Lost | Fate::Repeated | Fate::Late => self.0[1] += 1,
                Fate::Cut => self.0[3] += 1,
                Fate::Usual | Fate::Mended => {}
            },
        }
        self
    }

    fn is_within(self, bound: Self) -> bool {
        self.0.into_iter().zip(bound.0).all(|(own, most)| own <= most)
    }
}

impl fmt::Display for Cost {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [calls, link, device, outages] = self.0;
        write!(f, "calls {calls}, link faults {link}, device faults {device}, outages {outages}")
    }
}

/// The way to a state. States are large, so they are not kept, but reached again by their steps.
#[derive(Default)]
struct Path {
    last: Option<(Arc<Path>, Step)>,
    len: usize,
    cost: Cost,
}

impl Path {
    fn then(self: &Arc<Self>, step: Step) -> Arc<Self> {
        let (len, cost) = (self.len + 1, self.cost.after(step));
        Arc::new(Self { last: Some((Arc::clone(self), step)), len, cost })
    }
}

/// A state, and the way to it.
type Reached<S> = (Arc<Path>, World<S>);

/// The worlds along the path that a thread followed last, which the next one mostly shares.
struct Trail<S: Stimulator>(Vec<Reached<S>>);

impl<S: Stimulator> Trail<S> {
    /// The world at the end of `path`, all of whose steps have been taken before.
    fn follow(&mut self, mut path: &Arc<Path>) -> &World<S> {
        let mut missing = Vec::new();
        while let Some((earlier, step)) = &path.last
            && !self.0.get(path.len).is_some_and(|(known, _)| Arc::ptr_eq(known, path))
        {
            missing.push((path, *step));
            path = earlier;
        }
        self.0.truncate(path.len + 1);
        for (path, step) in missing.into_iter().rev() {
            let mut world = self.0[path.len - 1].1.clone();
            world.take(step).expect("the step has passed once");
            self.0.push((Arc::clone(path), world));
        }
        &self.0[self.0.len() - 1].1
    }
}

/// What is known of the states with one fingerprint.
struct Visited {
    costs: Vec<Cost>,
    /// In an audit, a digest of the fingerprints that the first such state leads to.
    successors: Option<u128>,
}

struct Search<S> {
    stimulator: S,
    host: Host,
    bound: Cost,
    is_audit: bool,
    visited: Vec<Mutex<HashMap<u128, Visited>>>,
    has_failed: AtomicBool,
}

/// Gives the number of different states within `bound`, or else the trace of a violation.
///
/// An audit also checks the fingerprint: whenever two states are merged, each step must lead from
/// both to states that are merged too.
pub(crate) fn search<S: Stimulator>(
    stimulator: S,
    host: Host,
    bound: Cost,
    is_audit: bool,
) -> Result<usize, String> {
    let visited = (0..SHARDS).map(|_| Mutex::default()).collect();
    let search = Search { stimulator, host, bound, is_audit, visited, has_failed: false.into() };
    let (world, mut found) = (World::new(stimulator, host), Vec::new());
    world.assert_tails_are_omitted();
    search.visit(Arc::default(), world, &mut found)?;
    while !found.is_empty() {
        found = search.round(&found)?;
    }
    Ok(search.visited.iter().map(|shard| shard.lock().expect("no thread panicked").len()).sum())
}

impl<S: Stimulator> Search<S> {
    /// Visits all that one more call or fault leads to from `paths`, and gives the new paths.
    fn round(&self, paths: &[Arc<Path>]) -> Result<Vec<Arc<Path>>, String> {
        let batches = Mutex::new(paths.chunks(BATCH));
        let next_batch = || {
            let batch = batches.lock().expect("no thread panicked").next();
            batch.filter(|_| !self.has_failed.load(Ordering::Relaxed))
        };
        let work = || {
            let mut trail = Trail(vec![(Arc::default(), World::new(self.stimulator, self.host))]);
            let mut found = Vec::new();
            for path in std::iter::from_fn(&next_batch).flatten() {
                for (path, world) in self.successors(path, trail.follow(path), false)? {
                    self.visit(path, world, &mut found)?;
                }
            }
            Ok(found)
        };
        thread::scope(|scope| {
            let cores = thread::available_parallelism().map_or(1, usize::from);
            let threads: Vec<_> = (0..cores).map(|_| scope.spawn(work)).collect();
            let found = threads.into_iter().map(|thread| thread.join().expect("it did not panic"));
            found.collect::<Result<Vec<_>, String>>().map(|found| found.concat())
        })
    }

    /// Visits `world` and all that free steps lead to from it. Those that are new, and may still
    /// take a call or a fault, are added to `found`.
    fn visit(
        &self,
        path: Arc<Path>,
        world: World<S>,
        found: &mut Vec<Arc<Path>>,
    ) -> Result<(), String> {
        let mut stack = vec![(path, world)];
        while let Some((path, world)) = stack.pop() {
            // States are compared only once the commands on the link have met their fates.
            if world.is_sending()
                || self.is_new(&world, path.cost).map_err(|why| self.report(&path, why))?
            {
                stack.extend(self.successors(&path, &world, true)?);
                found.extend((path.cost != self.bound).then_some(path));
            }
        }
        Ok(())
    }

    /// Where the free steps lead from `world`, or else where the others do.
    fn successors(
        &self,
        from: &Arc<Path>,
        world: &World<S>,
        are_free: bool,
    ) -> Result<Vec<Reached<S>>, String> {
        let mut successors = Vec::new();
        for step in world.steps() {
            let cost = from.cost.after(step);
            if (cost == from.cost) != are_free || !cost.is_within(self.bound) {
                continue;
            }
            let (path, mut next) = (from.then(step), world.clone());
            next.take(step).map_err(|why| self.report(&path, why))?;
            // After a usual step, this check of the state before has covered the next one too.
            if step != world.usual_step() && next.is_stop_awaited() {
                next.clone().finish_stops().map_err(|why| self.report(&path, why))?;
            }
            successors.push((path, next));
        }
        Ok(successors)
    }

    /// Notes that `world` has been reached at `cost`, and says whether it must be explored.
    fn is_new(&self, world: &World<S>, cost: Cost) -> Result<bool, Violation> {
        let fingerprint = world.fingerprint();
        let successors = self.is_audit.then(|| {
            let after = |step| {
                let mut next = world.clone();
                next.take(step).map_or(0, |()| next.fingerprint())
            };
            world.steps().into_iter().map(after).fold(0, |sum: u128, it| sum.rotate_left(1) ^ it)
        });
        let mut shard =
            self.visited[fingerprint as usize % SHARDS].lock().expect("no thread panicked");
        let visited = shard.entry(fingerprint).or_insert(Visited { costs: Vec::new(), successors });
        require(visited.successors == successors, "this state was merged with an unlike one")?;
        let is_new = !visited.costs.iter().any(|earlier| earlier.is_within(cost));
        visited.costs.extend(is_new.then_some(cost));
        Ok(is_new)
    }

    /// Ends the search, and tells what happened along `path`.
    fn report(&self, path: &Path, violation: Violation) -> String {
        self.has_failed.store(true, Ordering::Relaxed);
        let links = std::iter::successors(path.last.as_ref(), |(earlier, _)| earlier.last.as_ref());
        let steps: Vec<_> = links.map(|(_, step)| *step).collect();
        let mut world = World::new(self.stimulator, self.host);
        world.trace = Some(String::new());
        // The violation comes again, in the last step or while the stops end.
        _ = steps
            .into_iter()
            .rev()
            .try_for_each(|step| world.take(step))
            .and_then(|()| world.finish_stops());
        format!("{}VIOLATION ({}): {violation}", world.trace.unwrap_or_default(), path.cost)
    }
}
