//! A connection to one unit: its two characteristics, and how its end is noticed.

use std::fmt::Display;
use std::pin::Pin;
use std::time::Duration;

use btleplug::api::{
    Central, CentralEvent, CentralState, Characteristic, Peripheral as _, ValueNotification,
    WriteType,
};
use btleplug::platform::{Adapter, Peripheral};
use futures_util::{Stream, StreamExt};
use tokio::time::timeout;
use transport::{LinkError, LinkErrorKind};
use uuid::{Uuid, uuid};

use super::discovery::SERVICE;
use super::runtime::{call, cannot};

const TO_UNIT: Uuid = uuid!("6e400002-b5a3-f393-e0a9-e50e24dcca9e");
const FROM_UNIT: Uuid = uuid!("6e400003-b5a3-f393-e0a9-e50e24dcca9e");
/// Bluetooth's own limit for the answer to a write, after which the connection is of no more use.
const WRITE_TIMEOUT: Duration = Duration::from_secs(30);
/// The longest value that a characteristic can have.
const LONGEST_VALUE: usize = 512;
/// What a write's header takes of the MTU.
const WRITE_HEADER: usize = 3;
/// What a write can carry on every connection.
const LEAST_WRITE: usize = 20;

type Items<T> = Pin<Box<dyn Stream<Item = T> + Send>>;

pub(super) struct Writer {
    peripheral: Peripheral,
    to_unit: Characteristic,
    has_written: bool,
}

pub(super) struct Reader {
    peripheral: Peripheral,
    notifications: Items<ValueNotification>,
    /// The notifications do not end when the unit disconnects, so the adapter is watched.
    events: Items<CentralEvent>,
}

/// Connects and subscribes. Whether or not that works, the caller disconnects in the end.
pub(super) async fn connect(
    adapter: &Adapter,
    peripheral: &Peripheral,
) -> Result<(Writer, Reader), LinkError> {
    if !call("look at the unit", peripheral.is_connected()).await? {
        call("connect to the unit (is it on, and in range?)", peripheral.connect()).await?;
    }
    let events = call("watch the connection", adapter.events()).await?;
    call("read the unit's services", peripheral.discover_services()).await?;
    let characteristic = |uuid| {
        let mut all = peripheral.characteristics().into_iter();
        let missing =
            || cannot("use this device", "it is not a WSS, as it has no Nordic UART service");
        all.find(|it| it.service_uuid == SERVICE && it.uuid == uuid).ok_or_else(missing)
    };
    let (to_unit, from_unit) = (characteristic(TO_UNIT)?, characteristic(FROM_UNIT)?);
    let notifications = call("listen to the unit", peripheral.notifications()).await?;
    call("subscribe to the unit", peripheral.subscribe(&from_unit)).await?;
    let writer = Writer { peripheral: peripheral.clone(), to_unit, has_written: false };
    Ok((writer, Reader { peripheral: peripheral.clone(), notifications, events }))
}

impl Writer {
    /// As in the vendor's software, a frame is cut only on macOS. Linux and Windows take it whole.
    pub(super) fn longest_write(&self) -> usize {
        let in_one_packet = usize::from(self.peripheral.mtu()).saturating_sub(WRITE_HEADER);
        match cfg!(target_vendor = "apple") {
            true => in_one_packet.clamp(LEAST_WRITE, LONGEST_VALUE),
            false => LONGEST_VALUE,
        }
    }

    /// Returns when the unit's radio has answered. An error means that the link is gone.
    pub(super) async fn write(&mut self, bytes: &[u8]) -> Result<(), LinkError> {
        let write = self.peripheral.write(&self.to_unit, bytes, WriteType::WithResponse);
        match timeout(WRITE_TIMEOUT, write).await {
            Ok(Ok(())) => self.has_written = true,
            // A unit that takes no write at all will not take the next, and the cause should be told.
            Ok(Err(error)) if !self.has_written => return Err(cannot("write to the unit", error)),
            // While the connection holds, this is one lost frame, and a stop can still get through.
            Ok(Err(error)) => {
                if call("look at the unit", self.peripheral.is_connected()).await != Ok(true) {
                    return Err(lost(error));
                }
            }
            Err(_) => {
                return Err(lost(format_args!("a write took over {} s", WRITE_TIMEOUT.as_secs())));
            }
        }
        Ok(())
    }
}

impl Reader {
    /// Hands each notification to `deliver`, until the link is gone.
    pub(super) async fn run(self, mut deliver: impl FnMut(&[u8])) -> LinkError {
        let Self { peripheral, mut notifications, mut events } = self;
        loop {
            tokio::select! {
                biased;
                notification = notifications.next() => match notification {
                    Some(it) if it.uuid == FROM_UNIT => deliver(&it.value),
                    Some(_) => {}
                    None => return lost("its notifications ended"),
                },
                event = events.next() => match event {
                    Some(CentralEvent::DeviceDisconnected(id)) if id == peripheral.id() => {
                        return lost("the unit disconnected");
                    }
                    Some(CentralEvent::StateUpdate(CentralState::PoweredOff)) | None => {
                        return lost("Bluetooth was switched off");
                    }
                    Some(_) => {}
                },
            }
        }
    }
}

pub(super) fn lost(cause: impl Display) -> LinkError {
    let advice = "check the unit's battery and distance, then connect again";
    let text = format!("the Bluetooth link is lost ({cause}): {advice}");
    LinkError::new(LinkErrorKind::Disconnected, text)
}
