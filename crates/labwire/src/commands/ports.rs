//! `labwire ports`.

use crate::failure::Outcome;
use crate::output::{self, Printable};

pub(crate) fn run() -> Outcome {
    let ports = transport::serial::list()?;
    if ports.is_empty() {
        output::warning("no serial ports were found");
    }
    for port in ports {
        let ids = port
            .usb_ids
            .map_or("-".into(), |(vendor, product)| format!("{vendor:04x}:{product:04x}"));
        let names = [port.manufacturer, port.product, port.serial_number];
        let names = names.into_iter().flatten().collect::<Vec<_>>().join(", ");
        let line = format!("serial  {:<20}  {ids:<9}  {names}", port.path);
        output::line(Printable(line.trim_end()))?;
    }
    Ok(())
}
