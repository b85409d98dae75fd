//! `labwire check serialwombat`. Without `--loopback` it only reads.

use std::time::Duration;

use clap::Args;
use serialwombat::sim::Simulator;
use serialwombat::{
    AfterTimeout, Client, Command, Config, DataSource, Error, ErrorCode, PinState, Pull, Refusal,
    TimeUnit,
};
use transport::Instant;

use crate::commands::check::report::Report;
use crate::failure::Outcome;
use crate::link::recording::Recording;
use crate::link::target::SerialTarget;

/// Time for a line to settle, and for the chip to run some frames.
const SETTLE: Duration = Duration::from_millis(10);
/// A command and its reply take 1.4 ms on the wire.
const SLOW: Duration = Duration::from_millis(5);
const WIRE_THEM: &str =
    "join two free pins by 1 kΩ, with nothing else on them, and give --loopback A,B";

#[derive(Args)]
pub(super) struct CheckArgs {
    #[command(flatten)]
    target: SerialTarget,
    /// Two pins that are wired to each other and to nothing else, as in 10,11. A is driven, B reads
    /// it, and both end as inputs
    #[arg(long, value_name = "A,B", value_parser = parse_pins)]
    loopback: Option<[u8; 2]>,
}

fn parse_pins(text: &str) -> Result<[u8; 2], &'static str> {
    let pin =
        |text: &str| text.trim().parse().ok().filter(|pin| matches!(pin, 0..=6 | 8 | 10..=19));
    let pins = text.split_once(',').and_then(|(a, b)| Some([pin(a)?, pin(b)?]));
    pins.filter(|[a, b]| a != b)
        .ok_or("expected two different pins from 0 to 19, but not the link's 7 and 9, as in 10,11")
}

/// What a test saw: `Ok` if that is as assumed.
type Seen = Result<String, String>;

struct Assumption<Pins> {
    name: &'static str,
    expected: &'static str,
    /// What follows for the user if it differs.
    meaning: &'static str,
    test: fn(&Client, Pins) -> Result<Seen, Error>,
}

const READ_ONLY: [Assumption<()>; 5] = [
    Assumption {
        name: "echo",
        expected: "every byte value back unchanged",
        meaning: "the link damages bytes, and no checksum would show it in a reading",
        test: |chip, ()| {
            for first in (0..=u8::MAX).step_by(7) {
                let data = std::array::from_fn(|n| first.wrapping_add(n as u8));
                chip.send(Command::Echo { data }).wait()?;
            }
            Ok(Ok("all 256 byte values came back".into()))
        },
    },
    Assumption {
        name: "resync",
        expected: "an answer right after padding",
        meaning: "the client may not recover from a lost byte",
        test: |chip, ()| chip.send(Command::Resync).wait().map(|_| Ok("answered at once".into())),
    },
    Assumption {
        name: "error-packet",
        expected: "error 10 for an odd flash address",
        meaning: "refusals may be misnamed, or taken for data",
        test: |chip, ()| match chip.read_flash(1).wait() {
            Err(Error::Refused(Refusal::Code(code))) => Ok(seen(code == ErrorCode::new(10), code)),
            other => other.map(|word| Err(format!("the word {word:#x}"))),
        },
    },
    Assumption {
        name: "frame-rate",
        expected: "1000 frames a second, within 3 %",
        meaning: "timeouts, filters and logged times will be off",
        test: |chip, ()| {
            let read = || -> Result<_, Error> {
                let asked = Instant::now();
                let frames = chip.read_source(DataSource::FramesLow).wait()?;
                Ok((asked, frames, Instant::now()))
            };
            let (first_asked, first, first_answered) = read()?;
            std::thread::sleep(Duration::from_millis(300));
            let (last_asked, last, last_answered) = read()?;
            // The chip read each count at some time between the request and the reply.
            let [least_ms, most_ms] = [last_asked - first_answered, last_answered - first_asked]
                .map(|span| span.as_secs_f64() * 1e3);
            let frames = f64::from(last.wrapping_sub(first));
            let holds = (least_ms * 0.97 - 1.0..=most_ms * 1.03 + 1.0).contains(&frames);
            Ok(seen(holds, format_args!("{frames} frames in {least_ms:.0} to {most_ms:.0} ms")))
        },
    },
    Assumption {
        name: "supply",
        expected: "2000 to 3600 mV",
        meaning: "readings in mV are scaled by it, and will be wrong",
        test: |chip, ()| {
            let mv = chip.supply_mv().wait()?;
            Ok(seen((2000..=3600).contains(&mv), format_args!("{mv} mV")))
        },
    },
];

const WIRED: [Assumption<[u8; 2]>; 6] = [
    Assumption {
        name: "output-level",
        expected: "high, low, high, low",
        meaning: "the wire is missing, or an output does not follow `set`",
        test: |chip, [a, b]| {
            let output = chip.digital_output(a, true).wait()?;
            let mut levels = vec![level(chip, b, Pull::Down)?];
            for (is_high, against) in [(false, Pull::Up), (true, Pull::Down), (false, Pull::Up)] {
                output.set(is_high).wait()?;
                levels.push(level(chip, b, against)?);
            }
            Ok(expect(levels, ["high", "low", "high", "low"].into()))
        },
    },
    Assumption {
        name: "release",
        expected: "a line that is driven low, and then follows the other pin's resistor",
        meaning: "an input or an open-drain output may drive against whatever is on its line",
        test: |chip, [a, b]| {
            let output = chip.open_drain_output(a, false).wait()?;
            let driven = level(chip, b, Pull::Up)?;
            output.set(true).wait()?;
            let open = level(chip, b, Pull::Down)?;
            chip.digital_output(a, false).wait()?;
            chip.digital_input(a, Pull::None).wait()?;
            Ok(expect([driven, open, level(chip, b, Pull::Up)?], ["low", "low", "high"]))
        },
    },
    Assumption {
        name: "watchdog-low",
        expected: "low after the timeout, on a pin that was high before",
        meaning: "a watchdog does not protect you",
        test: |chip, [a, b]| {
            chip.digital_output(a, true).wait()?;
            let dog = chip.watchdog(a, 60_000, PinState::High, PinState::Low, AfterTimeout::Latch);
            let fed = dog.wait().and_then(|_| level(chip, b, Pull::Down))?;
            // A time left of 1 ms spares the wait, and no slow link can make it run out early.
            chip.write_public_data(a, 1).wait()?;
            Ok(expect([fed, level(chip, b, Pull::Up)?], ["high", "low"]))
        },
    },
    Assumption {
        name: "pwm-zero",
        expected: "low at a duty of 0, after a slow period at full duty",
        meaning: "a duty of 0 does not switch a load off",
        test: |chip, [a, b]| {
            let pwm = chip.pwm(a, 100_000).wait()?;
            pwm.set_fraction(1.0).wait()?;
            let full = level(chip, b, Pull::Down)?;
            pwm.set_period_us(1000).wait()?;
            pwm.set_fraction(0.0).wait()?;
            Ok(expect([full, level(chip, b, Pull::Up)?], ["high", "low"]))
        },
    },
    Assumption {
        name: "pwm-timing",
        expected: "2500 µs high and 7500 µs low, within 40 µs",
        meaning: "PWM outputs or pulse timers are off",
        test: |chip, [a, b]| {
            chip.pwm(a, 10_000).wait()?.set_fraction(0.25).wait()?;
            let (high_us, low_us) = pulse_us(chip, b)?;
            let holds = high_us.abs_diff(2500) <= 40 && low_us.abs_diff(7500) <= 40;
            Ok(seen(holds, format_args!("{high_us} µs high and {low_us} µs low")))
        },
    },
    Assumption {
        name: "servo-span",
        expected: "pulses of 1200 µs, within 40 µs",
        meaning: "a servo may jerk while it is set up",
        test: |chip, [a, b]| {
            chip.servo(a, 1000..=2000, 1500).wait()?;
            let pin = serialwombat::Pin::new(a).map_err(|cause| Error::Invalid(cause.into()))?;
            chip.send(Command::ServoRange { pin, min_us: 1200, span_us: 0 }).wait()?;
            let (high_us, _) = pulse_us(chip, b)?;
            Ok(seen(high_us.abs_diff(1200) <= 40, format_args!("{high_us} µs")))
        },
    },
];

fn seen(holds: bool, what: impl ToString) -> Seen {
    if holds { Ok(what.to_string()) } else { Err(what.to_string()) }
}

fn expect<L: AsRef<[&'static str]> + PartialEq>(levels: L, expected: L) -> Seen {
    seen(levels == expected, levels.as_ref().join(", "))
}

/// The level on `pin`. A resistor that pulls the other way shows that the level is driven.
fn level(chip: &Client, pin: u8, pull: Pull) -> Result<&'static str, Error> {
    let input = chip.digital_input(pin, pull).wait()?;
    std::thread::sleep(SETTLE);
    Ok(if input.read().wait()? { "high" } else { "low" })
}

fn pulse_us(chip: &Client, pin: u8) -> Result<(u32, u32), Error> {
    let timer = chip.pulse_timer(pin, TimeUnit::Microseconds, Pull::None).wait()?;
    std::thread::sleep(Duration::from_millis(100));
    timer.times().wait().map(|times| (times.high_us, times.low_us))
}

impl<Pins> Assumption<Pins> {
    /// A test whose calls needed a retry differs too, as the retry hid something.
    fn check(&self, chip: &Client, pins: Pins, report: &mut Report) -> Outcome {
        let outcome = (self.test)(chip, pins);
        let trouble = chip.events().try_iter().count();
        let seen = match outcome {
            Ok(Ok(_)) if trouble > 0 => Err(format!("{trouble} lost or damaged replies")),
            Ok(seen) => seen,
            Err(Error::Invalid(cause)) => {
                report.not_tested(self.name, cause);
                return Ok(());
            }
            Err(error @ (Error::Link(_) | Error::Closed)) => return Err(error.into()),
            Err(error) => Err(error.to_string()),
        };
        let (Ok(got) | Err(got)) = &seen;
        report.expect(self.name, seen.is_ok(), self.expected, got, self.meaning);
        Ok(())
    }
}

pub(super) fn run(options: CheckArgs, recording: &Recording, report: &mut Report) -> Outcome {
    let simulator = || {
        let mut device = Simulator::new();
        options.loopback.into_iter().for_each(|[a, b]| device.wire_pins(a, b));
        device
    };
    let link = options.target.open(recording, serialwombat::open_serial, simulator)?;
    // Nothing is lost on the simulator's link, so a timeout could only come of a busy computer.
    let timeout = Duration::from_secs(if options.target.sim { 10 } else { 1 });
    let chip = Client::connect(link, Config::new().reply_timeout(timeout)).wait()?;
    check(&chip, options.loopback, report)
}

fn check(chip: &Client, loopback: Option<[u8; 2]>, report: &mut Report) -> Outcome {
    let version = chip.version().wait()?;
    report.firmware(version);
    let advice = "set the USB adapter's latency timer to 1 ms";
    report.round_trip(SLOW, advice, || Ok(chip.supply_mv().wait()?))?;
    chip.events().try_iter().for_each(drop);
    for assumption in &READ_ONLY {
        match assumption.name {
            "error-packet" | "supply" if !version.model().starts_with("18") => {
                report.not_tested(assumption.name, "it is about the 18AB");
            }
            _ => assumption.check(chip, (), report)?,
        }
    }

    let Some(pins) = loopback else {
        WIRED.iter().for_each(|assumption| report.not_tested(assumption.name, WIRE_THEM));
        return Ok(());
    };
    let release = || {
        pins.into_iter().try_for_each(|pin| chip.digital_input(pin, Pull::None).wait().map(drop))
    };
    release()?;
    let checked = WIRED.iter().try_for_each(|assumption| assumption.check(chip, pins, report));
    checked.and(Ok(release()?))
}

#[cfg(test)]
mod tests;
