//! The submission of the person whom a report names. It may arrive after the copy does.

use chrono::{DateTime, Utc};
use diesel::prelude::*;
use diesel::sql_types::{BigInt, Bool, Timestamptz};
use diesel_async::RunQueryDsl;

use crate::accounts::User;
use crate::accounts::access::{Action, Rights};
use crate::platform::db::Conn;
use crate::platform::error::Result;

/// Of all that were made with the source's variant, by any of its group, the most alike.
const CLOSEST: &str = "\
    SELECT s.id, s.received_at, a.course_id, s.log_sha256 = copy.log_sha256 AS is_same_file
    FROM fingerprints own JOIN submissions copy ON copy.id = own.submission_id
    JOIN variants named ON named.id = own.source_variant_id
    JOIN assignments a ON a.id = named.assignment_id
    JOIN variants v ON v.assignment_id = a.id AND v.variant_json = named.variant_json
    JOIN submissions s ON s.variant_id = v.id JOIN fingerprints f ON f.submission_id = s.id
    WHERE own.submission_id = $1
    ORDER BY is_same_file DESC,
        (SELECT count(*) FROM unnest(f.samples) sample WHERE sample = ANY(own.samples)) DESC, s.id
    LIMIT 1";

#[derive(QueryableByName)]
pub(crate) struct Source {
    #[diesel(sql_type = BigInt)]
    pub id: i64,
    #[diesel(sql_type = Timestamptz)]
    pub received_at: DateTime<Utc>,
    #[diesel(sql_type = BigInt)]
    course_id: i64,
    #[diesel(sql_type = Bool)]
    pub is_same_file: bool,
}

/// `None` too if it is in a course whose submissions `caller` may not see.
pub(crate) async fn find(conn: &mut Conn, caller: &User, copy_id: i64) -> Result<Option<Source>> {
    let query = diesel::sql_query(CLOSEST).bind::<BigInt, _>(copy_id);
    let Some(source) = query.get_result::<Source>(conn).await.optional()? else {
        return Ok(None);
    };
    let rights = Rights::in_course(conn, caller, source.course_id).await?;
    Ok(rights.allows(Action::Review).then_some(source))
}
