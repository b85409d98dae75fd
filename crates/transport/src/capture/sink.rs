//! Where every form of capture delivers its bytes: one time axis, and one device.

use std::collections::VecDeque;

use crate::capture::error::{Parsed, Problem, Setting};
use crate::capture::options::Options;
use crate::capture::time::{Clock, Time};
use crate::codec::Direction;
use crate::system::time::Instant;

/// The most devices that an error lists.
const MAX_LISTED: usize = 32;

/// The bytes of one line or one packet, with what the capture says about them.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Chunk {
    /// The capture's own seconds, or else the time since its first chunk.
    pub at: Option<Instant>,
    /// The sender. A capture gives it for all of its chunks or for none.
    pub from: Option<Direction>,
    /// Which kind of HID report the bytes are.
    pub report: Option<ReportKind>,
    /// At least one byte.
    pub bytes: Vec<u8>,
}

/// The kind of a HID report.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ReportKind {
    /// Set or fetched by the host.
    Feature,
    /// Sent by the device.
    Input,
}

/// What a capture says about the bytes that follow.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Head {
    pub(super) time: Option<Time>,
    pub(super) from: Option<Direction>,
    pub(super) report: Option<ReportKind>,
}

/// A device, file or probe that a capture has bytes of. The user may choose it by either name.
pub(super) struct Device<'a> {
    pub(super) name: &'a str,
    pub(super) other_name: &'a str,
    /// False for what is read only on request, such as a program's standard output.
    pub(super) is_likely: bool,
}

#[derive(Default)]
pub(super) struct Sink {
    pub(super) options: Options,
    pub(super) clock: Clock,
    /// The number of the line or packet that is being read.
    pub(super) position: u64,
    /// Set by a form that can hold much else, so that finding no bytes is an error.
    pub(super) expects_bytes: bool,
    /// Each chunk, and how often it repeats.
    ready: VecDeque<(Chunk, u64)>,
    /// Whether chunks have a sender; `None` before the first.
    has_senders: Option<bool>,
    /// The device whose bytes are being read.
    pub(super) chosen: Option<String>,
    likely: Vec<String>,
    unlikely: Vec<String>,
    pub(super) has_several_devices: bool,
}

impl Sink {
    pub(super) fn new(options: Options) -> Self {
        Self { options, ..Self::default() }
    }

    pub(super) fn push(&mut self, head: Head, bytes: Vec<u8>) -> Parsed {
        self.push_repeated(head, bytes, 1)
    }

    pub(super) fn push_repeated(&mut self, head: Head, bytes: Vec<u8>, count: u64) -> Parsed {
        if bytes.is_empty() || count == 0 {
            return Ok(());
        }
        let Head { time, from, report } = head;
        if *self.has_senders.get_or_insert(from.is_some()) != from.is_some() {
            return Err(Problem::new("some lines say who sent their bytes, and others do not"));
        }
        let at = time.map(|time| self.clock.read(time));
        self.ready.push_back((Chunk { at, from, report, bytes }, count));
        Ok(())
    }

    pub(super) fn pop(&mut self) -> Option<Chunk> {
        match self.ready.front_mut()? {
            (chunk, count @ 2..) => {
                *count -= 1;
                Some(chunk.clone())
            }
            _ => self.ready.pop_front().map(|(chunk, _)| chunk),
        }
    }

    /// Whether the bytes of `device` are wanted. Without a choice, only one may be likely.
    pub(super) fn wants(&mut self, device: &Device<'_>) -> bool {
        let Device { name, other_name, is_likely } = *device;
        if self.chosen.as_deref() == Some(name) {
            return !self.has_several_devices;
        }
        let listed = match other_name {
            "" => name.escape_debug().to_string(),
            _ => format!("{} ({})", name.escape_debug(), other_name.escape_debug()),
        };
        let list = if is_likely { &mut self.likely } else { &mut self.unlikely };
        if list.len() < MAX_LISTED && !list.contains(&listed) {
            list.push(listed);
        }
        let is_candidate = self.options.device.as_ref().map_or(is_likely, |wanted| {
            wanted.eq_ignore_ascii_case(name) || wanted.eq_ignore_ascii_case(other_name)
        });
        if is_candidate {
            self.has_several_devices |= self.chosen.is_some();
            self.chosen.get_or_insert_with(|| name.to_owned());
        }
        is_candidate && !self.has_several_devices
    }

    /// What is wrong with the capture as a whole.
    pub(super) fn finish(&self) -> Parsed {
        let listed = if self.likely.is_empty() { &self.unlikely } else { &self.likely }.join(", ");
        let choose = |problem| Err(Problem::new(problem).settled_by(Setting::Device));
        match (self.has_several_devices, self.has_senders) {
            (true, _) => choose(format!("it has the traffic of several devices: {listed}")),
            (_, None) if self.chosen.is_none() && !listed.is_empty() => {
                choose(format!("it has only the traffic of {listed}"))
            }
            (_, None) if self.expects_bytes => Err(Problem::new(match self.options.hid {
                true => "it has no HID reports",
                false => "it has no serial data",
            })),
            _ => Ok(()),
        }
    }
}
