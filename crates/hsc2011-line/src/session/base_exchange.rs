//! One command to the attached board, its retries, and the proof that it has worked.
//!
//! The board confirms none of its own commands, so each is followed by a sync line with a fresh
//! token. An `M` command is also followed by a listing of the addresses, because one damaged digit
//! can turn it into another, which sets an address to zero.

use std::time::Duration;

use transport::{CallId, Encode, Instant};

use crate::message::board::{
    ADDRESS_LABELS, Addresses, TOKEN_PREFIX, WAKE_TOKEN, parse_after, put_token,
};
use crate::message::command::Command;
use crate::message::reply::Reply;
use crate::session::request::Response;
use crate::wire::address::{Address, Station};

/// The time between wake-ups. It is long enough not to fill the input buffer of a board that is trying to log in.
const WAKE_INTERVAL: Duration = Duration::from_secs(1);
const RETRY_INTERVAL: Duration = Duration::from_millis(500);
const MAX_ATTEMPTS: u8 = 8;
/// The prefix of the sync line that begins a retry. What comes before it is a late reply.
const RETRY_PREFIX: &str = "lwr";

/// The two addresses that a board uses.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Identity {
    pub(super) own: Address,
    pub(super) base: Address,
}

impl Identity {
    /// The addresses after `command`. `None` if that is no `M` command.
    fn after(self, command: &Command) -> Option<Self> {
        let resolve = |station: Station| station.resolve(self.own, self.base);
        Some(match *command {
            Command::SetOwnAddress { address } => Self { own: resolve(address), ..self },
            Command::SetBaseAddress { address } => Self { base: resolve(address), ..self },
            Command::BecomeBaseStation => Self { own: self.base, ..self },
            Command::ListAddresses | Command::StoreOwnAddress | Command::StoreBaseAddress => self,
            _ => return None,
        })
    }

    fn restore(self, output: &mut Vec<u8>) {
        Command::SetOwnAddress { address: self.own.into() }.encode_to(output);
        Command::SetBaseAddress { address: self.base.into() }.encode_to(output);
    }
}

#[derive(Debug, Default)]
#[expect(clippy::large_enum_variant, reason = "there is one, and a box would cost an allocation")]
pub(super) enum BasePurpose {
    /// Ends a login, so that the board reads its input.
    #[default]
    Wake,
    /// Turns the echo off, and sets the addresses to what they should be.
    Resync,
    /// Gives the board another own address, so that it acknowledges no buzzer's events.
    Leave,
    /// Gives the board its own address back.
    Return,
    /// Carries out a command of the user's program.
    Call(CallId, Command),
}

/// Lines that are sent until their token comes back with the right answer before it.
#[derive(Debug, Default)]
pub(super) struct BaseExchange {
    pub(super) purpose: BasePurpose,
    number: u64,
    /// The addresses that the board must end with, if they are known and can be changed by this.
    wanted: Option<Identity>,
    attempts: u8,
    pub(super) due: Instant,
    /// The addresses listed since the last sync line.
    listing: [Option<Address>; 4],
    /// The program's own sync line has come back.
    is_echoed: bool,
    /// The retry's first sync line has not come back, so a reply may answer an earlier attempt.
    may_be_late: bool,
}

impl BaseExchange {
    pub(super) fn new(
        now: Instant,
        purpose: BasePurpose,
        number: u64,
        present: Option<Identity>,
    ) -> Self {
        let wanted = match &purpose {
            BasePurpose::Wake => None,
            BasePurpose::Resync | BasePurpose::Return => present,
            // A site's addresses tend to be alike, so the complement of one is the least likely in use.
            BasePurpose::Leave => {
                present.map(|it| Identity { own: Address::new(!it.own.get()), ..it })
            }
            BasePurpose::Call(_, command) => present.and_then(|identity| identity.after(command)),
        };
        Self { purpose, number, wanted, due: now, ..Self::default() }
    }

    pub(super) fn was_sent(&self) -> bool {
        self.attempts > 0
    }

    pub(super) fn is_exhausted(&self) -> bool {
        self.attempts == MAX_ATTEMPTS
    }

    pub(super) fn transmit(&mut self, now: Instant, output: &mut Vec<u8>) {
        let (is_retry, is_wake) = (self.was_sent(), matches!(self.purpose, BasePurpose::Wake));
        self.attempts += 1;
        self.due = now + if is_wake { WAKE_INTERVAL } else { RETRY_INTERVAL };
        self.is_echoed = false;
        if is_retry || is_wake {
            // Ends a line that was left unfinished.
            Command::Empty.encode_to(output);
        }
        self.may_be_late = is_retry && !is_wake;
        if self.may_be_late {
            put_token(output, RETRY_PREFIX, self.token());
        }
        match self.purpose {
            BasePurpose::Wake => Command::BecomeBaseStation.encode_to(output),
            BasePurpose::Resync => {
                Command::EchoOff.encode_to(output);
                Command::Empty.encode_to(output);
                match self.wanted {
                    Some(wanted) => wanted.restore(output),
                    None if is_retry => Command::BecomeBaseStation.encode_to(output),
                    None => {}
                }
                Command::ListAddresses.encode_to(output);
            }
            BasePurpose::Leave | BasePurpose::Return => {
                self.wanted.iter().for_each(|wanted| wanted.restore(output));
                Command::ListAddresses.encode_to(output);
            }
            BasePurpose::Call(_, command) => {
                if let Some(wanted) = self.wanted.filter(|_| is_retry) {
                    wanted.restore(output);
                }
                command.encode_to(output);
                if self.wanted.is_some() && command != Command::ListAddresses {
                    Command::ListAddresses.encode_to(output);
                }
            }
        }
        put_token(output, TOKEN_PREFIX, self.token());
    }

    /// The token of the latest attempt. Each has its own, so that the listing of one attempt cannot
    /// vouch for a later attempt that was damaged on its way.
    fn token(&self) -> u64 {
        match self.purpose {
            BasePurpose::Wake => WAKE_TOKEN,
            _ => 10 * self.number + u64::from(self.attempts),
        }
    }

    /// Whether `reply` is the answer to the program's own sync line.
    pub(super) fn awaits(&self, reply: &Reply) -> bool {
        matches!(
            (&self.purpose, reply),
            (BasePurpose::Call(_, Command::Sync { text: sent }), Reply::Sync { text })
                if sent == text && !self.is_echoed
        )
    }

    /// Gives the result once `reply` completes the exchange.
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
                self.may_be_late &= parse_after(RETRY_PREFIX, text) != Some(self.token());
                if !self.may_be_late && parse_after(TOKEN_PREFIX, text) == Some(self.token()) {
                    return self.result(listing);
                }
            }
            _ => {}
        }
        None
    }

    /// The response, if the listing shows what the command should have done.
    fn result(&self, listing: [Option<Address>; 4]) -> Option<Response> {
        let [own, base, stored_own, stored_base] = listing;
        let is_stored = match (&self.purpose, self.wanted) {
            (BasePurpose::Call(_, Command::Sync { text }), _) => {
                return self.is_echoed.then_some(Response::Reply(Reply::Sync { text: *text }));
            }
            (BasePurpose::Wake | BasePurpose::Call(..), None) => return Some(Response::Done),
            (BasePurpose::Call(_, Command::StoreOwnAddress), _) => stored_own == own,
            (BasePurpose::Call(_, Command::StoreBaseAddress), _) => stored_base == base,
            _ => true,
        };
        let (own, base) = (own?, base?);
        let listed = Addresses { own, base, stored_own: stored_own?, stored_base: stored_base? };
        let wanted = self.wanted.unwrap_or(Identity { own: base, base });
        (is_stored && Identity { own, base } == wanted).then_some(Response::Addresses(listed))
    }
}
