//! A form with typed fields as well as a file.

use std::collections::BTreeMap;

use futures_util::TryStreamExt;

use super::{DRAIN_BYTES, Upload, UploadedFile, read, read_file, unreadable};
use crate::platform::error::{Error, Result};
use crate::platform::http::token::check_csrf;

const MAX_FIELDS: usize = 1000;
const MAX_FIELD_BYTES: usize = 16 << 10;

type Chosen = Option<std::result::Result<UploadedFile, String>>;

impl Upload {
    /// The typed fields by name and, if one was chosen, the file as [`Upload::file`] gives it.
    pub(crate) async fn fields_and_file(
        mut self,
        max_bytes: usize,
    ) -> Result<(BTreeMap<String, String>, Chosen)> {
        match self.fields.try_next().await {
            Ok(Some(mut field)) if field.name() == Some("csrf") => {
                let token = read(&mut field, 128, 0).await?.unwrap_or_default();
                check_csrf(&self.request, &token)?;
            }
            _ => return Err(Error::StaleForm),
        }
        let (mut typed, mut file) = (BTreeMap::new(), None);
        for _ in 0..MAX_FIELDS {
            let Some(mut field) = self.fields.try_next().await.map_err(unreadable)? else {
                return Ok((typed, file));
            };
            let name = field.name().unwrap_or_default().to_owned();
            if name == "file" {
                // With no file chosen, a browser sends an empty one that has no name.
                let sent_name = field.content_disposition().and_then(|it| it.get_filename());
                let is_named = sent_name.is_some_and(|name| !name.is_empty());
                file = Some(read_file(field, max_bytes).await?).filter(|it| is_named || it.is_ok());
            } else {
                let bytes = read(&mut field, MAX_FIELD_BYTES, DRAIN_BYTES).await?;
                let bytes = bytes.ok_or_else(|| unreadable("a field is too long"))?;
                typed.insert(name, String::from_utf8_lossy(&bytes).into_owned());
            }
        }
        Err(unreadable("it has too many fields"))
    }
}
