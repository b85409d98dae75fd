//! FES cycling under tokio: one task stimulates by crank angle, and another ends the ride.
//!
//! `cargo run --example async_cycling [PORT]`. With a port, CURRENT FLOWS AND THE MOTOR TURNS: use
//! a test load.

use std::time::Duration;

use sciencemode2::transport::{self, Link, sim::Simulation};
use sciencemode2::{ChannelList, Client, Error, Event, Invalid, Limits, Phase, Pulse, Trainer};

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    transport::close_all_on_signal()?;
    let link: Box<dyn Link> = match std::env::args().nth(1) {
        Some(port) => Box::new(sciencemode2::open_serial(&port)?),
        None => Box::new(Simulation::new(sciencemode2::sim::Simulator::new()).link()),
    };
    let limits = Limits::new().current_ma(20.0).pulse_width_us(250).charge_nc(5e3).rate_hz(40.0);
    let stim = Client::connect(link, limits.motor_speed_rpm(40)).await?;
    stim.start(&ChannelList::at_hz(40.0).channel(1, Pulse::OFF).build()?).await?;
    stim.start_phase(Trainer::Leg, &Phase::passive(40)?).await?;

    let handle = stim.stop_handle();
    let mut timer = tokio::spawn(async move {
        tokio::time::sleep(Duration::from_secs(2)).await;
        handle.stop().await
    });

    let (events, mut was_pushing) = (stim.events(), false);
    let fault = loop {
        let event = tokio::select! {
            stopped = &mut timer => break stopped??,
            event = events.next() => event?.value,
        };
        let Event::ActualValues(values) = event else { continue };
        let is_pushing = (20..120).contains(&values.angle_deg);
        if is_pushing != std::mem::replace(&mut was_pushing, is_pushing) {
            let pulse = if is_pushing { Pulse::new(20, 250)? } else { Pulse::OFF };
            match stim.update(&[(1, pulse)]).await {
                Ok(()) => println!("{:>3}°: {} mA", values.angle_deg, pulse.current_ma),
                // The other task's stop came first.
                Err(Error::Cancelled { .. } | Error::Invalid(Invalid::NoList)) => {}
                Err(error) => return Err(error.into()),
            }
        }
    };
    let fault = fault.or(stim.close().await?);
    fault.map_or(Ok(()), |fault| Err(fault.into()))
}
