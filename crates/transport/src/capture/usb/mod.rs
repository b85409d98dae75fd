//! USB traffic: from its packets to a serial adapter's bytes or a HID device's reports.

pub(super) mod packet;
pub(super) mod pcap;

use std::collections::HashMap;

use crate::capture::error::{Parsed, Problem, Setting};
use crate::capture::sink::{Device, Head, ReportKind, Sink};
use crate::capture::time::Time;
use crate::codec::Direction;
use packet::{Kind, Packet, Setup};

const FTDI_VENDOR: u16 = 0x0403;
/// Eight full buses.
const MAX_DEVICES: usize = 1024;

/// What earlier packets have shown of a device.
#[derive(Default)]
struct Known {
    /// The vendor's and the product's id.
    ids: Option<(u16, u16)>,
    is_ftdi: Option<bool>,
    /// The control transfer under way. Its data may come in a later packet.
    setup: Option<Setup>,
}

#[derive(Default)]
pub(super) struct Usb {
    devices: HashMap<String, Known>,
}

impl Usb {
    pub(super) fn has_taken_packets(&self) -> bool {
        !self.devices.is_empty()
    }

    pub(super) fn take(&mut self, time: Option<Time>, packet: Packet, sink: &mut Sink) -> Parsed {
        sink.expects_bytes = true;
        if self.devices.len() >= MAX_DEVICES && !self.devices.contains_key(&packet.device) {
            return Err(Problem::new(format!("there are over {MAX_DEVICES} USB devices")));
        }
        let known = self.devices.entry(packet.device.clone()).or_default();
        known.learn(&packet);
        let (from, report) = match (packet.kind, sink.options.hid) {
            (Kind::Bulk | Kind::Uart | Kind::Unknown, false) | (Kind::Unknown, true) => {
                (packet.from, None)
            }
            (Kind::Interrupt, true) if packet.from != Some(Direction::FromHost) => {
                (packet.from, Some(ReportKind::Input))
            }
            (Kind::Feature, true) => (packet.from, Some(ReportKind::Feature)),
            (Kind::Control, true) => match known.setup.and_then(Setup::report) {
                Some((from, report)) => (Some(from), Some(report)),
                None => return Ok(()),
            },
            _ => return Ok(()),
        };
        let ids = known.ids.map(|(vendor, product)| format!("{vendor:04x}:{product:04x}"));
        let (name, other_name) = (&packet.device, &ids.unwrap_or_default());
        if packet.data.is_empty()
            || !name.is_empty() && !sink.wants(&Device { name, other_name, is_likely: true })
        {
            return Ok(());
        }
        if packet.is_cut_short {
            return Err(Problem::new("a packet was not captured whole; raise the snapshot length"));
        }
        let may_have_status = !sink.options.hid && packet.kind != Kind::Uart;
        let has_status = match from {
            Some(Direction::FromDevice) if may_have_status => {
                sink.options.ftdi.map_or_else(|| known.is_ftdi(&packet.data), Ok)?
            }
            _ => false,
        };
        let bytes = if has_status { without_status(&packet.data) } else { packet.data };
        sink.push(Head { time, from, report }, bytes)
    }
}

impl Known {
    fn learn(&mut self, packet: &Packet) {
        self.setup = packet.setup.or(self.setup);
        let is_descriptor = packet.kind == Kind::Control && self.setup == Some(Setup::GET_DEVICE);
        let described = match packet.data.get(8..12) {
            Some(&[v0, v1, p0, p1]) if is_descriptor => {
                Some((u16::from_le_bytes([v0, v1]), u16::from_le_bytes([p0, p1])))
            }
            _ => packet.ids,
        };
        if let Some((vendor, _)) = described {
            // FTDI's chips are also sold under other vendors' ids.
            (self.ids, self.is_ftdi) = (described, (vendor == FTDI_VENDOR).then_some(true));
        }
    }

    /// Without a descriptor, the device's first packet decides. An idle FTDI chip sends its two
    /// status bytes alone: the modem's, whose low bits give the speed, and the line's.
    fn is_ftdi(&mut self, data: &[u8]) -> Parsed<bool> {
        const TRANSMITTER_EMPTY: u8 = 0x60;
        let is_modem_status = |byte: u8| matches!(byte & 0x0f, 1 | 2);
        let is_ftdi = match (self.is_ftdi, data) {
            (Some(is_ftdi), _) => is_ftdi,
            (_, &[modem, TRANSMITTER_EMPTY]) if is_modem_status(modem) => true,
            (_, &[modem, TRANSMITTER_EMPTY, ..] | &[modem @ ..0x80, 0, ..])
                if is_modem_status(modem) =>
            {
                let problem = "the first two bytes may be data, or an FTDI adapter's status";
                return Err(Problem::new(problem).settled_by(Setting::Ftdi));
            }
            _ => false,
        };
        Ok(*self.is_ftdi.insert(is_ftdi))
    }
}

/// An FTDI chip begins each USB packet with its status, and a transfer may hold several packets.
fn without_status(data: &[u8]) -> Vec<u8> {
    let is_high_speed = data.first().is_some_and(|modem| modem & 0x02 != 0);
    let packets = data.chunks(if is_high_speed { 512 } else { 64 });
    packets.flat_map(|packet| packet.iter().skip(2)).copied().collect()
}
