//! What all features need to speak HTTP: checked forms, pages and downloads.

mod assets;
mod bodies;
mod client;
mod envelope;
mod forms;
mod passes;
mod responses;
mod settings;
mod spool;
pub(crate) mod tally;
pub(crate) mod tether;
pub(crate) mod token;

pub(crate) use assets::static_file;
pub(crate) use client::client_address;
pub(crate) use envelope::{allow_framing, headers, keep_opener, supervise};
pub(crate) use forms::{Empty, Posted, Upload, UploadedFile, has_nul, required_text};
pub(crate) use passes::{Pass, Passes};
pub(crate) use responses::{
    Arrival, Frame, Response, Spreadsheet, StudentView, download, form_page, html, page, redirect,
};
pub(crate) use settings::Settings;
pub(crate) use spool::{Spool, UploadMemory};
