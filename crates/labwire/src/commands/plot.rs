//! `labwire plot`.

use transport::record::Entry as Line;

use crate::commands::options::Options;
use crate::commands::protocol::Protocols;
use crate::failure::{Failure, Outcome};
use crate::input;
use crate::input::recording::read_recording;
use crate::output::figure::{Figure, Mark};

pub(crate) fn run(protocols: &Protocols, options: &Options<'_>) -> Outcome {
    let target = options.path("output").expect("it is required");
    // Anything else could be a recording, and those are never overwritten.
    if !target.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("svg")) {
        return Err(Failure::usage(format_args!(
            "{target:?} does not end in .svg, the only format drawn"
        )));
    }
    let (reader, protocol) =
        protocols.open_recording(input::as_text(input::open(options.path("file"))?)?)?;
    let mut plotter = (protocol.plotter)().ok_or_else(|| {
        Failure::usage(format_args!("there is no plot for {}; try `labwire decode`", protocol.name))
    })?;
    let mut illustrator = (protocol.illustrator)();
    let start = humantime::format_rfc3339_seconds(reader.start());
    let mut figure = Figure::new(format!("{}, recorded {start}", protocol.device));
    let is_clean = read_recording(reader, |at, line| {
        figure.extend_to(at)?;
        match line {
            Line::Chunk(from, bytes) => {
                plotter.chunk(at, from, &bytes, &mut figure);
                illustrator.iter_mut().for_each(|it| it.chunk(at, from, &bytes));
            }
            Line::Note(text) => plotter.note(&text),
            Line::Gap(_) => figure.mark(at, Mark::Gap),
            Line::Lost(_) => figure.mark(at, Mark::Fault),
            _ => {}
        }
        Ok(())
    })?;
    figure.pictures.extend(illustrator.and_then(|it| it.picture()));
    let cannot = |error| Failure::usage(format_args!("cannot write {target:?}: {error}"));
    std::fs::write(target, figure.to_svg()?).map_err(cannot)?;
    is_clean.then_some(()).ok_or(Failure::usage("the plot lacks the lines that could not be read"))
}
