//! Staff's list of an assignment's reports, beside its rubric.

use std::collections::HashMap;

use actix_web::web::{Path, Query};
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
use crate::platform::db::schema::reports;
use crate::platform::http::{Arrival, Frame, Posted, Response, form_page, redirect};
use crate::platform::paging::{Page, Pager};
use crate::work::standing;
use crate::work::written::{self, WrittenReport, queue, rubric};

/// A report with the students whom it counts for.
pub(super) type Row = (WrittenReport, Vec<User>);

/// Each present student's latest report, and the students who have none. Both are by login.
pub(super) async fn load(
    conn: &mut Conn,
    assignment: &StoredAssignment,
) -> QueryResult<(Vec<Row>, Vec<User>)> {
    let latest = written::latest(conn, assignment).await?;
    let mut authors: HashMap<Option<i64>, Vec<User>> = HashMap::new();
    for student in roster::students(conn, assignment.course_id).await? {
        let report_id = latest.get(&student.id).map(|(id, _)| *id);
        authors.entry(report_id).or_default().push(student);
    }
    let all: Vec<WrittenReport> = reports::table
        .filter(reports::assignment_id.eq(assignment.id))
        .select(WrittenReport::as_select())
        .load(conn)
        .await?;
    let with_authors = |report: WrittenReport| {
        authors
            .remove(&Some(report.id))
            .map(|writers| (report, writers))
    };
    let mut rows: Vec<Row> = all.into_iter().filter_map(with_authors).collect();
    rows.sort_by_cached_key(|(_, writers)| writers.first().map(|first| first.login.clone()));
    Ok((rows, authors.remove(&None).unwrap_or_default()))
}

#[derive(Template)]
#[template(path = "reports/overview.html")]
struct OverviewPage {
    frame: Frame,
    course: Course,
    assignment: StoredAssignment,
    may_manage: bool,
    /// This page's reports, and then its students who have none.
    rows: Vec<Row>,
    missing: Vec<User>,
    pager: Pager,
    filter: Filter,
    handed_in: usize,
    to_mark: usize,
    /// How many of those the caller could be given.
    free: usize,
    holders: HashMap<i64, User>,
    /// The students on this page whose report loses points for being late.
    penalised: Vec<i64>,
    rubric: String,
    problem: Option<String>,
    is_saved: bool,
}

impl OverviewPage {
    fn is_penalised(&self, authors: &[User]) -> bool {
        let mut ids = authors.iter().map(|author| author.id);
        ids.any(|id| self.penalised.contains(&id))
    }
}

#[derive(Clone, Copy, Default, Deserialize)]
#[serde(default)]
pub(super) struct Filter {
    unmarked: bool,
}

/// `refused` is a rubric as it was typed, and what is wrong with it.
async fn overview(
    conn: &mut Conn,
    caller: &Caller,
    (id, filter, at): (i64, Filter, Page),
    refused: Option<(String, String)>,
    is_saved: bool,
) -> Response {
    let opened = assignments::open(conn, &caller.user, id, Action::Review).await?;
    let (mut rows, mut missing) = load(conn, &opened.assignment).await?;
    let (handed_in, mut base) = (rows.len(), format!("/assignments/{id}/reports"));
    if filter.unmarked {
        rows.retain(|(report, _)| !report.is_marked);
        missing.clear();
        base += "?unmarked=true";
    }
    let pager = at.among(rows.len() + missing.len(), &base);
    missing.drain(..(pager.offset() as usize).saturating_sub(rows.len()));
    pager.keep(&mut rows);
    missing.truncate(Pager::LIMIT as usize - rows.len());

    let waiting = queue::waiting(conn, &opened.assignment).await?;
    let holders = queue::holders(conn, &waiting).await?;
    let taken = holders.values().filter(|by| by.id != caller.user.id);
    let (typed, problem) = refused.unzip();
    let page = OverviewPage {
        frame: caller.frame(),
        may_manage: opened.rights.allows(Action::Manage),
        penalised: penalised(conn, &opened.assignment, &rows).await?,
        course: opened.course,
        assignment: opened.assignment,
        to_mark: waiting.len(),
        free: waiting.len() - taken.count(),
        rubric: typed.unwrap_or(rubric::text(&rubric::load(conn, id).await?)),
        rows,
        missing,
        pager,
        filter,
        handed_in,
        holders,
        problem,
        is_saved,
    };
    form_page(&page, page.problem.is_some())
}

async fn penalised(
    conn: &mut Conn,
    assignment: &StoredAssignment,
    rows: &[Row],
) -> QueryResult<Vec<i64>> {
    let authors = rows.iter().flat_map(|(_, authors)| authors);
    let ids: Vec<i64> = authors.map(|author| author.id).collect();
    let standings = standing::of_each(conn, assignment, &ids).await?;
    let parts = standings.iter().map(|standing| standing.parts.report);
    let loses = |(id, part): (i64, Option<standing::Part>)| (part?.penalty > 0.0).then_some(id);
    Ok(ids.into_iter().zip(parts).filter_map(loses).collect())
}

pub(super) async fn show(
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    filter: Query<Filter>,
    at: Query<Page>,
    arrival: Query<Arrival>,
) -> Response {
    overview(
        &mut *app.conn().await?,
        &caller,
        (*id, *filter, *at),
        None,
        arrival.saved,
    )
    .await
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
        Ok(()) => Ok(redirect(&format!("/assignments/{id}/reports?saved=true"))),
        Err(error) => {
            let view = (*id, Filter::default(), Page::default());
            let refused = (form.rubric, error.into_problem()?);
            overview(conn, &caller, view, Some(refused), false).await
        }
    }
}
