//! Whether eight bytes can be the answer to a command. There is no checksum to ask.

use transport::Encode;

use crate::message::command::Command;
use crate::message::error_code::ErrorCode;
use crate::message::memory::{QUEUE_HEADER, QueueResult, QueueType};
use crate::message::mode::uart::{RX_LEN, TX_LEN};
use crate::message::mode::{ir_in, keypad, soft_uart};
use crate::message::model::Model;
use crate::message::raw::RawReply;
use crate::message::reply::Reply;
use crate::session::error::{BadReply, Refusal, Setback};
use crate::session::host::Host;
use crate::wire::Packet;

/// The reply in `got`, if it fits `command` and is no refusal.
pub(super) fn check(host: &Host, command: &Command, got: Packet) -> Result<Reply, Setback> {
    let sent = command.encode();
    let reply = match Reply::decode(got) {
        Ok(Reply::Error(code)) => return Err(Setback::Refused(Refusal::Code(code))),
        Ok(Reply::Rejected { tail }) if host.model().is_four() && tail == sent[2..] => {
            return Err(Setback::Refused(Refusal::Code(ErrorCode::UNNUMBERED)));
        }
        // A raw command gets a raw reply, even if its mode has types.
        _ if matches!(command, Command::Raw { .. }) => RawReply::try_from(got)
            .ok()
            .filter(|_| got[0] == sent[0])
            .map(|bytes| Reply::Raw { bytes }),
        Ok(reply) if repeats(echoed_bytes(host, &reply), sent, got) => Some(reply),
        _ => None,
    };
    let reply = reply.filter(|reply| is_possible(host, command, reply));
    let reply = reply.ok_or(Setback::Uncertain(BadReply::Garbled { sent, got }))?;
    match queue_result(&reply) {
        QueueResult::Ok | QueueResult::Full | QueueResult::Empty => Ok(reply),
        result => Err(Setback::Refused(Refusal::Queue(result))),
    }
}

fn repeats(mask: u8, sent: Packet, got: Packet) -> bool {
    (0..8).all(|at| mask & (0x80 >> at) == 0 || sent[at] == got[at])
}

/// The bytes that `reply` must share with its command: a bit each, byte 0 on the left.
fn echoed_bytes(host: &Host, reply: &Reply) -> u8 {
    match reply {
        Reply::PublicData { .. } if host.firmware() < (2, 0, 5) || host.model().is_four() => {
            0b1100_0000
        }
        // The chip writes the count, the data, one byte more, and the result.
        Reply::QueueDataShort { data, .. } => 0b1000_0000 | (0b0001_1111 >> data.len()) & !1,
        _ => reply.write().map_or(u8::MAX, |layout| layout.echoed),
    }
}

/// Whether the reply's own fields agree with the command's.
fn is_possible(host: &Host, command: &Command, reply: &Reply) -> bool {
    let adds_up = |offered: usize, added: u8, result| match result {
        QueueResult::Ok => usize::from(added) == offered,
        _ => usize::from(added) < offered.max(1),
    };
    match (*command, *reply) {
        (Command::QueueInit { .. }, Reply::QueueInit { used_size: 0, type_or_result, .. }) => {
            matches!(type_or_result, 1 | 2 | 6)
        }
        (
            Command::QueueInit { size, queue_type: QueueType::Bytes, .. },
            Reply::QueueInit { used_size, type_or_result, .. },
        ) => used_size == size.wrapping_add(QUEUE_HEADER) && type_or_result == 0,
        (Command::QueueAdd { data, .. }, Reply::QueueAdded { added, result, .. }) => {
            adds_up(data.len(), added, result)
        }
        (_, Reply::QueueAdded7 { added, result, .. }) => adds_up(7, added, result),
        (Command::QueueRead { max_count, .. }, Reply::QueueData { .. }) => max_count.get() == 6,
        (Command::QueueRead { max_count, .. }, Reply::QueueDataShort { data, .. }) => {
            data.len() <= max_count.get().into()
        }
        (Command::UartReceive { max_count, .. }, Reply::UartReceived { data, .. })
        | (
            Command::Keypad(keypad::Command::Receive { max_count, .. }),
            Reply::Keypad(keypad::Reply::Received { data, .. }),
        )
        | (
            Command::IrIn(ir_in::Command::Receive { max_count, .. }),
            Reply::IrIn(ir_in::Reply::Received { data, .. }),
        )
        | (
            Command::SoftUart(soft_uart::Command::Receive { max_count, .. }),
            Reply::SoftUart(soft_uart::Reply::Received { data, .. }),
        ) => data.len() <= max_count.get().into(),
        (
            _,
            Reply::UartStatus { tx_free, rx_available, .. }
            | Reply::UartSent { tx_free, rx_available, .. },
        ) => {
            // A 4B goes on counting the bytes that overwrite others.
            tx_free <= TX_LEN && (rx_available <= RX_LEN || host.model() == Model::FourB)
        }
        (_, Reply::Flash { value, .. }) => value >> 24 == 0,
        (command, Reply::Raw { .. }) => matches!(command, Command::Raw { .. }),
        _ => true,
    }
}

fn queue_result(reply: &Reply) -> QueueResult {
    match *reply {
        Reply::QueueInit { used_size: 0, type_or_result, .. } => {
            QueueResult::from_code(type_or_result).unwrap_or(QueueResult::NotAQueue)
        }
        Reply::QueueAdded { result, .. }
        | Reply::QueueAdded7 { result, .. }
        | Reply::QueueDataShort { result, .. } => result,
        _ => QueueResult::Ok,
    }
}
