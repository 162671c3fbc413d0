//! Works out what importing a roster would do, without doing it.

use std::collections::{HashMap, HashSet};

use diesel::prelude::*;
use diesel_async::RunQueryDsl;
use sha2::{Digest, Sha256};
use upright_grader::base::table::Field;
use upright_grader::class::roster::identity::{Directory, Keys, Match, namesake_warning};
use upright_grader::class::roster::{RosterError, Student};

use super::{Details, Member};
use crate::accounts::access::Role;
use crate::accounts::{User, custody};
use crate::course::lms::members::LOGIN_PREFIX;
use crate::platform::db::Conn;
use crate::platform::db::schema::users;
use crate::platform::error::{Error, Result};

define_sql_function!(fn lower(text: diesel::sql_types::Text) -> diesel::sql_types::Text);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Add,
    Restore,
    Change,
}

/// One person as they will be after the import.
#[derive(Debug)]
pub(crate) struct Step {
    pub kind: Kind,
    /// `None` for an account that is yet to be made.
    pub user_id: Option<i64>,
    pub login: String,
    pub name: String,
    pub email: String,
    pub details: Details,
    /// The field, its old value and its new one.
    pub changes: Vec<(&'static str, String, String)>,
}

#[derive(Debug, Default)]
pub(crate) struct Plan {
    pub steps: Vec<Step>,
    /// The id, login and name of each student whom the file leaves out.
    pub drops: Vec<(i64, String, String)>,
    /// Rows whose people are in the course already.
    pub already: usize,
    /// What the file says that will not be followed, and who was matched under another login.
    pub notes: Vec<String>,
}

impl Plan {
    /// Equal only for plans that do the same. It need not outlast a release.
    pub(crate) fn digest(&self) -> String {
        hex::encode(Sha256::digest(format!("{self:?}")))
    }

    pub(crate) fn of_kind(&self, kind: Kind) -> Vec<&Step> {
        self.steps.iter().filter(|step| step.kind == kind).collect()
    }
}

/// The accounts that rows could mean.
struct Known<'a> {
    /// The course's people, then other accounts that have one of the rows' logins or addresses.
    users: Vec<&'a User>,
    present: Directory<'a>,
    /// The same, with the ids of those who were dropped. Such an id may have been given out again.
    former: Directory<'a>,
    members: HashMap<i64, &'a Member>,
    /// Accounts in the importer's custody.
    held: HashSet<i64>,
}

impl<'a> Known<'a> {
    fn new(members: &'a [Member], accounts: &'a [User], held: HashSet<i64>) -> Self {
        let by_id: HashMap<i64, &Member> = members
            .iter()
            .map(|member| (member.user.id, member))
            .collect();
        let outsiders = accounts.iter().filter(|user| !by_id.contains_key(&user.id));
        let users: Vec<&User> = members
            .iter()
            .map(|member| &member.user)
            .chain(outsiders)
            .collect();
        let directory = |with_dropped: bool| {
            let keys = |user: &&'a User| {
                let member = by_id
                    .get(&user.id)
                    .filter(|member| with_dropped || !member.is_dropped);
                member.map_or_else(|| super::keys_of(user), |member| member.keys())
            };
            users.iter().map(keys).collect()
        };
        Self {
            present: directory(false),
            former: directory(true),
            users,
            members: by_id,
            held,
        }
    }

    fn identify(&self, row: &Student) -> std::result::Result<Option<&'a User>, String> {
        let found = match self.present.find(row.into()) {
            Match::Nobody | Match::Likely(_) | Match::Namesake(_) => {
                match self.former.find(row.into()) {
                    Match::Doubtful(..) => Match::Nobody,
                    found => found,
                }
            }
            found => found,
        };
        let user = match found {
            Match::Sure(place) => self.users[place],
            // Outside the course, an address that only begins with a login could be anyone's.
            Match::Likely(place) if self.members.contains_key(&self.users[place].id) => {
                self.users[place]
            }
            // An outsider with this login is dealt with below.
            Match::Doubtful(_, place) if !self.members.contains_key(&self.users[place].id) => {
                self.users[place]
            }
            Match::Doubtful(field, place) => {
                let remedy = match field {
                    Field::Login => "Give them another login in a column for logins or, if they are the same, change the address alone first".into(),
                    _ => format!("If that column is only a running number, take no column for the {}. If they are the same, give the login on this row", field.label()),
                };
                let known = self.users[place];
                return Err(format!(
                    "it has the {} of {} ({}), but seems to be another person. {remedy}",
                    field.label(),
                    known.name,
                    known.login
                ));
            }
            Match::Conflict((field, one), (other_field, other)) => {
                return Err(format!(
                    "the {} is {}'s but the {} is {}'s; correct one of them",
                    field.label(),
                    self.users[one].login,
                    other_field.label(),
                    self.users[other].login
                ));
            }
            Match::Several(Field::Email) => {
                return Err(format!(
                    "several accounts have the address {}; give the login of the right one",
                    row.email
                ));
            }
            Match::Several(field) => {
                return Err(format!(
                    "several people have this row's {}; give the login of the right one",
                    field.label()
                ));
            }
            _ => return Ok(None),
        };
        let is_other_address = !row.email.is_empty()
            && !user.email.is_empty()
            && row.email.to_lowercase() != user.email.to_lowercase();
        if is_other_address && !self.members.contains_key(&user.id) {
            return Err(format!(
                "the login {} belongs to an account with another email address, who may be someone else; \
                 give this student another login, or ask the site's admin",
                user.login
            ));
        }
        Ok(Some(user))
    }
}

/// A conflict is an [`Error::Invalid`] that names each row at fault.
pub(crate) async fn make(
    conn: &mut Conn,
    actor: &User,
    course_id: i64,
    rows: &[(usize, Student)],
) -> Result<Plan> {
    let members = super::everyone(conn, course_id).await?;
    let addresses = rows.iter().flat_map(|(_, row)| Keys::from(row).addresses());
    let emails: Vec<_> = addresses.map(str::to_lowercase).collect();
    let logins = rows.iter().map(|(_, row)| row.login.clone());
    let logins: Vec<_> = logins.chain(emails.clone()).collect();
    let accounts: Vec<User> = users::table
        .filter(
            users::login
                .eq_any(logins)
                .or(lower(users::email).eq_any(emails)),
        )
        .select(User::as_select())
        .order(users::id)
        .load(conn)
        .await?;
    let ids: Vec<_> = members.iter().map(|member| member.user.id).collect();
    let known = Known::new(
        &members,
        &accounts,
        custody::held_by(conn, actor.id, &ids).await?,
    );

    let (mut plan, mut listed, mut problems) = (Plan::default(), HashMap::new(), Vec::new());
    for (number, row) in rows {
        match known.identify(row) {
            Ok(Some(user)) => match listed.insert(user.id, *number) {
                Some(first) => problems.push((
                    *number,
                    format!("this and row {first} are both {}; remove one", user.login),
                )),
                None => plan.add_row(&known, *number, row, Some(user)),
            },
            Ok(None) => plan.add_row(&known, *number, row, None),
            Err(problem) => problems.push((*number, problem)),
        }
    }
    if !problems.is_empty() {
        return Err(refusal(RosterError::Rows(problems)));
    }
    let left_out = members
        .iter()
        .filter(|member| member.is_student() && !listed.contains_key(&member.user.id));
    let is_nameless = |member: &Member| {
        member.user.email.is_empty() && member.user.login.starts_with(LOGIN_PREFIX)
    };
    if left_out.clone().any(is_nameless) && plan.steps.iter().any(|step| step.kind == Kind::Add) {
        plan.notes.push(format!(
            "Some students came from the LMS without an email address, so this file cannot name them, and those who are added may be \
             the same people. Their work is in the accounts whose logins begin {LOGIN_PREFIX}. Give those logins in the file, and do not drop them."
        ));
    }
    plan.drops = left_out
        .map(|member| {
            (
                member.user.id,
                member.user.login.clone(),
                member.user.name.clone(),
            )
        })
        .collect();
    Ok(plan)
}

pub(crate) fn refusal(error: impl std::fmt::Display) -> Error {
    Error::Invalid(format!("This file cannot be imported: {error}"))
}

impl Plan {
    fn add_row(&mut self, known: &Known<'_>, number: usize, row: &Student, user: Option<&User>) {
        let member = user.and_then(|user| known.members.get(&user.id));
        let mut note = |text: String| self.notes.push(format!("Row {number}: {text}"));
        if let Some(user) = user.filter(|user| user.login != row.login) {
            note(format!(
                "{} is the existing account {}, which keeps its login.",
                row.login, user.login
            ));
        }
        if let (None, Match::Namesake(place)) = (user, known.former.find(row.into())) {
            let other = known.users[place];
            if known.members.contains_key(&other.id) {
                note(namesake_warning(&row.login, &other.login));
            }
        }
        let kind = match member {
            None => Kind::Add,
            Some(member) if member.is_dropped => Kind::Restore,
            Some(_) => Kind::Change,
        };
        self.already += usize::from(kind == Kind::Change);
        if kind == Kind::Change && member.is_some_and(|member| member.role != Role::Student) {
            return note(format!("{} is staff here, and stays so.", row.login));
        }
        let mut details = member
            .map(|member| member.details.clone())
            .unwrap_or_default();
        let changes = details.update(&Details::from(row));
        let mut step = Step {
            kind,
            user_id: user.map(|user| user.id),
            login: user.map_or(&row.login, |user| &user.login).clone(),
            name: user.map_or(&row.name, |user| &user.name).clone(),
            email: user.map_or(&row.email, |user| &user.email).clone(),
            details,
            changes,
        };
        if let Some(member) = member {
            let is_held = known.held.contains(&member.user.id);
            let has_name = row.name != row.login;
            let is_new_email =
                !row.email.is_empty() && row.email.to_lowercase() != step.email.to_lowercase();
            let fields = [
                (
                    "name",
                    has_name && row.name != step.name,
                    is_held,
                    &mut step.name,
                    &row.name,
                ),
                (
                    "email",
                    is_new_email,
                    is_held && !member.is_claimed,
                    &mut step.email,
                    &row.email,
                ),
            ];
            for (field, differs, may_change, value, new) in fields {
                if differs && may_change {
                    step.changes
                        .push((field, std::mem::replace(value, new.clone()), new.clone()));
                } else if differs {
                    note(format!(
                        "{} keeps their account's {field}, which this course may not change.",
                        step.login
                    ));
                }
            }
        }
        if kind != Kind::Change || !step.changes.is_empty() {
            self.steps.push(step);
        }
    }
}
