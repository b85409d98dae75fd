//! Notices when the I/O thread was kept from running, and keeps the guardian supplied with
//! heartbeats.

use std::io::{self, Write};

use super::guardian::{self, Guardian, HEARTBEAT_INTERVAL, SILENCE_LIMIT};
use crate::link::error::LinkError;
use crate::link::{Link, SharedPort};
use crate::session::HostSession;
use crate::session::interruption::Interruption;
use crate::system::time::Instant;

#[derive(Default)]
pub(super) struct Watch {
    guardian: Option<Guardian>,
    /// The link leads out of this process, to a device that needs stopping.
    pub(super) is_real_stimulator: bool,
    /// `None` while there is no guardian and no running device, so that an idle client sleeps.
    last_heartbeat: Option<Instant>,
    /// Until then, news of a suspension is of the one that was reported last.
    reported_until: Instant,
}

impl Watch {
    /// Starts a guardian, if the program wants them and the device needs one.
    pub(super) fn start<S: HostSession>(session: &S, link: &impl Link) -> Result<Self, LinkError> {
        let frames = session.stop_frames();
        if frames.is_empty() {
            return Ok(Self::default());
        }
        let guardian = match link.share().map(SharedPort::into_handle) {
            // A simulator in this process ends with it.
            Some(None) => return Ok(Self::default()),
            _ if !guardian::is_enabled() => None,
            Some(Some(port)) => {
                let failed = |error| LinkError::other("start the guardian", error);
                Some(Guardian::start(port, &frames).map_err(failed)?)
            }
            None => {
                let warning = "link is not guarded: the device runs on if this program is killed";
                let _ = writeln!(io::stderr(), "warning: this {} {warning}", S::PROTOCOL);
                None
            }
        };
        Ok(Self { guardian, is_real_stimulator: true, ..Self::default() })
    }

    pub(super) fn is_guarded(&self) -> bool {
        self.guardian.is_some()
    }

    /// Sends a heartbeat if one is due, and says what has gone wrong since the last call.
    pub(super) fn check(&mut self, now: Instant) -> Option<Interruption> {
        let silence = now - self.last_heartbeat?;
        if silence >= HEARTBEAT_INTERVAL {
            self.last_heartbeat = Some(now);
            self.guardian.iter_mut().for_each(Guardian::send_heartbeat);
        }
        // Our own clock tells of a suspension before the guardian's news can arrive, and so before
        // anything more is sent.
        let news = self.guardian.as_mut().and_then(Guardian::poll_news);
        if news == Some(Interruption::GuardianLost) {
            self.guardian = None;
            return news;
        }
        let was_suspended =
            silence >= SILENCE_LIMIT || (news.is_some() && now >= self.reported_until);
        was_suspended.then(|| {
            self.reported_until = now + SILENCE_LIMIT;
            Interruption::Suspended
        })
    }

    /// When to [`check`](Self::check) next.
    pub(super) fn next_check(&mut self, now: Instant, is_running: bool) -> Option<Instant> {
        let is_needed = is_running || self.is_guarded();
        self.last_heartbeat = is_needed.then(|| self.last_heartbeat.unwrap_or(now));
        self.last_heartbeat.map(|last| last + HEARTBEAT_INTERVAL)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_second_without_running_is_a_suspension_only_under_a_running_device() {
        let (mut watch, ms) = (Watch::default(), Instant::from_millis);
        assert_eq!(watch.next_check(ms(0), false), None);
        assert_eq!(watch.check(ms(60_000)), None);
        assert_eq!(watch.next_check(ms(60_000), true), Some(ms(60_250)));
        assert_eq!(watch.check(ms(60_999)), None);
        assert_eq!(watch.check(ms(61_999)), Some(Interruption::Suspended));
        assert_eq!(watch.check(ms(62_000)), None);
    }
}
