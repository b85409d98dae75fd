//! What the session's tests share.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use hsc2011_line::prelude::*;
use hsc2011_line::sim::{Simulator, buzzer_address};
use hsc2011_line::*;
use transport::sim::{BadCable, Device, Faults, Rig, Tap};
use transport::{Decode, Direction, Instant, Stamped};

pub(crate) const A: Address = buzzer_address(1);
pub(crate) const B: Address = buzzer_address(2);

pub(crate) fn ms(millis: u64) -> Duration {
    Duration::from_millis(millis)
}

/// The chunks that passed a tap.
#[derive(Clone, Default)]
pub(crate) struct Wire(Arc<Mutex<Vec<Chunk>>>);

type Chunk = (Instant, Direction, Vec<u8>);

impl Wire {
    pub(crate) fn tap<D>(&self, device: D) -> Tap<D> {
        let chunks = Arc::clone(&self.0);
        Tap::new(device, move |at, from, bytes| {
            chunks.lock().unwrap().push((at, from, bytes.into()))
        })
    }

    pub(crate) fn bytes(&self, from: Direction) -> Vec<u8> {
        let chunks = self.0.lock().unwrap();
        Vec::from_iter(chunks.iter().filter(|chunk| chunk.1 == from).map(|it| &it.2[..])).concat()
    }

    /// The messages that `matter`, each with the time of its last chunk.
    pub(crate) fn messages<D: Decode>(
        &self,
        from: Direction,
        matter: fn(&D::Message) -> bool,
    ) -> Vec<Stamped<D::Message>> {
        let (mut decoder, mut messages) = (D::default(), Vec::new());
        for (at, _, bytes) in self.0.lock().unwrap().iter().filter(|chunk| chunk.1 == from) {
            let found = decoder.feed(bytes).flatten().filter(matter);
            messages.extend(found.map(|value| Stamped { at: *at, value }));
        }
        messages
    }

    pub(crate) fn text(&self, from: Direction) -> String {
        String::from_utf8(self.bytes(from)).unwrap()
    }

    /// The host's lines that go on the air, each with its time.
    pub(crate) fn packets(&self) -> Vec<(Instant, String)> {
        let chunks = self.0.lock().unwrap();
        let sent = chunks.iter().filter(|(_, from, bytes)| {
            *from == Direction::FromHost && b"lSVWRX".contains(&bytes[0])
        });
        sent.map(|(at, _, bytes)| (*at, String::from_utf8_lossy(bytes).trim_end().into())).collect()
    }

    /// Those lines, with `A` for the address of that buzzer.
    pub(crate) fn lines(&self) -> Vec<String> {
        self.packets().into_iter().map(|(_, line)| line.replace(&A.to_string(), "A")).collect()
    }

    /// All of it, in the format of a recording.
    pub(crate) fn recording(&self) -> String {
        let mut text =
            format!("labwire-recording 1\nprotocol {PROTOCOL}\nstart 2026-01-01T00:00:00Z\n");
        for (at, from, bytes) in self.0.lock().unwrap().iter() {
            let sign = if *from == Direction::FromHost { '>' } else { '<' };
            text += &format!("{:.6} {sign} {}\n", at.as_secs_f64(), transport::Hex(bytes));
        }
        text
    }

    pub(crate) fn clear(&self) {
        self.0.lock().unwrap().clear();
    }
}

pub(crate) type Bench = Rig<Session, Tap<BadCable<Simulator>>>;

pub(crate) fn wired(config: Config, device: Simulator) -> (Bench, Wire) {
    let wire = Wire::default();
    (Rig::new(Session::new(config), wire.tap(BadCable::new(device, 0, Faults::none()))), wire)
}

/// Connected, with `count` buzzers ready, and nothing yet on the wire or among the events.
pub(crate) fn ready(count: u8) -> (Bench, Wire) {
    let (mut rig, wire) = wired(Config::new(), Simulator::new().buzzers(count));
    rig.call(Request::Connect).unwrap();
    rig.call(Request::WaitForBuzzers { count: count.into(), timeout: ms(60_000) }).unwrap();
    events(&mut rig);
    wire.clear();
    (rig, wire)
}

pub(crate) fn events<D: Device>(rig: &mut Rig<Session, D>) -> Vec<Event> {
    std::iter::from_fn(|| rig.session.poll_event()).map(|event| event.value).collect()
}

/// Gives the session a line as if the device had printed it.
pub(crate) fn inject(rig: &mut Bench, line: &str) {
    let line = line.replace(" A ", &format!(" {A} {} ", sim::BASE_ADDRESS));
    rig.session.handle_input(rig.now(), format!("{line}\r\n").as_bytes());
}

pub(crate) fn set(buzzer: Address, change: StateChange) -> Request {
    Request::Send(Command::SetState(Packet::to(buzzer, 0, change)))
}

pub(crate) fn tone(buzzer: Address, tone_hz: u16) -> Request {
    set(buzzer, StateChange::new().tone_hz(tone_hz))
}

pub(crate) fn vm(buzzer: Address, control: VmControl) -> Request {
    Request::Send(Command::SetVm(Packet::to(buzzer, 0, control)))
}

pub(crate) fn reset(buzzer: Address) -> Request {
    Request::Send(Command::Reset(Packet::to(buzzer, 0, ())))
}

pub(crate) fn timeout<T>(may_have_taken_effect: bool) -> Result<T, Error> {
    Err(Error::Timeout { may_have_taken_effect })
}

pub(crate) fn cancelled<T>(may_have_taken_effect: bool) -> Result<T, Error> {
    Err(Error::Cancelled { may_have_taken_effect })
}

/// Uploads `code` to buzzer `A`, and starts it at its first byte.
pub(crate) fn start(rig: &mut Bench, code: &str) {
    let program = Program::new(&testkit::hex(code), 0x10, 256).unwrap();
    rig.call(Request::Upload { buzzer: A, program }).unwrap();
}

pub(crate) fn user_events(rig: &mut Bench) -> Vec<u16> {
    let payload =
        |event| if let Event::User { payload, .. } = event { Some(payload) } else { None };
    events(rig).into_iter().filter_map(payload).collect()
}
