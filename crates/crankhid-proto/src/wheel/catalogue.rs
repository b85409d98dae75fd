//! The engines that are known by name. `catalogue.txt` has the data, and explains its form.

use std::sync::LazyLock;

use crate::wheel::engine::{Confirmation, Engine, Signal};
use crate::wheel::error::BadEngine;
use crate::wheel::{CYCLE_DEG, Wheel, is_dash};

/// How alike, from 0 to 1, a word must be to one in the catalogue to be taken for a slip.
const NEAR_MISS: f64 = 0.65;

impl Engine {
    /// Every engine in the catalogue.
    pub fn catalogue() -> &'static [Self] {
        static ALL: LazyLock<Vec<Engine>> = LazyLock::new(|| {
            let lines: Vec<_> = include_str!("catalogue.txt").lines().collect();
            let entries = lines.split(|line| line.is_empty()).skip(1);
            entries.map(|entry| read_entry(entry).expect("a test reads every entry")).collect()
        });
        &ALL
    }

    /// The catalogue's engine of this name, or else the crank wheel of a pattern such as `"44-1"`.
    ///
    /// Case does not matter, and a blank may stand for a hyphen. A name that leaves the wheel open,
    /// such as `"36-2-2-2"` or `"miata"`, gives an error that lists the candidates.
    pub fn named(name: &str) -> Result<Self, BadEngine> {
        let wanted = words(name);
        let is_it = |engine: &&Self| {
            words(&engine.name).join("-") == wanted.join("-")
                || words(&engine.description) == wanted
        };
        if let Some(engine) = Self::catalogue().iter().find(is_it) {
            return Ok(engine.clone());
        }
        if let Ok(wheel) = Wheel::crank(name) {
            return Self::new(&wheel.name.clone(), [("crank", wheel)]);
        }
        let name = name.to_owned();
        match candidates(&wanted, 1.0) {
            candidates if !candidates.is_empty() => Err(BadEngine::Ambiguous { name, candidates }),
            _ => Err(BadEngine::Unknown { name, similar: candidates(&wanted, NEAR_MISS) }),
        }
    }
}

/// The words of a name, in lower case. A pattern such as `36-2+2` or `24/1` is one word.
fn words(text: &str) -> Vec<String> {
    let text = text.to_lowercase().replace(is_dash, "-");
    let parts = text.split(|c: char| c.is_whitespace() || "_,()".contains(c));
    let is_pattern = |part: &str| !part.contains(char::is_alphabetic);
    let words = parts.flat_map(|part| part.split(move |c| c == '-' && !is_pattern(part)));
    words.filter(|word| !word.is_empty()).map(str::to_owned).collect()
}

/// The names of the engines that have, for each wanted word, one at least this `alike`.
fn candidates(wanted: &[String], alike: f64) -> Vec<String> {
    let fits = |engine: &&Engine| {
        let known = [words(&engine.name), words(&engine.description)].concat();
        let is_like = |a: &str, b: &str| {
            a.len() <= 2 * b.len() && strsim::normalized_damerau_levenshtein(a, b) >= alike
        };
        let whole_name_fits = alike < 1.0
            && is_like(&wanted.concat(), &engine.name.replace('-', ""))
            && wanted.concat().contains(char::is_alphabetic);
        whole_name_fits || wanted.iter().all(|word| known.iter().any(|other| is_like(word, other)))
    };
    let engines = Engine::catalogue().iter().filter(|_| !wanted.is_empty());
    engines.filter(fits).map(|engine| engine.name.clone()).collect()
}

fn read_entry(lines: &[&str]) -> Option<Engine> {
    let (heading, lines) = lines.split_first()?;
    let [name, description, source, confirmation] = *heading.split(" | ").collect::<Vec<_>>()
    else {
        return None;
    };
    let (mut signals, mut note) = (Vec::new(), "");
    for line in lines {
        match line.trim().split_once(": ")? {
            ("note", text) => note = text,
            (label, teeth) => signals.push(read_signal(label, teeth)?),
        }
    }
    let confirmation = Confirmation::ALL.into_iter().find(|it| it.to_string() == confirmation)?;
    let mut engine = Engine::from_signals(name, signals).ok()?;
    (engine.description, engine.source, engine.note) =
        (description.into(), source.into(), note.into());
    engine.confirmation = Some(confirmation);
    if let Confirmation::Doubtful | Confirmation::Disputed = confirmation {
        engine.warnings.push(format!("the wheel {name} is {confirmation}. {note}"));
    }
    Some(engine)
}

fn read_signal(label: &str, list: &str) -> Option<Signal> {
    let (role, repeats) = label.trim_end_matches(" nominal").split_once(" x")?;
    let repeats: u16 = repeats.parse().ok()?;
    let mut teeth = Vec::new();
    for item in list.split(", ") {
        let (count, tooth, step): (u16, _, f64) = match *item.split(' ').collect::<Vec<_>>() {
            [count, "of", tooth, "by", step] => (count.parse().ok()?, tooth, step.parse().ok()?),
            _ => (1, item, 0.0),
        };
        let (start, end) = tooth.split_once('-')?;
        let (start, end): (f64, f64) = (start.parse().ok()?, end.parse().ok()?);
        for repeat in 0..repeats {
            let origin = CYCLE_DEG * f64::from(repeat) / f64::from(repeats);
            let shifts = (0..count).map(|n| origin + step * f64::from(n));
            teeth.extend(shifts.map(|shift| (start + shift, end + shift)));
        }
    }
    let signal = Signal::from_teeth(role, teeth).ok()?;
    Some(Signal { has_nominal_widths: label.ends_with(" nominal"), ..signal })
}
