//! Who is in a course, and in which role.

pub(crate) mod routes;

use std::collections::HashMap;

use diesel::prelude::*;
use diesel_async::{AsyncConnection, RunQueryDsl};
use upright_grader::roster::Student;

use crate::access::Role;
use crate::accounts::{self, NewUser, SiteRole, User, canonical_login};
use crate::db::Conn;
use crate::db::schema::{enrolments, users};

/// Keeps one statement far below PostgreSQL's 65,535 parameters.
const ROWS_PER_INSERT: usize = 1000;

#[derive(Queryable)]
pub(crate) struct Member {
    pub user: User,
    pub role: Role,
    pub group: Option<String>,
    pub has_password: bool,
    home_course_id: Option<i64>,
}

impl Member {
    /// An invitation hands over the account. If any course could make one, an instructor
    /// could take anyone's account by putting its login on a roster.
    pub(crate) fn is_invitable_by(&self, course_id: &i64) -> bool {
        !self.has_password && self.home_course_id == Some(*course_id)
    }
}

/// Everyone who is not dropped: staff first, then by login.
pub(crate) async fn members(conn: &mut Conn, course_id: i64) -> QueryResult<Vec<Member>> {
    enrolments::table
        .inner_join(users::table)
        .filter(enrolments::course_id.eq(course_id))
        .filter(enrolments::dropped_at.is_null())
        .order((enrolments::role.eq(Role::Student), users::login))
        .select((
            User::as_select(),
            enrolments::role,
            enrolments::group_name,
            users::password_hash.is_not_null(),
            users::home_course_id,
        ))
        .load(conn)
        .await
}

pub(crate) async fn students(conn: &mut Conn, course_id: i64) -> QueryResult<Vec<User>> {
    let members = members(conn, course_id).await?.into_iter();
    let students = members.filter(|member| member.role == Role::Student);
    Ok(students.map(|member| member.user).collect())
}

/// The group of each student who has one, by user id.
pub(crate) async fn groups(conn: &mut Conn, course_id: i64) -> QueryResult<HashMap<i64, String>> {
    let rows = enrolments::table
        .filter(enrolments::course_id.eq(course_id))
        .filter(enrolments::role.eq(Role::Student))
        .filter(enrolments::group_name.is_not_null())
        .select((
            enrolments::user_id,
            enrolments::group_name.assume_not_null(),
        ));
    Ok(rows.load(conn).await?.into_iter().collect())
}

/// False if nobody in the course has that login.
async fn set_group(
    conn: &mut Conn,
    course_id: i64,
    login: &str,
    group: Option<&str>,
) -> QueryResult<bool> {
    let user = users::table
        .filter(users::login.eq(canonical_login(login)))
        .select(users::id);
    let changed = diesel::update(enrolments::table)
        .filter(enrolments::course_id.eq(course_id))
        .filter(enrolments::user_id.eq_any(user))
        .set(enrolments::group_name.eq(group));
    Ok(changed.execute(conn).await? > 0)
}

/// Enrols as students those not yet in the course, and returns how many that was.
/// Existing accounts and roles stay as they are, and nobody is dropped. Anyone listed with
/// a group moves to it.
pub(crate) async fn enrol(
    conn: &mut Conn,
    course_id: i64,
    people: &[Student],
) -> QueryResult<usize> {
    conn.transaction(async |conn| {
        let mut added = 0;
        for batch in people.chunks(ROWS_PER_INSERT) {
            added += enrol_batch(conn, course_id, batch).await?;
        }
        for person in people.iter().filter(|person| person.group.is_some()) {
            set_group(conn, course_id, &person.login, person.group.as_deref()).await?;
        }
        Ok(added)
    })
    .await
}

async fn enrol_batch(conn: &mut Conn, course_id: i64, people: &[Student]) -> QueryResult<usize> {
    let (mut accounts, mut logins) = (Vec::new(), Vec::new());
    for person in people {
        let account = NewUser::new(&person.login, &person.name, &person.email, SiteRole::Member);
        accounts.push(account.made_by_course(course_id));
        logins.push(canonical_login(&person.login));
    }
    accounts::create(conn, &accounts).await?;
    let ids: Vec<i64> = users::table
        .filter(users::login.eq_any(logins))
        .select(users::id)
        .load(conn)
        .await?;
    let enrol = |user_id| Enrolment {
        course_id,
        user_id,
        role: Role::Student,
    };
    let rows: Vec<Enrolment> = ids.into_iter().map(enrol).collect();
    diesel::insert_into(enrolments::table)
        .values(rows)
        .on_conflict_do_nothing()
        .execute(conn)
        .await
}

#[derive(Insertable)]
struct Enrolment {
    course_id: i64,
    user_id: i64,
    role: Role,
}

pub(crate) async fn set_role(
    conn: &mut Conn,
    course_id: i64,
    user_id: i64,
    role: Role,
) -> QueryResult<()> {
    diesel::insert_into(enrolments::table)
        .values(Enrolment {
            course_id,
            user_id,
            role,
        })
        .on_conflict((enrolments::course_id, enrolments::user_id))
        .do_update()
        .set(enrolments::role.eq(role))
        .execute(conn)
        .await
        .map(drop)
}
