//! Sends invitations and reset links by SMTP, from an outbox and never during a request.

use std::time::Duration;

use chrono::{TimeDelta, Utc};
use diesel::prelude::*;
use diesel_async::RunQueryDsl;

use crate::accounts::User;
use crate::accounts::invitation::{self, Terms};
use crate::accounts::joining::{self, Proof};
use crate::accounts::outbox::Delivery;
use crate::platform::app::App;
use crate::platform::db::schema::{outbox, users};
use crate::platform::mailer::Mailer;
use crate::platform::stop::Stop;

const POLL: Duration = Duration::from_millis(500);
/// Also how long a message stays with a server that died while sending it.
const RETRY_AFTER: TimeDelta = TimeDelta::minutes(5);
const MAX_TRIES: i32 = 4;

/// Empties the outbox until `stop`.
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

#[derive(QueryableByName)]
#[diesel(table_name = outbox)]
struct Claim {
    user_id: i64,
    tries: i32,
}

async fn send_next(app: &App, mailer: &Mailer) -> anyhow::Result<bool> {
    let mut conn = app.conn().await?;
    let claim = diesel::sql_query(
        "UPDATE outbox SET tries = tries + 1, run_after = $1 WHERE user_id = (
             SELECT user_id FROM outbox WHERE state = 'queued' AND run_after <= now()
             ORDER BY run_after LIMIT 1 FOR UPDATE SKIP LOCKED)
         RETURNING user_id, tries",
    )
    .bind::<diesel::sql_types::Timestamptz, _>(Utc::now() + RETRY_AFTER);
    let Some(Claim { user_id, tries }) = claim.get_result(&mut conn).await.optional()? else {
        return Ok(false);
    };
    let (user, is_reset): (User, bool) = users::table
        .find(user_id)
        .select((User::as_select(), users::password_hash.is_not_null()))
        .first(&mut conn)
        .await?;
    let awaited = joining::awaited_by(&mut conn, user_id).await?;
    let is_joining = is_reset && awaited.iter().any(|(_, proof)| *proof == Proof::Password);
    let (terms, subject, reason) = if is_joining {
        (
            Terms::Site,
            "Join your course on Upright",
            "You have been added to a course on Upright. It opens once you have chosen a new password.",
        )
    } else if is_reset {
        (
            Terms::MailedReset,
            "Reset your Upright password",
            "Someone asked to reset your password. If it was not you, ignore this message.",
        )
    } else {
        (
            Terms::Site,
            "Your Upright account",
            "You have an account on Upright, the site for your control lab.",
        )
    };
    let link = invitation::create(&mut conn, user_id, terms).await?;
    drop(conn);
    let body = format!(
        "{reason}\n\nYour login is {}. Choose a password here:\n\n{}\n\nThe link works once, until {}.\n",
        user.login,
        link.url(app),
        link.expiry()
    );
    let mailer = mailer.clone();
    let sent = tokio::task::spawn_blocking(move || mailer.send(&user.email, subject, body)).await?;
    let (state, error) = match sent {
        Ok(()) => (Delivery::Sent, None),
        Err(error) => {
            tracing::warn!("cannot send mail to {}: {error}", user.login);
            let smtp = error.downcast_ref::<lettre::transport::smtp::Error>();
            let may_pass = smtp.is_some_and(|error| !error.is_permanent()) && tries < MAX_TRIES;
            let state = if may_pass {
                Delivery::Queued
            } else {
                Delivery::Failed
            };
            (
                state,
                Some(error.to_string().replace(char::is_control, " ")),
            )
        }
    };
    diesel::update(outbox::table.find(user_id).filter(outbox::tries.eq(tries)))
        .set((outbox::state.eq(state), outbox::error.eq(error)))
        .execute(&mut app.conn().await?)
        .await?;
    Ok(true)
}
