//! `labwire check wss`. It stops and clears the unit, and never sends a sync or a start.

mod probe;
#[cfg(test)]
mod tests;

use std::time::Duration;

use clap::Args;
use transport::{Encode, Instant, Link};
use wss_proto::Role::{Sink, Source, Unused};
use wss_proto::sim::Simulator;
use wss_proto::{
    Address, ClearScope, Command, EventPulse, ModuleItem, Packet, Period, Ratio, Reply, Shape,
    Timing,
};

use super::parse_address;
use crate::commands::check::report::Report;
use crate::failure::{Failure, Outcome};
use crate::link::recording::Recording;
use crate::protocols::wss::ble::Target;
use probe::{Probe, SPACING, answers};

const STOP: Command = Command::StopStimulation;
const CLEAR: Command = Command::Clear { scope: ClearScope::All };
/// The vendor's three addresses, and the one that its Bluetooth set-up has.
const LIKELY: [Address; 4] = [Address::WSS1, Address::WSS2, Address::WSS3, Address(0x80)];

/// The assumptions that need pulses, and how to test each on a resistor.
const BY_HAND: [(&str, &str); 6] = [
    (
        "ratio-8",
        "run a channel into 1 kΩ at 1 mA and 200 µs; an oscilloscope should show two equal phases",
    ),
    ("curve", "on 1 kΩ, 0 mA should give no pulse, and each mA about 1 V"),
    ("stream", "on 1 kΩ, an update should change both phases alike"),
    (
        "quiet-until-start",
        "on 1 kΩ, a set-up with current should give no pulse before its start, and then one at a time",
    ),
    (
        "period-edit",
        "on 1 kΩ, set_period_ms should never bring two pulses closer than either period",
    ),
    (
        "waveforms",
        "on 1 kΩ, load 32 samples of 2000 and then a set-up with that shape; it should look like a rectangle",
    ),
];

/// What a user can do about a kind of link.
struct Advice {
    if_silent: &'static str,
    if_slow: &'static str,
}

const RADIO_BOX: Advice = Advice {
    if_silent: "check that it is switched on and paired with the radio box, and that this is the box's port",
    if_slow: "Set an FTDI adapter's latency to 1 ms, and bring the unit nearer",
};
const BLUETOOTH: Advice = Advice {
    if_silent: "check that this device is a WSS, since other gadgets offer the same Bluetooth service",
    if_slow: "Each frame takes at least one Bluetooth connection interval, so the radio box may be faster",
};

#[derive(Args)]
pub(super) struct CheckArgs {
    #[command(flatten)]
    target: Target,
    /// The unit to check [default: the first that answers]
    #[arg(long, value_name = "ADDRESS", value_parser = parse_address)]
    unit: Option<Address>,
}

pub(super) fn run(options: CheckArgs, recording: &Recording, report: &mut Report) -> Outcome {
    let advice = if options.target.is_bluetooth() { &BLUETOOTH } else { &RADIO_BOX };
    check(options.target.open(recording, Simulator::new)?, options.unit, advice, report)
}

fn check(
    link: Box<dyn Link>,
    wanted: Option<Address>,
    advice: &Advice,
    report: &mut Report,
) -> Outcome {
    let mut probe = Probe::new(link);
    let found = probe.find_units(&LIKELY.into_iter().chain(wanted).collect::<Vec<_>>())?;
    let listed = found.iter().map(Address::to_string).collect::<Vec<_>>().join(", ");
    let Some(&unit) = found.iter().find(|unit| wanted.is_none_or(|wanted| wanted == **unit)) else {
        return Err(Failure::failed(match wanted.filter(|_| !found.is_empty()) {
            Some(wanted) => format!("unit {wanted} does not answer; these do: {listed}"),
            None => format!("no unit answers: {}", advice.if_silent),
        }));
    };
    let mut checks = Checks { probe, unit, report };
    // Late answers to the search all come before this one.
    checks.probe.ask(unit, CLEAR)?;
    let (firmware, is_j03) = checks.settings()?;
    let others =
        if found.len() > 1 { format!(" (of {listed}; choose with --unit)") } else { String::new() };
    checks.report.firmware(format_args!("{firmware}, at address {unit}{others}"));
    checks.round_trip(advice.if_slow)?;
    checks.stop_and_echo()?;
    checks.upload(is_j03)?;
    checks.error_reply()?;
    checks.order()?;
    checks.damaged_frame()?;
    checks.broadcast()?;
    BY_HAND.into_iter().for_each(|(name, how)| checks.report.not_tested(name, how));
    Ok(())
}

fn describe(reply: Option<Reply>) -> String {
    match reply {
        None => "no answer".into(),
        Some(Reply::Started) => "\"started\"".into(),
        Some(Reply::Stopped) => "\"stopped\"".into(),
        Some(Reply::Echo { data }) => format!("the echo {data:?}"),
        Some(Reply::Error { code, command, .. }) => format!("{code} for command {command:#04x}"),
        Some(Reply::ModuleSettings { settings, .. }) => {
            format!("settings for {}", settings.range())
        }
        Some(Reply::Ack(ack)) => format!("an acknowledgement with the data {:?}", ack.data()),
        Some(other) => format!("{other:?}"),
    }
}

struct Checks<'a> {
    probe: Probe,
    unit: Address,
    report: &'a mut Report,
}

impl Checks<'_> {
    fn ask(&mut self, command: Command) -> Outcome<Option<Reply>> {
        self.probe.ask(self.unit, command)
    }

    /// Gives what can be told of the firmware, and whether it is J03.
    fn settings(&mut self) -> Outcome<(String, bool)> {
        let query = Command::ModuleQuery { item: ModuleItem::Settings };
        let first = self.ask(query)?;
        if let None | Some(Reply::Error { .. }) = first {
            let by_hand = "only J03 tells its range; measure an H03's on a resistor";
            self.report.not_tested("settings", by_hand);
            let got = describe(first);
            return Ok((format!("probably H03 (a query for its settings got {got})"), false));
        }
        let range = |reply| match reply {
            Some(Reply::ModuleSettings { settings, .. }) => Some(settings.range()),
            _ => None,
        };
        let repeats = (0..7).map(|_| self.ask(query)).collect::<Outcome<Vec<_>>>()?;
        let other = repeats.into_iter().find(|reply| range(*reply) != range(first));
        if let (Some(range), None) = (range(first), other) {
            self.report.holds("settings", format_args!("{range}, eight times"));
            return Ok((format!("J03, built for {range}"), true));
        }
        let got: Vec<_> = [first].into_iter().chain(other).map(describe).collect();
        let meaning = "measure the range on a resistor, and connect as H03 with that range";
        self.report.differs("settings", "the same range each time", got.join(", then "), meaning);
        Ok(("unknown".into(), false))
    }

    fn round_trip(&mut self, remedy: &str) -> Outcome {
        let advice = format!(
            "each command pauses the stream, and each train of a timed run needs up to 19 round trips first. {remedy}. If it is near 500 ms or more, raise --reply-timeout"
        );
        let Self { probe, unit, report } = self;
        report.round_trip(Duration::from_millis(20), advice, || {
            // A radio loses a frame now and then, which then shows as the longest time.
            let answer = (0..3).find_map(|_| probe.ask(*unit, CLEAR).transpose());
            answer.unwrap_or_else(|| {
                Err(Failure::failed(format_args!("unit {unit} does not answer a clear")))
            })
        })
    }

    fn stop_and_echo(&mut self) -> Outcome {
        let answer = self.ask(STOP)?;
        let meaning = match answer {
            Some(Reply::Error { code, .. }) => format!(
                "connecting needs --accept-stop-error {:#04x}, or Config::accept_stop_error",
                code.0
            ),
            _ => "labwire cannot connect to this unit, nor confirm a stop".into(),
        };
        self.report.compare("idle-stop", describe(Some(Reply::Stopped)), describe(answer), meaning);

        // These two bytes need escapes in both directions.
        let data = [0xc0, 0xdb];
        let answer = describe(self.ask(Command::Echo { data })?);
        let meaning = "labwire still works, but guards less well against late replies, and is slower if the unit gives no answer";
        self.report.compare("echo", describe(Some(Reply::Echo { data })), answer, meaning);
        Ok(())
    }

    /// Uploads one channel with no current and no width, and clears it again.
    fn upload(&mut self, is_j03: bool) -> Outcome {
        let (stim, recharge) = ([Source, Sink, Unused, Unused], [Sink, Source, Unused, Unused]);
        let pulse = Some(EventPulse { timing: Timing::new(0, 50, 0)?, ..EventPulse::default() });
        let shapes = Some(Shape::Rectangle.into());
        let (duration_ms, leds, mut refused) = (Period::new(10)?, is_j03.then_some(0), None);
        for command in [
            Command::CreateSchedule { schedule_id: 1, duration_ms, sync_signal: 0xaa },
            Command::CreateContactConfig { contact_id: 1, stim, recharge, leds },
            Command::CreateEvent { event_id: 1, delay_ms: 0, contact_id: 1, pulse, shapes },
            Command::EditEventRatio { event_id: 1, ratio: Ratio::Eight },
            Command::AddEventToSchedule { event_id: 1, schedule_id: 1 },
            CLEAR,
        ] {
            let answer = self.ask(command)?;
            if refused.is_none() && !matches!(answer, Some(Reply::Ack(_))) {
                refused = Some(format!("{} (command {:#04x})", describe(answer), command.id()));
            }
        }
        let expected = "an acknowledgement of each command";
        let got = refused.as_deref().unwrap_or(expected);
        self.report.compare("upload", expected, got, "set-ups will fail");
        Ok(())
    }

    fn error_reply(&mut self) -> Outcome {
        let answer = self.ask(Command::EditEventRatio { event_id: 1, ratio: Ratio::Eight })?;
        let is_error = matches!(answer, Some(Reply::Error { .. }));
        let expected = "an error for an edit of a missing event";
        let meaning = "a command that the unit refuses could pass as done, and the limits would then miss what it holds";
        self.report.expect("error-reply", is_error, expected, describe(answer), meaning);
        Ok(())
    }

    fn order(&mut self) -> Outcome {
        self.probe.send(self.unit, CLEAR)?;
        let (pause_ends, mut replies) = (Instant::now() + SPACING, Vec::new());
        while let Some(packet) = self.probe.receive(pause_ends)? {
            replies.push(packet.message);
        }
        self.probe.send(self.unit, STOP)?;
        replies.extend(self.probe.replies_until(self.unit, &STOP)?);
        let has = |command: Command| replies.iter().any(|reply| answers(reply, command.id()));
        let expected = "answers to a clear and then to a stop 10 ms later";
        let got = match (has(CLEAR), has(STOP)) {
            (true, true) => expected,
            (true, false) => "no answer to the stop",
            (false, _) => "no answer to the clear before the stop's",
        };
        let meaning = "a late reply could pass for another command's, or a stop be slow";
        self.report.compare("order", expected, got, meaning);
        // An answer that is still on its way must not end the next check early.
        if !has(CLEAR) {
            self.probe.replies_until(self.unit, &CLEAR)?;
        }
        Ok(())
    }

    fn damaged_frame(&mut self) -> Outcome {
        let mut frame = Packet::to_unit(self.unit, STOP).encode().to_vec();
        // No escape byte can come of this, in the checksum or in its escaped form.
        let checksum = frame.len() - 2;
        frame[checksum] = if frame[checksum] == 1 { 2 } else { 1 };
        self.probe.write(&frame)?;
        self.probe.send(self.unit, CLEAR)?;
        let replies = self.probe.replies_until(self.unit, &CLEAR)?;
        let expected = "a stop with a wrong checksum is not carried out";
        let got = if replies.contains(&Reply::Stopped) { "\"stopped\"" } else { expected };
        self.report.compare("checksum", expected, got, "noise on the link could change a current");
        Ok(())
    }

    fn broadcast(&mut self) -> Outcome {
        let answer = self.probe.ask(Address::BROADCAST, STOP)?;
        let expected = "an answer to a stop for address 0x8f";
        let got = if answer.is_some() { describe(answer) } else { "none".into() };
        let meaning =
            "the zeros that begin a stop may not reach the unit, though the stop itself does";
        self.report.expect("broadcast", answer.is_some(), expected, got, meaning);
        Ok(())
    }
}
