//! A session whose chip is played by the test.

use serialwombat::prelude::*;
use serialwombat::sim::Simulator;
use serialwombat::*;
use testkit::hex;
use transport::{Hex, Instant};

use crate::rig::connected;

/// A connected session, and its clock.
pub(crate) struct Played {
    pub(crate) session: Session,
    pub(crate) now: Instant,
}

impl Played {
    pub(crate) fn asking(request: Request) -> Self {
        let mut played = Self { session: connected(Simulator::new()).session, now: Instant::ZERO };
        played.session.submit(played.now, request).unwrap();
        played
    }

    pub(crate) fn hear(&mut self) -> String {
        Hex(self.session.poll_transmit(self.now).unwrap_or_default()).to_string()
    }

    pub(crate) fn say(&mut self, bytes: &str) {
        self.session.handle_input(self.now, &hex(bytes));
    }

    #[track_caller]
    pub(crate) fn answer(&mut self, expected: &str, reply: &str) {
        assert_eq!(self.hear(), expected);
        self.say(reply);
    }

    pub(crate) fn time_out(&mut self) {
        self.now = self.session.poll_timeout().unwrap();
        self.session.handle_timeout(self.now);
    }

    /// Expects a resync, and answers it behind `stale` bytes.
    #[track_caller]
    pub(crate) fn resync(&mut self, stale: &str) {
        let heard = self.hear();
        let echo = heard.strip_prefix(&"55 ".repeat(8)).expect(&heard);
        assert!(echo.starts_with("21 "));
        self.say(stale);
        self.say(echo);
    }

    /// Lets `chip` play itself until the call ends. `watch` sees it after each packet.
    pub(crate) fn relay(
        &mut self,
        chip: &mut Simulator,
        mut is_lost: impl FnMut(&[u8]) -> bool,
        watch: impl Fn(&Simulator),
    ) -> Result<Response, Error> {
        loop {
            if let Some(outcome) = self.outcome() {
                return outcome;
            }
            if let Some(sent) = self.session.poll_transmit(self.now).filter(|sent| !is_lost(sent)) {
                chip.handle_input(self.now, sent);
                watch(chip);
            }
            match chip.poll_transmit(self.now) {
                Some(reply) => self.session.handle_input(self.now, reply),
                None => self.time_out(),
            }
        }
    }

    pub(crate) fn outcome(&mut self) -> Option<Result<Response, Error>> {
        self.session.poll_outcome().map(|(_, outcome)| outcome)
    }
}
