//! Any protocol's messages as JSON, which is all that the commands know of them.

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use transport::{Decode, Direction, Encode};

use crate::input::json::read_message;
use crate::output::json::Json;
use crate::output::render::{FROM_KEY, TIME_KEY, direction_name};

/// The `type` of a line that reports a bad frame.
pub(crate) const BAD_FRAME: &str = "bad_frame";

/// A message, or why a frame was bad.
pub(crate) struct Decoded {
    pub(crate) offset: u64,
    pub(crate) result: Result<Json, String>,
}

impl Decoded {
    pub(crate) fn new(offset: u64, found: &Result<impl Serialize, impl ToString>) -> Self {
        Self { offset, result: found.as_ref().map(Json::of).map_err(ToString::to_string) }
    }

    pub(crate) fn into_json(self) -> Json {
        self.result.unwrap_or_else(|error| {
            Json::of(&json!({"type": BAD_FRAME, "offset": self.offset, "error": error}))
        })
    }
}

/// One direction of a protocol. The methods are those of [`Decode`] and [`Encode`].
pub(crate) trait Codec {
    fn decode(&mut self, input: &mut &[u8]) -> Option<Decoded>;
    fn finish(&mut self) -> Option<Decoded>;
    fn encode(&self, message: Value) -> Result<Vec<u8>, String>;

    /// Says that the input is text as people save it, and not raw bytes.
    fn expect_text(&mut self) {}

    /// Sees each line of hex text first. A line that it refuses is not decoded.
    fn refuse_line(&mut self, _bytes: &[u8]) -> Option<Decoded> {
        None
    }
}

pub(crate) fn to_json(message: &impl Serialize) -> Value {
    serde_json::to_value(message).expect("messages have only text for keys")
}

/// The fields of the object `head`, and then those of `rest`.
pub(crate) fn joined(mut head: Value, rest: &impl Serialize) -> Value {
    if let (Some(head), Value::Object(rest)) = (head.as_object_mut(), to_json(rest)) {
        head.extend(rest);
    }
    head
}

/// The bytes of the message `M` that `json` spells.
pub(crate) fn encode<M: Encode + Serialize + DeserializeOwned>(
    json: Value,
) -> Result<Vec<u8>, String> {
    Ok(read_message::<M>(json)?.encode().as_ref().to_vec())
}

/// The codec of the commands' decoder `C` or the replies' decoder `R`. Their messages' own serde
/// form is the tool's JSON.
pub(crate) fn plain<C, R>(from: Direction) -> Box<dyn Codec>
where
    C: Decode<Message: Encode + Serialize + DeserializeOwned> + 'static,
    R: Decode<Message: Encode + Serialize + DeserializeOwned> + 'static,
{
    match from {
        Direction::FromHost => Box::new(Plain(C::default(), encode::<C::Message>)),
        Direction::FromDevice => Box::new(Plain(R::default(), encode::<R::Message>)),
    }
}

/// A decoder, and the function that encodes its sender's messages.
pub(crate) struct Plain<D>(pub(crate) D, pub(crate) fn(Value) -> Result<Vec<u8>, String>);

impl<D: Decode<Message: Serialize>> Codec for Plain<D> {
    fn decode(&mut self, input: &mut &[u8]) -> Option<Decoded> {
        self.0.decode(input).map(|found| Decoded::new(self.0.offset(), &found))
    }

    fn finish(&mut self) -> Option<Decoded> {
        self.0.finish().map(|found| Decoded::new(self.0.offset(), &found))
    }

    fn encode(&self, message: Value) -> Result<Vec<u8>, String> {
        self.1(message)
    }
}

/// Both directions of a link, chunk by chunk, as a recording or a served simulator has them.
pub(crate) trait Traffic {
    fn chunk(&mut self, from: Direction, bytes: &[u8]) -> Vec<Decoded>;

    /// What is left unfinished in one direction, at a gap or at the end.
    fn finish(&mut self, from: Direction) -> Vec<Decoded>;

    /// A remark in a recording, which may tell how to read the rest.
    fn note(&mut self, _text: &str) {}
}

/// Two byte streams that are read apart.
pub(crate) struct Streams {
    pub(crate) host: Box<dyn Codec>,
    pub(crate) device: Box<dyn Codec>,
}

impl Streams {
    pub(crate) fn new(codec: fn(Direction) -> Box<dyn Codec>) -> Self {
        Self { host: codec(Direction::FromHost), device: codec(Direction::FromDevice) }
    }

    fn of(&mut self, from: Direction) -> &mut dyn Codec {
        match from {
            Direction::FromHost => &mut *self.host,
            Direction::FromDevice => &mut *self.device,
        }
    }
}

impl Traffic for Streams {
    fn chunk(&mut self, from: Direction, mut bytes: &[u8]) -> Vec<Decoded> {
        std::iter::from_fn(|| self.of(from).decode(&mut bytes)).collect()
    }

    fn finish(&mut self, from: Direction) -> Vec<Decoded> {
        std::iter::from_fn(|| self.of(from).finish()).collect()
    }
}

/// The message in a line of `decode --json`. `None` for the lines of a decoded recording that are
/// not from this sender.
pub(crate) fn message_from(from: Direction, mut object: Value) -> Option<Result<Value, String>> {
    let fields = object.as_object_mut()?;
    let has_time = fields.shift_remove(TIME_KEY).is_some();
    let has_sender = fields.get(FROM_KEY).is_some_and(|it| it == "host" || it == "device");
    if (has_time || has_sender) && fields.shift_remove(FROM_KEY)? != direction_name(from) {
        return None;
    }
    match object["type"] == BAD_FRAME {
        true => Some(Err(format!("this was a bad frame, and has no message: {}", object["error"]))),
        false => Some(Ok(object)),
    }
}
