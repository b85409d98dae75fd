//! Analog input.

use transport::OutOfRange;

use crate::client::Chip;
use crate::client::mode::processing::{Processing, filter_constant};
use crate::client::port::{Port, handle, pick};
use crate::message::command::Command;
use crate::message::field::{Pin, within};
use crate::message::general::MILLIVOLT_IDS;
use crate::message::mode::analog::{self, AnalogOutput};
use crate::message::reply::Reply;
use crate::session::request::Request;

impl<P: Port> Chip<P> {
    /// Makes `pin` (0 to 4, or 16 to 19) an analog input, sampled each millisecond.
    pub fn analog_input(&self, pin: u8) -> P::Call<AnalogInput<P>> {
        self.set_up(pin, |pin| Ok((Request::run([Command::AnalogConfig { pin }]), (pin,))))
    }
}

handle!(
    /// A pin from [`Chip::analog_input`]. Its counts span 0 V to the supply, from 0 to 65535.
    ///
    /// A reply has no checksum, so a bad cable can change a reading unnoticed. Bound whatever a
    /// reading controls.
    #[derive(Clone)]
    AnalogInput { pin: Pin }
);

impl<P: Port> AnalogInput<P> {
    /// The voltage in mV.
    pub fn read_mv(&self) -> P::Call<u16> {
        self.port.word(MILLIVOLT_IDS + self.pin.get(), |mv| mv)
    }

    /// The voltage as a share of the supply, from 0 to 1: a potentiometer's position.
    pub fn read_fraction(&self) -> P::Call<f32> {
        self.port.word(self.pin.get(), |counts| f32::from(counts) / f32::from(u16::MAX))
    }

    /// The voltage in counts.
    pub fn read_counts(&self) -> P::Call<u16> {
        self.port.word(self.pin.get(), |counts| counts)
    }

    /// Makes the reads give the mean of each block of so many samples, a millisecond apart. They
    /// give an older mean until the first block is complete.
    pub fn average_over(&self, samples: u16) -> P::Call<()> {
        let is_valid = within("the number of samples to average", samples, 1..=u16::MAX);
        self.filter(is_valid.map(|()| (samples, 0, AnalogOutput::Averaged)))
    }

    /// Makes the reads pass a first-order low-pass filter with about this time constant in ms, at
    /// most 1000.
    ///
    /// The chip's filter reads low, by up to 2 counts for each ms: with 1000 ms, 1650 mV reads 1575
    /// to 1625. For a measurement, use [`average_over`](Self::average_over).
    pub fn low_pass_ms(&self, time_constant_ms: u16) -> P::Call<()> {
        self.filter(filter_constant(time_constant_ms).map(|keep| (0, keep, AnalogOutput::Filtered)))
    }

    /// Has the chip process each sample from now on, in place of any former filter. The reads then
    /// give the result, and `read_mv` takes it as a share of the supply.
    pub fn process(&self, steps: &Processing) -> P::Call<()> {
        self.port.perform(steps.steps(self.pin, analog::MODE).map(Request::run))
    }

    /// The lowest and the highest reading since the last take, in counts. Within a millisecond of
    /// that there may be none. Once the reads are averaged or filtered, so are these.
    pub fn take_extremes(&self) -> P::Call<Option<(u16, u16)>> {
        let command = Command::AnalogReadMinMax { pin: self.pin, reset: true };
        let span =
            pick!(Reply::AnalogMinMax { min, max, .. } => (min <= max).then_some((min, max)));
        self.port.ask(command, span)
    }

    fn filter(&self, settings: Result<(u16, u16, AnalogOutput), OutOfRange>) -> P::Call<()> {
        self.port.try_tell(settings.map(|(average_samples, filter_constant, output)| {
            Command::AnalogFilter { pin: self.pin, average_samples, filter_constant, output }
        }))
    }
}
