use wss_proto::sim::Simulator;
use wss_proto::transport::sim::Simulation;
use wss_proto::*;

use crate::rig::*;

#[tokio::test]
async fn every_method_reaches_the_unit() -> Result<(), Error> {
    let device = Simulation::new(Simulator::with_units([(U2, Firmware::J03, Range::Ma10)]));
    let stim = Client::connect(device.link(), Config::new(limits(), Unit::j03(U2))).await?;
    assert_eq!(stim.calibration(U2).map(|curve| curve.range()), Some(Range::Ma10));
    stim.load_waveform(U2, Shape::User1, &[1000; 32]).await?;
    stim.set_up(U2, &only(channel(1))).await?;
    stim.start(U2).await?;
    stim.set_pulse(U2, 1, pulse(1.0, 300)).await?;
    stim.set_shape(U2, 1, Shape::User1).await?;
    stim.set_ipd_us(U2, 1, 80).await?;
    stim.set_period_ms(U2, 1, 10).await?;
    stim.update(U2, &[(1, pulse(5.0, 200))]).await?;
    let too_much = BrokenRule::Current { current_ma: 11.0, max_ma: 10.0 };
    assert_eq!(stim.update(U2, &[(1, pulse(11.0, 200))]).await, invalid(too_much));
    let echo = Packet::from_unit(U2, Reply::Echo { data: [1, 2] });
    assert_eq!(stim.send(ECHO).await?, Response::Reply(echo));
    stim.heartbeat().await?;
    std::thread::sleep(ms(30));
    assert_eq!(stim.stop().await, Ok(None));

    let last = device.with(|device| device.pulses().last().unwrap().value);
    assert_eq!((last.amplitudes.standard[0], last.pulse_width_us, last.ipd_us), (112, 200, 80));
    assert_eq!(last.shapes, Shape::User1.into());
    assert_eq!(device.with(|device| device.waveform(U2, 0)), Some([1000; 32]));
    stim.close().await?;
    assert_eq!(stim.start(U2).await, Err(Error::Closed));
    Ok(())
}

#[test]
fn another_thread_can_stop_and_disarm() -> Result<(), Error> {
    let device = Simulation::new(Simulator::new());
    let stim = Client::connect(device.link(), config(limits(), 1)).wait()?;
    stim.set_up(U1, &only(channel(1))).wait()?;
    stim.start(U1).wait()?;
    let handle = stim.stop_handle();
    std::thread::spawn(move || handle.emergency_stop().wait()).join().unwrap()?;
    assert!(!device.with(|device| device.is_started(U1)));
    assert_eq!(stim.events().try_next()?.unwrap().value, Event::Fault(Fault::EmergencyStop));
    assert_eq!(stim.stop().wait(), Ok(Some(Fault::EmergencyStop)));
    stim.rearm().wait()?;
    assert_eq!(stim.fault(), None);
    Ok(())
}

#[test]
fn only_a_stop_leaves_while_the_io_thread_is_late() -> Result<(), Error> {
    let device = Simulation::new(Simulator::new());
    let (link, hold) = testkit::late_link(&device);
    let stim = Client::connect(link, config(limits(), 1)).wait()?;
    stim.set_up(U1, &only(channel(1))).wait()?;
    stim.start(U1).wait()?;
    stim.update(U1, &[(1, pulse(1.0, 200))]).wait()?;
    let (update, stop, is_started) = hold.during(|| {
        let (update, stop) = (stim.update(U1, &[(1, pulse(2.0, 200))]), stim.stop());
        (update, stop, device.with(|device| device.is_started(U1)))
    });
    assert!(!is_started);
    assert_eq!(update.wait(), Err(Error::Cancelled { may_have_taken_effect: false }));
    assert_eq!(stop.wait(), Ok(None));
    Ok(())
}

#[test]
fn giving_up_on_connecting_does_not_wait_for_the_silent_device() {
    let (link, is_open) = testkit::silent_link();
    drop(Client::connect(link, config(limits(), 1)));
    assert!(is_open());
}

#[test]
fn patterns_and_numbered_channels_reach_the_unit() -> Result<(), Error> {
    transport::sim::on_virtual_clock(|| {
        let device = Simulation::new(Simulator::new());
        let stim = Client::connect(device.link(), config(limits(), 1)).wait()?;
        let last_width = || {
            transport::thread::sleep(ms(50));
            device.with(|it| it.pulses().last().map(|it| it.value.pulse_width_us))
        };
        stim.set_up(U1, &Setup::standard()).wait()?;
        stim.play(Run::train(pulses(&[(1, 1.0, 10)]), ms(30))).wait()?;
        assert_eq!(last_width(), Some(10));
        stim.start(U1).wait()?;
        stim.update_channels(&[(2, pulse(1.0, 20))]).wait()?;
        assert_eq!(last_width(), Some(20));
        stim.update_with_period(2, pulse(1.0, 30), 15).wait()?;
        assert_eq!(last_width(), Some(30));
        stim.pause().wait()?;
        assert!(!device.with(|device| device.is_started(U1)));
        stim.resume().wait()?;
        assert!(device.with(|device| device.is_started(U1)));
        stim.stop().wait()?;
        let windows =
            Windows::new(AngleSource::Supplied).min_cadence_rpm(5.0).channel(3, 0.0, 90.0);
        stim.follow(&pulses(&[(3, 1.0, 40)]), &windows).wait()?;
        stim.set_angle(45.0, 50.0).wait()?;
        assert_eq!(last_width(), Some(40));
        Ok(())
    })
}
