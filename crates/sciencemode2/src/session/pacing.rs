//! Keeps the rate limit from one command to the next: between single pulses and one-shot lists,
//! and across a stop and a new start.

use std::time::Duration;

use transport::Instant;
use transport::stimulation::Limits;
use transport::stimulation::{OverLimit, Quantity};

use crate::message::channel_list::ChannelList;

/// A command that would have to wait longer than this is refused.
const LONGEST_HOLD: Duration = Duration::from_secs(10);

/// When each channel last fired.
#[derive(Debug, Default)]
pub(super) struct Pacing {
    latest: [Option<Group>; 8],
    /// A one-shot list that is started before this would overwrite the one before.
    played_at: Instant,
}

/// The latest pulses on a channel.
#[derive(Clone, Copy, Debug)]
struct Group {
    at: Instant,
    pulses: u8,
    source: Source,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Source {
    OneShot,
    RunningList,
    StoppedList,
}

/// The channels that `list` occupies. In a continuous list, an update can turn any of them on.
fn groups(list: &ChannelList) -> impl Iterator<Item = (usize, u8)> {
    list.channels()
        .filter(|(_, pulse)| !list.layout().is_one_shot() || pulse.current_ma.get() > 0)
        .map(|(channel, pulse)| (channel.index(), pulse.group.count()))
}

impl Pacing {
    /// `None` if `list` may be sent now, or else when it may.
    ///
    /// A program times its own one-shots, so one that follows another too soon is refused and not
    /// silently delayed. It cannot know when a continuous list last fired, so there we wait.
    pub(super) fn admit(
        &self,
        now: Instant,
        list: &ChannelList,
        limits: &Limits,
    ) -> Result<Option<Instant>, OverLimit> {
        let mut not_before = self.played_at;
        let latest = groups(list).filter_map(|(channel, _)| self.latest[channel]);
        for last in latest.filter(|last| last.source != Source::RunningList) {
            let pulses = f64::from(last.pulses);
            let hz = pulses * 1e6 / (now - last.at).as_micros().max(1) as f64;
            let Err(too_soon) = limits.check(Quantity::Rate, hz) else { continue };
            let spacing = Duration::try_from_secs_f64(pulses / too_soon.limit).ok();
            let is_timed_by_program = last.source == Source::OneShot && list.layout().is_one_shot();
            let spacing =
                spacing.filter(|spacing| *spacing <= LONGEST_HOLD && !is_timed_by_program);
            // The extra microsecond outweighs any rounding.
            not_before =
                not_before.max(last.at + spacing.ok_or(too_soon)? + Duration::from_micros(1));
        }
        Ok((not_before > now).then_some(not_before))
    }

    pub(super) fn note_sent(&mut self, now: Instant, list: &ChannelList) {
        let source =
            if list.layout().is_one_shot() { Source::OneShot } else { Source::RunningList };
        let pass = Duration::from_secs_f64(list.layout().pass_ms() / 1e3);
        for (channel, pulses) in groups(list) {
            self.latest[channel] = Some(Group { at: now, pulses, source });
            if source == Source::OneShot {
                self.played_at = self.played_at.max(now + pass * pulses.into());
            }
        }
    }

    /// A list that was running may have fired until `now`.
    pub(super) fn note_stopped(&mut self, now: Instant) {
        for group in self.latest.iter_mut().flatten() {
            if group.source == Source::RunningList {
                (group.at, group.source) = (now, Source::StoppedList);
            }
        }
    }
}
