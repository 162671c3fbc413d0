//! The one error type: each way in which a request can fail, with its status and its page.

use std::fmt;

use actix_web::http::StatusCode;
use actix_web::{HttpResponse, ResponseError};
use askama::Template;

use super::http::{Frame, html, redirect};

pub(crate) type Result<T> = std::result::Result<T, Error>;

#[derive(Debug)]
pub(crate) enum Error {
    /// Nobody is signed in. `next` is where to go once they are.
    SignIn {
        next: String,
    },
    SeeOther(String),
    Forbidden,
    /// Not allowed while viewing as a student. The frame has the way back.
    OutsideView(Box<Frame>),
    /// The form lacks this session's CSRF token.
    StaleForm,
    /// Also for what exists but is none of the caller's business.
    NotFound,
    LinkExpired,
    /// Too much from one person or address. The message says what to do.
    Throttled(String),
    /// The request could not be read, so there is no form to show again.
    Malformed(String),
    /// Something that the user can put right. A form shows it beside what they typed.
    Invalid(String),
    /// The assignment's policy does not take this work. The message says why.
    Barred(String),
    /// The assignment opens later. The message says when.
    NotOpen(String),
    Internal(anyhow::Error),
}

impl Error {
    pub(crate) fn invalid(problem: impl fmt::Display) -> Self {
        Self::Invalid(problem.to_string())
    }

    /// The problem to show beside a form. Any other error passes through.
    pub(crate) fn into_problem(self) -> Result<String> {
        match self {
            Self::Invalid(problem) => Ok(problem),
            other => Err(other),
        }
    }

    /// Puts words around a problem. Any other error stays as it is.
    pub(crate) fn reworded(self, reword: impl FnOnce(String) -> String) -> Self {
        match self {
            Self::Invalid(problem) => Self::Invalid(reword(problem)),
            other => other,
        }
    }

    /// For a job or a command, which has no page to show.
    pub(crate) fn into_cause(self) -> anyhow::Error {
        match self {
            Self::Internal(cause) => cause,
            other => anyhow::anyhow!("{other}"),
        }
    }

    /// A form's outcome as a notice or a problem to show on its page. Other errors pass through.
    pub(crate) fn split(
        outcome: Option<Result<String>>,
    ) -> Result<(Option<String>, Option<String>)> {
        match outcome.transpose() {
            Ok(notice) => Ok((notice, None)),
            Err(error) => Ok((None, Some(error.into_problem()?))),
        }
    }
}

impl<E: Into<anyhow::Error>> From<E> for Error {
    fn from(error: E) -> Self {
        let error = error.into();
        match error.downcast_ref() {
            Some(diesel::result::Error::DatabaseError(_, about))
                if about.constraint_name() == Some("work_needs_publishing") =>
            {
                Self::NotOpen(
                    "Staff have just withdrawn this assignment, so nothing was saved or handed in. \
                     Keep your work, and send it again once the assignment is back."
                        .into(),
                )
            }
            _ => Self::Internal(error),
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::SignIn { .. } => "Sign in to continue.",
            Self::SeeOther(_) => "This page is elsewhere.",
            Self::OutsideView(_) => {
                "While you view as a student you can only read this course's pages. \
                 Nothing was changed."
            }
            Self::Forbidden => "Your role does not allow this. Ask the course's instructor.",
            Self::StaleForm => {
                "This form is out of date, so nothing was changed. \
                 Go back, reload the page and send it again."
            }
            Self::NotFound => "There is no such page, or your account cannot open it.",
            Self::LinkExpired => {
                "This link has expired or has been used. If you have used it, \
                 sign in. If your course has a link to Upright in its LMS, use that. \
                 Otherwise ask your instructor for a new link."
            }
            Self::Throttled(message)
            | Self::Malformed(message)
            | Self::Invalid(message)
            | Self::Barred(message)
            | Self::NotOpen(message) => message,
            Self::Internal(_) => "Something went wrong on our side. Try again in a minute.",
        })
    }
}

#[derive(Template)]
#[template(path = "error.html")]
struct ErrorPage {
    frame: Frame,
    title: &'static str,
    message: String,
}

impl ResponseError for Error {
    fn status_code(&self) -> StatusCode {
        match self {
            Self::SignIn { .. } | Self::SeeOther(_) => StatusCode::SEE_OTHER,
            Self::Forbidden | Self::OutsideView(_) | Self::StaleForm => StatusCode::FORBIDDEN,
            Self::NotFound => StatusCode::NOT_FOUND,
            Self::LinkExpired => StatusCode::GONE,
            Self::Throttled(_) => StatusCode::TOO_MANY_REQUESTS,
            Self::Malformed(_) | Self::Invalid(_) => StatusCode::BAD_REQUEST,
            Self::Barred(_) | Self::NotOpen(_) => StatusCode::CONFLICT,
            Self::Internal(_) => StatusCode::INTERNAL_SERVER_ERROR,
        }
    }

    fn error_response(&self) -> HttpResponse {
        match self {
            Self::SignIn { next } if next == "/" => return redirect("/login"),
            Self::SignIn { next } => {
                let query = serde_urlencoded::to_string([("next", next)]).unwrap_or_default();
                return redirect(&format!("/login?{query}"));
            }
            Self::SeeOther(path) => return redirect(path),
            Self::Internal(error) => tracing::error!("request failed: {error:#}"),
            _ => {}
        }
        let page = ErrorPage {
            frame: match self {
                Self::OutsideView(frame) => (**frame).clone(),
                _ => Frame::default(),
            },
            title: match self {
                Self::NotOpen(_) => "Not open yet",
                _ => self.status_code().canonical_reason().unwrap_or("Error"),
            },
            message: self.to_string(),
        };
        html(self.status_code(), page.render().unwrap_or_default())
    }
}
