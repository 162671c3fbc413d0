//! The course's gradebook, an assignment's marks, and their downloads.

use std::collections::{BTreeSet, HashMap};
use std::slice;

use actix_web::web::{self, Path, Query, ServiceConfig};
use askama::Template;
use serde::Deserialize;

use super::fill;
use super::filter::Filter;
use super::lms::Shape;
use super::order::Order;
use super::table::{self, Table};
use crate::accounts::Caller;
use crate::accounts::access::Action;
use crate::course::assignments::{self, StoredAssignment};
use crate::course::courses::{self, Course};
use crate::course::weights;
use crate::platform::app::AppData;
use crate::platform::cpu;
use crate::platform::db::Conn;
use crate::platform::error::Result;
use crate::platform::http::{
    Arrival, Frame, Posted, Response, Spreadsheet, download, page, redirect,
};
use crate::platform::paging::{Page, Pager};
use crate::platform::points::points;
use crate::work::{regrade, review};

#[rustfmt::skip]
const COLUMNS: [&str; 13] = [
    "login", "name", "email", "mark", "out_of", "status", "held_mark", "attempts",
    "days_late", "penalty", "overridden", "standing", "note",
];

pub(crate) fn configure(config: &mut ServiceConfig) {
    config
        .configure(fill::routes::configure)
        .route("/courses/{id}/gradebook", web::get().to(show_course))
        .route("/courses/{id}/gradebook.csv", web::get().to(export_course))
        .route("/courses/{id}/weights", web::post().to(set_weights))
        .route("/assignments/{id}/marks", web::get().to(show))
        .route("/assignments/{id}/marks.csv", web::get().to(export));
}

/// One page of a filtered table.
struct View {
    table: Table,
    filter: Filter,
    order: Order,
    sections: BTreeSet<String>,
    enrolled: usize,
    pager: Pager,
}

impl View {
    /// Unless the rows are sorted or the filter looks at marks, only the page's own are worked out.
    async fn load(
        conn: &mut Conn,
        course: &Course,
        assignments: &[StoredAssignment],
        (filter, order): (Filter, Order),
        page: Page,
    ) -> Result<Self> {
        let course_id = course.id;
        let sizes = table::section_sizes(conn, course_id).await?;
        let enrolled = usize::try_from(sizes.values().sum::<i64>())?;
        let sections = sizes.into_keys().flatten().collect();
        let base = format!("?{}&{}", filter.query(), order.query());
        let (pager, students) = if filter.admits_all() && order.is_by_login() {
            let pager = page.among(enrolled, &base);
            let students = table::some_students(conn, course_id, pager.offset(), Pager::LIMIT);
            let students = students.await?;
            (pager, students)
        } else {
            let mut students = table::students(conn, course_id).await?;
            students.retain(|student| filter.admits(student));
            if filter.needs_marks() || !order.is_by_login() {
                let weights = weights::of_each(conn, assignments).await?;
                let rows = table::rows(conn, course, students, assignments, weights).await?;
                let (filter, order) = (filter.clone(), order.clone());
                let ids: Vec<i64> = assignments.iter().map(|assignment| assignment.id).collect();
                let chosen = move || order.of(rows.filter(|row| filter.passes(row)), &ids);
                students = cpu::run(chosen).await?;
            }
            let pager = page.among(students.len(), &base);
            pager.keep(&mut students);
            (pager, students)
        };
        let table = Table::of(conn, course, students, assignments).await?;
        Ok(Self {
            table,
            filter,
            order,
            sections,
            enrolled,
            pager,
        })
    }

    /// The address that sorts the same students by `column`.
    fn sorted_by(&self, column: &str) -> String {
        format!(
            "?{}&{}",
            self.filter.query(),
            self.order.toggled(column).query()
        )
    }
}

#[derive(Template)]
#[template(path = "gradebook/course.html")]
struct GradebookPage {
    frame: Frame,
    course: Course,
    view: View,
    /// The id and title of each assignment that needs a regrade.
    outdated: Vec<(i64, String)>,
    blank_keys: Vec<table::BlankKey>,
    may_manage: bool,
    is_saved: bool,
}

async fn show_course(
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    filter: Query<Filter>,
    order: Query<Order>,
    at: Query<Page>,
    arrival: Query<Arrival>,
) -> Response {
    let conn = &mut app.conn().await?;
    let (course, rights) = courses::open(conn, &caller.user, *id, Action::Review).await?;
    let published = table::published(conn, *id).await?;
    let behind = regrade::outdated_in_course(conn, *id).await?;
    let outdated = published
        .iter()
        .filter(|assignment| behind.contains_key(&assignment.id));
    let outdated = outdated
        .map(|assignment| (assignment.id, assignment.title.clone()))
        .collect();
    page(&GradebookPage {
        outdated,
        blank_keys: table::blank_keys(conn, *id).await?,
        frame: caller.frame(),
        view: View::load(conn, &course, &published, (filter.0, order.0), *at).await?,
        course,
        may_manage: rights.allows(Action::Manage),
        is_saved: arrival.saved,
    })
}

#[derive(Deserialize)]
struct Export {
    #[serde(default)]
    shape: Shape,
    /// Adds a last column to the plain file.
    #[serde(default)]
    so_far: bool,
}

async fn export_course(
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    filter: Query<Filter>,
    export: Query<Export>,
) -> Response {
    let conn = &mut app.conn().await?;
    let (course, _) = courses::open(conn, &caller.user, *id, Action::Review).await?;
    let mut table = Table::whole(conn, &course).await?;
    filter.apply(&mut table);
    let name = export.shape.file_name(&course.title, &table);
    Ok(download(&name, export.shape.write(&table, export.so_far)?))
}

async fn set_weights(
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    Posted(typed): Posted<HashMap<String, String>>,
) -> Response {
    let conn = &mut app.conn().await?;
    courses::open(conn, &caller.user, *id, Action::Manage).await?;
    weights::set(conn, caller.user.id, *id, &typed).await?;
    Ok(redirect(&format!("/courses/{id}/gradebook?saved=true")))
}

#[derive(Template)]
#[template(path = "gradebook/marks.html")]
struct MarksPage {
    frame: Frame,
    course: Course,
    assignment: StoredAssignment,
    may_extend: bool,
    outdated: i64,
    to_review: i64,
    view: View,
    may_manage: bool,
    is_saved: bool,
}

async fn show(
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    filter: Query<Filter>,
    order: Query<Order>,
    at: Query<Page>,
    arrival: Query<Arrival>,
) -> Response {
    let conn = &mut app.conn().await?;
    let opened = assignments::open(conn, &caller.user, *id, Action::Review).await?;
    let view = View::load(
        conn,
        &opened.course,
        slice::from_ref(&opened.assignment),
        (filter.0, order.0),
        *at,
    )
    .await?;
    page(&MarksPage {
        frame: caller.frame(),
        to_review: review::queue::open_count(conn, opened.course.id).await?,
        may_extend: opened.rights.allows(opened.course.extending()),
        course: opened.course,
        assignment: opened.assignment,
        outdated: regrade::outdated(conn, *id).await?,
        view,
        may_manage: opened.rights.allows(Action::Manage),
        is_saved: arrival.saved,
    })
}

async fn export(app: AppData, caller: Caller, id: Path<i64>, filter: Query<Filter>) -> Response {
    let conn = &mut app.conn().await?;
    let opened = assignments::open(conn, &caller.user, *id, Action::Review).await?;
    let mut table = Table::of_one(conn, &opened).await?;
    filter.apply(&mut table);
    let mut sheet = Spreadsheet::new(&COLUMNS)?;
    for row in &table.rows {
        let (student, standing) = (&row.student, &row.standings[0]);
        let parts = &standing.parts;
        sheet.row(&[
            &student.login,
            &student.name,
            &student.email,
            &standing.score().map(points).unwrap_or_default(),
            &points(standing.out_of),
            standing.status(),
            &parts.held_score.map(points).unwrap_or_default(),
            &standing.attempts.to_string(),
            &parts.lateness().map_or(0, |late| late.days).to_string(),
            &points(parts.penalty()),
            if parts.is_overridden { "yes" } else { "no" },
            standing.progress.word(),
            &standing.warning().unwrap_or_default(),
        ])?;
    }
    sheet.download(&format!("{}-marks.csv", opened.assignment.lab.spec.name))
}
