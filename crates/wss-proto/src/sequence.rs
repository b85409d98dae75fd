//! Sequences of requests for fuzzing, which get as far as pulses.

use arbitrary::{Error::IncorrectFormat, Result, Unstructured};
use transport::stimulation::Quantity;

use crate::message::calibration::Calibration;
use crate::message::fields::{Period, Shape};
use crate::message::pulses::{Pulses, Update};
use crate::message::settings::Range;
use crate::message::setup::{CHANNELS, ChannelSetup, EVENT_SPACING_MS, Edit, Pulse, Setup};
use crate::session::config::Config;
use crate::session::request::Request;

impl Request {
    /// Draws the calls of a short experiment that keeps the limits in `config`, for a fuzzer.
    ///
    /// The sequence connects, and then sets up, starts, changes and stops the configuration's units
    /// one to four times. On a good link every call succeeds, provided that you wait for each. To
    /// try what must be refused, mix in plain arbitrary requests, or draw with wider limits than the
    /// session's.
    ///
    /// Any bytes give a sequence, unless `config` is invalid or its limits allow no pulse at all.
    ///
    /// ```
    /// use std::time::Duration;
    /// use wss_proto::transport::sim::Rig;
    /// use wss_proto::{Address, Config, Limits, Request, Session, Unit, sim::Simulator};
    ///
    /// let limits = Limits::new().current_ma(5.0).pulse_width_us(250).charge_nc(1e3).rate_hz(50.0);
    /// let config = Config::new(limits, Unit::j03(Address::WSS1));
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
        config.validate().map_err(|_| IncorrectFormat)?;
        let curves = possible_curves(config);
        let weakest_ma = curves.iter().map(|curve| curve.current_ma(1)).fold(0.0, f64::max);
        config
            .limits
            .check_phase(weakest_ma, 1)
            .and(config.limits.check(Quantity::Rate, 1000.0 / f64::from(Period::MAX.get())))
            .map_err(|_| IncorrectFormat)?;
        let mut draw = Draw { source, config, curves, weakest_ma, requests: vec![Self::Connect] };
        for _ in 0..draw.source.int_in_range(1..=4)? {
            draw.bout()?;
        }
        Ok(draw.requests)
    }
}

/// The units' curves. A unit whose range is not stated may turn out to have either.
fn possible_curves(config: &Config) -> Vec<Calibration> {
    let mut curves = Vec::from_iter(config.units.iter().flat_map(|unit| unit.calibration.clone()));
    if curves.len() < config.units.len() {
        curves.extend([Range::Ma10, Range::Ma72].map(Calibration::nominal));
    }
    curves
}

struct Draw<'a, 'b> {
    source: &'a mut Unstructured<'b>,
    config: &'a Config,
    /// Every pulse must keep the limits on each of these.
    curves: Vec<Calibration>,
    /// The highest current that amplitude 1 gives on any of them.
    weakest_ma: f64,
    requests: Vec<Request>,
}

impl Draw<'_, '_> {
    /// Adds calls that begin and end with every unit stopped.
    fn bout(&mut self) -> Result<()> {
        let (units, count) = (&self.config.units, self.source.int_in_range(1..=CHANNELS as u8)?);
        let first = self.source.choose_index(units.len())?;
        let (target, positions) = match self.source.arbitrary()? {
            true => (self.config.broadcast, 0..=units.len() - 1),
            false => (units[first].address, first..=first),
        };
        let mut channels = Vec::new();
        for number in 1..=count {
            let channel = ChannelSetup::every_ms(self.period_ms()?).source(0).sink(number);
            let ipd_us = self.source.int_in_range(0..=250)?;
            channels.push((number, channel.ipd_us(ipd_us).pulse(self.pulse()?)));
        }
        let setup = Setup::new(&channels).map_err(|_| IncorrectFormat)?;
        self.requests.extend([Request::SetUp(target, setup), Request::Start(target)]);
        for _ in 0..self.source.int_in_range(0..=8)? {
            let position = self.source.int_in_range(positions.clone())?;
            let number = self.source.int_in_range(1..=count)?;
            self.change(position, number)?;
        }
        self.requests.extend_from_slice(match self.source.int_in_range(0..=3)? {
            3 => &[Request::EmergencyStop, Request::Rearm],
            _ => &[Request::Stop],
        });
        Ok(())
    }

    /// Adds calls that leave channel `number` of the unit at `position` running.
    fn change(&mut self, position: usize, number: u8) -> Result<()> {
        let unit = self.config.units[position].address;
        let channel = (CHANNELS * position) as u8 + number;
        let edit = |edit| Request::Edit(unit, number, edit);
        let (pulse, period_ms) = (self.pulse()?, u8::try_from(self.period_ms()?));
        let request = match (self.source.int_in_range(0..=7)?, period_ms) {
            (2, _) => Request::UpdateChannels(
                Pulses::new(&[(channel, pulse)]).map_err(|_| IncorrectFormat)?,
            ),
            (3, Ok(period_ms)) => Request::UpdateWithPeriod { channel, pulse, period_ms },
            (4, Ok(period_ms)) => edit(Edit::PeriodMs(period_ms)),
            (5, _) => {
                let shape = self.source.choose(&[Shape::Rectangle, Shape::Sine, Shape::Gaussian]);
                edit(Edit::Shapes((*shape?).into()))
            }
            (6, _) => {
                self.requests.push(Request::Pause);
                Request::Resume
            }
            (7, _) => Request::Heartbeat,
            _ => {
                Request::Update(unit, Update::new(&[(number, pulse)]).map_err(|_| IncorrectFormat)?)
            }
        };
        self.requests.push(request);
        Ok(())
    }

    fn period_ms(&mut self) -> Result<u16> {
        let by_rate_ms = (1000.0 / self.config.limits.get(Quantity::Rate)).ceil() as u16;
        let shortest_ms = by_rate_ms.max(CHANNELS as u16 * u16::from(EVENT_SPACING_MS));
        Ok((shortest_ms + self.source.int_in_range(0..=63)?).min(Period::MAX.get()))
    }

    /// A pulse that a stream frame can carry.
    fn pulse(&mut self) -> Result<Pulse> {
        let limits = &self.config.limits;
        let charge_nc = limits.get(Quantity::Charge);
        let most_us = limits.get(Quantity::PulseWidth).min(charge_nc / self.weakest_ma) as u8;
        let width_us = self.source.int_in_range(1..=most_us.max(1))?;
        let allowed_ma = limits.get(Quantity::Current).min(charge_nc / f64::from(width_us));
        let most_ma = self.curves.iter().map(|curve| highest_step_ma(curve, allowed_ma));
        // A fuzzer's first inputs are short, and then each draw is 0. Those get the strongest pulse.
        let part = 1.0 - f64::from(self.source.int_in_range(0..=31u8)?) / 32.0;
        Pulse::new(part * most_ma.fold(allowed_ma, f64::min), width_us.into())
            .map_err(|_| IncorrectFormat)
    }
}

/// The highest current on `curve` that is within its rating and within `allowed_ma`. A current
/// between two steps is sent as the higher, which the limits might not allow.
fn highest_step_ma(curve: &Calibration, allowed_ma: f64) -> f64 {
    let most_ma = allowed_ma.min(curve.range().rated_ma());
    let amplitude = curve.amplitude(most_ma).unwrap_or(u8::MAX);
    curve.current_ma(amplitude - u8::from(curve.current_ma(amplitude) > most_ma))
}
