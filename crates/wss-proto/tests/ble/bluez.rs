//! A mock of BlueZ, with a simulated unit behind it. It has what btleplug asks for.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use dbus::arg::{PropMap, RefArg, Variant, prop_cast};
use dbus::blocking::Connection;
use dbus::channel::Channel;
use dbus::{Message, MessageType, Path};
use wss_proto::sim::Simulator;
use wss_proto::transport::Link;
use wss_proto::transport::sim::{MemoryLink, Simulation};

const ADAPTER: &str = "/org/bluez/hci0";
const SERVICE: &str = "/service000a";
const TO_UNIT: &str = "/service000a/char000b";
const FROM_UNIT: &str = "/service000a/char000d";

/// A device in range. All that have the service lead to the same simulated unit.
#[derive(Clone, Copy)]
pub(crate) struct Gadget {
    pub(crate) address: &'static str,
    pub(crate) name: &'static str,
    /// `None` for one that BlueZ only remembers.
    pub(crate) rssi: Option<i16>,
    pub(crate) has_service: bool,
}

impl Gadget {
    fn path(&self) -> String {
        format!("{ADAPTER}/dev_{}", self.address.replace(':', "_"))
    }
}

/// What a test sets, and what it looks at.
#[derive(Default)]
pub(crate) struct Radio {
    pub(crate) write_time: Duration,
    pub(crate) is_stalled: bool,
    /// How many of the next writes fail.
    pub(crate) failing_writes: usize,
    pub(crate) is_out_of_range: bool,
    /// Every write that the host began.
    pub(crate) writes: Vec<Vec<u8>>,
    /// The writes that are not answered yet, and when each came.
    pub(crate) held: Vec<(Message, Instant)>,
    pub(crate) most_held: usize,
    pub(crate) connected: Option<Gadget>,
    pub(crate) connections: usize,
    pub(crate) is_scanning: bool,
    is_notifying: bool,
    is_ending: bool,
}

pub(crate) struct Bluez {
    pub(crate) unit: Simulation<Simulator>,
    radio: Arc<Mutex<Radio>>,
    thread: Option<JoinHandle<()>>,
    /// One mock at a time can own the name on the bus.
    _turn: MutexGuard<'static, ()>,
}

impl Bluez {
    pub(crate) fn start(gadgets: &'static [Gadget]) -> Self {
        static TURN: Mutex<()> = Mutex::new(());
        let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
        let address = |bus| std::env::var(format!("DBUS_{bus}_BUS_ADDRESS")).ok();
        let is_private = address("SYSTEM").is_some() && address("SYSTEM") == address("SESSION");
        assert!(is_private, "these tests must not reach the real Bluetooth: use `.ci/run ble`");
        let bus = Connection::new_session().unwrap();
        bus.request_name("org.bluez", true, true, true).unwrap();
        let (unit, radio) = (Simulation::new(Simulator::new()), Arc::<Mutex<Radio>>::default());
        let (mut link, shared) = (unit.link(), Arc::clone(&radio));
        let thread = thread::spawn(move || {
            while bus.channel().read_write(Some(Duration::from_millis(1))).is_ok() {
                let mut radio = shared.lock().unwrap();
                if radio.is_ending {
                    break;
                }
                radio.turn(bus.channel(), gadgets, &mut link);
            }
        });
        Self { unit, radio, thread: Some(thread), _turn }
    }

    pub(crate) fn radio(&self) -> MutexGuard<'_, Radio> {
        self.radio.lock().unwrap()
    }
}

impl Drop for Bluez {
    fn drop(&mut self) {
        self.radio.lock().unwrap_or_else(PoisonError::into_inner).is_ending = true;
        let ended = self.thread.take().unwrap().join();
        assert!(ended.is_ok() || thread::panicking(), "the mock panicked");
    }
}

fn property(name: &str, value: impl RefArg + 'static) -> (String, Variant<Box<dyn RefArg>>) {
    (name.into(), Variant(Box::new(value)))
}

fn text(name: &str, value: &str) -> (String, Variant<Box<dyn RefArg>>) {
    property(name, value.to_owned())
}

fn nordic(number: u8) -> String {
    format!("6e40000{number}-b5a3-f393-e0a9-e50e24dcca9e")
}

fn changed(path: &str, interface: &str, change: (String, Variant<Box<dyn RefArg>>)) -> Message {
    let signal = Message::new_signal(path, "org.freedesktop.DBus.Properties", "PropertiesChanged");
    signal.unwrap().append3(interface, PropMap::from([change]), Vec::<String>::new())
}

impl Radio {
    fn turn(&mut self, bus: &Channel, gadgets: &[Gadget], link: &mut MemoryLink<Simulator>) {
        let mut out = Vec::new();
        while let Some(call) = bus.pop_message() {
            if call.msg_type() == MessageType::MethodCall {
                self.answer(call, gadgets, &mut out);
            }
        }
        if self.is_out_of_range {
            self.set_connected(None, &mut out);
        }
        if !self.is_stalled && self.held.first().is_some_and(|it| it.1.elapsed() >= self.write_time)
        {
            let (call, _) = self.held.remove(0);
            if self.connected.is_some() && self.failing_writes == 0 {
                link.send(call.read1().unwrap(), Duration::ZERO).unwrap();
                out.push(call.method_return());
            } else {
                self.failing_writes = self.failing_writes.saturating_sub(1);
                out.push(call.error(&"org.bluez.Error.Failed".into(), c"Operation failed"));
            }
        }
        // Replies come in pieces of three bytes, each after an empty one.
        let mut piece = [0; 3];
        while let Some(gadget) = self.connected.filter(|_| self.is_notifying && !self.is_stalled)
            && let count @ 1.. = link.receive(&mut piece, Duration::ZERO).unwrap()
        {
            for value in [Vec::new(), piece[..count].to_vec()] {
                let path = gadget.path() + FROM_UNIT;
                out.push(changed(&path, "org.bluez.GattCharacteristic1", property("Value", value)));
            }
        }
        out.into_iter().for_each(|message| _ = bus.send(message).unwrap());
    }

    fn set_connected(&mut self, gadget: Option<Gadget>, out: &mut Vec<Message>) {
        let Some(path) = gadget.or(self.connected).map(|it| it.path()) else { return };
        (self.connected, self.is_notifying) = (gadget, false);
        self.connections += usize::from(gadget.is_some());
        for name in ["Connected", "ServicesResolved"] {
            out.push(changed(&path, "org.bluez.Device1", property(name, gadget.is_some())));
        }
    }

    fn answer(&mut self, call: Message, gadgets: &[Gadget], out: &mut Vec<Message>) {
        let (path, mut reply) = (call.path().unwrap().to_string(), call.method_return());
        let gadget = gadgets.iter().find(|gadget| path.starts_with(&gadget.path())).copied();
        let below = gadget.map_or("", |gadget| &path[gadget.path().len()..]);
        match &*call.member().unwrap() {
            "GetManagedObjects" => {
                let object = |path: String, interface, properties| {
                    (Path::from(path), HashMap::from([(interface, properties)]))
                };
                let devices = gadgets.iter().map(|it| {
                    object(it.path(), "org.bluez.Device1", self.properties(Some(*it), ""))
                });
                let adapter =
                    object(ADAPTER.into(), "org.bluez.Adapter1", self.properties(None, ""));
                reply = reply.append1(devices.chain([adapter]).collect::<HashMap<_, _>>());
            }
            "GetAll" => reply = reply.append1(self.properties(gadget, below)),
            "Get" => {
                let (_, name): (&str, &str) = call.read2().unwrap();
                reply = reply.append1(self.properties(gadget, below).remove(name).unwrap());
            }
            "Introspect" => {
                let children = match below {
                    "" if gadget.is_some_and(|it| it.has_service) => {
                        r#"<node name="service000a"/>"#
                    }
                    SERVICE => r#"<node name="char000b"/><node name="char000d"/>"#,
                    _ => "",
                };
                reply = reply.append1(format!("<node>{children}</node>"));
            }
            "Set" | "SetDiscoveryFilter" => {}
            "StartDiscovery" => self.is_scanning = true,
            "StopDiscovery" => self.is_scanning = false,
            "Connect" => self.set_connected(gadget, out),
            "Disconnect" => self.set_connected(None, out),
            "StartNotify" => self.is_notifying = below == FROM_UNIT,
            "WriteValue" => {
                let (bytes, options): (Vec<u8>, PropMap) = call.read2().unwrap();
                let kind = prop_cast::<String>(&options, "type").unwrap();
                assert_eq!((below, kind.as_str()), (TO_UNIT, "request"));
                self.writes.push(bytes);
                self.held.push((call, Instant::now()));
                self.most_held = self.most_held.max(self.held.len());
                return;
            }
            other => panic!("the mock has no method {other}"),
        }
        out.push(reply);
    }

    /// Those of the adapter, of a gadget, or of the object at the path `below` a gadget.
    fn properties(&self, gadget: Option<Gadget>, below: &str) -> PropMap {
        let flags = |flag: &str| property("Flags", vec![flag.to_owned()]);
        let Some(gadget) = gadget else {
            return PropMap::from([
                text("Address", "00:00:5E:00:53:00"),
                text("AddressType", "public"),
                text("Name", "mock"),
                text("Alias", "mock"),
                text("Modalias", "usb:v1D6Bp0246d0540"),
                property("Powered", true),
                property("Discovering", self.is_scanning),
            ]);
        };
        match below {
            SERVICE => [text("UUID", &nordic(1)), property("Primary", true)].into(),
            TO_UNIT => [text("UUID", &nordic(2)), flags("write"), property("MTU", 23_u16)].into(),
            FROM_UNIT => [text("UUID", &nordic(3)), flags("notify")].into(),
            _ => {
                let is_connected = self.connected.is_some_and(|it| it.address == gadget.address);
                let mut all = PropMap::from([
                    text("Address", gadget.address),
                    text("AddressType", "random"),
                    text("Name", gadget.name),
                    property("UUIDs", Vec::from_iter(gadget.has_service.then(|| nordic(1)))),
                ]);
                all.extend(["Connected", "ServicesResolved"].map(|it| property(it, is_connected)));
                let unset = ["Paired", "Trusted", "Blocked", "LegacyPairing"];
                all.extend(unset.map(|it| property(it, false)));
                all.extend(gadget.rssi.map(|rssi| property("RSSI", rssi)));
                all
            }
        }
    }
}
