//! Every live client of the process, so that all can be stopped when no destructor will run.

use std::sync::{Arc, Weak};

use super::shared::Shared;
use crate::driver::call::Call;
use crate::session::HostSession;
use crate::system::sync::{Mutex, lock};

/// Waits for a client to close, and says whether that went well.
type Closing = Box<dyn FnOnce() -> bool>;

trait Closable: Send + Sync {
    fn close(self: Arc<Self>) -> Closing;
}

impl<S: HostSession> Closable for Shared<S> {
    fn close(self: Arc<Self>) -> Closing {
        // Another thread's virtual clock is a world of its own, with no real device in it.
        if self.clock.is_virtual() && !self.clock.is_current() {
            return Box::new(|| true);
        }
        let deadline = self.close_deadline();
        let had_ended = self.lock().session.ended().is_some();
        let call = Call::begin(&self, S::close, |_| Ok(()));
        Box::new(move || {
            self.wait_for_exit(deadline);
            let is_closed = had_ended || (call.is_done() && call.wait().is_ok());
            is_closed && !self.lock().session.may_be_running()
        })
    }
}

static CLIENTS: Mutex<Vec<Weak<dyn Closable>>> = Mutex::new(Vec::new());

pub(super) fn register<S: HostSession>(shared: &Arc<Shared<S>>) {
    let mut clients = lock(&CLIENTS);
    clients.retain(|client| client.strong_count() > 0);
    clients.push(Arc::<Shared<S>>::downgrade(shared));
}

/// Closes every client of this process at once, which stops every stimulator and motor, and waits
/// for them for at most ten seconds. False if any may still be running, because it did not
/// confirm the stop or its link was lost earlier.
///
/// Call it wherever destructors will not run: before [`std::process::exit`], from a signal-handling
/// thread, or from the panic hook of a program built with `panic = "abort"`.
pub fn close_all() -> bool {
    let clients = lock(&CLIENTS).clone();
    close_each(&clients)
}

fn close_each(clients: &[Weak<dyn Closable>]) -> bool {
    let closing: Vec<_> = clients.iter().filter_map(Weak::upgrade).map(Closable::close).collect();
    closing.into_iter().map(|wait| wait()).filter(|confirmed| !confirmed).count() == 0
}

/// Sees to it that every stimulator is stopped, however the program ends. Make it the first line of
/// `main`.
///
/// It does what [`close_all_on_signal`] does, and fails when that would. Besides, each stimulator's
/// client then starts a guardian: a second process that writes the stop to the port if the program
/// is killed, crashes or is suspended. A client that cannot start its guardian fails to connect.
/// One whose link has no handle to [share](crate::Link::share) warns on standard error.
///
/// The guardian is this same executable, in which this call never returns. So whatever stands
/// before the call runs once more for each guardian, and a `#[test]` cannot use it.
///
/// ```no_run
/// fn main() -> std::io::Result<()> {
///     transport::guard()?;
///     // Connect, and run the experiment.
///     Ok(())
/// }
/// ```
#[cfg(feature = "signal")]
pub fn guard() -> std::io::Result<()> {
    super::guardian::child::enable_guardian();
    close_all_on_signal()
}

/// When the program is asked to end, runs [`close_all`], finishes every recording, and exits with
/// status 130. Ctrl-C, SIGQUIT, SIGTERM and the closing of the terminal or console all ask for that.
/// [`guard`] does this and more.
///
/// Call it once, at the top of `main`. It fails if the program has a Ctrl-C handler from the
/// `ctrlc` crate already; call [`close_all`] from that one instead.
#[cfg(feature = "signal")]
pub fn close_all_on_signal() -> std::io::Result<()> {
    use std::io::Write;
    crate::system::process::on_signal(|| {
        // Held to the end, so that no new client can begin.
        let clients = lock(&CLIENTS);
        if !close_each(&clients) {
            let warning = "a device did not confirm the stop and may still be running";
            let _ = writeln!(std::io::stderr(), "{warning}: switch it off by hand");
        }
        #[cfg(feature = "record")]
        if let Err(error) = crate::record::finish_all() {
            let _ = writeln!(std::io::stderr(), "{error}");
        }
        std::process::exit(130);
    })
}
