//! A simulated RehaStim2 with a MOTomed.
//!
//! It keeps the specification's modes, error replies and watchdog, and logs every pulse and every
//! change of the motor's speed. It knows nothing of muscles, and was never compared with a device.

mod motomed;
#[cfg(feature = "record")]
mod replay;
mod stimulator;

#[cfg(feature = "record")]
pub use replay::Replay;
pub use stimulator::DeliveredPulse;

use std::time::Duration;

use transport::sim::{Device, Log, Outbox};
use transport::{Decode, Encode, Endpoint, Instant, earliest};

use crate::message::codec::{CommandDecoder, Packet};
use crate::message::command::{
    Command, GET_MOTOMED_MODE, GET_STIMULATION_MODE, INIT_ACK, WATCHDOG,
};
use crate::message::motomed::{MotomedError, MotomedMode};
use crate::message::pulse::ChannelSet;
use crate::message::reply::{
    Acknowledged, ErrorCode, Reply, StimulationError, StimulationMode, VERSION,
};
use crate::sim::motomed::Motomed;
use crate::sim::stimulator::Stimulator;
use crate::wire::DecodeError;

const INIT_INTERVAL: Duration = Duration::from_millis(500);

/// The device as a state machine. Host it with [`transport::sim`].
///
/// This program presses the emergency switch, and sees what the session makes of that.
///
/// ```
/// use sciencemode2::transport::sim::Rig;
/// use sciencemode2::{Fault, Limits, Request, Session, StimulationError, sim::Simulator};
///
/// let mut rig = Rig::new(Session::new(Limits::new()), Simulator::new());
/// rig.call(Request::Connect)?;
/// rig.device.set_emergency_switch(true);
/// rig.run_for(std::time::Duration::from_millis(10));
/// assert_eq!(rig.session.fault(), Some(Fault::Stimulation(StimulationError::EmergencySwitch)));
/// # Ok::<(), sciencemode2::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Simulator {
    watchdog_timeout: Duration,
    response_time: Duration,
    now: Instant,
    connection: Connection,
    /// The acknowledgement that is being worked on, and when it is ready.
    working: Option<(Instant, Packet<Reply>)>,
    next_number: u8,
    motomed: Motomed,
    stimulator: Stimulator,
    decoder: CommandDecoder,
    outbox: Outbox,
}

#[derive(Clone, Copy, Debug)]
enum Connection {
    Disconnected { init_at: Instant },
    Connected { expires: Instant },
}

impl Simulator {
    /// A device with a MOTomed, a watchdog of 1200 ms, and acknowledgements after 1 ms.
    pub fn new() -> Self {
        Self {
            watchdog_timeout: Duration::from_millis(1200),
            response_time: Duration::from_millis(1),
            now: Instant::ZERO,
            connection: Connection::Disconnected { init_at: Instant::ZERO },
            decoder: CommandDecoder::default(),
            working: None,
            next_number: 0,
            outbox: Outbox::default(),
            stimulator: Stimulator::default(),
            motomed: Motomed::new(),
        }
    }

    /// The same device with no MOTomed attached.
    #[must_use]
    pub fn without_motomed(mut self) -> Self {
        self.motomed.is_connected = false;
        self
    }

    /// How long the device waits for a frame before it stops everything. Panics on zero.
    #[must_use]
    pub fn watchdog_timeout(self, watchdog_timeout: Duration) -> Self {
        assert!(!watchdog_timeout.is_zero(), "a watchdog of zero would fire without end");
        Self { watchdog_timeout, ..self }
    }

    /// How long an acknowledgement takes. Meanwhile any command but a stop is refused as busy.
    #[must_use]
    pub fn response_time(self, response_time: Duration) -> Self {
        Self { response_time, ..self }
    }

    /// How long the MOTomed works on a command after its acknowledgement. No time by default.
    #[must_use]
    pub fn motomed_time(mut self, time: Duration) -> Self {
        self.motomed.work_time = time;
        self
    }

    /// The speed at which basic training begins, in rpm. No source gives it; the default is 20.
    #[must_use]
    pub fn basic_training_speed_rpm(mut self, rpm: u8) -> Self {
        self.motomed.basic_speed_rpm = rpm;
        self
    }

    /// The pulses with current that were delivered.
    pub fn pulses(&self) -> &Log<DeliveredPulse> {
        &self.stimulator.delivered
    }

    /// Each change of the motor's speed, in rpm: positive forward, negative backward.
    pub fn motor(&self) -> &Log<i16> {
        &self.motomed.speeds
    }

    /// Whether a host has answered Init, and the watchdog has not fired since.
    pub fn is_connected(&self) -> bool {
        matches!(self.connection, Connection::Connected { .. })
    }

    /// The stimulator's mode.
    pub fn stimulation_mode(&self) -> StimulationMode {
        self.stimulator.mode()
    }

    /// The MOTomed's mode, as the device would report it.
    pub fn motomed_mode(&self) -> MotomedMode {
        self.motomed.reported_mode()
    }

    /// Whether the MOTomed's keys are locked.
    pub fn is_keyboard_locked(&self) -> bool {
        self.motomed.is_keyboard_locked
    }

    /// Sets the torque that the MOTomed reports, in tenths of a newton metre. It starts at 0.
    pub fn set_torque_dnm(&mut self, torque_dnm: i16) {
        self.motomed.torque_dnm = torque_dnm;
    }

    /// Presses or releases the emergency switch. Pressing it ends the pulses and is reported.
    pub fn set_emergency_switch(&mut self, pressed: bool) {
        self.set_standing_error(pressed.then_some(StimulationError::EmergencySwitch));
    }

    /// Breaks or mends a stimulation module. Breaking it ends the pulses and is reported.
    pub fn set_module_failed(&mut self, failed: bool) {
        self.set_standing_error(failed.then_some(StimulationError::Module));
    }

    /// Takes the electrodes of `channels` off, and puts all others on. The next pulse with current
    /// on one of them ends in an electrode error.
    pub fn set_detached_electrodes(&mut self, channels: ChannelSet) {
        self.stimulator.detached = channels;
    }

    /// Plugs the MOTomed in or out. Unplugging it during training is reported.
    pub fn set_motomed_connected(&mut self, connected: bool) {
        if !connected && self.motomed.reset(self.now) {
            self.report(Reply::MotomedError { error: MotomedError::Connection });
        }
        self.motomed.is_connected = connected;
    }

    /// Switches the device off and on, which is also what its watchdog amounts to.
    pub fn restart(&mut self) {
        self.stimulator.stop();
        self.motomed.reset(self.now);
        self.motomed.is_keyboard_locked = false;
        (self.connection, self.working) = (Connection::Disconnected { init_at: self.now }, None);
    }

    fn set_standing_error(&mut self, error: Option<StimulationError>) {
        self.stimulator.standing_error = error;
        if let Some(error) = error {
            self.stimulator.stop();
            self.report(Reply::StimulationError { error });
        }
    }

    /// Sends a packet on the device's own count.
    fn report(&mut self, message: Reply) {
        if self.is_connected() || matches!(message, Reply::Init { .. }) {
            self.outbox.push(&Packet { number: self.next_number, message }.encode());
            self.next_number = self.next_number.wrapping_add(1);
        }
    }

    fn handle_frame(&mut self, frame: Result<Packet<Command>, DecodeError>) {
        let is_intact = match frame {
            Err(DecodeError::Length { .. } | DecodeError::Checksum { .. }) => false,
            Err(DecodeError::Stray(_) | DecodeError::Framing(_)) => return,
            Err(DecodeError::CutOff | DecodeError::TooLong) => return,
            _ => true,
        };
        let accepts =
            matches!(frame, Ok(Packet { message: Command::InitAck { result: Ok(()) }, .. }));
        if accepts || is_intact && self.is_connected() {
            self.connection = Connection::Connected { expires: self.now + self.watchdog_timeout };
        }
        let Some([number, id]) = self.decoder.0.head() else { return };
        if !self.is_connected() || matches!(id, INIT_ACK | WATCHDOG) {
            return;
        }
        let message = match frame.map(|packet| packet.message) {
            // The stop's acknowledgement has no code for "busy".
            Ok(command) if self.working.is_none() || command == Command::StopChannelListMode => {
                self.finish_work();
                let ready = self.now + self.response_time;
                let message = self.execute(ready, &command);
                self.working = Some((ready, Packet { number, message }));
                return self.advance(self.now);
            }
            Ok(_) => acknowledge(id, Err(ErrorCode::BusyError)),
            Err(_) if is_intact => acknowledge(id, Err(ErrorCode::ParameterError)),
            Err(_) => acknowledge(id, Err(ErrorCode::TransferError)),
        };
        if is_intact || !matches!(message, Reply::UnknownCommand { .. }) {
            self.outbox.push(&Packet { number, message }.encode());
        }
    }

    fn execute(&mut self, ready: Instant, command: &Command) -> Reply {
        let result = match command {
            Command::GetStimulationMode => {
                return Reply::GetStimulationModeAck { result: Ok(self.stimulation_mode()) };
            }
            Command::GetMotomedMode => {
                return Reply::GetMotomedModeAck { result: Ok(self.motomed_mode()) };
            }
            _ if command.is_for_motomed() => self.motomed.accept(ready, command),
            _ => self.stimulator.execute(self.now, command),
        };
        acknowledge(command.id(), result)
    }

    fn finish_work(&mut self) {
        if let Some((_, acknowledgement)) = self.working.take() {
            self.outbox.push(&acknowledgement.encode());
        }
    }

    /// Runs the device up to `now`, one deadline after the other.
    fn advance(&mut self, now: Instant) {
        loop {
            let next = self.poll_timeout().filter(|next| *next <= now);
            self.now = self.now.max(next.unwrap_or(now));
            if let Err(error) = self.stimulator.run_until(self.now) {
                self.report(Reply::StimulationError { error });
            }
            if next.is_none() {
                return;
            }
            if self.working.is_some_and(|(ready, _)| ready <= self.now) {
                self.finish_work();
            }
            while let Some(report) = self.motomed.poll_report(self.now) {
                self.report(report);
            }
            match self.connection {
                Connection::Connected { expires } if expires <= self.now => self.restart(),
                Connection::Disconnected { init_at } if init_at <= self.now => {
                    self.report(Reply::Init { version: VERSION });
                    // After a long jump of the clock, one Init stands for all that nobody heard.
                    self.connection = Connection::Disconnected { init_at: now + INIT_INTERVAL };
                }
                _ => {}
            }
        }
    }
}

fn acknowledge(id: u8, result: Result<(), ErrorCode>) -> Reply {
    match (id, result, Acknowledged::from_code(id)) {
        (_, _, Ok(command)) => Reply::Ack { command, result },
        (GET_STIMULATION_MODE, Err(code), _) => Reply::GetStimulationModeAck { result: Err(code) },
        (GET_MOTOMED_MODE, Err(code), _) => Reply::GetMotomedModeAck { result: Err(code) },
        _ => Reply::UnknownCommand { command: id },
    }
}

impl Default for Simulator {
    fn default() -> Self {
        Self::new()
    }
}

impl Endpoint for Simulator {
    fn handle_input(&mut self, now: Instant, mut bytes: &[u8]) {
        self.advance(now);
        while let Some(frame) = self.decoder.decode(&mut bytes) {
            self.handle_frame(frame);
        }
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.advance(now);
    }

    fn poll_transmit(&mut self, _now: Instant) -> Option<&[u8]> {
        self.outbox.pop()
    }

    fn poll_timeout(&self) -> Option<Instant> {
        let (Connection::Disconnected { init_at: at } | Connection::Connected { expires: at }) =
            self.connection;
        earliest([
            Some(at),
            self.working.map(|(ready, _)| ready),
            self.stimulator.poll_timeout(),
            self.motomed.poll_timeout(),
        ])
    }
}

impl Device for Simulator {}
