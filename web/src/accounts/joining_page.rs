//! The link at which an existing account joins a course.
//!
//! It takes both the link, which the course's instructor has seen, and the present password, which
//! another instructor may know. Neither of them has both, and neither sees the new password.

use actix_web::HttpRequest;
use actix_web::web::{self, Path, ServiceConfig};
use askama::Template;
use chrono::Utc;
use diesel::prelude::*;
use diesel_async::{AsyncConnection, RunQueryDsl};
use serde::Deserialize;

use super::joining::{self, Proof};
use super::{User, invitation, password, session, throttle};
use crate::platform::app::{App, AppData};
use crate::platform::db::Conn;
use crate::platform::db::schema::{courses, enrolments, invitations, users};
use crate::platform::error::{Error, Result};
use crate::platform::http::token::Token;
use crate::platform::http::{Frame, Posted, Response, form_page};

pub(super) fn configure(config: &mut ServiceConfig) {
    config
        .route("/join/{token}", web::get().to(show))
        .route("/join/{token}", web::post().to(submit));
}

#[derive(Queryable)]
struct Joining {
    user: User,
    password_hash: Option<String>,
    course_id: i64,
    course_title: String,
    proof: Proof,
    /// The instructor who downloaded the link.
    handed_to: Option<i64>,
}

/// With who invited them, and to what.
type Invited = (Joining, Option<String>);

#[derive(Template)]
#[template(path = "accounts/join.html")]
struct JoinPage<'a> {
    frame: Frame,
    joining: &'a Joining,
    invitation: Option<&'a str>,
    problem: Option<String>,
}

#[derive(Deserialize)]
struct Form {
    #[serde(default)]
    current: String,
    #[serde(default)]
    email: String,
    password: String,
    repeated: String,
}

async fn open(app: &App, token: &str) -> Result<Invited> {
    let token = Token::parse(token).ok_or(Error::NotFound)?;
    let place = (enrolments::user_id.eq(invitations::user_id))
        .and(enrolments::course_id.nullable().eq(invitations::course_id));
    let found = invitations::table
        .find(token.hash())
        .inner_join(users::table)
        .inner_join(enrolments::table.on(place))
        .inner_join(courses::table.on(courses::id.eq(enrolments::course_id)))
        .filter(invitations::expires_at.gt(Utc::now()))
        .filter(enrolments::proof.is_not_null())
        .select((
            User::as_select(),
            users::password_hash,
            courses::id,
            courses::title,
            enrolments::proof.assume_not_null(),
            invitations::handed_to,
        ));
    let conn = &mut app.conn().await?;
    let joining: Joining = found
        .first(conn)
        .await
        .optional()?
        .ok_or(Error::LinkExpired)?;
    let sender = invitation::sender(conn, &token, joining.user.id).await?;
    Ok((joining, sender.sentence()))
}

fn page(
    app: &App,
    request: &HttpRequest,
    (joining, invitation): &Invited,
    problem: Option<String>,
) -> Response {
    session::visitor_page(app, request, |frame| {
        let page = JoinPage {
            frame,
            joining,
            invitation: invitation.as_deref(),
            problem,
        };
        form_page(&page, page.problem.is_some())
    })
}

async fn show(app: AppData, request: HttpRequest, token: Path<String>) -> Response {
    page(&app, &request, &open(&app, &token).await?, None)
}

async fn submit(
    app: AppData,
    request: HttpRequest,
    token: Path<String>,
    Posted(form): Posted<Form>,
) -> Response {
    let invited = open(&app, &token).await?;
    let (joining, _) = &invited;
    let (user, stored) = (&joining.user, joining.password_hash.clone());
    let is_right =
        throttle::check_password(&app, &request, &user.login, form.current.clone(), stored).await?;
    let keeps_address =
        joining.proof == Proof::Password || form.email.trim().eq_ignore_ascii_case(&user.email);
    let problem = if !is_right {
        Some("That is not this account's present password. Type it again.".into())
    } else if form.password == form.current {
        Some("Choose a password that differs from the present one.".into())
    } else if !keeps_address && !form.email.trim().is_empty() {
        Some("This account has another email address. Try again, or leave it blank to remove that address.".into())
    } else {
        password::check_choice(&form.password, &form.repeated).err()
    };
    if problem.is_some() {
        return page(&app, &request, &invited, problem);
    }
    let hash = password::hash(form.password.into()).await?;
    let mut conn = app.conn().await?;
    conn.transaction(async |conn| join(conn, joining, &hash, keeps_address).await)
        .await?;
    drop(conn);
    session::sign_in(
        &app,
        &request,
        user.id,
        &format!("/courses/{}", joining.course_id),
    )
    .await
}

async fn join(
    conn: &mut Conn,
    joining: &Joining,
    hash: &str,
    keeps_address: bool,
) -> QueryResult<()> {
    let user_id = joining.user.id;
    if !keeps_address {
        let account = diesel::update(users::table.find(user_id));
        account.set(users::email.eq("")).execute(conn).await?;
    }
    password::set(conn, user_id, hash).await?;
    let is_proven = match joining.handed_to {
        Some(instructor_id) => joining::is_stranger(conn, user_id, instructor_id).await?,
        None => false,
    };
    // A password from a mailed link is no more private than the address, which has now been disowned.
    if is_proven || !keeps_address {
        joining::note_password(conn, user_id, is_proven).await?;
    }
    let place = diesel::update(enrolments::table.find((joining.course_id, user_id)));
    place
        .set(enrolments::proof.eq(None::<Proof>))
        .execute(conn)
        .await
        .map(drop)
}
