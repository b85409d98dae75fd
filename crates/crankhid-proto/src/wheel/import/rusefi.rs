//! rusEFI's `triggers.txt`: for each wheel a heading, settings, and its edges over 720°.

use crate::wheel::engine::{Engine, Signal};
use crate::wheel::error::BadEngine;
use crate::wheel::import::{Import, Shaft, bad_file, bad_line, content_lines, needs, signal_of};
use crate::wheel::{CYCLE_DEG, REVOLUTION_DEG};

const HEADING: &str = "TRIGGERTYPE";

#[derive(Clone, Copy)]
struct Event {
    channel: u8,
    is_rising: bool,
    angle_deg: f64,
}

pub(super) fn is_format(text: &str) -> bool {
    content_lines(text, "#").any(|(_, line)| line.starts_with(HEADING))
}

pub(super) fn read(text: &str, import: &Import) -> Result<Engine, BadEngine> {
    let lines = content_lines(text, "#").skip_while(|(_, line)| !line.starts_with(HEADING));
    let lines: Vec<_> = lines.collect();
    let wheels: Vec<_> = lines.chunk_by(|_, next| !next.1.starts_with(HEADING)).collect();
    let names: Vec<_> =
        wheels.iter().map(|it| it[0].1.split_whitespace().nth(3).unwrap_or("")).collect();
    let chosen = import.choose(&names, "TT_")?;
    let (name, lines) = (names[chosen], wheels[chosen]);
    let has = |key: &str, value: &str| {
        let mut settings = lines.iter().filter_map(|(_, line)| line.split_once('='));
        settings.any(|it| it.0.trim() == key && it.1.trim().eq_ignore_ascii_case(value))
    };
    let mut events = events(lines)?;

    let mut is_on_crank = has("crankBased", "true") || has("cycleDuration", "360");
    if has("knownOperationMode", "false") && !is_on_crank {
        // One turn of such a wheel is spread over the cycle, as if it sat on a camshaft.
        let problem = format!("the file does not say whether {name} is on the crank or the cam");
        is_on_crank = import.shaft.ok_or(needs(&["shaft"], problem))? == Shaft::Crank;
        if is_on_crank {
            let turn = |origin: f64| {
                events.iter().map(move |it| Event { angle_deg: origin + it.angle_deg / 2.0, ..*it })
            };
            events = turn(0.0).chain(turn(REVOLUTION_DEG)).collect();
        }
    }
    // Some versions omit the setting, but there too the angles come in equal pairs.
    let is_paired = |pair: &[Event]| pair.len() == 2 && pair[0].angle_deg == pair[1].angle_deg;
    let lacks_widths = has("syncEdge", "RiseOnly") || events.chunks(2).all(is_paired);

    let of_channel = |channel| events.iter().copied().filter(|it| it.channel == channel).collect();
    let mut channels: Vec<Vec<Event>> = vec![of_channel(0), of_channel(1)];
    channels.retain(|events| !events.is_empty());
    let is_own_fall = |pair: &[Event]| match pair {
        [rise, fall] => rise.is_rising && !fall.is_rising && rise.channel == fall.channel,
        _ => false,
    };
    if lacks_widths && channels.len() > 1 && !events.chunks(2).all(is_own_fall) {
        return Err(bad_file(format_args!(
            "{name} has overlapping teeth and no widths; rusEFI then lists angles beside the wrong edges"
        )));
    }
    // The file does not say which channel is which, but a crank wheel has the more teeth.
    channels.sort_by_key(|events| std::cmp::Reverse(events.len()));
    let roles = if is_on_crank || channels.len() > 1 { ["crank", "cam"] } else { ["cam"; 2] };
    let signals =
        channels.iter().zip(roles).map(|(events, role)| signal(role, events, lacks_widths));
    let centre_deg = lines[0].1.split_whitespace().nth(4);
    let note = centre_deg.map(|angle| format!("The file gives {angle}° for top dead centre."));
    let engine = Engine::from_signals(name, signals.collect::<Result<_, _>>()?)?;
    Ok(Engine { note: note.unwrap_or_default(), ..engine })
}

/// The events of one wheel, whose heading is the first of `lines`.
fn events(lines: &[(usize, &str)]) -> Result<Vec<Event>, BadEngine> {
    let event = |line: &str| {
        let words: Vec<_> = line.split_whitespace().take(5).collect();
        let ["event", _, channel @ ("0" | "1"), level @ ("0" | "1"), angle] = *words else {
            return None;
        };
        let angle_deg = angle.parse().ok().filter(|angle| (0.0..=CYCLE_DEG).contains(angle))?;
        Some(Event { channel: (channel == "1").into(), is_rising: level == "1", angle_deg })
    };
    let expected = "\"event\", an index, a channel and a level of 0 or 1, and an angle up to 720";
    let events = lines[1..].iter().filter(|(_, line)| !line.contains('='));
    let events =
        events.map(|&(number, line)| event(line).ok_or_else(|| bad_line(number, expected, line)));
    let events = events.collect::<Result<Vec<_>, _>>()?;
    let (number, heading) = lines[0];
    let stated = heading.split_whitespace().nth(2).and_then(|count| count.parse().ok());
    if stated != Some(events.len()) {
        let expected = format!("a heading for the {} events that follow", events.len());
        return Err(bad_line(number, &expected, heading));
    }
    Ok(events)
}

fn signal(role: &str, events: &[Event], lacks_widths: bool) -> Result<Signal, BadEngine> {
    let alternates = events.windows(2).all(|pair| pair[0].is_rising != pair[1].is_rising);
    if !alternates || events.len() % 2 == 1 {
        return Err(bad_file(format_args!("the {role} signal does not rise and fall in turn")));
    }
    let edges_deg = events.iter().map(|it| it.angle_deg).collect();
    signal_of(role, edges_deg, !events[0].is_rising, lacks_widths)
}
