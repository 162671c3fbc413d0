//! A verified launch, kept until its person has been let in.

use actix_web::{HttpRequest, HttpResponse};
use chrono::{DateTime, Utc};
use diesel::prelude::*;
use diesel_async::RunQueryDsl;

use super::claims::{Errand, Launch};
use super::frames::{self, refusal};
use super::login::usable;
use crate::course::lms::platforms::{self, Platform};
use crate::platform::app::App;
use crate::platform::db::Conn;
use crate::platform::db::schema::lms::lms_launches;
use crate::platform::error::Result;
use crate::platform::http::tether::{Broken, Browser, LIFETIME};
use crate::platform::http::token::Token;
use crate::platform::http::{allow_framing, keep_opener};
use crate::platform::outbound::Hosts;

pub(super) struct Ticket {
    token: Token,
    pub launch: Launch,
    pub platform: Platform,
    pub browser: Browser,
    pub began_at: DateTime<Utc>,
    /// This is the window in which the launch began. Only then may a session be used or begun.
    pub is_own_window: bool,
}

fn path(token: &Token) -> String {
    format!("/lti/launches/{}", token.expose())
}

/// Gives the path at which the launch goes on.
pub(super) async fn issue(conn: &mut Conn, launch: Launch, browser: Browser) -> Result<String> {
    let old = lms_launches::table.filter(lms_launches::expires_at.lt(Utc::now()));
    diesel::delete(old).execute(conn).await?;
    let token = Token::generate();
    diesel::insert_into(lms_launches::table)
        .values((
            lms_launches::ticket_hash.eq(token.hash()),
            lms_launches::launch_json.eq(serde_json::to_string(&(launch, browser, Utc::now()))?),
            lms_launches::expires_at.eq(Utc::now() + LIFETIME),
        ))
        .execute(conn)
        .await?;
    Ok(path(&token))
}

impl Ticket {
    pub(super) async fn open(app: &App, request: &HttpRequest, token: &str) -> Result<Self> {
        let spent = || refusal("it has expired, or has been used before");
        let token = Token::parse(token).ok_or_else(spent)?;
        let conn = &mut app.conn().await?;
        let row = lms_launches::table
            .find(token.hash())
            .filter(lms_launches::expires_at.gt(Utc::now()));
        let json: Option<String> = row
            .select(lms_launches::launch_json)
            .first(conn)
            .await
            .optional()?;
        let kept = json.and_then(|json| serde_json::from_str(&json).ok());
        let (launch, browser, began_at): (Launch, Browser, _) = kept.ok_or_else(spent)?;
        let is_own_window = browser.sent(app, request) && !frames::is_framed(request);
        if !is_own_window && launch.opening().is_some() {
            return Err(refusal(format!(
                "{}. Allow cookies for this site, and open it in a window of its own",
                Broken::OtherBrowser
            )));
        }
        Ok(Self {
            token,
            platform: usable(platforms::find(conn, launch.context.platform_id).await?)?,
            launch,
            browser,
            began_at,
            is_own_window,
        })
    }

    pub(super) fn path(&self) -> String {
        path(&self.token)
    }

    pub(super) fn lms(&self) -> &str {
        &self.platform.given.name
    }

    /// Of two requests that race, only one gets past this.
    pub(super) async fn spend(&self, conn: &mut Conn) -> Result<()> {
        match diesel::delete(lms_launches::table.find(self.token.hash()))
            .execute(conn)
            .await?
        {
            0 => Err(refusal(Broken::Replayed)),
            _ => Ok(()),
        }
    }

    /// The pages on the way to placing a lab may be framed by the LMS, and may post back to it.
    pub(super) fn framed(&self, response: HttpResponse) -> HttpResponse {
        let Errand::Place(placing) = &self.launch.errand else {
            return response;
        };
        let registered = self.platform.given.all_hosts();
        let hosts = registered.list().iter().chain([&placing.return_url]);
        let hosts = Hosts::of(hosts.map(String::as_str)).list().join(" ");
        let ancestors = (!self.is_own_window).then_some(hosts.as_str());
        keep_opener(allow_framing(response, ancestors, &hosts))
    }
}
