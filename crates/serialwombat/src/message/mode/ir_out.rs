//! Infrared transmitter. It gives the NEC envelope, and no carrier.

use transport::List;

use crate::message::claim::{Claim, Role};
use crate::message::field::Pin;
use crate::message::layout::{Rules, messages};

pub(crate) const MODE: u8 = 38;

messages! {
    /// A command for an infrared transmitter.
    Command:
    /// Enters the mode.
    "ir_out_config" Config { pin: Pin } = [0xc8, pin, {MODE}], once;
    /// Queues four bytes: the address, low byte first, the command, and the number of repeats.
    "ir_out_send" Send { pin: Pin, data: List<u8, 4> }
        = [0xc9, pin, {MODE}, data], repeatable if data.is_empty();
    /// Asks how full the queue is.
    "ir_out_status" Status { pin: Pin } = [0xcb, pin, {MODE}], repeatable;
}

messages! {
    /// An answer from an infrared transmitter.
    Reply:
    /// The room in the queue.
    "ir_out_sent" Sent { pin: Pin, free: u8 } = [0xc9, pin, {MODE}, [free], [0]];
    /// The room in the queue, and the bytes in it.
    "ir_out_state" Status { pin: Pin, free: u8, queued: u8 }
        = [0xcb, pin, {MODE}, [free], [0], _, [queued]];
}

impl Rules for Command {
    fn claim(command: &Command) -> Option<Claim> {
        let Command::Config { pin } = *command else { return None };
        Some(Claim { sets_latches: true, since: (2, 2, 3), ..Claim::new(pin, Role::Low) })
    }
}
