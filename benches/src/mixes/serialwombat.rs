use serialwombat::*;

use super::LEN;
use crate::Mix;

/// A control loop: two inputs are read for each output that is set, and a queue is drained.
fn exchange(n: usize) -> (Command, Reply) {
    let (value, id) = ((n * 67) as u16, (n % 5) as u8);
    match n % 4 {
        0 => (
            Command::write_public_data(5, value).unwrap(),
            Reply::PublicDataWritten {
                pin: 5,
                old_value: value,
                second_pin: 255,
                second_old_value: 0,
            },
        ),
        1 => (Command::queue_read(0x100, 6).unwrap(), Reply::QueueData { data: [n as u8; 6] }),
        _ => (
            Command::ReadPublicData { id },
            Reply::PublicData { id, value, following: [0x5555; 2] },
        ),
    }
}

/// Nothing is escaped here. The dearest packet has the most fields to check, and as a reply it is
/// first tried as every other kind.
pub(super) fn mixes() -> Vec<Mix> {
    let set_up = [0xc8, 10, 23, 4, 11, 10, 0x55, 0x55];
    let (command, reply) = (Command::decode(set_up).unwrap(), Reply::decode(set_up).unwrap());
    vec![
        Mix::of::<CommandDecoder>("serialwombat/host/realistic", (0..LEN).map(|n| exchange(n).0)),
        Mix::of::<ReplyDecoder>("serialwombat/device/realistic", (0..LEN).map(|n| exchange(n).1)),
        Mix::of::<CommandDecoder>("serialwombat/host/pin-modes", [command; LEN]),
        Mix::of::<ReplyDecoder>("serialwombat/device/pin-modes", [reply; LEN]),
    ]
}
