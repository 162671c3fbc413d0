//! The outbox, which says whom to send an invitation or a reset link.
//!
//! The link is made as the message leaves, so no usable token is ever stored.

use diesel::prelude::*;
use diesel::sql_types::{Array, BigInt, Nullable, Text};
use diesel_async::RunQueryDsl;

use super::canonical_login;
use super::invitation::Origin;
use crate::platform::db::schema::outbox;
use crate::platform::db::{Conn, text_enum};

text_enum! {
    /// What became of the latest message to someone.
    Delivery {
        Queued = "queued",
        Sent = "sent",
        Failed = "failed",
    }
}

#[derive(Queryable, Selectable)]
#[diesel(table_name = outbox)]
pub(crate) struct LatestMail {
    pub state: Delivery,
    pub error: Option<String>,
}

/// Queues a message to each of `accounts`, a condition on `users`, in place of their last one.
/// `purpose` gives `is_reset`, `invited_by` and `invited_to`.
fn enqueue(accounts: &str, purpose: &str, unless_within: &str) -> String {
    format!(
        "INSERT INTO outbox (user_id, is_reset, invited_by, invited_to)
         SELECT id, {purpose} FROM users WHERE email <> '' AND ({accounts})
         ON CONFLICT (user_id) DO UPDATE
         SET state = DEFAULT, tries = DEFAULT, error = NULL, run_after = DEFAULT, queued_at = DEFAULT,
             is_reset = excluded.is_reset, invited_by = excluded.invited_by, invited_to = excluded.invited_to
         WHERE outbox.queued_at <= now() - interval '{unless_within}'"
    )
}

/// Returns how many were queued: those who have an address.
pub(crate) async fn send_links(
    conn: &mut Conn,
    user_ids: &[i64],
    origin: Origin,
) -> QueryResult<usize> {
    diesel::sql_query(enqueue("id = ANY($1)", "FALSE, $2, $3", "0"))
        .bind::<Array<BigInt>, _>(user_ids)
        .bind::<Nullable<BigInt>, _>(origin.invited_by)
        .bind::<Nullable<BigInt>, _>(origin.invited_to)
        .execute(conn)
        .await
}

/// One statement whether or not the account exists. The pause keeps a mailbox from being flooded.
pub(crate) async fn request_reset(conn: &mut Conn, login_or_email: &str) -> QueryResult<()> {
    let accounts = "login = $1 OR lower(email) = $1";
    let query = diesel::sql_query(enqueue(accounts, "TRUE, NULL, NULL", "5 minutes"));
    let query = query.bind::<Text, _>(canonical_login(login_or_email));
    query.execute(conn).await.map(drop)
}
