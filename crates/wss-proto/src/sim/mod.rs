//! One to three simulated units behind one radio box.
//!
//! They keep contacts, events and schedules, and log every pulse. Only the names of the error codes
//! are published, so which one answers which mistake is our reading. The simulator knows nothing of
//! nerves, and was never compared with a unit.

mod player;
mod quirk;
#[cfg(feature = "record")]
mod replay;
mod unit;

pub use player::DeliveredPulse;
pub use quirk::Quirk;
#[cfg(feature = "record")]
pub use replay::Replay;

use std::collections::VecDeque;
use std::time::Duration;

use transport::sim::{Device, Log, Outbox};
use transport::{Encode, Endpoint, Instant};

use crate::message::error_code::ErrorCode;
use crate::message::packet::Packet;
use crate::message::reply::Reply;
use crate::message::settings::{Firmware, Range};
use crate::sim::unit::SimulatedUnit;
use crate::wire::Address;
use crate::wire::deframer::Deframer;

/// Replies that are being worked on. More are lost.
const MAX_PENDING: usize = 256;

/// The units as a state machine. Host it with [`transport::sim`].
///
/// This program breaks a unit, and sees what the session makes of that.
///
/// ```
/// use wss_proto::transport::sim::Rig;
/// use wss_proto::{Address, Config, Fault, Limits, Request, Session, Unit, sim::Simulator};
///
/// let config = Config::new(Limits::new(), Unit::j03(Address::WSS1));
/// let mut rig = Rig::new(Session::new(config), Simulator::new());
/// rig.call(Request::Connect)?;
/// rig.device.set_failed(Address::WSS1, true);
/// rig.run_for(std::time::Duration::from_millis(10));
/// assert!(matches!(rig.session.fault(), Some(Fault::Device(_))));
/// # Ok::<(), wss_proto::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Simulator {
    units: Vec<SimulatedUnit>,
    response_time: Duration,
    quirks: Vec<Quirk>,
    first_input_at: Option<Instant>,
    now: Instant,
    pending: VecDeque<(Instant, Packet<Reply>)>,
    deframer: Deframer,
    outbox: Outbox,
    pulses: Log<DeliveredPulse>,
}

impl Simulator {
    /// One 72 mA unit with firmware J03 at [`Address::WSS1`], which answers after 1 ms.
    pub fn new() -> Self {
        Self::with_units([(Address::WSS1, Firmware::J03, Range::Ma72)])
    }

    /// These units instead. Each also listens to [`Address::BROADCAST`], and answers from its own
    /// address.
    pub fn with_units(units: impl IntoIterator<Item = (Address, Firmware, Range)>) -> Self {
        let unit = |(address, firmware, range)| SimulatedUnit::new(address, firmware, range);
        Self {
            units: units.into_iter().map(unit).collect(),
            response_time: Duration::from_millis(1),
            quirks: Vec::new(),
            first_input_at: None,
            now: Instant::ZERO,
            deframer: Deframer::default(),
            pending: VecDeque::new(),
            outbox: Outbox::default(),
            pulses: Log::default(),
        }
    }

    /// How long a reply takes. The command itself takes effect at once.
    #[must_use]
    pub fn response_time(self, response_time: Duration) -> Self {
        Self { response_time, ..self }
    }

    /// Gives every unit `quirk`, beside those that it has.
    #[must_use]
    pub fn quirk(mut self, quirk: Quirk) -> Self {
        self.quirks.push(quirk);
        self
    }

    /// The pulses with current that were delivered, by all units.
    pub fn pulses(&self) -> &Log<DeliveredPulse> {
        &self.pulses
    }

    /// Whether `unit` exists and has stimulation switched on.
    pub fn is_started(&self, unit: Address) -> bool {
        self.unit(unit).is_some_and(|unit| unit.is_started)
    }

    /// Whether `unit` exists and holds any contact, event or schedule.
    pub fn is_set_up(&self, unit: Address) -> bool {
        self.unit(unit).is_some_and(SimulatedUnit::is_set_up)
    }

    /// The samples in `slot`, 0 to 2, of `unit`. They begin as zeros.
    pub fn waveform(&self, unit: Address, slot: u8) -> Option<[u16; 32]> {
        self.unit(unit)?.waveforms.get(usize::from(slot)).copied()
    }

    /// Breaks or mends `unit`, or all of them. A broken unit says so once, ends its pulses, ignores
    /// stream frames, and answers all else but a stop with [`ErrorCode::FAULT`].
    pub fn set_failed(&mut self, unit: Address, failed: bool) {
        for unit in addressed(&mut self.units, unit) {
            unit.has_failed = failed;
            if failed {
                unit.is_started = false;
                let report = Packet::from_unit(unit.address, Reply::error(ErrorCode::FAULT, 0));
                self.outbox.push(&report.encode());
            }
        }
    }

    /// Switches `unit`, or all of them, off and on. It forgets its set-up, and says nothing.
    pub fn restart(&mut self, unit: Address) {
        addressed(&mut self.units, unit).for_each(SimulatedUnit::restart);
    }

    fn unit(&self, address: Address) -> Option<&SimulatedUnit> {
        self.units.iter().find(|unit| unit.address == address)
    }

    fn advance(&mut self, now: Instant) {
        self.now = self.now.max(now);
        while let Some((at, unit)) =
            self.units.iter_mut().filter_map(|it| Some((it.next_at()?, it))).min_by_key(|it| it.0)
            && at <= self.now
        {
            unit.play(at, &mut self.pulses);
        }
        while let Some((_, reply)) = self.pending.front().filter(|(due, _)| *due <= self.now) {
            self.outbox.push(&reply.encode());
            self.pending.pop_front();
        }
    }
}

fn addressed(
    units: &mut [SimulatedUnit],
    target: Address,
) -> impl Iterator<Item = &mut SimulatedUnit> {
    units.iter_mut().filter(move |unit| target == unit.address || target == Address::BROADCAST)
}

impl Default for Simulator {
    fn default() -> Self {
        Self::new()
    }
}

impl Endpoint for Simulator {
    fn handle_input(&mut self, now: Instant, mut bytes: &[u8]) {
        self.advance(now);
        let awake_for = self.now - *self.first_input_at.get_or_insert(self.now);
        if self.quirks.iter().any(|it| matches!(it, Quirk::DeafAtFirst(span) if awake_for < *span))
        {
            return;
        }
        while let Some(found) = self.deframer.decode(&mut bytes) {
            // Like the vendor's emulators, it does not answer a damaged frame.
            let Ok(frame) = found else { continue };
            let mirrors = frame.target == Address::BROADCAST
                && self.quirks.contains(&Quirk::AnswersAsBroadcast);
            for unit in &mut self.units {
                let reply = unit.answer(self.now, frame, &self.quirks);
                if let Some(message) = reply.filter(|_| self.pending.len() < MAX_PENDING) {
                    let sender = if mirrors { frame.target } else { unit.address };
                    let packet = Packet { sender, target: frame.sender, message };
                    self.pending.push_back((self.now + self.response_time, packet));
                }
            }
        }
        self.advance(now);
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.advance(now);
    }

    fn poll_transmit(&mut self, _now: Instant) -> Option<&[u8]> {
        self.outbox.pop()
    }

    /// Pulses need no timer: they are logged, with their own times, whenever time is given.
    fn poll_timeout(&self) -> Option<Instant> {
        self.pending.front().map(|(due, _)| *due)
    }
}

impl Device for Simulator {}
