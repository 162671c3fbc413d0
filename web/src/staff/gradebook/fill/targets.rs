//! Which column of an LMS's file each assignment goes to, and what it is scaled to there.

use upright_grader::base::table::marks::{Gradebook, Held, Maximum};
use upright_grader::base::table::numbers::Number;
use upright_grader::base::table::{Field, People};

use crate::staff::gradebook::table::Table;
use crate::staff::mapping::Form;

#[derive(Clone, Copy, Debug)]
pub(super) enum Scale {
    To(f64),
    /// To each row's own maximum, in this column.
    ByRow(usize),
}

/// One column of the file to fill.
#[derive(Debug)]
pub(super) struct Target {
    /// A column of the table, or one past its last for the total.
    pub source: usize,
    pub column: usize,
    pub scale: Scale,
}

/// An assignment or the total, as the form shows it.
pub(super) struct Source {
    pub field: String,
    pub title: String,
    pub out_of: f64,
    pub column: Option<usize>,
    pub samples: String,
    pub typed_maximum: String,
    /// The maximum that the file states, and where it does.
    pub stated: String,
    pub basis: String,
    pub is_asked: bool,
}

#[derive(Default)]
pub(super) struct Targets {
    pub sources: Vec<Source>,
    pub targets: Vec<Target>,
    /// Choices that cannot be followed.
    pub problems: Vec<String>,
    pub questions: Vec<String>,
    pub warnings: Vec<String>,
}

/// A column of the file, by its place from 0.
pub(super) fn chosen_column(people: &People, choice: &str) -> Option<usize> {
    choice
        .parse()
        .ok()
        .filter(|&at| at < people.mapping.columns.len())
}

impl Targets {
    pub(super) fn new(
        people: &People,
        book: &Gradebook<'_>,
        table: &Table,
        form: &Form,
        key_column: Option<usize>,
    ) -> Self {
        let assignments = (table.columns.iter())
            .map(|column| (column.id.to_string(), column.title.as_str(), column.out_of));
        let mut all = Self::default();
        for (field, title, out_of) in assignments.chain([("total".into(), "Weighted total", 100.0)])
        {
            let column = match form.get(&format!("column.{field}")) {
                Some(choice) => chosen_column(people, choice),
                None => all.suggest(people, book, title),
            };
            let mut source = Source {
                typed_maximum: form
                    .get(&format!("maximum.{field}"))
                    .map_or("", |typed| typed.trim())
                    .into(),
                samples: column
                    .map(|at| people.mapping.columns[at].samples.join("; "))
                    .unwrap_or_default(),
                field,
                title: title.into(),
                out_of,
                column,
                stated: String::new(),
                basis: String::new(),
                is_asked: false,
            };
            if let Some(column) =
                column.filter(|&column| all.is_free(people, title, column, key_column))
            {
                let scale = all.scale(people, book, &mut source, column);
                let source = all.sources.len();
                all.targets.extend(scale.map(|scale| Target {
                    source,
                    column,
                    scale,
                }));
            }
            all.sources.push(source);
        }
        all
    }

    fn suggest(&mut self, people: &People, book: &Gradebook<'_>, title: &str) -> Option<usize> {
        match book.columns_for(title)[..] {
            [] => None,
            // Two assignments may have one title.
            [column] => self
                .sources
                .iter()
                .all(|source| source.column != Some(column))
                .then_some(column),
            ref several => {
                let titles: Vec<_> = several
                    .iter()
                    .take(5)
                    .map(|&at| people.mapping.columns[at].title())
                    .collect();
                self.warnings.push(format!(
                    "Which column is for {title}: {}? None was chosen for you.",
                    titles.join(" or ")
                ));
                None
            }
        }
    }

    fn is_free(
        &mut self,
        people: &People,
        title: &str,
        column: usize,
        key_column: Option<usize>,
    ) -> bool {
        let shown = &people.mapping.columns[column];
        let identifies = shown.fields.iter().any(|field| {
            Field::KEYS.contains(field)
                || matches!(field, Field::Name | Field::FirstName | Field::LastName)
        });
        let cause = match () {
            _ if identifies || key_column == Some(column) => "identifies students",
            _ if self
                .sources
                .iter()
                .any(|source| source.column == Some(column)) =>
            {
                "is chosen twice"
            }
            _ => return true,
        };
        self.problems.push(format!(
            "{} {cause}. Choose another column for {title}.",
            shown.title()
        ));
        false
    }

    /// What was typed comes first. No maximum is ever assumed.
    fn scale(
        &mut self,
        people: &People,
        book: &Gradebook<'_>,
        source: &mut Source,
        column: usize,
    ) -> Option<Scale> {
        let (title, heading) = (&source.title, people.mapping.columns[column].title());
        let found = match book.maximum(column, title) {
            Maximum::Stated(maximum, place) => {
                (source.stated, source.basis) = (
                    maximum.to_string(),
                    format!("The file says {maximum} in {place}."),
                );
                Some(Scale::To(maximum))
            }
            Maximum::ByRow(at) => {
                source.basis = format!(
                    "Each row has its own, in {}.",
                    people.mapping.columns[at].title()
                );
                Some(Scale::ByRow(at))
            }
            Maximum::Unknown(reason) => {
                source.basis = reason;
                None
            }
        };
        let typed = Number::read(&source.typed_maximum).and_then(|number| number.value(None));
        let scale = match (typed, found) {
            (Some(maximum), _) if maximum > 0.0 => Scale::To(maximum),
            _ if !source.typed_maximum.is_empty() => {
                source.is_asked = true;
                self.problems.push(format!(
                    "The maximum for {title} must be a number above 0, with no thousands mark."
                ));
                return None;
            }
            (_, Some(scale)) => scale,
            (_, None) => {
                source.is_asked = true;
                self.questions.push(format!("What is the maximum of {heading} in your LMS? {} Type it in the row for {title}.", source.basis));
                return None;
            }
        };
        if let (Scale::To(typed), Some(Scale::To(stated))) = (scale, found)
            && typed != stated
        {
            self.warnings.push(format!(
                "You typed {typed} as the maximum of {heading}. {} Yours is used.",
                source.basis
            ));
        }
        if book.is_percentage(column, title) {
            self.warnings.push(format!(
                "The LMS shows {heading} as a percentage, and may read what is written there as points or as a percentage. It is safest to show the column as points and export again. To write percentages, type 100 as its maximum."
            ));
        }
        if let Scale::To(maximum) = scale {
            let students = people.entries().filter(|entry| entry.left_out.is_none());
            let mut over = students.filter(
                |entry| matches!(book.held(entry.cell(column)), Held::Mark(mark) if mark > maximum),
            );
            self.warnings.extend(over.next().map(|entry| {
                format!("{heading} holds {} on row {}, which is above the maximum of {maximum}. Check the maximum.", entry.cell(column), entry.number)
            }));
        }
        Some(scale)
    }
}
