//! The client with its thread, in real time.

use std::time::Duration;

use sciencemode2::sim::Simulator;
use sciencemode2::*;
use transport::sim::Simulation;

use crate::rig::{IDLE, config, currents, list, modes, pulse, speeds};

const LONG: Duration = Duration::from_secs(600);

/// Its watchdog never fires, so only the client can have stopped it.
fn device() -> Simulation<Simulator> {
    Simulation::new(Simulator::new().watchdog_timeout(LONG))
}

fn ride(link: impl transport::Link) -> Client {
    let stim = Client::connect(link, config()).wait().unwrap();
    stim.start(&list(10)).wait().unwrap();
    stim.start_phase(Trainer::Leg, &Phase::passive(30).unwrap()).wait().unwrap();
    stim
}

#[test]
fn every_verb_reaches_the_device() -> Result<(), Error> {
    let device = device();
    let stim = Client::connect(device.link(), config()).wait()?;
    stim.single_pulse(8, pulse(14)).wait()?;
    stim.lock_keyboard(false).wait()?;
    stim.start_basic_training(Trainer::Arm).wait()?;
    stim.set_speed_rpm(25).wait()?;
    stim.set_gear(3).wait()?;
    stim.set_direction(Rotation::Backward).wait()?;
    stim.pause_training().wait()?;
    assert_eq!(stim.motomed_mode().wait()?, MotomedMode::BasicBreak);
    stim.continue_training().wait()?;
    assert!(matches!(stim.events().wait(LONG)?.unwrap().value, Event::ActualValues(_)));
    assert_eq!(stim.stop_training().wait()?, None);
    stim.emergency_stop().wait()?;
    assert_eq!(
        (stim.fault(), stim.stop().wait()?),
        (Some(Fault::EmergencyStop), Some(Fault::EmergencyStop))
    );
    stim.rearm().wait()?;
    stim.heartbeat().wait()?;
    assert_eq!(
        device.with(|device| (currents(device), speeds(device))),
        (vec![14], vec![20, 25, -25, 0, -25, 0])
    );
    Ok(())
}

#[test]
fn only_a_stop_leaves_while_the_io_thread_is_late() {
    let device = device();
    let (link, hold) = testkit::late_link(&device);
    let stim = Client::connect(link, config()).wait().unwrap();
    stim.start(&list(10)).wait().unwrap();
    let (update, stop, mode) = hold.during(|| {
        let (update, stop) = (stim.update(&[(1, pulse(12))]), stim.stop());
        (update, stop, device.with(|device| device.stimulation_mode()))
    });
    assert_eq!(mode, StimulationMode::Start);
    assert_eq!(update.wait(), Err(Error::Cancelled { may_have_taken_effect: false }));
    assert_eq!(stop.wait(), Ok(None));
}

#[test]
fn rule_1_a_number_out_of_range_is_named_and_never_clamped() {
    let stim = Client::connect(device().link(), config()).wait().unwrap();
    assert!(Pulse::new(131, 200).is_err() && Pulse::new(10, 501).is_err());
    let refusals = [
        (stim.single_pulse(0, pulse(10)), "channel is 0"),
        (stim.single_pulse(1, pulse(10).doublet()), "use a one-shot list"),
        (stim.update(&[(1, pulse(2)), (1, pulse(4))]), "given twice"),
        (stim.set_speed_rpm(91), "speed (rpm) is 91"),
        (stim.set_gear(21), "gear is 21"),
    ];
    for (call, words) in refusals {
        assert!(call.wait().unwrap_err().to_string().contains(words), "{words}");
    }
}

#[test]
fn rule_3_a_stop_from_another_thread_ends_a_flood_of_updates() {
    let device = device();
    let stim = ride(device.link());
    let handle = stim.stop_handle();
    // The stop goes out although nobody waits for it.
    let stopper = std::thread::spawn(move || drop(handle.stop()));
    let error =
        std::iter::repeat_with(|| stim.update(&[(1, pulse(12))]).wait()).find_map(Result::err);
    assert!(matches!(error, Some(Error::Cancelled { .. } | Error::Invalid(Invalid::NoList))));
    stopper.join().unwrap();
    assert_eq!(stim.stimulation_mode().wait(), Ok(StimulationMode::Start));
}

#[test]
fn rule_4_dropping_the_client_stops_even_while_a_handle_lives() {
    let device = device();
    let stim = ride(device.link());
    let handle = stim.stop_handle();
    drop(stim);
    assert_eq!(
        (device.with(|device| modes(device)), handle.stop().wait()),
        (IDLE, Err(Error::Closed))
    );
}

#[cfg(unix)]
mod in_another_process {
    use std::io::{BufRead, BufReader};
    use std::process::{Command, Stdio};

    use transport::record::Recorder;
    use transport::sim::{BadCable, Faults};

    use super::*;

    /// Run by the test below, which reads its first line.
    #[test]
    #[ignore = "part of another test"]
    fn victim() {
        let Ok(port) = std::env::var("PORT") else { return };
        transport::close_all_on_signal().unwrap();
        let recorder = Recorder::create(std::env::var("RECORDING").unwrap(), PROTOCOL).unwrap();
        let _stim = ride(recorder.tap(open_serial(&port).unwrap()));
        println!("\nriding");
        match std::env::var("END").unwrap().as_str() {
            "panic" => panic!("the experiment has a bug"),
            "drop" => {}
            _ => std::thread::sleep(LONG),
        }
    }

    /// It would close the other tests' clients too.
    #[test]
    #[ignore = "part of another test"]
    fn closer() {
        if std::env::var("ALONE").is_err() {
            return;
        }
        let (_sound, cable) =
            (ride(device().link()), BadCable::new(Simulator::new(), 0, Faults::none()));
        assert!(transport::close_all());
        let cable = Simulation::new(cable);
        let stim = ride(cable.link());
        cable.with(BadCable::unplug);
        let told = stim.stop().wait().unwrap_err().to_string();
        assert!(told.contains("RUNS ON") && stim.fault() == Some(Fault::LinkLost), "{told}");
        assert!(!transport::close_all());
    }

    #[test]
    fn closing_all_is_no_success_after_a_link_was_lost_under_a_running_device() {
        let mut child = Command::new(std::env::current_exe().unwrap());
        let output = child.args(["--ignored", "closer"]).env("ALONE", "1").output().unwrap();
        let report = String::from_utf8_lossy(&output.stdout);
        assert!(report.contains("ok. 1 passed"), "{report}");
    }

    #[test]
    fn rule_4_a_panic_a_drop_and_a_signal_each_stop_pulses_and_motor() {
        for (end, status) in [("panic", 101), ("drop", 0), ("-INT", 130), ("-TERM", 130)] {
            let (device, folder) = (device(), tempfile::tempdir().unwrap());
            let (terminal, recording) =
                (device.serve_pty().unwrap(), folder.path().join("run.rec"));
            let mut child = Command::new(std::env::current_exe().unwrap())
                .args(["--ignored", "--nocapture", "victim"])
                .envs([
                    ("PORT", terminal.path()),
                    ("END", end),
                    ("RECORDING", recording.to_str().unwrap()),
                ])
                .stdout(Stdio::piped())
                .stderr(Stdio::null())
                .spawn()
                .unwrap();
            let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
            assert!(lines.any(|line| line.unwrap() == "riding"));
            if end.starts_with('-') {
                Command::new("sh")
                    .args(["-c", &format!("kill {end} {}", child.id())])
                    .status()
                    .unwrap();
            }
            assert_eq!(child.wait().unwrap().code(), Some(status), "{end}");
            assert_eq!(
                device.with(|device| (modes(device), speeds(device))),
                (IDLE, vec![30, 0]),
                "{end}"
            );
            assert!(std::fs::read_to_string(recording).unwrap().ends_with(" end\n"), "{end}");
        }
    }
}

#[tokio::test]
async fn calls_and_events_can_be_awaited() -> Result<(), Error> {
    let device = device();
    let stim = Client::connect(device.link(), config()).await?;
    stim.start(&list(10)).await?;
    device.with(|device| device.set_emergency_switch(true));
    let fault = Fault::Stimulation(StimulationError::EmergencySwitch);
    assert_eq!(stim.events().next().await?.value, Event::Fault(fault));
    assert_eq!(stim.close().await?, Some(fault));
    assert_eq!(stim.events().next().await, Err(Error::Closed));
    Ok(())
}

#[test]
fn a_number_out_of_range_is_one_error_wherever_it_is_caught() {
    let stim = Client::connect(device().link(), config()).wait().unwrap();
    let built = || -> Result<(), Error> { stim.single_pulse(1, Pulse::new(131, 200)?).wait() };
    let outcomes = [built(), stim.update(&[(9, pulse(10))]).wait(), stim.set_gear(21).wait()];
    assert!(outcomes.iter().all(|it| matches!(it, Err(Error::Invalid(Invalid::OutOfRange(_))))));
}

#[test]
fn giving_up_on_connecting_does_not_wait_for_the_silent_device() {
    let (link, is_open) = testkit::silent_link();
    drop(Client::connect(link, config()));
    assert!(is_open());
}

#[test]
fn a_failed_connection_has_let_go_of_its_link() {
    for config in [config(), config().reply_timeout(LONG)] {
        let (link, is_open) = testkit::silent_link();
        assert!(Client::connect(link, config).wait().is_err() && !is_open());
    }
}
