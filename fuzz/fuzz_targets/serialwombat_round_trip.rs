//! Every message survives the wire and JSON, and a command also any garbage before a resync.
#![no_main]

use serialwombat::{Command, CommandDecoder, Reply, ReplyDecoder};
use testkit::codec::{falls_back_into_step, round_trips, round_trips_as_json};

libfuzzer_sys::fuzz_target!(|input: (Command, Reply, Vec<u8>)| {
    let (command, reply, garbage) = input;
    round_trips::<CommandDecoder>(&command);
    round_trips::<ReplyDecoder>(&reply);
    round_trips_as_json(&command);
    round_trips_as_json(&reply);
    falls_back_into_step::<CommandDecoder>(&garbage, &Command::Resync, &command);
});
