//! Engines by name, loaded, played and exported.

use std::time::Duration;

use crankhid_proto::sim::Simulator;
use crankhid_proto::*;
use transport::sim::Simulation;

use crate::client::patient;
use crate::rig::*;
use crate::wheel::{assert_near, teeth_of};

#[test]
fn the_catalogue_has_97_wheels_and_warns_of_15() {
    let count =
        |kind| Engine::catalogue().iter().filter(|it| it.confirmation() == Some(kind)).count();
    use Confirmation::*;
    assert_eq!(
        [Confirmed, PartlyConfirmed, Unconfirmed, Doubtful, Disputed].map(count),
        [13, 14, 55, 6, 9]
    );
    for engine in Engine::catalogue() {
        assert_eq!(Engine::named(engine.name()).as_ref(), Ok(engine));
        let is_suspect = matches!(engine.confirmation(), Some(Doubtful | Disputed));
        assert_eq!(engine.warnings().len(), usize::from(is_suspect), "{}", engine.name());
        assert!(!is_suspect || !engine.note().is_empty());
    }
}

#[test]
fn the_compact_form_gives_the_sources_angles() {
    let named = |name| teeth_of(&Engine::named(name).unwrap());
    let gm = named("gm-58x");
    assert_eq!((gm[0].len(), &gm[0][57..59]), (116, &[(342.0, 345.0), (360.0, 363.0)][..]));
    assert_eq!(gm[1], [(12.0, 48.0), (192.0, 228.0), (252.0, 408.0), (432.0, 588.0)]);
    assert_eq!(named("mitsubishi-6g72")[1][3], (705.0, 790.0));
    assert_eq!(named("toyota-2jz")[1], [(96.0, 99.0), (336.0, 339.0), (576.0, 579.0)]);
    assert_eq!(named("audi-135")[0].len(), 270);
    assert!(Engine::named("32-2").unwrap().signals()[0].has_nominal_widths());
}

#[test]
fn a_name_is_found_as_typed_and_never_guessed() {
    for typed in [" BMW N20\n", "bmw_n20", "BMW\u{2013}N20"] {
        assert_eq!(Engine::named(typed).unwrap().name(), "bmw-n20");
    }
    assert_eq!(Engine::named("44-1").unwrap().signals()[0].wheel(), &Wheel::crank("44-1").unwrap());
    for (typed, words) in [
        (
            "36-2-2-2",
            "could be subaru-36-2-2-2-h4, subaru-36-2-2-2-h6, 36-2-2-2-cam, mazda-36-2-2-2",
        ),
        ("24/1", "could be 12-even-cam-tooth, 24-even-cam-tooth"),
        ("4+1", "could be daihatsu-4+1, honda-k-cam"),
        ("12+1", "could be honda-12+1"),
        ("36-2+2", "could be chrysler-ngc-6, chrysler-ngc-8"),
        ("miata nb", "could be mazda-miata-nb, mazda-miata-nb-rusefi"),
        ("toyta 2jz", "did you mean toyota-2jz?"),
        ("bmwn20", "did you mean bmw-n20?"),
        ("", "has no wheel \"\""),
    ] {
        let error = Engine::named(typed).unwrap_err().to_string();
        assert!(error.ends_with(words), "{error}");
    }
}

#[test]
fn every_wheel_is_played_to_within_a_tick() {
    const TICK_DEG: f64 = 360.0 / 15_360.0;
    for engine in Engine::catalogue() {
        let mut rig = connected(Simulator::new());
        rig.call(Request::StopAndWriteChannels(engine.tables(TICKS_PER_REVOLUTION).unwrap()))
            .unwrap();
        send(&mut rig, Command::SetSpeed { speed_rpm: 100 }).unwrap();
        send(&mut rig, Command::Start).unwrap();
        let start = rig.now();
        // A tick before and a tick after each edge, in the second cycle.
        let mut probes = Vec::new();
        for (channel, teeth) in teeth_of(engine).into_iter().enumerate() {
            assert_eq!(rig.device.tables()[channel].periods_ticks().len(), 2 * teeth.len());
            for (rise, fall) in teeth {
                let levels = [
                    (rise - TICK_DEG, false),
                    (rise + TICK_DEG, true),
                    (fall - TICK_DEG, true),
                    (fall + TICK_DEG, false),
                ];
                probes.extend(
                    levels
                        .map(|(deg, is_high)| (((720.0 + deg) / 600e-6) as u64, channel, is_high)),
                );
            }
        }
        probes.sort_unstable();
        for (us, channel, is_high) in probes {
            rig.run_for(start + Duration::from_micros(us) - rig.now());
            assert_eq!(rig.device.levels()[channel], is_high, "{} {channel} {us}", engine.name());
        }
    }
}

#[test]
fn one_call_loads_an_engine_at_the_configured_resolution() {
    let n20 = Engine::named("bmw-n20").unwrap();
    for (config, cycle) in [(patient(), 30_720), (patient().ticks_per_revolution(720), 1440)] {
        let device = Simulation::new(Simulator::new());
        let client = Client::connect(device.link(), config).wait().unwrap();
        client.stop_and_write_engine(&n20).wait().unwrap();
        assert_eq!(
            device.with(|it| it.tables().each_ref().map(Table::cycle_ticks)),
            [cycle, cycle, cycle, 0]
        );
    }
}

#[test]
fn half_an_engine_is_not_played() {
    // The device refuses to begin channel 1, after channel 0 was written whole.
    let mut rig = forged(|report| report[1] |= 4 * u8::from(report[0] == 0x81));
    let load = |count| Request::StopAndWriteChannels(vec![table(9); count]);
    assert_eq!(rig.call(load(2)), Err(Error::Refused(Refusal::NvramBusy)));
    assert_eq!(send(&mut rig, Command::Start), Err(Invalid::ChannelHalfWritten(channel(0)).into()));
    rig.device.forge = |_| {};
    rig.call(load(2)).unwrap();
    send(&mut rig, Command::Start).unwrap();
    for count in [0, 5] {
        assert!(matches!(rig.call(load(count)), Err(Error::Invalid(Invalid::OutOfRange(_)))));
    }
}

#[test]
fn every_export_reads_back_as_the_same_wheel() {
    for (engine, rpm) in Engine::catalogue().iter().zip([200, 777, 12_000].into_iter().cycle()) {
        for text in [engine.to_csv(rpm).unwrap(), engine.to_vcd(rpm).unwrap()] {
            let read = Import::new().speed_rpm(rpm.into()).parse(text).unwrap();
            assert_near(&teeth_of(&read), &teeth_of(engine), 0.001);
            assert_eq!(
                (read.signals()[0].role(), read.warnings()),
                (engine.signals()[0].role(), &[][..])
            );
        }
        let stored: Engine = serde_json::from_value(serde_json::to_value(engine).unwrap()).unwrap();
        assert_near(&teeth_of(&stored), &teeth_of(engine), 1e-9);
    }
}

#[test]
fn an_export_is_pinned_to_literal_text() {
    let engine = Engine::new("", [("=a, b", Wheel::cam(&[(540.0, 900.0)]).unwrap())]).unwrap();
    let csv = "Time [s],_a__b\n0.000000000,1\n0.030000000,0\n0.090000000,1\n0.150000000,0\n0.210000000,1\n0.240000000,1\n";
    assert_eq!(engine.to_csv(1000).unwrap(), csv);
    assert!(engine.to_vcd(1000).unwrap().contains("$enddefinitions $end\n#0\n1a\n#30000000\n0a\n"));
    assert!(engine.to_vcd(0).is_err());
}

#[test]
fn each_signal_has_a_role_of_its_own() {
    let wheels = |count| vec![("cam", Wheel::crank("1").unwrap()); count];
    let engine = Engine::new("", wheels(3)).unwrap();
    assert_eq!(
        engine.signals().iter().map(Signal::role).collect::<Vec<_>>(),
        ["cam", "cam_1", "cam_2"]
    );
    assert!(Engine::new("", wheels(0)).is_err() && Engine::new("", wheels(5)).is_err());
}
