use crankhid_proto::*;

use super::LEN;
use crate::Mix;

/// Uploading wheels and reading them back, with changes of speed in between. Every report has one
/// length, so the worst case is the one with most to check: a header with a full name.
pub(super) fn mixes() -> Vec<Mix> {
    let (channel, status) = (Channel::MIN, Status::Ok);
    let table = Wheel::crank("60-2").unwrap().table(360_000).unwrap();
    let header = table.named("sixteen letters!").unwrap().header();
    let period = |n: usize| 3000 + n as u32;
    let commands = (0..LEN).map(|n| match n % 50 {
        0 => Command::InitWriteChannel { channel, header },
        packet @ 1..35 => Command::WriteChannelPacket {
            channel,
            counter: packet as u16 - 1,
            periods_ticks: [period(n); 7],
        },
        odd if odd % 2 == 1 => Command::SetSpeed { speed_rpm: 6 * n as i16 },
        _ => Command::GetRevision,
    });
    let init_read = Reply::InitReadChannelAck { channel, status, packets: 39, header };
    let replies = (0..LEN).map(|n| match n as u16 % 50 {
        0 => init_read,
        packet @ 1..40 => {
            let (received, expected) = (packet - 1, packet - 1);
            Reply::ReadChannelPacketAck {
                channel,
                status,
                received,
                expected,
                periods_ticks: [period(n); 6],
            }
        }
        odd if odd % 2 == 1 => Reply::Ack { command: Acknowledged::SetSpeed, status },
        _ => Reply::GetSpeedAck { status, speed_rpm: 6 * n as i16 },
    });
    vec![
        Mix::of::<CommandDecoder>("crankhid/host/realistic", commands),
        Mix::of::<ReplyDecoder>("crankhid/device/realistic", replies),
        Mix::of::<CommandDecoder>(
            "crankhid/host/headers",
            vec![Command::InitWriteChannel { channel, header }; LEN],
        ),
        Mix::of::<ReplyDecoder>("crankhid/device/headers", vec![init_read; LEN]),
    ]
}
