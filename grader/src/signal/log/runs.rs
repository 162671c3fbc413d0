//! Splits a capture into runs and picks the one to grade.
//!
//! Rows come in stretches whose cycles rise. A stretch joins the run before it unless several rows
//! say otherwise, so that no single line can split a run or merge two. Only the best run so far is
//! kept.

use std::mem::take;

use upright_core::record::{CHECKPOINT_CYCLES, Checkpoint, Kind, Row};
use upright_core::stop::Stop;

use super::LogError;
use super::joined::Joined;
use super::line::Line;
use super::pairing::{Interval, Pairing, Sighting};
use super::repairs::{Repair, Repairs, choice_note};
use super::trace::{self, Trace};
use crate::lab::assignment::Assignment;

/// So few rows out of sequence are damage, not a run.
const STRAY_ROWS: usize = 2;
/// Four times what the longest run has.
const MAX_CHECKPOINTS: usize = 8000;

/// Rows in rising order of cycle, and the checkpoints among them.
#[derive(Default)]
struct Stretch {
    rows: Vec<Row>,
    checkpoints: Vec<Checkpoint>,
}

impl Stretch {
    fn cycles(&self) -> u32 {
        self.rows.last().map_or(0, |row| row.cycle + 1)
    }

    fn holds(&self, row: &Row) -> Option<bool> {
        let at = self.rows.binary_search_by_key(&row.cycle, |r| r.cycle);
        Some(self.rows[at.ok()?] == *row)
    }

    /// Why the run ended, from a closing checkpoint that lies where the rows end.
    fn end(&self) -> Option<Stop> {
        let cycles = self.cycles();
        (self.checkpoints.iter())
            .filter(|c| c.end.is_some() && (cycles..=cycles + CHECKPOINT_CYCLES).contains(&c.to))
            .max_by_key(|c| c.to == cycles)?
            .end
    }

    /// Drops everything before the longest gap, and says whether there was one.
    fn keep_after_gap(&mut self) -> bool {
        let gaps = (1..self.rows.len()).map(|i| (self.rows[i].cycle - self.rows[i - 1].cycle, i));
        let Some((2.., at)) = gaps.max() else {
            return false;
        };
        self.rows.drain(..at);
        let first = self.rows[0].cycle;
        self.checkpoints.retain(|c| c.to >= first);
        true
    }
}

struct Candidate {
    /// Graded, of the right lab, and how complete.
    rank: (bool, bool, u8),
    number: usize,
    header: Sighting,
    run: Stretch,
    end: Option<Stop>,
}

#[derive(Default)]
pub(super) struct Runs<'a> {
    assignment: Option<&'a Assignment>,
    best: Option<Candidate>,
    count: usize,
    /// The parts of the capture that are still open, in their order.
    before: Interval,
    run: Stretch,
    after: Interval,
    stretch: Stretch,
    has_newer_header: bool,
    joined: Joined,
    repairs: Repairs,
}

impl<'a> Runs<'a> {
    pub fn new(assignment: Option<&'a Assignment>) -> Self {
        Self {
            assignment,
            ..Self::default()
        }
    }

    #[inline]
    pub fn add(&mut self, line: Line) {
        match line {
            Line::Row(row) => {
                if row.cycle < self.stretch.cycles() {
                    self.place_stretch();
                }
                self.stretch.rows.push(row);
            }
            Line::Joined(row) => {
                self.joined.add(&row);
                self.add(Line::Row(row));
            }
            Line::Checkpoint(checkpoint) => {
                if self.stretch.checkpoints.len() < MAX_CHECKPOINTS {
                    self.stretch.checkpoints.push(checkpoint);
                }
            }
            Line::Header(header, is_intact) => {
                self.place_stretch();
                self.after.add(header, is_intact);
            }
            Line::NewerHeader => self.has_newer_header = true,
            // Once rows have come between, these say nothing of the last header.
            Line::Probe | Line::Stop(_) if self.stretch.rows.len() > STRAY_ROWS => {}
            Line::Probe => self.after.probe(),
            Line::Stop(stop) => self.after.stop(stop),
        }
    }

    pub fn finish(mut self, repairs: &mut Repairs) -> Result<Trace, LogError> {
        self.place_stretch();
        self.close_run();
        repairs.absorb(&self.repairs);
        let best = self.best.ok_or(match (self.has_newer_header, self.count) {
            (true, _) => LogError::TooNew,
            (_, 0) => LogError::NotALog,
            _ => LogError::NotOurs,
        })?;
        let Stretch {
            mut rows,
            checkpoints,
        } = best.run;
        repairs.add(
            Repair::Damaged,
            self.joined.drop_unproven(&mut rows, &checkpoints),
        );
        let (header, is_intact) = (best.header.header, best.header.is_intact);
        let mut trace = Trace::new(header, is_intact, &rows, checkpoints, best.end);
        trace
            .notes
            .splice(..0, choice_note(self.count, best.number));
        if self.has_newer_header {
            let note = "Skipped a header that is garbled or from newer firmware.";
            trace.notes.push(note.into());
        }
        Ok(trace)
    }

    fn place_stretch(&mut self) {
        let mut next = take(&mut self.stretch);
        if self.begins_a_run(&next) {
            self.close_run();
            (self.before, self.run) = (take(&mut self.after), next);
            return;
        }
        if next.rows.len() > STRAY_ROWS {
            self.after = Interval::default();
        }
        let room = MAX_CHECKPOINTS.saturating_sub(self.run.checkpoints.len());
        (self.run.checkpoints).extend(next.checkpoints.drain(..).take(room));
        self.join(&next);
    }

    /// How many of the run's last rows, and of the next stretch's first, lie among the other's.
    fn overlap(&self, next: &Stretch) -> (usize, usize) {
        let first = next.rows.first().map_or(u32::MAX, |row| row.cycle);
        let (rows, cycles) = (&self.run.rows, self.run.cycles());
        (
            rows.len() - rows.partition_point(|row| row.cycle < first),
            next.rows.partition_point(|row| row.cycle < cycles),
        )
    }

    fn begins_a_run(&self, next: &Stretch) -> bool {
        let Some(first) = next.rows.first().map(|row| row.cycle) else {
            return false;
        };
        if self.run.rows.is_empty() || (first == 0 && self.after.opens_a_run()) {
            return true;
        }
        if next.rows.len() <= STRAY_ROWS || first == self.run.cycles() {
            return false;
        }
        let (tail, head) = self.overlap(next);
        // A block captured twice agrees with the run, but so may the first rows of another.
        let is_repeat = || {
            let mut known = next.rows[..head].iter().filter_map(|r| self.run.holds(r));
            let starts_over = first == 0 && next.rows.len() > head;
            !starts_over && known.next() == Some(true) && known.all(|is_same| is_same)
        };
        self.after.ends_run_after(&self.before) || (tail.min(head) > STRAY_ROWS && !is_repeat())
    }

    fn join(&mut self, next: &Stretch) {
        let (tail, head) = self.overlap(next);
        let (head, rest) = next.rows.split_at(head);
        let repeats = head.iter().filter(|row| self.run.holds(row) == Some(true));
        let repeats = repeats.count();
        let offered = self.run.rows.len() + next.rows.len();
        if tail <= STRAY_ROWS {
            let mut both = self.run.rows.split_off(self.run.rows.len() - tail);
            if head.len() > STRAY_ROWS {
                both.clear();
            }
            both.extend(head);
            both.sort_by_key(|row| row.cycle);
            both.dedup();
            // Of two rows that claim one cycle, neither can be trusted.
            let claims = both.chunk_by(|a, b| a.cycle == b.cycle);
            (self.run.rows).extend(claims.filter(|rows| rows.len() == 1).flatten());
        }
        self.run.rows.extend(rest);
        let dropped = offered - self.run.rows.len();
        self.repairs.add(Repair::Repeated, repeats);
        (self.repairs).add(Repair::Stray, dropped.saturating_sub(repeats));
    }

    fn close_run(&mut self) {
        let mut run = take(&mut self.run);
        // A lone last row would lengthen the run by the gap before it, unless a checkpoint agrees.
        if let [.., before, last] = run.rows[..]
            && last.cycle > before.cycle + 1
            && !(run.checkpoints.iter()).any(|c| c.to == last.cycle + 1 && c.end.is_some())
        {
            run.rows.pop();
            self.repairs.add(Repair::Stray, 1);
        }
        if run.rows.len() <= STRAY_ROWS {
            self.repairs.add(Repair::Stray, run.rows.len());
            return;
        }
        self.count += 1;
        let Some(Pairing {
            mut own,
            stop,
            rival,
        }) = self.after.pair(&self.before, run.end().is_some())
        else {
            return;
        };
        if let Some(rival) = rival
            && run.keep_after_gap()
        {
            own = rival;
            self.count += 1;
        }
        let end = run.end().or(stop);
        let header = &own.header;
        let is_lab = (self.assignment).is_none_or(|a| a.spec.name == header.lab.as_str());
        let completeness = self.completeness(&run, end, header.timing.cycle_s());
        let rank = (header.kind == Kind::Graded, is_lab, completeness);
        if self.best.as_ref().is_none_or(|best| rank >= best.rank) {
            self.best = Some(Candidate {
                rank,
                number: self.count,
                header: own,
                run,
                end,
            });
        }
    }

    /// 2 for a complete run, 1 for one that some lab would call complete, and otherwise 0.
    fn completeness(&self, run: &Stretch, end: Option<Stop>, cycle_s: f32) -> u8 {
        let control = trace::control(&run.checkpoints);
        match (end, control, self.assignment) {
            (Some(Stop::Complete), ..) => 2,
            (Some(Stop::Fell | Stop::TravelLimit | Stop::SwingLimit), Some(control), wanted) => {
                let lasted_s = run.cycles().saturating_sub(control) as f32 * cycle_s;
                match wanted.map(|a| a.spec.experiment.min_duration_s) {
                    None => 1,
                    Some(Some(needed_s)) if lasted_s >= needed_s => 2,
                    Some(_) => 0,
                }
            }
            _ => 0,
        }
    }
}
