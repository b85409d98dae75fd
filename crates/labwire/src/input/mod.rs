//! The one place where files and standard input are opened and their encoding is dealt with.

pub(crate) mod json;
pub(crate) mod recording;

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::failure::{Failure, Outcome};
use crate::output::{self, progress};

const BUFFER: usize = 1 << 16;
/// Smaller files are read too fast for a progress bar.
const LONG_FILE: u64 = 4 << 20;

pub(crate) type Input = Box<dyn BufRead + Send>;

/// The bytes of the file, or of standard input for none or `-`.
pub(crate) fn open(path: Option<&Path>) -> Outcome<Input> {
    let Some(path) = path.filter(|path| *path != Path::new("-")) else {
        return Ok(buffered(ShowFirst(io::stdin())));
    };
    let cannot = |error| Failure::usage(format_args!("cannot read {path:?}: {error}"));
    let file = File::open(path).map_err(|error| match is_pasted(path) {
        true => Failure::usage(format_args!(
            "cannot read {path:?}: {error}; hex and JSON go on standard input, as in \
             `echo 00 81 | labwire decode ...`, and an argument names a file"
        )),
        false => cannot(error),
    })?;
    let metadata = file.metadata().map_err(cannot)?;
    if metadata.is_dir() {
        return Err(cannot(io::ErrorKind::IsADirectory.into()));
    }
    // Lines on the same terminal would tear the bar apart, and show progress themselves.
    match metadata.len() >= LONG_FILE && !output::may_be_seen() {
        true => Ok(buffered(progress::bar("reading", metadata.len()).wrap_read(file))),
        false => Ok(buffered(ShowFirst(file))),
    }
}

/// Whether an argument looks like the input itself, and not like a file's name.
fn is_pasted(path: &Path) -> bool {
    let text = path.to_string_lossy();
    let is_hex = |c: char| c.is_ascii_hexdigit() || " ,:-xX\\".contains(c);
    text.starts_with(['{', '[']) || text.chars().all(is_hex)
}

/// `input` as UTF-8 without a byte-order mark, if it is that or UTF-16. Other bytes pass unchanged.
pub(crate) fn as_text(mut input: Input) -> Outcome<Input> {
    let unmarked_utf16 = match input.fill_buf().map_err(unreadable)? {
        [1..=0x7e, 0, 1..=0x7e, 0, ..] => Some(encoding_rs::UTF_16LE),
        [0, 1..=0x7e, 0, 1..=0x7e, ..] => Some(encoding_rs::UTF_16BE),
        [] | [0..0xef, ..] => return Ok(input),
        _ => None,
    };
    let mut decoder = DecodeReaderBytesBuilder::new();
    Ok(buffered(decoder.encoding(unmarked_utf16).utf8_passthru(true).strip_bom(true).build(input)))
}

pub(crate) fn unreadable(error: io::Error) -> Failure {
    Failure::usage(format_args!("cannot read the input: {error}"))
}

fn buffered(input: impl Read + Send + 'static) -> Input {
    Box::new(BufReader::with_capacity(BUFFER, input))
}

/// Shows the results so far before each read, which may block.
struct ShowFirst<R>(R);

impl<R: Read> Read for ShowFirst<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        // An early end of the input would make a good file look cut off.
        output::flush().map_err(|_| io::Error::other("the output is closed"))?;
        self.0.read(buffer)
    }
}
