//! The user buffer, and the queues that live in it.
//!
//! A queue begins with four words: a marker, its head, its tail and its size. So a write to the
//! buffer can damage a queue, as on the chip.

use crate::sim::packet::{Handled, Packet, put, word};

const HEADER: usize = 8;
/// A queue is copied only from and to below this address.
const COPY_LIMIT: u16 = 8182;
const BYTE_QUEUE: u16 = 0x3d7c;
const SHIFTING_QUEUE: u16 = 0xf314;
/// Stands for the tail of a full queue, which would otherwise look like an empty one.
const FULL: u16 = 0xffff;
/// Stands for the uninitialised number that the chip gives as the room in a missing queue.
const STALE: u16 = 0x0bad;

/// Why a queue command failed, as its result byte.
type Queued<T> = Result<T, u8>;

#[derive(Debug)]
pub(super) struct Memory {
    pub(super) bytes: Box<[u8]>,
    pub(super) mishaps: u64,
    cursor: u16,
    last_queue: u16,
}

#[derive(Clone, Copy)]
struct Queue {
    address: usize,
    marker: u16,
    head: u16,
    tail: u16,
    size: u16,
}

impl Queue {
    fn len(self) -> u16 {
        match self.tail {
            FULL => self.size,
            tail if tail >= self.head => tail - self.head,
            tail => self.size.wrapping_sub(self.head - tail),
        }
    }

    fn free(self) -> u16 {
        self.size.wrapping_sub(self.len())
    }

    fn place(self, index: u16) -> usize {
        self.address + HEADER + usize::from(index)
    }

    fn after(self, index: u16) -> u16 {
        Some(index.wrapping_add(1)).filter(|next| *next != self.size).unwrap_or(0)
    }
}

impl Memory {
    pub(super) fn new(len: usize) -> Self {
        Self { bytes: vec![0; len].into(), mishaps: 0, cursor: 0xffff, last_queue: 0xffff }
    }

    pub(super) fn handle(&mut self, packet: &mut Packet) -> Handled {
        let (address, len) = (word(packet, 1), self.bytes.len());
        if matches!(packet, [0x90, .., 0 | 1, _, _] | [0x91 | 0x93, ..]) {
            self.last_queue = address;
        }
        match *packet {
            [0x83, ..] => {
                let rest = self.bytes[..len - 1].get(address.into()..).ok_or(43u16)?;
                packet[1..].iter_mut().zip(rest).for_each(|(place, byte)| *place = *byte);
            }
            [0x84, _, _, count, data @ ..] => {
                self.cursor = address;
                let data = data.get(..count.into()).ok_or(7u16)?;
                if usize::from(address.wrapping_add(count.into())) >= len {
                    return Err(8);
                }
                self.write_at_cursor(data);
            }
            [0x85, data @ ..] => match usize::from(self.cursor) {
                cursor if cursor + 7 < len => self.write_at_cursor(&data),
                cursor if cursor < len => return Err(9),
                _ => {}
            },
            [0x90, .., kind, _, _] => {
                let marker = *[BYTE_QUEUE, SHIFTING_QUEUE].get(usize::from(kind)).ok_or(48u16)?;
                let made = self.make_queue(address.into(), marker, word(packet, 3));
                put(packet, 3, [made.unwrap_or(0)]);
                packet[5] = made.err().unwrap_or(kind);
            }
            [0x91, _, _, count, data @ ..] => {
                self.mishaps += u64::from(count > 4);
                self.add(&data[..count.min(4).into()], packet);
            }
            [0x92, data @ ..] => self.add(&data, packet),
            [0x93, _, _, max_count, ..] => self.read(max_count, packet),
            [0x95, ..] => self.copy(address, word(packet, 3), packet),
            _ => self.peek(address, packet),
        }
        Ok(())
    }

    fn write_at_cursor(&mut self, data: &[u8]) {
        self.write(self.cursor.into(), data);
        self.cursor = self.cursor.wrapping_add(data.len() as u16);
    }

    pub(super) fn write(&mut self, address: usize, data: &[u8]) {
        match self.bytes.get_mut(address..address + data.len()) {
            Some(place) => place.copy_from_slice(data),
            None => self.mishaps += 1,
        }
    }

    /// The word at `address`; 0 outside the buffer.
    pub(super) fn word(&self, address: u16) -> u16 {
        let bytes = self.bytes.get(address.into()..).and_then(<[u8]>::first_chunk);
        bytes.copied().map_or(0, u16::from_le_bytes)
    }

    /// The room in the queue at `address`, if there is a byte queue.
    pub(super) fn free(&self, address: u16) -> Option<u16> {
        self.load_byte_queue(address).ok().map(Queue::free)
    }

    /// The number of bytes in the queue at `address`; 0 if there is no byte queue.
    pub(super) fn queued(&self, address: u16) -> u16 {
        self.load_byte_queue(address).map_or(0, Queue::len)
    }

    /// Takes the next byte.
    pub(super) fn take(&mut self, address: u16) -> Queued<u8> {
        let (byte, queue) = self.front(address)?;
        self.store(Queue { head: queue.after(queue.head), ..queue });
        Ok(byte)
    }

    /// Looks at the next byte, which empties a full queue.
    pub(super) fn look(&mut self, address: u16) -> Queued<u8> {
        let (byte, queue) = self.front(address)?;
        self.mishaps += u64::from(queue.tail == queue.head);
        self.store(queue);
        Ok(byte)
    }

    /// Adds a byte on a pin mode's behalf. It is lost if there is no queue, or no room.
    pub(super) fn offer(&mut self, address: u16, byte: u8) {
        let _ = self.push(address, byte);
    }

    /// Gives the bytes used. Like the chip, it does not check the size.
    fn make_queue(&mut self, address: usize, marker: u16, size: u16) -> Queued<u16> {
        self.check_address(address)?;
        self.mishaps +=
            u64::from(size == 0 || address + HEADER + usize::from(size) > self.bytes.len());
        self.store(Queue { address, marker, head: 0, tail: 0, size });
        if marker == SHIFTING_QUEUE {
            let shown = self.bytes.iter_mut().skip(address + HEADER).take(size.into());
            shown.for_each(|at| *at = b' ');
        }
        Ok(size.wrapping_add(HEADER as u16))
    }

    fn load_byte_queue(&self, address: u16) -> Queued<Queue> {
        Some(self.load(address)?).filter(|queue| queue.marker == BYTE_QUEUE).ok_or(3)
    }

    fn load(&self, address: u16) -> Queued<Queue> {
        let address = usize::from(address);
        self.check_address(address)?;
        let header = self.bytes[address..].first_chunk().ok_or(3)?;
        let [marker, head, tail, size] = [0, 2, 4, 6].map(|at| word(header, at));
        match marker {
            BYTE_QUEUE | SHIFTING_QUEUE => Ok(Queue { address, marker, head, tail, size }),
            _ => Err(3),
        }
    }

    fn store(&mut self, Queue { address, marker, head, tail, size }: Queue) {
        self.write(address, [marker, head, tail, size].map(u16::to_le_bytes).as_flattened());
    }

    fn push(&mut self, address: u16, byte: u8) -> Queued<()> {
        let mut queue = self.load(address)?;
        if queue.marker == SHIFTING_QUEUE {
            if queue.head < queue.size {
                self.write(queue.place(queue.head), &[byte]);
                self.store(Queue { head: queue.head + 1, ..queue });
            } else if let Some(shown @ [_, ..]) =
                self.bytes.get_mut(queue.place(0)..queue.place(queue.size))
            {
                shown[0] = byte;
                shown.rotate_left(1);
            }
            return Ok(());
        } else if queue.tail == FULL {
            return Err(4);
        }
        self.write(queue.place(queue.tail), &[byte]);
        queue.tail = Some(queue.after(queue.tail)).filter(|at| *at != queue.head).unwrap_or(FULL);
        self.store(queue);
        Ok(())
    }

    /// The next byte, and the queue as the firmware leaves it in looking: no longer marked full.
    fn front(&self, address: u16) -> Queued<(u8, Queue)> {
        let queue = self.load_byte_queue(address)?;
        if queue.tail == queue.head {
            return Err(5);
        }
        let tail = if queue.tail == FULL { queue.head } else { queue.tail };
        Ok((self.bytes.get(queue.place(queue.head)).copied().unwrap_or(0), Queue { tail, ..queue }))
    }

    fn add(&mut self, data: &[u8], reply: &mut Packet) {
        reply[3] = 0;
        let address = self.last_queue;
        let added =
            data.iter().try_for_each(|byte| self.push(address, *byte).map(|()| reply[3] += 1));
        // With no bytes to add, the result is 0 even where there is no queue.
        reply[4] = added.err().unwrap_or(0);
        put(reply, 5, [self.free(address).unwrap_or(STALE)]);
    }

    fn read(&mut self, max_count: u8, reply: &mut Packet) {
        self.mishaps += u64::from(max_count > 6);
        let (mut count, mut result) = (0, 0);
        while count < max_count.min(6) && result == 0 {
            let byte = self.take(self.last_queue);
            show(byte, &mut reply[2 + usize::from(count)]);
            (count, result) = (count + u8::from(byte.is_ok()), byte.err().unwrap_or(0));
        }
        reply[1] = count;
        if count < 6 {
            reply[7] = if count == 5 { 0 } else { result };
        }
    }

    fn peek(&mut self, address: u16, reply: &mut Packet) {
        show(self.look(address), &mut reply[3]);
        let queue = self.load_byte_queue(address);
        put(reply, 4, [queue.map_or(0, Queue::len), queue.map_or(0, Queue::free)]);
    }

    /// Copies a queue with its header, and then peeks at the original.
    fn copy(&mut self, to: u16, from: u16, reply: &mut Packet) {
        let size = self.word(from.saturating_add(6));
        reply[1] = match self.word(from) {
            _ if from >= COPY_LIMIT => 3,
            _ if u32::from(to) + u32::from(size) >= COPY_LIMIT.into() => 36,
            BYTE_QUEUE | SHIFTING_QUEUE => 0,
            _ => 3,
        };
        if reply[1] != 0 {
            return put(reply, 4, [0, 0]);
        }
        let (from_at, len) = (usize::from(from), HEADER + usize::from(size));
        self.bytes.copy_within(from_at..self.bytes.len().min(from_at + len), to.into());
        self.peek(from, reply);
    }

    fn check_address(&self, address: usize) -> Queued<()> {
        match address {
            _ if address % 2 == 1 => Err(2),
            _ if address >= self.bytes.len() => Err(6),
            _ => Ok(()),
        }
    }
}

/// Puts a queue's next byte into a reply: 0 if it is empty, and nothing if there is no queue.
fn show(front: Queued<u8>, place: &mut u8) {
    match front {
        Ok(byte) => *place = byte,
        Err(5) => *place = 0,
        Err(_) => {}
    }
}
