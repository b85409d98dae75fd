//! Starting this program again as its guardian, and the signals that end a program.

use std::io;
use std::process::{Child, Command};

/// The name under which the guardian is listed. It is not the program's, so that killing that by
/// name spares the guardian.
#[cfg(unix)]
const GUARDIAN_NAME: &str = "stop-guardian";

/// A command that starts this program's own executable.
pub(crate) fn own_executable() -> io::Result<Command> {
    // This path still leads to the running program after a rebuild has replaced its file.
    if cfg!(target_os = "linux") {
        return Ok(Command::new("/proc/self/exe"));
    }
    std::env::current_exe().map(Command::new)
}

/// Starts `command` where what ends this process's group or console does not reach it.
pub(crate) fn spawn_apart(mut command: Command) -> io::Result<Child> {
    #[cfg(unix)]
    {
        use std::os::unix::process::CommandExt;
        command.process_group(0).arg0(GUARDIAN_NAME);
    }
    #[cfg(windows)]
    {
        use std::os::windows::process::CommandExt;
        use windows_sys::Win32::System::Threading::{
            CREATE_BREAKAWAY_FROM_JOB, CREATE_NEW_PROCESS_GROUP, DETACHED_PROCESS,
        };
        let apart = DETACHED_PROCESS | CREATE_NEW_PROCESS_GROUP;
        if let Ok(child) = command.creation_flags(apart | CREATE_BREAKAWAY_FROM_JOB).spawn() {
            return Ok(child);
        }
        // The job that we are in lets no process leave.
        command.creation_flags(apart);
    }
    command.spawn()
}

/// Gives this process the guardian's name, where the list of processes does not show it yet.
#[cfg(feature = "signal")]
pub(crate) fn take_guardian_name() {
    #[cfg(target_os = "linux")]
    let _cosmetic = std::fs::write("/proc/self/comm", GUARDIAN_NAME);
}

/// Runs `handler`, on a thread of its own, whenever the program is asked to end: by Ctrl-C,
/// Ctrl-\\, SIGTERM or SIGHUP, and on Windows by Ctrl-C, Ctrl-Break or the closing of its console.
///
/// Most programs want [`guard`](crate::guard) instead. The program goes on unless the handler ends
/// it, except that Windows ends it once the handler for a closed console returns, or after about
/// 5 s. This fails if the program has a handler from the `ctrlc` crate already.
#[cfg(feature = "signal")]
#[doc(hidden)]
pub fn on_signal(handler: impl FnMut() + Send + 'static) -> io::Result<()> {
    let handler = std::sync::Arc::new(super::sync::Mutex::new(handler));
    let run = move || super::sync::lock(&handler)();
    ctrlc::set_handler(run.clone()).map_err(io::Error::other)?;
    #[cfg(unix)]
    {
        let mut quits = signal_hook::iterator::Signals::new([signal_hook::consts::SIGQUIT])?;
        let thread = std::thread::Builder::new().name("labwire-quit".into());
        thread.spawn(move || quits.forever().for_each(|_| run()))?;
    }
    #[cfg(windows)]
    super::os::on_console_close(run)?;
    Ok(())
}
