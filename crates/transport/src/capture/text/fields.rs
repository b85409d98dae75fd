//! One packet of an export whose fields have names, as in a table or in tshark's JSON.

use crate::capture::error::{Parsed, Problem};
use crate::capture::options::Column;
use crate::capture::sink::{Device, Head, Sink};
use crate::capture::text::prefix::sender_named;
use crate::capture::time::Time;
use crate::capture::usb::Usb;
use crate::capture::usb::packet::{Kind, Packet, sender_on};
use crate::codec::Direction::{self, FromDevice, FromHost};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Field {
    Time,
    Source,
    Destination,
    /// A logic analyser's name for a wire.
    Probe,
    Endpoint,
    /// 1 for a packet to the host.
    IsIn,
    TransferType,
    RequestType,
    Request,
    RequestValue,
    Vendor,
    Product,
    /// Bytes in any notation.
    Data,
    /// A USB packet's data, of the kind that the field's name tells.
    UsbData(Kind),
    /// Serial data that Wireshark has taken from an FTDI adapter's packet.
    Uart(Direction),
}

/// Each field by its name in lower case, with `_` for any punctuation. tshark's `-T ek` puts the
/// protocol's name before it once more.
const NAMES: [(&str, Field); 36] = [
    ("time", Field::Time),
    ("timestamp", Field::Time),
    ("time_s", Field::Time),
    ("start_time", Field::Time),
    ("frame_time", Field::Time),
    ("frame_time_epoch", Field::Time),
    ("frame_time_relative", Field::Time),
    ("usb_src", Field::Source),
    ("source", Field::Source),
    ("from", Field::Source),
    ("direction", Field::Source),
    ("dir", Field::Source),
    ("usb_dst", Field::Destination),
    ("destination", Field::Destination),
    ("name", Field::Probe),
    ("analyzer_name", Field::Probe),
    ("usb_endpoint_address", Field::Endpoint),
    ("usb_endpoint_address_direction", Field::IsIn),
    ("usb_transfer_type", Field::TransferType),
    ("usb_bmrequesttype", Field::RequestType),
    ("usb_setup_brequest", Field::Request),
    ("usbhid_setup_brequest", Field::Request),
    ("usb_setup_wvalue", Field::RequestValue),
    ("usbhid_setup_wvalue", Field::RequestValue),
    ("usb_idvendor", Field::Vendor),
    ("usb_idproduct", Field::Product),
    ("data", Field::Data),
    ("value", Field::Data),
    ("hex", Field::Data),
    ("decoded_protocol_result", Field::Data),
    ("usb_capdata", Field::UsbData(Kind::Unknown)),
    ("leftover_capture_data", Field::UsbData(Kind::Unknown)),
    ("usbhid_data", Field::UsbData(Kind::Interrupt)),
    ("hid_data", Field::UsbData(Kind::Interrupt)),
    ("usb_data_fragment", Field::UsbData(Kind::Feature)),
    ("usb_control_response", Field::UsbData(Kind::Feature)),
];

impl Field {
    pub(super) fn named(name: &str) -> Option<Self> {
        let name = name.to_ascii_lowercase();
        let mut words: Vec<_> = name.split(|c: char| !c.is_ascii_alphanumeric()).collect();
        words.retain(|word| !word.is_empty());
        words.dedup();
        match words[..] {
            ["ftdi", .., "rx", "payload"] | ["usbcom", "data", "in", "payload"] => {
                Some(Self::Uart(FromDevice))
            }
            ["ftdi", .., "tx", "payload"] | ["usbcom", "data", "out", "payload"] => {
                Some(Self::Uart(FromHost))
            }
            _ => {
                let name = words.join("_");
                NAMES.iter().find(|(known, _)| *known == name).map(|(_, field)| *field)
            }
        }
    }

    pub(super) fn of(column: Column) -> Option<Self> {
        match column {
            Column::Time => Some(Self::Time),
            Column::From => Some(Self::Source),
            Column::Data => Some(Self::Data),
            Column::Skip => None,
        }
    }

    pub(super) fn is_data(self) -> bool {
        matches!(self, Self::Data | Self::UsbData(_) | Self::Uart(_))
    }
}

/// The fields of one packet so far.
#[derive(Default)]
pub(super) struct Fields {
    time: Option<Time>,
    packet: Packet,
    transfer_type: Option<Kind>,
    is_usb: bool,
}

impl Fields {
    /// Takes a field that is not data.
    pub(super) fn set(&mut self, field: Field, text: &str) -> Parsed {
        let unknown = |what: &str| Problem::new(format!("this is not a {what}")).at(text);
        let number = || {
            let hex = text.strip_prefix("0x").map(|digits| u16::from_str_radix(digits, 16));
            hex.unwrap_or_else(|| text.parse()).map_err(|_| unknown("number"))
        };
        let packet = &mut self.packet;
        match field {
            // The best of several times is the one that tells the date.
            Field::Time if matches!(self.time, Some(Time::Utc(_))) => {}
            Field::Time => self.time = Some(Time::parse(text).ok_or_else(|| unknown("time"))?),
            Field::Source | Field::Destination => {
                let address = text.rsplit_once('.').filter(|(device, _)| device.contains('.'));
                let named = match (address, &*text.to_ascii_lowercase()) {
                    (Some(_), _) | (_, "device") => FromDevice,
                    (_, "host") => FromHost,
                    _ => sender_named(text).ok_or_else(|| unknown("sender"))?,
                };
                let is_from_host = (named == FromHost) == (field == Field::Source);
                packet.from.get_or_insert(if is_from_host { FromHost } else { FromDevice });
                address.into_iter().for_each(|(device, _)| packet.device = device.to_owned());
            }
            Field::Probe => {
                match text.split(|c: char| !c.is_ascii_alphabetic()).find_map(sender_named) {
                    Some(from) => packet.from = Some(from),
                    None => packet.device = text.to_owned(),
                }
            }
            Field::Endpoint => packet.from = Some(sender_on(number()? as u8)),
            Field::IsIn => packet.from = Some(sender_on(if number()? == 0 { 0 } else { 0x80 })),
            Field::TransferType => self.transfer_type = Some(Kind::numbered(number()? as u8)),
            Field::RequestType => {
                packet.setup.get_or_insert_default().request_type = number()? as u8
            }
            Field::Request => packet.setup.get_or_insert_default().request = number()? as u8,
            Field::RequestValue => packet.setup.get_or_insert_default().value = number()?,
            Field::Vendor => packet.ids.get_or_insert_default().0 = number()?,
            Field::Product => packet.ids.get_or_insert_default().1 = number()?,
            Field::Data | Field::UsbData(_) | Field::Uart(_) => {}
        }
        self.is_usb |= matches!(field, Field::TransferType | Field::RequestType | Field::Vendor);
        Ok(())
    }

    pub(super) fn head(&self) -> Head {
        Head { time: self.time, from: self.packet.from, report: None }
    }

    /// Whether the packet is of the device that is wanted. USB's packets are chosen later.
    pub(super) fn is_wanted(&self, sink: &mut Sink) -> bool {
        let name = &self.packet.device;
        name.is_empty() || sink.wants(&Device { name, other_name: "", is_likely: true })
    }

    /// Takes a field of USB data.
    pub(super) fn add_usb_data(&mut self, field: Field, bytes: Vec<u8>) {
        match field {
            Field::Uart(from) => (self.packet.kind, self.packet.from) = (Kind::Uart, Some(from)),
            Field::UsbData(kind) => self.packet.kind = kind,
            _ => {}
        }
        self.is_usb = true;
        self.packet.data.extend(bytes);
    }

    pub(super) fn data_len(&self) -> usize {
        self.packet.data.len()
    }

    pub(super) fn finish_usb(mut self, usb: &mut Usb, sink: &mut Sink) -> Parsed {
        if self.packet.kind != Kind::Uart {
            self.packet.kind = self.transfer_type.unwrap_or(self.packet.kind);
        }
        if self.is_usb { usb.take(self.time, self.packet, sink) } else { Ok(()) }
    }
}
