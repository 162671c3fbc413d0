//! Fills marks into a gradebook that the instructor exported from their LMS.

mod matching;
pub(super) mod routes;
mod targets;

use upright_grader::base::table::marks::{Gradebook, Held};
use upright_grader::base::table::{Edits, Entry, People};

use super::lms::looks_like_formula;
use super::table::Table;
use matching::Matching;
use targets::{Scale, Target};

/// What the user has chosen for every column alike.
#[derive(Clone, Copy)]
struct Style {
    decimal_mark: char,
    /// Whether our marks go over cells that say "excused" or hold other text.
    replaces_text: bool,
}

/// A cell that would change, or that is kept though our record differs.
struct Cell {
    row: usize,
    student: String,
    /// As the file gives it.
    name: String,
    column: String,
    old: String,
    /// Its new value, or why it is kept.
    outcome: String,
}

#[derive(Default)]
struct Filled {
    edits: Edits,
    changed: Vec<Cell>,
    kept: Vec<Cell>,
    /// Of the changed cells, those that held something before.
    replaced: usize,
    /// Whether any cell would be kept or replaced according to [`Style::replaces_text`].
    has_text: bool,
}

enum Outcome {
    Same,
    Write(String),
    Keep(String),
}

struct Filler<'a> {
    people: &'a People,
    book: &'a Gradebook<'a>,
    table: &'a Table,
    style: Style,
}

impl Filler<'_> {
    fn fill(&self, matching: &Matching, targets: &[Target]) -> Filled {
        let mut filled = Filled::default();
        let mapping = &self.people.mapping;
        let mut names = self.people.name_columns();
        names.retain(|&column| targets.iter().all(|target| target.column != column));
        for (entry, student) in &matching.rows {
            let cell = |column: usize, outcome: String| Cell {
                row: entry.number,
                student: student.map_or_else(
                    || self.people.describe(entry),
                    |at| self.table.rows[at].student.login.clone(),
                ),
                name: self.people.name(entry),
                column: mapping.columns[column].title(),
                old: entry.cell(column).to_owned(),
                outcome,
            };
            let is_formula = |&&column: &&usize| {
                entry.cell(column).len() > 1 && looks_like_formula(entry.cell(column))
            };
            let guards = names.iter().filter(is_formula);
            let guards =
                guards.map(|&column| (column, Outcome::Write(format!("'{}", entry.cell(column)))));
            let marks = student.iter().flat_map(|&student| {
                targets
                    .iter()
                    .map(move |target| (target.column, self.outcome(entry, student, target)))
            });
            for (column, outcome) in guards.chain(marks) {
                let held = self.book.held(entry.cell(column));
                let is_mark = !names.contains(&column);
                filled.has_text |= is_mark && matches!(held, Held::Excused | Held::Text);
                match outcome {
                    Outcome::Same => {}
                    Outcome::Keep(reason) => filled.kept.push(cell(column, reason)),
                    Outcome::Write(new) => {
                        filled.replaced += usize::from(is_mark && held != Held::Nothing);
                        filled.changed.push(cell(column, new.clone()));
                        filled.edits.insert((entry.place, column), new);
                    }
                }
            }
        }
        filled
    }

    fn outcome(&self, entry: &Entry, student: usize, target: &Target) -> Outcome {
        let held = self.book.held(entry.cell(target.column));
        let (score, out_of) = self.table.value(student, target.source);
        let Some(points) = score else {
            let is_excused = (self.table.rows[student].standings.get(target.source))
                .is_some_and(|standing| standing.is_excused());
            return match (held, is_excused) {
                (Held::Excused, true) | (Held::Nothing, false) => Outcome::Same,
                (_, true) => {
                    Outcome::Keep("They are excused in Upright. Excuse them in the LMS too.".into())
                }
                (_, false) => Outcome::Keep("Upright has no final mark.".into()),
            };
        };
        let maximum = match target.scale {
            Scale::To(maximum) => Some(maximum),
            Scale::ByRow(column) => self.book.maximum_in(entry, column),
        };
        let scaled = maximum.map(|maximum| (points * maximum / out_of * 100.0).round() / 100.0);
        let Some(scaled) = scaled.filter(|scaled| scaled.is_finite()) else {
            return Outcome::Keep(format!(
                "Upright's mark is {points} of {out_of}, but this row gives no maximum to scale it to."
            ));
        };
        let new = scaled
            .to_string()
            .replace('.', &self.style.decimal_mark.to_string());
        match held {
            Held::Mark(old) if old == scaled => Outcome::Same,
            Held::Excused if !self.style.replaces_text => Outcome::Keep(format!(
                "They are excused in the LMS. Upright's mark is {new}."
            )),
            Held::Text if !self.style.replaces_text => {
                Outcome::Keep(format!("It holds text. Upright's mark is {new}."))
            }
            _ => Outcome::Write(new),
        }
    }
}
