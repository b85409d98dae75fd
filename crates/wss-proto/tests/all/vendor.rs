//! The vendor's files. The expected amplitudes are worked out from the vendor's formula.

use wss_proto::sim::Simulator;
use wss_proto::*;

use crate::rig::*;

const CONFIG: &str = "stimConfig.json";
const PARAMS: &str = "stimParams.json";
const MODEL: &str = "modelConfig.json";
const WIDTH: &str = r#""ampMode":"PW","minPW":163,"maxPW":253.0,"defaultPA":1.0,"IPI":10"#;

fn folder(files: &[(&str, impl AsRef<[u8]>)]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, text)| std::fs::write(folder.path().join(name), text).unwrap());
    folder
}

fn read(files: &[(&str, &str)]) -> Result<VendorFiles, BadFile> {
    VendorFiles::read(folder(files).path())
}

fn params(first_channel: &str) -> String {
    format!(r#"{{"stim":{{"ch":{{"1":{{{first_channel}}}}}}}}}"#)
}

fn calibration(config: &str, range: Range) -> Calibration {
    let config = read(&[(CONFIG, config)]).unwrap().config(limits(), Some(range)).unwrap();
    Session::new(config).calibration(U1).unwrap().clone()
}

fn with_curve([threshold, low, power, offset, slope]: [f64; 5]) -> String {
    format!(
        r#"{{"useConfigAmpCurves":true,"ampCurves":[{{"LowThreshold":{threshold},"LowConst":{low},
        "ExpPower":{power},"LinearOffset":{offset},"LinearSlope":{slope}}}]}}"#
    )
}

#[test]
fn a_folder_gives_the_stream_bytes_of_the_vendors_client() {
    let config = r#"{"maxWSS":2.0,"firmware":"J03","wssTargets":["0x80","85"],"other":[{"a":1}]}"#;
    let channels = format!(
        r#"{{"stim":{{"ch":{{"1":{{{WIDTH}}},
        "2":{{"ampMode":"PW","minPW":0,"maxPW":0,"minPA":0,"maxPA":0,"defaultPA":0,"defaultPW":0,"IPI":0}},
        "6":{{"ampMode":"PA","minPW":9,"maxPW":500,"minPA":4,"maxPA":16,"defaultPW":50,"IPI":25}},
        "7":{{{WIDTH}}}}}}}}}"#
    );
    let files = read(&[(CONFIG, config), (PARAMS, &channels)]).unwrap();
    assert!(files.thresholds().channels().eq([("1", 1), ("6", 6)]));
    let sim =
        Simulator::with_units(files.units().map(|unit| (unit, files.firmware(), Range::Ma72)));
    let mut bench = unconnected(files.config(limits(), None).unwrap(), sim);
    bench.call(Request::Connect).unwrap();
    files
        .setups()
        .iter()
        .for_each(|(unit, setup)| _ = bench.call(Request::SetUp(*unit, *setup)).unwrap());
    bench.call(Request::Start(ALL)).unwrap();
    bench.take_sent();
    let touch =
        [("1", 0.75), ("6", 0.5)].map(|(name, x)| files.thresholds().pulse(name, x).unwrap());
    bench.call(Request::UpdateChannels(Pulses::new(&touch).unwrap())).unwrap();
    let frame = |amplitudes, pw_us| Command::StreamChangeNoIpi { amplitudes, pw_us };
    let expected = [
        (Address(0x80), frame([7, 0, 0], [230, 0, 0])),
        (Address(0x85), frame([0, 0, 35], [0, 0, 50])),
    ];
    assert!(bench.device.sent.iter().map(|(_, it)| (it.target, it.message)).eq(expected));
    assert_eq!(bench.pulses_within(1000).len(), 100 + 40);

    let mut bench = unconnected(files.config(Limits::new(), None).unwrap(), bench.device.sim);
    bench.run_for(ms(5000));
    bench.call(Request::Connect).unwrap();
    let (unit, setup) = files.setups()[0];
    assert_eq!(over_limit(bench.call(Request::SetUp(unit, setup))), Some(Quantity::Rate));
}

#[test]
fn a_curve_gives_the_vendors_amplitudes_even_on_its_steps() {
    let amplitudes = |curve, currents: [f64; 5]| {
        let calibration = calibration(&with_curve(curve), Range::Ma72);
        currents.map(|ma| calibration.amplitude(ma).unwrap())
    };
    assert_eq!(
        amplitudes([4.0, 0.0522, 1.0 / 1.5466, 1.7045, 0.3396], [0.5, 1.0, 4.0, 10.0, 72.0]),
        [5, 7, 17, 35, 218]
    );
    assert_eq!(
        amplitudes([0.0, 1.0, 1.0, 0.0, 0.5], [0.0, 0.1, 4.99, 5.0, 5.01]),
        [0, 1, 10, 11, 11]
    );
    assert_eq!(amplitudes([0.0, 1.0, 1.0, -1.0, 1.0], [0.0, 0.5, 1.0, 2.0, 2.9]), [0, 0, 1, 2, 2]);
    assert_eq!(
        amplitudes([2.0, 0.5, 2.0, 8.0, 0.5], [0.5, 1.0, 1.9, 2.0, 3.0]),
        [2, 5, 15, 21, 23]
    );
    // The vendor's software would cap this at 255.
    let steep = calibration(&with_curve([0.0, 1.0, 1.0, 0.0, 0.125]), Range::Ma72);
    assert_eq!((steep.amplitude(31.8), steep.amplitude(31.9).is_err()), (Ok(255), true));
}

#[test]
fn the_range_is_never_guessed_and_thresholds_of_a_weak_h03_keep_their_strength() {
    let curved = with_curve([0.0, 1.0, 1.0, 0.0, 0.5]).replacen('{', r#"{"firmware":"J03","#, 1);
    for config in ["{}", &curved] {
        let refusal = read(&[(CONFIG, config)]).unwrap().config(limits(), None).unwrap_err();
        assert!(refusal.to_string().contains("state 10 or 72 mA"), "{refusal}");
    }
    assert_eq!(calibration("{}", Range::Ma10).amplitude(1.0), Ok(7));
    assert_eq!(calibration(r#"{"firmware":"J03"}"#, Range::Ma10).amplitude(1.0), Ok(27));
}

#[test]
fn the_older_form_has_its_thresholds_period_and_model() {
    let older = r#"{"maxWSS":1,"sensationController":"PD","constants":{"PDModeOffsset":0.125},
        "stimParams":{"Ch1Max":0.0,"Ch1Min":0.0,"Ch1Amp":3.0,"Ch2Max":120.0,"Ch2Min":20.0,"Ch2Amp":3.0}}"#;
    let files = read(&[(CONFIG, older)]).unwrap();
    assert_eq!(files.thresholds().pulse("2", 0.5), Ok((2, pulse(3.0, 70))));
    assert_eq!(
        files.setups(),
        [(U1, Setup::new(&[(2, ChannelSetup::every_ms(13).source(0).sink(2))]).unwrap())]
    );
    assert_eq!(files.intensity(0.5, 1.25), Ok(0.625));
    let refusal = read(&[(CONFIG, &older.replace(r#"2Amp":3.0"#, r#"2Amp":3.5"#))]).unwrap_err();
    assert!(refusal.to_string().contains("Ch2Amp is 3.5"), "{refusal}");
}

#[test]
fn a_model_is_refused_where_the_vendor_would_clamp_it() {
    let model = r#"{"calib":{"mode":"P"},"constants":{"PModeProportional":2,"PModeOffset":0.25}}"#;
    let files = read(&[(CONFIG, "{}"), (MODEL, model)]).unwrap();
    assert_eq!([0.0, 0.25].map(|it| files.intensity(it, 9.0)), [Ok(0.25), Ok(0.75)]);
    for magnitude in [0.5, -0.1, f64::NAN] {
        let refusal = files.intensity(magnitude, 0.0).unwrap_err().to_string();
        assert!(refusal.contains(MODEL) && refusal.contains("PModeProportional"), "{refusal}");
    }
}

#[test]
fn what_the_vendor_would_clamp_swap_or_pass_over_is_refused_by_file_and_key() {
    let channel = |old, new| (PARAMS, params(&WIDTH.replace(old, new)));
    for ((file, text), words) in [
        (channel("163", "254"), "stim.ch.1.minPW is above stim.ch.1.maxPW"),
        (channel("253.0", "500"), "stim.ch.1.maxPW is \"500\""),
        (channel("163", "163.5"), "stim.ch.1.minPW is 163.5"),
        (channel(":1.0", ":-1"), "defaultPA is \"-1\""),
        (channel(":1.0", ":\"1,5\""), "defaultPA is \"1,5\""),
        (channel(":1.0", ":1,5"), "line 1"),
        (channel(":1.0", ":[1]"), "defaultPA must be a single value"),
        (channel(":1.0", ":1,\"DEFAULTPA\":9"), "defaultPA is given twice"),
        (channel("defaultPA", "defaultPB"), "defaultPA is missing"),
        (channel(":10", ":0"), "IPI is \"0\""),
        (channel("\"PW\"", "\"\\u001b[2J\""), "ampMode is \"\\u{1b}[2J\""),
        ((PARAMS, "{}".into()), "stim.ch is missing"),
        ((CONFIG, r#"{"maxWSS":4}"#.into()), "maxWSS is \"4\""),
        ((CONFIG, r#"{"firmware":"K03"}"#.into()), "must be H03 or J03"),
        ((CONFIG, r#"{"wssTargets":[129]}"#.into()), "wssTargets.0 is \"129\""),
        (
            (CONFIG, r#"{"maxWSS":2,"wssTargets":["0x82"]}"#.into()),
            "wssTargets.1 is 0x82, which is taken",
        ),
        ((CONFIG, with_curve([4.0, 0.01, 1.0, 0.0, 1.0])), "ampCurves.0 gives a lower amplitude"),
        ((CONFIG, with_curve([4.0, 1.0, 1.0, 0.0, 0.0])), "ampCurves.0.LinearSlope"),
        ((PARAMS, format!(r#"{{"stim":{{"ch":[{{{WIDTH}}}]}}}}"#)), "stim.ch must be an object"),
        ((PARAMS, params(WIDTH).replace(r#""1""#, r#""0""#)), "they count from 1"),
        (
            (CONFIG, with_curve([0.0, 1.0, 1.0, 0.0, 1.0]).replace(['[', ']'], "")),
            "ampCurves must be a list",
        ),
        ((CONFIG, r#"{"wssTargets":"0x83"}"#.into()), "wssTargets must be a list"),
        ((MODEL, r#"{"calib":"PD"}"#.into()), "calib must be an object"),
        ((CONFIG, String::new()), "no JSON object"),
        ((CONFIG, " ".repeat(2 << 20)), "over 1 MiB"),
        ((CONFIG, "[".repeat(100_000)), "depth"),
        ((MODEL, r#"{"calib":{"mode":"PID"}}"#.into()), "calib.mode is \"PID\""),
    ] {
        let refusal = read(&[(CONFIG, "{}"), (file, &text)]).unwrap_err().to_string();
        assert!(refusal.contains(file) && refusal.contains(words), "{words}: {refusal}");
    }
    assert!(read(&[]).unwrap_err().to_string().contains("has no \"stimConfig.json\""));
}

#[test]
fn a_null_never_becomes_a_default_that_changes_the_pulses() {
    for (file, text, key) in [
        (MODEL, r#"{"constants":{"PModeProportional":null}}"#, "PModeProportional"),
        (MODEL, r#"{"constants":null}"#, "constants"),
        (MODEL, r#"{"calib":{"mode":null}}"#, "calib.mode"),
        (CONFIG, r#"{"firmware":null}"#, "firmware"),
        (CONFIG, r#"{"useConfigAmpCurves":null}"#, "useConfigAmpCurves"),
        (CONFIG, r#"{"useConfigAmpCurves":true,"ampCurves":[null]}"#, "ampCurves.0"),
        (CONFIG, r#"{"wssTargets":[null]}"#, "wssTargets.0"),
        (PARAMS, &params(&WIDTH.replace(r#""PW""#, "null")), "ampMode"),
    ] {
        let refusal = read(&[(CONFIG, "{}"), (file, text)]).unwrap_err().to_string();
        assert!(refusal.contains(file) && refusal.contains(key), "{key}: {refusal}");
    }
    let unset = r#"{"broadcastTarget":null,"wssTargets":null,"unknown":null}"#;
    assert!(read(&[(CONFIG, unset)]).unwrap().units().eq([U1]));
}

#[test]
fn files_as_people_save_them_read_like_clean_ones() {
    let clean = params(WIDTH);
    let expected = read(&[(CONFIG, "{}"), (PARAMS, &clean)]).unwrap();
    let edited = format!("\n// 163 µs\n{}\n\n", params(&format!("/* thumb */ {WIDTH},\n")));
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let marked = format!("\u{feff}{edited}");
    for bytes in [
        marked.clone().into_bytes(),
        edited.replace('\n', "\r\n").into_bytes(),
        edited.replace('\n', "\r").into_bytes(),
        edited.chars().map(|latin_1| latin_1 as u8).collect(),
        clean.to_uppercase().replace("163", "\" 163\"").into_bytes(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(&edited, u16::to_le_bytes),
    ] {
        let files = VendorFiles::read(
            folder(&[("STIMCONFIG.JSON", b"{}".to_vec()), (PARAMS, bytes)]).path(),
        )
        .unwrap();
        assert_eq!(
            (files.thresholds(), files.setups()),
            (expected.thresholds(), expected.setups())
        );
    }
}

#[test]
fn a_waveform_has_two_phases_of_32_samples() {
    let waveform = |first: &[u16], second: &[u16]| {
        let text = format!(r#"{{"catShape":{first:?},"anShape":{second:?},"area":0.5}}"#);
        let folder = folder(&[(CONFIG, "{}"), ("rampWF.json", &text)]);
        VendorFiles::read(folder.path())
            .unwrap()
            .waveform_samples("ramp")
            .map_err(|it| it.to_string())
    };
    let ramp: [u16; 32] = std::array::from_fn(|at| 60 * at as u16);
    assert_eq!(waveform(&ramp, &[930; 32]), Ok([ramp, [930; 32]]));
    for (second, words) in [
        (&[9; 31][..], "32 samples"),
        (&[9; 33], "32 samples"),
        (&[2001; 32], "anShape.0"),
        (&[0; 32], "no charge"),
    ] {
        assert!(waveform(&ramp, second).unwrap_err().contains(words), "{words}");
    }
}
