//! Every message survives the wire and JSON, also after garbage.
#![no_main]

use hsc2011_line::{Command, CommandDecoder, Program, Reply, ReplyDecoder};
use testkit::codec::{falls_back_into_step, round_trips, round_trips_as_json};

libfuzzer_sys::fuzz_target!(|input: (Command, Reply, Vec<u8>, Program)| {
    let (command, reply, garbage, program) = input;
    round_trips::<CommandDecoder>(&command);
    round_trips::<ReplyDecoder>(&reply);
    round_trips_as_json(&command);
    round_trips_as_json(&reply);
    round_trips_as_json(&program);
    // An echo switch is no line, and so cannot end the garbage.
    falls_back_into_step::<CommandDecoder>(&garbage, &Command::ListAddresses, &command);
    falls_back_into_step::<ReplyDecoder>(&garbage, &reply, &reply);
});
