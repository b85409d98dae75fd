//! Sequences of requests for fuzzing, which get as far as pulses.

use arbitrary::{Error::IncorrectFormat, Result, Unstructured};
use transport::stimulation::{Limits, Quantity};

use crate::message::channel_list::ChannelList;
use crate::message::command::Command;
use crate::message::motomed::{Phase, Speed};
use crate::message::pulse::{ChannelSet, Current, Pulse, PulseGroup, PulseWidth};
use crate::session::config::Config;
use crate::session::request::{Request, Update};

/// The device's step of current, and so its weakest pulse.
const STEP_MA: u8 = 2;
/// The time for one pulse on channels of both modules.
const PASS_MS: f64 = 16.0;
const LONGEST_PERIOD_MS: f64 = 1025.0;

impl Request {
    /// Draws the calls of a short experiment that keeps the limits in `config`, for a fuzzer.
    ///
    /// The sequence connects, and then starts, changes and stops the pulses one to four times. It
    /// turns the motor too, if the limits allow that. On a good link every call succeeds, provided
    /// that you wait for each and that single pulses come no faster than the rate limit. To try what
    /// must be refused, mix in plain arbitrary requests, or draw with wider limits than the session's.
    ///
    /// Any bytes give a sequence, unless the limits allow no pulse at all.
    ///
    /// ```
    /// use sciencemode2::transport::sim::Rig;
    /// use sciencemode2::{Config, Limits, Request, Session, sim::Simulator};
    /// use std::time::Duration;
    ///
    /// let limits = Limits::new().current_ma(20.0).pulse_width_us(300).charge_nc(4e3).rate_hz(40.0);
    /// let config = Config::new(limits);
    /// let mut source = arbitrary::Unstructured::new(b"the bytes that the fuzzer gives");
    /// let requests = Request::arbitrary_sequence(&mut source, &config)?;
    ///
    /// let mut rig = Rig::new(Session::new(config), Simulator::new());
    /// for request in requests {
    ///     rig.call(request)?;
    ///     rig.run_for(Duration::from_millis(100));
    /// }
    /// assert!(rig.device.pulses().total() > 0);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn arbitrary_sequence(source: &mut Unstructured<'_>, config: &Config) -> Result<Vec<Self>> {
        let limits = config.limits;
        limits
            .check_phase(STEP_MA.into(), PulseWidth::NARROWEST_US)
            .and(limits.check(Quantity::Rate, 1000.0 / LONGEST_PERIOD_MS))
            .map_err(|_| IncorrectFormat)?;
        let mut draw = Draw { source, limits, requests: vec![Self::Connect] };
        for _ in 0..draw.source.int_in_range(1..=4)? {
            draw.bout()?;
        }
        Ok(draw.requests)
    }
}

struct Draw<'a, 'b> {
    source: &'a mut Unstructured<'b>,
    limits: Limits,
    requests: Vec<Request>,
}

impl Draw<'_, '_> {
    /// Adds calls that begin and end with the device idle.
    fn bout(&mut self) -> Result<()> {
        let may_ride = self.limits.get(Quantity::MotorSpeed) > 0.0;
        let is_riding = may_ride && self.source.arbitrary()?;
        if is_riding {
            let phase = Phase { speed_rpm: self.speed()?, ..self.source.arbitrary()? };
            self.requests.push(Request::StartPhase(self.source.arbitrary()?, phase));
        }
        let request = match self.source.int_in_range(0..=7)? {
            0..6 => Request::Start(self.list(false)?),
            6 => Request::Start(self.list(true)?),
            _ => {
                let Pulse { current_ma, pulse_width_us, .. } = self.pulse(PulseGroup::Single)?;
                let channel = self.source.arbitrary()?;
                Request::Send(Command::SinglePulse { channel, current_ma, pulse_width_us })
            }
        };
        self.requests.push(request);
        if let Request::Start(mut list) = request
            && !list.layout().is_one_shot()
        {
            for _ in 0..self.source.int_in_range(0..=8)? {
                self.change(&mut list, is_riding)?;
            }
        }
        self.requests.extend_from_slice(match self.source.int_in_range(0..=3)? {
            3 => &[Request::EmergencyStop, Request::Rearm],
            _ if is_riding => &[Request::Stop, Request::StopTraining],
            _ => &[Request::Stop],
        });
        Ok(())
    }

    /// Adds calls that leave a continuous `list` running.
    fn change(&mut self, list: &mut ChannelList, is_riding: bool) -> Result<()> {
        match self.source.int_in_range(0..=7)? {
            3 => {
                *list = self.list(false)?;
                self.requests.push(Request::Start(*list));
            }
            4 => self.requests.extend([Request::Pause, Request::Resume]),
            5 => self.requests.push(Request::Heartbeat),
            6 if is_riding => {
                let speed_rpm = self.speed()?;
                self.requests.push(Request::Send(Command::SetSpeed { speed_rpm }));
            }
            7 if is_riding => {
                self.requests.extend([Request::PauseTraining, Request::ContinueTraining]);
            }
            _ => {
                let (channel, old) = *self.source.choose(&Vec::from_iter(list.channels()))?;
                let update = Update::new(&[(channel.get(), self.pulse(old.group)?)]);
                self.requests.push(Request::Update(update.map_err(|_| IncorrectFormat)?));
            }
        }
        Ok(())
    }

    fn list(&mut self, is_one_shot: bool) -> Result<ChannelList> {
        let ms_per_pulse = (1000.0 / self.limits.get(Quantity::Rate)).max(PASS_MS);
        let shortest_ms = |group: PulseGroup| (ms_per_pulse * f64::from(group.count())).ceil();
        let group = Some(self.source.arbitrary()?)
            .filter(|group| shortest_ms(*group) <= LONGEST_PERIOD_MS)
            .unwrap_or_default();
        let period_ms = shortest_ms(group) + f64::from(self.source.int_in_range(0..=127u8)?) / 2.0;
        let mut list = match is_one_shot {
            true => ChannelList::one_shot(),
            false => ChannelList::every_ms(period_ms.min(LONGEST_PERIOD_MS)),
        };
        for channel in ChannelSet::from_bits(self.source.int_in_range(1..=255)?).iter() {
            list = list.channel(channel.get(), self.pulse(group)?);
        }
        list.build().map_err(|_| IncorrectFormat)
    }

    fn pulse(&mut self, group: PulseGroup) -> Result<Pulse> {
        let (charge_nc, narrowest_us) =
            (self.limits.get(Quantity::Charge), PulseWidth::NARROWEST_US);
        let most_ma = self.limits.get(Quantity::Current).min(charge_nc / f64::from(narrowest_us));
        let most_steps = (most_ma as u8).min(Current::MAX.get()) / STEP_MA;
        // A fuzzer's first inputs are short, and then each draw is 0. Those get the strongest pulse.
        let current_ma = STEP_MA * (most_steps - self.source.int_in_range(0..=most_steps - 1)?);
        let most_us = self.limits.get(Quantity::PulseWidth).min(charge_nc / f64::from(current_ma));
        let most_us = (most_us as u16).clamp(narrowest_us, PulseWidth::MAX.get());
        let pulse = Pulse::new(current_ma, self.source.int_in_range(narrowest_us..=most_us)?);
        Ok(Pulse { group, ..pulse.map_err(|_| IncorrectFormat)? })
    }

    fn speed(&mut self) -> Result<Speed> {
        let most_rpm = (self.limits.get(Quantity::MotorSpeed) as u8).min(Speed::MAX.get());
        Speed::new(self.source.int_in_range(1..=most_rpm)?).map_err(|_| IncorrectFormat)
    }
}
