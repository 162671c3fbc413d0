//! The page on which an instructor attaches pictures to a brief, and removes them.

use actix_web::web::Path;
use askama::Template;
use diesel_async::AsyncConnection;
use serde::Deserialize;
use upright_grader::lab::figure::{self, Figure, FigureError};

use crate::accounts::access::Action;
use crate::accounts::{Caller, audit};
use crate::course::assignments::{self, StoredAssignment, figures};
use crate::course::courses::Course;
use crate::platform::app::AppData;
use crate::platform::db::Conn;
use crate::platform::error::{Error, Result};
use crate::platform::http::{Frame, Posted, Response, Upload, form_page, redirect};

#[derive(Template)]
#[template(path = "authoring/figures.html")]
struct FiguresPage {
    frame: Frame,
    course: Course,
    assignment: StoredAssignment,
    /// Each attached figure's name, and whether the brief shows it.
    attached: Vec<(String, bool)>,
    missing: Vec<String>,
    problem: Option<String>,
}

async fn page(app: &AppData, caller: &Caller, id: i64, problem: Option<String>) -> Response {
    let conn = &mut app.conn().await?;
    let opened = assignments::open(conn, &caller.user, id, Action::Manage).await?;
    let names = figures::names(conn, id).await?;
    let shown = figure::named_in(&opened.assignment.lab.brief);
    let page = FiguresPage {
        frame: caller.frame(),
        missing: figures::missing(conn, &opened.assignment).await?,
        attached: (names
            .iter()
            .map(|name| (name.clone(), shown.contains(&&**name))))
        .collect(),
        course: opened.course,
        assignment: opened.assignment,
        problem,
    };
    form_page(&page, page.problem.is_some())
}

pub(super) async fn show(app: AppData, caller: Caller, id: Path<i64>) -> Response {
    page(&app, &caller, *id, None).await
}

fn refused(error: FigureError) -> Error {
    Error::Invalid(format!("No figure was attached, because {error}."))
}

pub(super) async fn attach(conn: &mut Conn, actor_id: i64, id: i64, new: &[Figure]) -> Result<()> {
    conn.transaction(async |conn| {
        let assignment = assignments::lock(conn, id).await?;
        figures::store(conn, id, new).await?;
        if figures::names(conn, id).await?.len() > figure::MAX_COUNT {
            return Err(refused(FigureError::TooMany));
        }
        for figure in new {
            record(conn, actor_id, &assignment, (None, Some(figure.name()))).await?;
        }
        Ok(())
    })
    .await
}

async fn record(
    conn: &mut Conn,
    actor_id: i64,
    assignment: &StoredAssignment,
    (before, after): (Option<&str>, Option<&str>),
) -> Result<()> {
    let entry = audit::Entry {
        actor_id,
        about_id: None,
        course_id: assignment.course_id,
        action: "edit",
        subject: &format!("{}, figure", assignment.title),
        before,
        after,
        reason: None,
    };
    Ok(audit::record(conn, entry).await?)
}

pub(super) async fn add(app: AppData, caller: Caller, id: Path<i64>, upload: Upload) -> Response {
    assignments::open(&mut *app.conn().await?, &caller.user, *id, Action::Manage).await?;
    let added = async {
        let file = upload.file(figure::MAX_BYTES).await?;
        // Spaces and accents are usual in a file's name, and would break its place in the brief.
        let name = file.name.replace(|c| !figure::is_name_character(c), "-");
        let new = Figure::new(&name, file.bytes).map_err(refused)?;
        attach(&mut *app.conn().await?, caller.user.id, *id, &[new]).await
    };
    match added.await {
        Ok(()) => Ok(redirect(&format!("/assignments/{id}/figures"))),
        Err(error) => page(&app, &caller, *id, Some(error.into_problem()?)).await,
    }
}

#[derive(Deserialize)]
pub(super) struct Named {
    name: String,
}

pub(super) async fn remove(
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    Posted(form): Posted<Named>,
) -> Response {
    let conn = &mut app.conn().await?;
    let opened = assignments::open(conn, &caller.user, *id, Action::Manage).await?;
    if figures::remove(conn, *id, &form.name).await? {
        record(
            conn,
            caller.user.id,
            &opened.assignment,
            (Some(&form.name), None),
        )
        .await?;
    }
    Ok(redirect(&format!("/assignments/{id}/figures")))
}
