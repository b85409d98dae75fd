//! What the targets for the wheel readers share.

use crankhid_proto::{Import, Shaft, Wheel};

#[derive(Debug, arbitrary::Arbitrary)]
pub enum Setting {
    Span(f64),
    Speed(u16),
    Teeth(u8),
    Crank,
}

/// Reads `body` behind `start`, which selects a format. Whatever is accepted must have its teeth in
/// the cycle, and give whole tables and an export.
pub fn read(start: &str, (setting, body): (Setting, &[u8])) {
    let import = Import::new().shaft(Shaft::Crank).span_deg(360.0);
    let import = match setting {
        Setting::Span(span_deg) => import.span_deg(span_deg),
        Setting::Speed(rpm) => import.speed_rpm(rpm.into()),
        Setting::Teeth(teeth) => import.teeth_per_cycle(teeth.into()),
        Setting::Crank => import.crank(Wheel::crank("3-1").unwrap()),
    };
    let Ok(engine) = import.parse([start.as_bytes(), body].concat()) else { return };
    for signal in engine.signals() {
        let teeth = signal.wheel().teeth_deg();
        assert!(teeth.iter().all(|tooth| (0.0..720.0).contains(&tooth.0) && tooth.0 <= tooth.1));
    }
    for table in engine.tables(15_360).unwrap_or_default() {
        assert_eq!(table.cycle_ticks(), 30_720);
    }
    assert!(engine.to_vcd(1000).is_ok());
}
