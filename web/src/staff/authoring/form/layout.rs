//! The sections and fields of the form for one `assignment.toml`.

use upright_grader::class::authoring::{self, Offer};

use super::document::Document;
use super::keys::{self, Key, Kind};

#[derive(Default)]
pub(crate) struct Form {
    pub settings: Vec<Section>,
    pub criteria: Vec<Section>,
    pub questions: Vec<Section>,
    /// The quantities that can be added.
    pub new_criteria: Vec<Group>,
    pub new_questions: Vec<Group>,
    /// The plain name of each personal target, and what shows it in the brief.
    pub targets: Vec<(&'static str, String)>,
    /// Of the criteria and questions, as far as they have points yet.
    pub points: f64,
}

#[derive(Default)]
pub(crate) struct Section {
    pub path: String,
    /// Such as "Criterion 2".
    pub name: String,
    /// Such as "Phase margin". It may be empty.
    pub about: String,
    pub fields: Vec<Field>,
    /// Of a multiple-choice question: which choice is right, and each one's id and text.
    pub right: Option<Field>,
    pub choices: Vec<(String, Field)>,
}

pub(crate) struct Field {
    pub path: String,
    pub key: &'static str,
    pub label: String,
    pub kind: Kind,
    pub value: String,
    /// The upper end of a range.
    pub high: String,
    /// For a quantity.
    pub groups: Vec<Group>,
}

/// A heading in a list, with the value and plain name of each quantity under it.
pub(crate) type Group = (&'static str, Vec<(String, String)>);

impl Section {
    pub fn title(&self) -> String {
        match self.about.is_empty() {
            true => self.name.clone(),
            false => format!("{}: {}", self.name, self.about),
        }
    }

    pub fn all_fields(&self) -> impl Iterator<Item = &Field> {
        let choices = self.choices.iter().map(|(_, field)| field);
        self.fields.iter().chain(choices).chain(&self.right)
    }
}

impl Field {
    pub fn holds(&self, value: &str) -> bool {
        self.value == value
    }

    /// Most criteria do without it, so it is folded away, and left out of the file when blank.
    pub fn is_extra(&self) -> bool {
        self.path.starts_with("criteria.") && matches!(self.key, "title" | "advice")
    }
}

impl Form {
    /// Empty if the text is not TOML.
    pub fn of(toml: &str) -> Self {
        let layout = Document::parse(toml).map(|document| Layout {
            document,
            offers: authoring::offers(toml),
        });
        layout.map(|layout| layout.form()).unwrap_or_default()
    }

    pub fn sections(&self) -> impl Iterator<Item = &Section> {
        (self.settings.iter().chain(&self.criteria)).chain(&self.questions)
    }

    pub fn fields(&self) -> impl Iterator<Item = &Field> {
        self.sections().flat_map(Section::all_fields)
    }
}

struct Layout {
    document: Document,
    offers: Vec<Offer>,
}

impl Layout {
    fn form(&self) -> Form {
        let (criteria, questions) = (self.items("criteria"), self.items("questions"));
        let is_in_reference = |key: &&Key| self.has("reference", key.0);
        let mut settings = vec![
            self.section("", "General", keys::GENERAL.iter()),
            self.section("kit", "Nominal kit", keys::KIT.iter()),
            self.section("profile", "Motor profile", keys::PROFILE.iter()),
            self.section("experiment", "Experiment", keys::EXPERIMENT.iter()),
            self.section(
                "reference",
                "Reference designs",
                keys::REFERENCE.iter().filter(is_in_reference),
            ),
        ];
        settings.retain(|section| !section.fields.is_empty());
        let points = (criteria.iter().chain(&questions))
            .filter_map(|(_, path)| self.document.shown(&format!("{path}.points")).parse().ok())
            .fold(0.0, |sum, points: f64| sum + points);
        let personal = (criteria.iter()).filter(|(_, path)| self.has(path, "within_percent"));
        Form {
            settings,
            targets: (personal.filter_map(|(_, path)| self.offer(path)))
                .map(|offer| (offer.name, format!("[[target.{}]]", offer.word)))
                .collect(),
            criteria: criteria.iter().map(|item| self.criterion(item)).collect(),
            questions: questions.iter().map(|item| self.question(item)).collect(),
            new_criteria: self.groups("criteria", None),
            new_questions: self.groups("questions", None),
            points: (points * 100.0).round() / 100.0,
        }
    }

    /// The number and path of each.
    fn items(&self, list: &str) -> Vec<(usize, String)> {
        (1..).zip(self.document.items(list)).collect()
    }

    /// A range that was left blank is gone from the file, but its field must stay.
    fn has(&self, path: &str, key: &str) -> bool {
        let table = key.split('.').next().unwrap_or(key);
        let controller = self.document.shown("experiment.controller");
        self.document.get(&format!("{path}.{table}")).is_some()
            || (key == "inner_weight" && controller == "inner-loop")
    }

    fn offer(&self, path: &str) -> Option<&Offer> {
        let word = self.document.shown(&format!("{path}.quantity"));
        self.offers.iter().find(|offer| offer.word == word)
    }

    /// The quantities that suit a list. A criterion shows its value, so none is offered for both.
    fn groups(&self, list: &str, present: Option<&Offer>) -> Vec<Group> {
        let is_criterion = list == "criteria";
        let others = self.items(if is_criterion {
            "questions"
        } else {
            "criteria"
        });
        let taken: Vec<&Offer> = others.iter().filter_map(|o| self.offer(&o.1)).collect();
        let mut groups: Vec<Group> = Vec::new();
        for offer in &self.offers {
            let suits = match is_criterion {
                true => offer.suits_criterion,
                false => offer.prompt.is_some(),
            };
            let is_same = |other: &&Offer| other.word == offer.word;
            if !(offer.applies && suits && !taken.iter().any(is_same)
                || present.iter().any(is_same))
            {
                continue;
            }
            let option = (offer.word.clone(), offer.name.to_owned());
            match groups.last_mut().filter(|group| group.0 == offer.source) {
                Some((_, options)) => options.push(option),
                None => groups.push((offer.source, vec![option])),
            }
        }
        groups
    }

    fn field(&self, prefix: &str, &(key, label, kind): &Key) -> Field {
        let path = format!("{prefix}.{key}").trim_start_matches('.').to_owned();
        let document = &self.document;
        let value = match (kind, document.shown(&path)) {
            (Kind::Range, _) => document.shown(&format!("{path}.0")),
            // A default that is spelled out, such as `per = "student"`, is the empty choice.
            (Kind::Choice(all), word) if all.iter().all(|one| one.0 != word) => String::new(),
            (Kind::Word, word) if word.is_empty() && document.is_version_1() => "unlimited".into(),
            (_, text) => text,
        };
        let offer = self.offer(prefix);
        let unit = offer.map_or("", |offer| offer.unit);
        let is_in_unit = matches!(key, "at_least" | "at_most" | "slack" | "within");
        Field {
            high: document.shown(&format!("{path}.1")),
            label: match is_in_unit && !unit.is_empty() {
                true => format!("{label} ({unit})"),
                false => label.into(),
            },
            groups: match (kind, prefix.split_once('.')) {
                (Kind::Quantity, Some((list, _))) => self.groups(list, offer),
                _ => Vec::new(),
            },
            path,
            key,
            kind,
            value,
        }
    }

    fn section<'a>(&self, path: &str, name: &str, keys: impl Iterator<Item = &'a Key>) -> Section {
        // A one-line input would drop the breaks of a longer text, so that is edited as text only.
        let fits = |field: &Field| field.kind == Kind::Lines || !field.value.contains('\n');
        Section {
            path: path.into(),
            name: name.into(),
            about: self.offer(path).map_or("", |offer| offer.name).into(),
            fields: keys.map(|key| self.field(path, key)).filter(fits).collect(),
            ..Section::default()
        }
    }

    /// A field that holds a value is always shown, so that a wrong one can be cleared.
    fn criterion(&self, (number, path): &(usize, String)) -> Section {
        let offer = self.offer(path);
        let is_shown = |&&(key, ..): &&Key| match key {
            _ if self.has(path, key) => true,
            "within_percent" => offer.is_none_or(|offer| offer.takes_personal_target),
            "at_least" | "at_most" | "slack" => offer.is_none_or(|offer| offer.takes_limits),
            _ => true,
        };
        let keys = keys::CRITERION.iter().filter(is_shown);
        self.section(path, &format!("Criterion {number}"), keys)
    }

    fn question(&self, (number, path): &(usize, String)) -> Section {
        let kind = self.document.shown(&format!("{path}.kind"));
        let is_shown = |&&(key, ..): &&Key| match key {
            "prompt" | "points" => true,
            _ if self.has(path, key) => true,
            "at" => self.offer(path).is_some_and(|offer| offer.at.is_some()),
            _ => !matches!(&*kind, "choice" | "text"),
        };
        let keys = keys::QUESTION.iter().filter(is_shown);
        let mut section = self.section(path, &format!("Question {number}"), keys);
        if kind == "text" {
            section.about = "Short text, marked by staff".into();
        } else if kind == "choice" {
            section.about = "Multiple choice".into();
            section.right = Some(self.field(path, &("right", "Right choice", Kind::Text)));
            for (number, choice) in self.items(&format!("{path}.choices")) {
                let mut field = self.field(&choice, &("text", "", Kind::Text));
                field.label = format!("Choice {number}");
                let id = self.document.shown(&format!("{choice}.id"));
                section.choices.push((id, field));
            }
        }
        section
    }
}
