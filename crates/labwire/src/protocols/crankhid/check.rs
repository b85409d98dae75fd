//! `labwire check crankhid`. It only reads: any write would stop or change the signals, which an
//! engine controller may be running on.

use std::time::Duration;

use crankhid_proto::sim::Simulator;
use crankhid_proto::{BadReply, Channel, Client, Command, Config, Error, Refusal, Reply, Response};
use crankhid_proto::{TICKS_PER_REVOLUTION, Wheel};
use transport::Link;
use transport::sim::Simulation;

use crate::commands::check::report::Report;
use crate::failure::Outcome;
use crate::link::recording::Recording;
use crate::protocols::crankhid::target::HidTarget;

/// A table of this many periods fills three packets, which the test of the counters needs.
const LONG_TABLE: usize = 13;
const SLOW_ROUND_TRIP: Duration = Duration::from_millis(20);
const NEEDS_TABLE: &str = "no table of 13 periods could be read; write a wheel, and check again";

const BY_HAND: [(&str, &str); 7] = [
    ("ticks", "set a PWM period of 100000 ticks: a frequency counter should show 1 kHz"),
    ("speed-unit", "play the wheel \"60\" at a speed of 1000: a counter should show 1 kHz"),
    ("stop", "send start and then stop: both should be acknowledged, and the signals should end"),
    ("periods", "play the wheel \"60-2\": an oscilloscope should show 58 even teeth and a gap"),
    ("gradient", "play one step of 5000 ms with --watch 0.5: the speed should change evenly"),
    ("pwm-duty", "labwire never sends such a duty time, so nothing depends on the device's answer"),
    ("nvram", "send save_nvram, switch off and on, and send load_nvram and read_channel"),
];

pub(super) fn run(target: HidTarget, recording: &Recording, report: &mut Report) -> Outcome {
    check(target.open(recording, with_a_wheel)?, report)
}

/// A simulator that holds a table, as a device in use does.
fn with_a_wheel() -> Outcome<Simulation<Simulator>> {
    let device = Simulation::new(Simulator::new());
    write_a_wheel(device.link()).map(|()| device)
}

fn write_a_wheel(link: impl Link) -> Outcome {
    let client = Client::connect(link, Config::new()).wait()?;
    client.stop_and_write_channel(0, &Wheel::crank("60-2")?.table(TICKS_PER_REVOLUTION)?).wait()?;
    Ok(client.set_speed_rpm(800).wait()?)
}

fn check(link: impl Link, report: &mut Report) -> Outcome {
    let expected = "a reply of 32 bytes with no report id";
    let client = match Client::connect(link, Config::new()).wait() {
        Err(Error::BadReply(got)) => {
            report.differs("reports", expected, got, "no call can work; is this the right device?");
            return Ok(());
        }
        connected => connected?,
    };
    report.holds("reports", expected);
    report.firmware(client.revision().wait()?);
    let advice = "a table takes a round trip for every 7 periods; try a port without a hub";
    // Two equal commands in a row would have a resync between them, and so take twice as long.
    let mut commands = [Command::GetSpeed, Command::GetRevision].into_iter().cycle();
    report.round_trip(SLOW_ROUND_TRIP, advice, || {
        Ok(commands.next().map(|command| client.send(command).wait()).transpose()?)
    })?;

    input_report(&client, report)?;
    known_codes(&client, report)?;
    let untested = ["counters", "raw-transfers"].into_iter();
    match packets(&client, report)? {
        Some(channel) => transfers(&client, channel, report)?,
        None => untested.for_each(|name| report.not_tested(name, NEEDS_TABLE)),
    }
    BY_HAND.into_iter().for_each(|(name, how)| report.not_tested(name, how));
    Ok(client.close().wait()?)
}

/// Splits off what the device answered wrongly, which is a finding, from what ends the check.
fn finding<T>(outcome: Result<T, Error>) -> Outcome<Result<T, Error>> {
    match outcome {
        Ok(_) | Err(Error::BadReply(_) | Error::Refused(_)) => Ok(outcome),
        Err(error) => Err(error.into()),
    }
}

fn input_report(client: &Client, report: &mut Report) -> Outcome {
    let (name, meaning) = ("input-report", "--watch shows wrong speeds or none; use get_speed");
    let before = client.speed_rpm().wait()?;
    let input = match client.input_report().wait() {
        Err(Error::Timeout { .. }) => Err("no report".into()),
        other => finding(other)?.map_err(|error| error.to_string()),
    };
    let is_steady = client.speed_rpm().wait()? == before;
    match input.map(|input| input.speed_rpm) {
        Err(got) => report.differs(name, "a report of 3 bytes", got, meaning),
        Ok(_) if !is_steady => report.not_tested(name, "stop the gradient, and check again"),
        Ok(0) if before == 0 => {
            report.not_tested(name, "set a speed other than 0, and check again")
        }
        Ok(got) => report.compare(name, format!("{before} rpm"), format!("{got} rpm"), meaning),
    }
    Ok(())
}

fn known_codes(client: &Client, report: &mut Report) -> Outcome {
    let mut commands = vec![Command::GetNvramState, Command::GetBidirSetup];
    for number in 0..4 {
        let channel = Channel::new(number)?;
        commands.extend([Command::GetPwm { channel }, Command::InitReadChannel { channel }]);
    }
    for command in commands {
        if let Err(got) = finding(client.send(command).wait())? {
            let expected = format!("listed codes in the reply to command {:#04x}", command.id());
            report.differs("known-codes", expected, got, "that setting cannot be read");
            return Ok(());
        }
    }
    report.holds("known-codes", "every setting and table header can be read");
    Ok(())
}

/// Reads all tables and the gradient. Gives a channel whose table is long, if there is one.
fn packets(client: &Client, report: &mut Report) -> Outcome<Option<Channel>> {
    let (mut long, mut errors) = (None, Vec::new());
    for channel in 0..4 {
        match finding(client.read_channel(channel).wait())? {
            Ok(table) if table.periods_ticks().len() < LONG_TABLE => {}
            Ok(_) => long = Some(Channel::new(channel)?),
            Err(error) => errors.push(error),
        }
    }
    errors.extend(finding(client.read_gradient().wait())?.err());
    let miscount =
        errors.iter().find(|it| matches!(it, Error::BadReply(BadReply::PacketCount { .. })));
    match (miscount, long) {
        (Some(got), _) => {
            let expected = "6 periods or 4 steps in a packet";
            report.differs("packets", expected, got, "tables or gradients cannot be read back");
        }
        (None, Some(channel)) => {
            report.holds("packets", format!("channel {channel} was read whole"))
        }
        (None, None) => report.not_tested("packets", NEEDS_TABLE),
    }
    Ok(long)
}

/// Reads packet 0 of a table, disturbs the transfer in one of two ways, and reads packet 1.
fn transfers(client: &Client, channel: Channel, report: &mut Report) -> Outcome {
    let packet = |counter| Command::ReadChannelPacket { channel, counter };
    let send = |command| {
        finding(client.send(command).wait()).map(|outcome| match outcome {
            Ok(Response::Reply(Reply::ReadChannelPacketAck { received, .. })) => {
                format!("packet {received}")
            }
            Err(Error::Refused(Refusal::CounterMismatch { received, expected })) => {
                format!("packet {received} refused in favour of {expected}")
            }
            Ok(_) => "a reply".into(),
            Err(error) => error.to_string(),
        })
    };
    let disturbed_by = |command| -> Outcome<String> {
        send(Command::InitReadChannel { channel }).and_then(|_| send(packet(0)))?;
        Ok(format!("{}, then {}", send(command)?, send(packet(1))?))
    };
    let expected = "packet 2 refused in favour of 1, then packet 1";
    let meaning = "a transfer may fail after a lost packet, and must then be made again";
    report.compare("counters", expected, &disturbed_by(packet(2))?, meaning);
    let meaning = "send nothing else between the packets of a transfer of your own";
    let got = disturbed_by(Command::GetRevision)?;
    report.compare("raw-transfers", "a reply, then packet 1", &got, meaning);
    Ok(())
}

#[cfg(test)]
mod tests {
    use transport::Direction;
    use transport::report::Transfer;

    use super::*;
    use crate::commands::check::altered::Altered;

    /// Changes a report, given the number of the command before the last.
    type Forge = fn(&mut Vec<u8>, u8);

    fn differing(forge: Forge) -> Vec<&'static str> {
        let mut last_commands = [0; 2];
        let alter = move |_: &_, from, chunk: &mut Vec<u8>| {
            if from == Direction::FromDevice {
                let mut report = chunk.split_off(1);
                forge(&mut report, last_commands[0]);
                chunk.extend(report);
            } else if let Some(Transfer::SetFeature(report)) = Transfer::parse(chunk) {
                last_commands = [last_commands[1], report[0]];
            }
        };
        let device = Simulation::new(Altered::new(Simulator::new(), Box::new(|_, _, _| {})));
        write_a_wheel(device.link()).unwrap();
        device.with(|it| it.alter = Box::new(alter));
        let written = device.with(|it| it.device.commands().total() as usize);
        let mut report = Report::default();
        check(device.link(), &mut report).unwrap();
        device.with(|it| {
            let reads = [0x08..=0x0f, 0x18..=0x20, 0x42..=0x42, 0x45..=0x45, 0x54..=0x7f];
            for command in it.device.commands().iter().skip(written) {
                assert!(reads.iter().any(|ids| ids.contains(&command.value.id())), "{command:?}");
            }
        });
        report.differing()
    }

    /// Sets byte `at` of the replies that begin with `start`.
    fn set(report: &mut [u8], start: &[u8], at: usize, value: u8) {
        if report.starts_with(start) {
            report[at] = value;
        }
    }

    #[test]
    fn the_check_only_reads_and_each_part_can_fail() {
        assert_eq!(differing(|_, _| {}), [""; 0]);
        let forgeries: [(&str, Forge); 6] = [
            ("reports", |report, _| report.insert(0, 1)),
            ("input-report", |report, _| {
                if report.len() == 3 {
                    report.swap(1, 2)
                }
            }),
            ("known-codes", |report, _| set(report, &[0xd5], 2, 9)),
            ("packets", |report, _| set(report, &[0x88], 2, 34)),
            ("counters", |report, _| set(report, &[0x8c, 1], 4, 0)),
            ("raw-transfers", |report, before| set(report, &[0x8c, 0], 1, (before == 0x7f).into())),
        ];
        for (name, forge) in forgeries {
            assert_eq!(differing(forge), [name]);
        }
    }
}
