//! Windows.

#![allow(unsafe_code, reason = "no kept crate wraps these few calls")]

use std::io;
use std::net::TcpStream;
use std::os::windows::io::{AsRawSocket, BorrowedHandle, OwnedHandle, RawHandle};
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use windows_sys::Win32::Media::{timeBeginPeriod, timeEndPeriod};
use windows_sys::Win32::System::Power::{
    ES_CONTINUOUS, ES_SYSTEM_REQUIRED, SetThreadExecutionState,
};
use windows_sys::Win32::System::Threading::{
    GetCurrentProcess, PROCESS_POWER_THROTTLING_CURRENT_VERSION,
    PROCESS_POWER_THROTTLING_IGNORE_TIMER_RESOLUTION, PROCESS_POWER_THROTTLING_STATE,
    ProcessPowerThrottling, SetProcessInformation,
};

/// The time since some fixed moment. std's clock is the performance counter, which goes on while
/// the computer sleeps.
pub(crate) fn clock() -> Duration {
    static ORIGIN: OnceLock<Instant> = OnceLock::new();
    ORIGIN.get_or_init(Instant::now).elapsed()
}

/// Holds off idle sleep until the value is dropped, which must happen on the same thread.
pub(crate) fn stay_awake() -> impl Sized {
    // SAFETY: the call takes only flags.
    unsafe { SetThreadExecutionState(ES_CONTINUOUS | ES_SYSTEM_REQUIRED) };
    Awake
}

struct Awake;

impl Drop for Awake {
    fn drop(&mut self) {
        // SAFETY: the call takes only flags.
        unsafe { SetThreadExecutionState(ES_CONTINUOUS) };
    }
}

/// While one exists, this process's waits end on a tick of 1 ms and not of 15.6 ms.
#[derive(Debug)]
pub(crate) struct FineTimers(());

impl FineTimers {
    pub(crate) fn request() -> Self {
        // Windows 11 would ignore the request while the program's window is hidden. Older versions
        // refuse this setting, and do not need it.
        let never_ignored = PROCESS_POWER_THROTTLING_STATE {
            Version: PROCESS_POWER_THROTTLING_CURRENT_VERSION,
            ControlMask: PROCESS_POWER_THROTTLING_IGNORE_TIMER_RESOLUTION,
            StateMask: 0,
        };
        let (state, size) = ((&raw const never_ignored).cast(), size_of_val(&never_ignored) as u32);
        // SAFETY: `state` points to `size` bytes of the structure that this class of call reads.
        unsafe { SetProcessInformation(GetCurrentProcess(), ProcessPowerThrottling, state, size) };
        // SAFETY: the call takes only a number.
        unsafe { timeBeginPeriod(1) };
        Self(())
    }
}

impl Drop for FineTimers {
    fn drop(&mut self) {
        // SAFETY: the call takes only a number.
        unsafe { timeEndPeriod(1) };
    }
}

/// A second handle to `socket`, which a child process can inherit and write to as to a file.
pub(crate) fn socket_handle(socket: &TcpStream) -> io::Result<OwnedHandle> {
    // SAFETY: a TCP socket is a kernel handle, and `socket` keeps it open during this call.
    unsafe { BorrowedHandle::borrow_raw(socket.as_raw_socket() as RawHandle) }.try_clone_to_owned()
}

/// How many bytes a serial port has received that are not yet read.
#[cfg(feature = "serial")]
pub(crate) fn bytes_waiting(port: BorrowedHandle<'_>) -> io::Result<usize> {
    use std::os::windows::io::AsRawHandle;
    use windows_sys::Win32::Devices::Communication::{COMSTAT, ClearCommError};

    let (mut errors, mut status) = (0, COMSTAT::default());
    // SAFETY: the handle is borrowed and so open, and both pointers lead to values of their types.
    match unsafe { ClearCommError(port.as_raw_handle(), &raw mut errors, &raw mut status) } {
        0 => Err(io::Error::last_os_error()),
        _ => Ok(status.cbInQue as usize),
    }
}

/// Runs `handler` when the console is closed, and at log-off and shutdown if Windows tells us.
///
/// Windows ends the process as soon as its routine for these events returns. ctrlc's routine only
/// wakes another thread, so the work has to be done in one of our own.
#[cfg(feature = "signal")]
pub(crate) fn on_console_close(handler: impl Fn() + Send + Sync + 'static) -> io::Result<()> {
    use windows_sys::Win32::System::Console::{
        CTRL_BREAK_EVENT, CTRL_C_EVENT, SetConsoleCtrlHandler,
    };
    use windows_sys::core::BOOL;

    static HANDLER: OnceLock<Box<dyn Fn() + Send + Sync>> = OnceLock::new();

    extern "system" fn routine(event: u32) -> BOOL {
        let is_closing = !matches!(event, CTRL_C_EVENT | CTRL_BREAK_EVENT);
        HANDLER.get().filter(|_| is_closing).map(|handler| handler()).is_some().into()
    }

    HANDLER.set(Box::new(handler)).map_err(|_| io::ErrorKind::AlreadyExists)?;
    // SAFETY: `routine` has the required signature, and lives as long as the process.
    match unsafe { SetConsoleCtrlHandler(Some(routine), true.into()) } {
        0 => Err(io::Error::last_os_error()),
        _ => Ok(()),
    }
}
