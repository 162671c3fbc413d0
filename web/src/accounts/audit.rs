//! The audit log: who changed what in a course, when, and why.

use diesel::prelude::*;
use diesel_async::RunQueryDsl;

use crate::platform::db::Conn;
use crate::platform::db::schema::audit_log;

/// A pattern for all that stands before the login in the subject of an entry about someone.
pub(crate) const LOGIN_FOLLOWS: &str =
    r"^((?:Mark of|Extension for|Request by|Report by|Submission \d+ (?:by|for)) )?";

#[derive(Insertable)]
#[diesel(table_name = audit_log)]
pub(crate) struct Entry<'a> {
    pub actor_id: i64,
    pub course_id: i64,
    /// The kind of change, as a fixed word to filter by.
    pub action: &'static str,
    /// The person whom it is about, if any. The subject then has their login where [`LOGIN_FOLLOWS`] says.
    pub about_id: Option<i64>,
    /// What was changed, in words.
    pub subject: &'a str,
    pub before: Option<&'a str>,
    pub after: Option<&'a str>,
    pub reason: Option<&'a str>,
}

/// Call it inside the transaction that makes the change.
pub(crate) async fn record(conn: &mut Conn, entry: Entry<'_>) -> QueryResult<()> {
    let insert = diesel::insert_into(audit_log::table).values(entry);
    insert.execute(conn).await.map(drop)
}
