//! Sends invitations and reset links by SMTP, from an outbox and never during a request.
//!
//! The outbox says only whom to write to. The link is made as the message leaves, so no usable
//! token is ever stored.

use std::time::Duration;

use anyhow::{Context, anyhow};
use chrono::{TimeDelta, Utc};
use diesel::prelude::*;
use diesel::sql_types::{Array, BigInt, Text};
use diesel_async::RunQueryDsl;
use lettre::message::Mailbox;
use lettre::message::header::ContentType;
use lettre::{Message, SmtpTransport, Transport};

use crate::accounts::invitation::{self, Terms};
use crate::accounts::{User, canonical_login};
use crate::app::App;
use crate::db::schema::{outbox, users};
use crate::db::{Conn, text_enum};
use crate::server::Stop;

const POLL: Duration = Duration::from_millis(500);
const TIMEOUT: Duration = Duration::from_secs(15);
/// Also how long a message stays with a server that died while sending it.
const RETRY_AFTER: TimeDelta = TimeDelta::minutes(5);
const MAX_TRIES: i32 = 4;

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
pub(crate) struct Status {
    pub state: Delivery,
    pub error: Option<String>,
}

#[derive(clap::Args)]
#[group(id = "mail")]
pub(crate) struct Options {
    /// Mail server for invitations and resets, such as smtps://USER:PASSWORD@mail.example.edu
    #[arg(
        long,
        env = "UPRIGHT_SMTP_URL",
        hide_env_values = true,
        value_name = "URL"
    )]
    smtp_url: Option<String>,
    /// Sender of that mail, such as "Upright <lab@example.edu>"
    #[arg(long, env = "UPRIGHT_MAIL_FROM", value_name = "ADDRESS")]
    mail_from: Option<Mailbox>,
}

#[derive(Clone)]
pub(crate) struct Mailer {
    transport: SmtpTransport,
    from: Mailbox,
}

impl Options {
    pub(crate) fn mailer(self, has_public_url: bool) -> anyhow::Result<Option<Mailer>> {
        let Some(url) = self.smtp_url.filter(|url| !url.is_empty()) else {
            return Ok(None);
        };
        anyhow::ensure!(
            has_public_url,
            "--smtp-url needs --public-url, for the links in messages"
        );
        let from = self.mail_from.context("--smtp-url needs --mail-from")?;
        // The cause is left out, as it could quote the password.
        let builder = SmtpTransport::from_url(&url).map_err(|_| {
            anyhow!(
                "--smtp-url must be like smtps://USER:PASSWORD@HOST or smtp://HOST:587?tls=required"
            )
        })?;
        let transport = builder.timeout(Some(TIMEOUT)).build();
        Ok(Some(Mailer { transport, from }))
    }
}

/// Queues a message to each of `accounts`, a condition on `users`, in place of their last one.
fn enqueue(accounts: &str, unless_within: &str) -> String {
    format!(
        "INSERT INTO outbox (user_id) SELECT id FROM users WHERE email <> '' AND ({accounts})
         ON CONFLICT (user_id) DO UPDATE
         SET state = DEFAULT, tries = DEFAULT, error = NULL, run_after = DEFAULT, queued_at = DEFAULT
         WHERE outbox.queued_at <= now() - interval '{unless_within}'"
    )
}

/// Returns how many were queued: those who have an address.
pub(crate) async fn send_links(conn: &mut Conn, user_ids: &[i64]) -> QueryResult<usize> {
    let query = diesel::sql_query(enqueue("id = ANY($1)", "0"));
    query.bind::<Array<BigInt>, _>(user_ids).execute(conn).await
}

/// One statement whether or not the account exists. The pause keeps a mailbox from being flooded.
pub(crate) async fn request_reset(conn: &mut Conn, login_or_email: &str) -> QueryResult<()> {
    let query = diesel::sql_query(enqueue("login = $1 OR lower(email) = $1", "5 minutes"));
    let query = query.bind::<Text, _>(canonical_login(login_or_email));
    query.execute(conn).await.map(drop)
}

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
    let terms = if is_reset {
        Terms::MailedReset
    } else {
        Terms::Site
    };
    let link = invitation::create(&mut conn, user_id, terms).await?;
    drop(conn);
    let (subject, reason) = match is_reset {
        true => (
            "Reset your Upright password",
            "Someone asked to reset your password. If it was not you, ignore this message.",
        ),
        false => (
            "Your Upright account",
            "You have an account on Upright, the site for your control lab.",
        ),
    };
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

impl Mailer {
    fn send(&self, to: &str, subject: &str, body: String) -> anyhow::Result<()> {
        let address = to
            .parse()
            .with_context(|| format!("{to} is not an email address"))?;
        let message = Message::builder()
            .from(self.from.clone())
            .to(Mailbox::new(None, address))
            .subject(subject)
            .message_id(Some(format!(
                "<{}@{}>",
                uuid::Uuid::new_v4(),
                self.from.email.domain()
            )))
            .header(ContentType::TEXT_PLAIN)
            .body(body)?;
        self.transport.send(&message)?;
        Ok(())
    }
}
