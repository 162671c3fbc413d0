//! The site admin's page: find and create accounts, set their rights, and make reset links.

use actix_web::web::{self, Query, ServiceConfig};
use askama::Template;
use chrono::{DateTime, Utc};
use diesel::prelude::*;
use diesel_async::{AsyncConnection, RunQueryDsl};
use serde::Deserialize;

use crate::accounts::access::{Action, Rights};
use crate::accounts::identities::{self, Joined, Kind};
use crate::accounts::invitation::{self, Origin, Terms};
use crate::accounts::outbox::{LatestMail, send_links};
use crate::accounts::search::Search;
use crate::accounts::{self, Caller, NewUser, SiteRole, User, joining, password};
use crate::platform::app::{App, AppData};
use crate::platform::db::Conn;
use crate::platform::db::schema::{audit_log, invitations, outbox, users};
use crate::platform::error::{Error, Result};
use crate::platform::http::{Frame, Posted, Response, form_page};
use crate::platform::paging::{Page, Pager};

const CHANGES_SHOWN: i64 = 20;

pub(crate) fn configure(config: &mut ServiceConfig) {
    config
        .configure(super::identities::configure)
        .route("/admin", web::get().to(show))
        .route("/admin/users", web::post().to(create))
        .route("/admin/rights", web::post().to(amend))
        .route("/admin/links", web::post().to(reset));
}

#[derive(Template)]
#[template(path = "accounts/admin.html")]
struct AdminPage {
    frame: Frame,
    search: Search,
    pager: Pager,
    /// Each with whether it has a password.
    accounts: Vec<(User, bool, Option<LatestMail>)>,
    /// Those of the accounts on this page.
    identities: Vec<Joined>,
    has_passwords: bool,
    /// When, by whom, to whom, and what.
    changes: Vec<(DateTime<Utc>, String, String, Option<String>)>,
    notice: Option<String>,
    problem: Option<String>,
}

impl AdminPage {
    /// The account's ways to sign in, in a few words.
    fn ways(&self, user: &User, has_password: &bool) -> String {
        let own = self.identities.iter();
        let own = own.filter(|joined| joined.user_id == user.id && joined.works);
        let password = (*has_password && self.has_passwords).then_some("password");
        let names = own.map(|joined| match joined.kind {
            Kind::Lms => "LMS",
            Kind::SignOn => &joined.name,
        });
        match password.into_iter().chain(names).collect::<Vec<_>>() {
            names if names.is_empty() => "no way to sign in yet".into(),
            names => names.join(", "),
        }
    }
}

async fn admin_page(
    app: &App,
    conn: &mut Conn,
    caller: &Caller,
    search: Search,
    at: Page,
    outcome: Option<Result<String>>,
) -> Response {
    let (notice, problem) = Error::split(outcome)?;
    let found = || {
        let all = users::table.left_join(outbox::table).into_boxed();
        all.filter(search.occurs_in("login, name, email"))
    };
    let count: i64 = found().count().get_result(conn).await?;
    let pager = at.among(count, &search.address("/admin"));
    let accounts: Vec<(User, bool, _)> = found()
        .select((
            User::as_select(),
            users::password_hash.is_not_null(),
            Option::<LatestMail>::as_select(),
        ))
        .order((outbox::error.is_null(), users::login))
        .offset(pager.offset())
        .limit(Pager::LIMIT)
        .load(conn)
        .await?;
    let ids: Vec<i64> = accounts.iter().map(|(user, ..)| user.id).collect();
    let changes = audit_log::table
        .inner_join(users::table.on(users::id.eq(audit_log::actor_id)))
        .filter(audit_log::course_id.is_null())
        .select((
            audit_log::made_at,
            users::login,
            audit_log::subject,
            audit_log::after,
        ))
        .order(audit_log::id.desc())
        .limit(CHANGES_SHOWN)
        .load(conn)
        .await?;
    let page = AdminPage {
        frame: caller.frame(),
        search,
        pager,
        accounts,
        identities: identities::of(app, conn, &ids).await?,
        has_passwords: app.has_passwords(),
        changes,
        notice,
        problem,
    };
    form_page(&page, page.problem.is_some())
}

pub(super) fn require_admin(caller: &Caller) -> Result<()> {
    Rights::on_site(&caller.user).require(Action::Administer)
}

async fn show(app: AppData, caller: Caller, search: Query<Search>, at: Query<Page>) -> Response {
    require_admin(&caller)?;
    admin_page(&app, &mut *app.conn().await?, &caller, search.0, *at, None).await
}

/// An audit entry that belongs to no course.
pub(super) async fn record(
    conn: &mut Conn,
    actor: &User,
    (about_id, login): (i64, &str),
    change: &str,
) -> QueryResult<()> {
    let entry = (
        audit_log::actor_id.eq(actor.id),
        audit_log::action.eq("account"),
        audit_log::about_id.eq(about_id),
        audit_log::subject.eq(login),
        audit_log::after.eq(change),
    );
    diesel::insert_into(audit_log::table)
        .values(entry)
        .execute(conn)
        .await
        .map(drop)
}

async fn link_for(app: &App, conn: &mut Conn, user_id: i64, origin: Origin) -> Result<String> {
    let link = invitation::create(conn, user_id, Terms::Site, origin).await?;
    let effect = match app.sign_on {
        Some(_) => "opens the account, and ends its other ways to sign in",
        None => "sets the password",
    };
    Ok(format!(
        "This link {effect}. It works once, until {}: {}",
        link.expiry(),
        link.url(app)
    ))
}

async fn existing(conn: &mut Conn, login: &str) -> Result<User> {
    let user = accounts::find(conn, login).await?;
    user.ok_or_else(|| Error::Invalid(format!("No account has the login {login}.")))
}

#[derive(Deserialize)]
struct AccountForm {
    login: String,
    #[serde(default)]
    name: String,
    #[serde(default)]
    email: String,
    site_role: Option<SiteRole>,
}

async fn create(app: AppData, caller: Caller, Posted(form): Posted<AccountForm>) -> Response {
    require_admin(&caller)?;
    let conn = &mut *app.conn().await?;
    let outcome = conn
        .transaction(async |conn| create_account(&app, conn, &caller.user, &form).await)
        .await;
    admin_page(
        &app,
        conn,
        &caller,
        Search::of(&form.login),
        Page::default(),
        Some(outcome),
    )
    .await
}

async fn create_account(
    app: &App,
    conn: &mut Conn,
    actor: &User,
    form: &AccountForm,
) -> Result<String> {
    let login = accounts::checked_login(&form.login).map_err(Error::Invalid)?;
    let email = accounts::checked_email(&form.email).map_err(Error::Invalid)?;
    let role = form.site_role.unwrap_or(SiteRole::Instructor);
    let ids = accounts::create(conn, &[NewUser::new(&login, &form.name, email, role)]).await?;
    let &[id] = ids.as_slice() else {
        return Err(Error::Invalid(format!(
            "{login} already has an account. Change it in the list."
        )));
    };
    record(
        conn,
        actor,
        (id, &login),
        &format!("created as {}", role.word()),
    )
    .await?;
    let origin = Origin::new(actor.id, None);
    if app.mailer.is_some() && send_links(conn, &ids, origin).await? > 0 {
        return Ok(format!("An invitation to {email} is queued."));
    }
    link_for(app, conn, id, origin).await
}

async fn amend(app: AppData, caller: Caller, Posted(form): Posted<AccountForm>) -> Response {
    require_admin(&caller)?;
    let conn = &mut *app.conn().await?;
    let outcome = conn
        .transaction(async |conn| amend_account(&app, conn, &caller.user, &form).await)
        .await;
    admin_page(
        &app,
        conn,
        &caller,
        Search::of(&form.login),
        Page::default(),
        Some(outcome),
    )
    .await
}

async fn amend_account(
    app: &App,
    conn: &mut Conn,
    actor: &User,
    form: &AccountForm,
) -> Result<String> {
    let user = existing(conn, &form.login).await?;
    let email = accounts::checked_email(&form.email).map_err(Error::Invalid)?;
    let role = form.site_role.unwrap_or(user.site_role);
    if user.id == actor.id && role != user.site_role {
        return Err(Error::Invalid(
            "You cannot change your own rights. Ask another admin.".into(),
        ));
    }
    let account = users::table.find(user.id);
    let is_course_made: bool = account
        .select(users::home_course_id.is_not_null())
        .first(conn)
        .await?;
    diesel::update(account)
        .set((users::email.eq(email), users::site_role.eq(role)))
        .execute(conn)
        .await?;
    if email != user.email {
        // The password may have been chosen at a link that went to the old address.
        joining::note_password(conn, user.id, false).await?;
        diesel::delete(invitations::table.filter(invitations::user_id.eq(user.id)))
            .execute(conn)
            .await?;
    }
    let change = format!(
        "{} <{}> to {} <{email}>",
        user.site_role.word(),
        user.email,
        role.word()
    );
    record(conn, actor, (user.id, &user.login), &change).await?;
    if !is_course_made || role == SiteRole::Member {
        return Ok(format!("{} is saved.", user.login));
    }
    // Whoever imported the account could have chosen its password or joined an identity to it.
    password::replace(conn, user.id, None).await?;
    diesel::update(account)
        .set(users::home_course_id.eq(None::<i64>))
        .execute(conn)
        .await?;
    let link = link_for(app, conn, user.id, Origin::default()).await?;
    let way = if app.sign_on.is_some() {
        "way to sign in"
    } else {
        "password"
    };
    Ok(format!(
        "{} came from a roster, so needs a new {way}. {link}",
        user.login
    ))
}

async fn reset(app: AppData, caller: Caller, Posted(form): Posted<AccountForm>) -> Response {
    require_admin(&caller)?;
    let conn = &mut *app.conn().await?;
    let outcome = conn
        .transaction(async |conn| {
            let user = existing(conn, &form.login).await?;
            record(
                conn,
                &caller.user,
                (user.id, &user.login),
                "reset link made",
            )
            .await?;
            link_for(&app, conn, user.id, Origin::default()).await
        })
        .await;
    admin_page(
        &app,
        conn,
        &caller,
        Search::of(&form.login),
        Page::default(),
        Some(outcome),
    )
    .await
}
