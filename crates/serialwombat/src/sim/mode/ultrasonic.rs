//! Ultrasonic distance sensor, without its sweep.

use crate::sim::Simulator;
use crate::sim::board::Board;
use crate::sim::mode::{Entered, Mode};
use crate::sim::packet::{Handled, Packet, UNKNOWN_COMMAND, put, word};

#[derive(Debug, Default)]
struct Ultrasonic {
    is_automatic: bool,
    /// Where each echo is stored in the user buffer.
    address: u16,
    /// How long the echo of the last trigger has been under way.
    waited_ms: Option<u64>,
    echoes: u16,
}

pub(super) fn enter(board: &mut Board, pin: usize, packet: &mut Packet, _: &dyn Mode) -> Entered {
    board.make_input(pin, packet[5] != 0);
    board.set_state(packet[4].into(), 0);
    board.processing[pin].reset(true);
    board.words[pin] = 0;
    let is_automatic = packet[6] != 0;
    let waited_ms = is_automatic.then_some(0);
    Ok(Box::new(Ultrasonic { is_automatic, waited_ms, ..Ultrasonic::default() }))
}

impl Mode for Ultrasonic {
    fn command(&mut self, board: &mut Board, pin: usize, packet: &mut Packet) -> Handled {
        match packet[0] {
            0xc9 | 0xca => {
                if packet[0] == 0xc9 && packet[3] == 1 {
                    self.waited_ms = Some(0);
                }
                put(packet, 3, [board.words[pin], self.echoes]);
                packet[7] = 0;
            }
            0xcb => self.address = word(packet, 4),
            0xcc..=0xce => {}
            0xd3 => board.processing[pin].command(packet)?,
            _ => return Err(UNKNOWN_COMMAND),
        }
        Ok(())
    }

    fn run(&mut self, board: &mut Board, pin: usize, frames: u64) {
        // With no echo there is no timeout: the pin waits for the next trigger.
        let distance_mm = board.world.distances_mm[pin];
        self.waited_ms = self.waited_ms.filter(|_| distance_mm.is_some()).map(|ms| ms + frames);
        // Sound takes a ms for each 170 mm of distance.
        if let Some((waited_ms, mm)) = self.waited_ms.zip(distance_mm)
            && waited_ms > u64::from(mm / 170 + 1)
        {
            (self.waited_ms, self.echoes) =
                (self.is_automatic.then_some(0), self.echoes.wrapping_add(1));
            board.sample(pin, mm, 1);
            if let Some(place) =
                board.memory.bytes.get_mut(self.address.into()..usize::from(self.address) + 2)
            {
                place.copy_from_slice(&board.words[pin].to_le_bytes());
            }
        }
    }
}

impl Simulator {
    /// Puts an obstacle before the sensor whose echo is on `pin`, or with `None` takes it away.
    pub fn set_distance_mm(&mut self, pin: u8, mm: Option<u16>) {
        self.firmware.board.world.distances_mm[usize::from(pin)] = mm;
    }
}
