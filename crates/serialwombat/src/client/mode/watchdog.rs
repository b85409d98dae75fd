//! Watchdog.

use crate::client::Chip;
use crate::client::port::{Port, handle};
use crate::message::command::Command;
use crate::message::field::{Pin, PinState, within};
use crate::session::request::Request;

/// What a [`Watchdog`] does once it has timed out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum AfterTimeout {
    /// The pin stays in its timeout state until it is set up again.
    Latch,
    /// The pin returns to its normal state after so many ms, at most 65534.
    RecoverAfterMs(u16),
    /// The chip restarts after so many ms, at most 65534, which makes every pin an input.
    ResetChipAfterMs(u16),
}

impl<P: Port> Chip<P> {
    /// Makes `pin` a watchdog: it goes from `normal_state` to `timeout_state` unless it is fed
    /// every `timeout_ms`. The chip keeps the time, so this holds if the program or the link dies.
    ///
    /// The time runs from the first of three packets. If it is over before the last, the call fails
    /// with [`WatchdogRanOut`](crate::BadReply::WatchdogRanOut).
    /// A feed waits for the calls before it, a long transfer too.
    ///
    /// If either state is low, the line may be low for one packet's time before the watchdog
    /// begins. Only that makes sure that it can go low later.
    pub fn watchdog(
        &self,
        pin: u8,
        timeout_ms: u16,
        normal_state: PinState,
        timeout_state: PinState,
        after: AfterTimeout,
    ) -> P::Call<Watchdog<P>> {
        self.set_up(pin, |pin| {
            let hold_ms = match after {
                AfterTimeout::Latch => u16::MAX,
                AfterTimeout::RecoverAfterMs(ms) | AfterTimeout::ResetChipAfterMs(ms) => {
                    within("watchdog hold time (ms)", ms, 0..=u16::MAX - 1).map(|()| ms)?
                }
            };
            let reset_chip = matches!(after, AfterTimeout::ResetChipAfterMs(_));
            let mode = Command::WatchdogConfig {
                pin,
                normal_state,
                timeout_state,
                timeout_ms,
                reset_chip,
            };
            let hold = Command::WatchdogHold { pin, hold_ms };
            Ok((Request::SendBoth(mode, hold), (pin, timeout_ms, hold_ms)))
        })
    }
}

handle!(
    /// A pin from [`Chip::watchdog`].
    #[derive(Clone)]
    Watchdog { pin: Pin, timeout_ms: u16, hold_ms: u16 }
);

impl<P: Port> Watchdog<P> {
    /// Starts the timeout anew. That undoes no timeout that has happened, and stops a recovery that
    /// is under way: set the pin up again for that.
    pub fn feed(&self) -> P::Call<()> {
        let feed = Command::write_word(self.pin, self.timeout_ms);
        let request = match self.hold_ms {
            u16::MAX => Request::Send(feed),
            // The chip counts the hold time down in place, so a timeout uses it up.
            hold_ms => Request::SendBoth(feed, Command::WatchdogHold { pin: self.pin, hold_ms }),
        };
        self.port.perform(Ok(request))
    }

    /// The time left in ms; 0 from a timeout until the next feed.
    pub fn remaining_ms(&self) -> P::Call<u16> {
        self.port.word(self.pin.get(), |ms| ms)
    }
}
