//! The page that shows what publishing does, publishes, and takes that back.

use std::collections::HashSet;

use actix_web::web::Path;
use askama::Template;
use chrono::Utc;
use diesel_async::AsyncConnection;
use serde::Deserialize;
use upright_grader::class::roster::groups;

use super::{fixed, record, to_marks};
use crate::accounts::Caller;
use crate::accounts::access::Action;
use crate::course::assignments::{self, Opened, StoredAssignment};
use crate::course::courses::Course;
use crate::course::lms::columns::Source;
use crate::course::policy::form::in_words;
use crate::course::policy::sections::{self, BySection};
use crate::course::roster::{self, cohorts};
use crate::course::unpublishing;
use crate::platform::app::AppData;
use crate::platform::db::Conn;
use crate::platform::error::{Error, Result};
use crate::platform::http::{Empty, Frame, Posted, Response, form_page, redirect};
use crate::work::standing;

#[derive(Template)]
#[template(path = "publishing/publish.html")]
struct PublishPage {
    frame: Frame,
    course: Course,
    assignment: StoredAssignment,
    may_manage: bool,
    class: Class,
    fixed: Vec<(&'static str, String)>,
    policy: Vec<(&'static str, String)>,
    /// Why it is too late to unpublish.
    obstacles: Vec<String>,
    problem: Option<String>,
}

/// Who gets the assignment, and when.
struct Class {
    students: usize,
    /// In a lab for groups.
    groups: usize,
    in_groups: usize,
    extended: usize,
    /// Those whose times are not the class's.
    sections: BySection,
    has_deadline: bool,
    has_passed_deadline: bool,
}

impl Class {
    async fn load(conn: &mut Conn, assignment: &StoredAssignment) -> Result<Self> {
        let cohorts = cohorts::of(conn, assignment.course_id, assignment.id).await?;
        let samples: Vec<i64> = cohorts.iter().map(|cohort| cohort.sample_id).collect();
        let standings = standing::of_each(conn, assignment, &samples).await?;
        let mut deadlines: Vec<_> = standings
            .iter()
            .filter_map(|sample| sample.terms.deadline())
            .collect();
        if standings.is_empty() {
            deadlines.extend(assignment.policy.terms(Default::default()).deadline());
        }
        let names = roster::groups(conn, assignment.course_id).await?;
        let key = |name: &String| groups::key(&assignment.lab, Some(name));
        let keys: Vec<String> = names.values().filter_map(key).collect();
        Ok(Self {
            students: cohorts.iter().map(|cohort| cohort.user_ids.len()).sum(),
            groups: keys.iter().collect::<HashSet<_>>().len(),
            in_groups: keys.len(),
            extended: cohorts.iter().filter(|cohort| cohort.is_extended).count(),
            sections: sections::of(conn, assignment.id).await?,
            has_deadline: !deadlines.is_empty(),
            has_passed_deadline: deadlines.iter().any(|&at| at < Utc::now()),
        })
    }
}

async fn render(conn: &mut Conn, caller: &Caller, id: i64, problem: Option<String>) -> Response {
    let Opened {
        assignment,
        course,
        rights,
    } = assignments::open(conn, &caller.user, id, Action::Review).await?;
    let page = PublishPage {
        frame: caller.frame(),
        may_manage: rights.allows(Action::Manage),
        class: Class::load(conn, &assignment).await?,
        fixed: fixed::in_words(&assignment.lab)?,
        policy: in_words(&assignment.policy, course.time_zone).into(),
        obstacles: unpublishing::obstacles(conn, id).await?,
        course,
        assignment,
        problem,
    };
    form_page(&page, page.problem.is_some())
}

pub(super) async fn show(app: AppData, caller: Caller, id: Path<i64>) -> Response {
    render(&mut *app.conn().await?, &caller, *id, None).await
}

#[derive(Deserialize)]
pub(super) struct Form {
    /// The revision that the page showed. Without one, whatever is stored is published.
    revision: Option<i32>,
}

pub(super) async fn publish(
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    Posted(form): Posted<Form>,
) -> Response {
    let conn: &mut Conn = &mut *app.conn().await?;
    let opened = assignments::open(conn, &caller.user, *id, Action::Manage).await?;
    let published = conn.transaction(async |conn| {
        let latest = assignments::lock(conn, *id).await?;
        if !latest.is_published && form.revision.is_some_and(|shown| shown != latest.revision) {
            return Err(Error::invalid(
                "it was edited while this page was open. Look it over again, and then publish it.",
            ));
        }
        assignments::publish(conn, &latest, rand::random()).await?;
        let source = Source {
            course_id: latest.course_id,
            assignment_id: latest.id,
        };
        source.search_if_lacking(conn).await?;
        let before = if latest.is_published {
            "Published"
        } else {
            "Draft"
        };
        record(conn, &caller, &opened, "publish", [before, "Published"]).await
    });
    let Err(error) = published.await else {
        return Ok(to_marks(*id));
    };
    let error = error.reworded(|cause| format!("The assignment is still a draft: {cause}"));
    match form.revision {
        Some(_) => render(conn, &caller, *id, Some(error.into_problem()?)).await,
        None => Err(error),
    }
}

pub(super) async fn unpublish(
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    _: Posted<Empty>,
) -> Response {
    let conn: &mut Conn = &mut *app.conn().await?;
    let opened = assignments::open(conn, &caller.user, *id, Action::Manage).await?;
    let unpublished =
        conn.transaction(
            async |conn| match unpublishing::unpublish(conn, *id).await? {
                true => record(conn, &caller, &opened, "publish", ["Published", "Draft"]).await,
                false => Ok(()),
            },
        );
    match unpublished.await {
        Ok(()) => Ok(redirect(&format!("/assignments/{id}/publish"))),
        Err(error) => render(conn, &caller, *id, Some(error.into_problem()?)).await,
    }
}
