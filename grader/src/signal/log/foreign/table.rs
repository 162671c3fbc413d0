//! A recording as a table, read line by line: its headings, its columns and its rows.

use super::headings;
use crate::base::table::line::{SEPARATORS, split};
use crate::base::table::numbers::{Notation, Number};
use crate::base::table::{Field, Mapping};
use crate::signal::log::samples::Sample;
use crate::signal::log::{LogError, Options, Origins, Taken, Unit, clean};

const MAX_COLUMNS: usize = 1000;
const DAY_S: f64 = 86_400.0;
const SAMPLED_ROWS: usize = 3;

/// The headings over a row, or the lack of them.
pub(super) struct Header {
    separator: char,
    /// Empty texts, if there are none.
    headings: Vec<String>,
    first_row: Vec<String>,
    /// The headings had a timestamp. If not, one on a row is a column of the table.
    is_stamped: bool,
    /// How many of the headings are known.
    pub score: usize,
}

fn cells(line: &str, separator: char) -> Vec<&str> {
    split(line, separator).take(MAX_COLUMNS).collect()
}

fn count_numbers(cells: &[&str]) -> usize {
    cells
        .iter()
        .filter(|cell| {
            Number::read(Unit::split_off(cell).0).is_some() || time_of_day_s(cell).is_some()
        })
        .count()
}

/// Between spaces, a unit in brackets belongs to the word before it.
fn heading_cells(line: &str, separator: char) -> Vec<String> {
    let mut headings: Vec<String> = Vec::new();
    for cell in cells(line.trim_start_matches(['#', '%', '\u{feff}']), separator) {
        match headings.last_mut() {
            Some(last) if separator == ' ' && cell.starts_with(['(', '[']) => {
                *last = format!("{last} {cell}")
            }
            _ => headings.push(
                cell.trim()
                    .chars()
                    .filter(|c| !c.is_control())
                    .take(80)
                    .collect(),
            ),
        }
    }
    headings
}

impl Header {
    /// The best of the lines `above` as headings for `row`.
    pub fn find(above: &[String], row: &str) -> Option<Self> {
        let unstamped_row = clean::unstamped(row);
        let fitting = above.iter().enumerate().flat_map(|(at, line)| {
            let unstamped = clean::unstamped(line).zip(unstamped_row.as_deref());
            let (line, row) = unstamped
                .as_ref()
                .map_or((line.as_str(), row), |(line, row)| (line, row));
            let next = above.get(at + 1).map(String::as_str);
            SEPARATORS.map(|separator| Self::over(line, next, row, separator, unstamped.is_some()))
        });
        // Of equals the last wins: the nearest line, and any separator before the space, which a name may hold.
        fitting
            .flatten()
            .max_by_key(|header| (header.score, header.separator != ' '))
    }

    fn over(
        line: &str,
        next: Option<&str>,
        row: &str,
        separator: char,
        is_stamped: bool,
    ) -> Option<Self> {
        let values = cells(row, separator);
        let width = cells(line, separator).len();
        if width + 1 < values.len() || count_numbers(&values) < values.len().clamp(1, 2) {
            return None;
        }
        let mut headings = heading_cells(line, separator);
        // In aligned columns, a single space lies within a heading.
        let aligned = heading_cells(&line.replace("  ", "\t"), '\t')
            .into_iter()
            .filter(|cell| !cell.is_empty());
        let aligned: Vec<String> = aligned.collect();
        if separator == ' ' && headings.len() > values.len() && aligned.len() == values.len() {
            headings = aligned;
        }
        // R gives the column of row names no heading.
        if headings.len() + 1 == values.len() && row.starts_with("\"1\"") {
            headings.insert(0, String::new());
        }
        let units = next
            .map(|next| heading_cells(next, separator))
            .unwrap_or_default();
        let unit_count = units.iter().filter(|cell| headings::is_unit(cell)).count();
        if unit_count >= 2 && units.len() <= headings.len() {
            let pairs = headings
                .iter_mut()
                .zip(units)
                .filter(|(_, unit)| !unit.is_empty());
            pairs.for_each(|(heading, unit)| {
                *heading = format!("{heading} ({})", unit.trim_matches(['(', ')', '[', ']']))
            });
        }
        let score = headings::score(&headings);
        let are_names = score >= 2
            || headings
                .iter()
                .all(|heading| Number::read(heading).is_none());
        let are_units = headings.iter().all(|heading| headings::is_unit(heading));
        // Any sentence has words between spaces, so most of them must be known.
        let is_prose = separator == ' '
            && !line.contains('\t')
            && (2 * score <= headings.len() && !line.contains('_'));
        let fits = match headings.len().checked_sub(values.len())? {
            0 => values.len() > 1 || score > 0,
            more => {
                (score >= 2 || (score, more, separator) == (1, 1, '\t'))
                    && values.len() > 1
                    && separator != ' '
            }
        };
        (fits && are_names && !is_prose).then(|| Self {
            separator,
            first_row: values.iter().map(|&value| value.to_owned()).collect(),
            is_stamped,
            score: if are_units { 0 } else { score },
            headings,
        })
    }

    /// For a row of nothing but numbers, with no headings over it.
    pub fn blank(row: &str) -> Option<Self> {
        // Commas are tried last, since they may be decimal.
        let mut separators = ['\t', ';', '|', ' ', ','].into_iter();
        let is_numbers = |values: &[&str]| count_numbers(values) == values.len();
        let several = separators.find(|&separator| {
            let values = cells(row, separator);
            values.len() > 1
                && is_numbers(&values)
                && !values.iter().any(|value| value.ends_with(','))
        });
        let separator = several.or(is_numbers(&[row.trim()]).then_some('\t'))?;
        let first_row: Vec<String> = cells(row, separator)
            .into_iter()
            .map(str::to_owned)
            .collect();
        Some(Self {
            separator,
            headings: vec![String::new(); first_row.len()],
            first_row,
            is_stamped: false,
            score: 0,
        })
    }

    pub fn width(&self) -> usize {
        self.headings.len()
    }

    /// The table, or what must be said about it first.
    pub fn open(&self, options: &Options) -> Result<Table, LogError> {
        let mapping = Mapping::new(self.headings.clone(), &options.choices);
        let mut mapping = mapping.map_err(|error| LogError::Columns(format!("{error}.")))?;
        let are_symbols = headings::settle(&mut mapping, options.rate_hz.is_none());
        let mut lacking_units = Vec::new();
        let columns = [Field::Time, Field::Rotor, Field::Pendulum].map(|field| {
            let at = mapping.column(field)?;
            let is_clock = field == Field::Time
                && self
                    .first_row
                    .get(at)
                    .and_then(|cell| time_of_day_s(cell))
                    .is_some();
            let unit = (is_clock.then_some(Unit::TimeOfDay))
                .or(options.units.get(&field).copied())
                .or(Unit::named(field, &self.headings[at]))
                .or_else(|| Unit::split_off(self.first_row.get(at)?).1);
            let scaled = unit.and_then(|unit| Some((at, unit, unit.scale(field)?)));
            lacking_units.extend(scaled.is_none().then_some((field, at)));
            scaled
        });
        for (field, is_needed) in [
            (Field::Time, options.rate_hz.is_none()),
            (Field::Pendulum, true),
        ] {
            if is_needed && mapping.column(field).is_none() && mapping.question(field).is_none() {
                mapping.ask(field, Vec::new());
            }
        }
        match (&mapping.questions[..], &lacking_units[..]) {
            ([], []) => {}
            ([], &[(field, _)]) => return Err(LogError::NoUnit(field.word())),
            _ => return Err(LogError::Columns(self.questions(mapping, &lacking_units))),
        }
        let scaled = columns
            .iter()
            .flatten()
            .map(|&(at, ..)| &mapping.columns[at]);
        let scaled = scaled.filter(|column| headings::may_hold_a_scale(&column.heading));
        let warnings: Vec<String> = scaled.map(|column| {
            format!("The number in {} may be a scale, and was not applied. If it is one, convert the column first.", column.title())
        }).collect();
        mapping.warnings.extend(warnings);
        let is_turn = |column: Option<(usize, Unit, f64)>| {
            column.is_some_and(|(_, unit, _)| !unit.is_whole())
        };
        Ok(Table {
            separator: self.separator,
            is_stamped: self.is_stamped,
            may_swap: are_symbols && is_turn(columns[1]) && is_turn(columns[2]),
            mapping,
            columns,
            interval_s: options.rate_hz.map_or(0.0, f64::recip),
            notation: Notation::of_row(self.separator, &self.first_row),
            rows: 0,
            last_time_s: 0.0,
        })
    }

    fn questions(&self, mut mapping: Mapping, lacking_units: &[(Field, usize)]) -> String {
        for (column, value) in mapping.columns.iter_mut().zip(&self.first_row) {
            column.add_sample(value);
        }
        let has_headings = self.headings.iter().any(|heading| !heading.is_empty());
        let mut lines = vec![match has_headings {
            true => format!("The table's columns are {}.", mapping.listed()),
            false => format!(
                "The table has no headings. Its columns, with their first values, are {}.",
                mapping.listed()
            ),
        }];
        for question in &mapping.questions {
            let (word, units) = (question.field.word(), Unit::listed(question.field));
            let otherwise = match question.field {
                Field::Time => " If there is none, give the rows a second with --rate.",
                Field::Rotor => " For a free swing, give --column rotor=none.",
                _ => "",
            };
            lines.push(format!("{} Answer with --column {word}=COLUMN, and --unit {word}=UNIT ({units}) if its heading has none.{otherwise}", question.text));
        }
        for &(field, at) in lacking_units {
            let (title, label) = (mapping.columns[at].title(), field.label());
            lines.push(format!(
                "The {label}, {title}, has no unit. Give --unit {}=UNIT ({}).",
                field.word(),
                Unit::listed(field)
            ));
        }
        if mapping.is_open(Field::Rotor) {
            lines.push("No column was recognised as the rotor angle. Give --column rotor=COLUMN, unless this is a free swing.".into());
        }
        lines.join("\n")
    }
}

pub(super) struct Table {
    separator: char,
    is_stamped: bool,
    /// Only their symbols say which angle is which.
    pub may_swap: bool,
    pub mapping: Mapping,
    /// The place, unit and scale of the time, the rotor and the pendulum.
    columns: [Option<(usize, Unit, f64)>; 3],
    /// Between rows, if there is no column for the time.
    interval_s: f64,
    notation: Notation,
    rows: usize,
    last_time_s: f64,
}

impl Table {
    pub fn is_stamped(&self) -> bool {
        self.is_stamped
    }

    pub fn sample(&mut self, line: &str) -> Option<Sample> {
        let unstamped = self.is_stamped.then(|| clean::unstamped(line)).flatten();
        let width = self.mapping.columns.len();
        let cells: Vec<&str> = split(unstamped.as_deref().unwrap_or(line), self.separator)
            .take(width + 1)
            .collect();
        // Between spaces an empty cell cannot be seen, and the others would move up.
        if cells.len() > width || (self.separator == ' ' && cells.len() < width) {
            return None;
        }
        let (mut values, mut notation) = ([None; 3], self.notation);
        for (value, column) in values.iter_mut().zip(self.columns) {
            if let Some((at, unit, scale)) = column {
                *value = Some(match unit {
                    Unit::TimeOfDay => self.since_first_midnight(time_of_day_s(cells.get(at)?)?),
                    _ => scale * notation.read(unit.taken_off(cells.get(at)?), unit.is_whole())?,
                });
            }
        }
        if self.rows < SAMPLED_ROWS {
            let columns = self.mapping.columns.iter_mut().zip(&cells);
            columns.for_each(|(column, value)| column.add_sample(value));
        }
        let [time_s, rotor, pendulum] = values;
        self.last_time_s = time_s.unwrap_or(self.rows as f64 * self.interval_s);
        (self.rows, self.notation) = (self.rows + 1, notation);
        Some(Sample {
            time_s: self.last_time_s,
            rotor_deg: rotor.unwrap_or(0.0) as f32,
            pendulum_deg: pendulum? as f32,
            reference_deg: f32::NAN,
            command: f32::NAN,
        })
    }

    fn since_first_midnight(&self, clock_s: f64) -> f64 {
        clock_s + DAY_S * ((self.last_time_s - clock_s) / DAY_S).round().max(0.0)
    }

    /// A table without a column for the time has no time base yet.
    pub fn origins(&self) -> Origins {
        let [time, rotor, pendulum] = self.columns.map(|column| {
            let (at, unit, _) = column?;
            let column = &self.mapping.columns[at];
            Some(Taken {
                number: column.number,
                heading: column.heading.clone(),
                unit,
                samples: column.samples.clone(),
            })
        });
        Origins {
            time_base: time.as_ref().map_or(String::new(), Taken::to_string),
            time,
            rotor,
            pendulum,
            unused: self.mapping.unused().cloned().collect(),
        }
    }
}

/// The seconds since midnight in `14:22:01.123`, with or without a date and a zone.
pub(super) fn time_of_day_s(cell: &str) -> Option<f64> {
    let (before, rest) = cell.split_once(':')?;
    let first = before.rsplit(|c: char| !c.is_ascii_digit()).next()?;
    let (hours, (minutes, seconds)) = match rest.split_once(':') {
        Some(later) => (first, later),
        // Excel shows minutes and seconds with a fraction.
        None => ("0", (first, Some(rest).filter(|rest| rest.contains('.'))?)),
    };
    let seconds = seconds
        .split(|c: char| !c.is_ascii_digit() && !".,".contains(c))
        .next()?;
    let [hours, minutes] = [hours, minutes].map(|part| part.parse::<u8>().ok().map(f64::from));
    Some(3600.0 * hours? + 60.0 * minutes? + seconds.replace(',', ".").parse::<f64>().ok()?)
}
