//! Asks an instructor which course here an LMS's course is: a new one, one of theirs, or a copy of one.

use askama::Template;
use diesel_async::AsyncConnection;

use super::arrival::Visit;
use super::ticket::Ticket;
use crate::accounts::access::{Action, Role};
use crate::accounts::{User, joining};
use crate::course::courses::{self, Course};
use crate::course::lms::{labs, link, members};
use crate::platform::db::Conn;
use crate::platform::error::{Error, Result};
use crate::platform::http::{Response, form_page, redirect};
use crate::staff::term_copy;

struct Choice {
    course: Course,
    is_free: bool,
    was_linked_to: Option<String>,
    /// The LMS's course was copied from the one that this is linked to.
    is_original: bool,
}

#[derive(Template)]
#[template(path = "lms/course.html")]
struct CoursePage<'a> {
    ticket: &'a Ticket,
    user: &'a User,
    /// A launch has just made the account, perhaps by mistake.
    is_unused: bool,
    choices: Vec<Choice>,
    form: term_copy::Form,
    /// The course to copy, if they have sent the form before.
    start: Option<&'a str>,
    problem: Option<String>,
}

impl CoursePage<'_> {
    fn original(&self) -> Option<&Course> {
        let original = self.choices.iter().find(|choice| choice.is_original);
        original.map(|choice| &choice.course)
    }

    fn is_start(&self, choice: &Choice) -> bool {
        match self.start {
            Some(id) => id == choice.course.id.to_string(),
            None => self
                .original()
                .is_some_and(|course| course.id == choice.course.id),
        }
    }

    fn free(&self) -> Vec<&Choice> {
        self.choices
            .iter()
            .filter(|choice| choice.is_free)
            .collect()
    }
}

/// The courses that they teach, the newest first.
async fn choices(visit: &Visit<'_>, conn: &mut Conn, user: &User) -> Result<Vec<Choice>> {
    let (launch, platform) = (&visit.ticket.launch, &visit.ticket.platform);
    let mut taught = courses::visible_to(conn, user).await?;
    taught.retain(|(_, role)| *role == Some(Role::Instructor));
    let ids: Vec<i64> = taught.iter().map(|(course, _)| course.id).collect();
    let links = link::last_of_courses(conn, &ids).await?;
    let lab_key = launch.opening().map_or("", |opening| &opening.lab_key);
    // The oldest is the key's own, and the rest are copies of it.
    let meant = labs::meant_by(conn, lab_key).await?;
    let home_of_lab = meant
        .iter()
        .min_by_key(|(_, id)| id)
        .map(|(course_id, _)| *course_id);
    let choice = |(course, _): (Course, _)| {
        let link = links.iter().find(|link| link.course_id == course.id);
        let is_same = link.is_some_and(|link| launch.context.succeeds(link, platform));
        let is_ancestor = link.is_some_and(|link| {
            home_of_lab == Some(course.id) || launch.history.contains(&link.context.context_id)
        });
        Choice {
            // Last term's course is never offered, even if it has been unlinked.
            is_free: is_same || link.is_none_or(|link| !link.is_linked && !is_ancestor),
            was_linked_to: link
                .filter(|_| !is_same)
                .map(|link| link.context.title.clone()),
            is_original: is_ancestor && !is_same,
            course,
        }
    };
    Ok(taught.into_iter().rev().map(choice).collect())
}

pub(super) async fn choose(visit: &Visit<'_>, conn: &mut Conn, user: &User) -> Response {
    let (ticket, answer) = (&visit.ticket, &visit.answer);
    if visit.is_answer_to("other-account") {
        members::discard(conn, user.id).await?;
        return Ok(redirect(&ticket.path()));
    }
    let mut page = CoursePage {
        ticket,
        user,
        is_unused: members::is_unused(conn, user.id).await?,
        choices: choices(visit, conn, user).await?,
        form: term_copy::Form {
            title: ticket.launch.context.title.clone(),
            ..Default::default()
        },
        start: None,
        problem: None,
    };
    if visit.is_answer_to("create") {
        page.start = Some(&answer.choice);
        page.form = term_copy::Form {
            title: answer.title.clone(),
            term: answer.term.clone(),
            shift_days: answer.shift_days.clone(),
        };
    } else if !visit.is_answer_to("link") {
        return form_page(&page, false);
    }
    let linked = conn.transaction(async |conn| attach(visit, conn, user, &page).await);
    match linked.await {
        Ok(()) => Ok(redirect(&ticket.path())),
        // The other half of a double click has linked it.
        Err(_) if ticket.launch.context.link(conn).await?.is_some() => Ok(redirect(&ticket.path())),
        Err(error) => {
            page.problem = Some(error.into_problem()?);
            form_page(&page, true)
        }
    }
}

fn taken() -> Error {
    Error::invalid("That course belongs to another course of an LMS. Copy it instead.")
}

/// The LMS's word that they teach its course stands in for the right to create one here.
async fn attach(
    visit: &Visit<'_>,
    conn: &mut Conn,
    user: &User,
    page: &CoursePage<'_>,
) -> Result<()> {
    let form = &page.form;
    let is_free = |course: &Course| {
        page.free()
            .iter()
            .any(|choice| choice.course.id == course.id)
    };
    let chosen = match visit.answer.choice.parse() {
        Ok(id) => Some(courses::open(conn, user, id, Action::Manage).await?.0),
        Err(_) => None,
    };
    let course_id = match (visit.is_answer_to("link"), chosen) {
        (true, Some(course)) if is_free(&course) => course.id,
        (true, Some(_)) => return Err(taken()),
        (true, None) => return Err(Error::invalid("Choose the course to link.")),
        (false, Some(course)) => {
            term_copy::copy(conn, user, &course, form.read().map_err(Error::Invalid)?).await?
        }
        (false, None) => {
            let (title, term, _) = form.read().map_err(Error::Invalid)?;
            courses::create(conn, user.id, title, term).await?
        }
    };
    // They enter a new course as anyone does, since another course's instructor may hold their account.
    if !visit.is_answer_to("link") {
        joining::vet_identified(
            conn,
            course_id,
            &[user.id],
            &[&visit.ticket.launch.person.email],
        )
        .await?;
    }
    let (context, platform) = (&visit.ticket.launch.context, &visit.ticket.platform);
    match context.attach(conn, platform, user.id, course_id).await? {
        true => Ok(()),
        false => Err(taken()),
    }
}
