//! Quadrature encoder.

use crate::sim::Simulator;
use crate::sim::board::{Board, PINS};
use crate::sim::mode::debounce::Settled;
use crate::sim::mode::{Entered, Mode};
use crate::sim::packet::{Handled, Packet, UNKNOWN_COMMAND, put, word};

const NO_LIMITS: (u16, u16) = (0xffff, 0);

#[derive(Debug, Default)]
struct Encoder {
    second_pin: usize,
    /// The pin whose word holds the count.
    target: usize,
    /// 0 counts falling edges, 1 rising ones, and 2 both.
    edges: u8,
    debounce_ms: u16,
    level: Settled,
    blind_ms: u64,
    increment: u16,
    /// A lower limit of 65535, or an upper one of 0, is none.
    limits: (u16, u16),
    count: u16,
    gate_ms: u16,
    in_gate_ms: u64,
    rises: u16,
    rate: u16,
}

pub(super) fn enter(board: &mut Board, pin: usize, packet: &mut Packet, was: &dyn Mode) -> Entered {
    let (second_pin, was) = (usize::from(packet[5]), was.state::<Encoder>());
    let needs_one_port = packet[6] < 4 || board.is_before((2, 2, 0));
    if needs_one_port {
        board.require_one_port(pin, second_pin)?;
    }
    // Old firmware takes the second pin that was last in this pin's memory.
    let stale_second_pin = was.map_or(0, |was| was.second_pin);
    board.hold(if board.is_before((2, 1, 1)) { stale_second_pin } else { second_pin });
    [pin, second_pin].into_iter().for_each(|line| board.make_input(line, packet[7] == 1));
    board.words[pin] = 0;
    board.processing[pin].reset(false);
    Ok(Box::new(Encoder {
        second_pin,
        target: pin,
        edges: packet[6] & 3,
        debounce_ms: word(packet, 3),
        level: was.map(|was| was.level.kept()).unwrap_or_default(),
        increment: 1,
        limits: NO_LIMITS,
        gate_ms: if board.is_four() { 0 } else { 1000 },
        ..Encoder::default()
    }))
}

impl Encoder {
    /// Counts so many edges, up or down, and then gives the pin `frames` samples.
    fn turn(&mut self, board: &mut Board, pin: usize, edges: i16, frames: u64) {
        let is_processed = board.processing[pin].is_on;
        if !is_processed {
            self.count = board.words.get(self.target).copied().unwrap_or(0);
        }
        if edges != 0 {
            let count = i64::from(self.count) + i64::from(edges) * i64::from(self.increment);
            let (min, max) = self.limits;
            let count = if max == NO_LIMITS.1 { count } else { count.min(max.into()) };
            self.count = if min == NO_LIMITS.0 { count } else { count.max(min.into()) } as u16;
        }
        if is_processed {
            board.sample(pin, self.count, frames);
        } else if self.target < PINS {
            board.words[self.target] = self.count;
        }
    }
}

impl Mode for Encoder {
    fn command(&mut self, board: &mut Board, pin: usize, packet: &mut Packet) -> Handled {
        let first = word(packet, 3);
        match packet[0] {
            0xc9 => self.increment = first,
            0xca => {
                self.limits = (first, word(packet, 5));
                board.words[pin] = board.words[pin].max(self.limits.0).min(self.limits.1);
            }
            0xcb => self.target = if packet[3] == 0xff { pin } else { packet[3].into() },
            0xcc => (self.gate_ms, self.in_gate_ms, self.rises, self.rate) = (first, 0, 0, 0),
            0xcd => put(packet, 3, [self.rate]),
            0xce => self.count = first,
            0xd3 => board.processing[pin].command(packet)?,
            _ => return Err(UNKNOWN_COMMAND),
        }
        Ok(())
    }

    fn run(&mut self, board: &mut Board, pin: usize, frames: u64) {
        let (is_high, mut edges) = (board.is_high(pin), 0);
        // A 4A or a 4B counts an edge at once, and is then blind for the debounce time.
        let needed_ms =
            if board.is_four() { 0 } else { u64::from(self.debounce_ms) + u64::from(!is_high) };
        let is_blind = self.blind_ms > 0;
        self.blind_ms = self.blind_ms.saturating_sub(frames);
        if let Some(since) = self.level.watch(is_high, frames, needed_ms).filter(|_| !is_blind) {
            self.rises = self.rises.wrapping_add(is_high.into());
            if self.edges == 2 || self.edges == u8::from(is_high) {
                edges = if board.is_high(self.second_pin) == is_high { 1 } else { -1 };
                let blind_ms = if board.is_four() { self.debounce_ms & 0xff } else { 0 };
                self.blind_ms = u64::from(blind_ms).saturating_sub(since);
            }
        }
        self.turn(board, pin, edges, frames);

        self.in_gate_ms += frames;
        if let Some(gates @ 1..) = self.in_gate_ms.checked_div(self.gate_ms.into()) {
            self.in_gate_ms %= u64::from(self.gate_ms);
            self.rate = std::mem::take(&mut self.rises) * u16::from(gates == 1);
            // This happens even if the second pin has been given another mode since.
            if self.second_pin < PINS && !board.is_before((2, 2, 0)) {
                board.words[self.second_pin] = self.rate;
            }
        }
    }
}

impl Simulator {
    /// Turns the encoder on `pin` by so many counted edges, up or down.
    pub fn turn_encoder(&mut self, pin: u8, edges: i16) {
        self.firmware.with_mode(pin, |encoder: &mut Encoder, board, pin| {
            let rises = edges.unsigned_abs() >> u8::from(encoder.edges == 2);
            encoder.rises = encoder.rises.wrapping_add(rises);
            encoder.turn(board, pin, edges, 0);
        });
    }
}
