//! Settles whose account a launch opens. What the LMS claims, such as an address, never does.

use actix_web::HttpRequest;
use actix_web::web::Path;
use askama::Template;
use diesel_async::AsyncConnection;

use super::arrival::{Step, Visit, whom_to_ask};
use super::ticket::Ticket;
use crate::accounts::access::Role;
use crate::accounts::{Caller, User};
use crate::course::lms::link::Link;
use crate::course::lms::members;
use crate::course::lms::recognition::{self, Found, Known, Likeness};
use crate::platform::app::AppData;
use crate::platform::db::Conn;
use crate::platform::error::{Error, Result};
use crate::platform::http::{Empty, Frame, Posted, Response, page, redirect};

/// Why someone whom no account is known for is not simply given a new one.
#[derive(Clone, Copy, PartialEq)]
enum Doubt {
    /// The course has this account for them, and a second would split their work.
    Member(i64),
    /// A student of the course has their name, and nothing else of theirs.
    Namesake,
    /// An account outside the course has their address, or was theirs until a reset.
    Outsider,
    /// Staff may have courses here, and a student may be on a roster that came from a file.
    Possible,
}

enum Holder {
    Known(User),
    InDoubt(Doubt),
    New,
}

/// The one rule for a launch. `caller` is whoever holds a session in the launch's own window.
async fn recognise(
    conn: &mut Conn,
    ticket: &Ticket,
    link: Option<&Link>,
    caller: Option<&Caller>,
) -> Result<Holder> {
    let person = &ticket.launch.person;
    let people = std::slice::from_ref(person);
    let own = ticket
        .platform
        .identity(&person.subject)
        .account(conn)
        .await?;
    if let Some((user, link)) = own.as_ref().zip(link)
        && members::is_seated(conn, link.course_id, user.id, &person.subject).await?
    {
        return Ok(Holder::Known(user.clone()));
    }
    let known = Known::load(
        conn,
        &ticket.platform,
        link.map(|link| link.course_id),
        people,
    )
    .await?;
    let could_be_them = match caller {
        Some(caller) => may_join(conn, ticket, Doubt::Possible, &caller.user).await?,
        None => false,
    };
    let signed_in = present(ticket, caller);
    let found = known.find(people).pop();
    if let (Some(Found::Matched(id)), Some(link)) = (found, link)
        && let Some(member) = known.member(id)
        && members::seat_opens(conn, link.course_id, member).await?
    {
        return Ok(Holder::Known(member.user.clone()));
    }
    Ok(match (found, own) {
        // Two students may share a name, so that alone keeps nobody out.
        (Some(Found::Likely(_, Likeness::Name)), None) => Holder::InDoubt(Doubt::Namesake),
        (Some(Found::Matched(id) | Found::Likely(id, Likeness::Sure | Likeness::Partial)), own)
            if known.member(id).is_some() =>
        {
            // Their launches open another account, so this one takes its own sign-in each time.
            match signed_in.filter(|user| user.id == id && own.is_some()) {
                Some(user) => Holder::Known(user.clone()),
                None => Holder::InDoubt(Doubt::Member(id)),
            }
        }
        (_, Some(user)) => Holder::Known(user),
        (Some(Found::Likely(..)), None) => Holder::InDoubt(Doubt::Outsider),
        _ if person.role != Some(Role::Student) || could_be_them || known.could_list(person) => {
            Holder::InDoubt(Doubt::Possible)
        }
        _ => Holder::New,
    })
}

/// A session that was left open on a shared computer proves nothing. So one from before the launch
/// counts only if it is recent, and of someone whom the LMS describes.
fn present<'a>(ticket: &Ticket, caller: Option<&'a Caller>) -> Option<&'a User> {
    let caller = caller.filter(|caller| caller.is_recent())?;
    let is_new = caller.signed_in_at > ticket.began_at;
    (is_new || recognition::resembles(&ticket.launch.person, &caller.user)).then_some(&caller.user)
}

/// Whether the launch may be joined to the account that is signed in. On a shared computer, one that
/// is already somebody else to this LMS is a classmate's.
async fn may_join(conn: &mut Conn, ticket: &Ticket, doubt: Doubt, user: &User) -> Result<bool> {
    Ok(match doubt {
        Doubt::Member(id) => id == user.id,
        _ => members::subjects_of(conn, &ticket.platform, user.id)
            .await?
            .is_empty(),
    })
}

#[derive(Template)]
#[template(path = "lms/account.html")]
struct AccountPage<'a> {
    frame: Frame,
    ticket: &'a Ticket,
    doubt: Doubt,
    joinable: Option<&'a User>,
    whom: String,
}

pub(super) async fn settle(
    visit: &Visit<'_>,
    conn: &mut Conn,
    link: Option<&Link>,
) -> Result<Step<User>> {
    let (ticket, course_id) = (&visit.ticket, link.map(|link| link.course_id));
    let doubt = match recognise(conn, ticket, link, visit.caller.as_ref()).await? {
        Holder::Known(user) => return Ok(Step::Go(user)),
        Holder::InDoubt(doubt @ Doubt::Member(_)) => doubt,
        Holder::InDoubt(doubt) if !visit.is_answer_to("account") => doubt,
        holder => {
            let user =
                members::account(conn, &ticket.platform, &ticket.launch.person, course_id).await?;
            return Ok(match holder {
                Holder::New => Step::Go(user),
                _ => visit.afresh(),
            });
        }
    };
    let joinable = match present(ticket, visit.caller.as_ref()) {
        Some(user) if may_join(conn, ticket, doubt, user).await? => Some(user),
        _ => None,
    };
    let whom = match course_id {
        Some(id) => whom_to_ask(conn, id).await?,
        None => "an admin of this site".into(),
    };
    Ok(Step::Stop(page(&AccountPage {
        frame: visit.caller.as_ref().map(Caller::frame).unwrap_or_default(),
        ticket,
        doubt,
        joinable,
        whom,
    })?))
}

/// Being signed in, in the window that the launch began in, is the proof.
pub(super) async fn join(
    app: AppData,
    request: HttpRequest,
    token: Path<String>,
    caller: Caller,
    _: Posted<Empty>,
) -> Response {
    let ticket = Ticket::open(&app, &request, &token).await?;
    let conn = &mut app.conn().await?;
    let link = ticket.launch.context.link(conn).await?;
    if let Holder::InDoubt(doubt) = recognise(conn, &ticket, link.as_ref(), Some(&caller)).await? {
        if present(&ticket, Some(&caller)).is_none() {
            return Ok(redirect(&ticket.path()));
        }
        if !ticket.is_own_window || !may_join(conn, &ticket, doubt, &caller.user).await? {
            return Err(Error::Forbidden);
        }
        let identity = ticket.platform.identity(&ticket.launch.person.subject);
        conn.transaction(async |conn| {
            caller.hold_recent(conn).await?;
            identity
                .join_as(conn, caller.user.id, &ticket.launch.person.name)
                .await
        })
        .await?;
    }
    Ok(redirect(&ticket.path()))
}
