//! Wheels, and the tables that they give.

mod catalogue;
mod import;

use crankhid_proto::*;
use testkit::for_all;

type Teeth = Vec<(f64, f64)>;

fn teeth_of(engine: &Engine) -> Vec<Teeth> {
    engine.signals().iter().map(|signal| signal.wheel().teeth_deg()).collect()
}

#[track_caller]
fn assert_near(got: &[Teeth], expected: &[Teeth], within_deg: f64) {
    let is_near =
        |(a, b): (&(f64, f64), &(f64, f64))| (a.0 - b.0).abs().max((a.1 - b.1).abs()) <= within_deg;
    let is_same = |(a, b): (&Teeth, &Teeth)| a.len() == b.len() && a.iter().zip(b).all(is_near);
    assert!(
        got.len() == expected.len() && got.iter().zip(expected).all(is_same),
        "{got:?}\n{expected:?}"
    );
}

/// The middle of each tooth position's first half, over one revolution of 3600 ticks.
fn teeth(wheel: &Wheel, positions: u64) -> String {
    let table = wheel.table(3600).unwrap();
    let mark = |n| if table.is_high_at(3600 * n / positions + 1) { '|' } else { '.' };
    (0..positions).map(mark).collect()
}

#[test]
fn a_60_2_wheel_has_58_teeth_and_a_gap_of_five_half_pitches() {
    let table = Wheel::crank("60-2").unwrap().table(1200).unwrap();
    let turn = [vec![10; 115], vec![50]].concat();
    assert_eq!(table.periods_ticks(), turn.repeat(2));
    let name = Name::new("60-2").unwrap();
    let header = TableHeader {
        count: 232,
        offset_ticks: 0,
        first_edge: Edge::Rising,
        mode: Mode::Angular,
        name,
    };
    assert_eq!(table.header(), header);
}

#[test]
fn gaps_lie_where_they_are_put() {
    assert_eq!(teeth(&Wheel::crank("4").unwrap(), 4), "||||");
    assert_eq!(teeth(&Wheel::crank("36-1").unwrap(), 36), "|".repeat(35) + ".");
    let wheel = Wheel::crank_with_gaps("36-2-2-2", &[13, 16, 31]).unwrap();
    assert_eq!(teeth(&wheel, 36), "|||||||||||||..|..|||||||||||||..|||");
    assert_eq!(teeth(&Wheel::crank_with_gaps("12-3-1", &[11, 5]).unwrap(), 12), "..|||.|||||.");
}

#[test]
fn a_pasted_pattern_reads_like_a_clean_one() {
    for pasted in [" 60 - 2\n", "60\u{2013}2", "60\u{2212}2"] {
        assert_eq!(Wheel::crank(pasted), Wheel::crank("60-2"));
    }
}

#[test]
fn a_cam_may_span_zero_and_be_shifted_or_inverted() {
    let cam = Wheel::cam(&[(700.0, 740.0), (100.0, 130.0)]).unwrap();
    let table = cam.table(360).unwrap();
    assert_eq!((table.header().offset_ticks, table.periods_ticks()), (100, &[30, 570, 40, 80][..]));
    assert_eq!(
        [19, 20, 99, 100, 699, 700].map(|at| table.is_high_at(at)),
        [true, false, false, true, false, true]
    );
    let other = cam.shifted_deg(-110.0).unwrap().inverted().table(360).unwrap();
    assert_eq!(other.header().offset_ticks, 710);
    assert!((0..720).all(|at| other.is_high_at(at) != table.is_high_at(at + 110)));
}

#[test]
fn periods_add_up_to_one_cycle_and_each_edge_is_on_its_nearest_tick() {
    for_all(500, |(positions, missing, ticks, shift): (u8, u8, u32, i16)| {
        let positions = 2 + u64::from(positions);
        let (missing, ticks) = (1 + u64::from(missing) % (positions - 1), ticks.max(2000));
        let wheel = Wheel::crank(&format!("{positions}-{missing}")).unwrap();
        let table = wheel.table(ticks).unwrap();
        assert_eq!(table.periods_ticks().len() as u64, 4 * (positions - missing));
        assert_eq!(table.cycle_ticks(), 2 * u64::from(ticks));
        let mut at = 0;
        for (edge, period) in (0..2 * (positions - missing)).zip(table.periods_ticks()) {
            assert!((2 * positions * at).abs_diff(edge * u64::from(ticks)) <= positions);
            at += u64::from(*period);
        }
        let shifted = wheel.shifted_deg(f64::from(shift) / 50.0).unwrap().table(ticks).unwrap();
        assert_eq!(shifted.cycle_ticks(), 2 * u64::from(ticks));
    });
}

#[test]
fn an_impossible_wheel_is_refused_with_the_numbers() {
    for pattern in ["", "60-", "-2", "60-0", "6+1", "+60", "sixty", "70000-1"] {
        assert_eq!(Wheel::crank(pattern), Err(BadWheel::Pattern), "{pattern:?}");
    }
    assert_eq!(Wheel::crank("4-4"), Err(BadWheel::NoTeeth));
    assert_eq!(Wheel::cam(&[]), Err(BadWheel::NoTeeth));
    assert_eq!(Wheel::crank("36-2-2-2"), Err(BadWheel::GapPositions { gaps: 3, positions: 0 }));
    let gaps = |at: [u16; 2]| Wheel::crank_with_gaps("36-2-2", &at).unwrap_err();
    assert_eq!(gaps([0, 36]), BadWheel::GapOutside { position: 36, last: 35 });
    assert_eq!([[5, 5], [5, 6], [5, 7], [34, 0]].map(gaps), [5, 6, 7, 0].map(BadWheel::GapsTouch));
    for teeth in [
        [(0.0, 20.0), (20.0, 30.0)],
        [(0.0, 0.0), (5.0, 6.0)],
        [(-1.0, 5.0), (9.0, 10.0)],
        [(10.0, 20.0), (700.0, 730.0)],
        [(f64::NAN, 1.0), (2.0, 3.0)],
        [(0.0, f64::INFINITY), (2.0, 3.0)],
    ] {
        assert!(matches!(Wheel::cam(&teeth), Err(BadWheel::Tooth { .. })), "{teeth:?}");
    }
    let wheel = Wheel::crank("60-2").unwrap();
    assert_eq!(
        wheel.table(0),
        Err(BadWheel::Ticks { ticks_per_revolution: 0, at_deg: 0.0, ticks: 0 })
    );
    assert!(matches!(wheel.table(100), Err(BadWheel::Ticks { ticks: 0, .. })));
    assert_eq!(wheel.shifted_deg(721.0), Err(BadWheel::Shift(721.0)));
    let long = Wheel::cam(&[(0.0, 540.0)]).unwrap().table(4_000_000_000);
    assert_eq!(
        Error::from(long.unwrap_err()).to_string(),
        "at 4000000000 ticks per revolution, the edge at 0° needs a value of 6000000000 ticks, \
         outside the range 1 to 4294967295"
    );
    assert_eq!(Wheel::crank("16384").unwrap().table(1 << 20), Err(BadWheel::TooManyEdges(65_536)));
}

#[test]
fn the_refusal_of_a_tooth_across_zero_says_how_to_write_it() {
    let refusal = |tooth| Wheel::cam(&[tooth]).unwrap_err().to_string();
    for tooth in [(700.0, 20.0), (-20.0, 20.0)] {
        assert!(refusal(tooth).ends_with("across 0°, write 700° to 740°"), "{tooth:?}");
    }
    assert!(refusal((20.0, 20.0)).ends_with("the next one does"));
}

#[test]
fn a_wheel_is_narrowed_extended_mirrored_and_inverted() {
    let narrow =
        Wheel::crank("2").unwrap().shifted_deg(-20.0).unwrap().with_tooth_width_deg(30.0).unwrap();
    let wheel = narrow.clone().with_extra_tooth(20.0, 25.0).unwrap();
    assert_eq!(
        wheel.teeth_deg()[..4],
        [(20.0, 25.0), (160.0, 190.0), (340.0, 370.0), (380.0, 385.0)]
    );
    let mirrored = wheel.clone().mirrored();
    assert_eq!(mirrored.teeth_deg()[..3], [(170.0, 200.0), (335.0, 340.0), (350.0, 380.0)]);
    assert_eq!(mirrored.mirrored().teeth_deg(), wheel.teeth_deg());
    assert_eq!(wheel.inverted().teeth_deg()[..3], [(10.0, 20.0), (25.0, 160.0), (190.0, 340.0)]);
    for width in [0.0, 180.0, f64::INFINITY] {
        assert_eq!(narrow.clone().with_tooth_width_deg(width), Err(BadWheel::ToothWidth(width)));
    }
    for (start, end) in [(5.0, 15.0), (150.0, 160.0), (400.0, 405.0), (-5.0, 5.0), (f64::NAN, 1.0)]
    {
        assert!(matches!(
            narrow.clone().with_extra_tooth(start, end),
            Err(BadWheel::ExtraTooth { .. })
        ));
    }
}
