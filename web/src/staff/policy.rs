//! The page where an instructor sets an assignment's policy, for the class and for each section,
//! and releases its marks.

use std::collections::HashMap;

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
use crate::course::policy::form::{Form, in_words};
use crate::course::policy::sections::{self, Times};
use crate::course::policy::{Counts, Policy, Release};
use crate::platform::app::AppData;
use crate::platform::db::{Conn, schema};
use crate::platform::error::{Error, Result};
use crate::platform::http::{Frame, Posted, Response, form_page, page, redirect};

pub(crate) fn configure(config: &mut ServiceConfig) {
    config
        .route("/assignments/{id}/policy", web::get().to(show))
        .route("/assignments/{id}/policy", web::post().to(save))
        .route("/assignments/{id}/sections", web::post().to(save_sections))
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
    sections: Vec<SectionRow>,
    is_saved: bool,
    may_manage: bool,
    problem: Option<String>,
}

/// A section's row of the form.
struct SectionRow {
    name: String,
    students: i64,
    /// Its opening, due and closing times, as they were typed or are stored.
    fields: [String; 3],
}

async fn load(conn: &mut Conn, caller: &Caller, opened: Opened) -> Result<PolicyPage> {
    let (zone, policy) = (opened.course.time_zone, opened.assignment.policy);
    let mut stored = sections::of(conn, opened.assignment.id).await?;
    let sizes = section_sizes(conn, opened.course.id).await?;
    for name in sizes.keys().flatten() {
        stored.entry(name.clone()).or_default();
    }
    let row = |(name, times): (String, Times)| SectionRow {
        students: sizes.get(&Some(name.clone())).copied().unwrap_or(0),
        fields: [times.opens_at, times.due_at, times.closes_at].map(|at| zone.field(at)),
        name,
    };
    Ok(PolicyPage {
        frame: caller.frame(),
        in_force: in_words(&policy, zone),
        may_manage: opened.rights.allows(Action::Manage),
        course: opened.course,
        assignment: opened.assignment,
        form: Form::of(&policy, zone),
        sections: stored.into_iter().map(row).collect(),
        is_saved: false,
        problem: None,
    })
}

#[derive(Deserialize)]
struct Arrival {
    #[serde(default)]
    saved: bool,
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
    edit: impl FnOnce(&Policy) -> std::result::Result<Policy, String> + Send,
) -> Result<()> {
    let (id, zone) = (opened.assignment.id, opened.course.time_zone);
    conn.transaction(async |conn| {
        let old = assignments::lock(conn, id).await?.policy;
        let new = edit(&old).map_err(Error::Invalid)?;
        for (section, times) in sections::of(conn, id).await? {
            times.check(&section, &new, zone).map_err(Error::Invalid)?;
        }
        let row = schema::assignments::table.find(id);
        diesel::update(row).set(new).execute(conn).await?;
        let settings = in_words(&old, zone).into_iter().zip(in_words(&new, zone));
        for ((name, before), (_, after)) in settings {
            record(conn, caller, opened, name, [before, after]).await?;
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
        Err(Error::Invalid(problem)) => {
            let mut shown = load(conn, &caller, opened).await?;
            (shown.form, shown.problem) = (form, Some(problem));
            form_page(&shown, true)
        }
        saved => saved.map(|()| redirect(&format!("/assignments/{id}/policy?saved=true"))),
    }
}

/// The form has `opens.NAME`, `due.NAME` and `closes.NAME` for each section that it sets.
fn typed_for<'a>(typed: &'a HashMap<String, String>, section: &str) -> Option<[&'a str; 3]> {
    let fields = ["opens", "due", "closes"].map(|time| typed.get(&format!("{time}.{section}")));
    let is_set = fields.iter().any(Option::is_some);
    is_set.then(|| fields.map(|field| field.map_or("", String::as_str)))
}

async fn change_sections(
    conn: &mut Conn,
    caller: &Caller,
    opened: &Opened,
    typed: &HashMap<String, String>,
) -> Result<()> {
    let (id, zone) = (opened.assignment.id, opened.course.time_zone);
    let class = assignments::lock(conn, id).await?.policy;
    let mut stored = sections::of(conn, id).await?;
    for name in section_sizes(conn, opened.course.id)
        .await?
        .into_keys()
        .flatten()
    {
        stored.entry(name).or_default();
    }
    let mut named = typed
        .iter()
        .filter(|(_, time)| !time.is_empty())
        .filter_map(|(field, _)| field.split_once('.'));
    if let Some((_, name)) = named.find(|(_, name)| !stored.contains_key(*name)) {
        return Err(Error::Invalid(format!(
            "No student is in a section named {name}."
        )));
    }
    for (name, old) in stored {
        let Some(fields) = typed_for(typed, &name) else {
            continue;
        };
        let new = Times::read(&name, fields, zone).map_err(Error::Invalid)?;
        new.check(&name, &class, zone).map_err(Error::Invalid)?;
        new.store(conn, id, &name).await?;
        let change = [old.in_words(zone), new.in_words(zone)];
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
}

async fn save_sections(
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    Posted(typed): Posted<HashMap<String, String>>,
) -> Response {
    let conn = &mut app.conn().await?;
    let opened = assignments::open(conn, &caller.user, *id, Action::Manage).await?;
    let saved =
        conn.transaction(async |conn| change_sections(conn, &caller, &opened, &typed).await);
    let Err(error) = saved.await else {
        return Ok(redirect(&format!("/assignments/{id}/policy?saved=true")));
    };
    let mut shown = load(conn, &caller, opened).await?;
    shown.problem = Some(format!("No section was changed. {}", error.into_problem()?));
    for row in &mut shown.sections {
        if let Some(fields) = typed_for(&typed, &row.name) {
            row.fields = fields.map(String::from);
        }
    }
    form_page(&shown, true)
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
