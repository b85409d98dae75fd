//! The notation in which each packet's layout is stated once, for encoding, decoding, the reply
//! check and the retry class.
//!
//! A new mode declares its packets with [`messages!`], a row each; `mode/counter.rs` is a short
//! example. [`layouts!`] is for the released variants that `Command` and `Reply` declare themselves.
//!
//! A layout lists a packet's bytes from the left. Bytes that it leaves out at the end are padding.
//!
//! | Item | Meaning |
//! | --- | --- |
//! | `0xc8`, `{MODE}` | a byte by which the packet is recognised |
//! | `_` | padding: written as `55`, and ignored on reading |
//! | `pin` | a field, as wide as its type |
//! | `(reset as Lenient)` | a field in another [`Format`] than its type's own |
//! | `[count]` | in a reply, a field that the chip fills in; all other bytes must repeat the command's |
//! | `[0]` | a filler that is written as given, and ignored on reading |
//!
//! A command also says whether it may be sent again when its reply is lost: `once`, `repeatable`, or
//! `repeatable if` some condition on its fields. It is answered by its own bytes unless a reply's
//! layout recognises those.

use transport::OutOfRange;

use crate::message::claim::Claim;
use crate::message::format::Format;
use crate::wire::{DecodeError, Packet};

/// Reads a packet whose layout has been recognised. Decoding finds this first and calls it last, so
/// that the message is built in the caller's place. Copying it up from file to file takes longer
/// than all the rest.
pub(crate) type Read<M> = fn(Packet) -> Result<M, DecodeError>;

/// The layouts of one file's messages, whose type is `M`. [`layouts!`] implements it: for a mode's
/// own `Command` or `Reply`, or else for the file's unit type `Packets`.
pub(crate) trait Layouts<M = Self> {
    /// The packet, if `message` is one of this file's.
    fn write(message: &M) -> Option<Writer>;

    /// How to read `packet`, if one of this file's layouts recognises it.
    fn find<T: From<M>>(packet: Packet) -> Option<Read<T>>;

    /// Whether `message` is one of this file's commands, and does no harm if it arrives twice.
    fn is_repeatable(message: &M) -> bool;
}

/// What the chip needs of one file's commands and does not check. The session refuses or prepares.
pub(crate) trait Rules<C = Self> {
    /// Refuses values that the chip would take, and then get wrong.
    fn validate(_command: &C) -> Result<(), OutOfRange> {
        Ok(())
    }

    /// The pins that `command` takes, if it enters a mode.
    fn claim(_command: &C) -> Option<Claim> {
        None
    }
}

/// A packet that is being written from the left.
pub(crate) struct Writer {
    pub(crate) packet: Packet,
    /// The bytes that the chip leaves as the command had them: a bit each, byte 0 on the left.
    pub(crate) echoed: u8,
    at: usize,
}

impl Writer {
    #[inline]
    pub(crate) fn new(packet: Packet) -> Self {
        Self { packet, echoed: u8::MAX, at: 0 }
    }

    #[inline]
    pub(crate) fn put<F: Format<T>, T>(&mut self, value: T, is_echoed: bool) {
        F::write(value, &mut self.packet[self.at..][..F::LEN]);
        if !is_echoed {
            self.echoed &= !(!(u8::MAX >> F::LEN) >> self.at);
        }
        self.at += F::LEN;
    }
}

/// A packet that is being read from the left. Its methods give `None` if the layout is another's.
pub(crate) struct Reader {
    pub(crate) packet: Packet,
    pub(crate) at: usize,
}

impl Reader {
    #[inline]
    pub(crate) fn skip(&mut self) {
        self.at += 1;
    }

    #[inline]
    pub(crate) fn expect(&mut self, byte: u8) -> Option<()> {
        (self.packet[self.at] == byte).then(|| self.at += 1)
    }

    #[inline(always)]
    pub(crate) fn take<F: Format<T>, T>(
        &mut self,
        name: &'static str,
    ) -> Option<Result<T, DecodeError>> {
        let bytes = &self.packet[self.at..][..F::LEN];
        self.at += F::LEN;
        F::recognises(bytes[0]).then(|| F::read(name, bytes))
    }
}

/// Implements [`Layouts`] for `$owner`, from a row for each variant of `$message`.
macro_rules! layouts {
    ($message:ident in $owner:ident: $(
        $variant:ident { $($field:ident),* } = [$($item:tt),+] $(, $retry:ident $(if $when:expr)?)?;
    )+) => {
        #[allow(unreachable_patterns, unused_variables, clippy::redundant_closure_call)]
        const _: () = {
            use $crate::message::format::Plain;
            use $crate::message::layout::{Layouts, Read, Reader, Writer, layouts};
            use $crate::wire::{DecodeError, PAD, Packet};

            impl Layouts<$message> for $owner {
                #[inline]
                fn write(message: &$message) -> Option<Writer> {
                    let mut to = Writer::new([PAD; 8]);
                    match *message {
                        $($message::$variant { $($field),* } => { $(layouts!(@write to true $item);)+ })+
                        _ => return None,
                    }
                    Some(to)
                }

                #[inline]
                fn find<T: From<$message>>(packet: Packet) -> Option<Read<T>> {
                    None$(.or_else(|| -> Option<Read<T>> {
                        // Inlined, each of its two uses keeps only the half of the work that it needs.
                        #[inline(always)]
                        fn read(packet: Packet) -> Option<Result<$message, DecodeError>> {
                            let mut from = Reader { packet, at: 0 };
                            $(layouts!(@read from $item);)+
                            Some((|| Ok($message::$variant { $($field: $field?),* }))())
                        }
                        let is_recognised = read(packet).is_some();
                        is_recognised.then_some(|packet| read(packet).expect("it was recognised").map(T::from))
                    }))+
                }

                #[inline]
                fn is_repeatable(message: &$message) -> bool {
                    match *message {
                        $($message::$variant { $($field),* } => layouts!(@retry $($retry $($when)?)?),)+
                        _ => false,
                    }
                }
            }
        };
    };

    (@retry $(once)?) => { false };
    (@retry repeatable) => { true };
    (@retry repeatable $when:expr) => { $when };

    (@write $to:ident $echoed:tt _) => { layouts!(@write $to true {PAD}) };
    (@write $to:ident $echoed:tt [$item:tt]) => { layouts!(@write $to false $item) };
    (@write $to:ident $echoed:tt ($field:ident as $format:ty)) => { $to.put::<$format, _>($field, $echoed) };
    (@write $to:ident $echoed:tt $field:ident) => { $to.put::<Plain, _>($field, $echoed) };
    (@write $to:ident $echoed:tt {$byte:expr}) => { $to.put::<Plain, u8>($byte, $echoed) };
    (@write $to:ident $echoed:tt $byte:literal) => { layouts!(@write $to $echoed {$byte}) };

    (@read $from:ident _) => { $from.skip() };
    (@read $from:ident [$filler:literal]) => { $from.skip() };
    (@read $from:ident [$item:tt]) => { layouts!(@read $from $item) };
    (@read $from:ident ($field:ident as $format:ty)) => { let $field = $from.take::<$format, _>(stringify!($field))?; };
    (@read $from:ident $field:ident) => { layouts!(@read $from ($field as Plain)) };
    (@read $from:ident {$byte:expr}) => { $from.expect($byte)? };
    (@read $from:ident $byte:literal) => { $from.expect($byte)? };
}
pub(crate) use layouts;

/// Declares a mode's own `Command` or `Reply` with its layouts. A row begins with its JSON name.
macro_rules! messages {
    ($(#[$doc:meta])* $message:ident: $(
        $(#[$variant_doc:meta])*
        $name:literal $variant:ident { $($field:ident: $kind:ty),* }
            = [$($item:tt),+] $(, $retry:ident $(if $when:expr)?)?;
    )+) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
        #[cfg_attr(feature = "serde", serde(tag = "type", deny_unknown_fields))]
        #[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
        #[allow(missing_docs, reason = "each variant's text describes its fields")]
        #[non_exhaustive]
        pub enum $message {$(
            $(#[$variant_doc])*
            #[cfg_attr(feature = "serde", serde(rename = $name))]
            $variant { $($field: $kind),* },
        )+}

        #[cfg(feature = "serde")]
        impl $message {
            pub(crate) const NAMES: &[&str] = &[$($name),+];
        }

        $crate::message::layout::layouts! { $message in $message: $(
            $variant { $($field),* } = [$($item),+] $(, $retry $(if $when)?)?;
        )+ }
    };
}
pub(crate) use messages;
