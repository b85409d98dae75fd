//! Progress bars. They go to standard error, and only if that is a terminal.

use std::sync::LazyLock;

use indicatif::{MultiProgress, ProgressBar, ProgressFinish, ProgressStyle};
use transport::session::ErrorOf;
use transport::{Call, HostSession};

static BARS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

pub(crate) fn bar(label: &'static str, total: u64) -> ProgressBar {
    let style = ProgressStyle::with_template("{msg} {wide_bar} {percent:>3} %");
    let bar = ProgressBar::new(total)
        .with_style(style.expect("the template is valid"))
        .with_message(label)
        .with_finish(ProgressFinish::AndClear);
    BARS.add(bar)
}

/// Takes the bars off the terminal while `print` writes to it.
pub(crate) fn make_way(print: impl FnOnce()) {
    BARS.suspend(print);
}

/// Waits for a long call, showing how far it has come.
pub(crate) fn wait<S: HostSession, T>(
    label: &'static str,
    call: Call<S, T>,
) -> Result<T, ErrorOf<S>> {
    let bar = bar(label, 1);
    // In one step, as each change is drawn: the first of two would show the old position.
    call.wait_with_progress(|progress| {
        bar.update(|state| {
            state.set_len(progress.total as u64);
            state.set_pos(progress.done as u64);
        });
    })
}
