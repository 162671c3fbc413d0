//! Syncs a course's people with its LMS: a preview, and then exactly what the preview showed.

use std::collections::HashMap;

use actix_web::web::Path;
use askama::Template;
use diesel_async::AsyncConnection;
use serde::Deserialize;

use super::{open, overview, require_on};
use crate::accounts::access::Action;
use crate::accounts::{Caller, custody, password};
use crate::course::assignments::variants;
use crate::course::courses::Course;
use crate::course::lms::link::Link;
use crate::course::lms::members;
use crate::course::lms::person::Person;
use crate::course::lms::services::Client;
use crate::course::lms::sync::{Plan, Ticks};
use crate::course::roster::{self, Editor};
use crate::platform::app::{App, AppData};
use crate::platform::db::Conn;
use crate::platform::error::{Error, Result};
use crate::platform::http::{Frame, Posted, Response, form_page};

type Form = HashMap<String, String>;

#[derive(Template)]
#[template(path = "lms/roster.html")]
struct PreviewPage {
    frame: Frame,
    course: Course,
    link: Link,
    plan: Plan,
    /// Apply was pressed, but the plan is no longer the one that was shown.
    is_redrawn: bool,
}

async fn fetch(app: &App, link: &Link) -> Result<Vec<Person>> {
    require_on(link)?;
    let lms = link.lms();
    let url = link.context.roster_url.as_ref().ok_or_else(|| {
        Error::Invalid(format!("{lms} does not share this course's roster. Its administrator can turn on the names and roles service. Students still join when they first open a link."))
    })?;
    let client = Client::new(&mut *app.conn().await?, &link.platform.given).await?;
    let listed = client.roster(url).await;
    listed.map_err(|failure| {
        Error::Invalid(format!(
            "The roster could not be read, so nothing was changed: {failure}."
        ))
    })
}

pub(super) async fn preview(app: AppData, caller: Caller, id: Path<i64>) -> Response {
    sync(&app, &caller, *id, None).await
}

pub(super) async fn apply(
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    Posted(form): Posted<Form>,
) -> Response {
    sync(&app, &caller, *id, Some(&form)).await
}

enum Synced {
    Shown(Box<Plan>),
    Applied(String),
}

/// The roster is read again to apply it, so a change in either system since the preview is seen.
async fn sync(app: &App, caller: &Caller, id: i64, form: Option<&Form>) -> Response {
    let (course, link) = open(&mut *app.conn().await?, caller, id, Action::Manage).await?;
    let listed = fetch(app, &link).await;
    let conn = &mut app.conn().await?;
    let synced = conn.transaction(async |conn| {
        let (actor, listed) = (&caller.user, listed?);
        let editor = Editor::lock(conn, actor.id, id).await?;
        let plan = Plan::make(conn, &link, actor, listed).await?;
        Result::Ok(
            match form.filter(|form| form.get("digest") == Some(&plan.digest())) {
                Some(form) => Synced::Applied(
                    plan.apply(conn, &link, (editor, actor), &ticks(form, &plan))
                        .await?,
                ),
                None => Synced::Shown(Box::new(plan)),
            },
        )
    });
    let outcome = match synced.await {
        Ok(Synced::Shown(plan)) => {
            let (frame, is_redrawn) = (caller.frame(), form.is_some());
            return form_page(
                &PreviewPage {
                    frame,
                    course,
                    link,
                    plan: *plan,
                    is_redrawn,
                },
                is_redrawn,
            );
        }
        Ok(Synced::Applied(done)) => match variants::issue_for_course(conn, id).await {
            Ok(()) => Ok(done),
            Err(error) => {
                Err(error.reworded(|cause| format!("{done} Some have no variant yet: {cause}")))
            }
        },
        Err(error) => Err(error),
    };
    overview::outcome(conn, caller, id, outcome).await
}

fn ticks(form: &Form, plan: &Plan) -> Ticks {
    let ticked = |prefix| {
        let names = form.keys();
        names.filter_map(move |name| name.strip_prefix(prefix)?.parse().ok())
    };
    let all = plan.absent().into_iter().map(|member| member.user.id);
    let all = all.filter(|_| form.get("drop").is_some_and(|tick| tick == "true"));
    Ticks {
        adds_doubtful: form.contains_key("add"),
        matches: ticked("match.").collect(),
        drops: ticked("drop.").chain(all).collect(),
    }
}

#[derive(Deserialize)]
pub(super) struct UnmatchForm {
    #[serde(default)]
    login: String,
}

pub(super) async fn unmatch(
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    Posted(form): Posted<UnmatchForm>,
) -> Response {
    let conn = &mut app.conn().await?;
    let (_, link) = open(conn, &caller, *id, Action::Manage).await?;
    let outcome = conn
        .transaction(async |conn| forget(conn, &caller, &link, &form.login).await)
        .await;
    overview::outcome(conn, &caller, *id, outcome).await
}

async fn forget(conn: &mut Conn, caller: &Caller, link: &Link, login: &str) -> Result<String> {
    let editor = Editor::lock(conn, caller.user.id, link.course_id).await?;
    let member = roster::member(conn, link.course_id, login).await?;
    let member = member
        .ok_or_else(|| Error::Invalid(format!("Nobody in this course has the login {login}.")))?;
    let is_opened_by_seat = members::seat_opens(conn, link.course_id, &member).await?;
    let user = member.user;
    let (name, lms) = (format!("{} ({})", user.name, user.login), link.lms());
    let subject = members::unseat(conn, link.course_id, user.id).await?;
    let subject = subject
        .ok_or_else(|| Error::Invalid(format!("{name} is not matched with anyone in {lms}.")))?;
    editor
        .record(
            conn,
            "lms",
            (user.id, &format!("{}: LMS", user.login)),
            Some("Matched"),
            "Not matched",
        )
        .await?;
    let undone = format!(
        "{name} is no longer matched with anyone in {lms}, and the marks that were sent for them are being taken back."
    );
    let identity = link.platform.identity(&subject);
    if !custody::held_by(conn, caller.user.id, &[user.id])
        .await?
        .is_empty()
    {
        // The LMS may have made their account again, and the old one would keep this from being matched.
        for subject in members::subjects_of(conn, &link.platform, user.id).await? {
            link.platform
                .identity(&subject)
                .disown(conn, user.id)
                .await?;
        }
    } else if identity
        .account(conn)
        .await?
        .is_some_and(|own| own.id == user.id)
    {
        // Their next launch, or the next sync, would match them again.
        return Err(Error::Invalid(format!(
            "Launches from {lms} open the account of {name}, which is not this course's alone. Ask an admin of this site to remove that sign-in."
        )));
    }
    if is_opened_by_seat {
        // Ends every way in that its person may have added.
        password::replace(conn, user.id, None).await?;
    }
    Ok(undone)
}
