//! Other tools' files.

use crankhid_proto::*;

use crate::wheel::{assert_near, teeth_of};

const ARDU_STIM: &str = "// 2,3 {1}
const char odd_name[] PROGMEM = \"odd {0,1}\";
const unsigned char odd[] PROGMEM = { 1l,0,0,0, /* 5,5 */
  3,2,1,0, };
{ odd_name, odd, 0.03333, 8, 720 },
";
const RUSEFI: &str = "# two wheels
TRIGGERTYPE 1 6 TT_PAIR 12.00
knownOperationMode=true
crankBased=false
event 0 0 0 0.00 nan
event 1 1 1 100.00 nan
event 2 1 0 150.00 nan
event 3 1 1 400.00 nan
event 4 1 0 450.00 nan
event 5 0 1 600.00 1.5
TRIGGERTYPE 2 4 TT_EITHER 0.00
knownOperationMode=false
cycleDuration=720
event 0 0 1 0.00 nan
event 1 0 0 0.00 nan
event 2 0 1 240.00 nan
event 3 0 0 240.00 nan
";
const JIMSTIM: &str = "//wheel0\n00,10,\n01,10,\n0xff\n\n01,15, //1\n10, 30,\n00,45,\n0xff\n";
const TOOTH_LOG: &str =
    "#Firmware: ours\nTime,ToothTime\nms,ms\n900,900\n904,4\n908,4\n920,12\nMARK 000\n,\n950,4\n";
const COMPOSITE: &str = "SecLevel,PriLevel,Time,Sync\nFlag,Flag,us,Flag\n0,1,1000,1\n0,0,3000,1\n1,0,6000,1\n1,1,11000,1\n0,0,13000,1\n0,1,21000,1\n";
const CSV: &str = "Time [s], idle, cam, crank\n0.000, 1, 0, 1\n0.002, 1, 0, 0\n0.005, 1, 1, 0\n0.010, 1, 1, 1\n0.012, 1, 0, 0\n0.020, 1, 0, 1\n";
const VCD: &str = "$date today $end\n$timescale\n 100us\n$end\n$var wire 1 # crank $end\n$var wire 8 b bus $end
$var reg 1 $k cam $end $enddefinitions $end\n$dumpvars x# z$k $end\n#7 1# 0$k b1010 b\n#27 0#\n#57 b1 $k\n#107 1#\n#127 0# 0$k\n#207 1#\n";

/// Each sample, and settings that read it.
fn samples() -> [(&'static str, Import); 7] {
    let timed = Import::new().speed_rpm(6000.0);
    [
        (ARDU_STIM, Import::new()),
        (RUSEFI, Import::new().name("pair")),
        (JIMSTIM, Import::new().name("1").span_deg(360.0)),
        (TOOTH_LOG, timed.clone()),
        (COMPOSITE, timed.clone()),
        (CSV, timed.clone()),
        (VCD, timed),
    ]
}

#[track_caller]
fn refused(import: Import, text: &str, words: &str) {
    let error = import.parse(text).unwrap_err().to_string();
    assert!(error.contains(words), "{error}");
}

#[test]
fn each_format_is_recognised_and_gives_its_angles() {
    let logged = vec![vec![(0.0, 72.0), (360.0, 432.0)], vec![(180.0, 432.0)]];
    let expected = [
        (
            "Ardu-Stim",
            vec![vec![(0.0, 90.0), (360.0, 450.0), (540.0, 630.0)], vec![(360.0, 540.0)]],
        ),
        ("rusEFI", vec![vec![(100.0, 150.0), (400.0, 450.0)], vec![(600.0, 720.0)]]),
        ("JimStim", vec![vec![(0.0, 60.0), (360.0, 420.0)], vec![(60.0, 180.0), (420.0, 540.0)]]),
        ("TunerStudio tooth log", vec![vec![(0.0, 10.0), (144.0, 154.0), (288.0, 298.0)]]),
        ("TunerStudio composite log", logged.clone()),
        ("CSV", logged.clone()),
        ("VCD", logged),
    ];
    for ((text, import), (source, teeth)) in samples().into_iter().zip(expected) {
        let engine = import.parse(text).unwrap();
        assert_eq!((engine.source(), engine.signals()[0].role()), (source, "crank"));
        assert_near(&teeth_of(&engine), &teeth, 1e-6);
    }
}

#[test]
fn a_file_as_people_save_it_reads_like_a_clean_one() {
    for (text, import) in samples() {
        let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        for saved in [
            marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            marked.into_bytes(),
            text.replace('\n', "\r").into_bytes(),
            format!("\n{}", text.replace('\n', " \n\n")).into_bytes(),
        ] {
            assert_eq!(import.parse(saved), import.parse(text), "{text}");
        }
    }
    let import = Import::new().speed_rpm(6000.0);
    for saved in [
        CSV.replace(',', ";").replace('.', ","),
        CSV.replace(", ", "\t").replace("Time [s]", "TIME"),
        format!(
            "Bench 2, run 1\n,,,\n\"{}\"",
            CSV.trim().replace(", ", "\",\"").replace('\n', "\",\n\"")
        ),
        format!("\"{}\"", CSV.trim().replace(", ", "\",\"").replace('\n', "\"\n\"")),
        CSV.replace("[s]", "(ms)").replace("0.0", ""),
    ] {
        assert_eq!(import.parse(&saved), import.parse(CSV), "{saved}");
    }
}

#[test]
fn what_a_file_does_not_say_is_asked_for_by_name() {
    let new = Import::new;
    refused(new(), "{1,0,0}", "set span_deg");
    refused(new().span_deg(500.0), "{1,0,0}", "500° does not divide 720°");
    refused(
        new().name("wheel0"),
        JIMSTIM,
        "add up to 20, but the file does not say what angle that is: set span_deg",
    );
    refused(new(), RUSEFI, "2 wheels: TT_PAIR, TT_EITHER: set name");
    refused(new().name("x"), RUSEFI, "the choices are TT_PAIR, TT_EITHER");
    refused(new().name("TT_EITHER"), RUSEFI, "set shaft");
    for log in [TOOTH_LOG, COMPOSITE, CSV, VCD] {
        refused(new(), log, "set speed_rpm or teeth_per_cycle or crank");
        refused(new().speed_rpm(5000.0), log, "shorter than one cycle");
    }
    refused(new(), &TOOTH_LOG.replace("ms,ms\n", ""), "line 3: expected the unit of \"ToothTime\"");
}

#[test]
fn a_damaged_file_is_refused_with_its_line() {
    let slips = [
        ("3,2,1", "3 2,1", "line 4: expected a number from 0 to 7"),
        ("event 5 0 1 600.00 1.5\n", "", "line 2: expected a heading for the 5 events"),
        ("00,45", "00,64", "line 8: expected two binary digits and a length from 1 to 63"),
        ("908,4", "908,-4", "line 6: expected a tooth time over 0"),
        (",11000", ",\"11,000\"", "line 6: expected a time as a plain number"),
        ("0.005, 1, 1", "0.005, 1, 3.3", "line 4: expected a level of 0 or 1 for \"cam\""),
        ("#107", "#17", "line 12: expected a time that does not go back"),
    ];
    for ((text, import), (good, bad, words)) in samples().into_iter().zip(slips) {
        refused(import, &text.replace(good, bad), words);
    }
    refused(Import::new(), &CSV.replace("0.000", "#N/A"), "line 2: expected a time");
    refused(Import::new(), "abc\0{1", "it is not text");
    refused(Import::new(), "hello", "it is not an Ardu-Stim array");
    refused(Import::new(), &"1".repeat(Import::MAX_BYTES + 1), "longer than 16 MiB");
    refused(Import::new().span_deg(1.0), &"1,0,".repeat(50), "72000 edges");
}

#[test]
fn ardu_stims_two_spans_are_compared() {
    assert_eq!(Import::new().parse(ARDU_STIM).unwrap().warnings(), [""; 0]);
    let fast = ARDU_STIM.replace("0.03333", "0.06667");
    let engine = Import::new().span_deg(360.0).parse(fast).unwrap();
    assert!(engine.warnings()[0].contains(
        "states a span of 720°, but its speed factor makes Ardu-Stim play the table in 360°"
    ));
    assert_eq!(teeth_of(&engine)[1], [(180.0, 270.0), (540.0, 630.0)]);
    let printed = Import::new().parse("1,0,0,1\n360\n").unwrap();
    assert_eq!(teeth_of(&printed), [[(270.0, 450.0), (630.0, 810.0)]]);
}

#[test]
fn rusefis_lost_widths_and_open_shafts_are_dealt_with() {
    let either = Import::new().name("either");
    let starts = |import: Import, text: &str| {
        let engine = import.parse(text).unwrap();
        assert!(engine.signals()[0].has_nominal_widths());
        teeth_of(&engine)[0].iter().map(|tooth| tooth.0).collect::<Vec<_>>()
    };
    assert_eq!(starts(either.clone().shaft(Shaft::Crank), RUSEFI), [0.0, 120.0, 360.0, 480.0]);
    assert_eq!(starts(either.clone().shaft(Shaft::Cam), RUSEFI), [0.0, 240.0]);
    assert_eq!(starts(either.clone(), &RUSEFI.replace("=720", "=360")), [0.0, 240.0]);
    let overlapping = RUSEFI.replace("1 0 0 0.00", "1 1 1 0.00").replace("2 0 1 240", "2 1 0 240");
    refused(either.shaft(Shaft::Cam), &overlapping, "overlapping teeth");
}

/// A capture of `engine` that begins with a second at rest. The speed then swings by 30 % twice in
/// each revolution, and rises from cycle to cycle.
fn cranking(engine: &Engine) -> String {
    let teeth = teeth_of(engine);
    let (mut text, mut time_s, mut before) = (String::from("time,a,b\n0,0,0\n"), 1.0, [0; 2]);
    for deg in (200..6 * 1440).map(|half| f64::from(half) / 2.0) {
        let levels = [0, 1]
            .map(|n| u8::from(teeth[n].iter().any(|it| (it.0..it.1).contains(&(deg % 720.0)))));
        if std::mem::replace(&mut before, levels) != levels {
            text += &format!("{time_s:.7},{},{}\n", levels[0], levels[1]);
        }
        time_s +=
            0.5 / 6.0 / ((200.0 + deg / 100.0) * (1.0 + 0.3 * (2.0 * deg).to_radians().sin()));
    }
    text
}

#[test]
fn a_cranking_engines_cam_is_placed_between_the_crank_teeth() {
    let engine = Engine::named("gm-58x").unwrap();
    let (log, crank) = (cranking(&engine), Wheel::crank("60-2").unwrap());
    let read = Import::new().crank(crank).parse(&log).unwrap();
    // The tooth before the gap ends where the next crank tooth is 15° away, so it is least sure.
    assert_near(&teeth_of(&read), &teeth_of(&engine), 0.4);
    assert_near(&teeth_of(&read)[1..], &teeth_of(&engine)[1..], 0.1);
    refused(Import::new().speed_rpm(220.0), &log, "are not alike");
    refused(
        Import::new().crank(Wheel::crank("36-1").unwrap()),
        &log,
        "no whole cycle of that crank wheel",
    );
    let counted = Import::new().teeth_per_cycle(116).parse(&log).unwrap();
    assert_eq!(teeth_of(&counted).iter().map(Vec::len).collect::<Vec<_>>(), [116, 4]);
    assert!(counted.note().contains("cycles of b differ by up to"), "{}", counted.note());
    let cam_alone = Import::new().signals(["B"]).teeth_per_cycle(4).parse(&log).unwrap();
    assert_eq!(cam_alone.signals().len(), 1);
}

#[test]
fn a_spike_or_a_column_of_remarks_is_left_out_and_reported() {
    let import = Import::new().speed_rpm(6000.0);
    let noisy = import.parse(CSV.replace("0.005,", "0.003,1,0,1\n0.003001,1,0,0\n0.005,")).unwrap();
    assert_eq!(noisy.signals(), import.parse(CSV).unwrap().signals());
    assert!(noisy.warnings()[0].contains("shorter than 2 µs"));
    let noted = import.parse(CSV.replace("crank\n0.000, 1, 0, 1", "crank,by\n0,1,0,1,me")).unwrap();
    assert_eq!(noted.signals(), noisy.signals());
    assert_eq!(noted.warnings(), ["the column \"by\" holds no levels, and was left out"]);
}

#[test]
fn no_edit_of_a_file_causes_a_panic() {
    const BYTES: &[u8] = b"0011223399,,;.-e\n\n \"{}/*#$x\xff\xb5";
    testkit::for_all(1500, |(edits, timing): ([(u16, u8, u8); 3], u8)| {
        for (text, import) in samples() {
            let mut bytes = text.as_bytes().to_vec();
            for (at, byte, len) in edits.into_iter().take(1 + usize::from(timing) % 3) {
                let at = usize::from(at) % bytes.len();
                let end = bytes.len().min(at + usize::from(len % 3));
                bytes.splice(at..end, [BYTES[usize::from(byte) % BYTES.len()]]);
            }
            let import = match timing / 64 {
                0 => import.teeth_per_cycle((timing % 4).into()),
                1 => import.crank(Wheel::crank("1").unwrap()),
                _ => import,
            };
            let tables = import.parse(bytes).map(|engine| engine.tables(720).unwrap_or_default());
            assert!(tables.unwrap_or_default().iter().all(|table| table.cycle_ticks() == 1440));
        }
    });
}
