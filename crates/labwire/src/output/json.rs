//! JSON on one line: the form in which every message reaches the output.

use std::fmt::{self, Display};

use serde::Serialize;

use crate::output::is_printable;

/// The text of a JSON value, with no blanks. A message is serialised straight into this text, as
/// building a `serde_json::Value` first takes several times as long.
pub(crate) struct Json(String);

impl Json {
    pub(crate) fn of(value: &impl Serialize) -> Self {
        let json = serde_json::to_string(value).expect("messages have only text for keys");
        if json.is_ascii() && !json.contains('\x7f') {
            return Self(json);
        }
        // serde_json leaves some control characters as they are.
        let escaped = json.chars().map(|c| match is_printable(c) {
            true => c.to_string(),
            false => format!("\\u{:04x}", u32::from(c)),
        });
        Self(escaped.collect())
    }

    /// An object with the fields of this one, and then those of `other`.
    pub(crate) fn join(mut self, other: &Self) -> Self {
        if let Some(fields) = other.0.strip_prefix('{').filter(|fields| *fields != "}") {
            self.0.pop();
            self.0.push_str(if self.0 == "{" { "" } else { "," });
            self.0.push_str(fields);
        }
        self
    }

    pub(crate) fn as_str(&self) -> &str {
        &self.0
    }
}

impl Display for Json {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

#[test]
fn joined_objects_keep_their_order_and_either_may_be_empty() {
    use serde_json::json;
    let joined = |first, second| Json::of(&first).join(&Json::of(&second)).0;
    assert_eq!(joined(json!({"b": {}}), json!({"a": "}"})), r#"{"b":{},"a":"}"}"#);
    assert_eq!(joined(json!({}), json!({"a": 1})), r#"{"a":1}"#);
    assert_eq!(joined(json!({"a": 1}), json!({})), r#"{"a":1}"#);
}
