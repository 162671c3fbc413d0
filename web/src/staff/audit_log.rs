//! A course's audit log, as a page and as a spreadsheet. Both only read.

use actix_web::web::{self, Path, Query, ServiceConfig};
use askama::Template;
use chrono::{DateTime, Utc};
use diesel::pg::Pg;
use diesel::prelude::*;
use diesel::query_builder::{BoxedSqlQuery, SqlQuery};
use diesel::sql_types::{BigInt, Nullable, Text, Timestamptz};
use diesel_async::RunQueryDsl;
use serde::{Deserialize, Serialize};

use crate::accounts::Caller;
use crate::accounts::access::Action;
use crate::course::courses::{self, Course};
use crate::platform::app::AppData;
use crate::platform::db::schema::audit_log;
use crate::platform::db::{Conn, Count};
use crate::platform::error::{Error, Result};
use crate::platform::http::{Frame, Response, Spreadsheet, page};
use crate::platform::paging::{Page, Pager};

const ROWS: &str = "\
    FROM audit_log l JOIN users u ON u.id = l.actor_id
    WHERE l.course_id = $1 AND $2 IN ('', l.action) AND lower($3) IN ('', lower(u.login))
        AND strpos(lower(concat_ws(' ', l.subject, l.before, l.after, l.reason)), lower($4)) > 0
        AND ($5 IS NULL OR l.made_at >= $5) AND ($6 IS NULL OR l.made_at < $6)";

pub(crate) fn configure(config: &mut ServiceConfig) {
    config
        .route("/courses/{id}/audit", web::get().to(show))
        .route("/courses/{id}/audit.csv", web::get().to(export));
}

/// An empty field lets every row through.
#[derive(Default, Deserialize, Serialize)]
#[serde(default)]
struct Filter {
    action: String,
    by: String,
    text: String,
    /// The first and last day, in the course's time zone.
    from: String,
    to: String,
}

#[derive(QueryableByName)]
struct Row {
    #[diesel(sql_type = Timestamptz)]
    made_at: DateTime<Utc>,
    #[diesel(sql_type = Text)]
    login: String,
    #[diesel(sql_type = Text)]
    action: String,
    #[diesel(sql_type = Text)]
    subject: String,
    #[diesel(sql_type = Nullable<Text>)]
    before: Option<String>,
    #[diesel(sql_type = Nullable<Text>)]
    after: Option<String>,
    #[diesel(sql_type = Nullable<Text>)]
    reason: Option<String>,
}

impl Row {
    fn details(&self) -> [&str; 3] {
        [&self.before, &self.after, &self.reason].map(|detail| detail.as_deref().unwrap_or(""))
    }
}

/// When the day begins that is `days_on` after the one typed.
fn day_start(course: &Course, typed: &str, days_on: u64) -> Result<Option<DateTime<Utc>>> {
    if typed.is_empty() {
        return Ok(None);
    }
    let day = typed.parse::<chrono::NaiveDate>().ok();
    let day = day.filter(|day| (1970..=9999).contains(&chrono::Datelike::year(day)));
    let day = day.ok_or_else(|| {
        Error::Invalid("Write each day as year-month-day, such as 2027-01-31.".into())
    })?;
    let midnight = (day + chrono::Days::new(days_on)).and_time(chrono::NaiveTime::MIN);
    Ok(crate::platform::time::first_moment(
        midnight,
        course.time_zone,
    ))
}

/// `statement`, which takes its rows from [`ROWS`], with the filter bound to it.
fn filtered(
    statement: String,
    course: &Course,
    filter: &Filter,
) -> Result<BoxedSqlQuery<'static, Pg, SqlQuery>> {
    // PostgreSQL refuses a NUL in text.
    let typed = |text: &str| text.trim().replace('\0', "\u{fffd}");
    Ok(diesel::sql_query(statement)
        .into_boxed()
        .bind::<BigInt, _>(course.id)
        .bind::<Text, _>(typed(&filter.action))
        .bind::<Text, _>(typed(&filter.by))
        .bind::<Text, _>(typed(&filter.text))
        .bind::<Nullable<Timestamptz>, _>(day_start(course, &filter.from, 0)?)
        .bind::<Nullable<Timestamptz>, _>(day_start(course, &filter.to, 1)?))
}

/// Newest first: one page, or else all.
async fn load(
    conn: &mut Conn,
    course: &Course,
    filter: &Filter,
    pager: Option<&Pager>,
) -> Result<Vec<Row>> {
    let statement = format!("SELECT l.*, u.login {ROWS} ORDER BY l.id DESC LIMIT $7 OFFSET $8");
    let query = filtered(statement, course, filter)?
        .bind::<Nullable<BigInt>, _>(pager.map(|_| Pager::LIMIT))
        .bind::<BigInt, _>(pager.map_or(0, Pager::offset));
    Ok(query.load(conn).await?)
}

#[derive(Template)]
#[template(path = "audit/log.html")]
struct AuditPage {
    frame: Frame,
    course: Course,
    filter: Filter,
    query: String,
    actions: Vec<String>,
    rows: Vec<Row>,
    pager: Pager,
}

async fn show(
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    Query(filter): Query<Filter>,
    at: Query<Page>,
) -> Response {
    let conn = &mut app.conn().await?;
    let (course, _) = courses::open(conn, &caller.user, *id, Action::Review).await?;
    let counting = filtered(format!("SELECT count(*) {ROWS}"), &course, &filter)?;
    let Count { count } = counting.get_result(conn).await?;
    let query = serde_urlencoded::to_string(&filter)?;
    let pager = at.among(count, &format!("?{query}"));
    let rows = load(conn, &course, &filter, Some(&pager)).await?;
    let actions = audit_log::table
        .filter(audit_log::course_id.eq(*id))
        .select(audit_log::action)
        .distinct()
        .order(audit_log::action);
    page(&AuditPage {
        frame: caller.frame(),
        actions: actions.load(conn).await?,
        pager,
        course,
        filter,
        query,
        rows,
    })
}

async fn export(app: AppData, caller: Caller, id: Path<i64>, filter: Query<Filter>) -> Response {
    let conn = &mut app.conn().await?;
    let (course, _) = courses::open(conn, &caller.user, *id, Action::Review).await?;
    let header = [
        "time", "login", "action", "subject", "before", "after", "reason",
    ];
    let mut sheet = Spreadsheet::new(&header)?;
    for row in load(conn, &course, &filter, None).await? {
        let time = row.made_at.with_timezone(&course.time_zone.0);
        let time = time.to_rfc3339_opts(chrono::SecondsFormat::Secs, false);
        let [before, after, reason] = row.details();
        sheet.row(&[
            &time,
            &row.login,
            &row.action,
            &row.subject,
            before,
            after,
            reason,
        ])?;
    }
    sheet.download(&format!("audit-{}-{}.csv", course.title, course.term))
}
