//! The columns of marks in a gradebook: their maxima, and what their cells hold.

use unicode_normalization::UnicodeNormalization;

use super::maximum::in_heading;
use super::numbers::Number;
use super::phrase::tokens;
use super::sheet::tidy;
use super::vocabulary::{CELLS, Cell, HEADINGS, Heading};
use super::{Entry, People};

/// What a gradebook's cell holds.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Held {
    /// Nothing, or the LMS's words for "not marked yet".
    Nothing,
    Mark(f64),
    Excused,
    /// A letter grade, `N/A`, or anything else.
    Text,
}

/// What a file says of a column's maximum.
#[derive(Clone, Debug, PartialEq)]
pub enum Maximum {
    /// With where it says so.
    Stated(f64, String),
    /// Each row has its own, in this column.
    ByRow(usize),
    /// With the reason, as a sentence.
    Unknown(String),
}

pub struct Gradebook<'a> {
    people: &'a People,
    /// As far as the file's numbers show it.
    mark: Option<char>,
    maxima_rows: Vec<Entry>,
    /// With ordinary brackets and digits in place of full-width ones.
    headings: Vec<String>,
}

impl<'a> Gradebook<'a> {
    pub fn new(people: &'a People) -> Self {
        Self {
            mark: people.decimal_mark(),
            maxima_rows: people.maxima_rows(),
            headings: (people.mapping.columns.iter())
                .map(|column| column.heading.nfkc().collect())
                .collect(),
            people,
        }
    }

    /// The mark to write: the file's own or, if it has no decimals, the one that goes with its separator.
    pub fn decimal_mark(&self) -> char {
        let by_separator = if self.people.separator() == Some(b';') {
            ','
        } else {
            '.'
        };
        self.mark.unwrap_or(by_separator)
    }

    fn heading(&self, column: usize) -> &str {
        self.headings.get(column).map_or("", String::as_str)
    }

    pub fn held(&self, cell: &str) -> Held {
        let number = Number::read(cell).and_then(|number| number.value(Some(self.decimal_mark())));
        // Blackboard writes "Needs Grading(3.00)" over an earlier attempt's mark.
        let said = CELLS.read(cell.split('(').next().unwrap_or_default());
        match number {
            Some(mark) => Held::Mark(mark),
            None if CELLS.read(cell).has(Cell::Excused) => Held::Excused,
            None if tokens(cell).is_empty() || said.is_only(&[Cell::Ungraded]) => Held::Nothing,
            None => Held::Text,
        }
    }

    /// Whether the LMS shows the column as percentages. `title` is left out of the search.
    pub fn is_percentage(&self, column: usize, title: &str) -> bool {
        let rest = without(self.heading(column), title);
        HEADINGS.read(&rest).has(Heading::Percent)
            || self
                .people
                .entries()
                .any(|entry| entry.cell(column).ends_with('%'))
    }

    /// Looks in the heading, in a row of maxima and in a column of them. `title` is the
    /// assignment's, whose own words and numbers say nothing of the maximum.
    pub fn maximum(&self, column: usize, title: &str) -> Maximum {
        // "Lab 1/2" is not out of 2, so a title that ends in a number leaves one.
        let stub = if title.ends_with(|c: char| c.is_ascii_digit()) {
            "0"
        } else {
            " "
        };
        let heading = replaced(self.heading(column), title, stub);
        let mut stated = Vec::new();
        if let Some(text) = in_heading(&heading) {
            // An LMS writes its headings in its own notation, whatever a spreadsheet did to the cells.
            let is_english = text.contains(',')
                && (self.sure_mark(text) == Some('.')
                    || self.mark.is_none() && heading.to_lowercase().contains("total pts"));
            stated.push((
                text.to_owned(),
                is_english.then_some('.'),
                "its heading".to_owned(),
            ));
        }
        for row in &self.maxima_rows {
            // Moodle gives a range, such as 0.00–20.00.
            let text = row
                .cell(column)
                .rsplit(['–', '-'])
                .next()
                .unwrap_or_default()
                .trim();
            if Number::read(text).is_some() {
                stated.push((
                    text.to_owned(),
                    self.sure_mark(text),
                    format!("row {}", row.number),
                ));
            }
        }
        if let Some(at) = self.maxima_column(column) {
            let students = self
                .people
                .entries()
                .filter(|entry| entry.left_out.is_none());
            let mut texts: Vec<String> = students.map(|entry| entry.cell(at).to_owned()).collect();
            texts.dedup();
            match &texts[..] {
                [text] if Number::read(text).is_some() => {
                    let source = format!("the column {}", self.people.mapping.columns[at].title());
                    stated.push((text.clone(), self.sure_mark(text), source));
                }
                [_, _, ..] if stated.is_empty() => return Maximum::ByRow(at),
                _ => {}
            }
        }
        agreed(&stated)
    }

    /// A row's own maximum, from the column that [`Maximum::ByRow`] names.
    pub fn maximum_in(&self, entry: &Entry, column: usize) -> Option<f64> {
        let text = entry.cell(column);
        Number::read(text)?
            .value(self.sure_mark(text))
            .filter(|&maximum| maximum > 0.0)
    }

    /// The decimal mark of a cell, if the file shows it. A comma that also separates cells marks thousands.
    fn sure_mark(&self, cell: &str) -> Option<char> {
        let is_separator = cell.contains(',') && self.people.separator() == Some(b',');
        self.mark.or(is_separator.then_some('.'))
    }

    /// "Lab 1 - Max Points" beside "Lab 1", or "Maximum Grade" beside "Grade".
    fn maxima_column(&self, column: usize) -> Option<usize> {
        let own = self.heading(column);
        let is_maximum = |text: &str| {
            let phrase = HEADINGS.read(text);
            phrase.has(Heading::Maximum)
                && phrase.is_only(&[Heading::Maximum, Heading::Possible, Heading::Grade])
        };
        let others = || (0..self.people.mapping.columns.len()).filter(|&at| at != column);
        let named = others().find(|&at| {
            let rest = without(self.heading(at), own);
            rest != self.heading(at) && is_maximum(&rest)
        });
        let bare: Vec<usize> = others()
            .filter(|&at| is_maximum(self.heading(at)))
            .collect();
        let is_the_grade = HEADINGS.read(own).is_only(&[Heading::Grade]) && bare.len() == 1;
        // After two columns of marks it may be their total, and before one it may be that one's.
        let holds_marks = |at: Option<usize>| {
            at.is_some_and(|at| {
                self.people.mapping.columns[at].fields.is_empty()
                    && bare.binary_search(&at).is_err()
            })
        };
        let each_follows_its_own = bare.iter().all(|at| holds_marks(at.checked_sub(1)))
            && !holds_marks(column.checked_sub(1));
        let mut bare = bare.iter().copied();
        named.or(bare.find(|&at| is_the_grade || (at == column + 1 && each_follows_its_own)))
    }

    /// The columns that seem to be for an assignment with this title.
    pub fn columns_for(&self, title: &str) -> Vec<usize> {
        let title = folded(title);
        let is_like = |at: &usize| {
            let heading = self.heading(*at).to_lowercase();
            // Moodle puts the kind of activity first.
            let after_kind = heading
                .split_once(':')
                .map_or("", |(_, rest)| rest.trim_start());
            [heading.as_str(), after_kind].iter().any(|form| {
                form.strip_prefix(&title).is_some_and(|rest| {
                    let words = rest.split(['(', '[', '<', '/']).next().unwrap_or_default();
                    let is_whole = !rest.starts_with(char::is_alphanumeric);
                    is_whole
                        && (words.trim().is_empty()
                            || HEADINGS.read(words).is_only(&[Heading::Grade]))
                })
            })
        };
        let free = self.people.mapping.unused().map(|column| column.number - 1);
        free.filter(|_| !tokens(&title).is_empty())
            .filter(is_like)
            .collect()
    }
}

/// A title as a heading would hold it, in lower case.
fn folded(title: &str) -> String {
    tidy(title).nfkc().collect::<String>().to_lowercase()
}

/// A heading less the first place where it says `part`, in any case.
fn without(heading: &str, part: &str) -> String {
    replaced(heading, part, " ")
}

fn replaced(heading: &str, part: &str, stub: &str) -> String {
    let (lower, part) = (heading.to_lowercase(), folded(part));
    match lower.contains(&part) && !part.is_empty() {
        true => lower.replacen(&part, stub, 1),
        false => heading.to_owned(),
    }
}

/// The maximum that all the places agree on. Each gives its text, its decimal mark and its name.
fn agreed(stated: &[(String, Option<char>, String)]) -> Maximum {
    let mut found: Option<(f64, &String)> = None;
    for (text, mark, source) in stated {
        let Some(value) = Number::read(text).and_then(|number| number.value(*mark)) else {
            return Maximum::Unknown(format!(
                "In {source}, “{text}” could have a decimal mark or a thousands mark."
            ));
        };
        match found {
            _ if value <= 0.0 => {
                return Maximum::Unknown(format!("In {source} the maximum is {value}."));
            }
            Some((other, there)) if other != value => {
                return Maximum::Unknown(format!(
                    "The file says {other} in {there}, but {value} in {source}."
                ));
            }
            _ => found = found.or(Some((value, source))),
        }
    }
    match found {
        Some((value, source)) => Maximum::Stated(value, source.clone()),
        None => Maximum::Unknown("None was found in the file.".into()),
    }
}
