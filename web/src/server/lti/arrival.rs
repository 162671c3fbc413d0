//! Leads a launch to its end, stopping at each question that only its person can answer.
//!
//! Nothing is remembered between questions but their effects, so every request starts from the top.

use std::time::{Duration, Instant};

use actix_web::web::{Bytes, Path};
use actix_web::{HttpRequest, HttpResponse};
use askama::Template;
use serde::Deserialize;

use super::claims::Errand;
use super::frames::{self, LAUNCH_FAILED};
use super::ticket::Ticket;
use super::{account, course, lab, placing, securing};
use crate::accounts::access::Role;
use crate::accounts::{Caller, session};
use crate::course::lms::link::Link;
use crate::course::lms::members;
use crate::course::roster;
use crate::platform::app::{App, AppData};
use crate::platform::db::{Conn, PooledConn};
use crate::platform::error::Result;
use crate::platform::http::{Response, form_page, redirect};

const SHORTEST_PAUSE: Duration = Duration::from_millis(20);
const LONGEST_PAUSE: Duration = Duration::from_secs(1);
const LONGEST_WAIT: Duration = Duration::from_secs(120);

/// Either what a step found, or the page that ends this request.
pub(super) enum Step<T> {
    Go(T),
    Stop(HttpResponse),
}

/// The value of a step, or else its page as the function's result.
macro_rules! go {
    ($step:expr) => {
        match $step {
            Step::Go(value) => value,
            Step::Stop(page) => return Ok(page),
        }
    };
}

/// The answer to any one of the questions. The ticket in its address is its proof, in place of a
/// CSRF token, which a frame has no cookie for.
#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Answer {
    pub step: String,
    /// A course's id, an assignment's, or a built-in lab's name.
    pub choice: String,
    pub title: String,
    pub term: String,
    pub shift_days: String,
    pub accept_virtual: bool,
    pub email: String,
    pub password: String,
    pub repeated: String,
}

/// One request of a launch.
pub(super) struct Visit<'a> {
    pub app: &'a App,
    pub ticket: Ticket,
    /// Whoever was signed in already, in the launch's own window.
    pub caller: Option<Caller>,
    pub answer: Answer,
}

#[derive(Template)]
#[template(path = "lms/told.html")]
struct ToldPage<'a> {
    title: &'a str,
    message: &'a str,
    onward: Option<(String, &'a str)>,
}

/// A page that says why the launch goes no further, perhaps with a link that leads on.
pub(super) fn told(title: &str, message: &str, onward: Option<(String, &str)>) -> Response {
    let mut page = form_page(
        &ToldPage {
            title,
            message,
            onward: onward.clone(),
        },
        false,
    )?;
    if onward.is_none() {
        *page.status_mut() = actix_web::http::StatusCode::FORBIDDEN;
    }
    Ok(page)
}

/// The course's instructors, as the end of "ask …".
pub(super) async fn whom_to_ask(conn: &mut Conn, course_id: i64) -> Result<String> {
    let members = roster::members(conn, course_id).await?.into_iter();
    let instructors = members.filter(|member| member.role == Role::Instructor);
    let names: Vec<String> = instructors.map(|member| member.user.name).take(3).collect();
    Ok(match names.is_empty() {
        true => "your instructor".into(),
        false => format!("your instructor ({})", names.join(", ")),
    })
}

pub(super) async fn show(
    app: AppData,
    request: HttpRequest,
    token: Path<String>,
    caller: Option<Caller>,
) -> HttpResponse {
    answer(app, request, token, caller, Bytes::new()).await
}

pub(super) async fn answer(
    app: AppData,
    request: HttpRequest,
    token: Path<String>,
    caller: Option<Caller>,
    body: Bytes,
) -> HttpResponse {
    let outcome = async {
        let ticket = Ticket::open(&app, &request, &token).await?;
        let visit = Visit {
            app: &app,
            caller: caller.filter(|_| ticket.is_own_window),
            ticket,
            answer: frames::fields(&body)?,
        };
        Ok(visit.ticket.framed(visit.go_on(&request).await?))
    };
    frames::explained(&request, LAUNCH_FAILED, outcome.await)
}

impl Visit<'_> {
    pub(super) fn is_answer_to(&self, step: &str) -> bool {
        self.answer.step == step
    }

    /// After an answer, so that reloading the next page does not send it again.
    pub(super) fn afresh<T>(&self) -> Step<T> {
        Step::Stop(redirect(&self.ticket.path()))
    }

    /// A first launch needs the course's lock, which a roster sync holds for seconds. It waits for that
    /// without a connection, or a class arriving together would leave none for anybody else.
    async fn in_turn(&self) -> Result<(PooledConn, Option<Link>)> {
        let (launch, began) = (&self.ticket.launch, Instant::now());
        loop {
            let mut conn = self.app.conn().await?;
            let link = launch.context.link(&mut conn).await?;
            let must_wait = match &link {
                Some(link) => {
                    members::must_wait(&mut conn, link.course_id, &launch.person.subject).await?
                }
                None => false,
            };
            if !must_wait || began.elapsed() > LONGEST_WAIT {
                return Ok((conn, link));
            }
            drop(conn);
            tokio::time::sleep((began.elapsed() / 4).clamp(SHORTEST_PAUSE, LONGEST_PAUSE)).await;
        }
    }

    async fn go_on(&self, request: &HttpRequest) -> Response {
        let (ticket, launch) = (&self.ticket, &self.ticket.launch);
        let (mut conn, link) = self.in_turn().await?;
        let (lms, title) = (ticket.lms(), &launch.context.title);
        let role = match (launch.person.role, &link) {
            (None, _) => {
                let message = format!(
                    "{lms} does not list you as a student, a teaching assistant or an instructor of {title}. If you should be one, ask the course's instructor."
                );
                return told("You have no part in this course", &message, None);
            }
            (Some(Role::Student | Role::Ta), None) => {
                let message = format!(
                    "An instructor of {title} has to open Upright from {lms} first. Ask them, then try this link again."
                );
                return told("This course is not set up yet", &message, None);
            }
            (Some(role), _) => role,
        };
        let user = go!(account::settle(self, &mut conn, link.as_ref()).await?);
        let link = match link {
            Some(link) => link,
            None => return course::choose(self, &mut conn, &user).await,
        };
        let member =
            members::admit(&mut conn, link.course_id, &user, (&launch.person, role)).await?;
        if member.is_dropped {
            let whom = whom_to_ask(&mut conn, link.course_id).await?;
            let message = format!(
                "You have been dropped from {title} in Upright. Your work is kept. Ask {whom} to restore you."
            );
            return told("You are not in this course", &message, None);
        }
        go!(securing::open_course(self, &mut conn, link.course_id, &member, role).await?);
        let opening = match &launch.errand {
            Errand::Open(opening) => opening,
            Errand::Place(placing) => {
                return placing::choose(self, &mut conn, &link, &user, placing).await;
            }
        };
        let mut landing = go!(lab::settle(self, &mut conn, &link, &user, opening).await?);
        ticket.spend(&mut conn).await?;
        drop(conn);
        let signed_in = session::sign_in(self.app, request, user.id, "/").await?;
        for cookie in signed_in
            .cookies()
            .chain([ticket.browser.removal(self.app)])
        {
            landing.add_cookie(&cookie)?;
        }
        Ok(landing)
    }
}
