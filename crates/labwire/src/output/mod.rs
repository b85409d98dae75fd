//! Standard output for results, and standard error for the rest.

pub(crate) mod csv;
pub(crate) mod figure;
pub(crate) mod json;
pub(crate) mod progress;
pub(crate) mod render;
pub(crate) mod text;
pub(crate) mod timeline;

use std::fmt::Display;
use std::io::{self, BufWriter, IsTerminal, Stdout, Write};
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};

use anstyle::{AnsiColor, Style};

use crate::failure::{Failure, Outcome};

/// Flushed whenever the tool is about to wait, so that it streams without a write for each line.
static STDOUT: LazyLock<Mutex<BufWriter<Stdout>>> =
    LazyLock::new(|| Mutex::new(BufWriter::with_capacity(1 << 16, io::stdout())));

fn stdout() -> MutexGuard<'static, BufWriter<Stdout>> {
    STDOUT.lock().unwrap_or_else(PoisonError::into_inner)
}

fn explain(error: io::Error) -> Failure {
    match error.kind() {
        io::ErrorKind::BrokenPipe => Failure::ClosedPipe,
        _ => Failure::failed(format_args!("cannot write the output: {error}")),
    }
}

/// Whether results may end up on the terminal, directly or through a pipe to `grep` or `less`.
pub(crate) fn may_be_seen() -> bool {
    io::stdout().is_terminal() || is_pipe()
}

#[cfg(unix)]
fn is_pipe() -> bool {
    use std::os::unix::fs::FileTypeExt;
    std::fs::metadata("/dev/fd/1").is_ok_and(|it| it.file_type().is_fifo())
}

#[cfg(not(unix))]
fn is_pipe() -> bool {
    false
}

/// Prints a line. Whatever came from a device or a file must have passed through [`Printable`].
pub(crate) fn line(text: impl Display) -> Outcome {
    writeln!(stdout(), "{text}").map_err(explain)
}

/// Prints a line and shows it at once.
pub(crate) fn say(text: impl Display) -> Outcome {
    line(text).and_then(|()| flush())
}

/// As [`say`], in bold on a terminal that wants colour.
pub(crate) fn heading(text: impl Display) -> Outcome {
    let style = Style::new().bold();
    flush()?;
    // This stream leaves the escapes out, or turns them on in a Windows console.
    writeln!(anstream::stdout(), "{style}{text}{style:#}").map_err(explain)
}

pub(crate) fn flush() -> Outcome {
    stdout().flush().map_err(explain)
}

pub(crate) fn error(text: impl Display) {
    remark("error", AnsiColor::Red, text);
}

pub(crate) fn warning(text: impl Display) {
    remark("warning", AnsiColor::Yellow, text);
}

fn remark(kind: &str, colour: AnsiColor, text: impl Display) {
    let (style, text) = (colour.on_default().bold(), text.to_string());
    progress::make_way(|| {
        // There is nowhere left to report a failure to.
        let _ = writeln!(anstream::stderr(), "{style}{kind}:{style:#} {}", Printable(&text));
    });
}

/// Text that cannot become a second line or a terminal escape, or turn the writing direction.
pub(crate) struct Printable<'a>(pub(crate) &'a str);

pub(crate) fn is_printable(c: char) -> bool {
    !c.is_control() && !matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

impl Display for Printable<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut rest = self.0;
        while let Some((at, c)) = rest.char_indices().find(|(_, c)| !is_printable(*c)) {
            write!(f, "{}{}", &rest[..at], c.escape_default())?;
            rest = &rest[at + c.len_utf8()..];
        }
        f.write_str(rest)
    }
}
