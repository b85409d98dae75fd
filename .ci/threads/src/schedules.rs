//! Every order in which the threads can take their locks, with up to so many preemptions.

use std::cell::Cell;

use shuttle::scheduler::{Schedule, Scheduler, Task, TaskId};

/// The thread of this name runs only when every other one waits.
pub const IDLE_THREAD: &str = "idle";

thread_local! {
    /// Outside the race there is one order only. Shuttle runs all threads on one of the system's.
    pub static IS_RACING: Cell<bool> = const { Cell::new(false) };
}

/// A point at which more than one thread could run.
struct Choice {
    taken: usize,
    options: usize,
}

/// A depth-first search. A preemption is a switch away from a thread that could have gone on.
#[derive(Default)]
pub struct Schedules {
    max_preemptions: usize,
    preemptions: usize,
    choices: Vec<Choice>,
    /// How many choices this run has made. `None` before the first run.
    depth: Option<usize>,
}

impl Schedules {
    pub fn new(max_preemptions: usize) -> Self {
        Self { max_preemptions, ..Self::default() }
    }

    fn choose(&mut self, options: usize) -> usize {
        let depth = self.depth.get_or_insert(0);
        if *depth == self.choices.len() {
            self.choices.push(Choice { taken: 0, options });
        }
        let choice = &self.choices[*depth];
        assert_eq!(choice.options, options, "a run did not repeat the one before it");
        *depth += 1;
        choice.taken
    }
}

impl Scheduler for Schedules {
    fn new_execution(&mut self) -> Option<Schedule> {
        if self.depth.replace(0).is_some() {
            while self.choices.pop_if(|last| last.taken + 1 == last.options).is_some() {}
            self.choices.last_mut()?.taken += 1;
        }
        self.preemptions = 0;
        Some(Schedule::new(0))
    }

    fn next_task(&mut self, tasks: &[&Task], current: Option<TaskId>, _: bool) -> Option<TaskId> {
        let busy = tasks.iter().filter(|task| task.name().as_deref() != Some(IDLE_THREAD));
        let mut options: Vec<_> = busy.map(|task| task.id()).collect();
        options.sort_by_key(|id| Some(*id) != current);
        let Some(&first) = options.first() else { return Some(tasks[0].id()) };
        let could_go_on = Some(first) == current;
        if !IS_RACING.get() || could_go_on && self.preemptions == self.max_preemptions {
            return Some(first);
        }
        let taken = self.choose(options.len());
        self.preemptions += usize::from(could_go_on && taken > 0);
        Some(options[taken])
    }

    fn next_u64(&mut self) -> u64 {
        unreachable!("the driver draws no random numbers")
    }
}
