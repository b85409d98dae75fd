//! The actions of which a plan is made.

use core::time::Duration;

use transport::List;

use crate::message::command::Command;
use crate::message::field::Pin;
use crate::message::general::DataSource;
use crate::message::memory::QueueResult;
use crate::message::mode::soft_uart::BUFFER_LEN;
use crate::message::mode::uart::{Baud, UartNumber};
use crate::message::mode::{ir_out, soft_uart};
use crate::message::reply::Reply;
use crate::session::dialect::Feature;
use crate::session::error::{BadReply, Invalid, Refusal, Setback};
use crate::session::host::Host;
use crate::session::operation::Next;

/// A pin's word keeps its old value until the chip's next 1 ms frame has run.
pub(super) const NEXT_FRAME: Duration = Duration::from_millis(2);
/// The first two bytes of a byte queue.
const QUEUE_MARKER: [u8; 2] = [0x7c, 0x3d];

#[derive(Clone, Copy, Debug)]
pub(super) enum Action {
    /// Sends a command, again if it `is_repeatable`, and keeps the reply.
    Ask {
        command: Command,
        is_repeatable: bool,
    },
    /// Sends whatever must go ahead of this command.
    Prepare(Command),
    /// Reads the word with this `id` into one of three places.
    Word {
        place: u8,
        id: u8,
    },
    /// Makes sure that an 8B's build has this.
    Probe(Feature),
    /// Reads the ADC's reference on a 4A or a 4B, and works out the value in mV that has this id on
    /// the other chips. For a pin, the action before has read its word.
    Millivolts(u8),
    /// Reads the version a second time. Much depends on it, and one bit turns 2.2.3 into 2.0.3.
    ConfirmVersion,
    /// Makes sure that there is a byte queue at this address.
    ExpectQueue(u16),
    /// Makes sure that the queue at this address is not full.
    ExpectRoom(u16),
    /// Makes sure that the receive buffer of the software UART on this pin is not full.
    ExpectSoftUartRoom(Pin),
    /// Makes sure that a UART can send so many bytes, and has received so many.
    ExpectUart {
        pin: Pin,
        uart: UartNumber,
        to_send: u8,
        to_read: u8,
    },
    /// Makes sure that the infrared transmitter on this pin has room for so many bytes.
    ExpectIrRoom(Pin, u8),
    /// Makes sure that the read counter, which was read before the reset, has begun anew.
    ExpectRestart,
    /// Makes sure that the watchdog on this pin has not run out.
    ExpectCountdown(Pin),
    /// Clears the times just read if this pulse timer has counted no pulse. They are then stale.
    ExpectPulse(Pin),
    /// Asks how much a UART has yet to send, and turns into a pause of that length.
    AwaitSent {
        pin: Pin,
        uart: UartNumber,
        baud: Baud,
    },
    Pause(Duration),
    Restart,
    Resync,
}

impl Default for Action {
    fn default() -> Self {
        Self::Pause(NEXT_FRAME)
    }
}

impl Action {
    pub(super) fn next(self, host: &Host) -> Next {
        Next::Exchange(match self {
            Action::Ask { command, .. } => command,
            // A plan skips this action once nothing is left to prepare, so the version is a filler.
            Action::Prepare(command) => host.preparation(&command).unwrap_or(Command::Version),
            Action::Word { id, .. } => Command::ReadPublicData { id },
            Action::Probe(feature) => feature.probe(),
            Action::Millivolts(_) => DataSource::ReferenceCounts.into(),
            Action::ConfirmVersion => Command::Version,
            Action::ExpectQueue(address) => Command::ReadUserBuffer { address },
            Action::ExpectRoom(address) => Command::QueueAdd { address, data: List::new() },
            Action::ExpectUart { pin, uart, .. } | Action::AwaitSent { pin, uart, .. } => {
                Command::UartStatus { pin, uart }
            }
            Action::ExpectSoftUartRoom(pin) => {
                soft_uart::Command::Send { pin, data: List::new() }.into()
            }
            Action::ExpectIrRoom(pin, _) => ir_out::Command::Status { pin }.into(),
            Action::ExpectRestart => DataSource::Counter.into(),
            Action::ExpectCountdown(pin) => Command::ReadPublicData { id: pin.get() },
            Action::ExpectPulse(pin) => Command::PulseTimerReadCount { pin },
            Action::Pause(span) => return Next::Pause(span),
            Action::Restart => return Next::Restart,
            Action::Resync => return Next::Resync,
        })
    }

    /// Ends the call if `reply` shows that what this action expects does not hold.
    pub(super) fn expect(self, reply: Reply) -> Result<(), Setback> {
        match (self, reply) {
            (Action::Probe(feature), _) => feature.expect(reply).map_err(Setback::Invalid),
            (Action::ExpectQueue(address), _) if address % 2 == 1 => {
                Err(Setback::Refused(Refusal::Queue(QueueResult::OddAddress)))
            }
            (Action::ExpectQueue(_), Reply::UserBuffer { data })
                if !data.starts_with(&QUEUE_MARKER) =>
            {
                Err(Setback::Refused(Refusal::Queue(QueueResult::NotAQueue)))
            }
            (Action::ExpectRoom(_), Reply::QueueAdded { free: 0, .. })
            | (
                Action::ExpectSoftUartRoom(_),
                Reply::SoftUart(soft_uart::Reply::Sent { rx_available: BUFFER_LEN, .. }),
            ) => Err(Setback::Invalid(Invalid::FullQueue)),
            (
                Action::ExpectUart { to_send, to_read, .. },
                Reply::UartStatus { tx_free, rx_available, .. },
            ) => {
                let mut needs = [(to_send, tx_free), (to_read, rx_available)].into_iter();
                let lack = needs.find(|(asked, possible)| possible < asked);
                lack.map_or(Ok(()), |(asked, possible)| {
                    Err(Setback::Invalid(Invalid::UartNotReady { asked, possible }))
                })
            }
            (Action::ExpectIrRoom(pin, len), Reply::IrOut(ir_out::Reply::Status { free, .. }))
                if free < len =>
            {
                let problem = "has no room for another infrared message yet";
                Err(Setback::Invalid(Invalid::Pin { pin: pin.get(), problem }))
            }
            (Action::ExpectRestart, _) => Err(Setback::BadReply(BadReply::NotRestarted)),
            (Action::ExpectCountdown(_), Reply::PublicData { value: 0, .. }) => {
                Err(Setback::BadReply(BadReply::WatchdogRanOut))
            }
            _ => Ok(()),
        }
    }
}
