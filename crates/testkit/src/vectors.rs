//! Tables that pin messages to literal bytes.
//!
//! Each line that is neither empty nor a `#` comment has hex on the left, and on the right:
//!
//! ```text
//! f0 81 7c 81 57 c2 22 0f  =  {"number":194,"type":"stop_channel_list_mode"}   both ways
//! f0 81 …                  >  {…}                                              decodes only
//! f0 81 …                  !  checksum                                         how the error begins
//! ```

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use transport::{Encode, Hex};

use crate::codec::{Codec, decode_all};

/// Checks every line of `table` against decoder `D`, and returns the good messages.
pub fn check<D: Codec<Message: Serialize + DeserializeOwned>>(table: &str) -> Vec<D::Message> {
    let lines =
        table.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'));
    lines.filter_map(check_line::<D>).collect()
}

fn check_line<D: Codec<Message: Serialize + DeserializeOwned>>(line: &str) -> Option<D::Message> {
    let at = line.find(['=', '>', '!']).unwrap_or_else(|| panic!("no sign in {line}"));
    let (bytes, sign, expected) = (crate::hex(&line[..at]), &line[at..=at], line[at + 1..].trim());
    let found = decode_all::<D>(&bytes);
    if sign == "!" {
        let is_refused =
            matches!(found.first(), Some(Err(why)) if why.to_string().starts_with(expected));
        assert!(is_refused && found.iter().all(Result::is_err), "{line}\ngave {found:?}");
        return None;
    }
    let json: Value = serde_json::from_str(expected).unwrap_or_else(|why| panic!("{line}\n{why}"));
    let message: D::Message =
        serde_json::from_str(expected).unwrap_or_else(|why| panic!("{line}\n{why}"));
    assert!(matches!(&found[..], [Ok(decoded)] if *decoded == message), "{line}\ngave {found:?}");
    assert_eq!(serde_json::to_value(&message).ok(), Some(json), "{line}");
    if sign == "=" {
        assert_eq!(Hex(message.encode().as_ref()).to_string(), Hex(&bytes).to_string(), "{line}");
    }
    Some(message)
}
