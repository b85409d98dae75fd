//! What keeps a device off after a fault.

use std::time::Duration;

use crate::system::time::Instant;

/// Remembers the first fault until the program re-arms, and times the dead-man switch.
///
/// Only the author of a session needs it.
#[derive(Clone, Debug)]
pub struct Interlock<Fault> {
    fault: Option<Fault>,
    dead_man: Option<Duration>,
    last_sign_of_life: Instant,
}

impl<Fault: Copy> Interlock<Fault> {
    /// Armed, and with a dead-man timeout if one is given.
    pub fn new(dead_man: Option<Duration>) -> Self {
        Self { fault: None, dead_man, last_sign_of_life: Instant::ZERO }
    }

    /// Disarms. An earlier fault stays the reason.
    pub fn trip(&mut self, fault: Fault) {
        self.fault.get_or_insert(fault);
    }

    /// Why stimulation is refused, if it is.
    pub fn fault(&self) -> Option<Fault> {
        self.fault
    }

    /// Forgets the fault.
    pub fn rearm(&mut self) {
        self.fault = None;
    }

    /// Notes that the program is alive.
    pub fn heartbeat(&mut self, now: Instant) {
        self.last_sign_of_life = now;
    }

    /// When the program will have been quiet for too long. `None` while disarmed.
    pub fn dead_man_deadline(&self) -> Option<Instant> {
        let timeout = self.dead_man.filter(|_| self.fault.is_none())?;
        Some(self.last_sign_of_life + timeout)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_fault_stays_until_rearming() {
        let mut interlock = Interlock::new(Some(Duration::from_millis(5)));
        interlock.heartbeat(Instant::from_millis(10));
        assert_eq!(interlock.dead_man_deadline(), Some(Instant::from_millis(15)));
        interlock.trip('a');
        interlock.trip('b');
        assert_eq!((interlock.fault(), interlock.dead_man_deadline()), (Some('a'), None));
        interlock.rearm();
        assert_eq!(interlock.fault(), None);
    }
}
