//! One command to the attached board, and the proof that it has worked.
//!
//! The board confirms none of its own commands, so each is followed by a sync line with a fresh
//! token. An `M` command is also followed by a listing of the addresses, because one damaged digit
//! can turn it into another, which sets an address to zero.

use std::io::Write;
use std::time::Duration;

use transport::{CallId, Instant};

use super::put;
use crate::message::reply::ADDRESS_LABELS;
use crate::*;

/// Slow enough not to fill the input buffer of a board that is trying to log in.
const WAKE_INTERVAL: Duration = Duration::from_secs(1);
const REPEAT_INTERVAL: Duration = Duration::from_millis(500);
const MAX_ATTEMPTS: u8 = 8;
const TOKEN_PREFIX: &str = "lw";
const PROBE_TOKEN: u64 = 0;
/// Any answer shows that the board reads its input, so every wake-up has this one.
const WAKE_TOKEN: u64 = 1;
/// Marks where a repeat begins.
const REPEAT_PREFIX: &str = "lwr";

/// The two addresses that a board uses.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Identity {
    pub(super) own: Address,
    pub(super) base: Address,
}

impl Identity {
    pub(super) fn of(addresses: &Addresses) -> Self {
        Self { own: addresses.own, base: addresses.base }
    }

    pub(super) fn resolve(self, station: Station) -> Address {
        match station {
            Station::Own => self.own,
            Station::Base => self.base,
            Station::At(address) => address,
        }
    }

    /// What it is after `command`. `None` if that is no `M` command.
    fn after(self, command: &Command) -> Option<Self> {
        Some(match *command {
            Command::SetOwnAddress { address } => Self { own: self.resolve(address), ..self },
            Command::SetBaseAddress { address } => Self { base: self.resolve(address), ..self },
            Command::BecomeBaseStation => Self { own: self.base, ..self },
            Command::ListAddresses | Command::StoreOwnAddress | Command::StoreBaseAddress => self,
            _ => return None,
        })
    }

    fn restore(self, output: &mut Vec<u8>) {
        put(output, Command::SetOwnAddress { address: self.own.into() });
        put(output, Command::SetBaseAddress { address: self.base.into() });
    }
}

#[derive(Debug)]
#[expect(clippy::large_enum_variant, reason = "there is one, and a box would cost an allocation")]
pub(super) enum Topic {
    /// Ends a login, so that the board reads its input.
    Wake,
    /// Turns the echo off and settles the addresses.
    Settle,
    Call(CallId, Command),
}

/// Lines that are sent until their token comes back with the right answer before it.
#[derive(Debug)]
pub(super) struct Dialogue {
    pub(super) topic: Topic,
    number: u64,
    /// The addresses that it must end with, if they are known and it can change them.
    wanted: Option<Identity>,
    attempts: u8,
    due: Instant,
    /// The addresses listed since the last sync line.
    listing: [Option<Address>; 4],
    /// The program's own sync line has come back.
    is_echoed: bool,
    /// What comes may still answer an earlier attempt.
    may_be_stale: bool,
}

impl Dialogue {
    pub(super) fn new(now: Instant, topic: Topic, number: u64, present: Option<Identity>) -> Self {
        let wanted = match &topic {
            Topic::Wake => None,
            Topic::Settle => present,
            Topic::Call(_, command) => present.and_then(|identity| identity.after(command)),
        };
        Self {
            topic,
            number,
            wanted,
            attempts: 0,
            due: now,
            listing: [None; 4],
            is_echoed: false,
            may_be_stale: false,
        }
    }

    pub(super) fn due(&self) -> Instant {
        self.due
    }

    pub(super) fn was_sent(&self) -> bool {
        self.attempts > 0
    }

    pub(super) fn is_exhausted(&self) -> bool {
        self.attempts == MAX_ATTEMPTS
    }

    pub(super) fn transmit(&mut self, now: Instant, output: &mut Vec<u8>) {
        let (is_repeat, is_wake) = (self.was_sent(), matches!(self.topic, Topic::Wake));
        self.attempts += 1;
        self.due = now + if is_wake { WAKE_INTERVAL } else { REPEAT_INTERVAL };
        self.is_echoed = false;
        if is_repeat || is_wake {
            // Ends a line that was left unfinished.
            put(output, Command::Empty);
        }
        self.may_be_stale = is_repeat && !is_wake;
        if self.may_be_stale {
            put_token(output, REPEAT_PREFIX, self.token());
        }
        match self.topic {
            Topic::Wake => put(output, Command::BecomeBaseStation),
            Topic::Settle => {
                put(output, Command::EchoOff);
                put(output, Command::Empty);
                match self.wanted {
                    Some(wanted) => wanted.restore(output),
                    None if is_repeat => put(output, Command::BecomeBaseStation),
                    None => {}
                }
                put(output, Command::ListAddresses);
            }
            Topic::Call(_, command) => {
                if let Some(wanted) = self.wanted.filter(|_| is_repeat) {
                    wanted.restore(output);
                }
                put(output, command);
                if self.wanted.is_some() && command != Command::ListAddresses {
                    put(output, Command::ListAddresses);
                }
            }
        }
        put_token(output, TOKEN_PREFIX, self.token());
    }

    /// Each attempt has its own: a later one, which may be damaged, must not follow the listing that
    /// was accepted.
    fn token(&self) -> u64 {
        match self.topic {
            Topic::Wake => WAKE_TOKEN,
            _ => 10 * self.number + u64::from(self.attempts),
        }
    }

    /// Whether `reply` is the answer to the program's own sync line.
    pub(super) fn awaits(&self, reply: &Reply) -> bool {
        matches!(
            (&self.topic, reply),
            (Topic::Call(_, Command::Sync { text: sent }), Reply::Sync { text })
                if sent == text && !self.is_echoed
        )
    }

    /// Gives the result once `reply` completes the dialogue.
    pub(super) fn handle_reply(&mut self, reply: &Reply) -> Option<Response> {
        match reply {
            _ if self.awaits(reply) => self.is_echoed = true,
            Reply::Debug { text } => {
                for (label, listed) in ADDRESS_LABELS.iter().zip(&mut self.listing) {
                    *listed = parse_after(label, text).or(*listed);
                }
            }
            Reply::Sync { text } => {
                let listing = std::mem::take(&mut self.listing);
                self.may_be_stale &= parse_after(REPEAT_PREFIX, text) != Some(self.token());
                if !self.may_be_stale && parse_after(TOKEN_PREFIX, text) == Some(self.token()) {
                    return self.result(listing);
                }
            }
            _ => {}
        }
        None
    }

    fn result(
        &self,
        [own, base, stored_own, stored_base]: [Option<Address>; 4],
    ) -> Option<Response> {
        let is_stored = match (&self.topic, self.wanted) {
            (Topic::Call(_, Command::Sync { text }), _) => {
                return self.is_echoed.then_some(Response::Reply(Reply::Sync { text: *text }));
            }
            (Topic::Wake | Topic::Call(..), None) => return Some(Response::Done),
            (Topic::Call(_, Command::StoreOwnAddress), _) => stored_own == own,
            (Topic::Call(_, Command::StoreBaseAddress), _) => stored_base == base,
            _ => true,
        };
        let listed = Addresses {
            own: own?,
            base: base?,
            stored_own: stored_own?,
            stored_base: stored_base?,
        };
        let wanted = self.wanted.unwrap_or(Identity { own: listed.base, base: listed.base });
        (is_stored && Identity::of(&listed) == wanted).then_some(Response::Addresses(listed))
    }
}

/// Adds lines that end an unfinished one and make the board say something.
pub(super) fn put_probe(output: &mut Vec<u8>) {
    put(output, Command::Empty);
    put_token(output, TOKEN_PREFIX, PROBE_TOKEN);
}

#[cfg(all(feature = "sim", feature = "record"))]
pub(crate) fn is_probe(text: &Text) -> bool {
    parse_after(TOKEN_PREFIX, text) == Some(PROBE_TOKEN)
}

#[cfg(all(feature = "sim", feature = "record"))]
pub(crate) fn is_wake(text: &Text) -> bool {
    parse_after(TOKEN_PREFIX, text) == Some(WAKE_TOKEN)
}

fn put_token(output: &mut Vec<u8>, prefix: &str, token: u64) {
    writeln!(output, "={prefix}{token}").expect("a vector takes any bytes");
}

fn parse_after<T: std::str::FromStr>(prefix: &str, text: &Text) -> Option<T> {
    str::from_utf8(text.as_bytes().strip_prefix(prefix.as_bytes())?).ok()?.parse().ok()
}
