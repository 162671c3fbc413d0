//! The course's kits, as their logs show them: a page of all the boards, and one for each.

mod figures;
mod health;
mod load;
mod offer;
mod plots;
#[cfg(test)]
mod tests;

use std::collections::HashMap;

use actix_web::web::{self, Path, Query, ServiceConfig};
use askama::Template;
use serde::Deserialize;
use upright_grader::base::plot::Plot;

use crate::accounts::Caller;
use crate::accounts::access::Action;
use crate::course::assignments;
use crate::course::courses::{self, Course};
use crate::platform::app::AppData;
use crate::platform::db::Conn;
use crate::platform::error::{Error, Result};
use crate::platform::http::{Frame, Posted, Response, form_page, page, redirect};
use crate::platform::paging::{Page, Pager};
use figures::Figure;
use health::{Board, Fleet, Run};
use load::{Counts, People, Person};
use offer::Offer;

/// How many flagged boards the overview describes in full.
const DESCRIBED: usize = 6;
/// How many of a board's latest runs the overview takes names from, and how many names it shows.
const NAMED_RUNS: usize = 10;
const NAMES: usize = 2;

pub(crate) fn configure(config: &mut ServiceConfig) {
    config
        .route("/courses/{id}/kits", web::get().to(show))
        .route("/courses/{id}/nominal-kit", web::post().to(use_median));
}

#[derive(Deserialize)]
struct View {
    /// Without it: the real kits, unless there are only virtual ones.
    #[serde(rename = "virtual")]
    is_virtual: Option<bool>,
    board: Option<String>,
    #[serde(default)]
    saved: bool,
}

/// The real kits or the virtual ones. The two are never mixed.
struct Kits {
    course: Course,
    counts: Counts,
    is_virtual: bool,
    fleet: Fleet,
}

impl Kits {
    async fn load(conn: &mut Conn, course: Course, is_virtual: Option<bool>) -> Result<Self> {
        let counts = load::counts(conn, course.id).await?;
        let is_virtual = is_virtual.unwrap_or(counts.real == 0 && counts.simulated > 0);
        Ok(Self {
            fleet: load::fleet(conn, course.id, is_virtual).await?,
            course,
            counts,
            is_virtual,
        })
    }

    /// The median of virtual kits is offered only to a course that has no real ones.
    async fn offer(&self, conn: &mut Conn, form: &offer::Form) -> Result<Option<Offer>> {
        if self.is_virtual && self.counts.real > 0 {
            return Ok(None);
        }
        Ok(Offer::load(conn, self.course.id, &self.fleet, form).await?)
    }

    fn path(&self) -> String {
        let (id, is_virtual) = (self.course.id, self.is_virtual);
        format!("/courses/{id}/kits?virtual={is_virtual}")
    }

    fn path_of(&self, board: &Board) -> String {
        format!("{}&board={}", self.path(), board.id)
    }

    fn flagged(&self) -> &[Board] {
        let boards = &self.fleet.boards;
        &boards[..boards.partition_point(|board| !board.flags.is_empty())]
    }

    fn plot(&self, board: &Board, figure: Figure) -> Option<Plot> {
        plots::over_time(board, figure, &self.fleet.median)
    }
}

#[derive(Template)]
#[template(path = "kits/overview.html")]
struct OverviewPage<'a> {
    frame: Frame,
    course: &'a Course,
    kits: &'a Kits,
    /// Flagged boards, each with the plot that shows its trouble.
    described: Vec<(&'a Board, Option<Plot>)>,
    /// Each with its latest users, and how many others it has had.
    rows: Vec<(&'a Board, Vec<&'a Person>, usize)>,
    pager: Pager,
    offer: Option<Offer>,
    may_edit: bool,
    is_saved: bool,
    problem: Option<String>,
}

/// How the offer stands on the overview.
#[derive(Default)]
struct Editing {
    is_allowed: bool,
    is_saved: bool,
    form: offer::Form,
    problem: Option<String>,
}

async fn overview(
    conn: &mut Conn,
    frame: Frame,
    kits: &Kits,
    page: Page,
    editing: Editing,
) -> Response {
    let pager = page.among(kits.fleet.boards.len(), &kits.path());
    let mut boards: Vec<&Board> = kits.fleet.boards.iter().collect();
    pager.keep(&mut boards);
    let named = boards
        .iter()
        .flat_map(|board| board.runs.iter().rev().take(NAMED_RUNS));
    let people = People::load(conn, kits.course.id, named).await?;
    let rows = boards.into_iter().map(|board| {
        let mut latest = people.of(&board.runs);
        let users = board.runs.iter().map(|run| run.user_id);
        let mut users: Vec<i64> = users.chain(latest.iter().map(|person| person.id)).collect();
        users.sort_unstable();
        users.dedup();
        latest.truncate(NAMES);
        let others = users.len() - latest.len();
        (board, latest, others)
    });
    let described = kits.flagged().iter().take(DESCRIBED).map(|board| {
        let figure = board.flags.iter().flat_map(|flag| &flag.figures).next();
        (board, figure.and_then(|&figure| kits.plot(board, figure)))
    });
    let page = OverviewPage {
        frame,
        course: &kits.course,
        kits,
        described: described.collect(),
        rows: rows.collect(),
        pager,
        offer: kits.offer(conn, &editing.form).await?,
        may_edit: editing.is_allowed,
        is_saved: editing.is_saved,
        problem: editing.problem,
    };
    form_page(&page, page.problem.is_some())
}

#[derive(Template)]
#[template(path = "kits/board.html")]
struct BoardPage<'a> {
    frame: Frame,
    course: &'a Course,
    kits: &'a Kits,
    board: &'a Board,
    users: Vec<&'a Person>,
    plots: Vec<Plot>,
    /// The latest first, each with its assignment's title and its people.
    rows: Vec<(&'a Run, &'a str, Vec<&'a Person>)>,
    pager: Pager,
}

async fn one_board(conn: &mut Conn, frame: Frame, kits: &Kits, id: &str, at: Page) -> Response {
    let mut boards = kits.fleet.boards.iter();
    let board = boards.find(|board| board.id == id).ok_or(Error::NotFound)?;
    let people = People::load(conn, kits.course.id, board.runs.iter()).await?;
    let labs = assignments::in_course(conn, kits.course.id).await?;
    let titles: HashMap<i64, &str> = labs.iter().map(|lab| (lab.id, &*lab.title)).collect();
    let pager = at.among(board.runs.len(), &kits.path_of(board));
    let mut runs: Vec<&Run> = board.runs.iter().rev().collect();
    pager.keep(&mut runs);
    let rows = runs.into_iter().map(|run| {
        let title = titles.get(&run.assignment_id).copied().unwrap_or_default();
        (run, title, people.of(std::slice::from_ref(run)))
    });
    let plots = Figure::ALL.map(|figure| kits.plot(board, figure));
    page(&BoardPage {
        frame,
        course: &kits.course,
        kits,
        board,
        users: people.of(&board.runs),
        plots: plots.into_iter().flatten().collect(),
        rows: rows.collect(),
        pager,
    })
}

async fn show(
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    view: Query<View>,
    page: Query<Page>,
) -> Response {
    let conn = &mut app.conn().await?;
    let (course, rights) = courses::open(conn, &caller.user, *id, Action::Review).await?;
    let kits = Kits::load(conn, course, view.is_virtual).await?;
    if let Some(board) = &view.board {
        return one_board(conn, caller.frame(), &kits, board, *page).await;
    }
    let editing = Editing {
        is_allowed: rights.allows(Action::Manage),
        is_saved: view.saved,
        ..Editing::default()
    };
    overview(conn, caller.frame(), &kits, *page, editing).await
}

async fn use_median(
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    Posted(form): Posted<offer::Form>,
) -> Response {
    let conn = &mut app.conn().await?;
    let (course, _) = courses::open(conn, &caller.user, *id, Action::Manage).await?;
    let kits = Kits::load(conn, course, None).await?;
    let accepted = match kits.offer(conn, &form).await? {
        Some(offer) => offer.accept(conn, caller.user.id, &form).await,
        None => Err(Error::invalid("This course's kits have no median yet.")),
    };
    let Err(error) = accepted else {
        return Ok(redirect(&format!("/courses/{id}/kits?saved=true")));
    };
    let editing = Editing {
        is_allowed: true,
        is_saved: false,
        problem: Some(format!("Nothing was changed. {}", error.into_problem()?)),
        form,
    };
    overview(conn, caller.frame(), &kits, Page::default(), editing).await
}
