//! Accounts: who people are, how they prove it, what they may do, and the record of what they did.

pub(crate) mod access;
mod account_page;
pub(crate) mod audit;
pub(crate) mod custody;
pub(crate) mod identities;
pub(crate) mod invitation;
pub(crate) mod join_link;
pub(crate) mod joining;
mod joining_page;
pub(crate) mod outbox;
pub(crate) mod password;
pub(crate) mod recovery;
pub(crate) mod routes;
pub(crate) mod search;
pub(crate) mod session;
pub(crate) mod throttle;
pub(crate) mod view_as;
pub(crate) mod vouched;
pub(crate) mod ways;

use diesel::prelude::*;
use diesel_async::RunQueryDsl;

use crate::platform::db::schema::users;
use crate::platform::db::{Conn, text_enum};
pub(crate) use session::Caller;

text_enum! {
    /// Rights that hold outside any one course.
    #[derive(clap::ValueEnum)]
    SiteRole {
        /// Has only the roles that courses give them
        Member = "member",
        /// May create courses
        Instructor = "instructor",
        /// May do anything in any course
        Admin = "admin",
    }
}

#[derive(Clone, Queryable, Selectable)]
pub(crate) struct User {
    pub id: i64,
    pub login: String,
    pub name: String,
    pub email: String,
    pub site_role: SiteRole,
}

#[derive(Insertable)]
#[diesel(table_name = users)]
pub(crate) struct NewUser {
    login: String,
    name: String,
    email: String,
    site_role: SiteRole,
    home_course_id: Option<i64>,
}

impl NewUser {
    pub(crate) fn new(login: &str, name: &str, email: &str, site_role: SiteRole) -> Self {
        let name = if name.trim().is_empty() { login } else { name };
        Self {
            login: canonical_login(login),
            name: one_line(name),
            email: one_line(email),
            site_role,
            home_course_id: None,
        }
    }

    pub(crate) fn made_by_course(self, course_id: i64) -> Self {
        Self {
            home_course_id: Some(course_id),
            ..self
        }
    }
}

/// Logins match in any letter case.
pub(crate) fn canonical_login(login: &str) -> String {
    one_line(login).to_lowercase()
}

/// A typed login for a new account, held to the same rule as a roster's.
pub(crate) fn checked_login(typed: &str) -> Result<String, String> {
    let login = canonical_login(typed);
    match upright_grader::class::roster::is_valid_login(&login) {
        true => Ok(login),
        false => Err(format!(
            "\"{login}\" cannot be a login. Use letters and digits with no spaces, or an email address."
        )),
    }
}

/// A typed address, which may be blank.
pub(crate) fn checked_email(typed: &str) -> Result<&str, String> {
    match typed.trim() {
        email if email.is_empty() || email.parse::<lettre::Address>().is_ok() => Ok(email),
        email => Err(format!(
            "\"{email}\" is not an email address. Correct it or leave it blank."
        )),
    }
}

fn one_line(text: &str) -> String {
    text.replace(char::is_control, " ").trim().to_owned()
}

/// Makes the accounts whose logins are free, leaves the rest alone, and returns the new ids.
pub(crate) async fn create(conn: &mut Conn, new: &[NewUser]) -> QueryResult<Vec<i64>> {
    diesel::insert_into(users::table)
        .values(new)
        .on_conflict_do_nothing()
        .returning(users::id)
        .get_results(conn)
        .await
}

pub(crate) async fn find(conn: &mut Conn, login: &str) -> QueryResult<Option<User>> {
    users::table
        .filter(users::login.eq(canonical_login(login)))
        .select(User::as_select())
        .first(conn)
        .await
        .optional()
}
