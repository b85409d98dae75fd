//! JimStim's `.jsw` files: a line for each slice, such as `01,30,`, and `0xff` after each wheel.

use crate::wheel::engine::Engine;
use crate::wheel::error::BadEngine;
use crate::wheel::import::{Import, bad_file, bad_line, content_lines, needs, slices};

const END: &str = "0xff";

pub(super) fn is_format(text: &str) -> bool {
    content_lines(text, "//").next().is_some_and(|(_, line)| slice(line).is_some())
        || content_lines(text, "//").any(|(_, line)| line.eq_ignore_ascii_case(END))
}

/// The levels and the length on a line.
fn slice(line: &str) -> Option<(u8, u8)> {
    let (levels, length) = line.trim_end_matches(',').split_once(',')?;
    let levels = Some(levels.trim()).filter(|levels| levels.len() == 2)?;
    Some((u8::from_str_radix(levels, 2).ok()?, length.trim().parse().ok()?))
}

pub(super) fn read(text: &str, import: &Import) -> Result<Engine, BadEngine> {
    let (mut wheels, mut slices) = (Vec::new(), Vec::new());
    for (number, line) in content_lines(text, "//") {
        if line.trim_end_matches(',').eq_ignore_ascii_case(END) {
            wheels.push(std::mem::take(&mut slices));
            continue;
        }
        let expected = "two binary digits and a length from 1 to 63, as in 01,30,";
        let slice = slice(line).filter(|slice| (1..=63).contains(&slice.1));
        slices.push(slice.ok_or_else(|| bad_line(number, expected, line))?);
    }
    if !slices.is_empty() {
        return Err(bad_file("the last wheel does not end with 0xff, so it may be cut off"));
    }
    // JimStim counts its wheels from 0.
    let names: Vec<_> = (0..wheels.len()).map(|number| format!("wheel{number}")).collect();
    let chosen = import.choose(&names.iter().map(String::as_str).collect::<Vec<_>>(), "wheel")?;
    let total: u64 = wheels[chosen].iter().map(|slice| u64::from(slice.1)).sum();
    let problem = format!(
        "the wheel's lengths add up to {total}, but the file does not say what angle that is"
    );
    let span_deg = import.span_deg.ok_or(needs(&["span_deg"], problem))?;
    slices::engine(&names[chosen], &wheels[chosen], span_deg)
}
