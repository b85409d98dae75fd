//! FES cycling: each muscle is stimulated over its own range of the crank's turn.

use std::ops::Range;
use std::time::Duration;

use sciencemode2::sim::Simulator;
use sciencemode2::{
    AngleSource, ChannelList, Client, Event, Limits, Phase, Pulse, Trainer, Windows,
};
use transport::Instant;
use transport::sim::Simulation;

use crate::failure::{Failure, Outcome};
use crate::link::recording::Recording;
use crate::output::say;
use crate::output::timeline::Timeline;

/// Channel, muscle, crank angles in degrees, mA and µs. Made up for show, not for a participant.
const MUSCLES: [(u8, &str, Range<u16>, u8, u16); 4] = [
    (1, "left quad", 10..110, 30, 300),
    (2, "left ham", 110..180, 20, 250),
    (3, "right quad", 190..290, 26, 280),
    (4, "right ham", 290..360, 16, 220),
];
const RIDE: Duration = Duration::from_millis(2050);

pub(super) fn run(recording: &Recording) -> Outcome {
    say("FES cycling: the motor turns at 60 rpm, and four muscles get 40 Hz by crank angle.")?;
    let device = Simulation::new(Simulator::new());
    let limits = Limits::new().current_ma(30.0).pulse_width_us(300).charge_nc(9e3).rate_hz(40.0);
    let stim = Client::connect(recording.tap(device.link()), limits.motor_speed_rpm(60)).wait()?;

    let (mut list, mut windows) =
        (ChannelList::at_hz(40.0), Windows::new(AngleSource::FromDevice).min_cadence_rpm(5.0));
    for (channel, _, range, current_ma, width_us) in MUSCLES {
        list = list.channel(channel, Pulse::new(current_ma, width_us)?);
        windows = windows.channel(channel, range.start.into(), range.end.into());
    }
    stim.follow(&list.build()?, &windows).wait()?;
    stim.start_phase(Trainer::Leg, &Phase::passive(60)?).wait()?;
    let (events, start, mut angles) = (stim.events(), Instant::now(), Vec::new());
    while Instant::now() < start + RIDE {
        let event = events.wait(Duration::from_secs(1))?;
        let event = event.ok_or(Failure::failed("the MOTomed sends no values"))?;
        let Event::ActualValues(values) = event.value else { continue };
        angles.push((event.at, values.angle_deg.into()));
    }
    let too_much = stim.update(&[(1, Pulse::new(40, 300)?)]).wait();
    stim.stop().wait()?;
    stim.stop_training().wait()?;
    let timeline = Timeline::new(start, Instant::now());
    stim.close().wait()?;

    let (pulses, modes) =
        device.with(|d| (d.pulses().clone(), (d.stimulation_mode(), d.motomed_mode())));
    say(timeline.row("crank angle", 360.0, angles))?;
    for (channel, muscle, _, current_ma, _) in MUSCLES {
        let own = pulses.iter().filter(|pulse| pulse.value.channel == channel);
        let currents = own.map(|pulse| (pulse.at, pulse.value.current_ma.into()));
        say(timeline.row(&format!("{muscle} {current_ma} mA"), 30.0, currents))?;
    }
    say(timeline.axis())?;
    let refusal = too_much.err().ok_or(Failure::failed("40 mA was not refused"))?;
    say(format_args!("Refused before it was sent: {refusal}."))?;
    let (total, (stimulator, motomed)) = (pulses.total(), modes);
    say(format_args!(
        "The simulator delivered {total} pulses. Its modes are now {stimulator:?} and {motomed:?}: nothing runs."
    ))
}
