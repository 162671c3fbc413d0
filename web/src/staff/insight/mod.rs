//! How a class is doing on one assignment: its marks, what it found hard, and its responses.

pub(crate) mod class;
pub(crate) mod items;
pub(crate) mod spread;

use actix_web::web::{self, Path, Query, ServiceConfig};
use askama::Template;
use diesel::prelude::*;
use diesel_async::RunQueryDsl;
use serde::Deserialize;
use upright_grader::assess::grade::Report;
use upright_grader::class::responses;

use crate::accounts::Caller;
use crate::accounts::access::Action;
use crate::course::assignments::{self, StoredAssignment};
use crate::course::courses::Course;
use crate::platform::app::AppData;
use crate::platform::cpu;
use crate::platform::db::Conn;
use crate::platform::db::schema::submissions;
use crate::platform::error::{Error, Result};
use crate::platform::http::{Frame, Response, page};
use crate::platform::paging::{Page, Pager};
use class::Class;
use items::{Answer, Item, Outcome};

/// More curves than this would only ink the plot in.
const MOST_CURVES: usize = 60;

pub(crate) fn configure(config: &mut ServiceConfig) {
    config
        .route("/assignments/{id}/statistics", web::get().to(show))
        .route(
            "/assignments/{id}/statistics/{item}",
            web::get().to(show_item),
        )
        .route("/assignments/{id}/responses", web::get().to(show_responses));
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Choice {
    section: String,
    outcome: Option<Outcome>,
}

/// What each of these pages is about.
struct Subject {
    course: Course,
    assignment: StoredAssignment,
    may_manage: bool,
    section: String,
    class: Class,
}

async fn open(conn: &mut Conn, caller: &Caller, id: i64, section: &str) -> Result<Subject> {
    let opened = assignments::open(conn, &caller.user, id, Action::Review).await?;
    Ok(Subject {
        class: Class::load(conn, &opened.assignment, section).await?,
        course: opened.course,
        assignment: opened.assignment,
        may_manage: opened.rights.allows(Action::Manage),
        section: section.to_owned(),
    })
}

#[derive(Template)]
#[template(path = "insight/statistics.html")]
struct StatisticsPage {
    frame: Frame,
    subject: Subject,
    items: Vec<Item>,
}

async fn show(app: AppData, caller: Caller, id: Path<i64>, choice: Query<Choice>) -> Response {
    let conn = &mut app.conn().await?;
    let subject = open(conn, &caller, *id, &choice.section).await?;
    page(&StatisticsPage {
        frame: caller.frame(),
        items: items::of(conn, &subject.class.runs).await?,
        subject,
    })
}

#[derive(Template)]
#[template(path = "insight/item.html")]
struct ItemPage {
    frame: Frame,
    subject: Subject,
    is_question: bool,
    title: String,
    /// Each choice of outcome: its word, its label and how many had it.
    outcomes: Vec<(&'static str, &'static str, usize)>,
    shown: &'static str,
    answers: Vec<Answer>,
    pager: Pager,
}

async fn show_item(
    app: AppData,
    caller: Caller,
    path: Path<(i64, String)>,
    choice: Query<Choice>,
    at: Query<Page>,
) -> Response {
    let conn = &mut app.conn().await?;
    let subject = open(conn, &caller, path.0, &choice.section).await?;
    let mut answers = items::answers(conn, &subject.class.runs, &path.1).await?;
    let first = answers.first().ok_or(Error::NotFound)?;
    let (is_question, title) = (first.is_question, first.title.clone());
    let counts = items::counts(&answers);
    let labels = [
        (
            Outcome::Wrong,
            if is_question { "Wrong" } else { "No points" },
        ),
        (Outcome::Partial, "Some points"),
        (Outcome::Blank, "Blank"),
        (Outcome::Full, "Full points"),
    ];
    let outcomes = labels
        .into_iter()
        .filter_map(|(outcome, label)| Some((outcome.word(), label, *counts.get(outcome.word())?)));
    answers.retain(|answer| match choice.outcome {
        Some(outcome) => answer.outcome == outcome,
        None => answer.outcome != Outcome::Full,
    });
    let shown = choice.outcome.map(Outcome::word);
    let query =
        serde_urlencoded::to_string([("section", Some(&*choice.section)), ("outcome", shown)]);
    let pager = at.among(answers.len(), &format!("?{}", query.unwrap_or_default()));
    pager.keep(&mut answers);
    page(&ItemPage {
        frame: caller.frame(),
        subject,
        is_question,
        title,
        outcomes: outcomes.collect(),
        shown: shown.unwrap_or(""),
        answers,
        pager,
    })
}

#[derive(Template)]
#[template(path = "insight/responses.html")]
struct ResponsesPage {
    frame: Frame,
    subject: Subject,
    /// How many different runs count.
    runs: usize,
    plot_html: Option<String>,
}

async fn show_responses(
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    choice: Query<Choice>,
) -> Response {
    let mut conn = app.conn().await?;
    let subject = open(&mut conn, &caller, *id, &choice.section).await?;
    let runs = subject.class.runs.iter();
    let mut runs: Vec<(f64, i64)> = runs.map(|run| (run.points, run.submission_id)).collect();
    runs.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
    runs.dedup_by_key(|(_, id)| *id);
    // Evenly through the order of points, from the worst run to the best.
    let count = runs.len().min(MOST_CURVES);
    let ids = (0..count).map(|nth| runs[nth * (runs.len() - 1) / (count - 1).max(1)].1);
    let stored = submissions::table.filter(submissions::id.eq_any(ids.collect::<Vec<_>>()));
    let stored: Vec<Option<String>> = stored
        .select(submissions::report_json)
        .load(&mut conn)
        .await?;
    drop(conn);
    let plot_html = cpu::try_run(move || {
        let mut plots = Vec::new();
        for json in stored.into_iter().flatten() {
            plots.extend(responses::response(serde_json::from_str::<Report>(&json)?));
        }
        serde_json::Result::Ok(responses::overlay(&plots).map(|plot| plot.svg() + &plot.table()))
    });
    page(&ResponsesPage {
        frame: caller.frame(),
        subject,
        runs: runs.len(),
        plot_html: plot_html.await?,
    })
}
