//! Whatever the vendor's files hold, reading them does not panic, an error is one line of plain
//! text, and what is accepted is in range.
#![no_main]

use arbitrary::Arbitrary;
use transport::{HostSession, Instant};
use wss_proto::{BadFile, Limits, Pulse, Range, Request, Session, VendorFiles};

const CONFIG: &str = r#"{"maxWSS": 2, "firmware": "J03", "broadcastTarget": "0x8F",
"wssTargets": ["0x81", "0x82"], "useConfigAmpCurves": true, "ampCurves": [{"LowThreshold": 4,
"LowConst": 0.0522, "ExpPower": 0.6466, "LinearOffset": 1.7045, "LinearSlope": 0.3396}],
"stimParams": {"Ch1Min": 20, "Ch1Max": 90, "Ch1Amp": 3}, "sensationController": "PD",
"constants": {"PDModeProportional": 0.5, "PDModeDerivative": 0.2, "PDModeOffset": 0.1}}"#;
const PARAMS: &str = r#"{"stim": {"ch": {
"1": {"ampMode": "PW", "minPW": 60, "maxPW": 180, "defaultPA": 1.0, "IPI": 20},
"5": {"ampMode": "PA", "minPA": 0.5, "maxPA": 1.0, "defaultPW": 100, "IPI": 20}}}}"#;
const MODEL: &str = r#"{"calib": {"mode": "P"}, "constants": {"PModeProportional": 0.9}}"#;

/// Changes to a good file, which get deeper than any bytes alone.
#[derive(Debug, Arbitrary)]
struct Changes<'a> {
    is_missing: bool,
    /// Each has a place, the number of bytes to cut there, and the bytes to put in.
    splices: Vec<(u16, u8, &'a [u8])>,
    is_utf_16: bool,
}

impl Changes<'_> {
    fn apply(&self, good: &str) -> Option<Vec<u8>> {
        let mut bytes = good.as_bytes().to_vec();
        for &(at, cut, inserted) in &self.splices {
            let at = usize::from(at) % (bytes.len() + 1);
            bytes.splice(at..bytes.len().min(at + usize::from(cut)), inserted.iter().copied());
        }
        if self.is_utf_16 {
            bytes = bytes.into_iter().flat_map(|byte| [byte, 0]).collect();
        }
        (!self.is_missing).then_some(bytes)
    }
}

fn accepted<T>(outcome: Result<T, BadFile>) -> Option<T> {
    let is_plain = |error: &BadFile| !error.to_string().contains(char::is_control);
    outcome.inspect_err(|error| assert!(is_plain(error), "{error:?}")).ok()
}

libfuzzer_sys::fuzz_target!(|input: (Option<bool>, [Changes; 4])| {
    let (is_weak, changes) = input;
    let waveform = format!(r#"{{"catShape": {0:?}, "anShape": {0:?}}}"#, [900; 32]);
    let names = ["stimConfig.json", "stimParams.json", "modelConfig.json", "ownWF.json"];
    let texts = [CONFIG, PARAMS, MODEL, &waveform];
    let folder = tempfile::tempdir().unwrap();
    for ((name, good), changes) in names.into_iter().zip(texts).zip(&changes) {
        if let Some(bytes) = changes.apply(good) {
            std::fs::write(folder.path().join(name), bytes).unwrap();
        }
    }
    let Some(files) = accepted(VendorFiles::read(&folder)) else {
        assert!(changes.iter().any(|it| it.is_missing || !it.splices.is_empty()));
        return;
    };

    assert!(files.setups().iter().all(|(unit, _)| files.units().any(|it| it == *unit)));
    let thresholds = files.thresholds();
    for (name, channel) in thresholds.channels() {
        assert!((1..=3 * files.units().count()).contains(&channel.into()));
        let [low, high] = [0.01, 1.0].map(|it| thresholds.pulse::<Pulse>(name, it).unwrap().1);
        assert!(low.current_ma() <= high.current_ma());
        assert!((low.pulse_width_us()..=255).contains(&high.pulse_width_us()));
    }
    let intensity = accepted(files.intensity(0.5, 1.0));
    assert!(intensity.is_none_or(|it| (0.0..=1.0).contains(&it)));
    let phases = accepted(files.waveform_samples("own"));
    assert!(phases.iter().flatten().flatten().all(|sample| *sample <= 2000));
    let range = is_weak.map(|is_weak| if is_weak { Range::Ma10 } else { Range::Ma72 });
    if let Some(config) = accepted(files.config(Limits::new(), range)) {
        Session::new(config).submit(Instant::ZERO, Request::Connect).unwrap();
    }
});
