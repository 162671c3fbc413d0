//! A person's notices on the site.

use chrono::Utc;
use diesel::prelude::*;
use diesel::sql_types::BigInt;
use diesel_async::RunQueryDsl;

use super::{LIVE, Notice};
use crate::platform::db::schema::notices::notices;
use crate::platform::db::{Conn, Count};
use crate::platform::paging::{Page, Pager};

const OWN: &str = "WHERE n.user_id = $1 AND n.is_on_site";

/// The newest first.
pub(crate) async fn page(
    conn: &mut Conn,
    user_id: i64,
    page: Page,
) -> QueryResult<(Vec<Notice>, Pager)> {
    let counting = diesel::sql_query(format!("SELECT count(*) FROM live_notices n {OWN}"));
    let found: Count = counting.bind::<BigInt, _>(user_id).get_result(conn).await?;
    let pager = page.among(found.count, "/notices");
    let query = diesel::sql_query(format!(
        "{LIVE} {OWN} ORDER BY n.id DESC LIMIT $2 OFFSET $3"
    ))
    .bind::<BigInt, _>(user_id)
    .bind::<BigInt, _>(Pager::LIMIT)
    .bind::<BigInt, _>(pager.offset());
    Ok((query.load(conn).await?, pager))
}

/// Only those that were shown, so that one which arrived meanwhile stays new.
pub(crate) async fn mark_read(conn: &mut Conn, shown: &[Notice]) -> QueryResult<()> {
    let new = shown.iter().filter(|notice| notice.is_new);
    let ids: Vec<i64> = new.map(|notice| notice.id).collect();
    diesel::update(notices::table.filter(notices::id.eq_any(ids)))
        .set(notices::read_at.eq(Utc::now()))
        .execute(conn)
        .await
        .map(drop)
}
