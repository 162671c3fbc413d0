//! Staff's list of an assignment's reports, beside its rubric.

use std::collections::HashMap;

use actix_web::web::Path;
use askama::Template;
use diesel::prelude::*;
use diesel_async::RunQueryDsl;
use serde::Deserialize;

use crate::accounts::access::Action;
use crate::accounts::{Caller, User};
use crate::course::assignments::{self, StoredAssignment};
use crate::course::courses::Course;
use crate::course::roster;
use crate::platform::app::AppData;
use crate::platform::db::Conn;
use crate::platform::db::schema::{report_authors, reports};
use crate::platform::http::{Frame, Posted, Response, form_page, redirect};
use crate::work::written::{WrittenReport, rubric};

/// A report with the students whom it counts for.
pub(super) type Row = (WrittenReport, Vec<User>);

/// Each present student's latest report, oldest first, and the students who have none.
pub(super) async fn load(
    conn: &mut Conn,
    assignment: &StoredAssignment,
) -> QueryResult<(Vec<Row>, Vec<User>)> {
    let links: Vec<(i64, i64)> = report_authors::table
        .inner_join(reports::table)
        .filter(report_authors::assignment_id.eq(assignment.id))
        .order((reports::received_at, reports::id))
        .select((report_authors::user_id, report_authors::report_id))
        .load(conn)
        .await?;
    let links: HashMap<i64, i64> = links.into_iter().collect();
    let mut authors: HashMap<Option<i64>, Vec<User>> = HashMap::new();
    for student in roster::students(conn, assignment.course_id).await? {
        let report_id = links.get(&student.id).copied();
        authors.entry(report_id).or_default().push(student);
    }
    let all: Vec<WrittenReport> = reports::table
        .filter(reports::assignment_id.eq(assignment.id))
        .order(reports::id)
        .select(WrittenReport::as_select())
        .load(conn)
        .await?;
    let with_authors = |report: WrittenReport| {
        authors
            .remove(&Some(report.id))
            .map(|writers| (report, writers))
    };
    let rows = all.into_iter().filter_map(with_authors).collect();
    Ok((rows, authors.remove(&None).unwrap_or_default()))
}

#[derive(Template)]
#[template(path = "reports/overview.html")]
struct OverviewPage {
    frame: Frame,
    course: Course,
    assignment: StoredAssignment,
    may_manage: bool,
    rows: Vec<Row>,
    missing: Vec<User>,
    unmarked: Vec<i64>,
    rubric: String,
    problem: Option<String>,
}

/// `refused` is a rubric as it was typed, and what is wrong with it.
async fn overview(
    conn: &mut Conn,
    caller: &Caller,
    id: i64,
    refused: Option<(String, String)>,
) -> Response {
    let opened = assignments::open(conn, &caller.user, id, Action::Review).await?;
    let (rows, missing) = load(conn, &opened.assignment).await?;
    let (typed, problem) = refused.unzip();
    let unmarked = rows.iter().filter(|report| !report.0.is_marked);
    let page = OverviewPage {
        frame: caller.frame(),
        may_manage: opened.rights.allows(Action::Manage),
        course: opened.course,
        assignment: opened.assignment,
        unmarked: unmarked.map(|report| report.0.id).collect(),
        rows,
        missing,
        rubric: typed.unwrap_or(rubric::text(&rubric::load(conn, id).await?)),
        problem,
    };
    form_page(&page, page.problem.is_some())
}

pub(super) async fn show(app: AppData, caller: Caller, id: Path<i64>) -> Response {
    overview(&mut *app.conn().await?, &caller, *id, None).await
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Form {
    rubric: String,
}

pub(super) async fn save(
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    Posted(form): Posted<Form>,
) -> Response {
    let conn = &mut app.conn().await?;
    assignments::open(conn, &caller.user, *id, Action::Manage).await?;
    let saved = match rubric::parse(&form.rubric) {
        Ok(items) => rubric::replace(conn, &caller.user, *id, &items).await,
        Err(error) => Err(error),
    };
    match saved {
        Ok(()) => Ok(redirect(&format!("/assignments/{id}/reports"))),
        Err(error) => {
            overview(
                conn,
                &caller,
                *id,
                Some((form.rubric, error.into_problem()?)),
            )
            .await
        }
    }
}
