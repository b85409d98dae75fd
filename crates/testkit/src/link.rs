//! Links that misbehave, for tests of clients.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Barrier};
use std::task::Waker;
use std::time::Duration;

use transport::sim::{Device, MemoryLink, Simulation};
use transport::{Instant, Link, LinkError, QuickSend};

struct Silent {
    _while_open: Arc<()>,
}

impl Link for Silent {
    fn send(&mut self, bytes: &[u8], _: Duration) -> Result<usize, LinkError> {
        Ok(bytes.len())
    }

    fn receive(&mut self, _: &mut [u8], timeout: Duration) -> Result<usize, LinkError> {
        std::thread::sleep(timeout.min(Duration::from_millis(5)));
        Ok(0)
    }

    fn waker(&self) -> Waker {
        Waker::noop().clone()
    }
}

/// A link with nothing at its other end, and a way to ask whether it is still open.
pub fn silent_link() -> (impl Link, impl Fn() -> bool) {
    let token = Arc::new(());
    let watcher = Arc::downgrade(&token);
    (Silent { _while_open: token }, move || watcher.strong_count() > 0)
}

struct Late<D: Device> {
    link: MemoryLink<D>,
    device: Simulation<D>,
    hold: Hold,
}

/// Keeps the I/O thread of a [`late_link`] from running, as a busy computer would.
#[derive(Clone, Debug)]
pub struct Hold(Arc<(AtomicBool, Barrier)>);

impl Hold {
    /// Does `work` once a timer is due, and before the I/O thread gets to fire it.
    pub fn during<T>(&self, work: impl FnOnce() -> T) -> T {
        let (is_wanted, barrier) = &*self.0;
        is_wanted.store(true, Ordering::Relaxed);
        barrier.wait();
        let result = work();
        barrier.wait();
        result
    }
}

impl<D: Device> Link for Late<D> {
    fn send(&mut self, bytes: &[u8], timeout: Duration) -> Result<usize, LinkError> {
        self.link.send(bytes, timeout)
    }

    fn receive(&mut self, buffer: &mut [u8], timeout: Duration) -> Result<usize, LinkError> {
        let (due_at, (is_wanted, barrier)) = (Instant::now() + timeout, &*self.hold.0);
        let received = self.link.receive(buffer, timeout);
        if !timeout.is_zero()
            && due_at <= Instant::now()
            && is_wanted.swap(false, Ordering::Relaxed)
        {
            barrier.wait();
            barrier.wait();
        }
        received
    }

    fn waker(&self) -> Waker {
        self.link.waker()
    }

    fn quick_send(&self) -> Option<QuickSend> {
        let device = self.device.clone();
        Some(Box::new(move |bytes| {
            device.with(|device| device.handle_input(Instant::now(), bytes));
            bytes.len()
        }))
    }
}

/// A link to `device` that callers can write to, as to a serial port, and a hold on its I/O thread.
pub fn late_link<D: Device>(device: &Simulation<D>) -> (impl Link + use<D>, Hold) {
    let hold = Hold(Arc::new((AtomicBool::new(false), Barrier::new(2))));
    (Late { link: device.link(), device: device.clone(), hold: hold.clone() }, hold)
}
