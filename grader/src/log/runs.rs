//! Splits a capture into runs and picks the one to grade.

use upright_core::record::{Checkpoint, Header, Row};
use upright_core::stop::Stop;

use super::line::Line;
use super::{LogError, Trace};

/// More cycles than the longest run the firmware makes.
const MAX_CYCLES: u32 = 500_000;

#[derive(Default)]
struct Run {
    header: Option<(Header, bool)>,
    rows: Vec<Row>,
    checkpoints: Vec<Checkpoint>,
}

impl Run {
    fn end(&self) -> Option<Stop> {
        self.checkpoints.last()?.end
    }

    /// Whether a header that follows this run's rows is its own closing copy.
    fn is_closed_by(&self, header: &Header) -> bool {
        match &self.header {
            Some((own, true)) if own.run == header.run => true,
            _ => self.end().is_some(),
        }
    }
}

pub(super) fn last_complete(lines: impl Iterator<Item = Line>) -> Result<Trace, LogError> {
    let (mut runs, mut run) = (Vec::new(), Run::default());
    let mut newer = false;
    for line in lines {
        match line {
            Line::Row(row) if row.cycle < MAX_CYCLES => {
                if run.rows.last().is_some_and(|last| row.cycle <= last.cycle) {
                    runs.push(std::mem::take(&mut run));
                }
                run.rows.push(row);
            }
            Line::Row(_) => {}
            Line::Checkpoint(checkpoint) => run.checkpoints.push(checkpoint),
            Line::NewerHeader => newer = true,
            Line::Header(header, intact) if run.is_closed_by(&header) => {
                if !matches!(run.header, Some((_, true))) {
                    run.header = Some((header, intact));
                }
                runs.push(std::mem::take(&mut run));
            }
            Line::Header(header, intact) => {
                runs.push(std::mem::take(&mut run));
                run.header = Some((header, intact));
            }
        }
    }
    runs.push(run);
    runs.retain(|run| !run.rows.is_empty());

    let unusable = match (newer, runs.is_empty()) {
        (true, _) => LogError::TooNew,
        (_, true) => LogError::NotALog,
        _ => LogError::NotOurs,
    };
    let count = runs.len();
    let (index, run) = (runs.into_iter().enumerate())
        .filter(|(_, run)| run.header.is_some())
        .max_by_key(|(_, run)| run.end() == Some(Stop::Complete))
        .ok_or(unusable)?;
    let (header, intact) = run.header.ok_or(LogError::NotOurs)?;
    let mut trace = Trace::new(header, intact, run.rows, run.checkpoints);
    if count > 1 {
        trace.notes.insert(
            0,
            format!("The file holds {count} runs. Run {} was used.", index + 1),
        );
    }
    Ok(trace)
}
