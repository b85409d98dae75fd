use crate::tool::{self, run};

#[test]
fn frames_from_a_real_device_are_read() {
    let shown = run(
        "decode sciencemode2 --from device",
        "f0 81 ce 81 56 ef 01 01 0f f0 81 e8 81 51 81 a5 01 01 0f",
    )
    .ok();
    assert_eq!(shown, "     0  init number=239, version=1\n     9  init number=240, version=1\n");
}

#[test]
fn decoding_loses_nothing() {
    let host = tool::exact_frames(include_str!("../../../sciencemode2/tests/vectors/host.txt"));
    tool::decoding_loses_nothing("sciencemode2 --from host", &host);
    let device = tool::exact_frames(include_str!("../../../sciencemode2/tests/vectors/device.txt"));
    tool::decoding_loses_nothing("sciencemode2 --from device", &device);
}

#[test]
fn help_examples_work() {
    tool::help_examples_work("sciencemode2");
}

#[test]
fn the_check_passes_on_the_simulator_and_names_what_the_page_assumes() {
    tool::check_matches_page("sciencemode2");
}

#[test]
fn a_timed_run_is_one_message_and_is_checked_whole() {
    let step = |current_ma: u8| {
        let layout = r#"{"channels":[1],"main_interval_ms":25,"inter_pulse_interval_ms":8}"#;
        format!(
            r#"{{"layout":{layout},"pulses":[{{"current_ma":{current_ma},"pulse_width_us":200}}]}}"#
        )
    };
    let send = |last_ma| {
        let message =
            format!(r#"{{"type":"run","on_s":0.6,"steps":[{},{}]}}"#, step(4), step(last_ma));
        run("send sciencemode2 --sim --json --max-current-ma 10", &message)
    };
    let events: Vec<_> = send(10).json().iter().map(|line| line["event"].to_string()).collect();
    assert_eq!(events, [r#"{"onset":1}"#, r#"{"end":1}"#, "null"]);
    send(12).fails(1, "a current of 12 mA is over");
}

#[test]
fn the_demo_stimulates_each_muscle_and_can_be_plotted() {
    let (shown, decoded, svg) = tool::recorded_demo("sciencemode2");
    assert!(shown.lines().any(|line| line.contains("left quad") && line.contains('█')), "{shown}");
    assert!(decoded.iter().any(|line| line["pulses"][0]["current_ma"] == 30));
    let svg = svg.unwrap();
    for label in ["current (mA)", "pulse width (µs)", "crank angle", "channel 4", "start", "stop"]
    {
        assert!(svg.contains(label), "{label}");
    }
}

#[cfg(unix)]
mod on_a_terminal {
    use std::time::Duration;

    use rustix::process::Signal;
    use sciencemode2::sim::Simulator;
    use sciencemode2::{ChannelList, Client, Limits, MotomedMode, Pulse, StimulationMode};
    use transport::sim::Simulation;

    use crate::tool::{Running, run};

    const LIMITS: &str = "--max-current-ma 20 --max-pulse-width-us 300 --max-charge-nc 6000 \
        --max-rate-hz 50 --max-motor-speed-rpm 90";
    const RIDE: &str = r#"{"type":"init_channel_list_mode","channels":[1],"main_interval_ms":25,"inter_pulse_interval_ms":8}
        {"type":"start_channel_list_mode","pulses":[{"current_ma":10,"pulse_width_us":200}]}
        {"type":"start_basic_training","trainer":"leg"}"#;

    fn modes(device: &Simulation<Simulator>) -> (StimulationMode, MotomedMode) {
        device.with(|device| (device.stimulation_mode(), device.motomed_mode()))
    }

    /// Ends a running `send` with `signal`. Only a stop can end the ride within `watchdog`.
    fn interrupted_ride(
        signal: Signal,
        watchdog: Duration,
    ) -> (Simulation<Simulator>, Option<i32>) {
        let device = Simulation::new(Simulator::new().watchdog_timeout(watchdog));
        let terminal = device.serve_pty().unwrap();
        let port = terminal.path();
        let mut send =
            Running::start(&format!("send sciencemode2 --port {port} {LIMITS} --wait 60 {RIDE}"));
        send.line_with("actual_values");
        assert_eq!(modes(&device), (StimulationMode::Started, MotomedMode::BasicStarted));
        (device, send.end_with(signal))
    }

    #[test]
    fn the_client_stimulates_through_the_serial_backend_against_the_tool() {
        let mut sim = Running::start("sim sciencemode2");
        let path = sim.line();
        let limits =
            Limits::new().current_ma(20.0).pulse_width_us(300).charge_nc(6e3).rate_hz(50.0);
        for current_ma in [10, 20] {
            let stim =
                Client::connect(sciencemode2::open_serial(&path).unwrap(), limits).wait().unwrap();
            let list = ChannelList::at_hz(40.0).channel(3, Pulse::new(current_ma, 300).unwrap());
            stim.start(&list.build().unwrap()).wait().unwrap();
            assert_eq!(stim.stimulation_mode().wait(), Ok(StimulationMode::Started));
            drop(stim);
            sim.line_with(&format!("current={current_ma} mA, pulse_width=300 µs"));
            sim.line_with("command=stop_channel_list_mode, result=ok");
        }
        assert_eq!(sim.end_with(Signal::INT), Some(0));
    }

    #[test]
    fn ctrl_c_and_sigterm_stop_pulses_and_motor() {
        for signal in [Signal::INT, Signal::TERM] {
            let (device, status) = interrupted_ride(signal, Duration::from_secs(600));
            assert_eq!(
                (status, modes(&device)),
                (Some(130), (StimulationMode::Start, MotomedMode::Start))
            );
        }
    }

    #[test]
    fn output_that_nobody_reads_holds_up_no_stop() {
        let device = Simulation::new(Simulator::new());
        let terminal = device.serve_pty().unwrap();
        // Their replies are more than a pipe holds.
        let questions = r#"{"type":"get_motomed_mode"}"#.repeat(2000);
        let mut send = Running::start(&format!(
            "send sciencemode2 --port {} {LIMITS} {RIDE} {questions}",
            terminal.path()
        ));
        send.line_with("motomed_command_done");
        let has_stopped = (0..6000).any(|_| {
            std::thread::sleep(Duration::from_millis(10));
            modes(&device) == (StimulationMode::Start, MotomedMode::Start)
        });
        assert!(has_stopped);
    }

    #[test]
    fn after_sigkill_the_watchdog_stops_everything() {
        let (device, status) = interrupted_ride(Signal::KILL, Duration::from_millis(1200));
        std::thread::sleep(Duration::from_millis(1250));
        assert_eq!((status, modes(&device)), (None, (StimulationMode::Start, MotomedMode::Start)));
    }

    #[test]
    fn a_real_port_needs_limits_and_they_are_kept() {
        let device = Simulation::new(Simulator::new());
        let terminal = device.serve_pty().unwrap();
        let send = format!("send sciencemode2 --port {}", terminal.path());
        let pulse = r#"{"type":"single_pulse","channel":1,"current_ma":22,"pulse_width_us":200}"#;
        run(&format!("{send} {pulse}"), "").fails(2, "--max-current-ma");
        run(&format!("{send} {LIMITS}"), pulse).fails(1, "line 1: a current of 22 mA is over");
        assert_eq!(device.with(|device| device.pulses().total()), 0);
    }
}
