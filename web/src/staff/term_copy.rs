//! Copies a course to the next term: its settings, staff and assignments, and nothing of students'.

use actix_web::web::{self, Path, ServiceConfig};
use askama::Template;
use chrono::{DateTime, TimeDelta, Utc};
use diesel::prelude::*;
use diesel::sql_types::{BigInt, Text};
use diesel_async::{AsyncConnection, RunQueryDsl};
use serde::Deserialize;

use crate::accounts::access::{Action, Role};
use crate::accounts::{Caller, User, audit};
use crate::course::courses::{self, Course};
use crate::course::policy::sections::{self, Times};
use crate::course::policy::{Policy, Release};
use crate::course::{assignments, lms, roster};
use crate::platform::app::AppData;
use crate::platform::db::{Conn, schema};
use crate::platform::error::Result;
use crate::platform::http::{Frame, Posted, Response, form_page, page, redirect, required_text};
use crate::platform::time::{Zone, first_moment};
use crate::work::written::{comments, rubric};

const MAX_SHIFT_DAYS: i64 = 3660;

// Both take the whole row, so every setting carries over unless it is named here.
const COPY_COURSE: &str = "\
    INSERT INTO courses OVERRIDING USER VALUE
    SELECT copy.* FROM courses c, jsonb_populate_record(c,
        jsonb_build_object('title', $2, 'term', $3, 'created_at', now())) copy
    WHERE c.id = $1 RETURNING id";
const COPY_ASSIGNMENT: &str = "\
    INSERT INTO assignments OVERRIDING USER VALUE
    SELECT copy.* FROM assignments a, jsonb_populate_record(a, jsonb_build_object('course_id', $2,
        'published_at', NULL, 'was_published', FALSE, 'revision', 1, 'rules_revision', 1, 'created_at', now())) copy
    WHERE a.id = $1 RETURNING id";

const COPY_WEIGHT: &str = "INSERT INTO weights (assignment_id, weight) SELECT $2, weight FROM weights WHERE assignment_id = $1";
const COPY_STAFF: &str = "\
    INSERT INTO enrolments (course_id, user_id, role)
    SELECT $2, user_id, role FROM enrolments
    WHERE course_id = $1 AND role <> 'student' AND dropped_at IS NULL AND proof IS NULL";

pub(crate) fn configure(config: &mut ServiceConfig) {
    config
        .route("/courses/{id}/copy", web::get().to(show))
        .route("/courses/{id}/copy", web::post().to(submit));
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(crate) struct Form {
    pub title: String,
    pub term: String,
    /// Empty to clear the dates.
    pub shift_days: String,
}

impl Form {
    pub(crate) fn read(&self) -> std::result::Result<(&str, &str, Option<TimeDelta>), String> {
        let shift = match self.shift_days.trim() {
            "" => None,
            typed => {
                let days = typed
                    .parse()
                    .ok()
                    .filter(|days| (0..=MAX_SHIFT_DAYS).contains(days));
                Some(TimeDelta::days(days.ok_or(format!(
                    "Give a whole number of days from 0 to {MAX_SHIFT_DAYS}, or none to clear the dates."
                ))?))
            }
        };
        let title = required_text("title", &self.title)?;
        Ok((title, required_text("term", &self.term)?, shift))
    }
}

#[derive(QueryableByName)]
struct Created {
    #[diesel(sql_type = BigInt)]
    id: i64,
}

/// A date keeps its time on the clock. Without a shift, it is cleared.
fn shifted(
    at: Option<DateTime<Utc>>,
    shift: Option<TimeDelta>,
    zone: Zone,
) -> Option<DateTime<Utc>> {
    first_moment(at?.with_timezone(&zone.0).naive_local() + shift?, zone)
}

fn moved(policy: Policy, shift: Option<TimeDelta>, zone: Zone) -> Policy {
    let later = |at| shifted(at, shift, zone);
    let release_at = later(policy.release_at).filter(|_| policy.release == Release::AtTime);
    Policy {
        opens_at: later(policy.opens_at),
        due_at: later(policy.due_at),
        closes_at: later(policy.closes_at),
        release: match (policy.release, release_at) {
            (Release::AtTime, None) => Release::ByHand,
            (release, _) => release,
        },
        release_at,
        ..policy
    }
}

/// Variants are not copied: publishing draws new ones. Call it in a transaction.
pub(crate) async fn copy(
    conn: &mut Conn,
    actor: &User,
    course: &Course,
    (title, term, shift): (&str, &str, Option<TimeDelta>),
) -> Result<i64> {
    let from = |sql: &'static str, id: i64| diesel::sql_query(sql).bind::<BigInt, _>(id);
    let query = from(COPY_COURSE, course.id).bind::<Text, _>(title);
    let Created { id } = query.bind::<Text, _>(term).get_result(conn).await?;
    from(COPY_STAFF, course.id)
        .bind::<BigInt, _>(id)
        .execute(conn)
        .await?;
    roster::set_role(conn, id, actor.id, Role::Instructor).await?;
    for assignment in assignments::in_course(conn, course.id).await? {
        let query = from(COPY_ASSIGNMENT, assignment.id).bind::<BigInt, _>(id);
        let draft: Created = query.get_result(conn).await?;
        diesel::update(schema::assignments::table.find(draft.id))
            .set(moved(assignment.policy, shift, course.time_zone))
            .execute(conn)
            .await?;
        for (section, old) in sections::of(conn, assignment.id).await? {
            let later = |at| shifted(at, shift, course.time_zone);
            let times = Times {
                opens_at: later(old.opens_at),
                due_at: later(old.due_at),
                closes_at: later(old.closes_at),
            };
            times.store(conn, draft.id, &section).await?;
        }
        from(COPY_WEIGHT, assignment.id)
            .bind::<BigInt, _>(draft.id)
            .execute(conn)
            .await?;
        let figures = assignments::figures::all(conn, assignment.id).await?;
        assignments::figures::store(conn, draft.id, &figures).await?;
        let items = rubric::load(conn, assignment.id).await?;
        rubric::store(conn, draft.id, &items).await?;
        comments::copy(conn, assignment.id, draft.id).await?;
        lms::labs::note_copy(conn, assignment.id, draft.id).await?;
    }
    let dates = shift.map_or("dates cleared".into(), |shift| {
        format!("dates moved by {} days", shift.num_days())
    });
    for course_id in [course.id, id] {
        let entry = audit::Entry {
            actor_id: actor.id,
            about_id: None,
            course_id,
            action: "copy",
            subject: "Course, with its staff and assignments",
            before: Some(&format!("{}, {}", course.title, course.term)),
            after: Some(&format!("{title}, {term}; {dates}")),
            reason: None,
        };
        audit::record(conn, entry).await?;
    }
    Ok(id)
}

#[derive(Template)]
#[template(path = "courses/copy.html")]
struct CopyPage {
    frame: Frame,
    course: Course,
    form: Form,
    problem: Option<String>,
}

async fn open(conn: &mut Conn, caller: &Caller, id: i64) -> Result<CopyPage> {
    let (course, rights) = courses::open(conn, &caller.user, id, Action::Manage).await?;
    rights.require(Action::CreateCourse)?;
    Ok(CopyPage {
        frame: caller.frame(),
        form: Form {
            title: course.title.clone(),
            ..Form::default()
        },
        course,
        problem: None,
    })
}

async fn show(app: AppData, caller: Caller, id: Path<i64>) -> Response {
    page(&open(&mut *app.conn().await?, &caller, *id).await?)
}

async fn submit(
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    Posted(form): Posted<Form>,
) -> Response {
    let conn = &mut app.conn().await?;
    let mut page = open(conn, &caller, *id).await?;
    match form.read() {
        Ok(wanted) => {
            let copied =
                conn.transaction(async |conn| copy(conn, &caller.user, &page.course, wanted).await);
            Ok(redirect(&format!("/courses/{}", copied.await?)))
        }
        Err(problem) => {
            (page.form, page.problem) = (form, Some(problem));
            form_page(&page, true)
        }
    }
}
