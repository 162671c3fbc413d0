//! The two ways to read a POST. Each checks the CSRF token before it gives up anything else.

mod mixed;

use actix_multipart::{Field, Multipart};
use actix_web::dev::Payload;
use actix_web::web::Bytes;
use actix_web::{FromRequest, HttpRequest};
use futures_util::TryStreamExt;
use futures_util::future::LocalBoxFuture;
use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::Spool;
use super::token::check_csrf;
use crate::platform::error::{Error, Result};

const MAX_TEXT_CHARS: usize = 200;
const MAX_FIELDS: usize = 4;
/// Past its limit a file is still read this far, and dropped: a browser that is cut off
/// while sending shows a connection error in place of our message.
const DRAIN_BYTES: usize = 256 << 20;

/// The fields of a URL-encoded form.
pub(crate) struct Posted<T>(pub T);

/// A form that is only a button.
#[derive(Deserialize)]
pub(crate) struct Empty {}

#[derive(Deserialize)]
struct Csrf {
    csrf: String,
}

impl<T: DeserializeOwned> FromRequest for Posted<T> {
    type Error = Error;
    type Future = LocalBoxFuture<'static, Result<Self>>;

    fn from_request(request: &HttpRequest, payload: &mut Payload) -> Self::Future {
        let body = Bytes::from_request(request, payload);
        let request = request.clone();
        Box::pin(async move {
            let body = body.await.map_err(unreadable)?;
            let Csrf { csrf } =
                serde_urlencoded::from_bytes(&body).map_err(|_| Error::StaleForm)?;
            check_csrf(&request, csrf.as_bytes())?;
            if has_nul(&body) {
                return Err(unreadable("it holds a NUL character"));
            }
            let fields = serde_urlencoded::from_bytes(&body).map_err(unreadable)?;
            Ok(Self(fields))
        })
    }
}

/// Whether URL-encoded fields hold a NUL, which PostgreSQL cannot store in text.
pub(crate) fn has_nul(encoded: &[u8]) -> bool {
    encoded.contains(&0) || encoded.windows(3).any(|bytes| bytes == b"%00")
}

/// A form with a `csrf` field and then a `file`. Nothing is read until [`Upload::file`].
pub(crate) struct Upload {
    request: HttpRequest,
    fields: Multipart,
}

pub(crate) struct UploadedFile {
    pub name: String,
    pub bytes: Vec<u8>,
}

impl FromRequest for Upload {
    type Error = Error;
    type Future = std::future::Ready<Result<Self>>;

    fn from_request(request: &HttpRequest, payload: &mut Payload) -> Self::Future {
        std::future::ready(Ok(Self {
            request: request.clone(),
            fields: Multipart::new(request.headers(), payload.take()),
        }))
    }
}

impl Upload {
    /// A missing, empty or oversized file is [`Error::Invalid`].
    pub(crate) async fn file(mut self, max_bytes: usize) -> Result<UploadedFile> {
        let mut is_checked = false;
        for _ in 0..MAX_FIELDS {
            let Ok(Some(mut field)) = self.fields.try_next().await else {
                break;
            };
            match field.name() {
                Some("csrf") => {
                    let token = read(&mut field, 128, 0).await?.unwrap_or_default();
                    check_csrf(&self.request, &token)?;
                    is_checked = true;
                }
                Some("file") if is_checked => {
                    return self.receive(field, max_bytes).await?.load().await;
                }
                _ => break,
            }
        }
        if is_checked {
            Err(Error::invalid("Choose a file first."))
        } else {
            Err(Error::StaleForm)
        }
    }
}

/// A file that has arrived, and may still be on disk.
struct ReceivedFile {
    name: String,
    spool: Spool,
}

impl ReceivedFile {
    async fn load(self) -> Result<UploadedFile> {
        Ok(UploadedFile {
            name: self.name,
            bytes: self.spool.into_bytes().await?,
        })
    }
}

impl Upload {
    async fn receive(&self, mut field: Field, max_bytes: usize) -> Result<ReceivedFile> {
        let sent_name = field
            .content_disposition()
            .and_then(|disposition| disposition.get_filename());
        let printable = sent_name.unwrap_or("").chars().filter(|c| !c.is_control());
        let name: String = printable.take(MAX_TEXT_CHARS).collect();
        let mut spool = Spool::new(&self.request)?;
        while let Some(chunk) = field.try_next().await.map_err(unreadable)? {
            if spool.length() + chunk.len() > max_bytes {
                drop(spool);
                read(&mut field, 0, DRAIN_BYTES).await?;
                return Err(Error::Invalid(format!(
                    "That file is larger than the limit of {} MiB. Check that you chose the right one.",
                    max_bytes >> 20
                )));
            }
            spool.push(&chunk).await?;
        }
        match spool.length() {
            0 => Err(Error::invalid(
                "That file is empty. Check that it was saved, then choose it again.",
            )),
            _ => Ok(ReceivedFile { name, spool }),
        }
    }
}

/// `None` if the field is longer than `max_bytes`.
async fn read(field: &mut Field, max_bytes: usize, drain_bytes: usize) -> Result<Option<Vec<u8>>> {
    let mut bytes = Vec::new();
    let mut seen = 0;
    while let Some(chunk) = field.try_next().await.map_err(unreadable)? {
        seen += chunk.len();
        if seen <= max_bytes {
            bytes.extend_from_slice(&chunk);
        } else if seen > max_bytes + drain_bytes {
            break;
        }
    }
    Ok((seen <= max_bytes).then_some(bytes))
}

fn unreadable(cause: impl std::fmt::Display) -> Error {
    Error::Malformed(format!(
        "The form could not be read ({cause}). Go back and send it again."
    ))
}

/// A typed line, trimmed, or a message about the field called `label`.
pub(crate) fn required_text<'a>(
    label: &str,
    text: &'a str,
) -> std::result::Result<&'a str, String> {
    match text.trim() {
        "" => Err(format!("Fill in the {label}.")),
        text if text.chars().count() > MAX_TEXT_CHARS => Err(format!(
            "Shorten the {label} to {MAX_TEXT_CHARS} characters."
        )),
        text => Ok(text),
    }
}
