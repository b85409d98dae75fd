use std::sync::Arc;
use std::task::Waker;
use std::time::Duration;

use transport::{Link, LinkError};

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
