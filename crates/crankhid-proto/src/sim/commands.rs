//! What the simulated device does with each command.

use crate::message::command::{Command, PERIODS_READ, PERIODS_WRITTEN, STEPS, id};
use crate::message::reply::{Acknowledged, Reply};
use crate::message::table::{Table, Values, packets_for};
use crate::message::value::Status;
use crate::sim::Simulator;

/// The transfer that is under way.
#[derive(Clone, Copy, Debug)]
pub(super) struct Transfer {
    /// The command that carries its packets.
    id: u8,
    next: u16,
    packets: u16,
}

impl Simulator {
    pub(super) fn execute(&mut self, command: Command) -> Reply {
        let (now, status) = (self.engine.now, Status::Ok);
        let ack = |command| Reply::Ack { command, status };
        match command {
            Command::InitWriteChannel { channel, header } => {
                self.engine.started = None;
                self.data.tables[channel.index()] = Table::blank(header);
                let packets =
                    self.begin(id::WRITE_CHANNEL | channel.get(), header.count, PERIODS_WRITTEN);
                Reply::InitWriteChannelAck { channel, status, packets }
            }
            Command::WriteChannelPacket { channel, counter, periods_ticks } => {
                let (status, expected) = self.accept_packet(command.id(), counter);
                if status == Status::Ok {
                    self.data.tables[channel.index()].periods_ticks.fill(counter, periods_ticks);
                }
                Reply::WriteChannelPacketAck { channel, status, received: counter, expected }
            }
            Command::InitReadChannel { channel } => {
                let header = self.data.tables[channel.index()].header();
                let packets =
                    self.begin(id::READ_CHANNEL | channel.get(), header.count, PERIODS_READ);
                Reply::InitReadChannelAck { channel, status, packets, header }
            }
            Command::ReadChannelPacket { channel, counter: received } => {
                let (status, expected) = self.accept_packet(command.id(), received);
                let periods_ticks = match status {
                    Status::Ok => self.data.tables[channel.index()].periods_ticks.packet(received),
                    _ => Default::default(),
                };
                Reply::ReadChannelPacketAck { channel, status, received, expected, periods_ticks }
            }
            Command::InitWriteGradient { count } => {
                (self.data.gradient.steps, self.engine.playing) = (Values::blank(count), None);
                let packets = self.begin(id::WRITE_GRADIENT, count, STEPS);
                Reply::InitWriteGradientAck { status, packets }
            }
            Command::WriteGradientPacket { counter, steps } => {
                let (status, expected) = self.accept_packet(command.id(), counter);
                if status == Status::Ok {
                    self.data.gradient.steps.fill(counter, steps);
                }
                Reply::WriteGradientPacketAck { status, received: counter, expected }
            }
            Command::InitReadGradient => {
                let count = self.data.gradient.steps.count();
                let packets = self.begin(id::READ_GRADIENT, count, STEPS);
                Reply::InitReadGradientAck { status, packets, count }
            }
            Command::ReadGradientPacket { counter } => {
                let (status, expected) = self.accept_packet(command.id(), counter);
                let steps = match status {
                    Status::Ok => self.data.gradient.steps.packet(counter),
                    _ => Default::default(),
                };
                Reply::ReadGradientPacketAck { status, received: counter, expected, steps }
            }
            Command::StartGradient => {
                self.engine.playing = Some((0, now));
                ack(Acknowledged::StartGradient)
            }
            Command::StopGradient => {
                self.engine.playing = None;
                ack(Acknowledged::StopGradient)
            }
            Command::GetNvramState => {
                let (state, bytes_left) = self.nvram.state(now);
                Reply::GetNvramStateAck { state, bytes_left }
            }
            Command::BeginWriteNvram => {
                let (status, bytes) = self.nvram.write(now, &self.data);
                Reply::BeginWriteNvramAck { status, bytes }
            }
            Command::BeginReadNvram => {
                let (status, bytes) = self.nvram.read(now);
                Reply::BeginReadNvramAck { status, bytes }
            }
            Command::BeginClearNvram => {
                let (status, bytes) = self.nvram.clear(now);
                Reply::BeginClearNvramAck { status, bytes }
            }
            Command::Start => {
                if self.engine.started.is_none() {
                    (self.engine.started, self.engine.revolutions) = (Some(now), 0.0);
                }
                ack(Acknowledged::Start)
            }
            Command::Stop => {
                self.engine.started = None;
                ack(Acknowledged::Stop)
            }
            Command::GetSpeed => Reply::GetSpeedAck { status, speed_rpm: self.speed_rpm() },
            Command::SetSpeed { speed_rpm } => {
                self.engine.set_speed(speed_rpm, self.data.bidir.reverse_enabled);
                ack(Acknowledged::SetSpeed)
            }
            Command::SetBidirSetup(setup) => {
                self.data.bidir = setup;
                ack(Acknowledged::SetBidirSetup)
            }
            Command::GetBidirSetup => Reply::GetBidirSetupAck { status, setup: self.data.bidir },
            Command::UpdateModes { modes } => {
                self.data.tables.iter_mut().zip(modes).for_each(|(table, mode)| table.mode = mode);
                ack(Acknowledged::UpdateModes)
            }
            Command::SetGlitches(glitches) => {
                self.glitches = Some((now, glitches));
                ack(Acknowledged::SetGlitches)
            }
            Command::SetPwm { channel, pwm } => {
                self.data.pwm[channel.index()] = pwm;
                Reply::SetPwmAck { channel, status }
            }
            Command::GetPwm { channel } => {
                Reply::GetPwmAck { channel, status, pwm: self.data.pwm[channel.index()] }
            }
            Command::GetRevision => Reply::GetRevisionAck { status, revision: Self::REVISION },
        }
    }

    /// Begins a transfer in place of any other, and gives its number of packets.
    fn begin(&mut self, id: u8, count: u16, per_packet: usize) -> u16 {
        let packets = packets_for(count, per_packet);
        self.transfer = Some(Transfer { id, next: 0, packets });
        packets
    }

    /// Counts packet `counter` if it is the expected one. Gives the status and the expected number.
    fn accept_packet(&mut self, id: u8, counter: u16) -> (Status, u16) {
        let Some(transfer) = self.transfer.as_mut().filter(|transfer| transfer.id == id) else {
            return (Status::CounterMismatch, 0);
        };
        if let Some(&(_, expected)) = self.miscounts.front().filter(|(at, _)| *at == counter) {
            transfer.next = expected;
            self.miscounts.pop_front();
        }
        if counter != transfer.next || counter >= transfer.packets {
            return (Status::CounterMismatch, transfer.next);
        }
        transfer.next += 1;
        (Status::Ok, counter)
    }
}
