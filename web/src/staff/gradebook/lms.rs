//! The gradebook as a file: plain CSV, or in the shape that an LMS imports.

use csv::{QuoteStyle, WriterBuilder};
use serde::Deserialize;

use super::table::{Row, Table};
use crate::platform::points::points;

#[derive(Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Shape {
    #[default]
    Plain,
    Canvas,
    Moodle,
    Blackboard,
    Brightspace,
}

pub(super) fn looks_like_formula(cell: &str) -> bool {
    cell.trim_start().starts_with(['=', '+', '-', '@'])
}

fn text(cell: &str) -> String {
    let guard = if looks_like_formula(cell) { "'" } else { "" };
    format!("{guard}{cell}")
}

/// An apostrophe would stop an LMS from matching the key. It is added only if the key has
/// characters with which a formula could call something, and no real key has those.
fn key(cell: &str) -> String {
    let is_inert = |c: char| c.is_alphanumeric() || "._-+@".contains(c);
    match cell.chars().all(is_inert) {
        true => cell.to_owned(),
        false => text(cell),
    }
}

/// First and last. No LMS matches on them, so a wrong split costs nothing.
fn split_name(name: &str) -> (&str, &str) {
    let surname_first = name.split_once(", ").map(|(last, first)| (first, last));
    surname_first
        .or(name.rsplit_once(' '))
        .unwrap_or(("", name))
}

impl Shape {
    fn word(self) -> &'static str {
        match self {
            Self::Plain => "marks",
            Self::Canvas => "canvas",
            Self::Moodle => "moodle",
            Self::Blackboard => "blackboard",
            Self::Brightspace => "brightspace",
        }
    }

    /// Moodle is usually told to match on the address. If one is blank, the file's name says not to.
    pub(super) fn file_name(self, course: &str, table: &Table) -> String {
        let lacks_address = table.rows.iter().any(|row| row.student.email.is_empty());
        let advice = if self == Self::Moodle && lacks_address {
            "-match-on-username"
        } else {
            ""
        };
        format!("{course}-{}{advice}.csv", self.word())
    }

    fn identity_headings(self) -> &'static [&'static str] {
        match self {
            Self::Plain => &["login", "name", "email", "student_id", "section", "group"],
            Self::Canvas => &["Student", "ID", "SIS User ID", "SIS Login ID", "Section"],
            Self::Moodle => &[
                "First name",
                "Last name",
                "ID number",
                "Email address",
                "Username",
            ],
            Self::Blackboard => &["Last Name", "First Name", "Username", "Student ID"],
            Self::Brightspace => &["OrgDefinedId", "Username"],
        }
    }

    fn identity(self, row: &Row) -> Vec<String> {
        let student = &row.student;
        let or_blank = |value: &Option<String>| value.clone().unwrap_or_default();
        let (id, section) = (
            or_blank(&student.student_id),
            text(&or_blank(&student.section)),
        );
        let parts = student
            .first_name
            .as_deref()
            .zip(student.last_name.as_deref());
        let (first, last) = parts.unwrap_or_else(|| split_name(&student.name));
        match self {
            Self::Plain => {
                let group = or_blank(&student.group);
                let cells = [
                    &student.login,
                    &student.name,
                    &student.email,
                    &id,
                    &section,
                    &group,
                ];
                cells.map(|cell| text(cell)).into()
            }
            Self::Canvas => {
                let lms_id = key(&or_blank(&student.lms_id));
                vec![
                    text(&student.name),
                    lms_id,
                    key(&id),
                    key(&student.login),
                    section,
                ]
            }
            Self::Moodle => vec![
                text(first),
                text(last),
                key(&id),
                key(&student.email),
                key(&student.login),
            ],
            Self::Blackboard => vec![text(last), text(first), key(&student.login), key(&id)],
            Self::Brightspace => {
                let marked = |key: &str| {
                    if key.is_empty() {
                        String::new()
                    } else {
                        format!("#{key}")
                    }
                };
                vec![marked(&id), marked(&student.login)]
            }
        }
    }

    fn mark_heading(self, title: &str, out_of: &str) -> String {
        text(&match self {
            Self::Plain => format!("{title} (out of {out_of})"),
            Self::Canvas | Self::Moodle => title.to_owned(),
            Self::Blackboard => format!("{title} [Total Pts: {out_of} Score]"),
            Self::Brightspace => format!("{title} Points Grade"),
        })
    }

    /// Only the plain file has the total: an LMS would count it as one more assignment.
    pub(super) fn write(self, table: &Table, with_so_far: bool) -> anyhow::Result<Vec<u8>> {
        let with_so_far = with_so_far && self == Self::Plain;
        // Excel needs the byte-order mark. An LMS might take it for part of the first heading.
        let start = if self == Self::Plain { "\u{feff}" } else { "" };
        let quoting = match self {
            Self::Blackboard => QuoteStyle::Always,
            _ => QuoteStyle::Necessary,
        };
        let mut out = WriterBuilder::new()
            .quote_style(quoting)
            .from_writer(Vec::from(start));
        let mut header: Vec<String> = self
            .identity_headings()
            .iter()
            .map(|&heading| heading.into())
            .collect();
        let mut possible = vec![String::new(); header.len()];
        possible[0] = "    Points Possible".into();
        for column in &table.columns {
            let mut heading = self.mark_heading(&column.title, &points(column.out_of));
            if self == Self::Plain {
                heading = format!("{heading} [weight {}]", column.weight);
            }
            header.push(heading);
            possible.push(points(column.out_of));
        }
        header.extend(match self {
            Self::Plain => Some("total_percent".into()),
            Self::Brightspace => Some("End-of-Line Indicator".into()),
            _ => None,
        });
        header.extend(with_so_far.then(|| "total_so_far".into()));
        out.write_record(header)?;
        if self == Self::Canvas {
            out.write_record(possible)?;
        }
        let number = |value: Option<f64>| value.map(points).unwrap_or_default();
        for row in &table.rows {
            let mut cells = self.identity(row);
            cells.extend(
                row.standings
                    .iter()
                    .map(|standing| number(standing.score())),
            );
            cells.extend(match self {
                Self::Plain => Some(number(row.totals.percent)),
                Self::Brightspace => Some("#".into()),
                _ => None,
            });
            cells.extend(with_so_far.then(|| number(row.totals.so_far)));
            out.write_record(cells)?;
        }
        Ok(out.into_inner()?)
    }
}

#[cfg(test)]
mod tests {
    use super::key;

    #[test]
    fn keys_are_untouched_unless_they_could_run() {
        for inert in ["+lab@example.edu", "-0012", "0012"] {
            assert_eq!(key(inert), inert);
        }
        assert_eq!(key("@SUM(A1)"), "'@SUM(A1)");
    }
}
