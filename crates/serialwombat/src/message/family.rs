//! Joins the files that lay packets out into [`Command`](crate::Command) and
//! [`Reply`](crate::Reply).

/// Declares one of the two enums. Its own variants are laid out in the files `laid_out_in`. Each
/// `nested` variant holds the enum of the same name from a mode's file.
macro_rules! message_enum {
    (
        $(#[$doc:meta])* $message:ident $(with $rules:ident)? { $($variants:tt)* }
        laid_out_in { $($file:ident),+ }
        nested { $($variant:ident($mode:ident),)+ }
    ) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[cfg_attr(feature = "serde", derive(serde::Serialize))]
        #[cfg_attr(feature = "serde", serde(tag = "type", rename_all = "snake_case"))]
        #[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
        #[allow(missing_docs, reason = "each variant's text describes its fields")]
        #[non_exhaustive]
        pub enum $message {
            $($variants)*
            $(
                #[doc = concat!("A packet of [`mode::", stringify!($mode), "`](crate::mode::", stringify!($mode), ").")]
                #[cfg_attr(feature = "serde", serde(untagged))]
                $variant($mode::$message),
            )+
        }

        $(impl From<$mode::$message> for $message {
            fn from(message: $mode::$message) -> Self {
                Self::$variant(message)
            }
        })+

        const _: () = {
            use $crate::message::layout::{Layouts, Read, Writer};
            use $crate::wire::Packet;

            impl $message {
                #[inline]
                pub(crate) fn write(&self) -> Option<Writer> {
                    match self {
                        $(Self::$variant(message) => $mode::$message::write(message),)+
                        _ => None$(.or_else(|| $file::Packets::write(self)))+,
                    }
                }

                #[inline]
                fn find_flat(packet: Packet) -> Option<Read<Self>> {
                    None$(.or_else(|| <$file::Packets as Layouts<Self>>::find(packet)))+
                }

                fn find_nested(packet: Packet) -> Option<Read<Self>> {
                    None$(.or_else(|| $mode::$message::find(packet)))+
                }

                pub(crate) fn is_nested(&self) -> bool {
                    matches!(self, $(Self::$variant(_))|+)
                }
            }
        };

        message_enum!(@rules $($rules)? $message { $($file),+ } { $($variant($mode),)+ });

        #[cfg(feature = "serde")]
        const _: () = {
            use serde::{Deserialize, Deserializer};

            type Flat = $message;

            #[derive(Deserialize)]
            #[serde(remote = "Flat", tag = "type", rename_all = "snake_case")]
            enum FlatVariants { $($variants)* }

            impl<'de> Deserialize<'de> for $message {
                fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
                    let value = $crate::message::json::Value::<D::Error>::deserialize(from)?;
                    $(if value.is_one_of($mode::$message::NAMES) {
                        return Deserialize::deserialize(value).map(Self::$variant);
                    })+
                    FlatVariants::deserialize(value)
                }
            }
        };
    };

    (@rules $message:ident { $($file:tt)* } { $($nested:tt)* }) => {};
    (@rules rules $message:ident { $($file:ident),+ } { $($variant:ident($mode:ident),)+ }) => {
        const _: () = {
            use $crate::message::claim::Claim;
            use $crate::message::layout::{Layouts, Rules};

            impl $message {
                /// Whether sending it twice leaves the chip, and the reply, as sending it once does.
                pub(crate) fn is_repeatable(&self) -> bool {
                    match self {
                        $(Self::$variant(command) => $mode::$message::is_repeatable(command),)+
                        _ => $($file::Packets::is_repeatable(self))||+,
                    }
                }

                /// See [`Rules::validate`].
                pub(crate) fn validate(&self) -> Result<(), transport::OutOfRange> {
                    match self {
                        $(Self::$variant(command) => $mode::$message::validate(command),)+
                        _ => Ok(())$(.and_then(|()| $file::Packets::validate(self)))+,
                    }
                }

                /// See [`Rules::claim`].
                pub(crate) fn claim(&self) -> Option<Claim> {
                    match self {
                        $(Self::$variant(command) => $mode::$message::claim(command),)+
                        _ => None$(.or_else(|| $file::Packets::claim(self)))+,
                    }
                }
            }
        };
    };
}
pub(crate) use message_enum;
