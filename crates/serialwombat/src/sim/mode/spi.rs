//! SPI controller. Only whole bytes reach the device.

use std::fmt;
use std::sync::{Arc, Mutex};

use crate::sim::Simulator;
use crate::sim::board::{Board, PINS};
use crate::sim::line::Probe;
use crate::sim::mode::{Entered, Mode};
use crate::sim::packet::{BAD_BYTE_3, Handled, Packet, UNKNOWN_COMMAND};

/// A device on a bus: it gets each byte with its place in the transaction, and gives one back.
#[derive(Clone)]
struct Peripheral(Arc<Mutex<dyn FnMut(usize, u8) -> u8 + Send>>);

impl fmt::Debug for Peripheral {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Peripheral")
    }
}

#[derive(Debug)]
struct Spi {
    mode: u8,
    mosi_pin: usize,
    miso_pin: usize,
    cs_pin: usize,
    peripheral: Option<Peripheral>,
    /// The bytes since chip select fell.
    place: usize,
}

pub(super) fn enter(board: &mut Board, pin: usize, packet: &mut Packet, was: &dyn Mode) -> Entered {
    let (mode, [mosi_pin, miso_pin, cs_pin]) =
        (packet[3], [4, 5, 6].map(|at| usize::from(packet[at])));
    for (line, state) in [(pin, u8::from(mode > 1)), (mosi_pin, 0), (cs_pin, 1), (miso_pin, 2)] {
        if line < PINS && state < 2 {
            board.lines[line].latch = Probe::Low;
        }
        board.set_state(line, state);
        if line != pin {
            board.hold(line);
        }
    }
    let peripheral = was.state::<Spi>().and_then(|was| was.peripheral.clone());
    Ok(Box::new(Spi { mode, mosi_pin, miso_pin, cs_pin, peripheral, place: 0 }))
}

impl Mode for Spi {
    fn command(&mut self, board: &mut Board, _: usize, packet: &mut Packet) -> Handled {
        let (start, len) = match *packet {
            [0xc9 | 0xca, _, _, bits @ 1..=32, ..] => (4, usize::from(bits / 8)),
            [0xc9 | 0xca, ..] => return Err(BAD_BYTE_3),
            [0xcb | 0xcc, ..] => (3, 5),
            _ => return Err(UNKNOWN_COMMAND),
        };
        board.set_state(self.cs_pin, 0);
        // MOSI keeps the last bit, or in mode 0 the first of the byte that follows.
        let next = packet.get(start + len).map_or(0, |byte| byte >> 7);
        let mosi = if self.mode == 0 { next } else { packet[start + len - 1] & 1 };
        board.set_state(self.mosi_pin, mosi);
        let idle = if board.is_high(self.miso_pin) { 0xff } else { 0 };
        for byte in packet[start..][..len].iter_mut().filter(|_| matches!(self.mode, 0 | 1 | 3)) {
            let device = self.peripheral.as_ref().and_then(|device| device.0.lock().ok());
            *byte = device.map_or(idle, |mut device| device(self.place, *byte));
            self.place += 1;
        }
        // The firmware writes one byte more.
        if let Some(byte) = packet.get_mut(start + len) {
            *byte = idle & u8::from(self.mode < 2);
        }
        if packet[0] & 1 == 1 {
            self.place = 0;
            board.set_state(self.cs_pin, 1);
        }
        Ok(())
    }
}

impl Simulator {
    /// Puts a device on the SPI bus whose clock is `pin`, once that is set up. It is given each
    /// byte, with the number of bytes since chip select fell, and answers with one.
    pub fn attach_spi(&mut self, pin: u8, device: impl FnMut(usize, u8) -> u8 + Send + 'static) {
        let peripheral = Some(Peripheral(Arc::new(Mutex::new(device))));
        self.firmware.with_mode(pin, |spi: &mut Spi, _, _| spi.peripheral = peripheral);
    }
}
