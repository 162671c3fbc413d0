//! Joining someone for whom the provider has vouched to an account, once they prove that they hold it.
//!
//! They always confirm on a page that names both, because a link may have come from anyone and the
//! provider may remember the last person at a shared computer.

use actix_web::HttpRequest;
use actix_web::web::{self, Query, ServiceConfig};
use askama::Template;
use diesel_async::AsyncConnection;
use serde::{Deserialize, Serialize};

use super::{Purpose, break_in, identity, provider, refuse};
use crate::accounts::identities::Identity;
use crate::accounts::join_link::JoinLink;
use crate::accounts::ways::{self, Way, Ways};
use crate::accounts::{Caller, User, invitation, password, recovery, session};
use crate::platform::app::{App, AppData};
use crate::platform::db::Conn;
use crate::platform::error::{Error, Result};
use crate::platform::http::tether::{Broken, Trip};
use crate::platform::http::{Frame, Posted, Response, form_page, redirect};
use crate::platform::oidc::Provider;

const ROUTE: &str = "/sign-on/join";

pub(super) fn configure(config: &mut ServiceConfig) {
    config
        .route("/sign-on/join", web::get().to(show))
        .route("/sign-on/join", web::post().to(submit));
}

#[derive(Deserialize, Serialize)]
struct Vouched {
    issuer: String,
    subject: String,
    label: String,
    purpose: Purpose,
}

/// Leads to the page, which only this browser can open.
pub(super) fn ask(app: &App, subject: String, label: String, purpose: Purpose) -> Response {
    let vouched = Vouched {
        issuer: provider(app)?.issuer.clone(),
        subject,
        label,
        purpose,
    };
    let (trip, cookie) = Trip::begin(app, vouched);
    let mut response = redirect(&format!("{ROUTE}?state={}", trip.state(app, ROUTE)?));
    response.add_cookie(&cookie)?;
    Ok(response)
}

pub(super) fn purpose_in(app: &App, state: &str) -> Option<Purpose> {
    let trip = Trip::<Vouched>::resume(app, ROUTE, state).ok()?;
    Some(trip.errand.purpose)
}

/// The account in question, and what shows that it is theirs.
enum Claim {
    /// The hash of an invitation or a reset link.
    Link(Vec<u8>, User),
    Course(JoinLink),
    Session(Caller),
    /// A password may yet show it.
    Nothing,
}

struct Visit<'a> {
    app: &'a App,
    provider: &'a Provider,
    state: &'a str,
    trip: Trip<Vouched>,
    claim: Claim,
    /// The account that the identity opens already.
    owner: Option<User>,
    /// Set if the browser is signed in to the account of a link to join a course.
    holder: Option<Caller>,
}

#[derive(Template)]
#[template(path = "accounts/sign_on_join.html")]
struct JoinPage<'a> {
    frame: Frame,
    visit: &'a Visit<'a>,
    /// The names of the ways in that a link would end.
    ending: Vec<String>,
    /// The identity opened some account once.
    was_joined: bool,
    form: &'a Form,
    is_mailed: bool,
    problem: Option<String>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Form {
    state: String,
    login: String,
    password: String,
    email: String,
    /// The login or address of an account to which to mail a link.
    mail_to: Option<String>,
}

impl<'a> Visit<'a> {
    async fn open(
        app: &'a App,
        (state, trip): (&'a str, Trip<Vouched>),
        caller: Option<Caller>,
    ) -> Result<Self> {
        let (provider, conn) = (provider(app)?, &mut app.conn().await?);
        let (claim, holder) = match &trip.errand.purpose {
            Purpose::Invitation(hash) => {
                let hash = hex::decode(hash)?;
                let user = invitation::invitee(conn, &hash).await?;
                (Claim::Link(hash, user.ok_or(Error::LinkExpired)?), None)
            }
            Purpose::Course(hash) => {
                let link = JoinLink::find(conn, &hex::decode(hash)?).await?;
                let holder = caller.filter(|caller| caller.user.id == link.user.id);
                (Claim::Course(link), holder)
            }
            // Whoever goes to the sign-in page has not said that the open session is theirs.
            Purpose::SignIn { .. } => (Claim::Nothing, None),
            Purpose::Add => {
                let next = trip.errand.purpose.next().into();
                (Claim::Session(caller.ok_or(Error::SignIn { next })?), None)
            }
        };
        let owner = identity(provider, &trip.errand.subject)
            .account(conn)
            .await?;
        Ok(Self {
            app,
            provider,
            state,
            trip,
            claim,
            owner,
            holder,
        })
    }

    fn identity(&self) -> Identity<'_> {
        identity(self.provider, &self.trip.errand.subject)
    }

    fn account(&self) -> Option<&User> {
        match &self.claim {
            Claim::Link(_, user) => Some(user),
            Claim::Course(link) => Some(&link.user),
            Claim::Session(caller) => Some(&caller.user),
            Claim::Nothing => None,
        }
    }

    /// The account that the identity opens, if it is not the one in question.
    fn other_owner(&self) -> Option<&User> {
        let wanted = self.account().map(|user| user.id);
        self.owner.as_ref().filter(|owner| Some(owner.id) != wanted)
    }

    /// A link to join a course is never enough by itself.
    fn lacks_proof(&self) -> bool {
        matches!(self.claim, Claim::Course(_)) && self.owner.is_none() && self.holder.is_none()
    }

    async fn page(&self, request: &HttpRequest, form: &Form, problem: Option<String>) -> Response {
        let (conn, mut ending) = (&mut self.app.conn().await?, Vec::new());
        if let (Claim::Link(..) | Claim::Course(_), Some(user)) = (&self.claim, self.account()) {
            ending = Ways::of(self.app, conn, user.id)
                .await?
                .names_but(Some(self.identity()));
        }
        let was_joined = self.identity().former_account(conn).await?.is_some();
        session::visitor_page(self.app, request, |frame| {
            let page = JoinPage {
                frame,
                visit: self,
                ending,
                was_joined,
                form,
                is_mailed: form.mail_to.is_some() && problem.is_none(),
                problem,
            };
            form_page(&page, page.problem.is_some())
        })
    }

    /// Gives the account, and where to go next.
    async fn join(&self, request: &HttpRequest, form: &Form) -> Result<(i64, String)> {
        let typed = match self.claim {
            Claim::Nothing => {
                Some(password::account(self.app, request, &form.login, &form.password).await?)
            }
            _ => None,
        };
        let mut conn = self.app.conn().await?;
        conn.transaction(async |conn| {
            if !self.trip.spend(conn).await? {
                return Err(Error::StaleForm);
            }
            self.join_proven(conn, form, typed).await
        })
        .await
    }

    /// Each proof is looked at again under the account's lock, in case a reset has just ended it.
    async fn join_proven(
        &self,
        conn: &mut Conn,
        form: &Form,
        typed: Option<(i64, String)>,
    ) -> Result<(i64, String)> {
        let (identity, Vouched { label, purpose, .. }) = (self.identity(), &self.trip.errand);
        let (way, next) = (Way::Identity(identity, label), purpose.next().to_owned());
        match &self.claim {
            Claim::Link(hash, user) => {
                invitation::accept(conn, hash, user.id, way).await?;
                Ok((user.id, next))
            }
            Claim::Course(link) => {
                let id = link.user.id;
                ways::lock(conn, id).await?;
                match &self.holder {
                    Some(holder) => holder.hold(conn).await?,
                    None if identity
                        .account(conn)
                        .await?
                        .is_some_and(|user| user.id == id) => {}
                    None => return Err(Error::invalid("The course was not joined.")),
                }
                let keeps_address = link.keeps_address(&form.email)?;
                link.accept(conn, way, keeps_address).await?;
                Ok((id, format!("/courses/{}", link.course_id)))
            }
            Claim::Session(caller) => {
                caller.hold_recent(conn).await?;
                identity.join_as(conn, caller.user.id, label).await?;
                Ok((caller.user.id, format!("{next}?saved=true")))
            }
            Claim::Nothing => {
                let (id, hash) = typed.ok_or(Error::StaleForm)?;
                if ways::lock(conn, id).await? != Some(hash) {
                    return Err(Error::StaleForm);
                }
                identity.join_as(conn, id, label).await?;
                Ok((id, next))
            }
        }
    }
}

/// Runs `then`, unless the state is not good in this browser.
async fn visiting(
    app: &App,
    request: &HttpRequest,
    (state, caller): (&str, Option<Caller>),
    then: impl AsyncFnOnce(Visit<'_>) -> Response,
) -> Response {
    let provider = provider(app)?;
    let trip = match Trip::<Vouched>::resume(app, ROUTE, state) {
        Ok(trip) if trip.errand.issuer == provider.issuer => trip,
        Ok(_) => return refuse(provider, None, Broken::Expired.into()),
        Err(broken) => return refuse(provider, None, broken.into()),
    };
    match break_in(app, request, &trip).await? {
        Some(broken) => refuse(provider, Some(&trip.errand.purpose), broken.into()),
        None => then(Visit::open(app, (state, trip), caller).await?).await,
    }
}

#[derive(Deserialize)]
struct State {
    #[serde(default)]
    state: String,
}

async fn show(
    app: AppData,
    request: HttpRequest,
    caller: Option<Caller>,
    query: Query<State>,
) -> Response {
    let page = async |visit: Visit<'_>| visit.page(&request, &Form::default(), None).await;
    visiting(&app, &request, (&query.state, caller), page).await
}

async fn submit(
    app: AppData,
    request: HttpRequest,
    caller: Option<Caller>,
    Posted(form): Posted<Form>,
) -> Response {
    let answer = async |visit: Visit<'_>| {
        if let Some(login_or_email) = &form.mail_to {
            recovery::mail_link(&app, &request, login_or_email.clone()).await?;
            return visit.page(&request, &form, None).await;
        }
        let (user_id, next) = match visit.join(&request, &form).await {
            Ok(joined) => joined,
            Err(error) => {
                return visit
                    .page(&request, &form, Some(error.into_problem()?))
                    .await;
            }
        };
        let mut response = session::sign_in(&app, &request, user_id, &next).await?;
        response.add_cookie(&visit.trip.browser.removal(&app))?;
        Ok(response)
    };
    visiting(&app, &request, (&form.state, caller), answer).await
}
