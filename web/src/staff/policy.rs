//! The page where an instructor sets an assignment's policy and releases its marks.

use actix_web::web::{self, Path, ServiceConfig};
use askama::Template;
use chrono::Utc;
use diesel::prelude::*;
use diesel_async::{AsyncConnection, RunQueryDsl};
use serde::Deserialize;

use crate::accounts::access::Action;
use crate::accounts::{Caller, audit};
use crate::course::assignments::{self, Opened, StoredAssignment};
use crate::course::courses::Course;
use crate::course::policy::form::{Form, in_words};
use crate::course::policy::{Counts, Policy, Release};
use crate::platform::app::AppData;
use crate::platform::db::{Conn, schema};
use crate::platform::error::{Error, Result};
use crate::platform::http::{Frame, Posted, Response, form_page, redirect};

pub(crate) fn configure(config: &mut ServiceConfig) {
    config
        .route("/assignments/{id}/policy", web::get().to(show))
        .route("/assignments/{id}/policy", web::post().to(save))
        .route("/assignments/{id}/release", web::post().to(release));
}

#[derive(Template)]
#[template(path = "policy/policy.html")]
struct PolicyPage {
    frame: Frame,
    course: Course,
    assignment: StoredAssignment,
    in_force: [(&'static str, String); 8],
    form: Form,
    may_manage: bool,
    problem: Option<String>,
}

fn render(caller: &Caller, opened: Opened, form: Form, problem: Option<String>) -> Response {
    let page = PolicyPage {
        frame: caller.frame(),
        in_force: in_words(&opened.assignment.policy, opened.course.time_zone),
        may_manage: opened.rights.allows(Action::Manage),
        course: opened.course,
        assignment: opened.assignment,
        form,
        problem,
    };
    form_page(&page, page.problem.is_some())
}

async fn show(app: AppData, caller: Caller, id: Path<i64>) -> Response {
    let conn = &mut app.conn().await?;
    let opened = assignments::open(conn, &caller.user, *id, Action::Review).await?;
    let form = Form::of(&opened.assignment.policy, opened.course.time_zone);
    render(&caller, opened, form, None)
}

/// Stores the edited policy, with an audit entry for each setting that differs.
async fn change(
    conn: &mut Conn,
    caller: &Caller,
    opened: &Opened,
    edit: impl FnOnce(&Policy) -> std::result::Result<Policy, String> + Send,
) -> Result<()> {
    let (id, zone) = (opened.assignment.id, opened.course.time_zone);
    conn.transaction(async |conn| {
        let old = assignments::lock(conn, id).await?.policy;
        let new = edit(&old).map_err(Error::Invalid)?;
        let row = schema::assignments::table.find(id);
        diesel::update(row).set(new).execute(conn).await?;
        let settings = in_words(&old, zone).into_iter().zip(in_words(&new, zone));
        for ((name, before), (_, after)) in settings {
            if before != after {
                let entry = audit::Entry {
                    actor_id: caller.user.id,
                    about_id: None,
                    course_id: opened.course.id,
                    action: "policy",
                    subject: &format!("{name} for {}", opened.assignment.title),
                    before: Some(&before),
                    after: Some(&after),
                    reason: None,
                };
                audit::record(conn, entry).await?;
            }
        }
        Ok(())
    })
    .await
}

async fn save(app: AppData, caller: Caller, id: Path<i64>, Posted(form): Posted<Form>) -> Response {
    let conn = &mut app.conn().await?;
    let opened = assignments::open(conn, &caller.user, *id, Action::Manage).await?;
    let zone = opened.course.time_zone;
    match change(conn, &caller, &opened, |old| form.read(old, zone)).await {
        Err(Error::Invalid(problem)) => render(&caller, opened, form, Some(problem)),
        saved => saved.map(|()| redirect(&format!("/assignments/{id}/policy"))),
    }
}

#[derive(Deserialize)]
struct ReleaseForm {
    #[serde(default)]
    withhold: bool,
}

async fn release(
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    Posted(form): Posted<ReleaseForm>,
) -> Response {
    let conn = &mut app.conn().await?;
    let opened = assignments::open(conn, &caller.user, *id, Action::Manage).await?;
    let edit = |old: &Policy| {
        if !form.withhold && old.is_released(Utc::now()) {
            return Ok(*old);
        }
        Ok(Policy {
            release: Release::ByHand,
            release_at: (!form.withhold).then(Utc::now),
            ..*old
        })
    };
    change(conn, &caller, &opened, edit).await?;
    Ok(redirect(&format!("/assignments/{id}/policy")))
}
