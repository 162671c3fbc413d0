//! A course's LMS page: its link, its columns, and each mark that was sent or was not.

use actix_web::web::{Path, Query};
use askama::Template;
use serde::{Deserialize, Serialize};

use crate::accounts::Caller;
use crate::accounts::access::Action;
use crate::course::assignments;
use crate::course::courses::{self, Course};
use crate::course::lms::columns::{self, Column};
use crate::course::lms::link::{self, Link};
use crate::course::lms::{members, platforms};
use crate::platform::app::AppData;
use crate::platform::db::Conn;
use crate::platform::error::{Error, Result};
use crate::platform::http::{Frame, Response, form_page};
use crate::platform::paging::{Page, Pager};
use crate::work::passback::Delivery;
use crate::work::passback::report::{self, Filter, Line, Tally};

/// Students without a match who are named on the page.
const NAMED: usize = 20;

#[derive(Default, Deserialize, Serialize)]
#[serde(default)]
pub(super) struct Shown {
    /// An assignment's id, or empty for all.
    assignment: String,
    search: String,
    unsent: bool,
}

struct Lab {
    id: i64,
    title: String,
    is_published: bool,
    is_released: bool,
    columns: Vec<Column>,
    is_sought: bool,
    tally: Tally,
}

#[derive(Template)]
#[template(path = "lms/overview.html")]
struct OverviewPage {
    frame: Frame,
    course: Course,
    link: Option<Link>,
    /// The names of the systems from which a course can be linked.
    registered: Vec<String>,
    may_manage: bool,
    labs: Vec<Lab>,
    /// The names of the students who are nobody in the LMS, so that their marks go nowhere.
    unmatched: Vec<String>,
    shown: Shown,
    lines: Vec<Line>,
    pager: Pager,
    notice: Option<String>,
    problem: Option<String>,
}

impl OverviewPage {
    fn has_unsent(&self) -> bool {
        self.labs
            .iter()
            .any(|lab| lab.tally.queued + lab.tally.failed > 0)
    }
}

pub(super) async fn show(
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    shown: Query<Shown>,
    page: Query<Page>,
) -> Response {
    render(
        &mut *app.conn().await?,
        &caller,
        *id,
        (shown.into_inner(), *page),
        None,
    )
    .await
}

/// The page, with what a form did or why it did not.
pub(super) async fn outcome(
    conn: &mut Conn,
    caller: &Caller,
    id: i64,
    outcome: Result<String>,
) -> Response {
    render(conn, caller, id, Default::default(), Some(outcome)).await
}

async fn render(
    conn: &mut Conn,
    caller: &Caller,
    id: i64,
    (shown, page): (Shown, Page),
    outcome: Option<Result<String>>,
) -> Response {
    let (course, rights) = courses::open(conn, &caller.user, id, Action::Review).await?;
    let (notice, problem) = Error::split(outcome)?;
    let filter = Filter {
        course_id: id,
        assignment_id: shown.assignment.parse().ok(),
        search: &shown.search,
        is_unsent: shown.unsent,
    };
    let base = format!("/courses/{id}/lms?{}", serde_urlencoded::to_string(&shown)?);
    let pager = page.among(filter.count(conn).await?, &base);
    let registered = platforms::all(conn)
        .await?
        .into_iter()
        .filter(|platform| platform.is_on);
    let page = OverviewPage {
        frame: caller.frame(),
        course,
        link: link::of_course(conn, id).await?,
        registered: registered.map(|platform| platform.given.name).collect(),
        may_manage: rights.allows(Action::Manage),
        labs: labs(conn, id).await?,
        unmatched: members::unseated_students(conn, id).await?,
        lines: filter.lines(conn, &pager).await?,
        shown,
        pager,
        notice,
        problem,
    };
    form_page(&page, page.problem.is_some())
}

async fn labs(conn: &mut Conn, course_id: i64) -> Result<Vec<Lab>> {
    let mut columns = columns::of_course(conn, course_id).await?;
    let sought = columns::sought_in(conn, course_id).await?;
    let tallies = report::tallies(conn, course_id).await?;
    let labs = assignments::in_course(conn, course_id)
        .await?
        .into_iter()
        .map(|assignment| {
            let id = assignment.id;
            Lab {
                id,
                is_published: assignment.is_published,
                is_released: assignment.policy.is_released(chrono::Utc::now()),
                title: assignment.title,
                columns: columns
                    .extract_if(.., |column| column.assignment_id == id)
                    .collect(),
                is_sought: sought.contains(&id),
                tally: tallies
                    .iter()
                    .find(|tally| tally.assignment_id == id)
                    .copied()
                    .unwrap_or_default(),
            }
        });
    Ok(labs.collect())
}
