//! A zip of each student's latest report, sent one file at a time.

use std::cell::RefCell;
use std::io::{self, Cursor, Seek, SeekFrom, Write};
use std::rc::Rc;

use actix_web::HttpResponse;
use actix_web::http::header::ContentDisposition;
use actix_web::web::{Bytes, Path};
use chrono::{DateTime, Datelike, Timelike, Utc};
use futures_util::{TryStreamExt, stream};
use tokio::sync::{Semaphore, SemaphorePermit};
use zip::write::{SimpleFileOptions, ZipFileBuilder};
use zip::{CompressionMethod, ZipWriter};

use super::overview::{self, Row};
use crate::accounts::Caller;
use crate::accounts::access::Action;
use crate::course::assignments;
use crate::course::courses::Course;
use crate::platform::app::AppData;
use crate::platform::cpu;
use crate::platform::error::Error;
use crate::platform::http::{Response, Spreadsheet};
use crate::work::written;

const MAX_NAME_CHARS: usize = 80;

/// Each download holds one report in memory, a few times over.
static DOWNLOADS: Semaphore = Semaphore::const_new(4);

pub(super) async fn download(app: AppData, caller: Caller, id: Path<i64>) -> Response {
    let conn = &mut app.conn().await?;
    let opened = assignments::open(conn, &caller.user, *id, Action::Review).await?;
    let place = DOWNLOADS.try_acquire().map_err(|_| {
        Error::Throttled("Several zips are being downloaded. Try again when one is done.".into())
    })?;
    let (rows, _) = overview::load(conn, &opened.assignment).await?;
    let unsent = Unsent::default();
    let mut archive = Archive {
        app,
        zip: ZipWriter::new(unsent.clone()),
        unsent,
        _place: place,
        rows,
    };
    let index = index(&opened.course, &archive.rows)?;
    archive.add("index.csv".into(), Utc::now(), index).await?;
    let parts = stream::try_unfold(Some(archive), async |archive| match archive {
        Some(archive) => archive.next_part().await.map(Some),
        None => Ok(None),
    });
    Ok(HttpResponse::Ok()
        .content_type("application/zip")
        .insert_header(ContentDisposition::attachment(format!("reports-{id}.zip")))
        .streaming(parts.inspect_err(|error| tracing::error!("a zip was cut short: {error:#}"))))
}

struct Archive {
    app: AppData,
    zip: ZipWriter<Unsent>,
    unsent: Unsent,
    _place: SemaphorePermit<'static>,
    /// Those still to add.
    rows: Vec<Row>,
}

impl Archive {
    /// The next report or, after the last, the zip's directory.
    async fn next_part(mut self) -> anyhow::Result<(Bytes, Option<Self>)> {
        let Some(row) = self.rows.pop() else {
            return Ok((self.zip.finish()?.take(), None));
        };
        let pdf = written::file(&mut *self.app.conn().await?, row.0.id).await?;
        self.add(file_name(&row), row.0.received_at, pdf).await?;
        Ok((self.unsent.take(), Some(self)))
    }

    async fn add(&mut self, name: String, at: DateTime<Utc>, bytes: Vec<u8>) -> anyhow::Result<()> {
        let [month, day, hour, minute] =
            [at.month(), at.day(), at.hour(), at.minute()].map(|part| part as u8);
        let time = zip::DateTime::from_date_and_time(at.year() as u16, month, day, hour, minute, 0);
        // A PDF is compressed already.
        let options = SimpleFileOptions::default()
            .compression_method(CompressionMethod::Stored)
            .last_modified_time(time.unwrap_or_default());
        let prepared = cpu::try_run(move || {
            let mut file = ZipFileBuilder::new(name, options)?;
            file.write_all(&bytes)?;
            file.finish()
        });
        Ok(self.zip.add_prepared_file(prepared.await?)?)
    }
}

/// Made of its authors' logins and its number, and never of the name that it was uploaded under.
fn file_name((report, authors): &Row) -> String {
    let logins: Vec<&str> = authors.iter().map(|author| &*author.login).collect();
    let plain = |letter: char| match letter.is_ascii_alphanumeric() || "-+".contains(letter) {
        true => letter,
        false => '_',
    };
    let logins: String = logins
        .join("+")
        .chars()
        .map(plain)
        .take(MAX_NAME_CHARS)
        .collect();
    let logins = logins.trim_start_matches(['-', '+']);
    format!("{logins}_report-{}.pdf", report.id)
}

/// A line for each student who has a report.
fn index(course: &Course, rows: &[Row]) -> anyhow::Result<Vec<u8>> {
    let mut sheet = Spreadsheet::new(&["login", "name", "file", "received"])?;
    for row @ (report, authors) in rows {
        let (name, received) = (file_name(row), course.local(&report.received_at));
        for author in authors {
            sheet.row(&[&author.login, &author.name, &name, &received])?;
        }
    }
    sheet.into_bytes()
}

/// The end of the zip, which has not been sent. The writer may seek within it, so each file's
/// header has its size, as some unpacking programs need.
#[derive(Clone, Default)]
struct Unsent(Rc<RefCell<Tail>>);

#[derive(Default)]
struct Tail {
    sent_bytes: u64,
    rest: Cursor<Vec<u8>>,
}

impl Unsent {
    fn take(&self) -> Bytes {
        let mut tail = self.0.borrow_mut();
        let bytes = std::mem::take(&mut tail.rest).into_inner();
        tail.sent_bytes += bytes.len() as u64;
        bytes.into()
    }
}

impl Write for Unsent {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.borrow_mut().rest.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Seek for Unsent {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let mut tail = self.0.borrow_mut();
        let to = match to {
            SeekFrom::Start(at) => {
                let within = at.checked_sub(tail.sent_bytes);
                SeekFrom::Start(within.ok_or(io::Error::other("that part has been sent"))?)
            }
            relative => relative,
        };
        Ok(tail.rest.seek(to)? + tail.sent_bytes)
    }
}
