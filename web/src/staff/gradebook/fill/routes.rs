//! Uploading an LMS's file, choosing its columns, and downloading it filled in.

use std::collections::HashMap;

use actix_web::web::{self, Path, Query, ServiceConfig};
use askama::Template;
use chrono::{TimeDelta, Utc};
use diesel::prelude::*;
use diesel_async::RunQueryDsl;

use super::{Filled, LmsFile, Target, letters, number};
use crate::accounts::Caller;
use crate::accounts::access::Action;
use crate::course::courses::{self, Course};
use crate::platform::app::AppData;
use crate::platform::cpu;
use crate::platform::db::schema::lms_files;
use crate::platform::error::Error;
use crate::platform::http::{Frame, Response, Upload, download, form_page, redirect};
use crate::staff::gradebook::table::Table;

const MAX_BYTES: usize = 16 << 20;
/// The file holds marks from outside Upright, so it is not kept.
const KEPT_FOR: TimeDelta = TimeDelta::days(1);
const KEPT_FILES: i64 = 20;

type Choices = HashMap<String, String>;

pub(crate) fn configure(config: &mut ServiceConfig) {
    config
        .route("/courses/{id}/gradebook/import", web::post().to(upload))
        .route("/lms-files/{id}", web::get().to(show));
}

async fn upload(app: AppData, caller: Caller, id: Path<i64>, upload: Upload) -> Response {
    courses::open(&mut *app.conn().await?, &caller.user, *id, Action::Review).await?;
    let file = upload.file(MAX_BYTES).await?;
    let file = cpu::run(move || LmsFile::read(&file.bytes).map(|_| file));
    let file = file.await?.map_err(Error::Invalid)?;
    let conn = &mut app.conn().await?;
    let stale = lms_files::table.filter(lms_files::uploaded_at.lt(Utc::now() - KEPT_FOR));
    diesel::delete(stale).execute(conn).await?;
    let own = lms_files::table.filter(lms_files::user_id.eq(caller.user.id));
    let older = own
        .order(lms_files::id.desc())
        .offset(KEPT_FILES - 1)
        .select(lms_files::id);
    let older: Vec<i64> = older.load(conn).await?;
    diesel::delete(own.filter(lms_files::id.eq_any(older)))
        .execute(conn)
        .await?;
    let file_id: i64 = diesel::insert_into(lms_files::table)
        .values((
            lms_files::course_id.eq(*id),
            lms_files::user_id.eq(caller.user.id),
            lms_files::name.eq(file.name),
            lms_files::bytes.eq(file.bytes),
        ))
        .returning(lms_files::id)
        .get_result(conn)
        .await?;
    Ok(redirect(&format!("/lms-files/{file_id}")))
}

/// An assignment or the total, and where it is to go.
struct Source {
    field: String,
    title: String,
    out_of: f64,
    column: Option<usize>,
    typed_maximum: String,
    maximum: Option<f64>,
}

#[derive(Template)]
#[template(path = "gradebook/fill.html")]
struct FillPage {
    frame: Frame,
    course: Course,
    name: String,
    headings: Vec<(usize, String)>,
    sources: Vec<Source>,
    key_column: Option<usize>,
    has_decimal_comma: bool,
    filled: Filled,
    problem: Option<String>,
}

fn chosen_column(file: &LmsFile, choice: &str) -> Option<usize> {
    choice.parse().ok().filter(|&at| at < file.headings.len())
}

/// The one column whose heading starts with `title`.
fn suggested_column(file: &LmsFile, title: &str) -> Option<usize> {
    let is_like = |at: &usize| {
        let heading = file.headings[*at].as_str();
        // Moodle puts the kind of activity first.
        let forms = [
            heading,
            heading.split_once(": ").map_or("", |parts| parts.1),
        ];
        forms.iter().any(|form| {
            let rest = form.strip_prefix(title);
            rest.is_some_and(|ending| {
                ending.is_empty()
                    || [" (", " [", " Points Grade"]
                        .iter()
                        .any(|end| ending.starts_with(end))
            })
        })
    };
    let mut alike = (0..file.headings.len()).filter(is_like);
    alike
        .next()
        .filter(|_| alike.next().is_none() && !letters(title).is_empty())
}

fn sources(file: &LmsFile, table: &Table, choices: &Choices) -> Vec<Source> {
    let assignments = table
        .columns
        .iter()
        .map(|column| (column.id.to_string(), column.title.as_str(), column.out_of));
    let source = |(field, title, out_of): (String, &str, f64)| {
        let column = match choices.get(&format!("column.{field}")) {
            Some(choice) => chosen_column(file, choice),
            None => suggested_column(file, title),
        };
        let typed = choices
            .get(&format!("maximum.{field}"))
            .map_or("", |typed| typed.trim());
        let maximum = match typed {
            "" => column.and_then(|at| file.maximum(at)).or(Some(out_of)),
            typed => number(typed).filter(|&maximum| maximum > 0.0),
        };
        Source {
            field,
            title: title.into(),
            out_of,
            column,
            typed_maximum: typed.into(),
            maximum,
        }
    };
    assignments
        .chain([("total".into(), "Weighted total", 100.0)])
        .map(source)
        .collect()
}

fn targets(
    file: &LmsFile,
    sources: &[Source],
    key_column: Option<usize>,
) -> Result<Vec<Target>, String> {
    let mut targets: Vec<Target> = Vec::new();
    for (at, source) in sources.iter().enumerate() {
        let Some(column) = source.column else {
            continue;
        };
        let (title, heading) = (&source.title, &file.headings[column]);
        if file.key_of(column).is_some() || key_column == Some(column) {
            return Err(format!(
                "\"{heading}\" identifies students. Choose another column for {title}."
            ));
        }
        if targets.iter().any(|target| target.column == column) {
            return Err(format!(
                "\"{heading}\" is chosen twice. Choose another column for {title}."
            ));
        }
        let maximum = source
            .maximum
            .ok_or(format!("The maximum for {title} must be a number above 0."))?;
        targets.push(Target {
            source: at,
            column,
            maximum,
        });
    }
    Ok(targets)
}

async fn show(
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    Query(choices): Query<Choices>,
) -> Response {
    let mut conn = app.conn().await?;
    let (course_id, name, bytes): (i64, String, Vec<u8>) = lms_files::table
        .find(*id)
        .filter(lms_files::user_id.eq(caller.user.id))
        .filter(lms_files::uploaded_at.gt(Utc::now() - KEPT_FOR))
        .select((lms_files::course_id, lms_files::name, lms_files::bytes))
        .first(&mut conn)
        .await
        .optional()?
        .ok_or(Error::NotFound)?;
    let (course, _) = courses::open(&mut conn, &caller.user, course_id, Action::Review).await?;
    let table = Table::whole(&mut conn, course_id).await?;
    drop(conn);
    let (frame, is_download) = (caller.frame(), choices.contains_key("download"));
    let page = cpu::run(move || {
        let file = LmsFile::read(&bytes)?;
        let key_column = choices
            .get("key")
            .and_then(|choice| chosen_column(&file, choice));
        let has_decimal_comma = choices
            .get("decimal")
            .map_or_else(|| file.has_decimal_comma(), |choice| choice == "comma");
        let sources = sources(&file, &table, &choices);
        let (targets, problem) = match targets(&file, &sources, key_column) {
            Ok(none) if none.is_empty() && is_download => {
                (none, Some("Choose at least one column to fill.".into()))
            }
            Ok(targets) => (targets, None),
            Err(problem) => (Vec::new(), Some(problem)),
        };
        let filled = file.fill(
            &table,
            &targets,
            key_column,
            if has_decimal_comma { "," } else { "." },
        );
        let headings = file.headings.into_iter().enumerate().collect();
        Ok(FillPage {
            frame,
            course,
            name,
            headings,
            sources,
            key_column,
            has_decimal_comma,
            filled,
            problem,
        })
    });
    let page = page.await?.map_err(Error::Invalid)?;
    if is_download && page.problem.is_none() {
        return Ok(download(
            &format!("filled-{}", page.name),
            page.filled.bytes,
        ));
    }
    form_page(&page, page.problem.is_some())
}
