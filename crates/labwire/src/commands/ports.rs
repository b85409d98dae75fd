//! `labwire ports`.

use crate::failure::Outcome;
use crate::output::{self, Printable};

pub(crate) fn run() -> Outcome {
    let ports = transport::serial::list()?;
    let has_ports = !ports.is_empty();
    for port in ports {
        let names = [port.manufacturer, port.product, port.serial_number];
        print("serial", &port.path, port.usb_ids, names)?;
    }
    let devices = transport::hid::list()?;
    if !has_ports && devices.is_empty() {
        output::warning("no serial ports or HID devices were found");
    }
    for device in devices {
        let names = [device.manufacturer, device.product, device.serial_number];
        print("hid", &device.path, Some(device.usb_ids), names)?;
    }
    Ok(())
}

fn print(kind: &str, path: &str, ids: Option<(u16, u16)>, names: [Option<String>; 3]) -> Outcome {
    let ids = ids.map_or("-".into(), |(vendor, product)| format!("{vendor:04x}:{product:04x}"));
    let names = names.into_iter().flatten().collect::<Vec<_>>().join(", ");
    let line = format!("{kind:<6}  {path:<20}  {ids:<9}  {names}");
    output::line(Printable(line.trim_end()))
}
