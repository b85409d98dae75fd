//! A client's round trip on a pseudo-terminal, beside a bare write and read; and many at once.

use std::fs::File;
use std::io::{Read, Write};
use std::time::{Duration, Instant};

use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};
use rustix::termios::{OptionalActions, tcgetattr, tcsetattr};
use sciencemode2::prelude::*;
use sciencemode2::*;

use crate::measure::{Target, cpu_share, quantile, remark, report};

/// A terminal whose far end says yes to everything, as fast as it can.
fn responder() -> (String, File) {
    let master = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY).unwrap();
    grantpt(&master).and(unlockpt(&master)).unwrap();
    let path = ptsname(&master, Vec::new()).unwrap().into_string().unwrap();
    let flags = rustix::fs::OFlags::RDWR | rustix::fs::OFlags::NOCTTY;
    let slave = rustix::fs::open(&path, flags, rustix::fs::Mode::empty()).unwrap();
    let mut settings = tcgetattr(&slave).unwrap();
    settings.make_raw();
    tcsetattr(&slave, OptionalActions::Now, &settings).unwrap();
    std::thread::spawn(move || {
        let (mut master, mut decoder, mut buffer) =
            (File::from(master), CommandDecoder::default(), [0; 256]);
        while let Ok(len @ 1..) = master.read(&mut buffer) {
            for Packet { number, message } in decoder.feed(&buffer[..len]).flatten() {
                let message = match (message, Acknowledged::from_code(message.id())) {
                    (_, Ok(command)) => Reply::Ack { command, result: Ok(()) },
                    (Command::GetMotomedMode, _) => {
                        Reply::GetMotomedModeAck { result: Ok(MotomedMode::Absent) }
                    }
                    (Command::GetStimulationMode, _) => {
                        Reply::GetStimulationModeAck { result: Ok(StimulationMode::Started) }
                    }
                    _ => continue,
                };
                master.write_all(&Packet { number, message }.encode()).unwrap();
            }
        }
    });
    (path, slave.into())
}

fn list() -> ChannelList {
    ChannelList::at_hz(50.0).channel(1, Pulse::new(20, 300).unwrap()).build().unwrap()
}

fn stimulating(path: &str) -> Client {
    let limits = Limits::new().current_ma(20.0).pulse_width_us(300).charge_nc(6e3).rate_hz(50.0);
    let client = Client::connect(open_serial(path).unwrap(), limits).wait().unwrap();
    client.start(&list()).wait().unwrap();
    client
}

fn update(client: &Client) {
    client.update(&[(1, Pulse::new(20, 300).unwrap())]).wait().unwrap();
}

fn time_us(work: impl FnOnce()) -> f64 {
    let start = Instant::now();
    work();
    start.elapsed().as_secs_f64() * 1e6
}

pub fn one() {
    let ((path, _open), (_, mut bare)) = (responder(), responder());
    let client = stimulating(&path);
    let frame =
        Packet { number: 1, message: Command::StartChannelListMode { pulses: list().pulses() } }
            .encode();
    for (how, pause, turn) in
        [("back to back", Duration::ZERO, 500), ("2 ms apart", Duration::from_millis(2), 25)]
    {
        let [mut ours, mut theirs] = [Vec::new(), Vec::new()];
        for _ in 0..40 {
            let paused = |work: &mut dyn FnMut()| {
                std::thread::sleep(pause);
                time_us(work)
            };
            ours.extend((0..turn).map(|_| paused(&mut || update(&client))));
            theirs.extend((0..turn).map(|_| {
                paused(&mut || {
                    bare.write_all(&frame).and_then(|()| bare.read_exact(&mut [0; 9])).unwrap();
                })
            }));
        }
        let [[ours, our_p99], [theirs, their_p99]] =
            [ours, theirs].map(|mut times| [0.5, 0.99].map(|share| quantile(&mut times, share)));
        report(
            format_args!("Client round trip, {how}"),
            format_args!(
                "median {ours:.1} µs, p99 {our_p99:.0}; bare {theirs:.1} µs, p99 {their_p99:.0}"
            ),
            ours / theirs,
            Target::AtMost(2.0),
        );
    }
}

fn resident_mb() -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let kb = status.split_whitespace().skip_while(|word| *word != "VmRSS:").nth(1);
    kb.map_or(f64::NAN, |kb| kb.parse::<f64>().unwrap() / 1000.0)
}

/// One thread updates every device 50 times a second. Each is the full simulator, in this process.
pub fn many() {
    const PERIOD: Duration = Duration::from_millis(20);
    for count in [1, 64] {
        let before_mb = resident_mb();
        let serve = |_| {
            let device = sim::Simulator::new().response_time(Duration::ZERO);
            transport::sim::Simulation::new(device).serve_pty().unwrap()
        };
        let terminals: Vec<_> = (0..count).map(serve).collect();
        let clients: Vec<_> = std::thread::scope(|scope| {
            let connecting: Vec<_> =
                terminals.iter().map(|pty| scope.spawn(|| stimulating(pty.path()))).collect();
            connecting.into_iter().map(|thread| thread.join().unwrap()).collect()
        });
        let (start, mut times) = (Instant::now(), Vec::new());
        let cpu = 100.0
            * cpu_share(|| {
                for round in 1..=250 {
                    times.extend(clients.iter().map(|client| time_us(|| update(client))));
                    std::thread::sleep(
                        (start + PERIOD * round).saturating_duration_since(Instant::now()),
                    );
                }
            });
        let ([median, p99], mb) =
            ([0.5, 0.99].map(|share| quantile(&mut times, share)), resident_mb() - before_mb);
        remark(
            format_args!("{count} simulated RehaStim2, 50 updates a second each"),
            format_args!(
                "round trip {median:.0} µs, p99 {p99:.0}; {cpu:.1} % of a core; {mb:.1} MB more"
            ),
        );
    }
}
