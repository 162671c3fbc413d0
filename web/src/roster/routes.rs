//! The People page: import a roster, add one person, set a group, download invitation links.

use actix_web::HttpRequest;
use actix_web::web::{self, Path, ServiceConfig};
use anyhow::Context;
use askama::Template;
use diesel_async::AsyncConnection;
use serde::Deserialize;

use super::Member;
use crate::access::{Action, Role};
use crate::accounts::{self, Caller, NewUser, SiteRole, invitation};
use crate::app::{App, AppData};
use crate::assignments::variants;
use crate::courses::{self, Course};
use crate::cpu;
use crate::db::Conn;
use crate::http::{Empty, Frame, Posted, Response, Spreadsheet, Upload, form_page, required_text};

const MAX_ROSTER_BYTES: usize = 8 << 20;

pub(crate) fn configure(config: &mut ServiceConfig) {
    config
        .route("/courses/{id}/people", web::get().to(show))
        .route("/courses/{id}/people", web::post().to(add_person))
        .route("/courses/{id}/groups", web::post().to(change_group))
        .route("/courses/{id}/roster", web::post().to(import))
        .route("/courses/{id}/invitations", web::post().to(invite));
}

#[derive(Template)]
#[template(path = "roster/people.html")]
struct PeoplePage {
    frame: Frame,
    course: Course,
    members: Vec<Member>,
    invitable: usize,
    may_manage: bool,
    notice: Option<String>,
    problem: Option<String>,
}

/// `outcome` tells what became of the form just sent, if there was one.
async fn people_page(
    app: &App,
    caller: &Caller,
    course_id: i64,
    outcome: Option<Result<String, String>>,
) -> Response {
    let conn = &mut app.conn().await?;
    let (course, standing) = courses::open(conn, &caller.user, course_id, Action::Review).await?;
    let members = super::members(conn, course_id).await?;
    let invitable = members.iter().filter(|it| it.is_invitable_by(&course_id));
    let page = PeoplePage {
        frame: caller.frame(),
        course,
        invitable: invitable.count(),
        members,
        may_manage: standing.allows(Action::Manage),
        notice: outcome.clone().and_then(Result::ok),
        problem: outcome.and_then(Result::err),
    };
    form_page(&page, page.problem.is_some())
}

async fn show(app: AppData, caller: Caller, id: Path<i64>) -> Response {
    people_page(&app, &caller, *id, None).await
}

async fn import(app: AppData, caller: Caller, id: Path<i64>, upload: Upload) -> Response {
    courses::open(&mut *app.conn().await?, &caller.user, *id, Action::Manage).await?;
    let roster = match upload.file(MAX_ROSTER_BYTES).await? {
        Ok(file) => cpu::run(move || upright_grader::roster::read(&file.bytes))
            .await?
            .map_err(|error| format!("Nobody was enrolled: {error}")),
        Err(problem) => Err(problem),
    };
    let outcome = match roster {
        Ok(students) => {
            let conn = &mut app.conn().await?;
            let added = super::enrol(conn, *id, &students).await?;
            let already = students.len() - added;
            let done = format!("Students enrolled: {added}. Already in the course: {already}.");
            match variants::issue_for_course(conn, *id).await? {
                Ok(()) => Ok(done),
                Err(error) => Err(format!("{done} Some have no variant yet: {error}")),
            }
        }
        Err(problem) => Err(problem),
    };
    people_page(&app, &caller, *id, Some(outcome)).await
}

#[derive(Deserialize)]
struct PersonForm {
    login: String,
    name: String,
    email: String,
    role: Role,
    #[serde(default)]
    group: String,
}

async fn add_person(
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    Posted(form): Posted<PersonForm>,
) -> Response {
    let mut conn = app.conn().await?;
    courses::open(&mut conn, &caller.user, *id, Action::Manage).await?;
    let outcome = match (
        accounts::checked_login(&form.login),
        checked_group(&form.group),
    ) {
        // This also keeps a course from losing its last instructor.
        (Ok(login), _) if login == caller.user.login => {
            Err("You cannot change your own role. Ask another instructor.".into())
        }
        (Ok(login), Ok(group)) => {
            let account = NewUser::new(&login, &form.name, &form.email, SiteRole::Member);
            accounts::create(&mut conn, &[account.made_by_course(*id)]).await?;
            let user = accounts::find(&mut conn, &login).await?;
            let user = user.context("the account just made is missing")?;
            super::set_role(&mut conn, *id, user.id, form.role).await?;
            if group.is_some() {
                super::set_group(&mut conn, *id, &login, group).await?;
            }
            Ok(format!(
                "{} now has the role {}.",
                user.name,
                form.role.label()
            ))
        }
        (Err(problem), _) | (_, Err(problem)) => Err(problem),
    };
    drop(conn);
    people_page(&app, &caller, *id, Some(outcome)).await
}

#[derive(Deserialize)]
struct GroupForm {
    login: String,
    #[serde(default)]
    group: String,
}

/// A blank means no group.
fn checked_group(typed: &str) -> Result<Option<&str>, String> {
    let named = Some(typed).filter(|typed| !typed.trim().is_empty());
    named.map(|typed| required_text("group", typed)).transpose()
}

async fn change_group(
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    Posted(GroupForm { login, group }): Posted<GroupForm>,
) -> Response {
    let mut conn = app.conn().await?;
    courses::open(&mut conn, &caller.user, *id, Action::Manage).await?;
    let outcome = match checked_group(&group) {
        Ok(group) if super::set_group(&mut conn, *id, &login, group).await? => {
            let place = group.map_or("no group".into(), |name| format!("the group {name}"));
            Ok(format!(
                "{login} is now in {place}. Variants already issued stay as they are."
            ))
        }
        Ok(_) => Err(format!("Nobody in this course has the login {login}.")),
        Err(problem) => Err(problem),
    };
    drop(conn);
    people_page(&app, &caller, *id, Some(outcome)).await
}

async fn invite(
    app: AppData,
    request: HttpRequest,
    caller: Caller,
    id: Path<i64>,
    _: Posted<Empty>,
) -> Response {
    let conn = &mut app.conn().await?;
    courses::open(conn, &caller.user, *id, Action::Manage).await?;
    let site = app.public_url.clone().unwrap_or_else(|| {
        let seen = request.connection_info();
        format!("{}://{}", seen.scheme(), seen.host())
    });
    // One commit, not one a student.
    let sheet = conn.transaction(async |conn| invitation_sheet(conn, *id, &site).await);
    sheet.await?.download("invitations.csv")
}

async fn invitation_sheet(
    conn: &mut Conn,
    course_id: i64,
    site: &str,
) -> anyhow::Result<Spreadsheet> {
    let mut sheet = Spreadsheet::new(&["login", "name", "email", "link", "expires"])?;
    let members = super::members(conn, course_id).await?;
    for Member { user, .. } in members.iter().filter(|it| it.is_invitable_by(&course_id)) {
        let invitation = invitation::create(conn, user.id).await?;
        let link = format!("{site}{}", invitation.path);
        let expires = invitation
            .expires_at
            .format("%Y-%m-%d %H:%M UTC")
            .to_string();
        sheet.row(&[&user.login, &user.name, &user.email, &link, &expires])?;
    }
    Ok(sheet)
}
