//! Progress bars. They go to standard error, and only if that is a terminal.

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use transport::session::ErrorOf;
use transport::{Call, HostSession};

pub(crate) fn bar(label: &'static str, total: u64) -> ProgressBar {
    let style = ProgressStyle::with_template("{msg} {wide_bar} {percent:>3} %");
    ProgressBar::new(total)
        .with_style(style.expect("the template is valid"))
        .with_message(label)
        .with_finish(ProgressFinish::AndClear)
}

/// Waits for a long call, showing how far it has come.
pub(crate) fn wait<S: HostSession, T>(
    label: &'static str,
    call: Call<S, T>,
) -> Result<T, ErrorOf<S>> {
    let bar = bar(label, 1);
    call.wait_with_progress(|progress| {
        bar.set_length(progress.total as u64);
        bar.set_position(progress.done as u64);
    })
}
