//! A buzzer's radio rules.

use std::time::Duration;

use transport::{Instant, earliest};

use crate::message::packet::{EventType, Packet, RawEvent};
use crate::message::reply::Reply;
use crate::message::state::State;
use crate::sim::BASE_ADDRESS;
use crate::sim::air::{Air, FLIGHT_TIME, Flight, Sender};
use crate::sim::finger::Finger;
use crate::sim::vm::Vm;
use crate::wire::address::Address;

/// How long a buzzer waits for an acknowledgement after each transmission.
const WAITS_MS: [u64; 7] = [20, 80, 200, 300, 400, 500, 500];
/// The firmware pings once more than 30 s have passed.
const PING_AFTER_MS: u16 = 30_001;
const LIGHT_SHOW: Duration = Duration::from_secs(2);
/// How long the VM stands still while the buzzer serves a command.
const COMMAND_TIME: Duration = Duration::from_millis(23);
/// How long after the acknowledgement of a user event no command is heard. One that ends sooner has
/// begun while the radio was not listening.
const DEAF_AFTER_USER_EVENT: Duration = Duration::from_millis(10);

#[derive(Debug)]
pub(super) struct Buzzer {
    pub(super) address: Address,
    pub(super) vm: Vm,
    pub(super) finger: Finger,
    pub(super) instruction_time: Duration,
    ibutton: Address,
    activity: Activity,
    /// The number of its latest login or event.
    seq: u8,
    /// The number of the last `S`, `V` or `W` that it carried out.
    remembered: Option<u8>,
    /// The buttons as the firmware last saw them.
    noticed: [bool; 4],
    deaf_until: Instant,
    light_show_ends_at: Option<Instant>,
}

#[derive(Clone, Copy, Debug)]
enum Activity {
    Off,
    Resetting,
    /// Deaf to all but the acknowledgement of this event, or of its login for `None`.
    Reporting {
        event: Option<RawEvent>,
        sent: usize,
        due: Instant,
    },
    Listening {
        ping_at: Instant,
    },
}

impl Buzzer {
    pub(super) fn new(address: Address, instruction_time: Duration) -> Self {
        Self {
            address,
            vm: Vm::new(),
            finger: Finger::default(),
            instruction_time,
            ibutton: Address::new(0),
            activity: Activity::Off,
            seq: 0,
            remembered: None,
            noticed: [false; 4],
            deaf_until: Instant::ZERO,
            light_show_ends_at: None,
        }
    }

    pub(super) fn switch_off(&mut self) {
        let eeprom = self.vm.memory.eeprom;
        *self = Self::new(self.address, self.instruction_time);
        self.vm.memory.eeprom = eeprom;
    }

    pub(super) fn switch_on(&mut self) {
        self.switch_off();
        self.activity = Activity::Resetting;
    }

    pub(super) fn touch(&mut self, ibutton: Address) {
        if !matches!(self.activity, Activity::Off) {
            (self.ibutton, self.activity) = (ibutton, Activity::Resetting);
        }
    }

    /// Does all that is due, and all that a change has made necessary.
    pub(super) fn run(&mut self, now: Instant, air: &mut Air) {
        if self.light_show_ends_at.take_if(|at| *at <= now).is_some() {
            self.vm.memory.state.leds = [false; 4];
        }
        if self.instruction_due().is_some_and(|at| at <= now)
            && let Some(payload) = self.vm.step(now, self.instruction_time)
        {
            self.report(now, Some(RawEvent { event_type: EventType::User, payload }), air);
        }
        self.finger.run(now, &mut self.vm.memory.state);
        match self.activity {
            Activity::Off => {}
            Activity::Reporting { due, .. } if due > now => {}
            Activity::Reporting { event, sent, .. } if sent < WAITS_MS.len() => {
                self.transmit(now, event, sent, air);
            }
            Activity::Reporting { .. } | Activity::Resetting => {
                self.vm.soft_reset();
                (self.remembered, self.light_show_ends_at) = (None, None);
                self.report(now, None, air);
            }
            Activity::Listening { ping_at } => {
                let (event_type, payload) = match self.notice_buttons() {
                    0 if ping_at > now => return,
                    0 => (EventType::Ping, PING_AFTER_MS),
                    changes => (EventType::Button, changes.into()),
                };
                self.report(now, Some(RawEvent { event_type, payload }), air);
            }
        }
    }

    fn is_sending_user_event(&self) -> bool {
        let Activity::Reporting { event: Some(event), .. } = self.activity else { return false };
        event.event_type == EventType::User
    }

    /// The VM runs on while the buzzer waits for an acknowledgement, unless it has sent that event
    /// itself or is about to send another.
    fn instruction_due(&self) -> Option<Instant> {
        let is_blocked = || {
            let is_reporting = matches!(self.activity, Activity::Reporting { .. });
            is_reporting && (self.is_sending_user_event() || self.vm.is_about_to_send())
        };
        self.vm.due().filter(|_| !is_blocked())
    }

    /// The presses and releases since the last look that the mask lets through, as an event's bits.
    fn notice_buttons(&mut self) -> u8 {
        let State { buttons, event_mask, .. } = self.vm.memory.state;
        let before = std::mem::replace(&mut self.noticed, buttons);
        let changed = (0..4).filter(|button| buttons[*button] != before[*button]);
        changed.map(|button| 1 << if buttons[button] { button } else { button + 4 }).sum::<u8>()
            & event_mask
    }

    fn report(&mut self, now: Instant, event: Option<RawEvent>, air: &mut Air) {
        self.seq = self.seq.wrapping_add(1);
        self.transmit(now, event, 0, air);
    }

    fn transmit(&mut self, now: Instant, event: Option<RawEvent>, sent: usize, air: &mut Air) {
        let packet = Packet { seq: self.seq, src: self.address, dst: BASE_ADDRESS, message: () };
        let login = Reply::Login { packet, ibutton: self.ibutton };
        let packet = event.map_or(login, |event| Reply::Event(packet.with(event)));
        air.send(now, Sender::Buzzer, packet);
        let due = now + FLIGHT_TIME + Duration::from_millis(WAITS_MS[sent]);
        self.activity = Activity::Reporting { event, sent: sent + 1, due };
    }

    pub(super) fn receive(&mut self, now: Instant, flight: &Flight, air: &mut Air) {
        let ping_at = now + Duration::from_millis(PING_AFTER_MS.into());
        let has_own_seq = flight.packet.envelope().is_some_and(|packet| packet.seq == self.seq);
        match (self.activity, &flight.packet) {
            (Activity::Reporting { event: None, .. }, Reply::LoginAck(_)) if has_own_seq => {
                self.vm.status.running = true;
                self.light_show_ends_at = Some(now + LIGHT_SHOW);
                self.activity = Activity::Listening { ping_at };
            }
            (Activity::Reporting { event: Some(_), .. }, Reply::EventAck(_)) if has_own_seq => {
                if self.is_sending_user_event() {
                    self.deaf_until = now + DEAF_AFTER_USER_EVENT;
                }
                self.activity = Activity::Listening { ping_at };
            }
            (Activity::Listening { .. }, command) if now >= self.deaf_until => {
                let Some(ack) = self.obey(command) else { return };
                self.vm.stall(now, COMMAND_TIME);
                air.answer(now, flight, ack);
            }
            _ => return,
        }
        self.run(now, air);
    }

    fn obey(&mut self, command: &Reply) -> Option<Reply> {
        let mut is_new = |seq| self.remembered.replace(seq) != Some(seq);
        Some(match command {
            Reply::SetState(packet) => {
                if is_new(packet.seq) {
                    self.vm.memory.state = packet.message.apply(self.vm.memory.state);
                }
                Reply::SetStateAck { packet: packet.answer(self.vm.memory.state), ip: None }
            }
            Reply::SetVm(packet) => {
                if is_new(packet.seq) {
                    self.light_show_ends_at.take_if(|_| packet.message.reset);
                    self.vm.control(&packet.message);
                }
                Reply::SetVmAck(packet.answer(self.vm.status))
            }
            Reply::Write(packet) => {
                if is_new(packet.seq) {
                    self.vm.write(&packet.message);
                }
                Reply::WriteAck(packet.answer(()))
            }
            Reply::Read(packet) => Reply::ReadAck(packet.answer(self.vm.read(packet.message))),
            Reply::Reset(packet) => {
                self.activity = Activity::Resetting;
                Reply::ResetAck(packet.answer(()))
            }
            _ => return None,
        })
    }

    pub(super) fn poll_timeout(&self) -> Option<Instant> {
        let due = match self.activity {
            Activity::Off | Activity::Resetting => None,
            Activity::Reporting { due, .. } | Activity::Listening { ping_at: due } => Some(due),
        };
        earliest([due, self.light_show_ends_at, self.finger.poll_timeout(), self.instruction_due()])
    }
}
