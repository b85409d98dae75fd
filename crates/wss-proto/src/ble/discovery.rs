//! Scanning, and finding the one unit that the user named.

use std::time::Duration;

use btleplug::api::{Central, Manager as _, Peripheral as _, ScanFilter};
use btleplug::platform::{Adapter, Manager, Peripheral};
use tokio::time::{Instant, sleep};
use transport::{LinkError, LinkErrorKind};
use uuid::{Uuid, uuid};

use super::runtime::{self, call, cannot};

/// How long the vendor's software scans.
pub const SCAN_TIME: Duration = Duration::from_secs(10);
/// How often a scan looks at what the system has heard.
const LOOK_INTERVAL: Duration = Duration::from_millis(200);
/// Nordic's UART service, over which a unit takes its serial frames.
pub(super) const SERVICE: Uuid = uuid!("6e400001-b5a3-f393-e0a9-e50e24dcca9e");

/// A device that may be a unit. Many other gadgets offer the same service.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DeviceInfo {
    /// Its Bluetooth address, or on macOS the UUID that this computer has given it.
    pub id: String,
    /// The name that it advertises. Anyone can choose one, so escape it before printing.
    pub name: Option<String>,
    /// The strength of its signal. A device that is connected already may have none.
    pub rssi_dbm: Option<i16>,
}

/// A device that the system knows.
struct Known {
    peripheral: Peripheral,
    found: DeviceInfo,
    /// False for one that the system only remembers.
    is_present: bool,
    has_service: bool,
}

/// Scans for `scan_time`, and lists by id the devices that advertise a unit's service. It connects
/// to none.
pub fn scan(scan_time: Duration) -> Result<Vec<DeviceInfo>, LinkError> {
    runtime::start(scan_time, async move |answer| {
        let scanned = async { listen(&adapter().await?, scan_time, |_| false).await };
        let _ = answer.send(scanned.await.map(|known| {
            let units = known.into_iter().filter(|it| it.is_present && it.has_service);
            units.map(|it| it.found).collect()
        }));
    })
}

pub(super) async fn adapter() -> Result<Adapter, LinkError> {
    let doing = "reach the system's Bluetooth service (on Linux, bluetoothd)";
    let adapters = call(doing, async { Manager::new().await?.adapters().await }).await?;
    let none = || LinkError::new(LinkErrorKind::NotFound, "this computer has no Bluetooth adapter");
    adapters.into_iter().next().ok_or_else(none)
}

/// The device whose id, or else whose name, is `unit`. A name takes the whole scan, since a second
/// device may have it too.
pub(super) async fn find(
    adapter: &Adapter,
    unit: &str,
    scan_time: Duration,
) -> Result<Peripheral, LinkError> {
    let digits = |id: &str| id.replace([':', '-'], "").to_lowercase();
    let has_id = |it: &Known| digits(&it.found.id) == digits(unit);
    let has_name = |it: &Known| {
        let name = it.found.name.as_deref().filter(|_| it.is_present && !unit.is_empty());
        name.is_some_and(|name| name.trim().to_lowercase() == unit.to_lowercase())
    };
    let mut known = listen(adapter, scan_time, has_id).await?;
    let is_id = known.iter().any(has_id);
    known.retain(|it| if is_id { has_id(it) } else { has_name(it) });
    match &known[..] {
        [one] => Ok(one.peripheral.clone()),
        [] => Err(LinkError::new(
            LinkErrorKind::NotFound,
            format_args!(
                "no Bluetooth device with the id or name {unit:?} was heard in {} s: check \
                 that it is switched on, in range, and not connected to another computer",
                scan_time.as_secs_f64()
            ),
        )),
        several => {
            let ids: Vec<_> = several.iter().map(|it| it.found.id.as_str()).collect();
            let cause = format!("several devices have that name; give one of {}", ids.join(", "));
            Err(cannot(&format!("connect to {unit:?}"), cause))
        }
    }
}

/// What the system knows after `scan_time`, or as soon as it knows a device that `is_wanted`.
async fn listen(
    adapter: &Adapter,
    scan_time: Duration,
    is_wanted: impl Fn(&Known) -> bool,
) -> Result<Vec<Known>, LinkError> {
    // No filter, so that a unit which does not advertise its service can still be named.
    call("scan (is Bluetooth switched on?)", adapter.start_scan(ScanFilter::default())).await?;
    let began = Instant::now();
    let known = loop {
        let left = scan_time.saturating_sub(began.elapsed());
        match call("list Bluetooth devices", known(adapter)).await {
            Ok(known) if !left.is_zero() && !known.iter().any(&is_wanted) => {}
            last => break last,
        }
        sleep(left.min(LOOK_INTERVAL)).await;
    };
    // A scan that goes on would take radio time from the connection.
    call("end the scan", adapter.stop_scan()).await.and(known)
}

async fn known(adapter: &Adapter) -> btleplug::Result<Vec<Known>> {
    let mut known = Vec::new();
    for peripheral in adapter.peripherals().await? {
        // A device can vanish between the list and this call.
        let Ok(Some(properties)) = peripheral.properties().await else { continue };
        // macOS hides addresses.
        let id = match cfg!(target_vendor = "apple") {
            true => peripheral.id().to_string(),
            false => properties.address.to_string(),
        };
        // A unit that a killed program left connected may not advertise, and must be reachable.
        let is_present =
            properties.rssi.is_some() || peripheral.is_connected().await.unwrap_or(false);
        let name = properties.advertisement_name.or(properties.local_name);
        let found = DeviceInfo { id, name, rssi_dbm: properties.rssi };
        let has_service = properties.services.contains(&SERVICE);
        known.push(Known { peripheral, found, is_present, has_service });
    }
    known.sort_by(|a, b| a.found.id.cmp(&b.found.id));
    Ok(known)
}
