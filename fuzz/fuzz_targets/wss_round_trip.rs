//! Every message survives the wire and JSON, also after garbage.
#![no_main]

use testkit::codec::{falls_back_into_step, round_trips, round_trips_as_json};
use wss_proto::{Command, CommandDecoder, Packet, Reply, ReplyDecoder, Setup};

libfuzzer_sys::fuzz_target!(|input: (Packet<Command>, Packet<Reply>, Setup, Vec<u8>)| {
    let (command, reply, setup, garbage) = input;
    round_trips::<CommandDecoder>(&command);
    round_trips::<ReplyDecoder>(&reply);
    round_trips_as_json(&command);
    round_trips_as_json(&reply);
    round_trips_as_json(&setup);
    falls_back_into_step::<CommandDecoder>(&garbage, &command, &command);
    falls_back_into_step::<ReplyDecoder>(&garbage, &reply, &reply);
});
