//! The page that starts, previews and settles a bulk regrade.

use actix_web::web::{self, Path, ServiceConfig};
use askama::Template;
use serde::Deserialize;

use crate::accounts::Caller;
use crate::accounts::access::Action;
use crate::course::assignments::{self, StoredAssignment};
use crate::course::courses::Course;
use crate::platform::app::AppData;
use crate::platform::error::Error;
use crate::platform::http::{Frame, Posted, Response, page, redirect};
use crate::work::regrade::{self, Change, Preview};

pub(crate) fn configure(config: &mut ServiceConfig) {
    config
        .route("/assignments/{id}/regrade", web::get().to(show))
        .route("/assignments/{id}/regrade", web::post().to(act));
}

enum Stage {
    None,
    /// The assignment was edited after the regrade began.
    Stale,
    Running {
        done: usize,
        total: usize,
    },
    Ready(Preview),
}

#[derive(Template)]
#[template(path = "regrades/bulk.html")]
struct RegradePage {
    frame: Frame,
    course: Course,
    assignment: StoredAssignment,
    may_manage: bool,
    outdated: i64,
    regrade_id: i64,
    stage: Stage,
}

impl Preview {
    fn tables(&self) -> [(&str, &[Change]); 2] {
        [
            ("Would change", &self.changed),
            ("Would stay the same", &self.unchanged),
        ]
    }
}

async fn show(app: AppData, caller: Caller, id: Path<i64>) -> Response {
    let conn = &mut app.conn().await?;
    let opened = assignments::open(conn, &caller.user, *id, Action::Review).await?;
    let regrade = regrade::find(conn, *id).await?;
    let stage = match &regrade {
        None => Stage::None,
        Some(regrade) if regrade.revision != opened.assignment.revision => Stage::Stale,
        Some(regrade) => match regrade::progress(conn, regrade).await? {
            (done, total) if done < total => Stage::Running { done, total },
            _ => Stage::Ready(regrade::preview(conn, &opened.assignment, regrade).await?),
        },
    };
    page(&RegradePage {
        frame: caller.frame(),
        may_manage: opened.rights.allows(Action::Manage),
        course: opened.course,
        assignment: opened.assignment,
        outdated: regrade::outdated(conn, *id).await?,
        regrade_id: regrade.map_or(0, |regrade| regrade.id),
        stage,
    })
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Form {
    step: String,
    /// The one that the page showed.
    regrade: i64,
}

async fn act(app: AppData, caller: Caller, id: Path<i64>, Posted(form): Posted<Form>) -> Response {
    let conn = &mut app.conn().await?;
    assignments::open(conn, &caller.user, *id, Action::Manage).await?;
    match form.step.as_str() {
        "start" => regrade::start(conn, &caller.user, *id).await?,
        "discard" => regrade::discard(conn, &caller.user, *id, form.regrade).await?,
        "apply" => {
            regrade::apply(conn, &caller.user, *id, form.regrade).await?;
            return Ok(redirect(&format!("/assignments/{id}/marks")));
        }
        _ => {
            return Err(Error::Invalid(
                "Choose to start, apply or discard a regrade.".into(),
            ));
        }
    }
    Ok(redirect(&format!("/assignments/{id}/regrade")))
}
