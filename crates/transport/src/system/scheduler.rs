//! The virtual clock. Its actors run one at a time, in the order in which they are due, and the
//! time jumps to the next one's deadline. So a run is the same each time, and no wait takes long.
//!
//! An actor is one of the program's threads, or a task. A client's I/O is a task, run by whichever
//! thread is waiting, since a switch of threads for each message would cost most of the speed.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::task::{Wake, Waker};
use std::time::Duration;
use std::{fmt, thread};

use super::sync::{Condvar, Mutex, MutexGuard, lock, wait_until};
use super::time::Instant;

/// Past this many turns at one instant each takes [`TURN_TIME`], so that a loop of calls which a
/// simulator answers at once still sees time pass.
const FREE_TURNS: u32 = 10_000;
const TURN_TIME: Duration = Duration::from_micros(100);
/// When every thread has waited this long and none has a deadline, they are taken to be stuck.
const LONGEST_WAIT: Duration = Duration::from_secs(24 * 3600);

/// Names an actor. Of two that are due together, a task goes before a thread, so that a thread
/// finds the devices settled, and then the older goes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum ActorId {
    Task(u64),
    Thread(u64),
}

/// The thread that started the clock.
const MAIN: ActorId = ActorId::Thread(0);

/// One step of a task. It says whether there is more to do.
type Step = Box<dyn FnMut() -> bool + Send>;

struct Actor {
    /// `None` while it runs.
    due: Option<Instant>,
    woken: Arc<Woken>,
    /// `None` for a thread, and while the task runs.
    step: Option<Step>,
}

#[derive(Default)]
struct Woken(AtomicBool);

impl Wake for Woken {
    fn wake(self: Arc<Self>) {
        self.0.store(true, Ordering::Release);
    }
}

pub(crate) struct Scheduler {
    now_us: AtomicU64,
    state: Mutex<State>,
    /// Another thread's turn has come.
    turn_passed: Condvar,
}

struct State {
    actors: BTreeMap<ActorId, Actor>,
    running: ActorId,
    last_id: u64,
    /// Turns since the actors last let time pass.
    busy_turns: u32,
    is_stuck: bool,
    /// The main thread is done, so the others are to unwind.
    is_over: bool,
}

thread_local! {
    static CURRENT: RefCell<Option<Arc<Scheduler>>> = const { RefCell::new(None) };
}

impl State {
    fn add(&mut self, id: ActorId, due: Option<Instant>, step: Option<Step>) {
        self.actors.insert(id, Actor { due, woken: Arc::default(), step });
    }

    fn threads(&self) -> impl Iterator<Item = &Actor> {
        self.actors.range(MAIN..).map(|(_, actor)| actor)
    }

    fn wake_threads(&self) {
        self.threads().for_each(|thread| Arc::clone(&thread.woken).wake());
    }

    /// The actor that is due first, and when.
    fn next(&mut self, now: Instant) -> (Instant, ActorId) {
        let due = self.actors.iter_mut().filter_map(|(id, actor)| {
            let due = actor.due.as_mut()?;
            if actor.woken.0.swap(false, Ordering::Acquire) {
                *due = now.min(*due);
            }
            Some((*due, *id))
        });
        due.min().unwrap_or((Instant::NEVER, MAIN))
    }
}

impl Scheduler {
    /// Runs `main` on this thread with a new clock, which starts at zero.
    #[cfg(feature = "sim")]
    pub(crate) fn run<T>(main: impl FnOnce() -> T) -> T {
        assert!(Self::current().is_none(), "this thread is on a virtual clock already");
        let mut state = State {
            actors: BTreeMap::new(),
            running: MAIN,
            last_id: 0,
            busy_turns: 0,
            is_stuck: false,
            is_over: false,
        };
        state.add(MAIN, None, None);
        let scheduler =
            Self { now_us: 0.into(), state: Mutex::new(state), turn_passed: Condvar::new() };
        let _member = Member::join(Arc::new(scheduler), MAIN);
        main()
    }

    /// The calling thread's virtual clock, if it is on one.
    pub(crate) fn current() -> Option<Arc<Self>> {
        CURRENT.try_with(|current| current.borrow().clone()).ok()?
    }

    pub(crate) fn now(&self) -> Instant {
        Instant::from_micros(self.now_us.load(Ordering::Relaxed))
    }

    /// Runs `step` again and again until it gives false. After a step that has
    /// [paused](Self::pause), the next one comes when that pause would have ended.
    pub(crate) fn add_task(&self, step: impl FnMut() -> bool + Send + 'static) {
        let mut state = lock(&self.state);
        state.last_id += 1;
        let id = ActorId::Task(state.last_id);
        state.add(id, Some(self.now()), Some(Box::new(step)));
    }

    /// Starts a thread on this clock. It first runs when the caller waits.
    pub(crate) fn spawn<T: Send + 'static>(
        self: Arc<Self>,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> (thread::JoinHandle<T>, ActorId) {
        let mut state = lock(&self.state);
        state.last_id += 1;
        let (id, scheduler) = (ActorId::Thread(state.last_id), Arc::clone(&self));
        let handle = thread::spawn(move || {
            let member = Member::join(scheduler, id);
            // If the thread never gets to work, what it owns is still dropped in its turn.
            let work = work;
            member.scheduler.wait_for_turn(lock(&member.scheduler.state), id);
            work()
        });
        state.add(id, Some(self.now()), None);
        (handle, id)
    }

    /// Whether `actor` has yet to end. When a thread ends, all the others are woken.
    pub(crate) fn has(&self, actor: ActorId) -> bool {
        lock(&self.state).actors.contains_key(&actor)
    }

    /// Ends the running actor's current or next pause.
    pub(crate) fn waker(&self) -> Waker {
        let state = lock(&self.state);
        Arc::clone(&state.actors[&state.running].woken).into()
    }

    /// Lets the others run until `until`, or until the running actor is woken. A task cannot be
    /// held up, so for one this only notes the time, and gives false.
    pub(crate) fn pause(&self, until: Instant) -> bool {
        let mut state = lock(&self.state);
        let me = state.running;
        if let Some(actor) = state.actors.get_mut(&me) {
            actor.due = Some(actor.due.map_or(until, |due| due.min(until)));
        }
        let is_thread = matches!(me, ActorId::Thread(_));
        if is_thread {
            self.wait_for_turn(self.pass_turn(state), me);
        }
        is_thread
    }

    /// Runs tasks until a thread is due, and makes that the running actor.
    fn pass_turn<'a>(&'a self, mut state: MutexGuard<'a, State>) -> MutexGuard<'a, State> {
        let (me, give_up_at) = (state.running, self.now() + LONGEST_WAIT);
        loop {
            let now = self.now();
            let (mut due, mut id) = state.next(now);
            if due > give_up_at && state.threads().all(|actor| actor.due == Some(Instant::NEVER)) {
                (due, id, state.is_stuck) = (now, MAIN, true);
            }
            state.busy_turns = if due > now { 0 } else { state.busy_turns.saturating_add(1) };
            let earliest = if state.busy_turns > FREE_TURNS { now + TURN_TIME } else { now };
            self.now_us.store(due.max(earliest).as_micros(), Ordering::Relaxed);
            state.running = id;
            let step = state.actors.get_mut(&id).and_then(|actor| {
                actor.due = None;
                actor.step.take()
            });
            let Some(step) = step else {
                if id != me {
                    self.turn_passed.notify_all();
                }
                return state;
            };
            drop(state);
            state = self.run_task(id, step);
        }
    }

    fn run_task(&self, id: ActorId, mut step: Step) -> MutexGuard<'_, State> {
        // As with a thread of its own, a panic ends this task alone.
        let step = catch_unwind(AssertUnwindSafe(&mut step)).unwrap_or(false).then_some(step);
        let mut state = lock(&self.state);
        match state.actors.get_mut(&id) {
            Some(actor) if step.is_some() => {
                actor.due.get_or_insert(self.now());
                actor.step = step;
            }
            _ => drop(state.actors.remove(&id)),
        }
        state
    }

    fn wait_for_turn(&self, mut state: MutexGuard<'_, State>, me: ActorId) {
        if state.running != me {
            state =
                wait_until(&self.turn_passed, state, Duration::MAX, |state| state.running == me);
        }
        let (is_stuck, is_over) = (std::mem::take(&mut state.is_stuck), state.is_over);
        drop(state);
        assert!(
            !is_stuck,
            "on the virtual clock, every thread waits for something that never comes"
        );
        if is_over && me != MAIN && !thread::panicking() {
            resume_unwind(Box::new("the virtual clock has ended"));
        }
    }

    /// Unwinds the other threads, and then drops the tasks.
    fn end(&self) {
        let mut state = lock(&self.state);
        state.is_over = true;
        state.wake_threads();
        while state.threads().count() > 1 {
            drop(state);
            self.pause(Instant::NEVER);
            state = lock(&self.state);
        }
        let main = state.actors.split_off(&MAIN);
        let tasks = std::mem::replace(&mut state.actors, main);
        drop(state);
        drop(tasks);
    }
}

impl fmt::Debug for Scheduler {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Scheduler").field(&self.now()).finish()
    }
}

/// Keeps a thread on a virtual clock, until the thread returns or unwinds.
struct Member {
    scheduler: Arc<Scheduler>,
    id: ActorId,
}

impl Member {
    fn join(scheduler: Arc<Scheduler>, id: ActorId) -> Self {
        CURRENT.set(Some(Arc::clone(&scheduler)));
        Self { scheduler, id }
    }
}

impl Drop for Member {
    fn drop(&mut self) {
        if self.id == MAIN {
            self.scheduler.end();
        } else {
            let mut state = lock(&self.scheduler.state);
            state.actors.remove(&self.id);
            state.wake_threads();
            drop(self.scheduler.pass_turn(state));
        }
        CURRENT.set(None);
    }
}
