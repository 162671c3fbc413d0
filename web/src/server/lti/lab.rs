//! Settles where a link leads, and notes the column that goes with it.

use actix_web::HttpResponse;
use askama::Template;
use diesel_async::AsyncConnection;
use upright_grader::lab::assignment::Assignment;

use super::arrival::{Step, Visit, told, whom_to_ask};
use super::claims::Opening;
use super::ticket::Ticket;
use crate::accounts::User;
use crate::accounts::access::{Action, Rights};
use crate::course::assignments::{self, StoredAssignment};
use crate::course::lms::columns::{self, Sign, Source};
use crate::course::lms::labs::{Placed, Target};
use crate::course::lms::link::{self, Link};
use crate::course::roster::Editor;
use crate::platform::db::Conn;
use crate::platform::error::{Error, Result};
use crate::platform::http::{Response, page, redirect};

#[derive(Template)]
#[template(path = "lms/lab.html")]
struct LabPage<'a> {
    ticket: &'a Ticket,
    assignments: Vec<StoredAssignment>,
    builtin: &'static [Assignment],
    /// The assignments that have a column already.
    placed: Vec<i64>,
}

/// Asks an instructor for one of the course's assignments, or a built-in lab to make one of.
pub(super) async fn ask(ticket: &Ticket, conn: &mut Conn, course_id: i64) -> Response {
    page(&LabPage {
        ticket,
        assignments: assignments::in_course(conn, course_id).await?,
        builtin: assignments::builtin_labs()?,
        placed: columns::of_course(conn, course_id)
            .await?
            .iter()
            .map(|column| column.assignment_id)
            .collect(),
    })
}

/// Their answer, which is `None` if they chose no lab. Call it in a transaction.
pub(super) async fn chosen(
    visit: &Visit<'_>,
    conn: &mut Conn,
    course_id: i64,
) -> Result<Option<StoredAssignment>> {
    let answer = &visit.answer;
    Ok(match answer.choice.parse() {
        _ if visit.is_answer_to("no-lab") => None,
        Ok(id) => {
            let found = assignments::find(conn, id).await?;
            Some(
                found
                    .filter(|found| found.course_id == course_id)
                    .ok_or(Error::NotFound)?,
            )
        }
        Err(_) => {
            let lab = Assignment::builtin(&answer.choice).map_err(Error::invalid)?;
            let lab = lab.with_accept_virtual(answer.accept_virtual);
            Some(assignments::create(conn, course_id, &lab.spec.title, &lab).await?)
        }
    })
}

pub(super) fn is_answered(visit: &Visit<'_>) -> bool {
    visit.is_answer_to("lab") || visit.is_answer_to("no-lab")
}

/// The answer to give once they are signed in.
pub(super) async fn settle(
    visit: &Visit<'_>,
    conn: &mut Conn,
    link: &Link,
    user: &User,
    opening: &Opening,
) -> Result<Step<HttpResponse>> {
    let course_id = link.course_id;
    let rights = Rights::in_course(conn, user, course_id).await?;
    let may_manage = rights.allows(Action::Manage);
    let placed = Placed {
        course_id,
        link_id: &opening.link_id,
        lab_key: &opening.lab_key,
    };
    let course_path = format!("/courses/{course_id}");
    let is_for_a_lab = opening.column_url.is_some() || !opening.lab_key.is_empty();
    let mut target = placed.target(conn).await?;
    // Instructors are asked each time, so that a link which opens the course can still be given a lab.
    if is_for_a_lab && may_manage && !matches!(target, Target::Assignment(_)) {
        if !is_answered(visit) {
            return Ok(Step::Stop(ask(&visit.ticket, conn, course_id).await?));
        }
        conn.transaction(async |conn| choose(visit, conn, user, placed, &opening.title).await)
            .await?;
        target = placed.target(conn).await?;
    }
    let assignment = match target {
        Target::Assignment(id) => assignments::find(conn, id).await?,
        Target::Unknown if is_for_a_lab => {
            let whom = whom_to_ask(conn, course_id).await?;
            let message = format!(
                "This link does not lead to a lab of your course yet. Ask {whom} to open it once."
            );
            return Ok(Step::Go(told(
                "This lab is not set up yet",
                &message,
                Some((course_path, "Go to the course")),
            )?));
        }
        Target::Course | Target::Unknown => None,
    };
    let Some(assignment) = assignment else {
        let is_new = may_manage && link.synced_at.is_none() && link.context.roster_url.is_some();
        return Ok(Step::Go(redirect(&format!(
            "{course_path}{}",
            if is_new { "/lms" } else { "" }
        ))));
    };
    let source = Source {
        course_id,
        assignment_id: assignment.id,
    };
    match &opening.column_url {
        Some(url) => {
            source
                .take(conn, (url, &opening.title), Sign::Launch(&opening.lab_key))
                .await?
        }
        None if may_manage && !source.has_column(conn).await? => {
            source.search(conn, Some(&opening.link_id)).await?
        }
        None => {}
    }
    Ok(Step::Go(match assignment.is_visible_to(rights) {
        false => {
            let message = "Your instructor has not published this lab yet. Try the link again once they have.";
            told(
                "This lab is not open yet",
                message,
                Some((course_path, "Go to the course")),
            )?
        }
        true if rights.allows(Action::Review) => {
            redirect(&format!("/assignments/{}/marks", assignment.id))
        }
        true => redirect(&format!("/assignments/{}", assignment.id)),
    }))
}

async fn choose(
    visit: &Visit<'_>,
    conn: &mut Conn,
    user: &User,
    placed: Placed<'_>,
    title: &str,
) -> Result<()> {
    // The other half of a double click would otherwise make a second draft.
    Editor::lock(conn, user.id, placed.course_id).await?;
    if let Target::Assignment(_) = placed.target(conn).await? {
        return Ok(());
    }
    let assignment = chosen(visit, conn, placed.course_id).await?;
    placed
        .choose(conn, assignment.as_ref().map(|chosen| chosen.id))
        .await?;
    let target = assignment
        .as_ref()
        .map_or("the course", |chosen| &chosen.title);
    Ok(link::record(
        conn,
        user.id,
        placed.course_id,
        &format!("Link {title}"),
        &format!("Opens {target}"),
    )
    .await?)
}
