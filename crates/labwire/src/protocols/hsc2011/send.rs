//! What `labwire send` takes and prints.

use hsc2011_line::{Address, Client, Command, Event, Program, Response, Session, Trial};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::codec::{BAD_FRAME, joined, to_json};
use crate::commands::send::Connection;
use crate::failure::Outcome;
use crate::input::json::read_message;
use crate::output::{self, progress};

pub(crate) enum Message {
    Line(Command),
    Operation(Operation),
}

/// A call that takes several exchanges.
#[derive(Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "snake_case")]
pub(crate) enum Operation {
    ReadMemory {
        dst: Address,
        addr: u16,
        length: u16,
    },
    WriteMemory {
        dst: Address,
        addr: u16,
        data: Vec<u8>,
    },
    Upload {
        dst: Address,
        #[serde(flatten)]
        program: Program,
    },
    TimeReactions {
        buzzers: Vec<Address>,
        #[serde(flatten)]
        trial: Trial,
    },
    Calibrate {
        dst: Address,
    },
    Recover {
        dst: Address,
    },
}

pub(super) fn read(mut json: Value) -> Result<Message, String> {
    const OPERATIONS: [&str; 6] =
        ["read_memory", "write_memory", "upload", "time_reactions", "calibrate", "recover"];
    if OPERATIONS.iter().any(|name| json["type"] == *name) {
        return read_message(json).map(Message::Operation);
    }
    warn_of_stack_pointers(&json);
    let is_packet =
        matches!(json["type"].as_str(), Some("set_state" | "set_vm" | "write" | "read" | "reset"));
    if (is_packet || json.get("dst").is_some()) && json.get("src").is_none() {
        json["src"] = "*".into();
    }
    read_message(json).map(Message::Line)
}

pub(super) fn warn_of_stack_pointers(message: &Value) {
    if message["type"] == "set_vm" && (message["sp"].is_u64() || message["sfp"].is_u64()) {
        output::warning(
            "a bug in the firmware writes \"sp\" and \"sfp\" into the instruction pointer instead",
        );
    }
}

impl Connection for Client {
    type Session = Session;
    type Message = Message;

    fn send(&self, message: Message) -> Outcome<Option<Value>> {
        Ok(Some(match message {
            Message::Line(command) => match Client::send(self, command).wait()? {
                Response::Reply(reply) => to_json(&reply),
                Response::Addresses(addresses) => joined(json!({"type": "addresses"}), &addresses),
                _ => json!({"type": "done"}),
            },
            Message::Operation(Operation::ReadMemory { dst, addr, length }) => {
                let data = progress::wait("reading", self.read_memory(dst, addr, length))?;
                json!({"type": "memory", "buzzer": dst, "addr": addr, "data": data})
            }
            Message::Operation(Operation::WriteMemory { dst, addr, data }) => {
                progress::wait("writing", self.write_memory(dst, addr, &data))?;
                json!({"type": "done"})
            }
            Message::Operation(Operation::Upload { dst, program }) => {
                let status = progress::wait("uploading", self.upload(dst, &program))?;
                joined(json!({"type": "started"}), &status)
            }
            Message::Operation(Operation::TimeReactions { buzzers, trial }) => {
                let reactions = self.time_reactions(&buzzers, trial).wait()?;
                json!({"type": "reactions", "buzzers": buzzers, "reactions": reactions})
            }
            Message::Operation(Operation::Calibrate { dst }) => {
                let period = self.calibrate(dst).wait()?;
                json!({"type": "poll_period", "buzzer": dst, "poll_period_s": period.as_secs_f64()})
            }
            Message::Operation(Operation::Recover { dst }) => {
                self.recover(dst).wait()?;
                json!({"type": "done"})
            }
        }))
    }

    fn events(&self) -> hsc2011_line::Events {
        Client::events(self)
    }

    fn is_housekeeping(message: &Message) -> bool {
        matches!(message, Message::Line(Command::LoginAck(_)))
    }

    fn describe(event: Event) -> Result<Value, Value> {
        Ok(match event {
            Event::BadFrame(error) => json!({"type": BAD_FRAME, "error": error.to_string()}),
            Event::BaseStationLost => {
                let error = "the base station has restarted or fallen silent";
                return Err(json!({"type": "fault", "error": error}));
            }
            Event::BaseStationBack => json!({"type": "event", "text": "BaseStationBack"}),
            other => to_json(&other),
        })
    }

    fn close(&self) -> Outcome {
        Ok(Client::close(self).wait()?)
    }
}
