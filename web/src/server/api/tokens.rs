//! API tokens: the account page that makes and revokes them, and the check on each request.

use actix_web::dev::Payload;
use actix_web::http::StatusCode;
use actix_web::http::header::AUTHORIZATION;
use actix_web::web::{self, Path, ServiceConfig};
use actix_web::{FromRequest, HttpRequest};
use anyhow::Context;
use askama::Template;
use chrono::{DateTime, Utc};
use diesel::prelude::*;
use diesel_async::RunQueryDsl;
use futures_util::future::LocalBoxFuture;
use serde::Deserialize;
use sha2::{Digest, Sha256};

use super::error::{Failure, Result};
use crate::accounts::{Caller, User, throttle};
use crate::platform::app::{App, AppData};
use crate::platform::db::schema::{api_tokens, users};
use crate::platform::error::Error;
use crate::platform::http::{Empty, Frame, Posted, Response, form_page, redirect, required_text};

/// Lets people, and scanners for leaked secrets, tell what a token is.
const PREFIX: &str = "upright_";
const MAX_TOKENS: i64 = 100;

pub(super) fn configure(config: &mut ServiceConfig) {
    config
        .route("/account/tokens", web::get().to(show))
        .route("/account/tokens", web::post().to(create))
        .route("/account/tokens/{id}/revoke", web::post().to(revoke));
}

fn hash(token: &str) -> Vec<u8> {
    Sha256::digest(token).to_vec()
}

/// The owner of the request's token. Cookies are never read, so no other site can make a
/// browser call the API.
pub(super) struct Bearer(pub User);

impl FromRequest for Bearer {
    type Error = Failure;
    type Future = LocalBoxFuture<'static, Result<Self>>;

    fn from_request(request: &HttpRequest, _: &mut Payload) -> Self::Future {
        let request = request.clone();
        Box::pin(async move {
            let refuse = |message: &str| Failure::new(StatusCode::UNAUTHORIZED, message);
            let header = request.headers().get(AUTHORIZATION);
            let (_, token) = header
                .and_then(|value| value.to_str().ok()?.split_once(' '))
                .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"))
                .ok_or_else(|| {
                    refuse("Send \"Authorization: Bearer TOKEN\". Make a token at /account/tokens.")
                })?;
            let app: &AppData = request.app_data().context("the app's state is missing")?;
            let conn = &mut app.conn().await?;
            let user_id: i64 = diesel::update(api_tokens::table)
                .filter(api_tokens::token_hash.eq(hash(token.trim())))
                .set(api_tokens::last_used_at.eq(Utc::now()))
                .returning(api_tokens::user_id)
                .get_result(conn)
                .await
                .optional()?
                .ok_or_else(|| {
                    refuse("This token is wrong or revoked. Make another at /account/tokens.")
                })?;
            throttle::admit(app, conn, &request, user_id).await?;
            let user = users::table.find(user_id).select(User::as_select());
            Ok(Self(user.first(conn).await?))
        })
    }
}

#[derive(Queryable, Selectable)]
#[diesel(table_name = api_tokens)]
struct Listed {
    id: i64,
    name: String,
    created_at: DateTime<Utc>,
    last_used_at: Option<DateTime<Utc>>,
}

#[derive(Template)]
#[template(path = "api/tokens.html")]
struct TokensPage {
    frame: Frame,
    tokens: Vec<Listed>,
    fresh: Option<String>,
    problem: Option<String>,
}

async fn tokens_page(
    app: &App,
    caller: &Caller,
    fresh: Option<String>,
    problem: Option<String>,
) -> Response {
    let tokens = api_tokens::table
        .filter(api_tokens::user_id.eq(caller.user.id))
        .order(api_tokens::id.desc())
        .select(Listed::as_select())
        .load(&mut app.conn().await?)
        .await?;
    let page = TokensPage {
        frame: caller.frame(),
        tokens,
        fresh,
        problem,
    };
    form_page(&page, page.problem.is_some())
}

async fn show(app: AppData, caller: Caller) -> Response {
    tokens_page(&app, &caller, None, None).await
}

#[derive(Deserialize)]
struct NewToken {
    name: String,
}

async fn create(app: AppData, caller: Caller, Posted(form): Posted<NewToken>) -> Response {
    let name = match required_text("name", &form.name) {
        Ok(name) => name,
        Err(problem) => return tokens_page(&app, &caller, None, Some(problem)).await,
    };
    let own = api_tokens::table.filter(api_tokens::user_id.eq(caller.user.id));
    let held: i64 = own.count().get_result(&mut app.conn().await?).await?;
    if held >= MAX_TOKENS {
        let problem =
            format!("You have {MAX_TOKENS} tokens, which is the limit. Revoke one first.");
        return tokens_page(&app, &caller, None, Some(problem)).await;
    }
    let token = format!("{PREFIX}{}", hex::encode(rand::random::<[u8; 32]>()));
    diesel::insert_into(api_tokens::table)
        .values((
            api_tokens::user_id.eq(caller.user.id),
            api_tokens::name.eq(name),
            api_tokens::token_hash.eq(hash(&token)),
        ))
        .execute(&mut app.conn().await?)
        .await?;
    tokens_page(&app, &caller, Some(token), None).await
}

async fn revoke(app: AppData, caller: Caller, id: Path<i64>, _: Posted<Empty>) -> Response {
    let own = api_tokens::table
        .find(*id)
        .filter(api_tokens::user_id.eq(caller.user.id));
    match diesel::delete(own).execute(&mut app.conn().await?).await? {
        0 => Err(Error::NotFound),
        _ => Ok(redirect("/account/tokens")),
    }
}
