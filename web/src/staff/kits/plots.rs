//! A board's figures over time.

use upright_grader::base::plot::{Glyph, Plot};

use super::figures::{Figure, Figures};
use super::health::Board;

/// More runs than this are thinned evenly, since their points would only overlap.
const MOST_POINTS: usize = 300;

/// `None` if no run shows the figure. `usual` is the median of the course's boards.
pub(super) fn over_time(board: &Board, figure: Figure, usual: &Figures) -> Option<Plot> {
    let start = board.runs.first()?.received_at;
    let runs = board.runs.iter().rev();
    let points: Vec<(f64, f64)> = runs
        .step_by(board.runs.len().div_ceil(MOST_POINTS))
        .filter_map(|run| {
            let days = (run.received_at - start).as_seconds_f64() / 86_400.0;
            Some((days, run.figures.get(figure)?))
        })
        .rev()
        .collect();
    let (last_day, _) = *points.last()?;
    let usual = usual.get(figure);
    let values = || points.iter().map(|point| point.1).chain(usual);
    let (low, high) = (values().reduce(f64::min)?, values().reduce(f64::max)?);
    // Room for a drift, so that the scatter of a steady board looks as small as it is.
    let (low, high) = match figure {
        Figure::Omega2 | Figure::Coupling => (0.96 * low, 1.04 * high),
        Figure::Q => (0.0, 1.2 * high),
        Figure::Tilt => (0.0, (1.2 * high).max(2.0)),
    };
    let days = last_day.max(1.0);
    let title = format!("Fitted {} of each run", figure.name());
    let plot = Plot::new(title, "Days since its first run", figure.label())
        .points("Runs", Glyph::Ring, points)
        .x_range(-0.03 * days, 1.03 * days)
        .y_range(low, high);
    Some(match usual {
        Some(usual) => plot.dashed("Median kit", [(0.0, usual), (days, usual)]),
        None => plot,
    })
}
