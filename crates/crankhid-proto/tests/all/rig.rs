//! What the tests share.

use std::time::Duration;

use crankhid_proto::prelude::*;
use crankhid_proto::sim::Simulator;
use crankhid_proto::*;
use transport::report::Transfer;
use transport::sim::{Device, Rig};
use transport::{Endpoint, Instant};

pub(crate) fn ms(ms: u64) -> Duration {
    Duration::from_millis(ms)
}

pub(crate) fn channel(number: u8) -> Channel {
    Channel::new(number).unwrap()
}

pub(crate) fn connected<D: Device>(device: D) -> Rig<Session, D> {
    let mut rig = Rig::new(Session::new(Config::default()), device);
    rig.call(Request::Connect).unwrap();
    rig
}

pub(crate) fn send<D: Device>(rig: &mut Rig<Session, D>, command: Command) -> Result<Reply, Error> {
    rig.call(Request::Send(command)).map(|response| match response {
        Response::Reply(reply) => reply,
        other => panic!("{other:?}"),
    })
}

/// A table in which no two periods are alike.
pub(crate) fn table(count: u32) -> Table {
    let periods: Vec<_> = (1..=count).map(|n| n.wrapping_mul(2_654_435_761)).collect();
    Table::new(Mode::Time, Edge::Falling, count, periods).unwrap().named("test").unwrap()
}

pub(crate) fn gradient(count: u32) -> Gradient {
    let step = |n| Step { period_ms: 1 + n, speed_rpm: ((n + count) % 30_000) as i16 };
    Gradient::new((0..count).map(step).collect::<Vec<_>>()).unwrap()
}

pub(crate) fn write(number: u8, table: &Table) -> Request {
    Request::StopAndWriteChannel(channel(number), table.clone())
}

/// A simulator whose feature reports are changed on their way out.
pub(crate) struct Forged {
    pub(crate) device: Simulator,
    pub(crate) forge: fn(&mut Vec<u8>),
    chunk: Vec<u8>,
}

pub(crate) fn forged(forge: fn(&mut Vec<u8>)) -> Rig<Session, Forged> {
    let mut rig = connected(Forged { device: Simulator::new(), forge: |_| {}, chunk: Vec::new() });
    rig.device.forge = forge;
    rig
}

impl Endpoint for Forged {
    fn handle_input(&mut self, now: Instant, bytes: &[u8]) {
        self.device.handle_input(now, bytes);
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.device.handle_timeout(now);
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<&[u8]> {
        let (tag, report) = self.device.poll_transmit(now)?.split_first()?;
        let mut report = report.to_vec();
        (self.forge)(&mut report);
        self.chunk = [&[*tag], &report[..]].concat();
        Some(&self.chunk)
    }

    fn poll_timeout(&self) -> Option<Instant> {
        self.device.poll_timeout()
    }
}

impl Device for Forged {}

/// Sets `report` and gets the reply, with no session in between.
pub(crate) fn exchange(device: &mut Simulator, now: Instant, report: &[u8]) -> Vec<u8> {
    device.handle_input(now, &Transfer::SetFeature(report).to_chunk().unwrap());
    device.handle_input(now, &Transfer::GetFeature(32).to_chunk().unwrap());
    device.poll_transmit(now).unwrap()[1..].to_vec()
}

pub(crate) fn ask(device: &mut Simulator, now: Instant, command: Command) -> Reply {
    Reply::parse(&exchange(device, now, &command.encode())).unwrap()
}
