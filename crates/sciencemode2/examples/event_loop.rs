//! A session hosted in a hand-written event loop, with no thread: three single pulses.
//!
//! `cargo run --example event_loop [PORT]`. With a port, CURRENT FLOWS: use a test load.

use std::error::Error;
use std::time::Duration;

use sciencemode2::prelude::*;
use sciencemode2::transport::{Instant, Link, earliest, sim::Simulation};
use sciencemode2::{Channel, Command, Current, Limits, PulseWidth, Request, Session};

fn main() -> Result<(), Box<dyn Error>> {
    let mut link: Box<dyn Link> = match std::env::args().nth(1) {
        Some(port) => Box::new(sciencemode2::open_serial(&port)?),
        None => Box::new(Simulation::new(sciencemode2::sim::Simulator::new()).link()),
    };
    let limits = Limits::new().current_ma(20.0).pulse_width_us(250).charge_nc(5e3).rate_hz(10.0);
    let mut session = Session::new(limits);
    session.submit(Instant::now(), Request::Connect)?;

    let mut currents_ma = [10, 14, 18].into_iter();
    // The program's own timer, beside the session's.
    let mut next_step: Option<Instant> = None;
    let mut buffer = [0; 256];
    loop {
        let now = Instant::now();
        if next_step.take_if(|at| *at <= now).is_some() {
            match currents_ma.next() {
                Some(current_ma) => session.submit(now, pulse(current_ma)?)?,
                // Nothing stops the device when a bare session is dropped.
                None => session.close(now)?,
            };
        }
        session.handle_timeout(now);
        while let Some(bytes) = session.poll_transmit(now) {
            send_all(&mut link, bytes)?;
        }
        while let Some((_call, outcome)) = session.poll_outcome() {
            println!("{:.3} s: {:?}", now.as_secs_f64(), outcome?);
            next_step = Some(now + Duration::from_millis(200));
        }
        while let Some(event) = session.poll_event() {
            println!("{:.3} s: {:?}", event.at.as_secs_f64(), event.value);
        }
        if session.ended().is_some() {
            return Ok(());
        }
        // An idle session may have no deadline.
        let wake_at =
            earliest([session.poll_timeout(), next_step]).unwrap_or(now + Duration::from_secs(1));
        let received = link.receive(&mut buffer, wake_at - Instant::now())?;
        session.handle_input(Instant::now(), &buffer[..received]);
    }
}

fn pulse(current_ma: u8) -> Result<Request, Box<dyn Error>> {
    Ok(Request::Send(Command::SinglePulse {
        channel: Channel::new(1)?,
        current_ma: Current::new(current_ma)?,
        pulse_width_us: PulseWidth::new(250)?,
    }))
}

fn send_all(link: &mut impl Link, mut bytes: &[u8]) -> Result<(), Box<dyn Error>> {
    while !bytes.is_empty() {
        match link.send(bytes, Duration::from_millis(100))? {
            0 => return Err("the link takes no more bytes".into()),
            sent => bytes = &bytes[sent..],
        }
    }
    Ok(())
}
