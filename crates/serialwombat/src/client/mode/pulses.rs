//! Queued pulses.

use crate::client::Chip;
use crate::client::port::{Port, handle, pick};
use crate::message::field::{Pin, within};
use crate::message::mode::pulse_timer::TimeUnit;
use crate::message::mode::pulses;
use crate::message::reply::Reply;
use crate::session::request::Request;

const MOST_LEVELS: usize = 20;

impl<P: Port> Chip<P> {
    /// Makes `pin` play patterns of levels, timed by the chip, and be low between them. Times in µs
    /// are rounded down to steps of 17.4.
    pub fn pulse_pattern(&self, pin: u8, unit: TimeUnit) -> P::Call<PulsePattern<P>> {
        self.set_up(pin, |pin| {
            let (initial_state, idle_state, units, queue_address) = (0, 0, unit.code(), u16::MAX);
            let config =
                pulses::Command::Config { pin, initial_state, idle_state, units, queue_address };
            Ok((Request::run([config]), (pin, unit)))
        })
    }
}

handle!(
    /// A pin from [`Chip::pulse_pattern`].
    #[derive(Clone)]
    PulsePattern { pin: Pin, unit: TimeUnit }
);

impl<P: Port> PulsePattern<P> {
    /// Plays up to 20 `levels`, in place of any pattern that is playing. Each is a pair: true for
    /// high or false for low, and a time of up to 32767 in the unit given to
    /// [`Chip::pulse_pattern`]. The pattern begins once all of it has reached the chip.
    pub fn play(&self, levels: &[(bool, u16)]) -> P::Call<()> {
        let (pin, shortest) = (self.pin, if self.unit == TimeUnit::Microseconds { 18 } else { 1 });
        let plan = || {
            within("the number of levels", levels.len(), 0..=MOST_LEVELS)?;
            levels
                .iter()
                .try_for_each(|(_, time)| within("time of a level", *time, shortest..=0x7fff))?;
            let entry = |level: Option<&(bool, u16)>| {
                level.map_or(0, |(is_high, time)| u16::from(*is_high) << 15 | time)
            };
            let add = |pair: &[(bool, u16)], clear| {
                let (first, second) = (entry(pair.first()), entry(pair.get(1)));
                pulses::Command::Add { pin, first, second, clear }
            };
            let pause = |paused| pulses::Command::Pause { pin, paused };
            let adds = levels.chunks(2).map(|pair| add(pair, false));
            let start = [pause(true), add(&[], true)];
            Ok(Request::run(start.into_iter().chain(adds).chain([pause(false)])))
        };
        self.port.perform(plan())
    }

    /// How many levels have not begun yet.
    pub fn waiting(&self) -> P::Call<u8> {
        let add_nothing = pulses::Command::Add { pin: self.pin, first: 0, second: 0, clear: false };
        let queued = pick!(Reply::Pulses(pulses::Reply::Added { queued, .. }) => queued);
        self.port.ask(add_nothing, queued)
    }
}
