//! A simulated Serial Wombat: an 18AB, or by [`Simulator::version`] a 4A, a 4B or an 8B.
//!
//! The simulator works on bytes and shares no code with the codec. It models each pin's latch, routing,
//! direction, pulls and open drain, and the six timers, with the firmware's faults. It was compared
//! with the firmware's own code, compiled for a PC, and never with a chip.
//!
//! Methods that take a pin panic if it is over 29, and those that take a UART if it is over 1.

mod board;
mod firmware;
#[cfg(feature = "i2c")]
mod i2c;
mod line;
mod logger;
mod memory;
mod mode;
mod packet;
mod pid;
mod processing;
#[cfg(feature = "record")]
mod replay;
mod scaling;
mod small;

#[cfg(feature = "i2c")]
pub use i2c::I2cDevice;
pub use line::Probe;
#[cfg(feature = "record")]
pub use replay::Replay;
pub use small::Build;

use std::time::Duration;

use transport::sim::{Device, Log, Outbox};
use transport::{Endpoint, Instant, List};

use crate::message::field::Pull;
use crate::message::model::Model;
use crate::message::version::Version;
use board::World;
use firmware::Firmware;

const FRAME: Duration = Duration::from_millis(1);
/// After a reset the bootloader listens, and the firmware does not run.
const BOOT_TIME: Duration = Duration::from_millis(60);

/// The chip as a state machine. Host it with [`transport::sim`], or as an `I2cDevice`.
///
/// ```
/// use serialwombat::transport::sim::Simulation;
/// use serialwombat::{Client, Config, sim::Simulator};
///
/// let device = Simulation::new(Simulator::new());
/// let chip = Client::connect(device.link(), Config::new()).wait()?;
/// let knob = chip.analog_input(0).wait()?;
/// device.with(|device| device.set_analog_mv(0, 1200));
/// assert_eq!(knob.read_mv().wait()?, 1200);
/// # Ok::<(), serialwombat::Error>(())
/// ```
#[derive(Debug)]
pub struct Simulator {
    firmware: Firmware,
    /// When the latest frame ran; in the future while the chip boots. `None` before power-on.
    frame_at: Option<Instant>,
    partial: List<u8, 8>,
    outbox: Outbox,
    packets: Log<[u8; 8]>,
}

impl Simulator {
    /// A chip with firmware 2.2.3 on its UART, at 3300 mV and 25 °C, with nothing on its pins.
    pub fn new() -> Self {
        Self {
            firmware: Firmware::new(World::default()),
            frame_at: None,
            partial: List::new(),
            outbox: Outbox::default(),
            packets: Log::default(),
        }
    }

    /// The same chip, saying that it is `version`. Public data, pin options, PID, and the digital,
    /// PWM, servo and encoder modes then work as in that release; all else stays as in 2.2.3.
    ///
    /// `S04A203`, `S04B203` and `S08B223` make it a 4A, a 4B and an 8B. It answers on any link.
    ///
    /// ```
    /// use serialwombat::Version;
    /// use serialwombat::sim::{Build, Simulator};
    ///
    /// let chip = Simulator::new().version(Version::new(*b"S08B223")?).firmware_build(Build::Keypad);
    /// assert_eq!(chip.user_buffer().len(), 128);
    /// # Ok::<(), serialwombat::DecodeError>(())
    /// ```
    #[must_use]
    pub fn version(mut self, version: Version) -> Self {
        let model = Model::of(&version).unwrap_or_default();
        self.firmware = Firmware::new(World { version, model, ..self.firmware.board.world });
        self
    }

    /// The same chip with another `build` of the firmware, if it is an 8B.
    #[must_use]
    pub fn firmware_build(mut self, build: Build) -> Self {
        self.firmware.board.world.build = build;
        self
    }

    /// Sets the supply voltage in mV.
    pub fn set_supply_mv(&mut self, supply_mv: u16) {
        self.firmware.board.world.supply_mv = supply_mv;
        self.firmware.run(0);
    }

    /// Sets the temperature in °C.
    pub fn set_temperature_c(&mut self, temperature_c: f32) {
        self.firmware.board.world.temperature = (temperature_c * 100.0).round() as i16;
    }

    /// Puts a voltage in mV on `pin`. An analog input shows it at once, unless it filters.
    pub fn set_analog_mv(&mut self, pin: u8, mv: u16) {
        self.firmware.board.world.given_mv[usize::from(pin)] = Some(mv);
        self.firmware.run(0);
    }

    /// Puts the supply voltage or ground on `pin`.
    pub fn set_level(&mut self, pin: u8, is_high: bool) {
        self.set_analog_mv(pin, if is_high { u16::MAX } else { 0 });
    }

    /// Wires two pins together, so that each reads a steady level that the other drives, and a
    /// pulse timer the other's pulses.
    pub fn wire_pins(&mut self, a: u8, b: u8) {
        let (a, b, wires) = (usize::from(a), usize::from(b), &mut self.firmware.board.world.wires);
        (wires[a], wires[b]) = (Some(b), Some(a));
        self.firmware.run(0);
    }

    /// The word of `pin`.
    pub fn public_data(&self, pin: u8) -> u16 {
        self.firmware.board.words[usize::from(pin)]
    }

    /// What the chip does to the line of `pin`.
    pub fn probe(&self, pin: u8) -> Probe {
        self.firmware.board.lines[usize::from(pin)].probe()
    }

    /// The steady level that `pin` drives, if it drives one.
    pub fn driven_level(&self, pin: u8) -> Option<bool> {
        let probe = self.probe(pin);
        matches!(probe, Probe::Low | Probe::High).then_some(probe == Probe::High)
    }

    /// The resistor that is switched to `pin`.
    pub fn pull(&self, pin: u8) -> Pull {
        match self.firmware.board.lines[usize::from(pin)] {
            line if line.pull_up => Pull::Up,
            line if line.pull_down => Pull::Down,
            _ => Pull::None,
        }
    }

    /// All of the user buffer, queues included.
    pub fn user_buffer(&self) -> &[u8] {
        &self.firmware.board.memory.bytes
    }

    /// Every packet that the chip has carried out or refused.
    pub fn packets(&self) -> &Log<[u8; 8]> {
        &self.packets
    }

    /// How often since its last start the chip was made to pass the end of a buffer or table, or to
    /// lose a full queue. A real one would be corrupt by then.
    pub fn mishaps(&self) -> u64 {
        self.firmware.board.memory.mishaps + self.firmware.board.mishaps
    }

    /// Runs the frames that are due, and says whether the firmware is up.
    fn catch_up(&mut self, now: Instant) -> bool {
        loop {
            let frame_at = *self.frame_at.get_or_insert(now);
            let due = (now - frame_at).as_millis() as u64;
            let reset_in = self.firmware.frames_until_reset().filter(|frames| *frames <= due);
            let frames = reset_in.unwrap_or(due);
            if frames > 0 {
                self.firmware.run(frames);
            }
            let reached = frame_at + Duration::from_millis(frames);
            self.frame_at = Some(reached);
            match reset_in {
                Some(_) => self.restart(reached),
                None => return reached <= now,
            }
        }
    }

    fn restart(&mut self, now: Instant) {
        self.firmware = Firmware::new(self.firmware.board.world);
        self.partial.clear();
        self.frame_at = Some(now + BOOT_TIME);
    }

    fn execute(&mut self, now: Instant, packet: [u8; 8]) -> Option<[u8; 8]> {
        self.packets.push(now, packet);
        if packet == *b"ReSeT!#*" {
            self.restart(now);
            return None;
        }
        Some(self.firmware.answer(packet))
    }
}

impl Default for Simulator {
    fn default() -> Self {
        Self::new()
    }
}

impl Endpoint for Simulator {
    fn handle_input(&mut self, now: Instant, bytes: &[u8]) {
        if !self.catch_up(now) {
            return;
        }
        let model = self.firmware.board.world.model;
        for byte in bytes {
            if self.partial.is_empty() && (*byte == b'U' || *byte == b' ' && !model.is_four()) {
                continue;
            }
            self.partial.push(*byte).expect("a whole packet is taken out at once");
            let Some(&packet) = self.partial.first_chunk() else { continue };
            self.partial.clear();
            let Some(reply) = self.execute(now, packet) else { return };
            if let ([0xb0, data @ ..], Model::Eighteen) = (packet, model) {
                // UART 0 is this link.
                self.outbox.push(&data);
            }
            self.outbox.push(&reply);
        }
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.catch_up(now);
    }

    fn poll_transmit(&mut self, _now: Instant) -> Option<&[u8]> {
        self.outbox.pop()
    }

    /// The chip says nothing unasked, and its frames are run in bulk when it is looked at.
    fn poll_timeout(&self) -> Option<Instant> {
        let frames = u32::try_from(self.firmware.frames_until_reset()?).ok()?;
        Some(self.frame_at? + FRAME * frames)
    }
}

impl Device for Simulator {}
