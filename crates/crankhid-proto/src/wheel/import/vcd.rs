//! Value change dumps (IEEE 1364), of which only the signals of one bit are read.

use crate::wheel::error::BadEngine;
use crate::wheel::import::capture::{Capture, MAX_SIGNALS, Row};
use crate::wheel::import::{bad_file, bad_line};

pub(super) fn is_format(text: &str) -> bool {
    text.split_whitespace().any(|token| token == "$enddefinitions" || token == "$timescale")
}

pub(super) fn read(text: &str) -> Result<Capture, BadEngine> {
    let lines = (1..).zip(text.lines());
    let tokens =
        lines.flat_map(|(line, text)| text.split_whitespace().map(move |token| (line, token)));
    // sigrok may put a line of its own before the first keyword.
    let mut tokens = tokens.skip_while(|(_, token)| !token.starts_with('$'));
    let (mut capture, mut codes, mut unit_s) = (Capture::default(), Vec::new(), None);
    let mut row = Row::default();
    while let Some((line, token)) = tokens.next() {
        let expected = |what| bad_line(line, what, token);
        let (level, code) = match token.split_at_checked(1).unwrap_or_default() {
            // These sections hold ordinary changes.
            ("$", "dumpvars" | "dumpall" | "dumpon" | "dumpoff" | "end") => continue,
            ("$", keyword) => {
                let words: Vec<_> =
                    tokens.by_ref().map(|it| it.1).take_while(|it| *it != "$end").collect();
                match (keyword, &words[..]) {
                    ("timescale", _) => {
                        let scale = words.concat();
                        let problem = || bad_line(line, "a time such as 1 us", &scale);
                        unit_s = Some(seconds(&scale).ok_or_else(problem)?);
                    }
                    ("var", [_, "1", _, _, ..]) if codes.len() == MAX_SIGNALS => {
                        return Err(bad_file("it has more than 64 signals"));
                    }
                    ("var", [_, "1", code, name @ ..]) if !name.is_empty() => {
                        codes.push(*code);
                        capture.names.push(name.join(" "));
                    }
                    _ => {}
                }
                continue;
            }
            ("#", time) => {
                let unit_s = unit_s.ok_or_else(|| expected("$timescale before the first time"))?;
                let time_s = time.parse::<u64>().ok().map(|time| time as f64 * unit_s);
                let time_s = time_s.filter(|time_s| *time_s >= row.time_s);
                let time_s = time_s.ok_or_else(|| expected("a time that does not go back"))?;
                if time_s > row.time_s {
                    capture.rows.push(row);
                }
                row.time_s = time_s;
                continue;
            }
            ("b" | "B" | "r" | "R", value) => (value, tokens.next().unwrap_or_default().1),
            (level @ ("0" | "1" | "x" | "X" | "z" | "Z"), code) if codes.contains(&code) => {
                (level, code)
            }
            _ => return Err(expected("a time, or a level joined to a signal's code")),
        };
        for index in (0..codes.len()).filter(|index| codes[*index] == code) {
            row.set(index, matches!(level, "0" | "1").then_some(level == "1"));
        }
    }
    capture.rows.push(row);
    Ok(capture)
}

/// The length of a time such as `10us`.
fn seconds(scale: &str) -> Option<f64> {
    let (number, unit) = scale.split_at(scale.find(|c: char| !c.is_ascii_digit())?);
    let thousandths =
        ["s", "ms", "us", "ns", "ps", "fs"].iter().position(|it| it.eq_ignore_ascii_case(unit))?;
    let number = number.parse::<u32>().ok().filter(|number| *number > 0)?;
    Some(f64::from(number) / 1000f64.powi(thousandths as i32))
}
