//! One captured USB packet, and the headers that Linux's usbmon and Windows' USBPcap give it.

use crate::capture::sink::ReportKind;
use crate::codec::Direction;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(in crate::capture) enum Kind {
    Isochronous,
    Interrupt,
    Control,
    Bulk,
    /// Serial data, from which Wireshark has taken an adapter's status already.
    Uart,
    /// A control transfer's data, in an export that leaves out its request.
    Feature,
    /// An export does not say.
    #[default]
    Unknown,
}

impl Kind {
    /// usbmon and USBPcap number the transfer types alike.
    pub(in crate::capture) fn numbered(number: u8) -> Self {
        match number {
            1 => Self::Interrupt,
            2 => Self::Control,
            3 => Self::Bulk,
            _ => Self::Isochronous,
        }
    }
}

/// The request that begins a control transfer.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(in crate::capture) struct Setup {
    pub(in crate::capture) request_type: u8,
    pub(in crate::capture) request: u8,
    pub(in crate::capture) value: u16,
}

impl Setup {
    /// GET_DESCRIPTOR, for the device's own descriptor.
    pub(super) const GET_DEVICE: Self = Self { request_type: 0x80, request: 6, value: 0x0100 };

    fn parse(bytes: &[u8]) -> Option<Self> {
        let &[request_type, request, low, high, ..] = bytes else { return None };
        Some(Self { request_type, request, value: u16::from_le_bytes([low, high]) })
    }

    /// The report that it moves, if it is HID's SET_REPORT or GET_REPORT.
    pub(super) fn report(self) -> Option<(Direction, ReportKind)> {
        match (self.request_type, self.request, self.value >> 8) {
            (0x21, 9, 3) => Some((Direction::FromHost, ReportKind::Feature)),
            (0xa1, 1, 3) => Some((Direction::FromDevice, ReportKind::Feature)),
            (0xa1, 1, 1) => Some((Direction::FromDevice, ReportKind::Input)),
            _ => None,
        }
    }
}

#[derive(Debug, Default)]
pub(in crate::capture) struct Packet {
    /// The bus and the address, as in `1.5`. It is empty if an export does not say.
    pub(in crate::capture) device: String,
    pub(in crate::capture) ids: Option<(u16, u16)>,
    pub(in crate::capture) kind: Kind,
    pub(in crate::capture) from: Option<Direction>,
    pub(in crate::capture) setup: Option<Setup>,
    pub(in crate::capture) data: Vec<u8>,
    pub(in crate::capture) is_cut_short: bool,
}

pub(in crate::capture) fn sender_on(endpoint: u8) -> Direction {
    if endpoint & 0x80 == 0 { Direction::FromHost } else { Direction::FromDevice }
}

/// What stands before a packet's data.
#[derive(Clone, Copy)]
pub(super) enum Header {
    /// It has 48 or 64 bytes, in the byte order of the computer that made it.
    Usbmon {
        len: usize,
        is_big_endian: bool,
    },
    UsbPcap,
}

impl Header {
    /// The packet, and the length that its header claims for all of `bytes`.
    pub(super) fn parse(self, bytes: &[u8]) -> Option<(Packet, usize)> {
        let is_big_endian = matches!(self, Self::Usbmon { is_big_endian: true, .. });
        let number = |at: usize, len: usize| {
            let (field, add) =
                (bytes.get(at..at + len)?.iter(), |sum, byte: &u8| sum << 8 | usize::from(*byte));
            Some(if is_big_endian { field.fold(0, add) } else { field.rev().fold(0, add) })
        };
        let (header_len, data_len) = match self {
            Self::Usbmon { len, .. } => (len, number(36, 4)?),
            Self::UsbPcap => (number(0, 2).filter(|len| *len >= 27)?, number(23, 4)?),
        };
        let (header, mut data) = bytes.split_at_checked(header_len)?;
        let (kind, endpoint, bus, address, setup, full_len);
        match self {
            Self::Usbmon { .. } => {
                (kind, endpoint) = (header[9], header[10]);
                (bus, address) = (number(12, 2)?, number(11, 1)?);
                let has_setup = header[8] == b'S' && header[14] == 0;
                setup = Setup::parse(&header[40..]).filter(|_| has_setup);
                full_len = number(32, 4)?;
            }
            Self::UsbPcap => {
                (kind, endpoint) = (header[22], header[21]);
                (bus, address) = (number(17, 2)?, number(19, 2)?);
                let has_setup = Kind::numbered(kind) == Kind::Control && header.get(27) == Some(&0);
                setup = Setup::parse(data).filter(|_| has_setup);
                let setup_len = if has_setup { 8 } else { 0 };
                data = data.get(setup_len..)?;
                full_len = data_len.checked_sub(setup_len)?;
            }
        }
        let packet = Packet {
            device: format!("{bus}.{address}"),
            ids: None,
            kind: Kind::numbered(kind),
            from: Some(sender_on(endpoint)),
            setup,
            data: data.to_vec(),
            is_cut_short: data.len() < full_len,
        };
        Some((packet, header_len.checked_add(data_len)?))
    }

    /// The header that bytes copied from Wireshark seem to begin with.
    fn guess(start: &[u8]) -> Option<Self> {
        match start.first_chunk::<16>()? {
            [.., b'S' | b'C' | b'E', 0..=3, _, _, _, 0, 0 | b'-', 0 | b'<' | b'>' | b'='] => {
                Some(Self::Usbmon { len: 64, is_big_endian: false })
            }
            [27 | 28, 0, .., 0] => Some(Self::UsbPcap),
            _ => None,
        }
    }
}

/// Whether bytes that begin so may be a whole packet with its header.
pub(in crate::capture) fn may_be_packet(start: &[u8]) -> bool {
    Header::guess(start).is_some()
}

/// The packet in `bytes`, if they have a header that gives exactly their length.
pub(in crate::capture) fn whole_packet(bytes: &[u8]) -> Option<Packet> {
    let (packet, len) = Header::guess(bytes)?.parse(bytes)?;
    (len == bytes.len()).then_some(packet)
}
