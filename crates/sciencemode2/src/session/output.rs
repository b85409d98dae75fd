//! Chooses the next packet to send: a stop first, then an operation's command, then a keep-alive.

use transport::Instant;
use transport::stimulation::stop::Stage;

use crate::message::codec::Packet;
use crate::message::command::Command;
use crate::session::Session;
use crate::session::stop::{MOTOR, PULSES};

impl Session {
    /// Whether the stimulator's operations, and the MOTomed's, may send. A stop holds them back.
    pub(super) fn may_send(&self) -> [bool; 2] {
        let is_open = !self.is_stopping(PULSES) && !self.is_silent();
        match self.reserved_since.is_some() {
            true => [is_open && self.stimulator.serving().is_some(), false],
            false => [is_open, is_open && !self.is_stopping(MOTOR)],
        }
    }

    /// The next command, when none is in flight. Stimulator and MOTomed take turns.
    fn next_command(&mut self, now: Instant) -> Option<Command> {
        if !self.is_stopping(PULSES) {
            self.steer_pattern(now);
            self.reserve_link_for_onset(now);
        }
        let command = (0..2).find_map(|_| {
            let [stimulator_is_open, motor_is_open] = self.may_send();
            let is_motors_turn = self.is_motors_turn;
            self.is_motors_turn = !is_motors_turn;
            let command = match is_motors_turn {
                true if motor_is_open => self.motor.next(now, &mut self.calls),
                false if stimulator_is_open => self.stimulator.next(now, &mut self.calls),
                _ => None,
            };
            // A pattern's command can be refused before it is sent, and a stop must follow.
            self.handle_pattern_outcome(now);
            command
        });
        command.or_else(|| self.next_stop_command(now))
    }

    pub(super) fn keep_alive_at(&self) -> Option<Instant> {
        let is_wanted = self.stops.stage == Stage::Connected && !self.is_silent();
        is_wanted.then(|| self.exchange.keep_alive_at())
    }

    pub(super) fn next_packet(&mut self, now: Instant) -> Option<Packet<Command>> {
        self.handle_pattern_timers(now);
        let is_link_free = self.exchange.in_flight().is_none();
        let command = self
            .next_stop_command(now)
            .or_else(|| is_link_free.then(|| self.next_command(now))?)
            .or_else(|| self.keep_alive_at().filter(|at| *at <= now).map(|_| Command::Watchdog))?;
        let (packet, overdue_at) = (self.exchange.number(command), now + self.config.reply_timeout);
        if matches!(command, Command::StartChannelListMode { .. })
            && self.player.handle_start_sent(now)
        {
            self.onset_number = Some(packet.number);
        }
        match command {
            Command::Watchdog => {}
            Command::StopChannelListMode if self.is_stopping(PULSES) => {
                self.pulse_stop.note_sent(packet, overdue_at);
            }
            _ => self.exchange.expect_reply(packet, overdue_at),
        }
        Some(packet)
    }
}
