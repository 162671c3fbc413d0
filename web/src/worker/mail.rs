//! Sends password links and notices by SMTP, from their queues and never during a request.

use std::time::Duration;

use chrono::{TimeDelta, Utc};
use diesel::prelude::*;
use diesel::sql_types::{BigInt, Bool, Integer, Timestamptz};
use diesel_async::RunQueryDsl;

use super::letters::{self, Purpose};
use crate::accounts::invitation::{self, Origin, Terms};
use crate::accounts::joining::{self, Proof};
use crate::accounts::outbox::Delivery;
use crate::accounts::{User, ways};
use crate::platform::app::App;
use crate::platform::db::Conn;
use crate::platform::db::schema::{outbox, users};
use crate::platform::mailer::{Letter, Mailer};
use crate::platform::stop::Stop;
use crate::work::notices::mail as notices;

const POLL: Duration = Duration::from_millis(500);
/// Also how long a link stays with a server that died while sending it.
const RETRY_AFTER: TimeDelta = TimeDelta::minutes(5);
const MAX_TRIES: i32 = 4;

/// Empties both queues until `stop`.
pub(crate) async fn work(app: &App, stop: &Stop) {
    let Some(mailer) = &app.mailer else { return };
    while !stop.is_requested() {
        match send_next(app, mailer).await {
            Ok(true) => continue,
            Ok(false) => {}
            Err(error) => tracing::error!("cannot work through the outbox: {error:#}"),
        }
        let _ = tokio::time::timeout(POLL, stop.requested()).await;
    }
}

/// Someone is waiting for a link, so it goes before any notice.
async fn send_next(app: &App, mailer: &Mailer) -> anyhow::Result<bool> {
    Ok(send_link(app, mailer).await? || send_notice(app, mailer).await?)
}

#[derive(QueryableByName)]
struct Claim {
    #[diesel(sql_type = BigInt)]
    user_id: i64,
    #[diesel(sql_type = Integer)]
    tries: i32,
    #[diesel(sql_type = Bool)]
    is_reset: bool,
    #[diesel(embed)]
    origin: Origin,
}

async fn send_link(app: &App, mailer: &Mailer) -> anyhow::Result<bool> {
    let mut conn = app.conn().await?;
    let claim = diesel::sql_query(
        "UPDATE outbox SET tries = tries + 1, run_after = $1 WHERE user_id = (
             SELECT user_id FROM outbox WHERE state = 'queued' AND run_after <= now()
             ORDER BY is_reset DESC, run_after LIMIT 1 FOR UPDATE SKIP LOCKED)
         RETURNING user_id, tries, is_reset, invited_by, invited_to",
    )
    .bind::<Timestamptz, _>(Utc::now() + RETRY_AFTER);
    let Some(claim) = claim.get_result::<Claim>(&mut conn).await.optional()? else {
        return Ok(false);
    };
    let letter = link_letter(app, &mut conn, &claim).await?;
    drop(conn);
    let (state, error) = deliver(mailer, letter, claim.tries < MAX_TRIES).await?;
    let claimed = outbox::table.find(claim.user_id);
    diesel::update(claimed.filter(outbox::tries.eq(claim.tries)))
        .set((outbox::state.eq(state), outbox::error.eq(error)))
        .execute(&mut app.conn().await?)
        .await?;
    Ok(true)
}

async fn link_letter(app: &App, conn: &mut Conn, claim: &Claim) -> QueryResult<Letter> {
    let (user, is_claimed): (User, bool) = users::table
        .find(claim.user_id)
        .select((User::as_select(), ways::is_claimed()))
        .first(conn)
        .await?;
    let awaited = joining::awaited_by(conn, user.id).await?;
    let is_joining = is_claimed && awaited.iter().any(|(_, proof)| *proof == Proof::Password);
    let terms = match is_claimed && !is_joining {
        true => Terms::MailedReset,
        false => Terms::Site,
    };
    let link = invitation::create(conn, user.id, terms, claim.origin).await?;
    let purpose = match claim.is_reset {
        true => Purpose::Reset,
        false => Purpose::Invitation {
            from: claim.origin.in_words(conn, user.id).await?,
            is_joining,
        },
    };
    Ok(letters::link(app, &user, &purpose, &link))
}

async fn send_notice(app: &App, mailer: &Mailer) -> anyhow::Result<bool> {
    let mut conn = app.conn().await?;
    let Some(claim) = notices::claim(&mut conn).await? else {
        return Ok(false);
    };
    let wanted = claim.letter(&mut conn).await?;
    drop(conn);
    let mut outcome = None;
    if let Some((notice, address)) = wanted {
        let letter = letters::notice(app, &notice, address);
        outcome = Some(
            deliver(mailer, letter, claim.tries < notices::MAX_TRIES)
                .await?
                .0,
        );
    }
    claim.finish(&mut *app.conn().await?, outcome).await?;
    Ok(true)
}

/// What became of the letter, and why if it was not sent.
async fn deliver(
    mailer: &Mailer,
    letter: Letter,
    may_retry: bool,
) -> anyhow::Result<(Delivery, Option<String>)> {
    let (mailer, user_id) = (mailer.clone(), letter.user_id);
    let Err(error) = tokio::task::spawn_blocking(move || mailer.send(letter)).await? else {
        return Ok((Delivery::Sent, None));
    };
    tracing::warn!("cannot send mail to user {user_id}: {error}");
    let state = match may_retry && !error.is_permanent {
        true => Delivery::Queued,
        false => Delivery::Failed,
    };
    Ok((
        state,
        Some(error.to_string().replace(char::is_control, " ")),
    ))
}
