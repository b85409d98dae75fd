//! A line's corners: adding to them, cutting them to a time range, and thinning them.

/// Seconds and a value.
pub(super) type Point = (f64, f64);

/// Draws on to `point`: straight, or with a step from the level `held`.
pub(super) fn extend(line: &mut Vec<Point>, point: Point, held: Option<f64>) {
    // A level that goes on needs only its two ends.
    if let [.., before, last] = &mut line[..]
        && before.1 == last.1
        && held == Some(last.1)
    {
        last.0 = point.0;
    } else {
        line.extend(held.map(|level| (point.0, level)));
    }
    if line.last() != Some(&point) {
        line.push(point);
    }
}

/// The part of `line` from `start` to `end`. Its last level holds up to `end`.
pub(super) fn between(line: &[Point], start: f64, end: f64) -> Vec<Point> {
    let level_at = |at: f64| {
        let next = line.partition_point(|point| point.0 <= at);
        let (since, level) = *line.get(next.checked_sub(1)?)?;
        let slope = line.get(next).map_or(0.0, |next| (next.1 - level) / (next.0 - since));
        Some((at, level + slope * (at - since))).filter(|_| start <= end)
    };
    let inside = line.iter().copied().filter(|point| start < point.0 && point.0 <= end);
    level_at(start).into_iter().chain(inside).chain(level_at(end)).collect()
}

/// Keeps the first, lowest, highest and last point of each column, so that no peak is lost.
pub(super) fn thin(points: &[Point], column: impl Fn(f64) -> i32) -> Vec<Point> {
    let mut kept = Vec::new();
    for run in points.chunk_by(|a, b| column(a.0) == column(b.0)) {
        let by_value = |a: &usize, b: &usize| run[*a].1.total_cmp(&run[*b].1);
        let (lowest, highest) = ((0..run.len()).min_by(by_value), (0..run.len()).max_by(by_value));
        let mut corners = [0, lowest.unwrap_or(0), highest.unwrap_or(0), run.len() - 1];
        corners.sort_unstable();
        kept.extend(corners.map(|index| run[index]));
    }
    kept.dedup();
    kept
}

#[test]
fn a_line_keeps_its_levels_slopes_and_peaks() {
    let mut line = vec![(0.0, 1.0)];
    (1..=3).for_each(|at| extend(&mut line, (at.into(), 1.0), Some(1.0)));
    extend(&mut line, (5.0, 3.0), None);
    extend(&mut line, (6.0, 0.0), Some(3.0));
    assert_eq!(line, [(0.0, 1.0), (3.0, 1.0), (5.0, 3.0), (6.0, 3.0), (6.0, 0.0)]);
    assert_eq!(between(&line, 2.0, 4.0), [(2.0, 1.0), (3.0, 1.0), (4.0, 2.0)]);
    assert_eq!(between(&line, 7.0, 8.0), [(7.0, 0.0), (8.0, 0.0)]);
    assert_eq!(thin(&line, |_| 0), [(0.0, 1.0), (6.0, 3.0), (6.0, 0.0)]);
}
