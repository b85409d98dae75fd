//! FES cycling under tokio: one task prints the crank's angle, and another ends the pulses.
//!
//! `cargo run --example async_cycling [PORT]`. With a port, CURRENT FLOWS AND THE MOTOR TURNS: use
//! a test load.

use std::time::Duration;

use sciencemode2::transport::{self, Link, sim::Simulation};
use sciencemode2::{
    AngleSource, ChannelList, Client, Event, Limits, Phase, Pulse, Trainer, Windows,
};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    transport::guard()?;
    tokio::runtime::Builder::new_current_thread().enable_time().build()?.block_on(ride())
}

async fn ride() -> Result<(), Box<dyn std::error::Error>> {
    let link: Box<dyn Link> = match std::env::args().nth(1) {
        Some(port) => Box::new(sciencemode2::open_serial(&port)?),
        None => Box::new(Simulation::new(sciencemode2::sim::Simulator::new()).link()),
    };
    let limits = Limits::new().current_ma(20.0).pulse_width_us(250).charge_nc(5e3).rate_hz(40.0);
    let stim = Client::connect(link, limits.motor_speed_rpm(40)).await?;
    let list = ChannelList::at_hz(40.0).channel(1, Pulse::new(20, 250)?).build()?;
    let windows = Windows::new(AngleSource::FromDevice).channel(1, 20.0, 120.0);
    stim.follow(&list, &windows.min_cadence_rpm(5.0)).await?;
    stim.start_phase(Trainer::Leg, &Phase::passive(40)?).await?;

    let handle = stim.stop_handle();
    let mut timer = tokio::spawn(async move {
        tokio::time::sleep(Duration::from_secs(2)).await;
        handle.stop().await
    });
    let events = stim.events();
    let fault = loop {
        tokio::select! {
            stopped = &mut timer => break stopped??,
            event = events.next() => match event?.value {
                Event::ActualValues(values) => println!("{:>3}°", values.angle_deg),
                other => println!("{other:?}"),
            },
        }
    };
    let fault = fault.or(stim.close().await?);
    fault.map_or(Ok(()), |fault| Err(fault.into()))
}
