//! A simulated crank and cam simulator.
//!
//! It follows the specification and the assumptions in the manual. Its times and NVRAM size are
//! made up, and it was never compared with a device.

mod commands;
mod engine;
mod memory;
#[cfg(feature = "record")]
mod replay;
mod signal;

#[cfg(feature = "record")]
pub use replay::Replay;

use std::collections::VecDeque;
use std::time::Duration;

use transport::report::Transfer;
use transport::sim::{Device, Log, Outbox};
use transport::{Encode, Endpoint, Instant, earliest};

use crate::message::command::Command;
use crate::message::gradient::Gradient;
use crate::message::input::InputReport;
use crate::message::setup::Glitches;
use crate::message::table::Table;
use crate::message::text::Revision;
use crate::message::value::{NvramState, TICK_RATE_HZ, TICKS_PER_REVOLUTION};
use crate::sim::engine::Engine;
use crate::sim::memory::{Data, Nvram};
use crate::wire::REPORT_LEN;

/// Input reports come at multiples of this time.
const INPUT_INTERVAL_US: u64 = 10_000;

/// A simulated device. Run it with [`transport::sim`].
///
/// A test can see what a program left behind.
///
/// ```
/// use crankhid_proto::{Client, Config, sim::Simulator, transport::sim::Simulation};
///
/// let device = Simulation::new(Simulator::new());
/// let bench = Client::connect(device.link(), Config::new()).wait()?;
/// bench.start().wait()?;
/// bench.close().wait()?;
/// assert!(device.with(|device| device.is_running())); // Closing does not stop the signals.
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Simulator {
    tick_rate_hz: u32,
    ticks_per_revolution: u32,
    response_time: Duration,
    /// The command that was set, and when it will be handled.
    pending: Option<(Instant, Command)>,
    /// The latest reply, which the host can fetch however old it is.
    feature_report: [u8; REPORT_LEN],
    input_at: Option<Instant>,
    outbox: Outbox,
    data: Data,
    nvram: Nvram,
    engine: Engine,
    glitches: Option<(Instant, Glitches)>,
    transfer: Option<commands::Transfer>,
    miscounts: VecDeque<(u16, u16)>,
    handled: Log<Command>,
}

impl Simulator {
    /// The default rate of the timer, which is the device's.
    pub const TICK_RATE_HZ: u32 = TICK_RATE_HZ;
    /// The default number of angular ticks in 360°, which is the device's.
    pub const TICKS_PER_REVOLUTION: u32 = TICKS_PER_REVOLUTION;
    /// The version that this simulator reports.
    pub const REVISION: Revision = Revision([1, 2, 3, 16]);

    /// A stopped device with empty channels and an empty NVRAM.
    pub fn new() -> Self {
        Self {
            tick_rate_hz: TICK_RATE_HZ,
            ticks_per_revolution: TICKS_PER_REVOLUTION,
            response_time: Duration::ZERO,
            pending: None,
            feature_report: [0; REPORT_LEN],
            input_at: None,
            outbox: Outbox::default(),
            data: Data::default(),
            nvram: Nvram::new(),
            engine: Engine::default(),
            glitches: None,
            transfer: None,
            miscounts: VecDeque::new(),
            handled: Log::default(),
        }
    }

    /// The rate of the timer, by default 100 MHz.
    #[must_use]
    pub fn tick_rate_hz(self, tick_rate_hz: u32) -> Self {
        Self { tick_rate_hz, ..self }
    }

    /// The angular ticks in 360°, by default 15,360.
    #[must_use]
    pub fn ticks_per_revolution(self, ticks_per_revolution: u32) -> Self {
        Self { ticks_per_revolution, ..self }
    }

    /// How long a command takes, by default no time. Meanwhile the host gets the last reply.
    #[must_use]
    pub fn response_time(self, response_time: Duration) -> Self {
        Self { response_time, ..self }
    }

    /// The NVRAM's size, by default 32,768 bytes. A period takes 4 bytes and a step 6.
    #[must_use]
    pub fn nvram_bytes(mut self, bytes: u16) -> Self {
        self.nvram.capacity_bytes = bytes;
        self
    }

    /// How long the NVRAM takes for each byte, by default 50 µs.
    #[must_use]
    pub fn nvram_byte_time(mut self, time: Duration) -> Self {
        self.nvram.byte_time = time;
        self
    }

    /// Makes the device expect packet `expected` when packet `counter` next comes, once. Several
    /// such faults happen in the order they were given.
    pub fn miscount(&mut self, counter: u16, expected: u16) {
        self.miscounts.push_back((counter, expected));
    }

    /// Destroys what the NVRAM holds. A save or load that is under way ends in an invalid state.
    pub fn corrupt_nvram(&mut self) {
        self.nvram.saved = None;
    }

    /// The commands that the device has handled.
    pub fn commands(&self) -> &Log<Command> {
        &self.handled
    }

    /// Whether the output runs.
    pub fn is_running(&self) -> bool {
        self.engine.started.is_some()
    }

    /// The engine speed, to the nearest rpm.
    pub fn speed_rpm(&self) -> i16 {
        self.engine.speed_rpm.round() as i16
    }

    /// How often the crank has turned since the output was started, less any turns backwards.
    pub fn revolutions(&self) -> f64 {
        self.engine.revolutions
    }

    /// The tables of channels 0 to 3.
    pub fn tables(&self) -> &[Table; 4] {
        &self.data.tables
    }

    /// The gradient.
    pub fn gradient(&self) -> &Gradient {
        &self.data.gradient
    }

    /// What the NVRAM holds or does.
    pub fn nvram_state(&self) -> NvramState {
        self.nvram.state(self.engine.now).0
    }

    /// What an input report would hold now. The state is this simulator's own invention: bit 0 for
    /// a running output, and bit 1 for a gradient that is being played.
    pub fn input_report(&self) -> InputReport {
        let state = u8::from(self.is_running()) | u8::from(self.engine.playing.is_some()) << 1;
        InputReport { state, speed_rpm: self.speed_rpm() }
    }

    fn advance(&mut self, now: Instant) {
        self.engine.advance(now, &self.data.gradient.steps, self.data.bidir.reverse_enabled);
        if let Some(loaded) = self.nvram.advance(now) {
            self.data.clone_from(loaded);
            self.engine.playing = None;
        }
    }

    fn handle(&mut self, at: Instant, command: Command) {
        self.advance(at);
        self.handled.push(at, command);
        self.feature_report = self.execute(command).encode();
    }
}

fn send(outbox: &mut Outbox, transfer: Transfer<'_>) {
    outbox.push(&transfer.to_chunk().expect("a report fits in a chunk"));
}

impl Default for Simulator {
    fn default() -> Self {
        Self::new()
    }
}

impl Endpoint for Simulator {
    fn handle_input(&mut self, now: Instant, bytes: &[u8]) {
        self.handle_timeout(now);
        match Transfer::parse(bytes) {
            Some(Transfer::SetFeature(report)) => {
                // The specification has no answer to a report that makes no sense.
                let Ok(command) = Command::parse(report) else { return };
                let due = now + self.response_time;
                if let Some((_, earlier)) = self.pending.replace((due, command)) {
                    self.handle(now, earlier);
                }
                self.handle_timeout(now);
            }
            Some(Transfer::GetFeature(len)) => {
                let report = &self.feature_report[..REPORT_LEN.min(len.into())];
                send(&mut self.outbox, Transfer::Feature(report));
            }
            Some(Transfer::GetInput) => {
                let wait_us = INPUT_INTERVAL_US - now.as_micros() % INPUT_INTERVAL_US;
                self.input_at = Some(now + Duration::from_micros(wait_us));
            }
            _ => {}
        }
    }

    fn handle_timeout(&mut self, now: Instant) {
        if let Some((at, command)) = self.pending.take_if(|(at, _)| *at <= now) {
            self.handle(at, command);
        }
        self.advance(now);
        if self.input_at.take_if(|at| *at <= now).is_some() {
            let report = self.input_report().encode();
            send(&mut self.outbox, Transfer::Input(&report));
        }
    }

    fn poll_transmit(&mut self, _now: Instant) -> Option<&[u8]> {
        self.outbox.pop()
    }

    fn poll_timeout(&self) -> Option<Instant> {
        earliest([self.pending.map(|(at, _)| at), self.input_at, self.nvram.done_at()])
    }
}

impl Device for Simulator {
    const SENDS_REPORTS: bool = true;
}
