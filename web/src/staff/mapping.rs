//! The part of a preview that shows which column was taken for what, and lets the user change it.

use std::collections::HashMap;

use upright_grader::base::table::{Choices, Column, Field, Mapping};

/// A form's fields, by name.
pub(super) type Form = HashMap<String, String>;

/// A blank field leaves the choice to the reader.
pub(super) fn choices(form: &Form) -> Choices {
    let given = |name: &str| {
        form.get(name)
            .map(|value| value.trim())
            .filter(|value| !value.is_empty())
    };
    let mut choices = Choices::default();
    for &field in Field::OF_PEOPLE {
        let choice = given(&format!("take.{}", field.word()));
        choices
            .columns
            .extend(choice.map(|choice| (field, choice.to_owned())));
    }
    choices.header_row = given("header-row").and_then(|row| row.parse().ok());
    choices
}

/// For `parts/mapping.html`.
pub(super) struct Shown {
    pub fields: Vec<ShownField>,
    pub unused: Vec<Column>,
    /// The row that was taken for the headings, or 0.
    pub header_row: usize,
    pub typed_header_row: String,
}

pub(super) struct ShownField {
    pub word: &'static str,
    pub label: String,
    /// The value and text of each option, and whether it is selected.
    pub options: Vec<(String, String, bool)>,
    pub samples: String,
    pub is_asked: bool,
}

impl Shown {
    pub(super) fn new(
        mapping: &Mapping,
        header_row: Option<usize>,
        choices: &Choices,
        fields: &[Field],
    ) -> Self {
        Self {
            fields: fields
                .iter()
                .map(|&field| ShownField::new(mapping, choices, field))
                .collect(),
            unused: mapping.unused().cloned().collect(),
            header_row: header_row.unwrap_or(0),
            typed_header_row: choices
                .header_row
                .map(|row| row.to_string())
                .unwrap_or_default(),
        }
    }
}

/// A column's name in a list. One that another column shares gets its number too.
pub(super) fn names(mapping: &Mapping) -> Vec<String> {
    let mut counts = HashMap::<&str, usize>::new();
    for column in &mapping.columns {
        *counts.entry(&column.heading).or_default() += 1;
    }
    let name = |column: &Column| match column.heading.as_str() {
        "" => format!("Column {}", column.number),
        heading if counts[heading] > 1 => format!("{heading} (column {})", column.number),
        heading => heading.to_owned(),
    };
    mapping.columns.iter().map(name).collect()
}

impl ShownField {
    fn new(mapping: &Mapping, choices: &Choices, field: Field) -> Self {
        let (names, taken) = (names(mapping), mapping.all(field));
        let (is_chosen, is_asked) = (
            choices.columns.contains_key(&field),
            mapping.question(field).is_some(),
        );
        let none = match (field, mapping.column(Field::Email)) {
            (Field::Login, Some(_)) => "From the email address",
            _ => "No column",
        };
        // What the reader found stays its choice, and so gives way to any that the user makes.
        let found = match taken {
            _ if is_chosen => "Find it for me".to_owned(),
            _ if is_asked => "Choose…".to_owned(),
            [] => none.to_owned(),
            _ => taken
                .iter()
                .map(|&at| names[at].as_str())
                .collect::<Vec<_>>()
                .join(" + "),
        };
        let mut options = vec![(String::new(), found, !is_chosen)];
        if is_chosen || is_asked || !taken.is_empty() {
            options.push((
                Choices::NONE.into(),
                none.into(),
                is_chosen && taken.is_empty(),
            ));
        }
        let others = names
            .into_iter()
            .enumerate()
            .filter(|(at, _)| is_chosen || taken != [*at]);
        options.extend(
            others.map(|(at, name)| ((at + 1).to_string(), name, is_chosen && taken == [at])),
        );
        let samples = taken
            .first()
            .map(|&at| match mapping.columns[at].samples.join("; ") {
                blank if blank.is_empty() => "All blank".to_owned(),
                samples => samples,
            });
        let label = field.label();
        Self {
            word: field.word(),
            label: label[..1].to_uppercase() + &label[1..],
            options,
            samples: samples.unwrap_or_default(),
            is_asked,
        }
    }
}
