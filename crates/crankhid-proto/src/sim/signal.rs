//! The levels on the simulated device's outputs.

use transport::Instant;

use crate::message::table::Table;
use crate::message::value::{Channel, Edge, Mode, Polarity};
use crate::sim::Simulator;

impl Simulator {
    /// Whether each of the four outputs is high now. Apart from glitches they are low while the
    /// output is stopped.
    pub fn levels(&self) -> [bool; 4] {
        [0, 1, 2, 3].map(Channel::of_command).map(|channel| {
            self.glitch_level(channel).or_else(|| self.signal_level(channel)).unwrap_or(false)
        })
    }

    fn ticks_since(&self, start: Instant) -> u64 {
        let ticks =
            (self.engine.now - start).as_micros() * u128::from(self.tick_rate_hz) / 1_000_000;
        ticks.try_into().unwrap_or(u64::MAX)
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
            Mode::Angular => table.is_high_at(self.position_ticks(table) as u64),
        })
    }

    /// The crank's place in the table's cycle. The fraction matters: at cranking speed an angular
    /// tick lasts about as long as a bidirectional sensor's pulse.
    fn position_ticks(&self, table: &Table) -> f64 {
        /// Keeps a position that is exactly on an edge from being rounded to just before it.
        const ROUNDING: f64 = 1e-6;
        let ticks = self.engine.revolutions * f64::from(self.ticks_per_revolution) + ROUNDING;
        ticks.rem_euclid(table.cycle_ticks().max(1) as f64)
    }

    /// Whether the bidirectional sensor's pulse is on. A pulse begins where the table has its
    /// active edge, whichever way the crank passes it. The time since then is worked out from the
    /// present speed.
    fn is_in_pulse(&self, table: &Table) -> Option<bool> {
        let (setup, position) = (self.data.bidir, self.position_ticks(table));
        let tick = position as u64;
        let (edge, since, until) = table.period_at(tick)?;
        let follows_active_edge = edge == setup.active_edge;
        let (distance, width_ticks) = if self.engine.speed_rpm >= 0.0 {
            let previous = table.period_at(tick + table.cycle_ticks() - since - 1)?.1 + 1;
            let whole = if follows_active_edge { since } else { since + previous };
            (whole as f64 + position.fract(), setup.forward_ticks)
        } else {
            let next = table.period_at(tick + until)?.2;
            let whole = if follows_active_edge { until + next } else { until };
            (whole as f64 - position.fract(), setup.reverse_ticks)
        };
        let per_second = self.engine.speed_rpm.abs() / 60.0 * f64::from(self.ticks_per_revolution);
        Some(distance * f64::from(self.tick_rate_hz) / per_second < width_ticks.into())
    }
}
