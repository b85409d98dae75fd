//! Set-ups for fuzzing. Half of them are mild, so that they pass everyday limits and get played.

use arbitrary::{Arbitrary, Error::IncorrectFormat, Result, Unstructured};

use crate::message::fields::{InterPhaseDelay, Period, Role, Shape};
use crate::message::setup::{ChannelSetup, Pulse, Setup, check_circuit, check_shapes};

/// Up to 4 mA and 250 µs.
fn mild_pulse(source: &mut Unstructured<'_>) -> Result<Pulse> {
    let current_ma = f64::from(source.int_in_range(0..=16u8)?) / 4.0;
    Pulse::new(current_ma, source.int_in_range(0..=250)?).map_err(|_| IncorrectFormat)
}

impl Arbitrary<'_> for Pulse {
    fn arbitrary(source: &mut Unstructured<'_>) -> Result<Self> {
        if source.arbitrary()? {
            return mild_pulse(source);
        }
        let current_ma = f64::from(source.int_in_range(0..=288u16)?) / 4.0;
        Ok(Self { current_ma, pulse_width_us: source.arbitrary()? })
    }
}

fn mild_channel(source: &mut Unstructured<'_>, number: u8) -> Result<ChannelSetup> {
    let channel = ChannelSetup::every_ms(source.int_in_range(20..=100)?);
    Ok(channel.source(0).sink(number).pulse(mild_pulse(source)?))
}

/// `busy_ms` is how much of a period the channels take so far.
fn any_channel(source: &mut Unstructured<'_>, busy_ms: &mut u16) -> Result<ChannelSetup> {
    let shapes = Some(source.arbitrary()?).filter(|it| check_shapes(*it).is_ok());
    let mut channel = ChannelSetup { outputs: source.arbitrary()?, ..ChannelSetup::every_ms(0) }
        .pulse(source.arbitrary()?)
        .ipd_us(source.arbitrary::<InterPhaseDelay>()?.get())
        .shape(shapes.unwrap_or(Shape::Rectangle.into()))
        .ratio(source.arbitrary()?)
        .leds(source.arbitrary()?);
    if check_circuit(0, channel.outputs).is_err() {
        channel.outputs[..2].copy_from_slice(&[Role::Source, Role::Sink]);
    }
    *busy_ms += 2 + (channel.duration_us() / 1000) as u16;
    channel.period_ms = source.int_in_range(*busy_ms..=Period::MAX.get())?;
    Ok(channel)
}

impl Arbitrary<'_> for Setup {
    fn arbitrary(source: &mut Unstructured<'_>) -> Result<Self> {
        let (is_mild, mut channels, mut busy_ms) = (source.arbitrary()?, Vec::new(), 0);
        for number in source.int_in_range(1..=3)?..=3 {
            channels.push(match is_mild {
                true => (number, mild_channel(source, number)?),
                false => (number, any_channel(source, &mut busy_ms)?),
            });
        }
        Self::new(&channels).map_err(|_| IncorrectFormat)
    }
}
