//! Files in the pcap and pcapng formats.

use std::io::{self, Read};
use std::time::Duration;

use pcap_file::pcap::{PcapReadError, PcapReader};
use pcap_file::pcapng::blocks::Block;
use pcap_file::pcapng::{PcapNgReadError, PcapNgReader};
use pcap_file::{DataLink, Endianness};

use crate::capture::error::{Error, Problem};
use crate::capture::sink::Sink;
use crate::capture::time::Time;
use crate::capture::usb::Usb;
use crate::capture::usb::packet::Header;

const PCAPNG: [u8; 4] = [0x0a, 0x0d, 0x0d, 0x0a];
/// pcapng's, and pcap's for micro- and nanoseconds in both byte orders.
pub(in crate::capture) const MAGICS: [[u8; 4]; 5] = [
    PCAPNG,
    [0xa1, 0xb2, 0xc3, 0xd4],
    [0xd4, 0xc3, 0xb2, 0xa1],
    [0xa1, 0xb2, 0x3c, 0x4d],
    [0x4d, 0x3c, 0xb2, 0xa1],
];
/// The parser keeps each interface of a section in memory.
const MAX_INTERFACES: usize = 256;

enum File<R: Read> {
    Classic(PcapReader<R>),
    Next(PcapNgReader<R>),
}

pub(in crate::capture) struct Pcap<R: Read> {
    file: File<R>,
    usb: Usb,
}

impl<R: Read> Pcap<R> {
    pub(in crate::capture) fn new(magic: [u8; 4], input: R) -> Result<Self, Error> {
        let file = match magic {
            PCAPNG => File::Next(PcapNgReader::new(input).map_err(|error| next_error(error, 0))?),
            _ => File::Classic(PcapReader::new(input).map_err(|error| classic_error(error, 0))?),
        };
        Ok(Self { file, usb: Usb::default() })
    }

    /// Reads a packet or another block, and says whether there was one.
    pub(in crate::capture) fn advance(&mut self, sink: &mut Sink) -> Result<bool, Error> {
        let (usb, count) = (&mut self.usb, sink.position);
        sink.expects_bytes = true;
        let mut take = |link, order, time: Option<Duration>, bytes: &[u8]| {
            sink.position += 1;
            let is_big_endian = order == Endianness::Big;
            let header = match link {
                DataLink::USB_LINUX => Header::Usbmon { len: 48, is_big_endian },
                DataLink::USB_LINUX_MMAPPED => Header::Usbmon { len: 64, is_big_endian },
                DataLink::USBPCAP => Header::UsbPcap,
                // A file may hold a network's packets beside those of USB.
                _ => return Ok(true),
            };
            let time = time.and_then(|time| time.as_micros().try_into().ok()).map(Time::Utc);
            let packet = header.parse(bytes).ok_or(Problem::new("its USB header is malformed"));
            let taken = packet.and_then(|(packet, _)| usb.take(time, packet, sink));
            taken.map_err(|problem| problem.in_place(format!("packet {}", count + 1)))?;
            Ok(true)
        };
        match &mut self.file {
            File::Classic(file) => {
                let header = file.header();
                let Some(packet) = file.next_packet() else { return Ok(false) };
                let packet = packet.map_err(|error| classic_error(error, count))?;
                take(header.datalink, header.endianness, Some(packet.timestamp()), packet.data())
            }
            File::Next(file) => {
                let Some(block) = file.next_block() else { return Ok(false) };
                let (block, state) = block.map_err(|error| next_error(error, count))?;
                if state.interfaces().len() > MAX_INTERFACES {
                    return Err(malformed("it has too many interfaces", count));
                }
                let (interface, time, bytes) = match &block {
                    Block::EnhancedPacket(it) => (it.interface_id, Some(it.timestamp), &it.data),
                    Block::Packet(it) => (it.interface_id.into(), Some(it.timestamp), &it.data),
                    Block::SimplePacket(it) => (0, None, &it.data),
                    _ => return Ok(true),
                };
                let interface = state.interfaces().get(interface as usize);
                let interface = interface.ok_or(malformed("an interface is missing", count))?;
                take(interface.linktype, state.endianness(), time, bytes)
            }
        }
    }
}

fn classic_error(error: PcapReadError, packets: u64) -> Error {
    match error {
        PcapReadError::Io(error) => io_error(error),
        other => malformed(other, packets),
    }
}

fn next_error(error: PcapNgReadError, packets: u64) -> Error {
    match error {
        PcapNgReadError::Io(error) => io_error(error),
        other => malformed(other, packets),
    }
}

fn io_error(error: io::Error) -> Error {
    if error.kind() == io::ErrorKind::UnexpectedEof { Error::CutOff } else { Error::Io(error) }
}

fn malformed(cause: impl std::fmt::Display, packets: u64) -> Error {
    Problem::new(format!("the file is malformed: {cause}"))
        .in_place(format!("after packet {packets}"))
}
