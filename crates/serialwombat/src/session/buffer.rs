//! What the host has put into the user buffer.

use transport::List;

use crate::message::command::Command;
use crate::message::memory::{QUEUE_HEADER, QueueType};
use crate::session::error::Invalid;

/// An address and a length.
pub(super) type Area = (u16, u16);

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
    /// The logger's queue, and a table for each physical pin.
    reserved: List<Area, 21>,
    /// Where a continued write goes.
    cursor: u16,
}

impl Buffer {
    pub(super) fn has_queue(&self, address: u16) -> bool {
        self.queues.iter().any(|(at, _)| *at == address)
    }

    /// The bytes that `command` writes, if any.
    pub(super) fn written_by(&self, command: &Command) -> Option<Area> {
        match *command {
            Command::QueueInit { address, size, .. } => {
                Some((address, size.saturating_add(QUEUE_HEADER)))
            }
            Command::WriteUserBuffer { address, data } => Some((address, data.len() as u16)),
            Command::WriteUserBufferContinue { .. } => Some((self.cursor, 7)),
            _ => None,
        }
    }

    pub(super) fn validate_write(&self, area: Area) -> Result<(), Invalid> {
        let taken = self.reserved.iter().find(|taken| overlap(**taken, area));
        taken.map_or(Ok(()), |taken| {
            Err(Invalid::Overlap {
                user: "the logger's queue or a scaling's table",
                address: taken.0,
            })
        })
    }

    /// Opens `area` to the writes of the run that reserves it, unless a user's queue is there.
    pub(super) fn open(&mut self, area: Area) -> Result<(), Invalid> {
        let queue = self.queues.iter().find(|queue| overlap(**queue, area));
        if let Some((address, _)) = queue.filter(|_| !self.reserved.contains(&area)) {
            return Err(Invalid::Overlap { user: "the queue", address: *address });
        }
        remove(&mut self.reserved, |reserved| reserved == area);
        Ok(())
    }

    pub(super) fn reserve(&mut self, area: Area) {
        if !self.reserved.contains(&area) {
            _ = self.reserved.push(area);
        }
    }

    /// Notes a `command` that the chip has carried out, or may have.
    pub(super) fn note(&mut self, command: &Command, is_confirmed: bool) {
        let Some(area @ (address, len)) = self.written_by(command) else { return };
        if let Command::QueueInit { queue_type, .. } = command {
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
