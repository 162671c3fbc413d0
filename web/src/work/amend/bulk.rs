//! One change for many students at once: an extension, its removal, or an excusal.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use diesel::prelude::*;
use diesel_async::{AsyncConnection, RunQueryDsl};
use serde::Deserialize;

use super::{Amendment, Form, override_of};
use crate::accounts::User;
use crate::course::assignments::{self, Opened};
use crate::course::groups;
use crate::course::policy::sections::Timetable;
use crate::course::policy::{self, Extension};
use crate::course::roster::enrolled;
use crate::platform::db::Conn;
use crate::platform::db::schema::{enrolments, users};
use crate::platform::error::{Error, Result};
use crate::platform::http::required_text;

/// How many names an error lists.
const NAMED: usize = 10;

#[derive(Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Change {
    /// Nobody ends with less than they had.
    #[default]
    Extend,
    Remove,
    /// It never takes the place of a mark that staff have set.
    Excuse,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(crate) struct BulkForm {
    /// Logins, email addresses or student IDs.
    pub students: String,
    pub change: Change,
    pub due: String,
    pub closes: String,
    pub extra_attempts: String,
    /// Only for extensions: one member's illness excuses nobody else.
    pub whole_group: bool,
    pub reason: String,
}

/// How many students were changed, and how many were left as they were.
pub(crate) struct Done {
    pub changed: usize,
    pub left: usize,
}

/// All of it is done, or none. [`Error::Invalid`] is for showing beside the form.
pub(crate) async fn apply(
    conn: &mut Conn,
    actor: &User,
    opened: &Opened,
    typed: &BulkForm,
) -> Result<Done> {
    let reason = required_text("reason", &typed.reason).map_err(Error::Invalid)?;
    let more = match typed.change {
        Change::Extend => read_extension(typed, opened)?,
        Change::Remove | Change::Excuse => Extension::default(),
    };
    let form = Form {
        reason: reason.into(),
        excuse: true,
        ..Form::default()
    };
    conn.transaction(async |conn| {
        let assignment = assignments::lock(conn, opened.assignment.id).await?;
        let (id, course_id) = (assignment.id, assignment.course_id);
        let students = chosen(conn, opened, typed).await?;
        let timetable = Timetable::load(conn, course_id, &[id], None).await?;
        let mut changed = 0;
        for student in &students {
            let amendment = Amendment {
                actor,
                opened,
                student,
                form: &form,
            };
            let is_changed = if typed.change == Change::Excuse {
                let is_free = override_of(conn, id, student.id).await?.is_none();
                if is_free {
                    amendment.set_override(conn).await?;
                }
                is_free
            } else {
                let own = assignment
                    .policy
                    .for_section(timetable.times(0, student.id));
                let new = match typed.change {
                    Change::Extend => policy::extension(conn, id, student.id)
                        .await?
                        .widened(more, &own),
                    _ => Extension::default(),
                };
                amendment.set_extension(conn, student.id, new).await?
            };
            changed += usize::from(is_changed);
        }
        Ok(Done {
            changed,
            left: students.len() - changed,
        })
    })
    .await
}

fn read_extension(typed: &BulkForm, opened: &Opened) -> Result<Extension> {
    let fields = [&*typed.due, &typed.closes, &typed.extra_attempts];
    let more = Extension::read(fields, opened.course.time_zone).map_err(Error::Invalid)?;
    match more == Extension::default() {
        true => Err(Error::invalid(
            "Give a due time, a closing time or extra attempts.",
        )),
        false => Ok(more),
    }
}

/// The students whom the form names, with their groups if it asks for that.
async fn chosen(conn: &mut Conn, opened: &Opened, typed: &BulkForm) -> Result<Vec<User>> {
    let class = enrolled(opened.course.id).inner_join(users::table);
    let class = class.select((User::as_select(), enrolments::student_id));
    let class: Vec<(User, Option<String>)> = class.load(conn).await?;
    let mut ids = named(&class, &typed.students)?;
    if typed.whole_group && typed.change != Change::Excuse {
        ids = groups::with_mates(conn, &opened.assignment, ids).await?;
    }
    let all = class.into_iter().map(|(user, _)| user);
    let by_id: BTreeMap<i64, User> = all.map(|user| (user.id, user)).collect();
    Ok(by_id
        .into_values()
        .filter(|user| ids.contains(&user.id))
        .collect())
}

/// A login always means its owner. Any other word must fit exactly one student.
fn named(class: &[(User, Option<String>)], typed: &str) -> Result<BTreeSet<i64>> {
    let mut known: HashMap<String, BTreeSet<i64>> = HashMap::new();
    for (user, student_id) in class {
        for word in [Some(&user.email), student_id.as_ref()]
            .into_iter()
            .flatten()
        {
            known
                .entry(word.to_lowercase())
                .or_default()
                .insert(user.id);
        }
    }
    known.extend(
        class
            .iter()
            .map(|(user, _)| (user.login.to_lowercase(), [user.id].into())),
    );
    let words = typed.split(|letter: char| letter.is_whitespace() || ",;".contains(letter));
    let (mut ids, mut unknown) = (BTreeSet::new(), Vec::new());
    for word in words.filter(|word| !word.is_empty()) {
        match known
            .get(&word.to_lowercase())
            .filter(|found| found.len() == 1)
        {
            Some(found) => ids.extend(found),
            None => unknown.push(word),
        }
    }
    if !unknown.is_empty() {
        let more = if unknown.len() > NAMED {
            " and others"
        } else {
            ""
        };
        unknown.truncate(NAMED);
        return Err(Error::Invalid(format!(
            "Nothing was changed, because these are not the login, email address or student ID \
             of exactly one student in this course: {}{more}.",
            unknown.join(", ")
        )));
    }
    match ids.is_empty() {
        true => Err(Error::invalid("Name at least one student.")),
        false => Ok(ids),
    }
}
