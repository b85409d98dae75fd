//! The client, in real time and on the virtual clock.

use std::time::Duration;

use hsc2011_line::sim::{BASE_ADDRESS, Simulator};
use hsc2011_line::*;
use transport::sim::Simulation;

use crate::rig::{A, B, ms};

const TIMEOUT: Duration = Duration::from_secs(60);

#[test]
fn each_method_does_what_it_says() -> Result<(), Box<dyn std::error::Error>> {
    let device = Simulation::new(Simulator::new().buzzers(2));
    let base = Client::connect(device.link(), Config::new()).wait()?;
    assert_eq!(base.wait_for_buzzers(2, TIMEOUT).wait()?, [A, B]);
    assert!(base.buzzers().iter().map(|buzzer| buzzer.address).eq([A, B]));

    let (leds, rgb) = ([true, false, false, true], [1, 2, 3]);
    for call in [base.set_leds(A, leds), base.set_rgb(A, rgb), base.set_tone_hz(A, 440)] {
        call.wait()?;
    }
    let state = State { leds, buttons: [false; 4], tone_hz: 440, rgb, event_mask: 0xff };
    assert_eq!((base.state(A).wait()?, device.with(|device| device.state(A))), (state, state));

    // Opcode 8F keeps the VM where it is.
    assert_eq!(base.upload(B, &Program::new(&[1, 0x8f, 3], 0x11, 64)?).wait()?.ip, 0x11);
    base.write_memory(B, 0x13, &[4]).wait()?;
    assert_eq!(base.read_memory(B, 0x10, 4).wait()?, [1, 0x8f, 3, 4]);
    assert!(!base.control_vm(B, VmControl::new().running(false)).wait()?.running);
    assert_eq!(base.vm_status(B).wait()?.stacksize, 64);
    base.reset(A).wait()?;
    assert_eq!(base.state(A).wait()?, State { event_mask: 0xff, ..State::default() });

    assert_eq!(base.addresses().wait()?.own, BASE_ADDRESS);
    assert_eq!(base.set_own_address(Address::new(1)).wait()?.own, Address::new(1));
    assert_eq!(base.set_base_address(Address::new(2)).wait()?.base, Address::new(2));
    assert_eq!(base.store_own_address().wait()?.stored_own, Address::new(1));
    assert_eq!(base.store_base_address().wait()?.stored_base, Address::new(2));
    base.close().wait()?;
    assert_eq!(base.state(A).wait(), Err(Error::Closed));
    Ok(())
}

#[tokio::test]
async fn a_press_can_be_awaited_and_is_among_the_events_too() -> Result<(), Error> {
    let device = Simulation::new(Simulator::new().buzzers(1));
    let base = Client::connect(device.link(), Config::new()).await?;
    base.wait_for_buzzers(1, TIMEOUT).await?;
    let next = base.wait_for_press(TIMEOUT);
    device.with(|device| device.press(A, 2));
    let press = next.await?.unwrap();
    assert_eq!(press.value, Press::new(A, 2));
    let events = base.events();
    let mut waiting = std::iter::from_fn(|| events.try_next().unwrap());
    assert!(
        waiting.any(|event| (event.at, event.value) == (press.at, Event::Pressed(press.value)))
    );
    Ok(())
}

#[cfg(unix)]
#[test]
fn an_unplugged_port_fails_a_wait_for_a_press() {
    let device = Simulation::new(Simulator::new().buzzers(1));
    let terminal = device.serve_pty().unwrap();
    let base =
        Client::connect(open_serial(terminal.path()).unwrap(), Config::new()).wait().unwrap();
    base.set_tone_hz(A, 440).wait().unwrap();
    let next = base.wait_for_press(TIMEOUT);
    drop(terminal);
    assert!(matches!(next.wait(), Err(Error::Link(_))));
}

#[test]
fn reactions_are_timed_calibrated_and_recovered_through_the_client() -> Result<(), Error> {
    transport::sim::on_virtual_clock(|| {
        let device = Simulation::new(Simulator::new().buzzers(2));
        let base = Client::connect(device.link(), Config::new()).wait()?;
        base.wait_for_buzzers(2, TIMEOUT).wait()?;
        let period = base.calibrate(A).wait()?;
        assert_eq!(period, Trial::POLL_PERIOD);

        device.with(|device| device.respond(B, 3, ms(200)));
        let trial = Trial::new(ms(500), ms(300)).tone_hz(440).poll_period(period);
        let [Reaction::Pressed { time, .. }, Reaction::NoResponse] =
            base.time_reactions(&[B, A], trial).wait()?[..]
        else {
            panic!("not the scripted reactions");
        };
        assert!(time.abs_diff(ms(200)) < period);

        base.upload(A, &Program::new(&testkit::hex("90 B5 9D A0FD"), 0x10, 256)?).wait()?;
        assert!(matches!(base.reset(A).wait(), Err(Error::Timeout { .. })));
        base.recover(A).wait()?;
        assert_eq!(base.vm_status(A).wait()?.ip, VmStatus::IDLE_IP);
        Ok(())
    })
}
