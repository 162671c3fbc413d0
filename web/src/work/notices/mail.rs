//! The queue of notices to be mailed. Each is checked again as it leaves.

use chrono::Utc;
use diesel::prelude::*;
use diesel::sql_types::BigInt;
use diesel_async::RunQueryDsl;

use super::{Kind, LIVE, Notice, choices, deadlines};
use crate::accounts::outbox::Delivery;
use crate::accounts::ways;
use crate::course::assignments;
use crate::platform::db::Conn;
use crate::platform::db::schema::notices::notices;
use crate::platform::db::schema::users;
use crate::work::standing;

/// With the waits of [`CLAIM`], these last for about ten hours.
pub(crate) const MAX_TRIES: i32 = 8;
/// Stands in the place of a [`Delivery`] when no mail is to go.
const NO_MAIL: &str = "none";

/// The wait doubles from five minutes. It also ends the claim of a server that died while sending.
const CLAIM: &str = "\
    UPDATE notices SET tries = tries + 1, run_after = now() + interval '5 minutes' * 2 ^ tries
    WHERE id = (SELECT id FROM notices WHERE mail = 'queued' AND run_after <= now()
        ORDER BY run_after LIMIT 1 FOR UPDATE SKIP LOCKED)
    RETURNING id, tries";

/// So that a site which gains a mail server, or was down, does not send old news.
const EXPIRE: &str = "\
    UPDATE notices SET mail = 'none' WHERE id IN (SELECT id FROM notices
        WHERE mail = 'queued' AND run_after < now() - interval '1 day' FOR UPDATE SKIP LOCKED)";

#[derive(QueryableByName)]
#[diesel(table_name = notices)]
pub(crate) struct Claim {
    id: i64,
    pub tries: i32,
}

pub(crate) async fn claim(conn: &mut Conn) -> QueryResult<Option<Claim>> {
    diesel::sql_query(EXPIRE).execute(conn).await?;
    diesel::sql_query(CLAIM).get_result(conn).await.optional()
}

pub(super) async fn cancel_all(conn: &mut Conn) -> QueryResult<()> {
    let queued = notices::table.filter(notices::mail.eq(Delivery::Queued));
    let cancel = diesel::update(queued).set(notices::mail.eq(NO_MAIL));
    cancel.execute(conn).await.map(drop)
}

impl Claim {
    /// The notice and its address, if it is still wanted and still true.
    pub(crate) async fn letter(&self, conn: &mut Conn) -> anyhow::Result<Option<(Notice, String)>> {
        let query = diesel::sql_query(format!("{LIVE} WHERE n.id = $1")).bind::<BigInt, _>(self.id);
        let Some(mut notice) = query.get_result::<Notice>(conn).await.optional()? else {
            return Ok(None);
        };
        // Someone who has never signed in has not joined, and could not turn the mail off.
        let address = users::table
            .find(notice.user_id)
            .filter(ways::is_claimed().and(users::email.ne("")))
            .select(users::email);
        let Some(address) = address.first::<String>(conn).await.optional()? else {
            return Ok(None);
        };
        let chosen = choices::of(conn, notice.user_id).await?;
        let is_wanted = (chosen.iter()).any(|choice| choice.kind == notice.kind && choice.by_mail);
        let is_sent = is_wanted && bring_up_to_date(conn, &mut notice).await?;
        Ok(is_sent.then_some((notice, address)))
    }

    /// `None` if there was no letter to send.
    pub(crate) async fn finish(
        self,
        conn: &mut Conn,
        outcome: Option<Delivery>,
    ) -> QueryResult<()> {
        let own = notices::table.find(self.id);
        diesel::update(own.filter(notices::tries.eq(self.tries)))
            .set(notices::mail.eq(outcome.map_or(NO_MAIL, Delivery::word)))
            .execute(conn)
            .await
            .map(drop)
    }
}

/// False if the notice is no longer true.
async fn bring_up_to_date(conn: &mut Conn, notice: &mut Notice) -> anyhow::Result<bool> {
    if notice.kind == Kind::Reply {
        return Ok(true);
    }
    let Some(assignment) = assignments::find(conn, notice.assignment_id).await? else {
        return Ok(false);
    };
    let standing = standing::of(conn, &assignment, notice.user_id).await?;
    if notice.kind == Kind::Marks {
        return Ok(standing.is_ready());
    }
    let (due_at, lacks) = deadlines::reminder(&standing, Utc::now()).unzip();
    notice.lacks = lacks;
    Ok(due_at == notice.due_at)
}
