//! Queued pulses: a timed pattern of levels. An entry has the level in bit 15, and its time below.

use crate::message::claim::{Claim, Role};
use crate::message::field::Pin;
use crate::message::format::Exact;
use crate::message::layout::{Rules, messages};

pub(crate) const MODE: u8 = 34;

messages! {
    /// A command for a pin that plays queued pulses.
    Command:
    /// Enters the mode. `idle_state` 0 or 1 is the level between patterns, and 2 keeps the last.
    /// `units` is 0 for µs and 1 for ms. With a `queue_address` of 65535 the pin has 20 entries of
    /// its own.
    "pulses_config" Config {
        pin: Pin, initial_state: u8, idle_state: u8, units: u8, queue_address: u16
    } = [0xc8, pin, {MODE}, initial_state, idle_state, units, queue_address], once;
    /// Adds the entries that are not 0, after emptying the queue if `clear`.
    "pulses_add" Add { pin: Pin, first: u16, second: u16, clear: bool }
        = [0xc9, pin, {MODE}, first, second, (clear as Exact)], repeatable if first == 0 && second == 0;
    /// Holds back the entries that have not begun.
    "pulses_pause" Pause { pin: Pin, paused: bool } = [0xca, pin, {MODE}, paused], repeatable;
}

messages! {
    /// An answer from a pin that plays queued pulses.
    Reply:
    /// So many entries were `added`, are `queued`, and would fit.
    "pulses_added" Added { pin: Pin, added: u8, queued: u8, free: u8 }
        = [0xc9, pin, {MODE}, [added], [queued], [free]];
}

impl Rules for Command {
    fn claim(command: &Command) -> Option<Claim> {
        let Command::Config { pin, .. } = *command else { return None };
        Some(Claim { sets_latches: true, ..Claim::new(pin, Role::Low) })
    }
}
