//! The thread on which the system's Bluetooth calls run, and their deadlines.

use std::fmt::Display;
use std::sync::mpsc::{self, Sender};
use std::thread;
use std::time::Duration;

use transport::{LinkError, LinkErrorKind};

/// The deadline of one call to the system, unless it has another.
pub(super) const CALL_TIMEOUT: Duration = Duration::from_secs(10);
/// What a thread may take for its answer, beyond scanning. It covers reaching the system's service,
/// which blocks and so has no deadline of its own.
const ANSWER_TIMEOUT: Duration = Duration::from_secs(90);

/// Where a thread sends its one answer.
pub(super) type Answer<T> = Sender<Result<T, LinkError>>;

/// Starts `work` on a thread with a runtime of its own, so that the caller needs none and may be in
/// another. Returns with its answer; the work may go on.
pub(super) fn start<T: Send + 'static>(
    scan_time: Duration,
    work: impl AsyncFnOnce(Answer<T>) + Send + 'static,
) -> Result<T, LinkError> {
    let failed = |cause: &dyn Display| cannot("use Bluetooth", cause);
    let (answer, answered) = mpsc::channel();
    let thread = thread::Builder::new().name("labwire-ble".into());
    let run = move || match tokio::runtime::Builder::new_current_thread().enable_all().build() {
        Ok(runtime) => runtime.block_on(work(answer)),
        Err(error) => drop(answer.send(Err(failed(&error)))),
    };
    let _detached = thread.spawn(run).map_err(|error| failed(&error))?;
    let answer = answered.recv_timeout(scan_time.saturating_add(ANSWER_TIMEOUT));
    answer.map_err(|_| failed(&"the system gave no answer"))?
}

/// Awaits a call to the system for at most [`CALL_TIMEOUT`].
pub(super) async fn call<T>(
    doing: &str,
    call: impl Future<Output = btleplug::Result<T>>,
) -> Result<T, LinkError> {
    match tokio::time::timeout(CALL_TIMEOUT, call).await {
        Ok(Ok(value)) => Ok(value),
        Ok(Err(btleplug::Error::PermissionDenied)) => Err(LinkError::new(
            LinkErrorKind::Forbidden,
            format_args!("cannot {doing}: allow this program or its terminal to use Bluetooth"),
        )),
        Ok(Err(error)) => Err(cannot(doing, error)),
        Err(_) => Err(cannot(doing, format_args!("no answer in {} s", CALL_TIMEOUT.as_secs()))),
    }
}

pub(super) fn cannot(doing: &str, cause: impl Display) -> LinkError {
    LinkError::new(LinkErrorKind::Other, format_args!("cannot {doing}: {cause}"))
}
