//! Simulators served on a TCP port, and ports named `tcp://HOST:PORT`.

use transport::LinkErrorKind;
use transport::driver::Driver;
use transport::serial::{SerialLink, Settings};
use transport::sim::{Simulation, TcpServer};

use crate::echo::*;

const SETTINGS: Settings = Settings::new(9600);

fn connect(server: &TcpServer) -> Driver<Echo> {
    let link = SerialLink::open(format!("tcp://{}", server.address()), SETTINGS).unwrap();
    Driver::spawn(Echo::new(LONG), link)
}

#[test]
fn one_client_after_another_is_served_and_loses_no_last_byte() {
    let device = Simulation::new(Mirror::default());
    let server = device.serve_tcp(0).unwrap();
    assert!(server.address().ip().is_loopback() && server.is_serving());
    for byte in 0..3 {
        assert_eq!(connect(&server).handle().call(byte).wait(), Ok(byte));
    }
    assert!(device.with(|mirror| mirror.heard.starts_with(&[0, GOODBYE, 1, GOODBYE, 2])));
}

#[test]
fn a_second_client_is_turned_away_and_the_servers_end_is_an_unplug() {
    let server = Simulation::new(Mirror::default()).serve_tcp(0).unwrap();
    let first = connect(&server);
    assert_eq!(first.handle().call(1).wait(), Ok(1));
    assert_eq!(link_failure(connect(&server).handle().call(2).wait()), LinkErrorKind::Disconnected);
    assert_eq!(first.handle().call(3).wait(), Ok(3));
    drop(server);
    assert_eq!(link_failure(first.handle().events().wait(LONG)), LinkErrorKind::Disconnected);
}

#[test]
fn an_address_is_read_as_pasted_and_each_failure_has_its_advice() {
    let device = Simulation::new(Mirror::default());
    let server = device.serve_tcp(0).unwrap();
    let address = server.address();
    assert!(SerialLink::open(format!(" TCP://{address}/"), SETTINGS).is_ok());
    assert_eq!(device.serve_tcp(address.port()).unwrap_err().kind(), LinkErrorKind::Busy);
    drop(server);
    let cases = [
        (format!("tcp://{address}"), "listens there"),
        ("tcp://127.0.0.1".into(), "tcp://HOST:PORT"),
        ("tcp://127.0.0.1:70000".into(), "tcp://HOST:PORT"),
    ];
    for (path, advice) in cases {
        let error = SerialLink::open(path, SETTINGS).unwrap_err();
        assert!(error.to_string().contains(advice), "{error}");
    }
}
