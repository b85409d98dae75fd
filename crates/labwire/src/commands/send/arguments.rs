//! The messages on `send`'s command line, as the different shells hand them over.

use std::path::Path;

use serde_json::Value;

use crate::failure::{Failure, Outcome};
use crate::input::{self, json::Objects};

const QUOTING: &str = "; the shell has taken the message's double quotes: put the message in single \
    quotes (in Windows PowerShell 5, also write each \" as \\\"), or in a file";

/// Gives `take` each object in `argument`, which is JSON or a file's name, and the object's place.
pub(super) fn read(
    argument: &str,
    number: u32,
    mut take: impl FnMut(String, Value) -> Outcome,
) -> Outcome {
    let is_json = argument.trim_start().starts_with(['{', '[', '#', '\'']) || argument.is_empty();
    if !is_json && Path::new(argument).exists() {
        let mut objects = Objects::new(input::as_text(input::open(Some(Path::new(argument)))?)?);
        let unreadable = |problem| Failure::usage(problem).within(argument);
        while let Some((line, object)) = objects.next_object().map_err(unreadable)? {
            take(format!("{argument}: line {line}"), object)?;
        }
        return Ok(());
    }
    let place = format!("message {number}");
    let hint = match (is_json, argument.contains(':') && !argument.contains('"')) {
        (_, true) if !argument.contains(['/', '\\']) => QUOTING,
        (false, _) => "; there is no file of that name either",
        (true, _) => "",
    };
    // cmd.exe passes single quotes on, and takes the double quotes between them.
    let from_cmd = argument.strip_prefix('\'').and_then(|rest| rest.strip_suffix('\''));
    let json = from_cmd.map_or(argument.to_owned(), with_quotes);
    let mut objects = Objects::new(json.as_bytes());
    let unreadable = |problem| Failure::usage(format_args!("{problem}{hint}")).within(&place);
    while let Some((_, object)) = objects.next_object().map_err(unreadable)? {
        take(place.clone(), object)?;
    }
    Ok(())
}

/// `{type:stop,channel:1}` as JSON. Text that looks like a number becomes one, and the message is
/// then refused for its type.
fn with_quotes(bare: &str) -> String {
    const PUNCTUATION: [char; 6] = ['{', '}', '[', ']', ',', ':'];
    if bare.contains('"') {
        return bare.to_owned();
    }
    let quoted = |piece: &str| {
        let (word, mark) = piece.split_at(piece.trim_end_matches(PUNCTUATION).len());
        let is_literal = mark != ":" && word.parse::<Value>().is_ok();
        match is_literal || word.trim().is_empty() {
            true => piece.to_owned(),
            false => format!("{}{mark}", Value::from(word.trim())),
        }
    };
    bare.split_inclusive(PUNCTUATION).map(quoted).collect()
}
