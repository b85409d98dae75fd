use std::io::{self, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::time::Duration;

use transport::driver::Driver;
use transport::{LinkErrorKind, StreamLink};

use crate::echo::*;

/// A bridge on the loopback interface that echoes `count` bytes and then hangs up.
fn bridge(count: u64) -> TcpStream {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let socket = TcpStream::connect(listener.local_addr().unwrap()).unwrap();
    let (far_end, _) = listener.accept().unwrap();
    std::thread::spawn(move || io::copy(&mut (&far_end).take(count), &mut &far_end));
    socket
}

#[test]
fn a_socket_carries_calls_until_the_far_end_hangs_up() {
    let unsplit = bridge(3);
    unsplit.set_read_timeout(Some(Duration::from_millis(2))).unwrap();
    for link in [StreamLink::tcp(bridge(3)), StreamLink::polled(unsplit)] {
        let driver = Driver::spawn(Echo::new(LONG), link.unwrap());
        (1..=3).for_each(|byte| assert_eq!(driver.handle().call(byte).wait(), Ok(byte)));
        assert_eq!(link_failure(driver.handle().call(4).wait()), LinkErrorKind::Disconnected);
    }
}

#[test]
fn the_last_command_is_written_and_flushed_before_the_link_goes() {
    let ((input, _open), (mut far_end, output)) = (io::pipe().unwrap(), io::pipe().unwrap());
    drop(Driver::spawn(
        Echo::new(LONG),
        StreamLink::new(input, io::BufWriter::new(output)).unwrap(),
    ));
    let mut last = [0];
    far_end.read_exact(&mut last).unwrap();
    assert_eq!(last, [GOODBYE]);
}

struct Stuck;

impl Write for Stuck {
    fn write(&mut self, _: &[u8]) -> io::Result<usize> {
        std::thread::sleep(LONG);
        Ok(0)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[test]
fn a_write_that_never_returns_breaks_no_deadline() {
    let (input, _open) = io::pipe().unwrap();
    let driver =
        Driver::spawn(Echo::new(Duration::from_millis(50)), StreamLink::new(input, Stuck).unwrap());
    assert!(matches!(driver.handle().call(1).wait(), Err(transport::Error::Timeout { .. })));
}
