//! The two hardware UARTs.

use std::collections::VecDeque;

use crate::message::model::Model;
use crate::sim::Simulator;
use crate::sim::board::Board;
use crate::sim::line::{Probe, is_routable};
use crate::sim::mode::{Entered, Mode};
use crate::sim::packet::{
    BAD_BYTE_3, Handled, IN_USE, NOT_CAPABLE, Packet, UNKNOWN_COMMAND, put_received,
};

pub(super) const BAUDS: [u32; 9] = [300, 1200, 2400, 4800, 9600, 19_200, 38_400, 57_600, 115_200];
const NOT_SET_UP: u16 = 27;
const TX_LEN: usize = 64;
const RX_LEN: usize = 128;
const EIGHT_RX_LEN: usize = 64;
const SENT_LEN: usize = 64 * 1024;
/// A byte takes ten bits on the line, and a frame is a thousandth of a second.
const BYTE_COST: u64 = 10 * 1000;

/// Bytes on their way out of a pin.
#[derive(Debug, Default)]
pub(super) struct Transmitter {
    pub(super) waiting: VecDeque<u8>,
    pub(super) sent: VecDeque<u8>,
    /// Thousandths of a bit that the line has had time for.
    credit: u64,
}

impl Transmitter {
    /// How many bytes the line has time for in so many more frames.
    pub(super) fn due(&self, frames: u64, baud: u32) -> u64 {
        (self.credit + frames.saturating_mul(baud.into()).min(u64::MAX / 2)) / BYTE_COST
    }

    /// Runs so many frames. With `has_more`, the line does not fall idle when no byte waits here.
    pub(super) fn send(&mut self, frames: u64, baud: u32, has_more: bool) {
        self.credit += frames.saturating_mul(baud.into()).min(u64::MAX / 2);
        while self.credit >= BYTE_COST
            && let Some(byte) = self.waiting.pop_front()
        {
            self.credit -= BYTE_COST;
            if self.sent.len() == SENT_LEN {
                self.sent.pop_front();
            }
            self.sent.push_back(byte);
        }
        if self.waiting.is_empty() && !has_more {
            self.credit = 0;
        }
    }
}

/// The receive buffer. When it is full, new bytes overwrite the oldest and the reader's place stays.
#[derive(Debug)]
struct Ring {
    bytes: [u8; RX_LEN],
    read_at: usize,
    write_at: usize,
    is_full: bool,
}

impl Default for Ring {
    fn default() -> Self {
        Self { bytes: [0; RX_LEN], read_at: 0, write_at: 0, is_full: false }
    }
}

impl Ring {
    fn len(&self) -> usize {
        if self.is_full { RX_LEN } else { (self.write_at + RX_LEN - self.read_at) % RX_LEN }
    }

    fn push(&mut self, byte: u8) {
        self.bytes[self.write_at] = byte;
        self.write_at = (self.write_at + 1) % RX_LEN;
        self.is_full |= self.write_at == self.read_at;
    }

    fn pop(&mut self) -> Option<u8> {
        let byte = (self.len() > 0).then_some(self.bytes[self.read_at])?;
        (self.read_at, self.is_full) = ((self.read_at + 1) % RX_LEN, false);
        Some(byte)
    }
}

#[derive(Debug, Default)]
pub(in crate::sim) struct Uart {
    /// `None` while it is off.
    baud: Option<u32>,
    transmitter: Transmitter,
    received: Ring,
}

impl Uart {
    pub(in crate::sim) fn run(&mut self, frames: u64) {
        self.transmitter.send(frames, self.baud.unwrap_or(0), false);
    }

    fn set_baud(&mut self, baud: Option<u32>) {
        (self.baud, self.received) = (baud, Ring::default());
        self.transmitter.waiting.clear();
    }

    /// Says whether all of `bytes` fitted.
    fn send(&mut self, bytes: &[u8]) -> bool {
        let room = TX_LEN - self.transmitter.waiting.len();
        self.transmitter.waiting.extend(bytes.iter().take(room));
        bytes.len() <= room
    }

    /// Fills as much of `place` as it can, and says how much.
    fn receive(&mut self, place: &mut [u8]) -> usize {
        place.iter_mut().map_while(|to| self.received.pop().map(|byte| *to = byte)).count()
    }

    /// The room to send, the bytes received, and the first of those.
    fn status(&self) -> [u8; 3] {
        let (room, ring) = (TX_LEN - self.transmitter.waiting.len(), &self.received);
        match self.baud {
            Some(_) => [room as u8, ring.len() as u8, ring.bytes[ring.read_at]],
            None => [0, RX_LEN as u8, 0],
        }
    }
}

/// `b0` to `b3`, which move seven bytes whether or not the UART is ready.
pub(in crate::sim) fn move_seven(board: &mut Board, packet: &mut Packet) -> Handled {
    let (number, is_write) = (usize::from(packet[0] >= 0xb2), packet[0] & 1 == 0);
    let uart = &mut board.uarts[number];
    let is_first_of_18ab = number == 0 && !board.world.model.is_small();
    let is_whole = match (is_first_of_18ab, board.world.is_on_i2c) {
        // UART 0 is the link, and the caller puts the bytes on it.
        (true, false) if is_write => true,
        (true, true) if uart.baud.is_none() => return Err(NOT_SET_UP),
        _ if is_write => uart.send(&packet[1..]),
        _ => uart.receive(&mut packet[1..]) == 7,
    };
    board.mishaps += u64::from(!is_whole);
    Ok(())
}

/// The pin that was given a UART's mode.
#[derive(Debug)]
struct UartPin {
    number: usize,
    tx_pin: Option<usize>,
}

pub(super) fn enter(board: &mut Board, pin: usize, packet: &mut Packet, _: &dyn Mode) -> Entered {
    let number = usize::from(packet[2] == 23);
    let [rx_pin, tx_pin] = [4, 5].map(|at| (packet[at] != 0xff).then_some(usize::from(packet[at])));
    let is_capable = match board.world.model {
        Model::Eighteen => [Some(pin), rx_pin, tx_pin].into_iter().flatten().all(is_routable),
        Model::Eight => (pin, rx_pin, tx_pin) == (5, Some(5), Some(4)),
        Model::FourA | Model::FourB => return Ok(enter_on_four(board, packet[3], rx_pin, tx_pin)),
    };
    is_capable.then_some(()).ok_or(NOT_CAPABLE)?;
    let baud = *BAUDS.get(usize::from(packet[3])).ok_or(BAD_BYTE_3)?;
    if number == 0 && !board.world.is_on_i2c && board.world.model == Model::Eighteen {
        return Err(IN_USE);
    }
    board.uarts[number].set_baud(Some(baud));
    rx_pin.into_iter().for_each(|line| board.set_state(line, 2));
    tx_pin.into_iter().for_each(|line| board.set_state(line, 1));
    let others = [rx_pin, tx_pin].into_iter().flatten().filter(|line| *line != pin);
    others.for_each(|line| board.hold(line));
    Ok(Box::new(UartPin { number, tx_pin }))
}

/// A 4B checks nothing, and leaves the modes of the two pins running.
fn enter_on_four(
    board: &mut Board,
    baud_code: u8,
    rx_pin: Option<usize>,
    tx_pin: Option<usize>,
) -> Box<dyn Mode> {
    board.uarts[0].set_baud(Some(BAUDS[usize::from(baud_code.min(8))]));
    rx_pin.into_iter().for_each(|line| board.set_state(line, 2));
    if let Some(line) = tx_pin.filter(|line| *line < 4) {
        board.set_state(line, 0);
        board.lines[line].route = Some(Probe::High);
    }
    Box::new(UartPin { number: 0, tx_pin })
}

impl Mode for UartPin {
    fn command(&mut self, board: &mut Board, _: usize, packet: &mut Packet) -> Handled {
        let (uart, count) = (&mut board.uarts[self.number], usize::from(packet[3]));
        match packet[0] {
            0xc9 => {
                board.mishaps += u64::from(!uart.send(&packet[4..][..count.min(4)]) || count > 4);
                packet[3..5].copy_from_slice(&uart.status()[..2]);
            }
            0xca => {
                board.mishaps += u64::from(count > 4);
                // A closed UART claims 128 bytes, and gives zeros.
                put_received(packet, || uart.baud.map_or(Some(0), |_| uart.received.pop()));
            }
            0xcb => {
                packet[3..6].copy_from_slice(&uart.status());
                // An 8B empties a full buffer in looking.
                if board.world.model == Model::Eight && uart.received.len() == EIGHT_RX_LEN {
                    (uart.received, board.mishaps) = (Ring::default(), board.mishaps + 1);
                }
            }
            0xcc if board.world.model == Model::Eight => {}
            // The pin keeps its mode, and a UART that only receives stays on.
            0xcc => {
                if let Some(tx_pin) = self.tx_pin {
                    uart.set_baud(None);
                    board.set_state(tx_pin, 1);
                }
            }
            _ => return Err(UNKNOWN_COMMAND),
        }
        Ok(())
    }

    fn run(&mut self, board: &mut Board, pin: usize, _: u64) {
        if board.world.model == Model::Eighteen {
            board.words[pin] = RX_LEN as u16 - u16::from(board.uarts[self.number].status()[1]);
        }
    }
}

impl Simulator {
    /// Lets `bytes` arrive at a hardware UART, and says how many its buffer had room for. The rest
    /// overwrite its oldest bytes, or on an 8B are dropped.
    pub fn feed_uart(&mut self, uart: u8, bytes: &[u8]) -> usize {
        let is_eight = self.firmware.board.world.model == Model::Eight;
        let uart = &mut self.firmware.board.uarts[usize::from(uart)];
        let Some(_) = uart.baud else { return 0 };
        let room = if is_eight { EIGHT_RX_LEN } else { RX_LEN } - uart.received.len();
        let taken = if is_eight { room } else { usize::MAX };
        bytes.iter().take(taken).for_each(|byte| uart.received.push(*byte));
        bytes.len().min(room)
    }

    /// Takes what a hardware UART has put on its line, at its baud rate. The last 64 KiB are kept.
    pub fn take_uart_output(&mut self, uart: u8) -> Vec<u8> {
        self.firmware.board.uarts[usize::from(uart)].transmitter.sent.drain(..).collect()
    }
}
