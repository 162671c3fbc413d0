//! What an operator watches: `/healthz`, and `/metrics` in Prometheus's text format.

use std::fmt::{self, Write};

use actix_web::http::header::AUTHORIZATION;
use actix_web::web::{self, ServiceConfig};
use actix_web::{HttpRequest, HttpResponse};
use diesel::QueryableByName;
use diesel::sql_types::BigInt;
use diesel_async::RunQueryDsl;
use subtle::ConstantTimeEq;
use tokio::time::timeout;

use super::health::{self, DATABASE_WAIT};
use crate::platform::app::{App, AppData};
use crate::platform::error::Error;
use crate::platform::http::Response;
use crate::platform::http::tally::describe;

pub(crate) fn configure(config: &mut ServiceConfig) {
    config
        .route("/healthz", web::get().to(health::answer))
        .route("/metrics", web::get().to(metrics));
}

fn gauge(out: &mut String, name: &str, value: impl fmt::Display, help: &str) -> fmt::Result {
    describe(out, &format!("upright_{name}"), "gauge", help)?;
    writeln!(out, "upright_{name} {value}")
}

#[derive(QueryableByName)]
struct Queue {
    #[diesel(sql_type = BigInt)]
    depth: i64,
    #[diesel(sql_type = BigInt)]
    oldest_s: i64,
    #[diesel(sql_type = BigInt)]
    failed: i64,
    #[diesel(sql_type = BigInt)]
    mail: i64,
    #[diesel(sql_type = BigInt)]
    lms_queued: i64,
    #[diesel(sql_type = BigInt)]
    lms_failed: i64,
}

async fn queue(app: &App) -> anyhow::Result<Queue> {
    let query = diesel::sql_query(
        "SELECT count(*) AS depth,
             coalesce(extract(epoch FROM now() - min(queued_at)), 0)::bigint AS oldest_s,
             (SELECT count(*) FROM submissions WHERE state = 'failed') AS failed,
             (SELECT count(*) FROM outbox WHERE state = 'queued')
                 + (SELECT count(*) FROM notices WHERE mail = 'queued') AS mail,
             (SELECT count(*) FROM live_lms_marks WHERE state = 'queued') AS lms_queued,
             (SELECT count(*) FROM live_lms_marks WHERE state = 'failed') AS lms_failed
         FROM jobs",
    );
    Ok(query.get_result(&mut app.conn().await?).await?)
}

async fn metrics(app: AppData, request: HttpRequest) -> Response {
    let sent = request.headers().get(AUTHORIZATION);
    let sent = sent.and_then(|value| value.as_bytes().strip_prefix(b"Bearer "));
    match app.settings.metrics_token.as_ref().zip(sent) {
        Some((token, sent)) if token.as_bytes().ct_eq(sent).into() => {}
        _ => return Err(Error::NotFound),
    }
    let mut text = String::new();
    let out = &mut text;
    app.requests.write(out)?;
    let pool = app.pool.status();
    let busy = pool.size.saturating_sub(pool.available);
    gauge(out, "pool_limit", pool.max_size, "Connections for requests")?;
    gauge(out, "pool_busy", busy, "Connections in use")?;
    gauge(out, "pool_waiting", pool.waiting, "Requests awaiting one")?;
    let queue = timeout(DATABASE_WAIT, queue(&app)).await;
    let queue = queue.ok().and_then(Result::ok);
    let is_up = u8::from(queue.is_some());
    gauge(out, "database_up", is_up, "Whether the database answers")?;
    if let Some(jobs) = queue {
        gauge(out, "jobs_queued", jobs.depth, "Logs not yet graded")?;
        gauge(out, "jobs_oldest_seconds", jobs.oldest_s, "Longest wait")?;
        gauge(out, "jobs_failed", jobs.failed, "Logs for staff to retry")?;
        gauge(out, "lms_marks_queued", jobs.lms_queued, "Marks to send")?;
        gauge(out, "lms_marks_failed", jobs.lms_failed, "Marks refused")?;
        if app.mailer.is_some() {
            gauge(out, "mail_queued", jobs.mail, "Links and notices to send")?;
        }
    }
    Ok(HttpResponse::Ok()
        .content_type("text/plain; version=0.0.4; charset=utf-8")
        .body(text))
}
