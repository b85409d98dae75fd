//! Keeps the rate limit from one command to the next: between single pulses and one-shot lists,
//! and across a stop and a new start.

use std::time::Duration;

use transport::Instant;
use transport::stimulation::{Limits, OverLimit, Quantity};

use crate::message::channel_list::ChannelList;

/// A command that would have to wait longer than this is refused.
const LONGEST_HOLD: Duration = Duration::from_secs(10);

/// How far a program's one-shots may get ahead of the limit, as a part of the time between two.
const JITTER: f64 = 0.75;

/// When each channel last fired.
#[derive(Clone, Debug, Default)]
pub(super) struct Pacing {
    latest: [Option<Group>; 8],
    /// A one-shot list that is started before this would overwrite the one before.
    played_at: Instant,
}

/// The latest pulses on a channel.
#[derive(Clone, Copy, Debug)]
struct Group {
    at: Instant,
    /// When the program may ask for the next, to stay at the limit on average. It goes by when calls
    /// came and not by when they were sent, so that our own waits are not held against it.
    next_due: Instant,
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

/// The shortest time that the limit on the rate allows after a group of so many `pulses`.
pub(super) fn spacing(pulses: u8, limits: &Limits) -> Duration {
    let limit_hz = Some(limits.get(Quantity::Rate)).filter(|hz| hz.is_finite()).unwrap_or(0.0);
    Duration::try_from_secs_f64(f64::from(pulses) / limit_hz).unwrap_or(Duration::MAX)
}

impl Pacing {
    /// `None` if `list` may be sent now, or else when it may.
    ///
    /// Pulses that would come too soon wait. That covers the jitter of a program that times its own
    /// one-shots at the limit. One that gets far ahead of the limit is refused.
    pub(super) fn admit(
        &self,
        now: Instant,
        list: &ChannelList,
        limits: &Limits,
    ) -> Result<Option<Instant>, OverLimit> {
        let mut not_before = self.played_at;
        let latest = groups(list).filter_map(|(channel, _)| self.latest[channel]);
        for last in latest.filter(|last| last.source != Source::RunningList) {
            let hz = f64::from(last.pulses) * 1e6 / (now - last.at).as_micros().max(1) as f64;
            let Err(too_soon) = limits.check(Quantity::Rate, hz) else { continue };
            let spacing = spacing(last.pulses, limits);
            let is_timed_by_program = last.source == Source::OneShot && list.layout().is_one_shot();
            let is_too_far_ahead = last.next_due - now > spacing.mul_f64(JITTER);
            if spacing > LONGEST_HOLD || is_timed_by_program && is_too_far_ahead {
                return Err(too_soon);
            }
            // The extra microsecond outweighs any rounding.
            not_before = not_before.max(last.at + spacing + Duration::from_micros(1));
        }
        Ok((not_before > now).then_some(not_before))
    }

    /// `list` is being sent, for a call whose turn came at `asked_at`.
    pub(super) fn note_sent(
        &mut self,
        now: Instant,
        asked_at: Instant,
        list: &ChannelList,
        limits: &Limits,
    ) {
        let source =
            if list.layout().is_one_shot() { Source::OneShot } else { Source::RunningList };
        let pass = Duration::from_secs_f64(list.layout().pass_ms() / 1e3);
        for (channel, pulses) in groups(list) {
            let due = self.latest[channel].map_or(asked_at, |last| last.next_due.max(asked_at));
            let next_due =
                if source == Source::OneShot { due + spacing(pulses, limits) } else { now };
            self.latest[channel] = Some(Group { at: now, next_due, pulses, source });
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
