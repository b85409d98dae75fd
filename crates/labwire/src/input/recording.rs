//! Reading a recording, with a word on whatever is odd about it.

use transport::record::{Entry as Line, ReadError, Reader};
use transport::{Instant, Stamped};

use crate::failure::{Failure, Outcome};
use crate::input::Input;
use crate::output;

/// Gives `take` each good line of a recording. Says whether there were only good ones.
pub(crate) fn read_recording(
    reader: Reader<Input>,
    mut take: impl FnMut(Instant, Line) -> Outcome,
) -> Outcome<bool> {
    let (mut is_clean, mut has_end, mut latest) = (true, false, Instant::ZERO);
    for line in reader {
        match line {
            Ok(Stamped { at, value }) => {
                if at < std::mem::replace(&mut latest, at) {
                    let seconds = at.as_secs_f64();
                    output::warning(format_args!(
                        "the recording's time runs backwards to {seconds:.6} s"
                    ));
                }
                has_end = value == Line::End;
                take(at, value)?;
            }
            Err(error @ ReadError::Format { .. }) => {
                output::error(error);
                is_clean = false;
            }
            Err(error) => return Err(Failure::usage(error)),
        }
    }
    if !has_end {
        output::flush()?;
        output::warning("the recording has no end line: it was cut off, or is still being written");
    }
    Ok(is_clean)
}
