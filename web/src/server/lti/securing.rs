//! Opens a course that is shut to an account which another instructor's course made. The launch shows
//! whose account it is, so all that is left is to end what that instructor may know of it.

use askama::Template;
use diesel_async::AsyncConnection;

use super::arrival::{Step, Visit};
use super::ticket::Ticket;
use crate::accounts::access::Role;
use crate::accounts::vouched::Doubts;
use crate::accounts::ways::Ways;
use crate::accounts::{User, password};
use crate::course::roster::{Editor, Member};
use crate::platform::db::Conn;
use crate::platform::error::{Error, Result};
use crate::platform::http::form_page;

#[derive(Template)]
#[template(path = "lms/secure.html")]
struct SecurePage<'a> {
    ticket: &'a Ticket,
    user: &'a User,
    doubts: Doubts,
    /// Their password may end, so they choose the next.
    asks_password: bool,
    /// The names of their other ways in, which may end too.
    others: Vec<String>,
    problem: Option<String>,
}

impl SecurePage<'_> {
    /// Whether the account keeps its address, if the answer is complete.
    fn read(&self, visit: &Visit<'_>) -> std::result::Result<bool, String> {
        let answer = &visit.answer;
        let keeps_address = match answer.email.trim() {
            "" => false,
            typed if typed.eq_ignore_ascii_case(&self.user.email) => true,
            _ => {
                return Err(
                    "This account has another email address. Try again, or leave it blank.".into(),
                );
            }
        };
        if self.asks_password && self.doubts.ends_ways(keeps_address) {
            password::check_choice(&answer.password, &answer.repeated)?;
        }
        Ok(keeps_address)
    }
}

pub(super) async fn open_course(
    visit: &Visit<'_>,
    conn: &mut Conn,
    course_id: i64,
    member: &Member,
    role: Role,
) -> Result<Step<()>> {
    let Some(proof) = member.proof else {
        return Ok(Step::Go(()));
    };
    let (ticket, user, person) = (&visit.ticket, &member.user, &visit.ticket.launch.person);
    let identity = ticket.platform.identity(&person.subject);
    let doubts = identity.doubts(conn, user, proof, &person.email).await?;
    let (mut keeps_address, mut hash) = (true, None);
    if doubts.is_any() {
        if !ticket.is_own_window {
            let lms = ticket.lms();
            return Err(Error::Invalid(format!(
                "Open Upright once by a link in this course of {lms}, then place the lab."
            )));
        }
        let (ways, may_end) = (
            Ways::of(visit.app, conn, user.id).await?,
            doubts.ends_ways(false),
        );
        let others = ways
            .identities
            .iter()
            .filter(|joined| may_end && joined.works && joined.identity() != identity);
        let mut page = SecurePage {
            ticket,
            user,
            doubts,
            asks_password: may_end && ways.has_password,
            others: others.map(|joined| joined.name.clone()).collect(),
            problem: None,
        };
        match visit.is_answer_to("secure").then(|| page.read(visit)) {
            Some(Ok(keeps)) => keeps_address = keeps,
            unsettled => {
                page.problem = unsettled.and_then(std::result::Result::err);
                return Ok(Step::Stop(form_page(&page, page.problem.is_some())?));
            }
        }
        if page.asks_password && doubts.ends_ways(keeps_address) {
            hash = Some(password::hash(visit.answer.password.clone().into()).await?);
        }
    }
    conn.transaction(async |conn| {
        // The LMS vouches for this role, and for no other that the account was given here.
        let editor = Editor::lock(conn, user.id, course_id).await?;
        editor.set_role(conn, user, Some(member), role).await?;
        let new_address = (!keeps_address).then_some(person.email.as_str());
        identity
            .open_course(
                conn,
                (course_id, user.id),
                doubts,
                new_address,
                hash.as_deref(),
            )
            .await
    })
    .await?;
    Ok(Step::Go(()))
}
