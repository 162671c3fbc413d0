//! A form with typed fields as well as a file.

use std::collections::BTreeMap;

use futures_util::TryStreamExt;

use super::{DRAIN_BYTES, ReceivedFile, Upload, UploadedFile, read, unreadable};
use crate::platform::error::{Error, Result};
use crate::platform::http::token::check_csrf;

const MAX_FIELDS: usize = 1000;
const MAX_TYPED_BYTES: usize = 256 << 10;
const MAX_FIELD_BYTES: usize = 16 << 10;

#[derive(Default)]
pub(crate) struct MixedForm {
    /// By name.
    pub typed: BTreeMap<String, String>,
    pub file: Option<UploadedFile>,
    /// Why the file that was chosen cannot be used. What was typed is still worth saving.
    pub file_problem: Option<String>,
}

impl Upload {
    pub(crate) async fn fields_and_file(mut self, max_bytes: usize) -> Result<MixedForm> {
        match self.fields.try_next().await {
            Ok(Some(mut field)) if field.name() == Some("csrf") => {
                let token = read(&mut field, 128, 0).await?.unwrap_or_default();
                check_csrf(&self.request, &token)?;
            }
            _ => return Err(Error::StaleForm),
        }
        let (mut form, mut received, mut typed_bytes) =
            (MixedForm::default(), None::<ReceivedFile>, 0);
        for _ in 0..MAX_FIELDS {
            let Some(mut field) = self.fields.try_next().await.map_err(unreadable)? else {
                if let Some(file) = received {
                    form.file = Some(file.load().await?);
                }
                return Ok(form);
            };
            let name = field.name().unwrap_or_default().to_owned();
            if name == "file" {
                // With no file chosen, a browser sends an empty one that has no name.
                let sent_name = field
                    .content_disposition()
                    .and_then(|disposition| disposition.get_filename());
                let is_named = sent_name.is_some_and(|name| !name.is_empty());
                drop(received.take());
                (received, form.file_problem) = match self.receive(field, max_bytes).await {
                    Ok(file) => (Some(file), None),
                    Err(error) => (None, Some(error.into_problem()?).filter(|_| is_named)),
                };
            } else {
                let bytes = read(&mut field, MAX_FIELD_BYTES, DRAIN_BYTES).await?;
                let bytes = bytes.ok_or_else(|| unreadable("a field is too long"))?;
                typed_bytes += name.len() + bytes.len();
                if typed_bytes > MAX_TYPED_BYTES {
                    return Err(unreadable("its fields are too long"));
                }
                form.typed
                    .insert(name, String::from_utf8_lossy(&bytes).into_owned());
            }
        }
        Err(unreadable("it has too many fields"))
    }
}
