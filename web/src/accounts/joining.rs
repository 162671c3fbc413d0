//! Letting an account that another instructor's course made into a course.
//!
//! That instructor may have chosen its password or its email address. So the course stays shut to
//! the account until whoever holds it has shown that they are the person on this course's roster.
//! The same goes for an account that an LMS made, whose address is only what somebody told the LMS.

use diesel::prelude::*;
use diesel::query_builder::SqlQuery;
use diesel::sql_types::{Array, BigInt, Bool, Text};
use diesel_async::RunQueryDsl;

use super::ways;
use crate::platform::db::schema::{courses, enrolments, users};
use crate::platform::db::{Conn, Count, text_enum};

text_enum! {
    /// What opens the course.
    Proof {
        /// A way in chosen at a link that no instructor saw, or else a link from this course.
        Password = "password",
        /// Only a link from this course, because its roster does not vouch for the account's address.
        Link = "link",
    }
}

/// Everyone who teaches or has taught each course. Giving up the role must not hide them.
const TEACHERS: &str = "\
    (SELECT course_id, user_id FROM enrolments WHERE role = 'instructor'
     UNION SELECT course_id, about_id FROM audit_log WHERE action = 'role' AND 'instructor' IN (before, after))";

const DOUBT: &str = "\
    UPDATE enrolments e SET proof = 'link' FROM users u
    WHERE e.course_id = $1 AND e.user_id = ANY($2) AND u.id = e.user_id AND (
        (u.is_from_lms AND NOT $3) OR u.home_course_id IS NOT NULL AND EXISTS (
            SELECT FROM enrolments there JOIN TEACHERS teacher USING (course_id)
            JOIN users t ON t.id = teacher.user_id
            WHERE there.user_id = u.id AND there.course_id <> $1 AND t.site_role <> 'admin' AND t.id <> u.id
                AND t.id NOT IN (SELECT user_id FROM enrolments
                    WHERE course_id = $1 AND role = 'instructor' AND dropped_at IS NULL)))";

const VOUCH: &str = "\
    UPDATE enrolments e SET proof = CASE WHEN NOT u.has_private_password THEN 'password' END
    FROM users u
    WHERE e.course_id = $1 AND u.id = e.user_id AND e.proof = 'link'
        AND (u.email = '' OR lower(u.email) = ANY($2))";

/// An account that a course or an LMS made could be anybody's second one.
const STRANGER: &str = "\
    SELECT count(*) FROM users t WHERE t.id = $2 AND t.home_course_id IS NULL AND NOT t.is_from_lms AND NOT EXISTS (
        SELECT FROM enrolments there JOIN TEACHERS teacher USING (course_id)
        WHERE there.user_id = $1 AND there.proof IS NULL AND teacher.user_id = t.id)";

fn with_teachers(query: &str) -> SqlQuery {
    diesel::sql_query(query.replace("TEACHERS", TEACHERS))
}

/// Whether this instructor has had no hand in any course that is open to the account, and so cannot
/// know its password. Someone who has both their link and that password is then the student.
pub(super) async fn is_stranger(
    conn: &mut Conn,
    user_id: i64,
    instructor_id: i64,
) -> QueryResult<bool> {
    let query = with_teachers(STRANGER).bind::<BigInt, _>(user_id);
    let found: Count = query
        .bind::<BigInt, _>(instructor_id)
        .get_result(conn)
        .await?;
    Ok(found.count > 0)
}

/// Call it in the transaction that enrols `newcomers`. `addresses` are those that the roster gives,
/// for anyone. An account with a private password needs no more than its address.
pub(crate) async fn vet(
    conn: &mut Conn,
    course_id: i64,
    newcomers: &[i64],
    addresses: &[&str],
) -> QueryResult<()> {
    shut(conn, course_id, newcomers, addresses, false).await
}

/// As [`vet`], for accounts that were found by their identity in the LMS, and not by an address that it claimed.
pub(crate) async fn vet_identified(
    conn: &mut Conn,
    course_id: i64,
    newcomers: &[i64],
    addresses: &[&str],
) -> QueryResult<()> {
    shut(conn, course_id, newcomers, addresses, true).await
}

async fn shut(
    conn: &mut Conn,
    course_id: i64,
    newcomers: &[i64],
    addresses: &[&str],
    is_identified: bool,
) -> QueryResult<()> {
    // A link that is being accepted at this moment finishes first, or else finds the new enrolment.
    ways::lock_all(conn, newcomers).await?;
    let doubt = with_teachers(DOUBT).bind::<BigInt, _>(course_id);
    doubt
        .bind::<Array<BigInt>, _>(newcomers)
        .bind::<Bool, _>(is_identified)
        .execute(conn)
        .await?;
    let addresses: Vec<String> = addresses
        .iter()
        .map(|address| address.to_lowercase())
        .collect();
    let vouch = diesel::sql_query(VOUCH).bind::<BigInt, _>(course_id);
    vouch
        .bind::<Array<Text>, _>(addresses)
        .execute(conn)
        .await
        .map(drop)
}

/// Notes who could have seen the link at which the account's one way in, a password or an identity,
/// has just been chosen. Opens the courses that waited only for a private one.
pub(crate) async fn note_password(
    conn: &mut Conn,
    user_id: i64,
    is_private: bool,
) -> QueryResult<()> {
    let account = diesel::update(users::table.find(user_id));
    account
        .set(users::has_private_password.eq(is_private))
        .execute(conn)
        .await?;
    if is_private {
        diesel::update(enrolments::table)
            .filter(enrolments::user_id.eq(user_id))
            .filter(enrolments::proof.eq(Proof::Password))
            .set(enrolments::proof.eq(None::<Proof>))
            .execute(conn)
            .await?;
    }
    Ok(())
}

/// Everyone who has yet to join the course, with what they need.
pub(crate) async fn waiting(conn: &mut Conn, course_id: i64) -> QueryResult<Vec<(i64, Proof)>> {
    enrolments::table
        .filter(enrolments::course_id.eq(course_id))
        .filter(enrolments::dropped_at.is_null())
        .filter(enrolments::proof.is_not_null())
        .select((enrolments::user_id, enrolments::proof.assume_not_null()))
        .load(conn)
        .await
}

/// The title of each course that the user has yet to join, with what they need.
pub(crate) async fn awaited_by(conn: &mut Conn, user_id: i64) -> QueryResult<Vec<(String, Proof)>> {
    enrolments::table
        .inner_join(courses::table)
        .filter(enrolments::user_id.eq(user_id))
        .filter(enrolments::dropped_at.is_null())
        .filter(enrolments::proof.is_not_null())
        .select((courses::title, enrolments::proof.assume_not_null()))
        .load(conn)
        .await
}
