//! The real binary, driven over HTTP. Each test starts a PostgreSQL of its own and stops it.
#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

mod access;
mod accounts;
mod across;
mod answers;
mod api;
mod authoring;
mod backup;
mod compressed;
mod course;
mod data;
mod fixtures;
mod gradebook;
mod groups;
mod lifecycle;
mod mail;
mod operations;
mod people;
mod policy;
mod queue;
mod records;
mod regrades;
mod reports;
mod review;
mod security;
mod starter;
mod submissions;
mod support;
mod workbench;
