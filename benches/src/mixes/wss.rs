use wss_proto::*;

use super::LEN;
use crate::Mix;

fn unit(n: usize) -> Address {
    [Address::WSS1, Address::WSS2, Address::WSS3][n % 3]
}

/// Three units are streamed to, with an echo and an edit now and then. The replies are those of
/// set-ups and echoes.
pub(super) fn mixes() -> Vec<Mix> {
    let commands = (0..LEN).map(|n| {
        let command = match n % 50 {
            0 => Command::Echo { data: (n as u16).to_be_bytes() },
            25 => Command::ChangeScheduleDuration { schedule_id: 1, duration_ms: 20 },
            _ => Command::StreamChangeNoIpi {
                amplitudes: [0, 70, 140].map(|offset| ((n + offset) % 219) as u8),
                pw_us: [200, 160, 120],
            },
        };
        Packet::to_unit(unit(n), command)
    });
    let ack = |id, data: &[u8]| Reply::Ack(Ack::new(id, data).unwrap());
    let replies = (0..LEN).map(|n| {
        let reply = match n % 8 {
            0 => Reply::Stopped,
            step @ 1..=5 => ack([0x4a, 0x42, 0x44, 0x49, 0x46][step - 1], &[(n % 3) as u8 + 1]),
            6 => Reply::Started,
            _ => Reply::Echo { data: (n as u16).to_be_bytes() },
        };
        Packet::from_unit(unit(n), reply)
    });
    let escaped =
        Command::StreamChangeAll { amplitudes: [0xc0; 3], pw_us: [0xdb; 3], ipi_ms: [0xc0; 3] };
    let escaped_commands = (0..LEN).map(|n| Packet::to_unit(unit(n), escaped));
    let escaped_replies = (0..LEN).map(|n| Packet::from_unit(unit(n), ack(0x09, &[0xdb; 255])));
    vec![
        Mix::of::<CommandDecoder>("wss/host/realistic", commands),
        Mix::of::<ReplyDecoder>("wss/device/realistic", replies),
        Mix::of::<CommandDecoder>("wss/host/escaped", escaped_commands),
        Mix::of::<ReplyDecoder>("wss/device/escaped", escaped_replies),
    ]
}
