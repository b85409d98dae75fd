//! A simulated base station with its buzzers.
//!
//! It prints what the released firmware prints, faults included. The buzzers log in, repeat, ping,
//! and run byte code at the firmware's speed. It was compared with the firmware in an emulator, and
//! never with hardware.

mod air;
mod base;
mod buzzer;
mod finger;
mod memory;
#[cfg(feature = "record")]
mod replay;
mod vm;

#[cfg(feature = "record")]
pub use replay::Replay;

use std::time::Duration;

use transport::sim::{Device, Dice};
use transport::{Endpoint, Instant, earliest};

use crate::message::state::State;
use crate::message::vm::VmStatus;
use crate::sim::air::Air;
use crate::sim::base::Base;
use crate::sim::buzzer::Buzzer;
use crate::sim::vm::INSTRUCTION_TIME;
use crate::wire::address::Address;

/// How much of a jump in time running programs make up for. That bounds the work of one call. A host
/// that keeps to `poll_timeout` makes no jumps.
const MAX_CATCH_UP_MS: u64 = 10_000;

/// The address that the simulated base station has, and that all simulated buzzers call.
pub const BASE_ADDRESS: Address = Address::new(0xC01D_C0FF_EBEE_FFFF);

/// The address of buzzer `number` of [`Simulator::buzzers`]: `C01DC0FFEBEEF001` for the first.
pub const fn buzzer_address(number: u8) -> Address {
    Address::simulated(number)
}

/// A simulated base station with its buzzers. Run it with [`transport::sim`].
///
/// A test plays the participant, and reads what the buzzers show.
///
/// ```
/// use hsc2011_line::sim::{Simulator, buzzer_address};
/// use hsc2011_line::{Client, Config, transport::sim::Simulation};
/// use std::time::Duration;
///
/// let device = Simulation::new(Simulator::new().buzzers(2));
/// let base = Client::connect(device.link(), Config::new()).wait()?;
/// base.wait_for_buzzers(2, Duration::from_secs(40)).wait()?;
///
/// let press = base.wait_for_press(Duration::from_secs(40));
/// device.with(|device| device.press(buzzer_address(2), 3));
/// assert_eq!(press.wait()?.map(|press| press.value.buzzer), Some(buzzer_address(2)));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Panics
/// A method that takes a buzzer's address panics if that buzzer was never switched on.
#[derive(Debug)]
pub struct Simulator {
    /// `None` before power-up.
    now: Option<Instant>,
    base: Base,
    buzzers: Vec<Buzzer>,
    air: Air,
    instruction_time: Duration,
}

impl Simulator {
    /// A base station without buzzers, on a radio that loses nothing.
    pub fn new() -> Self {
        let base = Base::new(BASE_ADDRESS, BASE_ADDRESS);
        Self {
            now: None,
            base,
            buzzers: Vec::new(),
            air: Air::default(),
            instruction_time: INSTRUCTION_TIME,
        }
    }

    /// Switches on buzzers 1 to `count`. See [`buzzer_address`].
    #[must_use]
    pub fn buzzers(mut self, count: u8) -> Self {
        (1..=count).for_each(|number| self.switch_on(buzzer_address(number)));
        self
    }

    /// Loses each packet with this `probability`, from 0 to 1. The same `seed` and traffic give the
    /// same losses.
    ///
    /// # Panics
    /// If `probability` is not from 0 to 1.
    #[must_use]
    pub fn radio_loss(mut self, probability: f64, seed: u64) -> Self {
        let is_possible = (0.0..=1.0).contains(&probability);
        assert!(is_possible, "a probability is from 0 to 1, not {probability}");
        (self.air.loss, self.air.dice) = (probability, Dice::new(seed));
        self
    }

    /// Lets the events of different buzzers disturb each other, as they do with the firmware.
    ///
    /// An event that begins within 25 ms of another is lost, and comes with a repeat. If it begins 9
    /// to 15 ms after the other, it destroys that one's acknowledgement too. The two buzzers then
    /// repeat in step: the second event never arrives, and after 2.1 s both buzzers reset.
    #[must_use]
    pub fn interference(mut self) -> Self {
        self.air.has_interference = true;
        self
    }

    /// How long the buzzers take for each instruction. By default 1.1125 ms, as the firmware does in
    /// an emulator.
    ///
    /// # Panics
    /// If `time` is less than 0.1 ms.
    #[must_use]
    pub fn instruction_time(mut self, time: Duration) -> Self {
        let micros = time.as_micros();
        assert!(micros >= 100, "an instruction takes at least 0.1 ms, not {micros} µs");
        self.buzzers.iter_mut().for_each(|buzzer| buzzer.instruction_time = time);
        Self { instruction_time: time, ..self }
    }

    /// The addresses in the attached board's EEPROM. If they differ, it powers up as a buzzer that
    /// nobody answers, and reads one line in 2.1 s until it is made a base station.
    #[must_use]
    pub fn stored_addresses(self, own: Address, base: Address) -> Self {
        Self { base: Base::new(own, base), ..self }
    }

    /// Switches a buzzer on, at any address. One that is on already is switched off first.
    pub fn switch_on(&mut self, buzzer: Address) {
        if !self.buzzers.iter().any(|known| known.address == buzzer) {
            self.buzzers.push(Buzzer::new(buzzer, self.instruction_time));
        }
        self.work(buzzer, Buzzer::switch_on);
    }

    /// Switches a buzzer off. Only its EEPROM stays.
    pub fn switch_off(&mut self, buzzer: Address) {
        self.work(buzzer, Buzzer::switch_off);
    }

    /// Presses a `button`, 0 to 3, and lets go of it 100 ms later. As on the device, a buzzer that
    /// is waiting for an acknowledgement all that time does not notice.
    ///
    /// # Panics
    /// If there is no such button.
    pub fn press(&mut self, buzzer: Address, button: u8) {
        let (now, button) = (self.now.unwrap_or(Instant::ZERO), button_index(button));
        self.work(buzzer, |buzzer| buzzer.finger.press(now, button, &mut buzzer.vm.memory.state));
    }

    /// Plays a participant, who [presses](Self::press) `button` so long `after` the next cue. A cue is
    /// a light or a tone that comes on while all are off.
    ///
    /// # Panics
    /// If there is no such button.
    pub fn respond(&mut self, buzzer: Address, button: u8, after: Duration) {
        self.work(buzzer, |buzzer| buzzer.finger.response = Some((button_index(button), after)));
    }

    /// Holds down these of buttons 0 to 3, and lets go of the others.
    pub fn hold_buttons(&mut self, buzzer: Address, buttons: [bool; 4]) {
        self.work(buzzer, |buzzer| buzzer.finger.hold(buttons, &mut buzzer.vm.memory.state));
    }

    /// Touches a buzzer with an iButton, which resets it. It logs in with that id from then on.
    pub fn touch(&mut self, buzzer: Address, ibutton: Address) {
        self.work(buzzer, |buzzer| buzzer.touch(ibutton));
    }

    /// Loses the next packet for `receiver`, which may be [`BASE_ADDRESS`]. Calls add up.
    pub fn lose_next_to(&mut self, receiver: Address) {
        self.air.doomed.push(receiver);
    }

    /// Restarts the attached board, as opening its port may.
    pub fn restart_base_station(&mut self) {
        self.now.into_iter().for_each(|now| self.base.power_up(now));
    }

    /// A buzzer's lights, tone, buttons and event mask.
    pub fn state(&self, buzzer: Address) -> State {
        self.buzzers[self.position(buzzer)].vm.memory.state
    }

    /// The registers of a buzzer's VM.
    pub fn vm_status(&self, buzzer: Address) -> VmStatus {
        self.buzzers[self.position(buzzer)].vm.status
    }

    /// A buzzer's 512 bytes of RAM. The first has VM address `0x0010`.
    pub fn ram(&self, buzzer: Address) -> &[u8] {
        &self.buzzers[self.position(buzzer)].vm.memory.ram
    }

    /// How many packets the radio has lost, by chance, by interference or on request.
    pub fn lost_packets(&self) -> u64 {
        self.air.lost
    }

    /// How many acknowledgements were lost because the host sent a command before they were in.
    pub fn collisions(&self) -> u64 {
        self.air.collisions
    }

    fn position(&self, buzzer: Address) -> usize {
        let position = self.buzzers.iter().position(|known| known.address == buzzer);
        position.unwrap_or_else(|| panic!("buzzer {buzzer} was never switched on"))
    }

    /// Does something to a buzzer, which notices at once.
    fn work(&mut self, buzzer: Address, action: impl FnOnce(&mut Buzzer)) {
        let position = self.position(buzzer);
        action(&mut self.buzzers[position]);
        self.now.into_iter().for_each(|now| self.buzzers[position].run(now, &mut self.air));
    }

    fn step(&mut self, now: Instant) {
        while let Some(flight) = self.air.land(now) {
            self.base.receive(now, &flight, &mut self.air);
            if let Some(buzzer) = self.buzzers.iter_mut().find(|it| it.address == flight.dst) {
                buzzer.receive(now, &flight, &mut self.air);
            }
        }
        self.base.run(now, &mut self.air);
        self.buzzers.iter_mut().for_each(|buzzer| buzzer.run(now, &mut self.air));
    }
}

impl Default for Simulator {
    fn default() -> Self {
        Self::new()
    }
}

impl Endpoint for Simulator {
    fn handle_input(&mut self, now: Instant, bytes: &[u8]) {
        self.handle_timeout(now);
        self.base.handle_input(now, bytes, &mut self.air);
    }

    fn handle_timeout(&mut self, now: Instant) {
        if self.now.replace(now).is_none() {
            self.base.power_up(now);
            self.step(now);
        }
        let horizon = Instant::from_micros(now.as_micros().saturating_sub(1000 * MAX_CATCH_UP_MS));
        self.buzzers.iter_mut().for_each(|buzzer| buzzer.vm.pause_until(horizon));
        while let Some(at) = self.poll_timeout().filter(|at| *at <= now) {
            self.step(at);
        }
    }

    fn poll_transmit(&mut self, _now: Instant) -> Option<&[u8]> {
        self.base.output.pop()
    }

    fn poll_timeout(&self) -> Option<Instant> {
        let buzzers = earliest(self.buzzers.iter().map(Buzzer::poll_timeout));
        let power_up = self.now.is_none().then_some(Instant::ZERO);
        earliest([power_up, self.air.poll_timeout(), self.base.login_ends_at, buzzers])
    }
}

impl Device for Simulator {}

fn button_index(button: u8) -> usize {
    assert!(button < 4, "the buttons are 0 to 3, and there is no button {button}");
    button.into()
}
