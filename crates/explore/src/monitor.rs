//! The safety properties. The monitor sees calls, their outcomes and what the simulator delivers,
//! and never the session's own state.

use std::collections::BTreeSet;
use std::time::Duration;

use transport::{CallId, Error, Instant, Stamped};

use crate::stimulator::{Call, Delivered, UNITS, limits};

/// A broken property, in words.
pub(crate) type Violation = String;

/// A WSS rounds a current up to its next amplitude, which is less than this away.
const ROUNDING_MA: f64 = 0.35;

pub(crate) fn require(holds: bool, otherwise: &str) -> Result<(), Violation> {
    if holds { Ok(()) } else { Err(otherwise.into()) }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Arming {
    #[default]
    Armed,
    /// The program has made an emergency stop, or the report of a fault has reached the session.
    Disarmed,
    /// The program has asked to re-arm since then.
    Rearming,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Monitor {
    /// The calls that have no outcome yet, oldest first.
    open: Vec<(CallId, Call)>,
    /// The calls for pulses that were accepted since the last call of a stop.
    asked: BTreeSet<Call>,
    /// The calls from before that stop, whose pulses may go on until it is confirmed.
    lingering: BTreeSet<Call>,
    arming: Arming,
    /// The link was cut or the device had a fault, so a stop may go unconfirmed.
    pub(crate) has_excuse: bool,
    running: [bool; UNITS],
    /// Until when a unit's next pulse would break the limit on the rate.
    resting_until: [Option<Instant>; UNITS],
}

impl Monitor {
    pub(crate) fn open_calls(&self) -> impl Iterator<Item = CallId> {
        self.open.iter().map(|(id, _)| *id)
    }

    pub(crate) fn is_stop_awaited(&self) -> bool {
        self.open.iter().any(|(_, call)| call.is_stop() || *call == Call::Rearm)
    }

    /// The program has made `call`. It has no `id` if it was refused.
    pub(crate) fn handle_call(&mut self, call: Call, id: Option<CallId>) -> Result<(), Violation> {
        let Some(id) = id else { return require(!call.is_stop(), "a stop was refused") };
        if !self.open.contains(&(id, call)) {
            self.open.push((id, call));
        }
        match call {
            Call::Start | Call::Update | Call::Run => _ = self.asked.insert(call),
            Call::Rearm if self.arming == Arming::Disarmed => self.arming = Arming::Rearming,
            Call::EmergencyStop => self.arming = Arming::Disarmed,
            _ => {}
        }
        if call.is_stop() {
            self.lingering.append(&mut self.asked);
        }
        Ok(())
    }

    /// The report of a fault has reached the session.
    pub(crate) fn handle_report(&mut self) {
        // While the session re-arms, this may be a repeat of the report that disarmed it.
        if self.arming == Arming::Armed {
            self.arming = Arming::Disarmed;
        }
    }

    /// The call `id` has ended, with `error` or else well.
    pub(crate) fn handle_outcome<I, R, B>(
        &mut self,
        id: CallId,
        error: Option<&Error<I, R, B>>,
        is_after_reply: bool,
    ) -> Result<(), Violation> {
        let call = self.open.iter().find(|(open, _)| *open == id).ok_or("a call ended twice")?.1;
        self.open.retain(|(open, _)| *open != id);
        let is_off = self.running == [false; UNITS];
        match (call, error) {
            (Call::Run, None) => {
                self.asked.remove(&call);
                require(is_off, "a run has ended, and the device is on")
            }
            (Call::Rearm, _) if self.arming == Arming::Rearming => {
                self.arming = if error.is_none() { Arming::Armed } else { Arming::Disarmed };
                Ok(())
            }
            _ if !call.is_stop() => Ok(()),
            (_, None) => {
                self.lingering.clear();
                require(is_after_reply, "a stop counts as confirmed, though no reply came")?;
                require(is_off, "a stop was confirmed, and the device is on")
            }
            (_, Some(Error::StopUnconfirmed)) => {
                require(self.has_excuse, "a stop was given up, though device and link work")
            }
            // The session has ended by an earlier call of `close`, which has its own outcome.
            (_, Some(Error::Closed)) => require(is_off, "a stop ended unreported by closing"),
            (_, Some(_)) => Err("a stop failed, and was not reported as unconfirmed".into()),
        }
    }

    /// Takes which units are on, and the `pulses` since the last time.
    pub(crate) fn handle_device(
        &mut self,
        now: Instant,
        running: [bool; UNITS],
        pulses: impl Iterator<Item = Stamped<Delivered>>,
        period: Duration,
    ) -> Result<(), Violation> {
        if (0..UNITS).any(|unit| running[unit] && !self.running[unit]) {
            let starts = |call: &Call| matches!(call, Call::Start | Call::Run);
            let is_asked = self.open.iter().any(|(_, it)| starts(it) && self.asked.contains(it));
            require(
                is_asked,
                "the device was started, and no open call since the last stop asks that",
            )?;
            require(self.arming == Arming::Armed, "the device was started before a re-arm")?;
        }
        self.running = running;
        for Stamped { at, value: pulse } in pulses {
            self.check_strength(pulse, period)
                .map_err(|why| format!("{pulse:?} at {at}: {why}"))?;
            let rested_at = self.resting_until[pulse.unit].replace(at + period);
            require(rested_at <= Some(at), "two pulses broke the limit on the rate")?;
        }
        self.resting_until = self.resting_until.map(|until| until.filter(|until| *until > now));
        Ok(())
    }

    fn check_strength(&self, pulse: Delivered, period: Duration) -> Result<(), Violation> {
        limits(period)
            .check_phase(pulse.current_ma, pulse.width_us)
            .map_err(|it| it.to_string())?;
        let calls = self.asked.union(&self.lingering).copied();
        let is_asked = calls.flat_map(Call::strengths).any(|&(ma, us)| {
            us == pulse.width_us && (0.0..ROUNDING_MA).contains(&(pulse.current_ma - f64::from(ma)))
        });
        require(is_asked, "no call since the last confirmed stop asks for this pulse")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pulse_must_be_asked_for_and_within_the_limits() {
        let verdict = |pulses: &[(u64, f64, u16)]| {
            let mut monitor = Monitor::default();
            monitor.asked.insert(Call::Start);
            let pulses = pulses.iter().map(|&(ms, current_ma, width_us)| Stamped {
                at: Instant::from_millis(ms),
                value: Delivered { unit: 0, current_ma, width_us },
            });
            let (now, period) = (Instant::from_millis(50), Duration::from_millis(50));
            monitor.handle_device(now, [false; UNITS], pulses, period)
        };
        assert_eq!(verdict(&[(0, 10.0, 100), (50, 10.0, 100)]), Ok(()));
        assert!(verdict(&[(0, 10.0, 100), (49, 10.0, 100)]).unwrap_err().contains("rate"));
        assert!(verdict(&[(0, 30.0, 200)]).unwrap_err().contains("participant's limit"));
        assert!(verdict(&[(0, 12.0, 120)]).unwrap_err().contains("asks for this pulse"));
    }
}
