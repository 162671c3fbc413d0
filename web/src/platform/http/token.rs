//! Random tokens for sessions and invitations, and the cookie that carries one. The database
//! holds only their hashes.

use actix_web::cookie::{Cookie, SameSite};
use actix_web::{HttpRequest, HttpResponse};
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

use super::Response;
use crate::platform::app::{App, AppData};
use crate::platform::error::{Error, Result};

/// Has no `Debug`, so it cannot slip into a log.
pub(crate) struct Token([u8; 32]);

impl Token {
    pub(crate) fn generate() -> Self {
        Self(rand::random())
    }

    pub(crate) fn parse(text: &str) -> Option<Self> {
        hex::decode(text).ok()?.try_into().ok().map(Self)
    }

    pub(crate) fn expose(&self) -> String {
        hex::encode(self.0)
    }

    pub(crate) fn hash(&self) -> Vec<u8> {
        Sha256::digest(self.0).to_vec()
    }

    /// Only the cookie's holder can work this out, and it does not give the cookie away.
    pub(crate) fn csrf(&self) -> String {
        hex::encode(
            Sha256::new_with_prefix("csrf")
                .chain_update(self.0)
                .finalize(),
        )
    }
}

pub(crate) fn check_csrf(request: &HttpRequest, sent: &[u8]) -> Result<()> {
    match cookie_token(request) {
        Some(token) if token.csrf().as_bytes().ct_eq(sent).into() => Ok(()),
        _ => Err(Error::StaleForm),
    }
}

/// Browsers let no other host of the university's domain set a cookie with the prefix.
fn cookie_name(app: &App) -> &'static str {
    match app.is_https() {
        true => "__Host-upright_session",
        false => "upright_session",
    }
}

pub(crate) fn cookie_token(request: &HttpRequest) -> Option<Token> {
    let app: &AppData = request.app_data()?;
    Token::parse(request.cookie(cookie_name(app))?.value())
}

/// The cookie has no expiry of its own, so closing a shared lab computer's browser ends it.
pub(crate) fn with_cookie(app: &App, token: &Token, mut response: HttpResponse) -> Response {
    let cookie = Cookie::build(cookie_name(app), token.expose())
        .path("/")
        .http_only(true)
        .same_site(SameSite::Lax)
        .secure(app.is_https())
        .finish();
    response.add_cookie(&cookie)?;
    Ok(response)
}
