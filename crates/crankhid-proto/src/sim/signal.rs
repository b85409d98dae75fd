//! The levels on the simulated device's outputs.

use transport::Instant;

use super::Simulator;
use crate::{Channel, Edge, Mode, Polarity, Table};

impl Simulator {
    /// Whether each of the four outputs is high now. Apart from glitches they are low while the
    /// output is stopped.
    pub fn levels(&self) -> [bool; 4] {
        [0, 1, 2, 3].map(Channel::of_command).map(|channel| {
            self.glitch_level(channel).or_else(|| self.signal_level(channel)).unwrap_or(false)
        })
    }

    fn ticks_since(&self, start: Instant) -> u64 {
        const { assert!(Simulator::TICK_RATE_HZ == 1_000_000) };
        self.engine.now.as_micros() - start.as_micros()
    }

    fn glitch_level(&self, channel: Channel) -> Option<bool> {
        let (start, burst) = self.glitches.filter(|(_, burst)| burst.channels.contains(channel))?;
        let (ticks, period) = (self.ticks_since(start), u64::from(burst.period_ticks));
        let is_on = ticks.checked_div(period)? < burst.count.into()
            && ticks % period < burst.duration_ticks.into();
        is_on.then(|| burst.high_channels.contains(channel))
    }

    fn signal_level(&self, channel: Channel) -> Option<bool> {
        let ticks = self.ticks_since(self.engine.started?);
        let (table, pwm) = (&self.data.tables[channel.index()], self.data.pwm[channel.index()]);
        Some(match table.mode {
            Mode::Time => table.is_high_at(ticks),
            Mode::Pwm => {
                let is_active = ticks.checked_rem(pwm.period_ticks.into())? < pwm.duty_ticks.into();
                is_active == (pwm.polarity == Polarity::ActiveHigh)
            }
            Mode::Angular if channel == Channel::MIN && self.data.bidir.bidir_enabled => {
                self.is_in_pulse(table)? == (self.data.bidir.active_edge == Edge::Rising)
            }
            Mode::Angular => table.is_high_at(self.position_ticks(table)),
        })
    }

    fn position_ticks(&self, table: &Table) -> u64 {
        let ticks =
            (self.engine.revolutions * f64::from(Self::TICKS_PER_REVOLUTION)).round() as i64;
        ticks.checked_rem_euclid(table.cycle_ticks() as i64).unwrap_or(0) as u64
    }

    /// A pulse begins where the table has its active edge, whichever way that is passed. The time
    /// since then is judged at the present speed.
    fn is_in_pulse(&self, table: &Table) -> Option<bool> {
        let (setup, position) = (self.data.bidir, self.position_ticks(table));
        let (edge, since, until) = table.period_at(position)?;
        let (distance, width_ticks) =
            match (self.engine.speed_rpm >= 0.0, edge == setup.active_edge) {
                (true, true) => (since, setup.forward_ticks),
                (true, false) => {
                    let (_, before, _) =
                        table.period_at(position + table.cycle_ticks() - since - 1)?;
                    (since + 1 + before, setup.forward_ticks)
                }
                (false, false) => (until, setup.reverse_ticks),
                (false, true) => {
                    (until + table.period_at(position + until)?.2, setup.reverse_ticks)
                }
            };
        let per_second = self.engine.speed_rpm.abs() / 60.0 * f64::from(Self::TICKS_PER_REVOLUTION);
        let elapsed_ticks = distance as f64 * f64::from(Self::TICK_RATE_HZ) / per_second;
        Some(elapsed_ticks < width_ticks.into())
    }
}
