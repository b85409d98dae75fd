//! Listing, choosing and opening devices, and saying why that failed.

use std::ffi::CString;
use std::io::ErrorKind;
use std::sync::{LazyLock, mpsc};
use std::thread;

use hidapi::{HidApi, HidDevice, HidError};

use crate::link::error::{LinkError, LinkErrorKind};

const MISSING: &str = "plug the device in and look at `labwire ports`";

/// A HID device that the system knows of.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct DeviceInfo {
    /// What to pass to [`HidLink::open_path`](super::HidLink::open_path).
    pub path: String,
    /// The vendor id and product id.
    pub usb_ids: (u16, u16),
    /// The USB serial number.
    pub serial_number: Option<String>,
    /// The maker's name.
    pub manufacturer: Option<String>,
    /// The product's name.
    pub product: Option<String>,
}

/// The HID devices that are plugged in now, each path once, sorted by path.
pub fn list() -> Result<Vec<DeviceInfo>, LinkError> {
    with_api(|api| Ok(devices(api)))
}

/// Runs `task` on a thread that never ends. On macOS hidapi binds itself to the thread that first
/// uses it, and crashes the process if it is used after that thread has ended.
fn with_api<T: Send + 'static>(
    task: impl FnOnce(&HidApi) -> Result<T, LinkError> + Send + 'static,
) -> Result<T, LinkError> {
    type Task = Box<dyn FnOnce() + Send>;
    static TASKS: LazyLock<mpsc::Sender<Task>> = LazyLock::new(|| {
        let (sender, tasks) = mpsc::channel::<Task>();
        // A failed spawn drops `tasks`, which each caller then sees.
        let _detached = thread::Builder::new()
            .name("labwire-hid".into())
            .spawn(move || tasks.into_iter().for_each(|task| task()));
        sender
    });

    const DOING: &str = "look for HID devices";
    let (sender, result) = mpsc::channel();
    let _ = TASKS.send(Box::new(move || {
        let api = HidApi::new().map_err(|error| LinkError::other(DOING, error));
        let _ = sender.send(api.and_then(|api| task(&api)));
    }));
    result.recv().map_err(|_| LinkError::other(DOING, "hidapi's thread is not running"))?
}

fn devices(api: &HidApi) -> Vec<DeviceInfo> {
    let text = |text: Option<&str>| text.filter(|text| !text.is_empty()).map(str::to_owned);
    let describe = |device: &hidapi::DeviceInfo| DeviceInfo {
        path: device.path().to_string_lossy().into_owned(),
        usb_ids: (device.vendor_id(), device.product_id()),
        serial_number: text(device.serial_number()),
        manufacturer: text(device.manufacturer_string()),
        product: text(device.product_string()),
    };
    let mut devices: Vec<_> = api.device_list().map(describe).collect();
    devices.sort_by(|a, b| a.path.cmp(&b.path));
    // hidapi has an entry for each usage.
    devices.dedup_by(|a, b| a.path == b.path);
    devices
}

/// The one of `devices` that matches. hidapi itself would take the first of several.
pub(super) fn only<'a>(
    devices: &'a [DeviceInfo],
    usb_ids: (u16, u16),
    serial_number: Option<&str>,
) -> Result<&'a DeviceInfo, LinkError> {
    let matches = |device: &&DeviceInfo| {
        device.usb_ids == usb_ids
            && (serial_number.is_none() || device.serial_number.as_deref() == serial_number)
    };
    let mut wanted = format!("the ids {:04x}:{:04x}", usb_ids.0, usb_ids.1);
    wanted.extend(serial_number.map(|number| format!(" and the serial number {number:?}")));
    match devices.iter().filter(matches).collect::<Vec<_>>()[..] {
        [device] => Ok(device),
        [] => {
            let why = format!("no HID device has {wanted}: {MISSING}");
            Err(LinkError::new(LinkErrorKind::NotFound, why))
        }
        ref several => {
            let name = |device: &&DeviceInfo| match &device.serial_number {
                Some(number) => format!("{:?} (serial number {number:?})", device.path),
                None => format!("{:?}", device.path),
            };
            let names = several.iter().map(name).collect::<Vec<_>>().join(", ");
            let why = format!("several HID devices have {wanted}; choose one of {names}");
            Err(LinkError::new(LinkErrorKind::Other, why))
        }
    }
}

pub(super) fn open(path: &str) -> Result<HidDevice, LinkError> {
    let path = path.to_owned();
    with_api(move |api| open_with(api, &path))
}

fn open_with(api: &HidApi, path: &str) -> Result<HidDevice, LinkError> {
    let c_path =
        CString::new(path).map_err(|why| LinkError::other(&format!("open {path:?}"), why))?;
    api.open_path(&c_path).map_err(|error| {
        let listed = devices(api).into_iter().find(|device| device.path == path);
        let (kind, advice) = match cause(path, &error, listed.is_some()) {
            ErrorKind::NotFound => (LinkErrorKind::NotFound, MISSING.into()),
            ErrorKind::PermissionDenied => {
                (LinkErrorKind::Forbidden, udev_advice(listed.map(|device| device.usb_ids)))
            }
            _ => (LinkErrorKind::Other, "check that it is a HID device, and not in use".into()),
        };
        LinkError::new(kind, format_args!("cannot open {path:?} ({error}): {advice}"))
    })
}

/// hidapi gives the cause only as text, so the system is asked again.
fn cause(path: &str, error: &HidError, is_listed: bool) -> ErrorKind {
    if !cfg!(target_os = "linux") {
        return if is_listed { ErrorKind::Other } else { ErrorKind::NotFound };
    }
    // It did open, as something else. Opening a terminal again could block.
    if error.to_string().contains("GRDESCSIZE") {
        return ErrorKind::Other;
    }
    let opened = std::fs::File::options().read(true).write(true).open(path);
    opened.map_or_else(|error| error.kind(), |_| ErrorKind::Other)
}

fn udev_advice(usb_ids: Option<(u16, u16)>) -> String {
    let (vendor, product) = match usb_ids {
        Some((vendor, product)) => (format!("{vendor:04x}"), format!("{product:04x}")),
        None => ("<vendor id>".into(), "<product id>".into()),
    };
    format!(
        "this user may not use it; put this line in /etc/udev/rules.d/70-labwire.rules and plug the \
         device in again: KERNEL==\"hidraw*\", ATTRS{{idVendor}}==\"{vendor}\", \
         ATTRS{{idProduct}}==\"{product}\", TAG+=\"uaccess\""
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    fn bench() -> [DeviceInfo; 3] {
        [("a", 1, "A1"), ("b", 1, "B2"), ("c", 2, "A1")].map(|(path, product, serial)| DeviceInfo {
            path: path.into(),
            usb_ids: (0xab, product),
            serial_number: Some(serial.into()),
            ..DeviceInfo::default()
        })
    }

    #[test]
    fn a_device_is_chosen_by_ids_and_serial_number() {
        assert_eq!(only(&bench(), (0xab, 2), None).unwrap().path, "c");
        assert_eq!(only(&bench(), (0xab, 1), Some("B2")).unwrap().path, "b");
        let error = only(&bench(), (0xab, 2), Some("B2")).unwrap_err();
        assert_eq!(error.kind(), LinkErrorKind::NotFound);
        assert!(error.to_string().contains(r#"00ab:0002 and the serial number "B2""#), "{error}");
    }

    #[test]
    fn hidapi_is_used_on_one_thread_whoever_asks() {
        let ask = || thread::spawn(|| with_api(|_| Ok(thread::current().id()))).join().unwrap();
        assert_eq!(ask().unwrap(), ask().unwrap());
    }

    #[test]
    fn of_two_alike_neither_is_guessed() {
        let error = only(&bench(), (0xab, 1), None).unwrap_err().to_string();
        assert!(
            error.ends_with(r#""a" (serial number "A1"), "b" (serial number "B2")"#),
            "{error}"
        );
    }

    #[test]
    fn the_udev_rule_has_the_ids_as_udev_spells_them() {
        let rule = r#"KERNEL=="hidraw*", ATTRS{idVendor}=="00ab", ATTRS{idProduct}=="c0de", TAG+="uaccess""#;
        assert!(udev_advice(Some((0xab, 0xc0de))).ends_with(rule));
    }
}
