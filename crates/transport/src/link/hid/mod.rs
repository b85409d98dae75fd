//! USB HID devices whose reports have no ids.

mod find;

pub use find::{DeviceInfo, list};

use std::path::Path;
use std::sync::Arc;
use std::task::Waker;
use std::time::Duration;
use std::{fmt, io};

use hidapi::{HidDevice, HidError};

use crate::codec::Hex;
use crate::codec::list::List;
use crate::link::Link;
use crate::link::error::{LinkError, LinkErrorKind};
use crate::link::report::{MAX_REPORT, Transfer};
use crate::system::sync::Parker;
use crate::system::time::Instant;

/// hidapi cannot be woken, so a wait for an input report is this short.
const INPUT_SLICE_MS: i32 = 2;
/// How often an idle link checks that its device is still there.
const IDLE_SLICE: Duration = Duration::from_millis(500);
/// Far more input reports than any system queues. It ends the discarding under a flood.
const MAX_QUEUED: usize = 1024;
/// A device that fails so many feature transfers in a row is given up.
const MAX_FAILURES: u8 = 8;

/// hidapi wants a report id before each feature report, and 0 from a device that has none. Input
/// reports have no such byte.
const FEATURE_BUFFER: [u8; 1 + MAX_REPORT] = [0; 1 + MAX_REPORT];

/// An open HID device. Each chunk on this link is one [`Transfer`].
///
/// Feature transfers block and take no timeout; Linux ends them after 5 s. One that fails counts as
/// lost, and the link fails with the eighth in a row. On Linux and Windows other programs can open
/// the device at the same time.
pub struct HidLink {
    device: HidDevice,
    path: String,
    /// The length of the feature report that was asked for.
    feature_wanted: Option<usize>,
    is_input_wanted: bool,
    failures: u8,
    parker: Arc<Parker>,
}

impl HidLink {
    /// Opens the one device with these USB ids and, if it is given, this serial number. If several
    /// match, the error lists them.
    pub fn open(
        vendor_id: u16,
        product_id: u16,
        serial_number: Option<&str>,
    ) -> Result<Self, LinkError> {
        Self::open_path(&find::only(&list()?, (vendor_id, product_id), serial_number)?.path)
    }

    /// Opens the device at `path`, such as `/dev/hidraw0`. It need not be in the [`list`].
    pub fn open_path(path: impl AsRef<Path>) -> Result<Self, LinkError> {
        let path = LinkError::unless_text(path.as_ref())?;
        Ok(Self {
            device: find::open(path)?,
            path: path.to_owned(),
            feature_wanted: None,
            is_input_wanted: false,
            failures: 0,
            parker: Arc::default(),
        })
    }

    fn set_feature(&mut self, report: &[u8]) -> Result<(), LinkError> {
        let mut buffer = FEATURE_BUFFER;
        buffer[1..=report.len()].copy_from_slice(report);
        let result = self.device.send_feature_report(&buffer[..=report.len()]);
        self.count_failure(result).map(drop)
    }

    fn get_feature(&mut self, len: usize) -> Result<Option<List<u8, MAX_REPORT>>, LinkError> {
        let mut buffer = FEATURE_BUFFER;
        let result = self.device.get_feature_report(&mut buffer[..=len]);
        let [_id, report @ ..] = buffer;
        // The count includes the id, and Windows has been seen to count one too many.
        let count = self.count_failure(result)?;
        Ok(count.map(|count| List::from_prefix(report, count.saturating_sub(1).min(len))))
    }

    /// `None` for a failed transfer that the link outlives.
    fn count_failure<T>(&mut self, result: Result<T, HidError>) -> Result<Option<T>, LinkError> {
        let error = match result {
            Ok(value) => {
                self.failures = 0;
                return Ok(Some(value));
            }
            Err(error) => error,
        };
        // The error is only text. Reading tells an unplugged device from one that refuses.
        self.read_input(0)?;
        self.failures = self.failures.saturating_add(1);
        if self.failures < MAX_FAILURES {
            return Ok(None);
        }
        let path = &self.path;
        let advice = "check that it is the right device, or plug it in again";
        let why = format!("{path:?} refuses feature reports ({error}): {advice}");
        Err(LinkError::new(LinkErrorKind::Stalled, why))
    }

    /// The oldest queued input report, or the first to come within `timeout_ms`.
    fn read_input(&self, timeout_ms: i32) -> Result<Option<List<u8, MAX_REPORT>>, LinkError> {
        let mut report = [0; MAX_REPORT];
        loop {
            return match self.device.read_timeout(&mut report, timeout_ms) {
                Ok(len) => Ok((len > 0).then(|| List::from_prefix(report, len.min(MAX_REPORT)))),
                Err(HidError::IoError { error }) if error.kind() == io::ErrorKind::Interrupted => {
                    continue;
                }
                Err(error) => {
                    Err(LinkError::disconnected(format_args!("{:?}: {error}", self.path)))
                }
            };
        }
    }

    /// A full queue drops the newest reports on Linux, so even the last one in it may be old.
    fn discard_input(&self) -> Result<(), LinkError> {
        for _ in 0..MAX_QUEUED {
            if self.read_input(0)?.is_none() {
                break;
            }
        }
        Ok(())
    }
}

impl Link for HidLink {
    fn send(&mut self, bytes: &[u8], _timeout: Duration) -> Result<usize, LinkError> {
        match Transfer::parse(bytes) {
            Some(Transfer::SetFeature(report)) if (1..=MAX_REPORT).contains(&report.len()) => {
                self.set_feature(report)?;
            }
            // It is fetched in `receive`, so that no deadline can pass between fetching and reading.
            Some(Transfer::GetFeature(len)) if (1..=MAX_REPORT).contains(&len.into()) => {
                self.feature_wanted = Some(len.into());
            }
            Some(Transfer::GetInput) => {
                self.discard_input()?;
                self.is_input_wanted = true;
            }
            _ => {
                let start = Hex(&bytes[..bytes.len().min(8)]);
                let why = format!("{} bytes that begin [{start}] are no transfer", bytes.len());
                return Err(LinkError::other("send to a HID device", why));
            }
        }
        Ok(bytes.len())
    }

    fn receive(&mut self, buffer: &mut [u8], timeout: Duration) -> Result<usize, LinkError> {
        if self.is_input_wanted {
            let may_wait = self.feature_wanted.is_none() && !timeout.is_zero();
            if let Some(report) = self.read_input(if may_wait { INPUT_SLICE_MS } else { 0 })? {
                self.is_input_wanted = false;
                return deliver(Transfer::Input(&report), buffer);
            }
        }
        if let Some(len) = self.feature_wanted.take() {
            let report = self.get_feature(len)?;
            return report.map_or(Ok(0), |report| deliver(Transfer::Feature(&report), buffer));
        }
        if !self.is_input_wanted {
            let (start, slice) = (Instant::now(), timeout.min(IDLE_SLICE));
            self.parker.park(slice);
            // A read tells whether the device is still there.
            if start.elapsed() >= slice {
                self.read_input(0)?;
            }
        }
        Ok(0)
    }

    fn waker(&self) -> Waker {
        Arc::clone(&self.parker).into()
    }
}

impl fmt::Debug for HidLink {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("HidLink").field(&self.path).finish()
    }
}

fn deliver(transfer: Transfer<'_>, buffer: &mut [u8]) -> Result<usize, LinkError> {
    let chunk = transfer.to_chunk().expect("reports are read into buffers of the longest length");
    let (len, room) = (chunk.len(), buffer.len());
    let too_small =
        || LinkError::other("read a report", format!("{len} bytes do not fit in {room}"));
    buffer.get_mut(..len).ok_or_else(too_small)?.copy_from_slice(&chunk);
    Ok(len)
}
