//! Writing, listing and loading programs.

use hsc2011_line::*;
use testkit::hex;

use crate::rig::*;

fn run(program: Program) -> (Bench, Vec<u16>) {
    let (mut rig, _) = ready(1);
    // No reset clears RAM, so a program must not count on zeros.
    rig.call(Request::WriteMemory { buzzer: A, addr: 0x10, data: vec![0x55; 256] }).unwrap();
    rig.call(Request::Upload { buzzer: A, program }).unwrap();
    rig.run_for(ms(2000));
    let status = rig.device.vm_status(A);
    assert_eq!((status.error(), status.ip), (None, VmStatus::IDLE_IP));
    let sent = user_events(&mut rig);
    (rig, sent)
}

#[test]
fn the_builder_writes_the_bytes_that_the_firmware_has_run() {
    let program = ProgramBuilder::new().sleep_ms(500).send(0x1234).build().unwrap();
    assert_eq!(program.code(), hex("9A01F491B19D9A123491B59D9C"));
    assert_eq!((program.entry(), program.stacksize()), (0x10, 512 - 13));
}

#[test]
fn expressions_are_worked_out_as_in_rust() {
    let mut code = ProgramBuilder::new();
    let (a, b) = (code.variable(-1234), code.variable(7));
    let (x, y) = (-1234_i16, 7_i16);
    let mut cases = vec![
        (a + b * 300, x + y * 300),
        (a - b, x - y),
        (a / b, x / y),
        (a % b, x % y),
        ((a << 2) >> b, (x << 2) >> y),
        (a & 0x0ff0 | (b ^ 2), x & 0x0ff0 | (y ^ 2)),
        (-a + (b ^ -1), -x + !y),
        (a.less_than(b) + a.greater_than(b) * 2 + b.equals(7) * 4, 5),
    ];
    cases.extend([i16::MIN, -129, -128, -5, -4, 3, 4, 255, 256].map(|value| (value.into(), value)));
    cases.iter().for_each(|(expression, _)| _ = code.send(expression.clone()));
    assert_eq!(
        run(code.build().unwrap()).1,
        Vec::from_iter(cases.iter().map(|case| case.1 as u16))
    );
}

#[test]
fn loops_jumps_lights_and_tone_do_what_they_say() {
    let mut code = ProgramBuilder::new();
    // Far variables need a 16-bit address.
    let (_, sum, end) =
        ([0; 130].map(|value| code.variable(value)), code.variable(0), code.label());
    code.repeat(3, |code| {
        code.repeat(2, |code| _ = code.set(sum, sum + 1)).send(sum);
    });
    code.repeat(0, |code| _ = code.send(99)).wait_until(Expr::buttons().equals(0));
    code.set_leds([true, false, true, true]).set_rgb([1, 200, 3]).set_tone_hz(40_000);
    code.jump_unless(sum, end).send(Cell::LEDS).jump_if(sum, end).send(99);
    code.place(end).stop().send(99);
    let (rig, sent) = run(code.build().unwrap());
    assert_eq!((sent, sum.addr()), (vec![2, 4, 6, 0b1101], 0x114));
    let State { leds, rgb, tone_hz, .. } = rig.device.state(A);
    assert_eq!((leds, rgb, tone_hz), ([true, false, true, true], [1, 200, 3], 40_000));
}

#[test]
fn a_program_is_built_if_and_only_if_it_fits_with_its_stack() {
    let padded = |variables| {
        let mut code = ProgramBuilder::new();
        (0..variables).for_each(|_| _ = code.variable(0));
        // Nine bytes of code, and the frame and three words of stack.
        code.send(Expr::from(1) + (Expr::from(2) + 3)).stop().build()
    };
    assert_eq!(run(padded(246).unwrap()).1, [6]);
    assert!(matches!(padded(247), Err(BadProgram::TooLarge(514))));
    assert!(matches!(padded(100_000), Err(BadProgram::TooLarge(_))));
}

#[test]
fn a_jump_needs_exactly_one_target() {
    let mut code = ProgramBuilder::new();
    let (_, target) = (code.label(), code.label());
    assert!(matches!(code.jump(target).build(), Err(BadProgram::LabelNotPlaced(2))));
    assert_eq!(code.place(target).build().unwrap().code(), hex("A10003 9C"));
    assert!(matches!(code.place(target).build(), Err(BadProgram::LabelPlacedTwice(2))));
}

#[test]
fn each_kind_of_instruction_has_its_text() {
    for (code, text) in [
        ("3F", "push_variable -1"),
        ("45", "pop_variable 5"),
        ("86", "shift_right"),
        ("AC", "greater_or_equal"),
        ("8F", "unassigned"),
        ("94", "push -4"),
        ("98FF", "push 255"),
        ("99FF", "push -1"),
        ("9A01F4", "push 500"),
        ("9C", "return_zero"),
        ("A2F0", "call 0010"),
        ("A50100", "jump_if 0120"),
        ("B5", "call_user 5 (send)"),
        ("B7", "call_user 7"),
        ("C806", "store u8 green"),
        ("D2", "load i8 popped"),
        ("EC0120", "store i16 0120[popped]"),
        ("CD", "bury 2"),
        ("F7", "push_zeros 8"),
        ("9A01", "(cut off)"),
    ] {
        assert_eq!(Vec::from_iter(disassemble(&hex(code), 0x20).map(|it| it.text())), [text]);
    }
}

/// A variable that is 100, and `main`, which sends it plus a variable that lies past the file's end.
const IMAGE: &str = "00000000000000000000000000000000 0064 E010 E01B 80 91 B5 9D 9C";
const INTEL_HEX: &str =
    ":1000000000000000000000000000000000000000f0\n:0b0010000064e010e01b8091b59d9c97\n:00000001ff\n";
const SYMBOLS: &str = "001d _end (other)\n0012 main (code)\n0010 total (data)\n001B spare (data)\n";

#[test]
fn a_compilers_files_give_entry_and_stack_and_zero_the_last_variables() {
    let image = Image::parse(&hex(IMAGE), SYMBOLS.as_bytes()).unwrap();
    let program = image.to_program().unwrap();
    assert_eq!(
        (program.entry(), program.stacksize(), program.code().len()),
        (0x12, 0x210 - 0x1d, 13)
    );
    assert_eq!(run(program).1, [100]);
    assert!(
        image
            .to_string()
            .starts_with("total:\n0010  data 00 64\nmain:\n0012  E0 10     load i16 0010\n")
    );
    let without_end = Image::parse(&hex(IMAGE), b"0012 main").unwrap().to_program().unwrap();
    assert_eq!(without_end.stacksize(), 0x210 - 0x1b);
}

#[test]
fn text_files_read_alike_however_they_were_saved() {
    let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect();
    let forms = |text: &str| -> [Vec<u8>; 8] {
        [
            text.into(),
            text.trim_end().replace('\n', "\r\n").into(),
            text.replace('\n', "\r").into(),
            format!("\u{feff}\n  {}\n", text.replace(' ', "\t").replace('\n', " \n\n")).into(),
            utf16(&format!("\u{feff}{text}"), u16::to_le_bytes),
            utf16(&format!("\u{feff}{text}"), u16::to_be_bytes),
            utf16(text, u16::to_le_bytes),
            utf16(text, u16::to_be_bytes),
        ]
    };
    let clean = Image::parse(&hex(IMAGE), SYMBOLS.as_bytes()).unwrap();
    for image in [INTEL_HEX.into(), INTEL_HEX.to_uppercase()] {
        for (image, symbols) in forms(&image).iter().zip(forms(SYMBOLS)) {
            assert_eq!(Image::parse(image, &symbols).unwrap(), clean);
        }
    }
}

#[test]
fn an_image_that_cannot_run_is_refused_with_the_reason() {
    let (image, main) = (hex(IMAGE), "0012 main");
    let edited = |from, to| INTEL_HEX.replace(from, to).into_bytes();
    for (image, symbols, reason) in [
        (image.clone(), "", "no symbol `main`"),
        (image.clone(), "0012 main\n020d _end", "needs 513 bytes"),
        (image.clone(), "0030 main", "the entry address is 48"),
        (
            image.clone(),
            "0012 main\n\n12 other",
            "line 3 of the symbol file: expected four hex digits",
        ),
        (image.clone(), "0012 main\n0013 main", "second address"),
        (vec![0; 525], main, "needs 513 bytes"),
        (vec![0x9c; 32], main, "code or data in its first 16 bytes"),
        (vec![], main, "length (bytes) is 0"),
        (edited("0064", "0065"), main, "line 2 of the Intel HEX file: the checksum is wrong"),
        (edited("0064", "64"), main, "length is wrong"),
        (edited("0064", "00x4"), main, "hex digits"),
        (edited(":00000001ff", ""), main, "cut off"),
        (edited(":00000001ff", ":020000040001f9"), main, "16-bit addresses"),
        (INTEL_HEX.repeat(2).into(), main, "line 4 of the Intel HEX file: a record follows"),
    ] {
        let loaded = Image::parse(&image, symbols.as_bytes()).and_then(|image| image.to_program());
        let refusal = loaded.unwrap_err().to_string();
        assert!(refusal.contains(reason), "{refusal}");
    }
}

#[test]
fn an_image_with_code_at_address_0_runs_once_it_is_moved_up() {
    // `main` calls the function at address 0, which lights an LED and sends a value.
    let moved = |function: &str, symbols: &str| {
        let image = hex(&format!("{function} 9A1234 91 B5 9D 9C  A2F6 9D 9C"));
        Image::parse(&image, symbols.as_bytes()).unwrap().moved_up()
    };
    assert_eq!(run(moved("91 C800", "000a main").unwrap().to_program().unwrap()).1, [0x1234]);
    for (function, symbols, at) in
        [("91 C820", "", 1), ("91 90 CA", "", 2), ("91 C800", "000e n (data)", 14)]
    {
        assert!(
            matches!(moved(function, symbols), Err(BadProgram::NotMovable(addr)) if addr == at)
        );
    }
}

#[test]
fn any_bytes_are_listed_whole_and_as_printable_text() {
    testkit::for_all(300, |(code, addr, name): (Vec<u8>, u8, String)| {
        let lines = disassemble(&code, 0xfff0).map(|line| line.to_string());
        let listed: String = lines.map(|line| line[6..15].to_owned()).collect();
        assert_eq!(hex(&listed), code);
        if let Ok(image) = Image::parse(&code, format!("00{addr:02x} \x1b{name}").as_bytes()) {
            assert!(image.to_string().chars().all(|c| c == '\n' || !c.is_control()));
        }
    });
}
