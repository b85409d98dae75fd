//! The board on the serial port.

use std::collections::VecDeque;
use std::fmt::Display;
use std::io::Write;
use std::time::Duration;

use transport::sim::Outbox;
use transport::{Direction, Encode, Instant};

use crate::message::board::{ADDRESS_LABELS, Addresses};
use crate::message::command::Command;
use crate::message::packet::Packet;
use crate::message::reply::{BANNER, Reply};
use crate::message::vm::{HostVmStatus, VmStatus};
use crate::sim::air::{Air, Flight, Sender};
use crate::wire::MAX_LINE;
use crate::wire::address::{Address, Station};
use crate::wire::error::DecodeError;
use crate::wire::line::Lines;

const LOGIN_ROUND: Duration = Duration::from_millis(2100);
/// What the board keeps of its input while it does not read.
const INPUT_BUFFER: usize = 127;

#[derive(Debug)]
pub(super) struct Base {
    pub(super) output: Outbox,
    addresses: Addresses,
    has_echo: bool,
    lines: Lines,
    /// When the unanswered login ends, if the board has the role of a buzzer.
    pub(super) login_ends_at: Option<Instant>,
    unread: VecDeque<u8>,
}

impl Base {
    pub(super) fn new(own: Address, base: Address) -> Self {
        Self {
            output: Outbox::default(),
            addresses: Addresses { own, base, stored_own: own, stored_base: base },
            has_echo: true,
            lines: Lines::default(),
            login_ends_at: None,
            unread: VecDeque::new(),
        }
    }

    pub(super) fn power_up(&mut self, now: Instant) {
        let output = std::mem::take(&mut self.output);
        *self = Self { output, ..Self::new(self.addresses.stored_own, self.addresses.stored_base) };
        self.remark("Inititalizing...");
        self.remark("Init done. Entering main loop.");
        self.remark("Performing soft reset.");
        self.print(&[]);
        self.print(&[b"=== ", BANNER.as_bytes(), b" ==="]);
        self.take_role(now);
    }

    /// Becomes a base station or begins to log in, as the board does after each soft reset.
    fn take_role(&mut self, now: Instant) {
        let Addresses { own, base, .. } = self.addresses;
        self.login_ends_at = (own != base).then(|| now + LOGIN_ROUND);
        match self.login_ends_at {
            Some(_) => self.remark(format_args!("Logging in as {own} on base station {base}.")),
            None => self.remark("Running as basestation."),
        }
    }

    pub(super) fn run(&mut self, now: Instant, air: &mut Air) {
        if self.login_ends_at.is_none_or(|at| at > now) {
            return;
        }
        self.remark("Giving up resending, starting soft-reset.");
        while let Some(byte) = self.unread.pop_front()
            && !self.read_line(now, &mut &[byte][..], air)
        {}
        self.remark("Performing soft reset.");
        self.take_role(now);
        let unread = Vec::from(std::mem::take(&mut self.unread));
        self.handle_input(now, &unread, air);
    }

    pub(super) fn handle_input(&mut self, now: Instant, mut bytes: &[u8], air: &mut Air) {
        match self.login_ends_at {
            Some(_) => self.unread.extend(bytes.iter().take(INPUT_BUFFER - self.unread.len())),
            None => while self.read_line(now, &mut bytes, air) {},
        }
    }

    /// Reads up to the end of a line and carries it out. Says whether there was one.
    fn read_line(&mut self, now: Instant, bytes: &mut &[u8], air: &mut Air) -> bool {
        let mut lines = std::mem::take(&mut self.lines);
        let found = lines.next(Direction::FromHost, bytes).map(|line| match line {
            Ok(line) => self.obey(now, line, air),
            Err(_) => self.remark("Parser error in input!"),
        });
        self.lines = lines;
        found.is_some()
    }

    fn echo(&mut self, line: &[u8], command: Option<&Command>) {
        match (line, command) {
            _ if !self.has_echo => {}
            ([b'+' | b'-' | b'=', ..], _) => {}
            ([], _) => self.print(&[b"-\n"]),
            (_, Some(Command::ListAddresses)) => {
                let mut digits = (0..line.len()).filter(|at| line[*at].is_ascii_hexdigit());
                self.print(&[b"-", &line[..=digits.nth(1).unwrap_or(0)], b"..."]);
            }
            _ => self.print(&[b"-", line]),
        }
    }

    fn obey(&mut self, now: Instant, line: &[u8], air: &mut Air) {
        let command = Command::parse(line);
        self.echo(line, command.as_ref().ok());
        let Addresses { own, base, stored_own, stored_base } = self.addresses;
        match command {
            Err(DecodeError::UnknownCommand(_)) => self.remark("Unkown cmd in input!"),
            Err(DecodeError::NoCode) => {}
            Err(_) => self.remark("Parser error in input!"),
            Ok(Command::ListAddresses) => {
                let listing = [own, base, stored_own, stored_base];
                for (label, address) in ADDRESS_LABELS.iter().zip(listing) {
                    self.remark(format_args!("{label}{address}"));
                }
            }
            Ok(Command::SetOwnAddress { address }) => self.addresses.own = self.resolve(address),
            Ok(Command::SetBaseAddress { address }) => self.addresses.base = self.resolve(address),
            Ok(Command::StoreOwnAddress) => self.addresses.stored_own = own,
            Ok(Command::StoreBaseAddress) => self.addresses.stored_base = base,
            Ok(Command::BecomeBaseStation) => self.addresses.own = base,
            Ok(switch @ (Command::EchoOff | Command::EchoOn)) => {
                self.has_echo = switch == Command::EchoOn;
                let state = if self.has_echo { "ENABLED" } else { "DISABLED" };
                self.remark(format_args!("Terminal echo {state}."));
            }
            Ok(Command::Sync { text }) => self.output.push(&Reply::Sync { text }.encode()),
            Ok(other) => self.packet(&other).into_iter().for_each(|p| self.transmit(now, p, air)),
        }
    }

    fn resolve(&self, station: Station) -> Address {
        station.resolve(self.addresses.own, self.addresses.base)
    }

    fn fill_in<M: Copy>(&self, packet: &Packet<M, Station>) -> Packet<M> {
        let (src, dst) = (self.resolve(packet.src), self.resolve(packet.dst));
        Packet { seq: packet.seq, src, dst, message: packet.message }
    }

    /// What `command` puts on the air.
    fn packet(&self, command: &Command) -> Option<Reply> {
        Some(match command {
            Command::Login(p) => Reply::Login { packet: self.fill_in(p), ibutton: Address::new(0) },
            Command::LoginAck(p) => Reply::LoginAck(self.fill_in(p)),
            Command::Event(p) => Reply::Event(self.fill_in(p)),
            Command::EventAck(p) => Reply::EventAck(self.fill_in(p)),
            Command::SetState(p) => Reply::SetState(self.fill_in(p)),
            Command::SetStateAck(p) => Reply::SetStateAck { packet: self.fill_in(p), ip: None },
            Command::SetVm(p) => Reply::SetVm(self.fill_in(p)),
            Command::SetVmAck(p) => {
                let HostVmStatus { running, singlestep, suspended, error_code, ip, sp, sfp } =
                    p.message;
                // A host's line has no stack size, and the firmware sends stale bytes.
                let stacksize = 0;
                let status =
                    VmStatus { running, singlestep, suspended, error_code, stacksize, ip, sp, sfp };
                Reply::SetVmAck(self.fill_in(p).with(status))
            }
            Command::Write(p) => Reply::Write(self.fill_in(p)),
            Command::WriteAck(p) => Reply::WriteAck(self.fill_in(p)),
            Command::Read(p) => Reply::Read(self.fill_in(p)),
            Command::ReadAck(p) => Reply::ReadAck(self.fill_in(p)),
            Command::Reset(p) => Reply::Reset(self.fill_in(p)),
            Command::ResetAck(p) => Reply::ResetAck(self.fill_in(p)),
            _ => return None,
        })
    }

    fn transmit(&mut self, now: Instant, packet: Reply, air: &mut Air) {
        let line = packet.encode();
        self.print(&[b"* just sent: ", line.strip_suffix(b"\r\n").unwrap_or(&line)]);
        air.send(now, Sender::AttachedBoard, packet);
    }

    pub(super) fn receive(&mut self, now: Instant, flight: &Flight, air: &mut Air) {
        // The firmware does nothing else while it waits for the rest of a line.
        let is_listening = self.login_ends_at.is_none() && !self.lines.is_within_line();
        if !is_listening || flight.sender != Sender::Buzzer || flight.dst != self.addresses.own {
            return;
        }
        self.output.push(&flight.packet.encode());
        match flight.packet {
            Reply::Event(event) => self.transmit(now, Reply::EventAck(event.answer(())), air),
            Reply::ResetAck(_) => self.remark("Received unknown command, not processed."),
            _ => {}
        }
    }

    fn print(&mut self, parts: &[&[u8]]) {
        self.write_line(|line| parts.iter().try_for_each(|part| line.write_all(part)));
    }

    fn remark(&mut self, text: impl Display) {
        self.write_line(|line| write!(line, "* {text}"));
    }

    fn write_line(&mut self, write: impl FnOnce(&mut dyn Write) -> std::io::Result<()>) {
        let mut line = std::io::Cursor::new([0; 2 * MAX_LINE]);
        write(&mut line).and_then(|()| line.write_all(b"\r\n")).expect("every line fits");
        self.output.push(&line.get_ref()[..line.position() as usize]);
    }
}
