//! Ardu-Stim's wheels: C arrays of levels for equal slices of angle, or what its `P` command prints.

use crate::wheel::engine::Engine;
use crate::wheel::error::BadEngine;
use crate::wheel::import::{Import, bad_file, bad_line, needs, slices};

/// An array's name, the text between its braces, and where in the file that begins.
struct Array<'a> {
    name: &'a str,
    entries: &'a str,
    offset: usize,
}

/// A line of the firmware's list of wheels: `{ friendly_name, array, factor, count, span }`.
struct Listing<'a> {
    array: &'a str,
    speed_factor: f64,
    count: usize,
    span_deg: f64,
}

pub(super) fn is_format(text: &str) -> bool {
    let code = without_comments(text);
    let (arrays, listings) = find(&code);
    !arrays.is_empty() || !listings.is_empty() || printed(&code).is_some()
}

pub(super) fn read(text: &str, import: &Import) -> Result<Engine, BadEngine> {
    let code = without_comments(text);
    let (mut arrays, listings) = find(&code);
    let mut stated_deg = None;
    if let Some((array, span_deg)) = printed(&code) {
        (arrays, stated_deg) = (vec![array], span_deg);
    }
    if arrays.is_empty() {
        let problem = "it lists Ardu-Stim's wheels but has no whole array; add wheel_defs.h";
        return Err(bad_file(problem));
    }
    let names: Vec<_> = arrays.iter().map(|array| array.name).collect();
    let array = &arrays[import.choose(&names, "")?];
    let mut slices = array.slices(&code)?;
    let listing = listings.iter().find(|listing| listing.array == array.name);
    let span_deg = import.span_deg.or(listing.map(|listing| listing.span_deg)).or(stated_deg);
    let len = slices.len();
    let problem = format!("the array has {len} entries, but does not say what angle they cover");
    let span_deg = span_deg.ok_or(needs(&["span_deg"], problem))?;

    let mut warnings = Vec::new();
    if let Some(&Listing { speed_factor, count, span_deg: stated_deg, .. }) = listing {
        let miscount =
            format!("the array has {len} entries, and its line in the list says {count}");
        if count > len {
            return Err(bad_file(miscount));
        } else if count < len {
            warnings.push(format!("{miscount}; the rest is left out"));
            slices.truncate(count);
        }
        let played_deg = 3.0 * count as f64 / speed_factor;
        // The firmware's factors are rounded to a few digits.
        if (played_deg / stated_deg - 1.0).abs() > 0.02 {
            warnings.push(format!(
                "the file states a span of {stated_deg}°, but its speed factor makes Ardu-Stim play the \
                 table in {played_deg:.0}°; it was read as {span_deg}°"
            ));
        }
    }
    Ok(Engine { warnings, ..slices::engine(array.name, &slices, span_deg)? })
}

impl Array<'_> {
    fn slices(&self, code: &str) -> Result<Vec<(u8, u8)>, BadEngine> {
        let (mut slices, mut offset) = (Vec::new(), self.offset);
        let entries = self.entries.trim_end();
        for entry in entries.strip_suffix(',').unwrap_or(entries).split(',') {
            let digits = entry.trim().trim_end_matches(['l', 'L', 'u', 'U']);
            let Some(levels) = digits.parse().ok().filter(|levels| *levels <= 7) else {
                let start = offset + entry.len() - entry.trim_start().len();
                let line = 1 + code[..start].matches('\n').count();
                return Err(bad_line(line, "a number from 0 to 7 and a comma", entry.trim()));
            };
            slices.push((levels, 1));
            offset += entry.len() + 1;
        }
        Ok(slices)
    }
}

/// The arrays and listings, which are the innermost pairs of braces.
fn find(code: &str) -> (Vec<Array<'_>>, Vec<Listing<'_>>) {
    let (mut arrays, mut listings, mut offset) = (Vec::new(), Vec::new(), 0);
    for part in code.split_inclusive('}') {
        if let Some((before, entries)) = part.strip_suffix('}').and_then(|it| it.rsplit_once('{')) {
            if entries.trim_start().starts_with(|c: char| c.is_ascii_digit()) {
                let declared = before.rsplit(';').next().and_then(|it| it.split_once('['));
                let name = declared.and_then(|it| it.0.split_whitespace().next_back());
                let offset = offset + before.len() + 1;
                arrays.push(Array { name: name.unwrap_or("array"), entries, offset });
            }
            listings.extend(listing(entries));
        }
        offset += part.len();
    }
    (arrays, listings)
}

fn listing(entries: &str) -> Option<Listing<'_>> {
    let entries: Vec<_> = entries.split(',').map(str::trim).take(7).collect();
    let ([_, array, factor, count, span] | [_, array, factor, count, span, ""]) = *entries else {
        return None;
    };
    let speed_factor = factor.trim_end_matches(['f', 'F']).parse().ok()?;
    let is_name = array.starts_with(|c: char| !c.is_ascii_digit());
    let (count, span_deg) = (count.parse().ok()?, span.parse().ok()?);
    is_name.then_some(Listing { array, speed_factor, count, span_deg })
}

/// Entries without braces, and the span if it stands alone on the last line.
fn printed(code: &str) -> Option<(Array<'_>, Option<f64>)> {
    let is_entry = |c: char| c.is_ascii_digit() || c == ',' || c.is_whitespace();
    let code = code.trim_end();
    let begins_with_digit = code.trim_start().starts_with(|c: char| c.is_ascii_digit());
    if !(begins_with_digit && code.contains(',') && code.chars().all(is_entry)) {
        return None;
    }
    let (before, last) = code.rsplit_once('\n').unwrap_or_default();
    let span_deg = last.trim().parse().ok().filter(|span_deg| *span_deg > 7.0);
    let entries = if span_deg.is_some() { before } else { code };
    Some((Array { name: "array", entries, offset: 0 }, span_deg))
}

/// `text` with its comments and strings taken out, and its lines where they were.
fn without_comments(mut text: &str) -> String {
    let mut code = String::new();
    while let Some(start) = text.find(['/', '"']) {
        let (before, rest) = text.split_at(start);
        code += before;
        let (opening, closing, replacement) = match rest.as_bytes() {
            [b'/', b'*', ..] => (2, "*/", " "),
            [b'/', b'/', ..] => (2, "\n", "\n"),
            [b'"', ..] => (1, "\"", " "),
            _ => (1, "", "/"),
        };
        let (skipped, after) = rest[opening..].split_once(closing).unwrap_or((rest, ""));
        code += replacement;
        code.extend(skipped.matches('\n'));
        text = after;
    }
    code + text
}
