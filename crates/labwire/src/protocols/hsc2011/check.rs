//! `labwire check hsc2011`. It lights and resets one buzzer, and writes to no EEPROM.

use std::time::Duration;

use hsc2011_line::{
    Address, Client, Command, Error, Event, Program, Refusal, StateChange, Text, Trial, VmControl,
    VmError,
};
use transport::Instant;

use crate::commands::check::report::Report;
use crate::failure::Outcome;
use crate::link::recording::Recording;
use crate::output;
use crate::protocols::hsc2011::BaseArgs;

/// A buzzer that has logged in before shows itself by a ping within 30 s.
const PING_TIME: Duration = Duration::from_secs(33);
/// How long a session keeps the air free for an answer.
const ANSWER_TIME: Duration = Duration::from_millis(150);

type BuzzerCheck = fn(&Client, Address, &'static str, &mut Report) -> Outcome;

const WITH_A_BUZZER: [(&str, BuzzerCheck); 5] = [
    ("answer-time", answer_time),
    ("registers", registers),
    ("access-error", access_error),
    ("byte-code", byte_code),
    ("poll-period", poll_period),
];

const BY_HAND: [(&str, &str); 2] = [
    (
        "one-banner",
        "in a terminal program, watch a buzzer's own port while no base station is on: only its \
         first soft reset may print the digits of pi",
    ),
    (
        "close-presses",
        "run `labwire send hsc2011 --wait 60` and press two buzzers together, many times: each \
         press must be printed, or `missed`",
    ),
];

pub(super) fn run(options: BaseArgs, recording: &Recording, report: &mut Report) -> Outcome {
    check(&options.connect(recording)?, report)
}

fn check(base: &Client, report: &mut Report) -> Outcome {
    let address = base.addresses().wait()?.own;
    report.firmware(format_args!("not reported by the device; the base station is {address}"));
    let advice = "set the USB adapter's latency timer to 1 ms, or presses are stamped late";
    report.round_trip(Duration::from_millis(15), advice, || {
        Ok(base.send(Command::Empty).wait()?)
    })?;

    let buzzer = find_buzzer(base)?;
    let no_buzzer = format!("switch on a buzzer that calls {address}, and check again");
    for (name, check) in WITH_A_BUZZER {
        match buzzer {
            Some(buzzer) => check(base, buzzer, name, report)?,
            None => report.not_tested(name, &no_buzzer),
        }
    }
    buzzer.map(|buzzer| base.reset(buzzer).wait()).transpose()?;
    BY_HAND.into_iter().for_each(|(name, how)| report.not_tested(name, how));

    // This comes last, because the session takes a board that fails it for lost.
    let got = match base.send(Command::Sync { text: Text::new([b'x'; 100])? }).wait() {
        Ok(_) => "100 bytes back",
        Err(Error::Timeout { .. }) => "no such answer",
        Err(other) => return Err(other.into()),
    };
    report.compare("long-line", "100 bytes back", got, "writes to memory and uploads may fail");
    Ok(())
}

fn find_buzzer(base: &Client) -> Outcome<Option<Address>> {
    let wait = |timeout| match base.wait_for_buzzers(1, timeout).wait() {
        Ok(buzzers) => Ok(buzzers.first().copied()),
        Err(Error::Timeout { .. }) => Ok(None),
        Err(other) => Err(other.into()),
    };
    match wait(Duration::from_secs(3)) {
        Ok(None) => {
            output::warning("no buzzer is heard yet: switch one on, or wait 30 s for its ping");
            wait(PING_TIME)
        }
        found => found,
    }
}

fn answer_time(base: &Client, buzzer: Address, name: &'static str, report: &mut Report) -> Outcome {
    // The shortest time is one without a lost packet.
    let mut shortest = Duration::MAX;
    for _ in 0..5 {
        let start = Instant::now();
        base.state(buzzer).wait()?;
        shortest = shortest.min(Instant::now() - start);
    }
    let got = format!("{buzzer} answers after {} ms", shortest.as_millis());
    let meaning = "commands will drown each other's answers";
    report.expect(name, shortest < ANSWER_TIME, "less than 150 ms", got, meaning);
    Ok(())
}

fn registers(base: &Client, buzzer: Address, name: &'static str, report: &mut Report) -> Outcome {
    let lights = StateChange::new().leds([true, true, false, true]).rgb([5, 6, 7]);
    base.set_state(buzzer, lights).wait()?;
    let got = format!("{:?}", base.read_memory(buzzer, 0, 8).wait()?);
    let meaning = "programs and cues will set the wrong lights";
    report.compare(name, "[1, 1, 0, 1, 11, 5, 6, 7]", &got, meaning);
    Ok(())
}

fn access_error(
    base: &Client,
    buzzer: Address,
    name: &'static str,
    report: &mut Report,
) -> Outcome {
    // The program halts with error 5, and nothing lies at address 0300.
    base.upload(buzzer, &Program::new(&[0x90, 0xb0], 0x10, 256)?).wait()?;
    let got = match base.read_memory(buzzer, 0x0300, 1).wait() {
        Err(Error::Refused(Refusal::Access(error) | Refusal::Halted(error))) => error.to_string(),
        Err(other) => return Err(other.into()),
        Ok(_) => "no error".to_owned(),
    };
    let meaning = "a failed read or write may pass unnoticed while a program is halted";
    report.compare(name, VmError::Unmapped.to_string(), got, meaning);
    Ok(base.control_vm(buzzer, VmControl::new().reset()).wait().map(drop)?)
}

fn byte_code(base: &Client, buzzer: Address, name: &'static str, report: &mut Report) -> Outcome {
    // A call of a function that gives -100 / 7, times 3, shifted left by 2, sent as a user event.
    let code = [
        0xa2, 0x0a, 0x93, 0x82, 0x92, 0x85, 0x91, 0xb5, 0x9d, 0x9c, 0x99, 0x9c, 0x98, 0x07, 0x83,
        0x9b,
    ];
    let events = base.events().subscribe();
    base.upload(buzzer, &Program::new(&code, 0x10, 256)?).wait()?;
    let (mut got, end) = ("no user event".to_owned(), Instant::now() + Duration::from_secs(5));
    while let Some(event) = events.wait_until(end)?.filter(|event| event.at < end) {
        if let Event::User { buzzer: sender, payload } = event.value
            && sender == buzzer
        {
            got = format!("the result {}", payload as i16);
            break;
        }
    }
    report.compare(name, "the result -168", &got, "programs and reaction times cannot be trusted");
    Ok(())
}

fn poll_period(base: &Client, buzzer: Address, name: &'static str, report: &mut Report) -> Outcome {
    let (expected, meaning) =
        ("4.45 ms, to 2 %", "reaction times are wrong unless each trial is given the poll period");
    match base.calibrate(buzzer).wait() {
        Ok(period) => {
            let is_close = period.abs_diff(Trial::POLL_PERIOD) <= Trial::POLL_PERIOD / 50;
            let got = format!("{:.3} ms", period.as_secs_f64() * 1e3);
            report.expect(name, is_close, expected, got, meaning);
        }
        Err(Error::Timeout { .. }) => {
            report.differs(name, expected, "no count", "reactions cannot be timed")
        }
        Err(other) => return Err(other.into()),
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use hsc2011_line::Config;
    use hsc2011_line::sim::Simulator;
    use transport::Direction;
    use transport::sim::{Simulation, on_virtual_clock};

    use super::*;
    use crate::commands::check::altered::Altered;

    /// The check of a `device` that prints `to` in place of `from`, and everything `lag_ms` late.
    fn differing(
        device: Simulator,
        (from, to): (&'static str, &'static str),
        lag_ms: u64,
    ) -> Vec<&'static str> {
        let alter = move |_: &_, sender, line: &mut Vec<u8>| {
            if sender == Direction::FromDevice {
                *line = String::from_utf8_lossy(line).replace(from, to).into();
            }
        };
        let mut device = Altered::new(device, Box::new(alter));
        device.lag = Duration::from_millis(lag_ms);
        on_virtual_clock(|| {
            let (link, mut report) = (Simulation::new(device).link(), Report::default());
            check(&Client::connect(link, Config::new()).wait().unwrap(), &mut report).unwrap();
            report.differing()
        })
    }

    #[test]
    fn each_check_fails_on_a_device_that_differs_in_just_that() {
        let (one, unchanged) = (|| Simulator::new().buzzers(1), ("?", "?"));
        assert_eq!(differing(one().radio_loss(0.1, 0), unchanged, 0), [""; 0]);
        assert_eq!(differing(Simulator::new(), unchanged, 0), [""; 0]);
        assert_eq!(differing(one(), unchanged, 120), ["answer-time"]);
        assert_eq!(differing(one(), ("010100010B", "010001010D"), 0), ["registers"]);
        assert_eq!(differing(one(), ("y n n 03", "y n n 05"), 0), ["access-error"]);
        assert_eq!(differing(one(), ("uFF58", "uFF4C"), 0), ["byte-code"]);
        let slow = one().instruction_time(Duration::from_micros(1150));
        assert_eq!(differing(slow, unchanged, 0), ["poll-period"]);
        assert_eq!(differing(one(), ("xxxx ===", " ==="), 0), ["long-line"]);
    }
}
