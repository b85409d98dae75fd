//! Reads, writes and uploads.

use hsc2011_line::prelude::*;
use hsc2011_line::*;

use crate::rig::*;

fn read(addr: u16, length: u16) -> Request {
    Request::ReadMemory { buzzer: A, addr, length }
}

fn write(addr: u16, data: &[u8]) -> Request {
    Request::WriteMemory { buzzer: A, addr, data: data.to_vec() }
}

fn refused(refusal: Refusal) -> Result<Response, Error> {
    Err(Error::Refused(refusal))
}

#[test]
fn any_length_is_written_and_read() {
    let (mut rig, _) = ready(1);
    rig.call(vm(A, VmControl::new().stacksize(0))).unwrap();
    for len in [0, 1, 30, 31, 32, 62, 63, 512] {
        let data: Vec<u8> = (0..len).map(|n| (7 * n + len) as u8).collect();
        assert_eq!(rig.call(write(0x10, &data)), Ok(Response::Done));
        assert_eq!(rig.device.ram(A)[..data.len()], data);
        assert_eq!(rig.call(read(0x10, len)), Ok(Response::Memory(data)));
    }
}

#[test]
fn a_failed_access_is_an_error_and_the_next_one_works() {
    let (mut rig, _) = ready(1);
    for (request, error) in [
        (read(0x0300, 1), VmError::Unmapped),
        (read(0xffff, 1), VmError::Unmapped),
        (read(0x10ff, 2), VmError::StackOverflow),
        (write(0x0100, &[1; 17]), VmError::InsideStack),
        (write(0x0008, &[1]), VmError::ReadOnly),
    ] {
        assert_eq!(rig.call(request), refused(Refusal::Access(error)));
        assert_eq!(rig.call(read(0x2000, 1)), Ok(Response::Memory(vec![0xff])));
    }
}

#[test]
fn a_read_far_past_the_end_fails_soon() {
    let (mut rig, wire) = ready(1);
    assert_eq!(rig.call(read(0x2000, 0xe000)), refused(Refusal::Access(VmError::Unmapped)));
    assert_eq!(wire.lines().len(), 1 + 17 + 2);
}

#[test]
fn a_running_program_stays_halted_and_its_error_is_not_blamed_on_the_next_call() {
    let (mut rig, _) = ready(1);
    rig.call(vm(A, VmControl::new().running(true).interrupt(0x10))).unwrap();
    assert_eq!(rig.call(read(0x0300, 1)), refused(Refusal::Access(VmError::Unmapped)));
    assert_eq!(rig.call(write(0x10, &[1])), refused(Refusal::Halted(VmError::Unmapped)));
    assert_eq!(rig.device.ram(A)[0], 0);
    rig.call(vm(A, VmControl::new().clear_error())).unwrap();
    assert_eq!(rig.call(write(0x10, &[1])), Ok(Response::Done));
}

#[test]
fn the_memory_of_a_program_that_raised_an_error_can_be_read() {
    let (mut rig, _) = ready(1);
    rig.device.switch_off(A);
    let call = rig.submit(read(0x10, 1)).unwrap();
    let raised = "A y n n 05 0100 0020 11FC 11FC";
    // The first two answers to the read are for another address and another length.
    let answers = ["r 04 A 01 0011AA", "r 04 A 02 0010AAAA", "r 04 A 01 001042"].map(String::from);
    for line in [&[format!("v 03 {raised}")], &answers[..], &[format!("v 05 {raised}")]].concat() {
        rig.run_for(ms(1));
        inject(&mut rig, &line);
    }
    assert_eq!(rig.wait(call), Ok(Response::Memory(vec![0x42])));
}

#[test]
fn an_upload_resets_writes_checks_and_starts() {
    let (mut rig, wire) = ready(1);
    let image = testkit::hex("00000000000000000000000000000000 9A01F491B19D9A123491B59D9C");
    let program = Program::from_image(&image, 0x10, 0x100).unwrap();
    assert_eq!((program.code(), program.entry(), program.stacksize()), (&image[16..], 0x10, 0x100));
    let started = rig.call(Request::Upload { buzzer: A, program });
    let expected = [
        "V 03 * A z z y y0100 nn n n n n",
        "W 04 * A 0D 00109A01F491B19D9A123491B59D9C",
        "V 05 * A z z n n nn n n n n",
        "V 06 * A y z n n yn0010 n n n n",
    ];
    assert_eq!(wire.lines(), expected);
    assert!(matches!(started, Ok(Response::Reply(Reply::SetVmAck(ack))) if ack.message.ip == 0x10));
}

#[test]
fn an_upload_tells_its_progress_in_bytes() {
    let (mut rig, _) = ready(1);
    let program = Program::new(&[0x9c; 70], 0x55, 442).unwrap();
    let call = rig.submit(Request::Upload { buzzer: A, program }).unwrap();
    let mut seen = Vec::new();
    while let Some(progress) = rig.session.progress(call) {
        seen.push((progress.done, progress.total));
        rig.run_for(ms(10));
    }
    seen.dedup();
    assert_eq!(seen, [(0, 70), (31, 70), (62, 70), (70, 70)]);
    assert!(rig.wait(call).is_ok() && rig.device.ram(A)[..71] == [&[0x9c; 70][..], &[0]].concat());
}

#[test]
fn a_program_that_cannot_run_is_refused_with_the_cause() {
    for (len, entry, stacksize, cause) in [
        (0, 0x10, 256, "the code's length (bytes) is 0"),
        (509, 0x10, 4, "the code's length (bytes) is 509"),
        (
            70,
            0x10,
            443,
            "the stack size beside this code (bytes) is 443, outside the range 4 to 442",
        ),
        (70, 0x0f, 256, "the entry address is 15"),
        (70, 0x56, 256, "the entry address is 86"),
    ] {
        let code = vec![0; len];
        assert!(Program::new(&code, entry, stacksize).unwrap_err().to_string().starts_with(cause));
        let json = serde_json::json!({"code": code, "entry": entry, "stacksize": stacksize});
        assert!(
            serde_json::from_value::<Program>(json).unwrap_err().to_string().starts_with(cause)
        );
    }
}

#[test]
fn an_image_without_code_is_refused_for_its_own_length() {
    let refusal = Program::from_image(&[0x9c; 13], 0x10, 256).unwrap_err().to_string();
    assert!(refusal.contains("image") && refusal.contains("13, outside the range 17 to 524"));
}

#[test]
fn an_image_with_code_among_the_registers_is_refused() {
    let image = testkit::hex("9A123491B59D9C 9C9C9C9C9C9C9C9C9C A2F09D9C");
    let refusal = Program::from_image(&image, 0x10, 256).unwrap_err().to_string();
    assert!(refusal.starts_with("the image has code or data in its first 16 bytes"), "{refusal}");
    for at in 0..17 {
        let image: [u8; 17] = std::array::from_fn(|n| (n == at).into());
        assert_eq!(Program::from_image(&image, 0x10, 256).is_ok(), at == 16);
    }
}

#[test]
fn the_limits_of_ram_and_stack_wrap_for_a_huge_stack_size() {
    let (mut rig, _) = ready(1);
    let byte = Ok(Response::Memory(vec![0]));
    for (stacksize, addr, outcome) in [
        (0x0210, 0x0020, refused(Refusal::Access(VmError::InsideStack))),
        (0x0211, 0x0020, byte.clone()),
        (0x1200, 0x1000, byte),
        (0x1201, 0x11ff, refused(Refusal::Access(VmError::StackOverflow))),
    ] {
        rig.call(vm(A, VmControl::new().reset().stacksize(stacksize))).unwrap();
        assert_eq!(rig.call(read(addr, 1)), outcome, "{stacksize:04X}");
    }
}
