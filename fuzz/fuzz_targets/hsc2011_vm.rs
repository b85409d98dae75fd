//! Any byte code, resumed after each of its errors, makes the simulator neither panic nor spin, and a
//! recovery ends it. The same bytes are listed, and read as a compiler's files.
#![no_main]

use std::time::Duration;

use hsc2011_line::sim::{Simulator, buzzer_address};
use hsc2011_line::{
    Command, Config, Image, Packet, Program, Request, Session, VmControl, VmStatus, disassemble,
};
use transport::sim::Rig;
use transport::{Encode, Endpoint};

libfuzzer_sys::fuzz_target!(|input: (Program, [VmControl; 4], &[u8], &[u8])| {
    let (program, controls, image, symbols) = input;
    assert!(disassemble(program.code(), 0x10).all(|line| line.to_string().is_ascii()));
    if let Ok(image) = Image::parse(image, symbols) {
        assert!(image.to_string().chars().all(|c| c == '\n' || !c.is_control()));
        assert!(
            image
                .to_program()
                .iter()
                .all(|it| it.code().len() + usize::from(it.stacksize()) == 512)
        );
    }

    let buzzer = buzzer_address(1);
    let mut rig = Rig::new(Session::new(Config::new()), Simulator::new().buzzers(1));
    rig.call(Request::Connect).unwrap();
    rig.call(Request::Upload { buzzer, program }).unwrap();
    for (control, seq) in controls.into_iter().zip(0x80..) {
        rig.run_for(Duration::from_millis(200));
        // The session would wait for an answer, which a program can prevent.
        let resume = Command::SetVm(Packet::to(buzzer, seq, control.running(true).clear_error()));
        rig.device.handle_input(rig.now(), &resume.encode());
    }
    rig.run_for(Duration::from_millis(200));
    // A program may begin to run away only while the first recovery is under way.
    assert!((0..3).any(|_| rig.call(Request::Recover { buzzer }).is_ok()));
    assert_eq!(rig.device.vm_status(buzzer).ip, VmStatus::IDLE_IP);
});
