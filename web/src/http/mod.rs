//! What all features need to speak HTTP: errors, checked forms, pages and downloads.

mod assets;
mod error;
mod forms;
mod responses;

pub(crate) use assets::static_file;
pub(crate) use error::{Error, Response, Result};
pub(crate) use forms::{Empty, Posted, Upload, required_text};
pub(crate) use responses::{Frame, Spreadsheet, download, form_page, page, redirect};
