//! What all features need to speak HTTP: errors, checked forms, pages and downloads.

mod assets;
mod bodies;
mod client;
mod envelope;
mod error;
mod forms;
mod responses;
mod settings;

pub(crate) use assets::static_file;
pub(crate) use bodies::BodyLimits;
pub(crate) use client::client_address;
pub(crate) use envelope::{headers, supervise};
pub(crate) use error::{Error, Response, Result};
pub(crate) use forms::{Empty, Posted, Upload, required_text};
pub(crate) use responses::{Frame, Spreadsheet, download, form_page, page, redirect};
pub(crate) use settings::Settings;
