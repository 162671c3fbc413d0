//! Whether two logs hold one and the same run, however each was captured or saved.

use upright_core::record::Row;

use super::Trace;

/// About a second. Two physical runs never agree in every value for this long while the pendulum moves.
const STRETCH_ROWS: usize = 250;
/// A stretch in which the pendulum changes less often than this could be any resting kit.
const LIVELY_CHANGES: usize = 16;

impl Trace {
    /// Whether both logs say exactly the same, so that they earn the same mark and verdict. They
    /// may differ in line ends, encoding, packing and the text around the run.
    pub fn says_the_same_as(&self, other: &Self) -> bool {
        (&self.header, self.header_intact, self.end())
            == (&other.header, other.header_intact, other.end())
            && self.rows == other.rows
            && self.checkpoints == other.checkpoints
    }

    /// Whether `other` is a capture of this run, perhaps with rows lost, cut off or changed.
    ///
    /// A quarter of the controlled stretches must agree in every row that both have. A log cannot
    /// verify with less than a third of it sealed, so no copy can both verify and escape this.
    pub fn is_the_run_in(&self, other: &Self) -> bool {
        // Runs on one virtual kit can stay alike for long under gains that differ a little.
        if self.header.used_gains() != other.header.used_gains() {
            return false;
        }
        let theirs = other
            .rows
            .get(self.control.unwrap_or(0)..)
            .unwrap_or_default();
        let stretches = self
            .control_rows()
            .chunks(STRETCH_ROWS)
            .zip(theirs.chunks(STRETCH_ROWS));
        let verdicts: Vec<bool> = stretches
            .filter_map(|(ours, theirs)| agree(ours, theirs))
            .collect();
        let agreeing = verdicts.iter().filter(|&&agrees| agrees).count();
        self.says_the_same_as(other) || (agreeing > 0 && 4 * agreeing >= verdicts.len())
    }
}

/// `None` if the rows that both have are too few or too still to tell.
fn agree(ours: &[Option<Row>], theirs: &[Option<Row>]) -> Option<bool> {
    let pairs = ours
        .iter()
        .zip(theirs)
        .filter_map(|(ours, theirs)| ours.zip(*theirs));
    let pairs: Vec<(Row, Row)> = pairs.collect();
    let moves = |step: &&[(Row, Row)]| step[0].0.pendulum_counts != step[1].0.pendulum_counts;
    let can_tell =
        pairs.len() >= STRETCH_ROWS / 2 && pairs.windows(2).filter(moves).count() >= LIVELY_CHANGES;
    can_tell.then(|| pairs.iter().all(|(ours, theirs)| ours == theirs))
}
