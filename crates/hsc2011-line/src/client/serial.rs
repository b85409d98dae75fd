//! Opening a real base station.

use std::path::Path;

use transport::LinkError;
use transport::serial::{SerialLink, Settings};

/// The device's line settings: 57,600 baud without parity.
pub const SERIAL: Settings = Settings::new(57_600);

/// Opens the serial port at `path` with the device's line settings. This may restart the board.
pub fn open_serial(path: impl AsRef<Path>) -> Result<SerialLink, LinkError> {
    SerialLink::open(path, SERIAL)
}
