use std::collections::VecDeque;

use crate::system::time::{Instant, Stamped};

/// How many unread events a session keeps.
pub const MAX_EVENTS: usize = 1024;

/// Which events give way when the queue is full.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rank {
    /// One of a steady stream of values. The oldest is dropped first.
    Measurement,
    /// Something that happened once, such as a button press. Dropped only when no measurement is
    /// left to drop.
    Notice,
    /// Never dropped. In a queue that holds nothing but faults, a repeat of one merges with it.
    Fault,
}

/// Unread events in the order they happened, at most [`MAX_EVENTS`] of them.
#[derive(Clone, Debug)]
pub struct EventQueue<E> {
    /// A queue per rank makes dropping the oldest of a rank cheap; the numbers restore the order.
    queues: [VecDeque<(u64, Stamped<E>)>; 3],
    pushed: u64,
    dropped: u64,
    subscribers: Vec<Subscriber<E>>,
    last_subscriber: SubscriberId,
}

pub(crate) type SubscriberId = u64;

/// A further queue, which gets a copy of each event.
#[derive(Clone, Debug)]
struct Subscriber<E> {
    id: SubscriberId,
    /// `Clone::clone`, which only the events of a queue with subscribers need to have.
    copy: fn(&E) -> E,
    queue: EventQueue<E>,
}

impl<E> EventQueue<E> {
    pub(crate) fn subscribe(&mut self) -> SubscriberId
    where
        E: Clone,
    {
        self.last_subscriber += 1;
        let id = self.last_subscriber;
        self.subscribers.push(Subscriber { id, copy: E::clone, queue: Self::default() });
        id
    }

    pub(crate) fn unsubscribe(&mut self, id: SubscriberId) {
        self.subscribers.retain(|subscriber| subscriber.id != id);
    }

    pub(crate) fn subscriber(&mut self, id: SubscriberId) -> Option<&mut Self> {
        let subscriber = self.subscribers.iter_mut().find(|subscriber| subscriber.id == id)?;
        Some(&mut subscriber.queue)
    }

    /// How many events have come, whether or not they were kept.
    pub(crate) fn pushed(&self) -> u64 {
        self.pushed
    }
}

impl<E: PartialEq> EventQueue<E> {
    /// Adds an event, making room as [`Rank`] describes.
    pub fn push(&mut self, at: Instant, rank: Rank, value: E) {
        for Subscriber { copy, queue, .. } in &mut self.subscribers {
            queue.push(at, rank, copy(&value));
        }
        self.pushed += 1;
        if self.len() >= MAX_EVENTS && !self.make_room(rank, &value) {
            return;
        }
        self.queues[rank as usize].push_back((self.pushed, Stamped { at, value }));
    }

    /// Drops an event from the full queue, and says whether `newcomer` is to be added.
    fn make_room(&mut self, rank: Rank, newcomer: &E) -> bool {
        let [measurements, notices, faults] = &mut self.queues;
        let made_room = measurements.pop_front().is_some()
            || (rank != Rank::Measurement && notices.pop_front().is_some());
        if made_room || rank != Rank::Fault {
            self.dropped += 1;
            return made_room;
        }
        // A protocol has only so many different faults, which bounds the excess.
        faults.iter().all(|(_, fault)| fault.value != *newcomer)
    }

    /// Takes the oldest event.
    pub fn pop(&mut self) -> Option<Stamped<E>> {
        let fronts = self.queues.iter_mut().filter_map(|queue| Some((queue.front()?.0, queue)));
        let (_, queue) = fronts.min_by_key(|(number, _)| *number)?;
        queue.pop_front().map(|(_, event)| event)
    }

    /// How many events are unread.
    pub fn len(&self) -> usize {
        self.queues.iter().map(VecDeque::len).sum()
    }

    /// Whether every event has been read.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// How many events were dropped unread.
    pub fn dropped(&self) -> u64 {
        self.dropped
    }
}

impl<E> Default for EventQueue<E> {
    fn default() -> Self {
        let queues = [MAX_EVENTS, 16, 4].map(VecDeque::with_capacity);
        Self { queues, pushed: 0, dropped: 0, subscribers: Vec::new(), last_subscriber: 0 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn drain(queue: &mut EventQueue<usize>) -> Vec<usize> {
        std::iter::from_fn(|| queue.pop()).map(|event| event.value).collect()
    }

    #[test]
    fn the_oldest_measurements_give_way_and_order_is_kept() {
        let mut queue = EventQueue::default();
        queue.push(Instant::ZERO, Rank::Fault, 0);
        queue.push(Instant::ZERO, Rank::Notice, 1);
        (2..2000).for_each(|n| queue.push(Instant::ZERO, Rank::Measurement, n));
        queue.push(Instant::ZERO, Rank::Fault, 2000);
        assert_eq!(queue.dropped(), 2001 - 1024);
        assert_eq!(drain(&mut queue), [0, 1].into_iter().chain(979..=2000).collect::<Vec<_>>());
    }

    #[test]
    fn a_measurement_never_pushes_out_a_notice() {
        let mut queue = EventQueue::default();
        (0..=MAX_EVENTS).for_each(|n| queue.push(Instant::ZERO, Rank::Notice, n));
        queue.push(Instant::ZERO, Rank::Measurement, 9999);
        assert_eq!(queue.dropped(), 2);
        assert_eq!(drain(&mut queue), (1..=MAX_EVENTS).collect::<Vec<_>>());
    }

    #[test]
    fn a_flood_of_faults_is_bounded_and_loses_no_kind() {
        let mut queue = EventQueue::default();
        (0..5000).for_each(|_| queue.push(Instant::ZERO, Rank::Fault, 1));
        queue.push(Instant::ZERO, Rank::Fault, 2);
        assert_eq!((queue.len(), queue.dropped()), (MAX_EVENTS + 1, 0));
        assert_eq!(drain(&mut queue).last(), Some(&2));
    }
}
