//! Every message survives the wire and JSON, and any wheel that can be built fills one cycle.
#![no_main]

use crankhid_proto::*;
use testkit::codec::{round_trips, round_trips_as_json};

#[derive(Debug, arbitrary::Arbitrary)]
enum Shape {
    Text(String),
    Crank(u8, [(u8, u8); 3], u8),
    Cam(Vec<(f64, f64)>),
}

fn wheel(shape: Shape) -> Result<Wheel, BadWheel> {
    match shape {
        Shape::Text(pattern) => Wheel::crank(&pattern),
        Shape::Crank(positions, gaps, count) => {
            let gaps = &gaps[..usize::from(count % 4)];
            let missing: String = gaps.iter().map(|(missing, _)| format!("-{missing}")).collect();
            let at: Vec<_> = gaps.iter().map(|(_, at)| u16::from(*at)).collect();
            Wheel::crank_with_gaps(&format!("{positions}{missing}"), &at)
        }
        Shape::Cam(teeth_deg) => Wheel::cam(&teeth_deg),
    }
}

type Input = (Command, Reply, InputReport, (Shape, f64, u32), Table, Gradient);

libfuzzer_sys::fuzz_target!(|input: Input| {
    let (command, reply, report, (shape, shift_deg, ticks), table, gradient) = input;
    round_trips::<CommandDecoder>(&command);
    round_trips::<ReplyDecoder>(&reply);
    round_trips::<InputDecoder>(&report);
    round_trips_as_json(&(command, reply, report, table, gradient));
    if let Ok(table) = wheel(shape).and_then(|wheel| wheel.shifted_deg(shift_deg)?.table(ticks)) {
        let periods = table.periods_ticks();
        assert_eq!(table.cycle_ticks(), 2 * u64::from(ticks));
        assert!(periods.len() % 2 == 0 && !periods.contains(&0));
    }
});
