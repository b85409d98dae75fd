//! A port that is named `tcp://HOST:PORT`: a serial bridge, or a simulator served on a socket.

use std::io::{self, ErrorKind};
use std::net::{TcpStream, ToSocketAddrs};
use std::time::Duration;

use crate::link::error::{LinkError, LinkErrorKind};
use crate::link::stream::StreamLink;

const SCHEME: &str = "tcp://";
/// How long each of a host's addresses has to accept.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(3);

/// Connects, unless `path` names no TCP address.
pub(super) fn open(path: &str) -> Option<Result<StreamLink, LinkError>> {
    let (scheme, address) = path.trim().split_at_checked(SCHEME.len())?;
    scheme.eq_ignore_ascii_case(SCHEME).then(|| {
        let socket = connect(address.trim_end_matches('/')).map_err(|error| {
            let (kind, advice) = match error.kind() {
                ErrorKind::InvalidInput => (
                    LinkErrorKind::Other,
                    "write it as tcp://HOST:PORT, such as tcp://127.0.0.1:5000",
                ),
                _ => (LinkErrorKind::NotFound, "check that the bridge or simulator listens there"),
            };
            LinkError::new(kind, format_args!("cannot open {path:?} ({error}): {advice}"))
        })?;
        StreamLink::tcp(socket)
    })
}

fn connect(address: &str) -> io::Result<TcpStream> {
    let mut failure = io::Error::new(ErrorKind::NotFound, "the host has no address");
    for address in address.to_socket_addrs()? {
        match TcpStream::connect_timeout(&address, CONNECT_TIMEOUT) {
            Ok(socket) => return Ok(socket),
            Err(error) => failure = error,
        }
    }
    Err(failure)
}
