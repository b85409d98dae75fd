//! What each channel of a stimulator was asked to deliver, for a lab book.

use std::collections::BTreeMap;
use std::time::Duration;

use crate::record::table::row::{Basis, Kind, Row, Variable};
use crate::system::time::Instant;

/// One channel's totals, from the commands that were not refused. A figure is `None` if the
/// recording does not tell the stimulator's range or the channel's rate.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ChannelSummary {
    /// For how long it gave repeating pulses.
    pub time_on: Duration,
    /// An estimate of the number of pulses: the time on multiplied by the rate, plus any single
    /// pulses. It may be off by one period's pulses for each train.
    pub pulses: Option<f64>,
    /// The highest current of any pulse.
    pub highest_current_ma: Option<f64>,
    /// The charge of all first phases, taken as rectangles.
    pub charge_uc: Option<f64>,
    /// Whether the device confirmed a stop after the channel's last pulse.
    pub is_stop_confirmed: bool,
}

impl ChannelSummary {
    const ZERO: Self = Self {
        time_on: Duration::ZERO,
        pulses: Some(0.0),
        highest_current_ma: Some(0.0),
        charge_uc: Some(0.0),
        is_stop_confirmed: false,
    };

    /// Adds so many pulses, doublets or triplets of `row`.
    fn add(&mut self, row: &Row, groups: Option<f64>) {
        let pulses = groups.map(|groups| groups * row.get(Variable::PulsesPerGroup).unwrap_or(1.0));
        let (current_ma, width_us) = (row.get(Variable::Current), row.get(Variable::PulseWidth));
        let charge_uc = || Some(pulses? * current_ma? * width_us? / 1e3);
        self.pulses = self.pulses.zip(pulses).map(|(sum, more)| sum + more);
        self.charge_uc = self.charge_uc.zip(charge_uc()).map(|(sum, more)| sum + more);
        self.highest_current_ma = self.highest_current_ma.zip(current_ma).map(|(a, b)| a.max(b));
        self.is_stop_confirmed = false;
    }
}

/// Adds up the rows of one recording.
#[derive(Debug, Default)]
pub struct Summary {
    /// Each channel's totals, and the row by which it is stimulating now.
    channels: BTreeMap<String, (ChannelSummary, Option<Row>)>,
}

impl Summary {
    /// Takes the next row. The totals are complete after the row of [`Kind::End`].
    pub fn add(&mut self, row: &Row) {
        match (row.kind, row.basis) {
            (Kind::Stimulation | Kind::Pulse, Basis::Commanded | Basis::Reported) => {
                let strength = row.get(Variable::Current).or(row.get(Variable::Amplitude));
                let is_on = strength > Some(0.0) && row.get(Variable::PulseWidth) > Some(0.0);
                let channel = self.channels.entry(row.channel.clone());
                let (totals, running) = channel.or_insert((ChannelSummary::ZERO, None));
                end_train(totals, running, row.at);
                match row.kind {
                    Kind::Pulse if is_on => totals.add(row, Some(1.0)),
                    _ => *running = is_on.then(|| row.clone()),
                }
            }
            (Kind::Stop, Basis::Confirmed) => {
                let stopped = self.channels.iter_mut().filter(|it| it.0.starts_with(&row.channel));
                stopped.for_each(|(_, (totals, _))| totals.is_stop_confirmed = true);
            }
            (Kind::End, _) => {
                self.channels.values_mut().for_each(|(totals, it)| end_train(totals, it, row.at));
            }
            _ => {}
        }
    }

    /// Each channel that was set up or given a pulse, by its name.
    pub fn channels(&self) -> impl Iterator<Item = (&str, &ChannelSummary)> {
        self.channels.iter().map(|(name, (totals, _))| (name.as_str(), totals))
    }
}

fn end_train(totals: &mut ChannelSummary, running: &mut Option<Row>, now: Instant) {
    if let Some(row) = running.take() {
        let span = now - row.at;
        totals.time_on = totals.time_on.saturating_add(span);
        totals.add(&row, row.get(Variable::Rate).map(|rate| rate * span.as_secs_f64()));
    }
}
