//! Byte code in the tool: `upload`, `disassemble`, and the option `--disassemble` of `decode`.

use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use hsc2011_line::{Address, Block, Event, Image, disassemble};
use serde::Deserialize;
use serde_json::Value;
use transport::Instant;

use crate::codec::{Codec, Decoded};
use crate::commands::options::parse_seconds;
use crate::failure::{Failure, Outcome};
use crate::link::interrupt;
use crate::link::recording::Recording;
use crate::output::{self, json::Json, progress};
use crate::protocols::hsc2011::BaseArgs;
use crate::protocols::hsc2011::lines::Lines;

#[derive(Args)]
pub(super) struct ListArgs {
    /// The compiler's .bin or .ihx file. The .sym file beside it is read too
    file: PathBuf,
}

#[derive(Args)]
pub(super) struct UploadArgs {
    #[command(flatten)]
    base: BaseArgs,
    /// The buzzer's address
    #[arg(long, value_name = "HEX")]
    to: Address,
    /// Print the program's user events for this long, and fail if it has halted with an error by then
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    wait: Option<Duration>,
    /// Load the program 16 bytes higher. This is for one that has code at address 0, and no variables
    #[arg(long)]
    move_up: bool,
    /// The compiler's .bin or .ihx file, with its .sym file beside it
    file: PathBuf,
}

pub(super) fn list(options: ListArgs) -> Outcome {
    let listing = Image::read(&options.file).map_err(Failure::usage)?.to_string();
    listing.lines().try_for_each(output::line)
}

pub(super) fn upload(options: UploadArgs) -> Outcome {
    let image = Image::read(&options.file);
    let image = if options.move_up { image.and_then(|image| image.moved_up()) } else { image };
    let image = image.map_err(Failure::usage)?;
    let program = image.to_program().map_err(|error| {
        let would_load = image.moved_up().and_then(|moved| moved.to_program()).is_ok();
        Failure::usage(format_args!("{error}{}", if would_load { "; try --move-up" } else { "" }))
    })?;
    interrupt::catch(130)?;
    let connected = options.base.connect(&Recording::start(None, hsc2011_line::PROTOCOL)?);
    let (base, to) = (connected.map_err(|failure| failure.within("cannot connect"))?, options.to);
    progress::wait("uploading", base.upload(to, &program))?;
    let (len, entry, stack) = (program.code().len(), program.entry(), program.stacksize());
    output::say(format_args!(
        "{to} runs {len} bytes from {entry:04X}, with a stack of {stack} bytes"
    ))?;

    let Some(wait) = options.wait else { return Ok(()) };
    let (events, end) = (base.events(), Instant::now() + wait);
    while let Some(event) = events.wait_until(end)?.filter(|event| event.at < end) {
        if let Event::User { buzzer, payload } = event.value {
            output::say(format_args!("{buzzer} sent {payload}"))?;
        }
    }
    let status = base.vm_status(to).wait()?;
    let Some(error) = status.error() else { return Ok(()) };
    Err(Failure::failed(format_args!("the program was halted at {:04X} by {error}", status.ip)))
}

/// Adds the key `code` to each message that carries memory.
pub(super) struct Disassembling {
    lines: Lines,
    /// The receiver of the last such message, and what was listed for it, with its address.
    last: (Value, u16, Vec<u8>),
}

impl Disassembling {
    pub(super) fn new(lines: Lines) -> Self {
        Self { lines, last: Default::default() }
    }

    fn add_code(&mut self, mut decoded: Decoded) -> Decoded {
        if let Ok(json) = &mut decoded.result
            && let Ok(mut message) = json.as_str().parse::<Value>()
            && let Ok(Block { addr, data }) = Block::deserialize(&message)
        {
            // An upload is cut into packets anywhere, so an instruction may begin in the one before.
            let (dst, last_addr, last) = &self.last;
            let overlap = addr.checked_sub(*last_addr).map(usize::from);
            let overlap = overlap.filter(|len| *dst == message["dst"] && *len <= last.len());
            let (start, head) = overlap.map_or((addr, &[][..]), |len| {
                let joined = [&last[..len], &data].concat();
                let starts = disassemble(&joined, *last_addr).map(|it| it.addr());
                let last_start = starts.take_while(|it| (*last_addr..=addr).contains(it)).last();
                let start = last_start.unwrap_or(addr);
                (start, &last[usize::from(start - last_addr)..len])
            });
            let code = [head, &data].concat();
            message["code"] = disassemble(&code, start)
                .map(|it| format!("{:04X} {}", it.addr(), it.text()))
                .collect();
            self.last = (message["dst"].clone(), start, code);
            *json = Json::of(&message);
        }
        decoded
    }
}

impl Codec for Disassembling {
    fn decode(&mut self, input: &mut &[u8]) -> Option<Decoded> {
        self.lines.decode(input).map(|decoded| self.add_code(decoded))
    }

    fn finish(&mut self) -> Option<Decoded> {
        self.lines.finish().map(|decoded| self.add_code(decoded))
    }

    fn expect_text(&mut self) {
        self.lines.expect_text();
    }

    fn encode(&self, mut message: Value) -> Result<Vec<u8>, String> {
        message.as_object_mut().and_then(|fields| fields.shift_remove("code"));
        self.lines.encode(message)
    }
}
