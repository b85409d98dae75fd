//! The two decoders.

use transport::{Decode, Direction};

use crate::message::command::Command;
use crate::message::reply::Reply;
use crate::wire::error::DecodeError;
use crate::wire::line::Lines;

macro_rules! decoder {
    ($(#[$doc:meta])* $decoder:ident, $message:ident, $from:expr) => {
        $(#[$doc])*
        #[derive(Clone, Debug, Default)]
        pub struct $decoder(Lines);

        impl Decode for $decoder {
            type Message = $message;
            type Error = DecodeError;

            fn decode(&mut self, input: &mut &[u8]) -> Option<Result<$message, DecodeError>> {
                Some(self.0.next($from, input)?.and_then($message::parse))
            }

            fn finish(&mut self) -> Option<Result<$message, DecodeError>> {
                self.0.finish().map(Err)
            }

            fn offset(&self) -> u64 {
                self.0.offset()
            }
        }
    };
}

decoder!(
    /// Reads what a host sends, and finds in it what the firmware would.
    ///
    /// So CR and LF each end a line, and a character that does not fit a field is skipped, which
    /// can give a wrong line another meaning. Unlike the firmware it refuses a line of more than
    /// 256 bytes.
    CommandDecoder,
    Command,
    Direction::FromHost
);
decoder!(
    /// Reads what a device prints, as the firmware spells it or as the specification does.
    ///
    /// A line ends at LF. In a packet it ignores blanks, tabs and the case of hex digits, and
    /// refuses anything else that does not belong.
    ReplyDecoder,
    Reply,
    Direction::FromDevice
);
