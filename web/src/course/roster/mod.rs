//! Who is in a course, and in which role.

pub(crate) mod cohorts;
mod edit;
pub(crate) mod plan;

use std::collections::HashMap;

use diesel::expression::SqlLiteral;
use diesel::prelude::*;
use diesel::sql_types::Bool;
use diesel_async::{AsyncConnection, RunQueryDsl};
use upright_grader::class::roster::Student;
use upright_grader::class::roster::identity::{Keys, has_lost_zeros};

use crate::accounts::access::Role;
use crate::accounts::joining::Proof;
use crate::accounts::{User, canonical_login, ways};
use crate::platform::db::schema::{enrolments, users};
use crate::platform::db::{Conn, array_agg};
pub(crate) use edit::Editor;

/// What a course's roster says about a student, beyond their account.
#[derive(Clone, Debug, Default, Queryable, Selectable, Insertable, AsChangeset)]
#[diesel(table_name = enrolments, treat_none_as_null = true)]
pub(crate) struct Details {
    pub student_id: Option<String>,
    pub lms_id: Option<String>,
    pub section: Option<String>,
    pub group_name: Option<String>,
    pub first_name: Option<String>,
    pub last_name: Option<String>,
}

impl From<&Student> for Details {
    fn from(row: &Student) -> Self {
        Self {
            student_id: row.id.clone(),
            lms_id: row.lms_id.clone(),
            section: row.section.clone(),
            group_name: row.group.clone(),
            first_name: row.first_name.clone(),
            last_name: row.last_name.clone(),
        }
    }
}

impl Details {
    /// Takes the fields that `given` has, and lists each change: field, old value, new value.
    fn update(&mut self, given: &Self) -> Vec<(&'static str, String, String)> {
        let fields = [
            ("id", &mut self.student_id, &given.student_id),
            ("LMS id", &mut self.lms_id, &given.lms_id),
            ("section", &mut self.section, &given.section),
            ("group", &mut self.group_name, &given.group_name),
            ("first name", &mut self.first_name, &given.first_name),
            ("last name", &mut self.last_name, &given.last_name),
        ];
        let mut changes = Vec::new();
        for (field, value, new) in fields {
            let old = value.clone().unwrap_or_default();
            if let Some(new) = new
                .clone()
                .filter(|new| *new != old && !(field == "id" && has_lost_zeros(&old, new)))
            {
                *value = Some(new.clone()).filter(|new| !new.is_empty());
                changes.push((field, old, new));
            }
        }
        changes
    }
}

#[derive(Queryable, Selectable)]
#[diesel(table_name = enrolments)]
pub(crate) struct Member {
    #[diesel(embed)]
    pub user: User,
    pub role: Role,
    #[diesel(embed)]
    pub details: Details,
    /// It has a password or an identity.
    #[diesel(select_expression = ways::is_claimed())]
    #[diesel(select_expression_type = SqlLiteral<Bool>)]
    pub is_claimed: bool,
    #[diesel(select_expression = enrolments::dropped_at.is_not_null())]
    pub is_dropped: bool,
    /// An LMS gave the account its address.
    #[diesel(select_expression = users::is_from_lms)]
    pub is_from_lms: bool,
    /// What they need before the course opens to them.
    pub proof: Option<Proof>,
}

impl Member {
    pub(crate) fn is_student(&self) -> bool {
        self.role == Role::Student && !self.is_dropped
    }

    pub(crate) fn keys(&self) -> Keys<'_> {
        Keys {
            id: self.details.student_id.as_deref().unwrap_or_default(),
            lms_id: self.details.lms_id.as_deref().unwrap_or_default(),
            ..keys_of(&self.user)
        }
    }
}

/// What tells an account from others, outside any course.
fn keys_of(user: &User) -> Keys<'_> {
    Keys {
        login: &user.login,
        email: &user.email,
        name: &user.name,
        ..Keys::default()
    }
}

/// Staff first, then by login, the dropped included.
pub(crate) async fn everyone(conn: &mut Conn, course_id: i64) -> QueryResult<Vec<Member>> {
    enrolments::table
        .inner_join(users::table)
        .filter(enrolments::course_id.eq(course_id))
        .order((enrolments::role.eq(Role::Student), users::login))
        .select(Member::as_select())
        .load(conn)
        .await
}

/// Everyone who is not dropped: staff first, then by login.
pub(crate) async fn members(conn: &mut Conn, course_id: i64) -> QueryResult<Vec<Member>> {
    let mut members = everyone(conn, course_id).await?;
    members.retain(|member| !member.is_dropped);
    Ok(members)
}

pub(crate) async fn member(
    conn: &mut Conn,
    course_id: i64,
    login: &str,
) -> QueryResult<Option<Member>> {
    enrolments::table
        .inner_join(users::table)
        .filter(
            enrolments::course_id
                .eq(course_id)
                .and(users::login.eq(canonical_login(login))),
        )
        .select(Member::as_select())
        .first(conn)
        .await
        .optional()
}

/// Members whose accounts have neither a password nor an identity, and so need an invitation.
pub(crate) async fn unclaimed(conn: &mut Conn, course_id: i64) -> QueryResult<Vec<i64>> {
    enrolments::table
        .inner_join(users::table)
        .filter(
            enrolments::course_id
                .eq(course_id)
                .and(enrolments::dropped_at.is_null()),
        )
        .filter(diesel::dsl::not(ways::is_claimed()))
        .select(users::id)
        .load(conn)
        .await
}

pub(crate) async fn students(conn: &mut Conn, course_id: i64) -> QueryResult<Vec<User>> {
    let members = members(conn, course_id).await?.into_iter();
    let students = members.filter(|member| member.role == Role::Student);
    Ok(students.map(|member| member.user).collect())
}

/// Each section, and the ids of its present students in no order. `None` is for those who have none.
pub(crate) async fn by_section(
    conn: &mut Conn,
    course_id: i64,
) -> QueryResult<Vec<(Option<String>, Vec<i64>)>> {
    enrolled(course_id)
        .group_by(enrolments::section)
        .order(enrolments::section)
        .select((enrolments::section, array_agg(enrolments::user_id)))
        .load(conn)
        .await
}

/// Those of `user_ids` who are students of the course now.
pub(crate) async fn students_among(
    conn: &mut Conn,
    course_id: i64,
    user_ids: &[i64],
) -> QueryResult<Vec<i64>> {
    let among = enrolled(course_id).filter(enrolments::user_id.eq_any(user_ids));
    among.select(enrolments::user_id).load(conn).await
}

/// The enrolments of the course's present students.
#[diesel::dsl::auto_type(no_type_alias)]
pub(crate) fn enrolled(course_id: i64) -> _ {
    let student: Role = Role::Student;
    enrolments::table
        .filter(enrolments::course_id.eq(course_id))
        .filter(enrolments::role.eq(student))
        .filter(enrolments::dropped_at.is_null())
}

/// The group of each student who has one, by user id. Someone who is dropped is in none.
pub(crate) async fn groups(conn: &mut Conn, course_id: i64) -> QueryResult<HashMap<i64, String>> {
    let rows = enrolled(course_id)
        .filter(enrolments::group_name.is_not_null())
        .select((
            enrolments::user_id,
            enrolments::group_name.assume_not_null(),
        ));
    Ok(rows.load(conn).await?.into_iter().collect())
}

/// Staffs or fills a course as it is made. Its first instructor, or failing one the user, is
/// recorded as having done it.
pub(crate) async fn set_role(
    conn: &mut Conn,
    course_id: i64,
    user_id: i64,
    role: Role,
) -> QueryResult<()> {
    conn.transaction(async |conn| {
        let members = everyone(conn, course_id).await?;
        let owner = members
            .iter()
            .find(|member| member.role == Role::Instructor);
        let editor = Editor::lock(
            conn,
            owner.map_or(user_id, |member| member.user.id),
            course_id,
        )
        .await?;
        let user = users::table
            .find(user_id)
            .select(User::as_select())
            .first(conn)
            .await?;
        let before = members.iter().find(|member| member.user.id == user_id);
        editor.set_role(conn, &user, before, role).await
    })
    .await
}
