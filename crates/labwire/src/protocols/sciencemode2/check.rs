//! `labwire check sciencemode2`.
//!
//! It sends bare packets, because a session would hide what is to be seen: it repeats stops, and
//! never lets the watchdog fire. No command here starts pulses or the motor.

use std::collections::VecDeque;
use std::time::Duration;

use sciencemode2::sim::Simulator;
use sciencemode2::{ChannelList, Command, Packet, Pulse, Reply, ReplyDecoder};
use transport::{Decode, Encode, Instant, Link};

use crate::commands::check::report::Report;
use crate::failure::{Failure, Outcome};
use crate::link::recording::Recording;
use crate::link::target::SerialTarget;

/// Far more than the specification allows for a reply, and less than the watchdog waits.
const REPLY_TIMEOUT: Duration = Duration::from_millis(800);
/// How long to wait for an Init. It follows an earlier program's last frame by the watchdog's time.
const INIT_TIMEOUT: Duration = Duration::from_secs(5);
/// The watchdog's 1200 ms, and up to 500 ms until the next Init, with some room on either side.
const WATCHDOG_MS: std::ops::RangeInclusive<u128> = 1100..=1900;

pub(super) fn run(target: SerialTarget, recording: &Recording, report: &mut Report) -> Outcome {
    check(target.open(recording, sciencemode2::open_serial, Simulator::new)?, report)
}

fn check(link: impl Link, report: &mut Report) -> Outcome {
    let mut device =
        Device { link, decoder: ReplyDecoder::default(), received: VecDeque::new(), number: 0 };
    let no_device = "no RehaStim2 is calling: check the cable, that the device is in ScienceMode, \
                     and that no other program has the port";
    let (number, version) = device.await_init()?.ok_or(Failure::failed(no_device))?;
    report.firmware(format_args!(
        "protocol version {version} (the device does not report its firmware)"
    ));
    device.write(&[Packet { number, message: Command::InitAck { result: Ok(()) } }])?;
    let advice = "set the FTDI driver's latency timer to 1 ms, and use no USB hub";
    report.round_trip(Duration::from_millis(20), advice, || {
        let silent = Failure::failed("the device does not answer a query for its mode");
        device.exchange(&[Command::GetStimulationMode])?.ok_or(silent)
    })?;

    let stop = Command::StopChannelListMode;
    let list = ChannelList::at_hz(10.0).channel(1, Pulse::OFF).inter_pulse_interval_ms(2.0);
    let set_up = Command::InitChannelListMode(list.build()?.layout());
    for (name, commands, meaning) in [
        ("stop-when-idle", &[stop][..], "connecting begins with such a stop, and will fail"),
        ("short-inter-pulse", &[set_up], "use 8 ms or more, as the list's builder does"),
        (
            "stop-when-busy",
            &[Command::GetStimulationMode, stop],
            "a stop may take effect only when it is repeated, 50 ms later",
        ),
    ] {
        let got = match device.exchange(commands)? {
            Some(Reply::Ack { result: Ok(()), .. }) => "acknowledged".to_owned(),
            Some(Reply::Ack { result: Err(code), .. }) => code.to_string(),
            Some(other) => format!("{other:?}"),
            None => "no reply".to_owned(),
        };
        report.compare(name, "acknowledged", &got, meaning);
    }

    // This stop clears the list if the last was not taken, and is the frame that silence follows.
    let fell_silent = Instant::now();
    device.write(&[Packet { number: 0, message: stop }])?;
    let waited_ms = device.await_init()?.map(|_| (Instant::now() - fell_silent).as_millis());
    let got =
        waited_ms.map_or("no Init within 5 s".to_owned(), |ms| format!("an Init after {ms} ms"));
    let is_timely = waited_ms.is_some_and(|ms| WATCHDOG_MS.contains(&ms));
    let meaning = "that is how long the device runs on when the cable is pulled";
    report.expect("watchdog", is_timely, "an Init after 1200 to 1700 ms of silence", got, meaning);
    BY_HAND.into_iter().for_each(|(name, how)| report.not_tested(name, how));
    Ok(())
}

const BY_HAND: [(&str, &str); 5] = [
    (
        "two-modules",
        "run doublets on channels 1 and 5 into 1 kΩ, and see on an oscilloscope that both keep 16 ms",
    ),
    ("first-period", "play a train of 100 ms at 40 Hz into 1 kΩ, and count four pulses"),
    ("motomed-busy", "with nobody on the MOTomed, start and stop a training: neither may time out"),
    (
        "basic-training-speed",
        "with nobody on the MOTomed, start basic training, and read speed_rpm in `labwire send`",
    ),
    (
        "motomed-values",
        "with nobody on the MOTomed, run a phase backward: the speed must be negative, and a phase \
         result must follow the stop",
    ),
];

/// The device at the other end of a link.
struct Device<L> {
    link: L,
    decoder: ReplyDecoder,
    received: VecDeque<Packet<Reply>>,
    number: u8,
}

impl<L: Link> Device<L> {
    /// The number and version of the next Init, if one comes.
    fn await_init(&mut self) -> Outcome<Option<(u8, u8)>> {
        self.find(INIT_TIMEOUT, |packet| match packet.message {
            Reply::Init { version } => Some((packet.number, version)),
            _ => None,
        })
    }

    /// Sends `commands` in one write. Gives the reply to the last, if one comes.
    fn exchange(&mut self, commands: &[Command]) -> Outcome<Option<Reply>> {
        let mut packets = Vec::new();
        for &message in commands {
            self.number += 1;
            packets.push(Packet { number: self.number, message });
        }
        self.write(&packets)?;
        let (number, id) = (self.number, commands.last().map(|command| command.id() + 1));
        // The device numbers its own reports, so the number alone does not mark the reply.
        let is_reply = |it: &Packet<Reply>| it.number == number && Some(it.message.id()) == id;
        self.find(REPLY_TIMEOUT, |packet| Some(packet).filter(is_reply).map(|it| it.message))
    }

    fn write(&mut self, packets: &[Packet<Command>]) -> Outcome {
        let bytes: Vec<u8> = packets.iter().flat_map(|packet| packet.encode().to_vec()).collect();
        let mut rest = &bytes[..];
        while !rest.is_empty() {
            let written = self.link.send(rest, REPLY_TIMEOUT)?;
            if written == 0 {
                return Err(Failure::failed("nothing can be written to the port: check the cable"));
            }
            rest = &rest[written..];
        }
        Ok(())
    }

    /// Discards packets until `pick` takes one, for at most `timeout`.
    fn find<T>(
        &mut self,
        timeout: Duration,
        pick: impl Fn(Packet<Reply>) -> Option<T>,
    ) -> Outcome<Option<T>> {
        let (deadline, mut buffer) = (Instant::now() + timeout, [0; 256]);
        loop {
            let found = std::iter::from_fn(|| self.received.pop_front()).find_map(&pick);
            if found.is_some() || Instant::now() >= deadline {
                return Ok(found);
            }
            let len = self.link.receive(&mut buffer, deadline - Instant::now())?;
            self.received.extend(self.decoder.feed(&buffer[..len]).flatten());
        }
    }
}

#[cfg(test)]
mod tests {
    use sciencemode2::{CommandDecoder, StimulationMode};
    use transport::Direction;
    use transport::sim::Simulation;

    use super::*;
    use crate::commands::check::altered::Altered;

    /// The check of a simulator that ignores the commands that `ignores` picks, given the mode and
    /// whether the command came right behind another.
    fn differing(
        watchdog_ms: u64,
        ignores: fn(Command, StimulationMode, bool) -> bool,
    ) -> Vec<&'static str> {
        let device = Simulator::new().watchdog_timeout(Duration::from_millis(watchdog_ms));
        let alter = move |device: &Simulator, from, chunk: &mut Vec<u8>| {
            if from == Direction::FromHost {
                let sent = std::mem::take(chunk);
                for (nth, packet) in CommandDecoder::default().feed(&sent).flatten().enumerate() {
                    if !ignores(packet.message, device.stimulation_mode(), nth > 0) {
                        chunk.extend(&packet.encode());
                    }
                }
            }
        };
        let simulation = Simulation::new(Altered::new(device, Box::new(alter)));
        let mut report = Report::default();
        assert!(check(simulation.link(), &mut report).is_ok());
        let activity =
            simulation.with(|it| (it.device.pulses().total(), it.device.motor().total()));
        assert_eq!(activity, (0, 0));
        report.differing()
    }

    #[test]
    fn a_device_that_is_deaf_while_busy_and_has_a_lax_watchdog_differs() {
        assert_eq!(differing(2100, |_, _, is_busy| is_busy), ["stop-when-busy", "watchdog"]);
    }

    #[test]
    fn a_device_that_takes_no_idle_stop_differs() {
        let found = differing(1500, |command, mode, _| {
            (command, mode) == (Command::StopChannelListMode, StimulationMode::Start)
        });
        assert_eq!(found, ["stop-when-idle"]);
    }

    #[test]
    fn a_device_that_takes_no_short_interval_differs() {
        let found =
            differing(1500, |command, _, _| matches!(command, Command::InitChannelListMode(_)));
        assert_eq!(found, ["short-inter-pulse"]);
    }
}
