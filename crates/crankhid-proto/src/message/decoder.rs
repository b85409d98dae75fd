//! The decoders, for reports that lie one after the other in a stream.

use transport::Decode;

use crate::message::command::Command;
use crate::message::input::InputReport;
use crate::message::reply::Reply;
use crate::wire::{DecodeError, Deframer, INPUT_LEN, REPORT_LEN};

macro_rules! decoder {
    ($(#[$doc:meta])* $decoder:ident, $message:ident, $len:ident) => {
        $(#[$doc])*
        ///
        /// Reports have no delimiter, so a stream that lacks a byte is out of step from there on.
        #[doc = concat!("Where they come one by one, use [`", stringify!($message), "::parse`].")]
        #[derive(Clone, Debug, Default)]
        pub struct $decoder(Deframer<$len>);

        impl Decode for $decoder {
            type Message = $message;
            type Error = DecodeError;

            #[inline]
            fn decode(&mut self, input: &mut &[u8]) -> Option<Result<$message, DecodeError>> {
                self.0.next(input).map(|report| $message::parse(report))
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
    /// Reads the 32-byte feature reports that a host sets.
    CommandDecoder,
    Command,
    REPORT_LEN
);
decoder!(
    /// Reads the 32-byte feature reports that a device gives.
    ReplyDecoder,
    Reply,
    REPORT_LEN
);
decoder!(
    /// Reads the 3-byte input reports that a device gives.
    InputDecoder,
    InputReport,
    INPUT_LEN
);
