//! Every named command over a bad cable, to a pin that is in its mode.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Mutex;

use serialwombat::prelude::*;
use serialwombat::sim::{Build, Simulator};
use serialwombat::*;
use testkit::seeds::{Tally, run_seeds};
use transport::Direction;
use transport::sim::{BadCable, Dice, Faults};

use super::{cable, count, key, since, tap};
use crate::message::{generated, kind};
use crate::rig::*;

/// The commands that move data or start something each time. Any that has `"reset":true` does too.
const UNSAFE_TO_REPEAT: &str = "i2c_step ir_out_send ir_receive ir_status keypad_receive lcd_send \
    lcd_write5 max7219_word ps2_receive ps2_status pulses_add queue_add queue_add7 queue_copy \
    queue_read soft_uart_receive soft_uart_send spi_transfer spi_transfer5 spi_transfer5_hold \
    spi_transfer_hold tm1637_push uart_receive uart_send ultrasonic_trigger write_public_data";

/// The commands of each mode, after those of no mode.
fn commands_by_mode() -> Vec<Vec<Command>> {
    let (mut groups, mut dice) = (BTreeMap::<_, Vec<_>>::new(), Dice::new(0));
    for command in generated::<Command>() {
        let mut bytes = command.encode();
        // Scaling and processing go to a mode that has them, and pin 2 can have any mode but VGA.
        let head = match bytes {
            [0xd2, _, _, step, ..] => vec![0xd2, 2, 16, step],
            [0xd3, _, _, step, ..] => vec![0xd3, 2, 2, step],
            [opcode @ 0xc8..=0xff, _, 31, ..] => vec![opcode, 18, 31],
            [opcode @ 0xc8..=0xff, _, mode, ..] => vec![opcode, 2, mode],
            [0x96, step, ..] => vec![0x96, step],
            [opcode, ..] => vec![opcode],
        };
        bytes[..head.len()].copy_from_slice(&head);
        // Many fields take only small numbers.
        if dice.below(2) == 0 {
            let bound = [1, 2, 6][dice.below(3)];
            bytes[head.len()..].iter_mut().for_each(|byte| *byte %= bound);
        }
        match Command::decode(bytes) {
            Err(_) | Ok(Command::Raw { .. } | Command::Reset | Command::Resync) => {}
            Ok(command) => {
                groups.entry((bytes[0] >= 0xc8).then_some(bytes[2])).or_default().push(command)
            }
        }
    }
    // Chance seldom gives an LCD six different pins, or a copy the address of a queue.
    for (mode, hex) in [(Some(28), "c8 02 1c 0b 0c 0d 0e 0f"), (None, "95 00 01 00 00 55 55 55")] {
        groups.entry(mode).or_default().extend([Command::decode(packet(hex)).unwrap(); 200]);
    }
    groups.into_values().collect()
}

fn run_seed(seed: u64, commands: &[Command], tally: &mut Tally) -> BTreeSet<String> {
    let (mut dice, (title, faults)) = (Dice::new(!seed), cable(seed));
    let chip = match dice.below(8) {
        0 => saying(b"S04A203"),
        1 => saying(b"S08B223").firmware_build(Build::Custom),
        2 | 3 => saying(b"S18A221"),
        _ => Simulator::new(),
    };
    let (chip, chip_sent) = tap(chip, Direction::FromDevice);
    let (cable, host_sent) = tap(BadCable::new(chip, seed, Faults::none()), Direction::FromHost);
    let (mut rig, mut kinds) = (connected(cable), BTreeSet::new());
    _ = rig.call(send("90 00 00 40 00 00 55 55"));
    let mut pick = || commands[dice.below(commands.len())];
    // Some seeds leave the set-up to the bad cable.
    let tries = if seed.is_multiple_of(5) { 0 } else { 200 };
    let mut configs = (0..tries).map(|_| pick()).filter(|command| command.encode()[0] == 0xc8);
    configs.find(|command| rig.call(Request::Send(*command)).is_ok());
    rig.device.set_faults(faults);

    for command in (0..20).map(|_| pick()) {
        let (packet, name) = (command.encode(), kind(command));
        let (host_mark, chip_mark, start) = (count(&host_sent), count(&chip_sent), rig.now());
        let outcome = rig.call(Request::Send(command));
        assert!(rig.now() < start + ms(10_000), "{command:?} took too long");

        let copies = since(host_mark, &host_sent).iter().filter(|sent| **sent == packet).count();
        let json = serde_json::json!(command);
        let is_unsafe = UNSAFE_TO_REPEAT.split_whitespace().any(|it| name.trim_matches('"') == it)
            || (json["reset"] == true && name.contains("read"));
        let is_empty = json["data"] == serde_json::json!([]) || json["first"] == 0;
        assert!(copies <= 1 || !is_unsafe || is_empty, "{command:?} went {copies} times");

        let damage = rig.device.damage();
        if let Ok(Response::Reply(reply)) = outcome
            && copies > 0
        {
            let answers = since(chip_mark, &chip_sent).into_iter().flat_map(|it| it.try_into());
            let is_right = answers.map(Reply::decode).any(|answer| answer == Ok(reply));
            let is_own = packet[0] != 0x81 && !matches!(reply, Reply::PulseTimes { .. });
            let may_be_wrong = damage.corrupted + damage.repeated > 0;
            assert!(is_right || may_be_wrong || !is_own, "{command:?} gave {reply:?}");
            tally.add(key(&[title, if is_right { "right" } else { "wrong" }]), 1);
        }
        tally.add(key(&[title, "calls"]), 1);
        tally.add(key(&[title, "calls sent again"]), u8::from(copies > 1));
        kinds.extend((copies > 0).then_some(name));
    }

    rig.device.set_faults(Faults::none());
    rig.run_for(ms(5000));
    // A damaged command can have restarted the chip, or closed its UART.
    let recovers = rig.call(Request::Send(Command::Resync)).is_ok();
    assert!(recovers || rig.device.damage().corrupted > 0, "the link did not recover");
    kinds
}

#[test]
fn no_modes_command_is_repeated_unsafely_or_answered_wrongly_unless_damaged() {
    let (groups, sent) = (commands_by_mode(), Mutex::new(BTreeSet::new()));
    let tally = run_seeds(2000, |seed, tally| {
        let kinds = run_seed(seed, &groups[(seed / 4) as usize % groups.len()], tally);
        sent.lock().unwrap().extend(kinds);
    });
    let all: BTreeSet<String> = groups.iter().flatten().map(kind).collect();
    let sent = sent.into_inner().unwrap();
    let unsent: Vec<_> = all.difference(&sent).map(|name| name.trim_matches('"')).collect();
    println!("{} kinds of command were sent, but not {unsent:?}", sent.len());
    let dangerous = ["read_ram", "second_interface", "write_ram"];
    tally.assert(unsent == dangerous, &format!("{unsent:?} were never sent"));
}
