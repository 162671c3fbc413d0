//! The page where an instructor sets an assignment's policy, for the class and for each section,
//! and releases its marks.

use actix_web::web::{self, Path, Query, ServiceConfig};
use askama::Template;
use chrono::Utc;
use diesel::prelude::*;
use diesel_async::{AsyncConnection, RunQueryDsl};
use serde::Deserialize;

use super::gradebook::table::section_sizes;
use crate::accounts::access::Action;
use crate::accounts::{Caller, audit};
use crate::course::assignments::{self, Opened, StoredAssignment};
use crate::course::courses::Course;
use crate::course::policy::form::in_words;
use crate::course::policy::page_form::Fields;
use crate::course::policy::sections::{self, BySection};
use crate::course::policy::{Policy, Release};
use crate::platform::app::AppData;
use crate::platform::db::{Conn, schema};
use crate::platform::error::{Error, Result};
use crate::platform::http::{Arrival, Frame, Posted, Response, form_page, page, redirect};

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
    /// What the form holds, and what is stored.
    fields: Fields,
    stored: Fields,
    /// Each with its number of students.
    sections: Vec<(String, i64)>,
    is_saved: bool,
    may_manage: bool,
    problem: Option<String>,
}

/// The times of every section that has students or times of its own, and its number of students.
async fn known_sections(conn: &mut Conn, opened: &Opened) -> QueryResult<(BySection, Vec<i64>)> {
    let mut known = sections::of(conn, opened.assignment.id).await?;
    let sizes = section_sizes(conn, opened.course.id).await?;
    for name in sizes.keys().flatten() {
        known.entry(name.clone()).or_default();
    }
    let size = |name: &String| sizes.get(&Some(name.clone())).copied().unwrap_or(0);
    let sizes = known.keys().map(size).collect();
    Ok((known, sizes))
}

async fn load(conn: &mut Conn, caller: &Caller, opened: Opened) -> Result<PolicyPage> {
    let (zone, policy) = (opened.course.time_zone, opened.assignment.policy);
    let (known, sizes) = known_sections(conn, &opened).await?;
    let stored = Fields::of(&policy, &known, zone);
    Ok(PolicyPage {
        frame: caller.frame(),
        in_force: in_words(&policy, zone),
        may_manage: opened.rights.allows(Action::Manage),
        course: opened.course,
        assignment: opened.assignment,
        fields: stored.clone(),
        stored,
        sections: known.into_keys().zip(sizes).collect(),
        is_saved: false,
        problem: None,
    })
}

async fn show(app: AppData, caller: Caller, id: Path<i64>, arrival: Query<Arrival>) -> Response {
    let conn = &mut app.conn().await?;
    let opened = assignments::open(conn, &caller.user, *id, Action::Review).await?;
    page(&PolicyPage {
        is_saved: arrival.saved,
        ..load(conn, &caller, opened).await?
    })
}

async fn record(
    conn: &mut Conn,
    caller: &Caller,
    opened: &Opened,
    name: &str,
    [before, after]: [String; 2],
) -> QueryResult<()> {
    if before == after {
        return Ok(());
    }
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
    audit::record(conn, entry).await
}

/// Stores the edited policy, with an audit entry for each setting that differs.
async fn change(
    conn: &mut Conn,
    caller: &Caller,
    opened: &Opened,
    edit: impl FnOnce(&Policy, &BySection) -> std::result::Result<(Policy, BySection), String> + Send,
) -> Result<()> {
    let (id, zone) = (opened.assignment.id, opened.course.time_zone);
    conn.transaction(async |conn| {
        let old = assignments::lock(conn, id).await?.policy;
        let (known, _) = known_sections(conn, opened).await?;
        let (new, sections) = edit(&old, &known).map_err(Error::Invalid)?;
        let row = schema::assignments::table.find(id);
        diesel::update(row).set(new).execute(conn).await?;
        let settings = in_words(&old, zone).into_iter().zip(in_words(&new, zone));
        for ((name, before), (_, after)) in settings {
            record(conn, caller, opened, name, [before, after]).await?;
        }
        for ((name, was), is) in known
            .iter()
            .zip(sections.values())
            .filter(|((_, was), is)| was != is)
        {
            is.store(conn, id, name).await?;
            let change = [was.in_words(zone), is.in_words(zone)];
            record(
                conn,
                caller,
                opened,
                &format!("Times of section {name}"),
                change,
            )
            .await?;
        }
        Ok(())
    })
    .await
}

async fn save(
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    Posted(sent): Posted<Fields>,
) -> Response {
    let conn = &mut app.conn().await?;
    let opened = assignments::open(conn, &caller.user, *id, Action::Manage).await?;
    let zone = opened.course.time_zone;
    let edit = |old: &Policy, known: &BySection| {
        sent.laid_on(Fields::of(old, known, zone))
            .read(old, known, zone)
    };
    match change(conn, &caller, &opened, edit).await {
        Err(Error::Invalid(problem)) => {
            let mut shown = load(conn, &caller, opened).await?;
            (shown.fields, shown.problem) = (sent.laid_on(shown.fields), Some(problem));
            form_page(&shown, true)
        }
        saved => saved.map(|()| redirect(&format!("/assignments/{id}/policy?saved=true"))),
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
    let edit = |old: &Policy, known: &BySection| {
        let by_hand = Policy {
            release: Release::ByHand,
            release_at: (!form.withhold).then(Utc::now),
            ..*old
        };
        let is_so_already = !form.withhold && old.is_released(Utc::now());
        Ok((if is_so_already { *old } else { by_hand }, known.clone()))
    };
    change(conn, &caller, &opened, edit).await?;
    Ok(redirect(&format!("/assignments/{id}/policy")))
}
