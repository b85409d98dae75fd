use sciencemode2::*;

use super::LEN;
use crate::Mix;

fn update(number: u8, pulse: impl Fn(usize) -> Pulse) -> Packet<Command> {
    let pulses = Pulses::new(&std::array::from_fn::<_, 8, _>(pulse)).unwrap();
    Packet { number, message: Command::StartChannelListMode { pulses } }
}

/// FES cycling: eight channels are updated for each set of values from the MOTomed.
pub(super) fn mixes() -> Vec<Mix> {
    let commands = (0..LEN).map(|n| match n % 12 {
        0 => Packet { number: n as u8, message: Command::GetMotomedMode },
        _ => {
            update(n as u8, |c| Pulse::new(((n + 7 * c) % 60) as u8, 200 + 20 * c as u16).unwrap())
        }
    });
    let replies = (0..LEN).map(|n| {
        let values = ActualValues {
            angle_deg: (3 * n % 360) as u16,
            speed_rpm: 50,
            torque_dnm: (n % 90) as i16 - 40,
        };
        let ack = Reply::Ack { command: Acknowledged::StartChannelListMode, result: Ok(()) };
        Packet {
            number: (n / 2) as u8,
            message: if n % 2 == 0 { Reply::ActualValues(values) } else { ack },
        }
    });
    let escaped_commands = (0..LEN).map(|_| update(0xf0, |_| Pulse::new(0x81, 0x10f).unwrap()));
    let escaped_values = ActualValues { angle_deg: 0xf0f0, speed_rpm: 0x0f0f, torque_dnm: 0x0f81 };
    let escaped_replies =
        (0..LEN).map(|_| Packet { number: 0x81, message: Reply::ActualValues(escaped_values) });
    vec![
        Mix::of::<CommandDecoder>("sciencemode2/host/realistic", commands),
        Mix::of::<ReplyDecoder>("sciencemode2/device/realistic", replies),
        Mix::of::<CommandDecoder>("sciencemode2/host/escaped", escaped_commands),
        Mix::of::<ReplyDecoder>("sciencemode2/device/escaped", escaped_replies),
    ]
}
