//! How each person wants to be told of each kind of notice.

use diesel::prelude::*;
use diesel::upsert::excluded;
use diesel_async::RunQueryDsl;

use super::Kind;
use crate::platform::db::Conn;
use crate::platform::db::schema::notices::notice_choices as choices;

#[derive(Clone, Copy, Queryable, Selectable, Insertable)]
#[diesel(table_name = choices)]
pub(crate) struct Choice {
    pub kind: Kind,
    pub on_site: bool,
    pub by_mail: bool,
}

/// One for each kind. Everything is on until it is turned off.
pub(crate) async fn of(conn: &mut Conn, user_id: i64) -> QueryResult<[Choice; 3]> {
    let own = choices::table.filter(choices::user_id.eq(user_id));
    let stored: Vec<Choice> = own.select(Choice::as_select()).load(conn).await?;
    Ok([Kind::Marks, Kind::Reply, Kind::Deadline].map(|kind| {
        let chosen = stored.iter().find(|choice| choice.kind == kind);
        chosen.copied().unwrap_or(Choice {
            kind,
            on_site: true,
            by_mail: true,
        })
    }))
}

pub(crate) async fn store(conn: &mut Conn, user_id: i64, chosen: [Choice; 3]) -> QueryResult<()> {
    let rows = chosen.map(|choice| (choices::user_id.eq(user_id), choice));
    diesel::insert_into(choices::table)
        .values(rows.to_vec())
        .on_conflict((choices::user_id, choices::kind))
        .do_update()
        .set((
            choices::on_site.eq(excluded(choices::on_site)),
            choices::by_mail.eq(excluded(choices::by_mail)),
        ))
        .execute(conn)
        .await
        .map(drop)
}
