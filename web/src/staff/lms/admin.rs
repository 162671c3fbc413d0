//! A site admin registers an LMS, changes or turns off a registration, and rotates Upright's key.

use actix_web::web::Path;
use askama::Template;
use chrono::{DateTime, Utc};
use serde::Deserialize;

use crate::accounts::Caller;
use crate::accounts::access::{Action, Rights};
use crate::course::lms::platforms::{self, Platform, Registration};
use crate::course::lms::{keys, paths};
use crate::platform::app::{App, AppData};
use crate::platform::db::Conn;
use crate::platform::error::{Error, Result};
use crate::platform::http::{Empty, Frame, Posted, Response, form_page};

/// A registration as it is typed, with one deployment or host on each line.
#[derive(Clone, Default, Deserialize)]
#[serde(default)]
pub(super) struct Form {
    /// What to do with an existing one. Empty saves the fields.
    action: String,
    name: String,
    issuer: String,
    client_id: String,
    deployments: String,
    auth_url: String,
    token_url: String,
    jwks_url: String,
    token_audience: String,
    hosts: String,
}

fn lines(text: &str) -> Vec<String> {
    let lines = text.lines().map(str::trim).filter(|line| !line.is_empty());
    lines.map(str::to_owned).collect()
}

impl Form {
    fn of(lms: &Registration) -> Self {
        let lms = lms.clone();
        Self {
            action: String::new(),
            name: lms.name,
            issuer: lms.issuer,
            client_id: lms.client_id,
            deployments: lms.deployments.join("\n"),
            auth_url: lms.auth_url,
            token_url: lms.token_url,
            jwks_url: lms.jwks_url,
            token_audience: lms.token_audience,
            hosts: lms.hosts.join("\n"),
        }
    }

    fn registration(&self) -> Registration {
        let form = self.clone();
        Registration {
            name: form.name,
            issuer: form.issuer,
            client_id: form.client_id,
            deployments: lines(&form.deployments),
            auth_url: form.auth_url,
            token_url: form.token_url,
            jwks_url: form.jwks_url,
            token_audience: form.token_audience,
            hosts: lines(&form.hosts),
        }
    }
}

struct Listed {
    platform: Platform,
    courses: i64,
    form: Form,
    /// Its form was refused, and shows what was typed.
    is_open: bool,
}

#[derive(Template)]
#[template(path = "lms/admin.html")]
struct AdminPage<'a> {
    frame: Frame,
    site: &'a str,
    listed: Vec<Listed>,
    new: Form,
    /// When a key that is published but not yet in use begins to sign.
    next_key_at: Option<DateTime<Utc>>,
    offer: Option<(String, DateTime<Utc>)>,
    notice: Option<String>,
    problem: Option<String>,
}

async fn load<'a>(
    app: &'a App,
    conn: &mut Conn,
    caller: &Caller,
    outcome: Option<Result<String>>,
) -> Result<AdminPage<'a>> {
    let (notice, problem) = Error::split(outcome)?;
    let mut listed = Vec::new();
    for platform in platforms::all(conn).await? {
        listed.push(Listed {
            courses: platforms::linked_courses(conn, platform.id).await?,
            form: Form::of(&platform.given),
            is_open: false,
            platform,
        });
    }
    let newest = keys::published(conn).await?.pop().map(|key| key.signs_from);
    Ok(AdminPage {
        frame: caller.frame(),
        site: &app.public_url,
        listed,
        new: Form::default(),
        next_key_at: newest.filter(|at| *at > Utc::now()),
        offer: None,
        notice,
        problem,
    })
}

fn shown(page: &AdminPage) -> Response {
    form_page(page, page.problem.is_some())
}

fn authorise(caller: &Caller) -> Result<()> {
    Rights::on_site(&caller.user).require(Action::Administer)
}

pub(super) async fn show(app: AppData, caller: Caller) -> Response {
    authorise(&caller)?;
    shown(&load(&app, &mut *app.conn().await?, &caller, None).await?)
}

pub(super) async fn add(app: AppData, caller: Caller, Posted(form): Posted<Form>) -> Response {
    authorise(&caller)?;
    let conn = &mut app.conn().await?;
    let outcome = platforms::add(conn, &form.registration()).await;
    let outcome = outcome.map(|(platform, is_new)| platform.added_in_words(is_new));
    let mut page = load(&app, conn, &caller, Some(outcome)).await?;
    if page.problem.is_some() {
        page.new = form;
    }
    shown(&page)
}

pub(super) async fn change(
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    Posted(form): Posted<Form>,
) -> Response {
    authorise(&caller)?;
    let conn = &mut app.conn().await?;
    let mut lms = platforms::find(conn, *id)
        .await?
        .ok_or(Error::NotFound)?
        .given;
    let done = match form.action.as_str() {
        "on" | "off" => platforms::switch(conn, *id, form.action == "on")
            .await
            .map_err(Error::from),
        "remove" => platforms::remove(conn, *id).await,
        "allow" => {
            lms.deployments.extend(lines(&form.deployments));
            lms.hosts.extend(lines(&form.hosts));
            platforms::store(conn, *id, &lms).await.map(drop)
        }
        _ => platforms::store(conn, *id, &form.registration())
            .await
            .map(drop),
    };
    if done.is_ok() {
        tracing::info!(
            caller.user.id,
            platform = *id,
            "an admin changed the registration of an LMS"
        );
    }
    let mut page = load(
        &app,
        conn,
        &caller,
        Some(done.map(|()| {
            if form.action == "remove" {
                "Removed."
            } else {
                "Saved."
            }
            .into()
        })),
    )
    .await?;
    let is_refused = page.problem.is_some() && form.action.is_empty();
    if let Some(own) = page
        .listed
        .iter_mut()
        .find(|listed| is_refused && listed.platform.id == *id)
    {
        (own.form, own.is_open) = (form, true);
    }
    shown(&page)
}

pub(super) async fn offer(app: AppData, caller: Caller, _: Posted<Empty>) -> Response {
    authorise(&caller)?;
    let conn = &mut app.conn().await?;
    let mut page = load(&app, conn, &caller, None).await?;
    page.offer = Some(platforms::offer(conn).await?);
    shown(&page)
}

pub(super) async fn rotate(app: AppData, caller: Caller, _: Posted<Empty>) -> Response {
    authorise(&caller)?;
    let conn = &mut app.conn().await?;
    keys::rotate(conn, false).await?;
    let done = "A new key is published. Nothing needs to change in the LMS.";
    shown(&load(&app, conn, &caller, Some(Ok(done.into()))).await?)
}
