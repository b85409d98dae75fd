use std::collections::VecDeque;
use std::ops::{Deref, DerefMut};
use std::time::Duration;

use super::Device;
use super::dice::Dice;
use crate::codec::Direction;
use crate::link::error::LinkError;
use crate::session::Endpoint;
use crate::system::time::{Instant, earliest};

/// Chunks under way in one direction; more are lost.
const MAX_IN_FLIGHT: usize = 4096;

/// How bad a [`BadCable`] is. Each figure is the probability, from 0 to 1, that a chunk is hit.
///
/// It is meant for tests, so a figure that is no probability panics.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[must_use]
pub struct Faults {
    loss: f64,
    corruption: f64,
    repeats: f64,
    delay: f64,
    longest_delay: Duration,
    splitting: f64,
    only: Option<Direction>,
}

impl Faults {
    /// A good cable.
    pub fn none() -> Self {
        Self::default()
    }

    /// The chunk never arrives.
    pub fn loss(self, loss: f64) -> Self {
        Self { loss: probability(loss), ..self }
    }

    /// One of these, equally likely: a bit flips, a byte is lost, a byte is added, or up to four
    /// bytes in a row are garbled.
    pub fn corruption(self, corruption: f64) -> Self {
        Self { corruption: probability(corruption), ..self }
    }

    /// A chunk from the device arrives twice.
    pub fn repeats(self, repeats: f64) -> Self {
        Self { repeats: probability(repeats), ..self }
    }

    /// The chunk is up to `longest` late, and holds up those behind it: order is always kept.
    pub fn delay(self, delay: f64, longest: Duration) -> Self {
        Self { delay: probability(delay), longest_delay: longest, ..self }
    }

    /// The chunk arrives in two parts, up to 1 ms apart. HID reports are never split.
    pub fn splitting(self, splitting: f64) -> Self {
        Self { splitting: probability(splitting), ..self }
    }

    /// Spares the other direction.
    pub fn only(self, direction: Direction) -> Self {
        Self { only: Some(direction), ..self }
    }
}

fn probability(figure: f64) -> f64 {
    assert!((0.0..=1.0).contains(&figure), "{figure} is not a probability from 0 to 1");
    figure
}

/// How many chunks a [`BadCable`] has hit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Damage {
    /// Never delivered.
    pub lost: u64,
    /// Delivered changed.
    pub corrupted: u64,
    /// Delivered twice.
    pub repeated: u64,
    /// Delivered late.
    pub delayed: u64,
    /// Delivered in two parts.
    pub split: u64,
}

/// A simulated device behind a cable with seeded faults. Host it like the device, to which it
/// derefs.
///
/// ```
/// use std::time::Duration;
/// use transport::sim::{BadCable, Device, Faults};
///
/// /// Puts a protocol's simulator behind a cable that loses one chunk in 50, and delays one in 10.
/// fn behind_a_bad_cable<D: Device>(simulator: D, seed: u64) -> BadCable<D> {
///     let faults = Faults::none().loss(0.02).delay(0.1, Duration::from_millis(200));
///     BadCable::new(simulator, seed, faults)
/// }
/// ```
#[derive(Debug)]
pub struct BadCable<D> {
    device: D,
    injector: Injector,
    to_device: InFlight,
    to_host: InFlight,
    arrived: Vec<u8>,
    stalled_until: Instant,
    unplugged: bool,
}

/// The chunks on their way in one direction, each with the time at which it arrives.
#[derive(Debug, Default)]
struct InFlight(VecDeque<(Instant, Vec<u8>)>);

impl InFlight {
    fn due(&self, stalled_until: Instant) -> Option<Instant> {
        self.0.front().map(|(due, _)| stalled_until.max(*due))
    }

    fn pop(&mut self, now: Instant, stalled_until: Instant) -> Option<Vec<u8>> {
        self.due(stalled_until).filter(|due| *due <= now)?;
        self.0.pop_front().map(|(_, chunk)| chunk)
    }
}

/// Decides which faults befall each chunk, and counts them.
#[derive(Debug)]
struct Injector {
    faults: Faults,
    dice: Dice,
    damage: Damage,
    reports: bool,
}

impl Injector {
    fn carry(&mut self, now: Instant, direction: Direction, chunk: &[u8], queue: &mut InFlight) {
        let spared = self.faults.only.is_some_and(|only| only != direction);
        let faults = if spared { Faults::none() } else { self.faults };
        if self.dice.chance(faults.loss) || queue.0.len() >= MAX_IN_FLIGHT {
            self.damage.lost += 1;
            return;
        }
        let mut chunk = chunk.to_vec();
        if self.dice.chance(faults.corruption) {
            self.corrupt(&mut chunk);
        }
        let mut due = now;
        if self.dice.chance(faults.delay) {
            self.damage.delayed += 1;
            due += self.up_to(faults.longest_delay);
        }
        if direction == Direction::FromDevice && self.dice.chance(faults.repeats) {
            self.damage.repeated += 1;
            queue.0.push_back((due, chunk.clone()));
            due += self.up_to(Duration::from_millis(1));
        }
        if !self.reports && chunk.len() > 1 && self.dice.chance(faults.splitting) {
            self.damage.split += 1;
            let rest = chunk.split_off(1 + self.dice.below(chunk.len() - 1));
            queue.0.push_back((due, std::mem::replace(&mut chunk, rest)));
            due += self.up_to(Duration::from_millis(1));
        }
        queue.0.push_back((due, chunk));
    }

    fn corrupt(&mut self, chunk: &mut Vec<u8>) {
        // A transfer's tag is not on the wire, and neither is the rest of a request for a report.
        let first = match self.reports {
            true if chunk.len() <= 2 => return,
            true => 1,
            false if chunk.is_empty() => return,
            false => 0,
        };
        self.damage.corrupted += 1;
        let at = first + self.dice.below(chunk.len() - first);
        match self.dice.below(4) {
            0 => chunk[at] ^= 1 << self.dice.below(8),
            1 => drop(chunk.remove(at)),
            2 => chunk.insert(at, self.dice.throw() as u8),
            _ => {
                for byte in chunk[at..].iter_mut().take(2 + self.dice.below(3)) {
                    *byte ^= 1 + self.dice.below(255) as u8;
                }
            }
        }
    }

    fn up_to(&mut self, longest: Duration) -> Duration {
        let longest = usize::try_from(longest.as_micros()).unwrap_or(usize::MAX);
        Duration::from_micros(self.dice.below(longest.saturating_add(1)) as u64)
    }
}

impl<D: Device> BadCable<D> {
    /// Puts `device` behind the cable. The same `seed` and traffic give the same faults.
    pub fn new(device: D, seed: u64, faults: Faults) -> Self {
        let (dice, damage) = (Dice::new(seed), Damage::default());
        Self {
            device,
            injector: Injector { faults, dice, damage, reports: D::SENDS_REPORTS },
            to_device: InFlight::default(),
            to_host: InFlight::default(),
            arrived: Vec::new(),
            stalled_until: Instant::ZERO,
            unplugged: false,
        }
    }

    /// Changes the faults for chunks to come.
    pub fn set_faults(&mut self, faults: Faults) {
        self.injector.faults = faults;
    }

    /// Holds everything, both ways, until `until`, and then delivers it.
    pub fn stall_until(&mut self, until: Instant) {
        self.stalled_until = until;
    }

    /// Pulls the plug: what is under way is lost and the host's link fails. The device runs on.
    pub fn unplug(&mut self) {
        self.unplugged = true;
        self.to_device.0.clear();
        self.to_host.0.clear();
    }

    /// Puts the plug back, for a new link and session.
    pub fn plug_in(&mut self) {
        self.unplugged = false;
    }

    /// What the cable has done so far.
    pub fn damage(&self) -> Damage {
        self.injector.damage
    }

    fn collect(&mut self, now: Instant) {
        while let Some(chunk) = self.device.poll_transmit(now) {
            if !self.unplugged {
                self.injector.carry(now, Direction::FromDevice, chunk, &mut self.to_host);
            }
        }
    }
}

impl<D: Device> Endpoint for BadCable<D> {
    fn handle_input(&mut self, now: Instant, bytes: &[u8]) {
        if !self.unplugged {
            self.injector.carry(now, Direction::FromHost, bytes, &mut self.to_device);
        }
        self.handle_timeout(now);
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.device.handle_timeout(now);
        self.collect(now);
        while let Some(chunk) = self.to_device.pop(now, self.stalled_until) {
            self.device.handle_input(now, &chunk);
            self.device.handle_timeout(now);
            self.collect(now);
        }
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<&[u8]> {
        self.collect(now);
        self.arrived = self.to_host.pop(now, self.stalled_until)?;
        Some(&self.arrived)
    }

    fn poll_timeout(&self) -> Option<Instant> {
        earliest([
            self.device.poll_timeout(),
            self.to_device.due(self.stalled_until),
            self.to_host.due(self.stalled_until),
        ])
    }
}

impl<D: Device> Device for BadCable<D> {
    const SENDS_REPORTS: bool = D::SENDS_REPORTS;

    fn link_error(&self) -> Option<LinkError> {
        let unplugged = || LinkError::disconnected("the simulated cable was unplugged");
        self.unplugged.then(unplugged).or_else(|| self.device.link_error())
    }
}

impl<D> Deref for BadCable<D> {
    type Target = D;

    fn deref(&self) -> &D {
        &self.device
    }
}

impl<D> DerefMut for BadCable<D> {
    fn deref_mut(&mut self) -> &mut D {
        &mut self.device
    }
}
