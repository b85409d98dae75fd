//! Queues, UARTs and the user buffer.

use std::io::{ErrorKind, Read, Seek, SeekFrom, Write};

use serialwombat::sim::{I2cDevice, Simulator};
use serialwombat::*;

use crate::rig::*;

fn bytes(len: usize) -> Vec<u8> {
    (0..len).map(|n| (n * 7 + len) as u8).collect()
}

fn counting<T>(device: &I2cDevice, action: impl FnOnce() -> T) -> (T, usize) {
    let total = || device.with(|chip| chip.packets().total() as usize);
    let before = total();
    (action(), total() - before)
}

/// By trying every mix: packets of up to four bytes, at least `least_short`, and of exactly seven.
fn fewest(len: usize, least_short: usize) -> usize {
    let with = |long: usize| long + (len - 7 * long).div_ceil(4).max(least_short);
    (0..=len / 7).map(with).min().unwrap()
}

#[test]
fn a_queue_moves_any_length_in_the_fewest_packets() {
    let (device, port) = on_i2c();
    let queue = port.chip().queue(0x100, 61).unwrap();
    for len in 1..=61 {
        let (data, mut read) = (bytes(len), vec![0; len]);
        assert_eq!(counting(&device, || queue.write_bytes(&data)), (Ok(len), fewest(len, 1)));
        assert_eq!(counting(&device, || queue.read_into(&mut read)), (Ok(len), len.div_ceil(6)));
        assert_eq!(read, data);
    }
    assert_eq!(counting(&device, || queue.write_bytes(&[])), (Ok(0), 0));
}

#[test]
fn the_user_buffer_moves_any_length_in_the_fewest_packets_up_to_its_end() {
    let (device, port) = on_i2c();
    let buffer = port.chip().user_buffer();
    for len in (1..=30).chain([USER_BUFFER_LEN]) {
        let (data, mut read, at) = (bytes(len), vec![0; len], (USER_BUFFER_LEN - len) as u16);
        assert_eq!(counting(&device, || buffer.write_bytes(at, &data)), (Ok(len), fewest(len, 1)));
        assert!(device.with(|chip| chip.user_buffer()[at.into()..8191] == data));
        assert_eq!(
            counting(&device, || buffer.read_into(at, &mut read)),
            (Ok(()), len.div_ceil(7))
        );
        assert_eq!(read, data);
    }
}

#[test]
fn both_uarts_move_any_length_in_the_fewest_packets() {
    for number in [0, 1] {
        let (device, port) = on_i2c();
        let uart = port.chip().uart(number, 115_200, Some(11), Some(10)).unwrap();
        for len in 1..=64 {
            // One packet more asks for the room, or for the count.
            let (data, mut read, packets) = (bytes(len), vec![0; len], fewest(len, 0) + 1);
            assert_eq!(counting(&device, || uart.write_bytes(&data)), (Ok(len), packets));
            device.run_for(ms(10));
            assert_eq!(device.with(|chip| chip.take_uart_output(number)), data);

            device.with(|chip| chip.feed_uart(number, &data));
            let packets = if len < 14 { len.div_ceil(4) + 1 } else { packets };
            assert_eq!(
                counting(&device, || uart.read_into(&mut read)),
                (Ok(len), packets),
                "{len}"
            );
            assert_eq!(read, data);
        }
        assert_eq!(device.with(|chip| chip.mishaps()), 0);
    }
}

#[test]
fn a_short_write_says_how_much_went() {
    let (device, port) = on_i2c();
    let (queue, data, mut read) = (port.chip().queue(0, 13).unwrap(), bytes(500), [0; 500]);
    assert_eq!((queue.write_bytes(&data), queue.write_bytes(&data)), (Ok(13), Ok(0)));
    assert_eq!((queue.read_into(&mut read), &read[..13]), (Ok(13), &data[..13]));

    let slow = port.chip().uart(1, 300, None, Some(10)).unwrap();
    let went = slow.write_bytes(&data).unwrap();
    device.run_for(ms(5000));
    assert!((63..70).contains(&went));
    assert_eq!(device.with(|chip| chip.take_uart_output(1)), data[..went]);
    slow.close().unwrap();

    let fast = port.chip().uart(1, 115_200, Some(11), Some(10)).unwrap();
    assert_eq!(fast.write_bytes(&data), Ok(500));
    device.with(|chip| chip.feed_uart(1, &data[..20]));
    assert_eq!((fast.available(), fast.read_into(&mut read)), (Ok(20), Ok(20)));
    assert_eq!(device.with(|chip| chip.mishaps()), 0);
}

#[test]
fn a_full_queue_is_never_peeked_at() {
    let (device, port) = on_i2c();
    let queue = port.chip().queue(0, 3).unwrap();
    assert_eq!(queue.peek(), Ok(None));
    queue.write_bytes(b"ab").unwrap();
    assert_eq!((queue.peek(), queue.free()), (Ok(Some(b'a')), Ok(1)));
    queue.write_bytes(b"c").unwrap();
    assert_eq!(queue.peek(), Err(Invalid::FullQueue.into()));
    let mut text = String::new();
    port.chip().existing_queue(0).read_to_string(&mut text).unwrap();
    assert_eq!((&*text, device.with(|chip| chip.mishaps())), ("abc", 0));
}

#[test]
fn a_missing_queue_is_a_refusal_and_not_an_empty_one() {
    let (_, port) = on_i2c();
    let refused = |result| Some(I2cError::Refused(Refusal::Queue(result)));
    let queue = port.chip().existing_queue(64);
    assert_eq!(queue.read_into(&mut [0; 4]).err(), refused(QueueResult::NotAQueue));
    assert_eq!(queue.write_bytes(b"x").err(), refused(QueueResult::NotAQueue));
    assert_eq!(queue.free().err(), refused(QueueResult::NotAQueue));
    assert_eq!(queue.peek().err(), refused(QueueResult::NotAQueue));
    let overwritten = port.chip().queue(200, 8).unwrap();
    port.chip().user_buffer().write_bytes(200, b"xx").unwrap();
    assert_eq!(overwritten.free().err(), refused(QueueResult::NotAQueue));
    assert_eq!(port.chip().queue(65, 8).err(), refused(QueueResult::OddAddress));
}

#[test]
fn the_user_buffer_is_a_file_to_std_io() {
    let (device, client) = client_of(Simulator::new());
    let (mut file, mut text) = (client.user_buffer(), String::new());
    assert_eq!(file.seek(SeekFrom::End(-5)).unwrap(), 8186);
    assert_eq!(file.write_all(b"wombats").unwrap_err().kind(), ErrorKind::WriteZero);
    file.seek(SeekFrom::Current(-4)).unwrap();
    file.read_to_string(&mut text).unwrap();
    assert_eq!(text, "omba");
    assert_eq!(file.seek(SeekFrom::End(1)).unwrap_err().kind(), ErrorKind::InvalidInput);
    assert_eq!(device.with(|chip| chip.user_buffer()[8186]), b'w');
}

#[test]
fn a_uart_waits_for_room_and_for_bytes_in_std_io() {
    let (device, port) = on_i2c();
    let (mut uart, data) = (port.chip().uart(1, 9600, Some(11), Some(10)).unwrap(), bytes(300));
    uart.set_timeout(ms(600_000));
    uart.write_all(&data).unwrap();
    device.run_for(ms(1000));
    assert_eq!(device.with(|chip| chip.take_uart_output(1)), data);
    uart.set_timeout(ms(3));
    assert_eq!(uart.read(&mut [0; 4]).unwrap_err().kind(), ErrorKind::TimedOut);
}

#[test]
fn a_write_ends_even_if_the_line_keeps_up() {
    let (_, port) = on_i2c();
    let uart = port.chip().uart(1, 115_200, None, Some(10)).unwrap();
    assert_eq!(uart.write_bytes(&bytes(20_000)), Ok(8192));
}

#[test]
fn a_uart_that_only_receives_takes_no_bytes_to_send() {
    let (_, port) = on_i2c();
    let mut uart = port.chip().uart(1, 9600, Some(11), None).unwrap();
    assert!(uart.write_bytes(b"lost").unwrap_err().to_string().contains("pin 11 only receives"));
    assert_eq!(uart.write(b"lost").unwrap_err().kind(), ErrorKind::InvalidInput);
}

#[test]
fn flushing_and_closing_a_uart_wait_for_its_bytes_to_leave() {
    let (device, port) = on_i2c();
    let (mut uart, data) = (port.chip().uart(1, 9600, None, Some(11)).unwrap(), bytes(50));
    uart.write_all(&data).unwrap();
    uart.flush().unwrap();
    assert_eq!(device.with(|chip| chip.take_uart_output(1)), data);
    uart.write_all(&data).unwrap();
    uart.close().unwrap();
    assert_eq!(device.with(|chip| chip.take_uart_output(1)), data);
}

#[test]
fn a_full_receive_buffer_is_reported_once_before_it_is_read() {
    let (device, port) = on_i2c();
    let (uart, mut read) = (port.chip().uart(1, 9600, Some(11), None).unwrap(), [0; 7]);
    for _ in 0..2 {
        device.with(|chip| chip.feed_uart(1, &(0..140).collect::<Vec<u8>>()));
        assert_eq!(uart.read_into(&mut read), Err(I2cError::BadReply(BadReply::UartOverrun)));
        assert_eq!((uart.read_into(&mut read), read), (Ok(7), [128, 129, 130, 131, 132, 133, 134]));
        assert_eq!(uart.read_into(&mut read), Ok(5));
    }
}

#[test]
fn neither_a_copy_nor_a_status_empties_what_is_full() {
    let (device, port) = on_i2c();
    let queue = port.chip().queue(0, 4).unwrap();
    queue.write_bytes(b"full").unwrap();
    let copy = mode::extras::Command::QueueCopy { to_address: 100, from_address: 0 };
    assert_invalid(port.chip().send(copy.into()), "the queue is full");
    assert_eq!(queue.read_into(&mut [0; 8]), Ok(4));

    let uart = port.chip().soft_uart(9600, Some(10), None).unwrap();
    let status = mode::soft_uart::Command::Status { pin: pin(10) };
    device.with(|chip| chip.feed_soft_uart(10, &[7; 31]));
    port.chip().send(status.into()).unwrap();
    device.with(|chip| chip.feed_soft_uart(10, &[7]));
    assert_invalid(port.chip().send(status.into()), "the queue is full");
    assert_eq!(uart.read_into(&mut [0; 40]), Ok(32));
}
