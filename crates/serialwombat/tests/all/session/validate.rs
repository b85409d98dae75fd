//! What the host refuses, and how it goes by the version.

use serialwombat::sim::Simulator;
use serialwombat::*;
use testkit::for_all;
use transport::sim::Rig;

use crate::rig::*;

#[test]
fn what_the_chip_does_not_check_is_refused_before_any_byte_leaves() {
    let mut rig = connected(Simulator::new());
    let before = rig.device.packets().total();
    let uart_0 = Stream::Uart(UartNumber::MIN, pin(10));
    for (request, words) in [
        (send("90 00 00 00 00 00 55 55"), "queue size (bytes) is 0"),
        (send("90 f0 1f 09 00 00 55 55"), "17 bytes at address 8176"),
        (send("90 00 00 ff ff 00 55 55"), "queue size (bytes) is 65535"),
        (send("84 fc ff 04 01 02 03 04"), "4 bytes at address 65532"),
        (send("84 fe 1f 02 01 02 55 55"), "2 bytes at address 8190"),
        (send("83 ff 1f 55 55 55 55 55"), "at address 8191"),
        (send("82 05 00 00 1e 00 00 55"), "pin is 30"),
        (send("c8 05 02 55 55 55 55 55"), "pin 5 has no analog input"),
        (send("c8 00 05 0a 00 01 02 01"), "pin 1 is on the other port"),
        (send("c8 00 05 0a 00 00 06 01"), "pin 0 cannot be both"),
        (send("c8 00 05 0a 00 07 06 01"), "pin 7 carries the command link"),
        (send("c8 00 05 0a 00 14 06 01"), "pin 20 is virtual"),
        (send("ca 00 05 02 00 01 00 55"), "upper limit is 1"),
        (send("c8 01 0a 00 01 00 55 00"), "debounce time (ms) is 256"),
        (send("c8 01 07 00 01 00 00 00"), "watchdog timeout (ms) is 0"),
        (send("c9 01 03 ff ff 01 00 55"), "servo span (µs) is 1"),
        (send("dc 01 10 00 00 00 00 55"), "PWM period (µs) is 0"),
        (send("b8 07 55 55 01 55 55 55"), "pin 7 carries the command link"),
        (send("c8 0a 17 04 06 0a 55 55"), "pin 6 cannot carry a UART"),
        (send("c8 0a 17 04 09 0a 55 55"), "pin 9 carries the command link"),
        (send("c8 0a 17 04 0a 0a 55 55"), "pin 10 cannot both"),
        (send("c8 0a 11 04 0b 0a 55 55"), "UART 0 carries the commands"),
        (send("b0 01 02 03 04 05 06 07"), "UART 0 carries the commands"),
        (send("b1 55 55 55 55 55 55 55"), "UART 0 carries the commands"),
        (Request::Read(uart_0, 1), "UART 0 carries the commands"),
        (Request::Read(Stream::UserBuffer(1), usize::MAX), "do not fit"),
        (Request::Write(Stream::UserBuffer(8190), vec![0; 2]), "do not fit"),
        (Request::ReadThree(pin(28)), "first of three pins is 28"),
    ] {
        let outcome = rig.submit(request);
        assert!(
            matches!(&outcome, Err(Error::Invalid(why)) if why.to_string().contains(words)),
            "{words}: {outcome:?}"
        );
    }
    rig.run_for(ms(1));
    assert_eq!(rig.device.packets().total(), before);
    for at_the_limit in ["90 f0 1f 08 00 00 55 55", "84 fe 1f 01 01 55 55 55"] {
        rig.call(send(at_the_limit)).unwrap();
    }
}

#[test]
fn dangerous_commands_need_the_opt_in() {
    let mut careful = connected(Simulator::new());
    let mut bold =
        Rig::new(Session::new(Config::new().allow_dangerous_commands(true)), Simulator::new());
    bold.call(Request::Connect).unwrap();
    for hex in [
        "a0 47 02 55 55 55 55 55",
        "a3 7f 0f 00 00 70 55 55",
        "a4 00 00 40 00 00 55 55",
        "a5 01 b2 a5 61 73 f8 a2",
        "a6 01 b2 a5 61 73 f8 a2",
        "b6 00 55 55 55 55 55 55",
        "b7 01 00 55 55 55 55 55",
        "5e 4c 49 4e 45 42 4b 31",
        "42 6f 4f 74 4c 6f 41 64",
    ] {
        assert_eq!(careful.call(send(hex)), Err(Invalid::Dangerous(packet(hex)[0]).into()));
        let before = bold.device.packets().total() as usize;
        let _ = bold.call(send(hex));
        assert!(bold.device.packets().iter().skip(before).any(|sent| sent.value == packet(hex)));
    }
}

#[test]
fn no_run_of_calls_on_a_good_link_is_garbled_or_overruns_the_chip() {
    for_all(500, |requests: [Request; 12]| {
        let mut rig = connected(Simulator::new());
        rig.call(send("c8 0a 17 00 0b 0a 55 55")).unwrap();
        for request in requests {
            let outcome = rig.call(request.clone());
            let is_garbled = matches!(outcome, Err(Error::BadReply(BadReply::Garbled { .. })));
            // The session can guard only a UART whose pin it knows.
            let mut sent = rig.device.packets().iter().map(|packet| packet.value);
            let ends_uart =
                |packet: [u8; 8]| matches!(packet[0], 0xc8 | 0xcc) && packet[1..].contains(&10);
            if sent.by_ref().filter(|packet| ends_uart(*packet)).nth(1).is_some()
                && sent.any(|packet| matches!(packet[0], 0xb2 | 0xb3))
            {
                return;
            }
            assert!(!is_garbled && rig.device.mishaps() == 0, "{request:?}: {outcome:?}");
        }
    });
}

#[test]
fn three_pins_take_one_packet_only_on_2_0_3() {
    for (version, packets) in [(b"S18A203", 1), (b"S18A205", 3), (b"S18A223", 3)] {
        let mut rig = connected(saying(version));
        rig.device.set_level(11, true);
        let before = rig.device.packets().total();
        assert_eq!(rig.call(Request::ReadThree(pin(10))), Ok(Response::Words([0, 0xffff, 0])));
        assert_eq!(rig.device.packets().total() - before, packets);
    }
}

#[test]
fn read_and_replace_needs_2_0_8() {
    let replace = |version| connected(saying(version)).call(Request::Replace(pin(5), 7));
    assert_eq!(replace(b"S18A207"), Err(Invalid::OldFirmware.into()));
    let replaced = replace(b"S18A208");
    assert!(matches!(replaced, Ok(Response::Reply(Reply::PublicDataWritten { old_value: 0, .. }))));
}

#[test]
fn the_bootloader_and_other_chips_are_turned_away() {
    for (version, words) in [(b"B18A200", "in its bootloader"), (b"S19A203", "it is S19A203")] {
        let mut rig = Rig::new(Session::new(Config::new()), saying(version));
        assert!(rig.call(Request::Connect).unwrap_err().to_string().contains(words));
        assert_eq!(rig.session.version(), None);
    }
}

#[test]
fn a_timeout_outside_its_range_is_refused() {
    let mut rig = Rig::new(Session::new(Config::new().reply_timeout(ms(0))), Simulator::new());
    assert!(
        rig.call(Request::Connect).unwrap_err().to_string().contains("reply timeout (ms) is 0")
    );
}

#[test]
fn no_attempt_at_all_is_refused_on_either_link() {
    let (config, words) = (Config::new().attempts(0), "the number of attempts is 0");
    let mut rig = Rig::new(Session::new(config), Simulator::new());
    assert!(rig.call(Request::Connect).unwrap_err().to_string().contains(words));
    let bus = sim::I2cDevice::new(Simulator::new(), 0x6b);
    let refused = I2cPort::connect(bus.clone(), bus, 0x6b, config).unwrap_err();
    assert!(refused.to_string().contains(words));
}

#[test]
fn a_uart_is_asked_before_seven_bytes_are_moved_blindly() {
    let mut rig = connected(Simulator::new());
    rig.call(send("c8 0a 17 00 0b 0a 55 55")).unwrap();
    rig.device.feed_uart(1, b"123456");
    let not_ready = |possible| Err(Invalid::UartNotReady { asked: 7, possible }.into());
    assert_eq!(rig.call(send("b3 55 55 55 55 55 55 55")), not_ready(6));
    (0..9).for_each(|_| drop(rig.call(send("b2 01 02 03 04 05 06 07")).unwrap()));
    assert_eq!(rig.call(send("b2 01 02 03 04 05 06 07")), not_ready(1));
    assert_eq!(rig.device.mishaps(), 0);
}

#[test]
fn a_call_ends_if_its_resync_finds_another_model_than_it_was_checked_for() {
    let mut rig = connected(Simulator::new());
    rig.device = saying(b"S04B203");
    // A 4B has no such period.
    let period = Command::PwmPeriod { pin: pin(1), period_us: 1000 };
    let outcome = rig.call(Request::SendBoth(Command::Resync, period));
    assert_eq!(outcome, Err(Error::BadReply(BadReply::Mismatch)));
    assert_eq!(last_packets(&rig.device, 1), ["56 55 55 55 55 55 55 55"]);
    assert_eq!(rig.session.version().unwrap().model(), "04B");

    // With nothing to follow, a reset may find any model.
    rig.device = Simulator::new();
    rig.call(Request::Send(Command::Reset)).unwrap();
    assert_eq!(rig.session.version().unwrap().model(), "18A");
}
