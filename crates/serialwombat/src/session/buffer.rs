//! What the host has put into the user buffer.

use core::ops::Range;

use transport::{Encode, List};

use crate::message::command::Command;
use crate::message::field::Pin;
use crate::message::memory::{QUEUE_HEADER, QueueType};
use crate::message::mode::ws2812;
use crate::session::error::Invalid;

/// An address and a length.
pub(super) type Area = (u16, u16);

/// The part in which LED strips are placed, from the top down. What lies below is the user's.
const SHARED: Range<u16> = 2560..8190;

fn overlap((a, a_len): Area, (b, b_len): Area) -> bool {
    u32::from(a) < u32::from(b) + u32::from(b_len) && u32::from(b) < u32::from(a) + u32::from(a_len)
}

fn remove<const N: usize>(areas: &mut List<Area, N>, is_unwanted: impl Fn(Area) -> bool) {
    let before = core::mem::take(areas);
    before.iter().filter(|area| !is_unwanted(**area)).for_each(|area| _ = areas.push(*area));
}

#[derive(Clone, Debug, Default)]
pub(super) struct Buffer {
    /// The byte queues that cannot have been overwritten. One that does not fit into the list is
    /// checked on the chip when that matters, and is not kept clear of.
    queues: List<Area, 16>,
    /// The logger's queue, the VGA image, and a table for each physical pin.
    reserved: List<Area, 22>,
    /// The bytes of each physical pin's LED strip, until the pin gets another mode.
    strips: [Option<Area>; 20],
    /// Where a continued write goes.
    cursor: u16,
}

impl Buffer {
    pub(super) fn has_queue(&self, address: u16) -> bool {
        self.queues.iter().any(|(at, _)| *at == address)
    }

    /// The bytes that `command` writes, if any.
    fn written_by(&self, command: &Command) -> Option<Area> {
        match *command {
            Command::QueueInit { address, size, .. } => {
                Some((address, size.saturating_add(QUEUE_HEADER)))
            }
            Command::WriteUserBuffer { address, data } => Some((address, data.len() as u16)),
            Command::WriteUserBufferContinue { .. } => Some((self.cursor, 7)),
            Command::Ws2812(ws2812::Command::Config { address, count, .. }) => {
                Some((address, ws2812::buffer_len(count)))
            }
            _ => None,
        }
    }

    /// The areas that modes hold, but for the strip that a new mode on `ending` would end.
    fn held(&self, ending: Option<Pin>) -> impl Iterator<Item = (&'static str, Area)> {
        let reserved = "the logger's queue, a scaling's table or the VGA image";
        let strips =
            self.strips.iter().zip(0..).filter(move |it| Some(it.1) != ending.map(Pin::get));
        let strips = strips.filter_map(|(strip, _)| Some(("an LED strip", (*strip)?)));
        self.reserved.iter().map(move |area| (reserved, *area)).chain(strips)
    }

    pub(super) fn validate(&self, command: &Command) -> Result<(), Invalid> {
        let own_pin = command.claim().and_then(|claim| claim.pins().next());
        self.written_by(command).map_or(Ok(()), |area| self.validate_clear(area, own_pin))
    }

    /// Gives an LED strip's `command` the highest even address at which nothing is in its way.
    pub(super) fn place(&self, command: &mut Command) -> Result<(), Invalid> {
        let Command::Ws2812(ws2812::Command::Config { pin, address, count }) = command else {
            return Ok(());
        };
        let (len, mut end) = (ws2812::buffer_len(*count), SHARED.end);
        loop {
            let start = end.checked_sub(len).filter(|start| SHARED.contains(start));
            *address = start.ok_or(Invalid::NoRoom(len))? & !1;
            let mut taken = self.held(Some(*pin)).map(|it| it.1).chain(self.queues.iter().copied());
            match taken.find(|area| overlap(*area, (*address, len))) {
                Some((start, _)) => end = start,
                None => return Ok(()),
            }
        }
    }

    /// Refuses a write to an `area` that a mode holds.
    pub(super) fn validate_clear(&self, area: Area, ending: Option<Pin>) -> Result<(), Invalid> {
        let taken = self.held(ending).find(|(_, taken)| overlap(*taken, area));
        taken.map_or(Ok(()), |(occupant, (address, _))| Err(Invalid::Overlap { occupant, address }))
    }

    /// Opens `area` to the writes of the run that reserves it, unless something else is there.
    pub(super) fn open(&mut self, area: Area) -> Result<(), Invalid> {
        let queue = self.queues.iter().find(|queue| overlap(**queue, area));
        if let Some((address, _)) = queue.filter(|_| !self.reserved.contains(&area)) {
            return Err(Invalid::Overlap { occupant: "the queue", address: *address });
        }
        remove(&mut self.reserved, |reserved| reserved == area);
        self.validate_clear(area, None)
    }

    pub(super) fn reserve(&mut self, area: Area) {
        if !self.reserved.contains(&area) {
            _ = self.reserved.push(area);
        }
    }

    /// Notes a `command` that the chip has carried out, or may have.
    pub(super) fn note(&mut self, command: &Command, is_confirmed: bool) {
        if let ([0xc8, own, ..], true) = (command.encode(), is_confirmed) {
            for pin in command.claim().unwrap_or_default().pins().map(Pin::get).chain([own]) {
                self.strips.get_mut(usize::from(pin)).map(Option::take);
            }
        }
        let Some(area @ (address, len)) = self.written_by(command) else { return };
        if let Command::Ws2812(ws2812::Command::Config { pin, .. }) = command {
            remove(&mut self.queues, |queue| overlap(queue, area));
            // If it is not known whether the strip has moved, both places are kept clear.
            if let Some(strip) = self.strips.get_mut(usize::from(pin.get())) {
                let (former, former_len) = strip.unwrap_or(area);
                let start = former.min(address);
                *strip = Some((start, (former + former_len).max(address + len) - start));
            }
        } else if let Command::QueueInit { queue_type, .. } = command {
            remove(&mut self.queues, |queue| overlap(queue, area));
            if is_confirmed && *queue_type == QueueType::Bytes {
                _ = self.queues.push(area);
            }
        } else {
            remove(&mut self.queues, |(at, _)| overlap((at, QUEUE_HEADER), area));
            self.cursor = address.wrapping_add(len);
        }
    }
}
