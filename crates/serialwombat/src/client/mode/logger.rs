//! Sampling by the chip's own clock.

use transport::{List, OutOfRange};

use crate::client::Chip;
use crate::client::port::{Part, Port};
use crate::message::command::Command;
use crate::message::field::{Pin, within};
use crate::message::memory::{QUEUE_HEADER, QueueType};
use crate::message::mode::logger;
use crate::session::error::{BadReply, Invalid};
use crate::session::request::{Request, Response, Step, Stream};
use crate::session::sample::{MOST_VALUES, Sample};

/// The part of the user buffer that holds the logger's queue.
const ADDRESS: u16 = 2560;
const AREA_LEN: u16 = 4192;
/// The most bytes fetched at a time. That holds other calls up for 57 ms on a UART.
const BATCH_LEN: usize = 240;
/// Timestamps have 16 bits, and must stay unambiguous across a few periods.
const LONGEST_PERIOD_MS: u16 = 8192;
const POLL_MS: u8 = 2;
/// Reads the frame count. The high word comes twice, in case the low one wraps between them.
const READ_FRAME: Step = Step::ReadWords([68, 67, 68]);

impl<P: Port> Chip<P> {
    /// Has the chip record the words of up to 12 `pins` every `period_ms`, which is a power of two
    /// up to 8192. Give the pins their modes first. It needs firmware 2.1.3.
    ///
    /// A rate that the link cannot drain is refused. On a UART that allows one pin at 1 ms, three
    /// at 2 ms, and seven at 4 ms. The chip has one logger, whose queue takes bytes 2560 to 6751
    /// of the user buffer until a reset.
    pub fn logger(&self, pins: &[u8], period_ms: u16) -> P::Call<Logger<P>> {
        let layout = Layout::new(pins, period_ms, self.port.queue_bytes_per_s());
        self.port.set_up(layout.map(|layout| (layout.start(), layout)))
    }
}

/// Which pins are recorded, and how often.
#[derive(Clone, Copy, Debug)]
pub struct Layout {
    pins: List<Pin, MOST_VALUES>,
    period_ms: u16,
}

impl Layout {
    fn new(numbers: &[u8], period_ms: u16, link_bytes_per_s: u32) -> Result<Self, Invalid> {
        within("the number of pins to log", numbers.len(), 1..=MOST_VALUES)?;
        let mut layout = Self { pins: List::new(), period_ms };
        for pin in numbers.iter().copied() {
            if layout.pins.contains(&Pin::new(pin)?) {
                return Err(Invalid::Pin { pin, problem: "is to be logged twice" });
            }
            _ = layout.pins.push(Pin::new(pin)?);
        }
        if !period_ms.is_power_of_two() {
            let field = "logger period (1, 2, 4, 8 and so on, in ms)";
            return Err(OutOfRange::unknown_code(field, period_ms.into()).into());
        }
        // Each batch of 40 packets takes one more, to ask how many bytes wait.
        let bytes_per_s = (link_bytes_per_s * 40 / 41).max(1);
        let shortest_ms = (1000 * u32::from(layout.record_len())).div_ceil(bytes_per_s);
        let field = "logger period that this link can drain with so many pins (ms)";
        let periods_ms = shortest_ms.next_power_of_two()..=LONGEST_PERIOD_MS.into();
        within(field, period_ms.into(), periods_ms)?;
        Ok(layout)
    }

    /// A record is a timestamp, and then the words in the order of their pins' numbers.
    fn record_len(&self) -> u16 {
        2 + 2 * self.pins.len() as u16
    }

    fn queue_len(&self) -> u16 {
        (AREA_LEN - QUEUE_HEADER) / self.record_len() * self.record_len()
    }

    fn start(&self) -> Request {
        let (address, period_log2) = (ADDRESS, self.period_ms.ilog2() as u8);
        let head = [
            Step::Reserve { address, len: AREA_LEN },
            logger::Command::Config { address, period_log2, timestamp: true, on_change: false }
                .into(),
            Command::QueueInit { address, size: self.queue_len(), queue_type: QueueType::Bytes }
                .into(),
        ];
        let select =
            |pin: &Pin| logger::Command::Pin { pin: *pin, low_byte: true, high_byte: true }.into();
        let tail = [logger::Command::Enable { enable: true }.into(), READ_FRAME];
        Request::run(head.into_iter().chain(self.pins.iter().map(select)).chain(tail))
    }
}

fn frame_count(response: Response) -> Option<u32> {
    let Response::Words([before, low, after]) = response else { return None };
    Some(u32::from(if low < 0x8000 { after } else { before }) << 16 | u32::from(low))
}

/// The samples from [`Chip::logger`], timed by the chip. Its methods block.
///
/// The chip keeps about 4 KiB of them: a second's worth of one pin at 1 kHz. Whatever does not
/// fit is counted in [`Sample::missed`]. After an error, reading on begins the recording anew, and
/// what was lost is counted too.
///
/// This function gives the highest reading of pin 0 in a second:
///
/// ```
/// fn peak(chip: &serialwombat::Client) -> Result<u16, serialwombat::Error> {
///     chip.analog_input(0).wait()?;
///     let mut logger = chip.logger(&[0], 4).wait()?;
///     (0..250).try_fold(0, |peak, _| Ok(logger.read()?.values()[0].max(peak)))
/// }
/// ```
#[derive(Debug)]
pub struct Logger<P> {
    port: P,
    layout: Layout,
    /// The records that have been fetched, and how many of their bytes have been given out.
    batch: ([u8; BATCH_LEN], usize),
    given_len: usize,
    /// A frame near that of the next record, which supplies its timestamp's high word.
    near: u32,
    /// The queue was found full: after so many more bytes, records go on near this frame.
    overflow: Option<(u16, u32)>,
    /// The frame and the index of the last sample.
    last: Option<(u32, u64)>,
    /// Records have no framing, so after a lost packet their boundaries are unknown.
    is_out_of_step: bool,
}

impl<P> Part<P> for Logger<P> {
    type Place = Layout;

    fn new(port: P, layout: Layout, response: Response) -> Self {
        let (batch, near) = (([0; BATCH_LEN], 0), frame_count(response).unwrap_or_default());
        Self {
            port,
            layout,
            batch,
            given_len: 0,
            near,
            overflow: None,
            last: None,
            is_out_of_step: false,
        }
    }
}

impl<P: Port> Logger<P> {
    /// The next sample. It fails with [`BadReply::LoggerLost`] if none comes in two periods and a
    /// second.
    pub fn read(&mut self) -> Result<Sample, P::Error> {
        for _ in 0..(2 * self.layout.period_ms + 1000) / u16::from(POLL_MS) {
            if let Some(sample) = self.try_read()? {
                return Ok(sample);
            }
            self.port.pause(POLL_MS)?;
        }
        self.is_out_of_step = true;
        Err(P::bad_reply(BadReply::LoggerLost))
    }

    /// The next sample, if the chip has taken it.
    pub fn try_read(&mut self) -> Result<Option<Sample>, P::Error> {
        if self.given_len == self.batch.1 {
            self.fetch().inspect_err(|_| self.is_out_of_step = true)?;
        }
        let len = self.layout.record_len().into();
        let Some(record) = self.batch.0[self.given_len..self.batch.1].get(..len) else {
            return Ok(None);
        };
        self.given_len += len;
        let word = |at: usize| u16::from_le_bytes([record[2 * at], record[2 * at + 1]]);
        let frame =
            self.near.wrapping_add_signed((word(0).wrapping_sub(self.near as u16) as i16).into());
        let mut values = List::new();
        for pin in &self.layout.pins {
            _ = values.push(word(1 + self.layout.pins.iter().filter(|other| *other < pin).count()));
        }

        let period_ms = u32::from(self.layout.period_ms);
        let (last_frame, last_index) =
            self.last.unwrap_or((frame.wrapping_sub(period_ms), u64::MAX));
        let periods = frame.wrapping_sub(last_frame) as i32 / period_ms as i32;
        let index = last_index.wrapping_add(periods.max(1) as u64);
        (self.near, self.last) = (frame, Some((frame, index)));
        if periods < 1 {
            return Err(P::bad_reply(BadReply::LoggerLost));
        }
        let time_us = index * u64::from(period_ms) * 1000;
        Ok(Some(Sample { index, time_us, missed: periods as u64 - 1, values }))
    }

    /// Stops the recording. Dropping the handle does not.
    pub fn stop(self) -> P::Call<()> {
        self.port.tell(logger::Command::Enable { enable: false })
    }

    fn fetch(&mut self) -> Result<(), P::Error> {
        (self.batch.1, self.given_len) = (0, 0);
        if self.is_out_of_step {
            self.near = P::wait(self.port.call(Ok(self.layout.start()), frame_count))?;
            (self.overflow, self.is_out_of_step) = (None, false);
        }
        if let Some((0, frame)) = self.overflow {
            (self.near, self.overflow) = (frame, None);
        }
        let free = P::wait(Chip::new(self.port.clone()).existing_queue(ADDRESS).free())?;
        if free == 0 && self.overflow.is_some() {
            // A second gap before the first is reached is one too many to keep track of.
            self.is_out_of_step = true;
            return self.fetch();
        } else if free == 0 {
            // The gap may be longer than timestamps can show. It ends with the read below.
            let frame = P::wait(self.port.call(Ok(Request::run([READ_FRAME])), frame_count))?;
            self.overflow = Some((self.layout.queue_len(), frame));
        }
        self.take(self.layout.queue_len().saturating_sub(free))
    }

    /// Fetches up to `waiting` bytes of whole records, from one side of a gap.
    fn take(&mut self, waiting: u16) -> Result<(), P::Error> {
        let before_gap = self.overflow.map_or(u16::MAX, |(len, _)| len);
        let record_len = self.layout.record_len();
        let len = waiting.min(before_gap).min(BATCH_LEN as u16) / record_len * record_len;
        // Asking for one record at least shows a queue that is gone.
        let place = &mut self.batch.0[..len.max(record_len).into()];
        let len = self.port.read_into(Stream::Queue(ADDRESS), place)?;
        self.overflow =
            self.overflow.map(|(before_gap, frame)| (before_gap.saturating_sub(len as u16), frame));
        (self.batch.1, self.is_out_of_step) = (len, len % usize::from(record_len) != 0);
        Ok(())
    }
}
