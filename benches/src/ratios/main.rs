//! Prints each speed target beside what is measured now. Arguments name the parts to run.

mod measure;
mod onset;
mod python;
mod round_trip;
mod scaling;
mod slip;
mod spacing;
mod stimulators;
mod stop;
mod tool;
mod wire_time;

const PARTS: &[(&str, fn())] = &[
    ("slip", slip::run),
    ("python", python::codec),
    ("scaling", scaling::run),
    ("tool", tool::run),
    ("round-trip", round_trip::one),
    ("wire-time", wire_time::run),
    ("cpu", python::cpu),
    ("spacing", spacing::run),
    ("onset", onset::run),
    ("stop", stop::run),
    ("many", round_trip::many),
    ("priority", spacing::run_with_priority),
];

fn main() -> std::process::ExitCode {
    let wanted: Vec<String> = std::env::args().skip(1).collect();
    if wanted == ["--peer"] {
        python::be_peer();
        return 0.into();
    }
    let names: Vec<_> = PARTS.iter().map(|(name, _)| *name).collect();
    if let Some(unknown) = wanted.iter().find(|name| !names.contains(&name.as_str())) {
        eprintln!("there is no part {unknown:?}; the parts are {}", names.join(", "));
        return 2.into();
    }
    println!("| Work | Figures | Ratio | Target | |\n| --- | --- | --- | --- | --- |");
    let is_wanted = |name: &str| wanted.is_empty() || wanted.iter().any(|other| other == name);
    PARTS.iter().filter(|(name, _)| is_wanted(name)).for_each(|(_, run)| run());
    0.into()
}
