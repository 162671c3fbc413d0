//! The forms of the People page: add, change, drop and invite.

mod dropping;
mod import;
mod page;
mod preview;

use actix_web::web::{self, Path, ServiceConfig};
use anyhow::Context;
use diesel::prelude::*;
use diesel_async::{AsyncConnection, RunQueryDsl};
use serde::Deserialize;

use crate::accounts::access::{Action, Rights, Role};
use crate::accounts::invitation::{self, Origin, Terms};
use crate::accounts::joining::{self, Proof};
use crate::accounts::outbox::send_links;
use crate::accounts::{self, Caller, NewUser, SiteRole, User, custody};
use crate::course::courses;
use crate::course::roster::{self, Details, Editor, Member};
use crate::platform::app::{App, AppData};
use crate::platform::db::Conn;
use crate::platform::db::schema::users;
use crate::platform::error::{Error, Result};
use crate::platform::http::{Empty, Posted, Response, Spreadsheet, required_text};
use page::outcome_page;

pub(crate) fn configure(config: &mut ServiceConfig) {
    config
        .route("/courses/{id}/people", web::get().to(page::show))
        .route("/courses/{id}/people", web::post().to(add_person))
        .route("/courses/{id}/people/drop", web::post().to(drop_person))
        .route(
            "/courses/{id}/people/{user}/drop",
            web::get().to(dropping::ask),
        )
        .route("/courses/{id}/groups", web::post().to(place_person))
        .route("/courses/{id}/roster", web::post().to(preview::upload))
        .route(
            "/courses/{id}/roster/preview",
            web::post().to(preview::update),
        )
        .route("/courses/{id}/roster/apply", web::post().to(import::apply))
        .route("/courses/{id}/invitations", web::post().to(download_links))
        .route("/courses/{id}/invitations/mail", web::post().to(mail_links));
}

#[derive(Deserialize)]
struct PersonForm {
    login: String,
    #[serde(default)]
    name: String,
    #[serde(default)]
    email: String,
    role: Option<Role>,
    group: Option<String>,
    section: Option<String>,
}

impl PersonForm {
    /// With `blank_clears` off, a blank field is left as it is.
    fn details(&self, blank_clears: bool) -> Result<Details> {
        let checked = |label, typed: &Option<String>| match typed.as_deref().map(str::trim) {
            None => Ok(None),
            Some("") => Ok(blank_clears.then(String::new)),
            Some(text) => required_text(label, text).map(|text| Some(text.to_owned())),
        };
        Ok(Details {
            group_name: checked("group", &self.group).map_err(Error::Invalid)?,
            section: checked("section", &self.section).map_err(Error::Invalid)?,
            ..Details::default()
        })
    }
}

#[derive(Clone, Copy)]
enum Edit {
    Add,
    Drop,
    Place,
}

async fn add_person(
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    form: Posted<PersonForm>,
) -> Response {
    edit(&app, &caller, *id, &form.0, Edit::Add).await
}

async fn drop_person(
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    form: Posted<PersonForm>,
) -> Response {
    edit(&app, &caller, *id, &form.0, Edit::Drop).await
}

async fn place_person(
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    form: Posted<PersonForm>,
) -> Response {
    edit(&app, &caller, *id, &form.0, Edit::Place).await
}

async fn edit(
    app: &App,
    caller: &Caller,
    course_id: i64,
    form: &PersonForm,
    edit: Edit,
) -> Response {
    let (mut conn, actor) = (app.conn().await?, &caller.user);
    courses::open(&mut conn, actor, course_id, Action::Manage).await?;
    let outcome = conn
        .transaction(async |conn| {
            let editor = Editor::lock(conn, actor.id, course_id).await?;
            match edit {
                Edit::Add => add(conn, editor, actor, form).await,
                Edit::Drop => drop_member(conn, editor, actor, form).await,
                Edit::Place => place(conn, editor, form).await,
            }
        })
        .await;
    drop(conn);
    let shown = if outcome.is_ok() { &form.login } else { "" };
    outcome_page(app, caller, course_id, shown, outcome).await
}

fn refuse_own(actor: &User, login: &str) -> Result<()> {
    match actor.login == login && actor.site_role != SiteRole::Admin {
        true => Err(Error::Invalid(
            "You cannot change your own role. Ask another instructor.".into(),
        )),
        false => Ok(()),
    }
}

async fn existing(conn: &mut Conn, editor: Editor, login: &str) -> Result<Member> {
    let member = roster::member(conn, editor.course_id, login).await?;
    member.ok_or_else(|| Error::Invalid(format!("Nobody in this course has the login {login}.")))
}

async fn add(conn: &mut Conn, editor: Editor, actor: &User, form: &PersonForm) -> Result<String> {
    let login = accounts::checked_login(&form.login).map_err(Error::Invalid)?;
    let email = accounts::checked_email(&form.email).map_err(Error::Invalid)?;
    refuse_own(actor, &login)?;
    let account = NewUser::new(&login, &form.name, email, SiteRole::Member);
    accounts::create(conn, &[account.made_by_course(editor.course_id)]).await?;
    let user = accounts::find(conn, &login)
        .await?
        .context("the account just made is missing")?;
    let before = roster::member(conn, editor.course_id, &login).await?;
    let is_other_address =
        !email.is_empty() && !user.email.is_empty() && !email.eq_ignore_ascii_case(&user.email);
    if before.is_none() && is_other_address {
        return Err(Error::Invalid(format!(
            "The login {login} belongs to an account with another email address. Check that it is the right one."
        )));
    }
    let role = form.role.unwrap_or(Role::Student);
    if role != Role::Student {
        require_trusted(conn, actor, &user).await?;
    }
    editor.set_role(conn, &user, before.as_ref(), role).await?;
    let newcomers = if before.is_none() {
        vec![user.id]
    } else {
        Vec::new()
    };
    let vouched = if is_other_address { "" } else { email };
    joining::vet(conn, editor.course_id, &newcomers, &[vouched]).await?;
    editor.require_an_instructor(conn).await?;
    let member = existing(conn, editor, &login).await?;
    editor
        .set_details(conn, &member, &form.details(false)?)
        .await?;
    Ok(format!("{} now has the role {}.", user.name, role.label()))
}

/// Another course's instructor could have chosen the password of an account that they made.
async fn require_trusted(conn: &mut Conn, actor: &User, user: &User) -> Result<()> {
    let home = users::table.find(user.id).select(users::home_course_id);
    let Some(home_id) = home.first::<Option<i64>>(conn).await? else {
        return Ok(());
    };
    match Rights::in_course(conn, actor, home_id)
        .await?
        .allows(Action::Manage)
    {
        true => Ok(()),
        false => Err(Error::Invalid(format!(
            "Another course made the account {}. Ask the site's admin to make it staff here.",
            user.login
        ))),
    }
}

async fn drop_member(
    conn: &mut Conn,
    editor: Editor,
    actor: &User,
    form: &PersonForm,
) -> Result<String> {
    let member = existing(conn, editor, &form.login).await?;
    refuse_own(actor, &member.user.login)?;
    editor.drop_member(conn, &member).await?;
    editor.require_an_instructor(conn).await?;
    Ok(format!(
        "{} is out of the course. Their work is kept.",
        member.user.name
    ))
}

async fn place(conn: &mut Conn, editor: Editor, form: &PersonForm) -> Result<String> {
    let member = existing(conn, editor, &form.login).await?;
    editor
        .set_details(conn, &member, &form.details(true)?)
        .await?;
    let group = existing(conn, editor, &form.login)
        .await?
        .details
        .group_name;
    let group = group.map_or("no group".into(), |name| format!("the group {name}"));
    Ok(format!(
        "Saved. {} is now in {group}. Marks already earned stay. In a group lab they get the firmware and targets of their new group.",
        member.user.login
    ))
}

async fn download_links(app: AppData, caller: Caller, id: Path<i64>, _: Posted<Empty>) -> Response {
    let conn = &mut app.conn().await?;
    courses::open(conn, &caller.user, *id, Action::Manage).await?;
    // One commit, not one a student.
    let sheet = conn.transaction(async |conn| link_sheet(&app, conn, caller.user.id, *id).await);
    sheet.await?.download("invitations.csv")
}

async fn link_sheet(
    app: &App,
    conn: &mut Conn,
    actor_id: i64,
    course_id: i64,
) -> anyhow::Result<Spreadsheet> {
    let mut sheet = Spreadsheet::new(&["login", "name", "email", "link", "expires"])?;
    let waiting = roster::unclaimed(conn, course_id).await?;
    let invitable = custody::invitable_by(conn, actor_id, &waiting).await?;
    let origin = Origin::new(actor_id, Some(course_id));
    for Member { user, proof, .. } in roster::members(conn, course_id).await? {
        let terms = match proof {
            Some(_) => Terms::Joining {
                course_id,
                handed_to: actor_id,
            },
            None if invitable.contains(&user.id) => Terms::HandedTo(actor_id),
            None => continue,
        };
        let link = invitation::create(conn, user.id, terms, origin).await?;
        sheet.row(&[
            &user.login,
            &user.name,
            &user.email,
            &link.url(app),
            &link.expiry(),
        ])?;
    }
    Ok(sheet)
}

async fn mail_links(app: AppData, caller: Caller, id: Path<i64>, _: Posted<Empty>) -> Response {
    let mut conn = app.conn().await?;
    courses::open(&mut conn, &caller.user, *id, Action::Manage).await?;
    let outcome = if app.mailer.is_some() {
        let mut waiting = roster::unclaimed(&mut conn, *id).await?;
        let joining = joining::waiting(&mut conn, *id).await?.into_iter();
        waiting.extend(
            joining.filter_map(|(user_id, proof)| (proof == Proof::Password).then_some(user_id)),
        );
        let origin = Origin::new(caller.user.id, Some(*id));
        let queued = send_links(&mut conn, &waiting, origin).await?;
        Ok(format!(
            "Invitations queued: {queued}. Without an email address: {}.",
            waiting.len() - queued
        ))
    } else {
        Err(Error::Invalid(
            "This site sends no email. Download the links instead.".into(),
        ))
    };
    drop(conn);
    outcome_page(&app, &caller, *id, "", outcome).await
}
