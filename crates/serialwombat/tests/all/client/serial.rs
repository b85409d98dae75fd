//! The client, in real time.

use std::io::{ErrorKind, Read, Write};

use serialwombat::sim::Simulator;
use serialwombat::*;
use transport::sim::{BadCable, Device, Faults, Simulation};
use transport::{Endpoint, Instant, LinkError, LinkErrorKind};

use crate::rig::*;

#[tokio::test]
async fn calls_can_be_awaited() -> Result<(), Error> {
    let (device, chip) = client_of(Simulator::new());
    let (knob, queue) = (chip.analog_input(0).await?, chip.queue(0, 64).await?);
    device.with(|device| device.set_analog_mv(0, 1234));
    assert_eq!(knob.read_mv().await?, 1234);
    assert_eq!(queue.write_bytes(b"hello, wombat").await?, 13);
    assert_eq!(queue.read_bytes(usize::MAX).await?, b"hello, wombat");
    Ok(())
}

/// The chip has one "last queue" and one write cursor, so transfers must not interleave.
#[test]
fn threads_share_a_chip_without_mixing_their_bytes() {
    let (_, chip) = client_of(Simulator::new());
    let workers = (0..4u8).map(|n| {
        let mut queue = chip.queue(u16::from(n) * 200, 100).wait().unwrap();
        std::thread::spawn(move || {
            for _ in 0..20 {
                let mut read = Vec::new();
                queue.write_all(&[n; 50]).unwrap();
                queue.read_to_end(&mut read).unwrap();
                assert_eq!(read, [n; 50]);
            }
        })
    });
    workers.collect::<Vec<_>>().into_iter().for_each(|worker| worker.join().unwrap());
}

#[test]
fn a_handle_does_not_keep_the_client_open_and_outputs_stay() {
    let (device, chip) = client_of(Simulator::new());
    let led = chip.digital_output(6, true).wait().unwrap();
    drop(chip);
    assert_eq!(led.set(false).wait(), Err(Error::Closed));
    assert_eq!(device.with(|device| device.driven_level(6)), Some(true));
}

#[test]
fn an_unplugged_cable_fails_calls_with_the_links_error() {
    let (device, chip) = client_of(BadCable::new(Simulator::new(), 0, Faults::none()));
    device.with(BadCable::unplug);
    assert!(matches!(chip.supply_mv().wait(), Err(Error::Link(_))));
}

#[test]
fn memory_is_reached_with_the_opt_in() {
    let config = Config::new().allow_dangerous_commands(true).reply_timeout(ms(60_000));
    let chip = Client::connect(Simulation::new(Simulator::new()).link(), config).wait().unwrap();
    chip.write_ram(0x0f7f, 0x70).wait().unwrap();
    assert_eq!(chip.read_ram(0x0f7f).wait(), Ok(0x70));
    assert_eq!(chip.read_flash(0x01_0846).wait(), Ok(0xff_ffff));
    assert_eq!(chip.read_flash(1).wait(), Err(Error::Refused(Refusal::Code(ErrorCode::new(10)))));
}

/// Its link is lost at the first long packet of a queue write.
struct CutAtLongWrite(Simulator, bool);

impl Endpoint for CutAtLongWrite {
    fn handle_input(&mut self, now: Instant, bytes: &[u8]) {
        self.1 |= bytes[0] == 0x92;
        if !self.1 {
            self.0.handle_input(now, bytes);
        }
    }

    fn handle_timeout(&mut self, _now: Instant) {}

    fn poll_transmit(&mut self, now: Instant) -> Option<&[u8]> {
        self.0.poll_transmit(now)
    }

    fn poll_timeout(&self) -> Option<Instant> {
        None
    }
}

impl Device for CutAtLongWrite {
    fn link_error(&self) -> Option<LinkError> {
        self.1.then(|| LinkError::new(LinkErrorKind::Disconnected, "cut"))
    }
}

#[test]
fn a_link_lost_amid_a_transfer_is_a_broken_pipe() {
    let (_, chip) = client_of(CutAtLongWrite(Simulator::new(), false));
    let mut queue = chip.queue(0, 64).wait().unwrap();
    assert_eq!(queue.write(b"ten bytes.").unwrap(), 3);
    assert_eq!(queue.flush().unwrap_err().kind(), ErrorKind::BrokenPipe);
}
