//! A touch that passes over three fingers: each channel's current is ramped up and down in turn.

use std::time::Duration;

use transport::Instant;
use transport::sim::Simulation;
use wss_proto::sim::Simulator;
use wss_proto::{
    Address, ChannelSetup, Client, Config, Firmware, Limits, Pulse, Range, Setup, Unit,
};

use crate::failure::{Failure, Outcome};
use crate::link::recording::Recording;
use crate::output::say;
use crate::output::timeline::Timeline;

const UNIT: Address = Address::WSS1;
/// Channel, finger, the time of its peak in s, mA and µs. Made up for show, not for a participant.
const FINGERS: [(u8, &str, f64, f64, u16); 3] =
    [(1, "thumb", 0.5, 4.0, 200), (2, "index", 0.9, 3.0, 160), (3, "middle", 1.3, 2.0, 120)];
const RAMP_S: f64 = 0.4;
/// Counting updates, and not time, gives the whole ramp on a busy machine too.
const UPDATES: u32 = 180;
const UPDATE_INTERVAL: Duration = Duration::from_millis(10);

pub(super) fn run(recording: &Recording) -> Outcome {
    say("A touch passes over three fingers: 50 Hz on each, and a new current every 10 ms.")?;
    let device = Simulation::new(Simulator::with_units([(UNIT, Firmware::J03, Range::Ma10)]));
    let limits = Limits::new().current_ma(5.0).pulse_width_us(250).charge_nc(1e3).rate_hz(50.0);
    let config = Config::new(limits, Unit::j03(UNIT));
    let stim = Client::connect(recording.tap(device.link()), config).wait()?;

    let channels =
        FINGERS.map(|(number, ..)| (number, ChannelSetup::every_ms(20).source(0).sink(number)));
    stim.set_up(UNIT, &Setup::new(&channels)?).wait()?;
    let start = Instant::now();
    stim.start(UNIT).wait()?;
    for step in 0..UPDATES {
        let (seconds, mut pulses) = ((UPDATE_INTERVAL * step).as_secs_f64(), Vec::new());
        for (channel, _, peak_s, peak_ma, width_us) in FINGERS {
            let share = (1.0 - (seconds - peak_s).abs() / RAMP_S).max(0.0);
            pulses.push((channel, Pulse::new(peak_ma * share, width_us)?));
        }
        stim.update(UNIT, &pulses).wait()?;
    }
    let too_much = stim.update(UNIT, &[(1, Pulse::new(8.0, 100)?)]).wait();
    stim.stop().wait()?;
    let timeline = Timeline::new(start, Instant::now());
    stim.close().wait()?;

    let (pulses, is_started) = device.with(|it| (it.pulses().clone(), it.is_started(UNIT)));
    for (channel, finger, ..) in FINGERS {
        let own = pulses.iter().filter(|pulse| pulse.value.channel == channel);
        let currents = own.map(|pulse| (pulse.at, pulse.value.current_ma));
        let peak_ma = currents.clone().fold(0.0, |peak, (_, ma)| ma.max(peak));
        say(timeline.row(&format!("{finger} {peak_ma:.1} mA"), 4.0, currents))?;
    }
    say(timeline.axis())?;
    let refusal = too_much.err().ok_or(Failure::failed("8 mA was not refused"))?;
    say(format_args!("Refused before it was sent: {refusal}."))?;
    let (total, state) = (pulses.total(), if is_started { "STILL ON" } else { "off" });
    say(format_args!("The simulator delivered {total} pulses, and stimulation is {state}."))
}
