//! Uploading an LMS's file, choosing its columns, and downloading it filled in.

use actix_web::web::{self, Path, Query, ServiceConfig};
use askama::Template;
use chrono::{TimeDelta, Utc};
use diesel::prelude::*;
use diesel_async::RunQueryDsl;
use sha2::{Digest, Sha256};
use upright_grader::base::table::marks::Gradebook;
use upright_grader::base::table::{Choices, Edits, Field, People};

use super::matching::Matching;
use super::targets::{Source, Targets, chosen_column};
use super::{Filled, Filler, Style};
use crate::accounts::Caller;
use crate::accounts::access::Action;
use crate::course::courses::{self, Course};
use crate::platform::app::AppData;
use crate::platform::cpu;
use crate::platform::db::schema::lms_files;
use crate::platform::error::Error;
use crate::platform::http::{Frame, Response, Upload, download, form_page, redirect};
use crate::staff::gradebook::table::Table;
use crate::staff::mapping::{self, Form, Shown};

const MAX_BYTES: usize = 16 << 20;
/// The file holds marks from outside Upright, so it is not kept.
const KEPT_FOR: TimeDelta = TimeDelta::days(1);
const KEPT_FILES: i64 = 20;

const SHOWN_FIELDS: [Field; 7] = [
    Field::Login,
    Field::Email,
    Field::Id,
    Field::LmsId,
    Field::Name,
    Field::FirstName,
    Field::LastName,
];

pub(crate) fn configure(config: &mut ServiceConfig) {
    config
        .route("/courses/{id}/gradebook/import", web::post().to(upload))
        .route("/lms-files/{id}", web::get().to(show));
}

async fn upload(app: AppData, caller: Caller, id: Path<i64>, upload: Upload) -> Response {
    courses::open(&mut *app.conn().await?, &caller.user, *id, Action::Review).await?;
    let file = upload.file(MAX_BYTES).await?;
    let file = cpu::run(move || read(&file.bytes, &Choices::default()).map(|_| file));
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

fn read(bytes: &[u8], choices: &Choices) -> Result<People, String> {
    let people = People::read(bytes, choices)
        .map_err(|error| format!("That file cannot be used: {error}."))?;
    if people.with(&Edits::new()).is_none() {
        return Err("This is not a text file that can be written back unchanged. Export the gradebook from your LMS as CSV, not as a workbook.".into());
    }
    if people.mapping.columns.len() < 2 {
        return Err("The file has only one column. It needs one that identifies students and one for marks, separated by commas, semicolons or tabs.".into());
    }
    Ok(people)
}

#[derive(Template)]
#[template(path = "gradebook/fill.html")]
struct FillPage {
    frame: Frame,
    course: Course,
    name: String,
    headings: Vec<(usize, String)>,
    sources: Vec<Source>,
    mapping: Shown,
    key_column: Option<usize>,
    style: Style,
    matching: Matching,
    filled: Filled,
    problem: Option<String>,
    /// Nothing is downloaded until each is answered.
    questions: Vec<String>,
    warnings: Vec<String>,
    /// Stands for the warnings and the cells that this page shows to be at risk.
    shown: String,
    /// A download was asked for under choices that bring others.
    is_redrawn: bool,
}

impl FillPage {
    fn has_no_columns(&self) -> bool {
        self.sources.iter().all(|source| source.column.is_none())
    }

    /// With the filled file, if it was asked for and may be had.
    fn new(
        frame: Frame,
        course: Course,
        (name, bytes): (String, Vec<u8>),
        table: &Table,
        form: &Form,
    ) -> Result<(Self, Option<Vec<u8>>), String> {
        let mut choices = mapping::choices(form);
        let mut problems = Vec::new();
        let people = read(&bytes, &choices).or_else(|problem| {
            problems.push(format!("{problem} Your choices of columns were set back."));
            choices = Choices::default();
            read(&bytes, &choices)
        })?;
        let book = Gradebook::new(&people);
        let key_column = form
            .get("key")
            .and_then(|choice| chosen_column(&people, choice));
        let style = Style {
            decimal_mark: form.get("decimal").map_or(book.decimal_mark(), |choice| {
                if choice == "comma" { ',' } else { '.' }
            }),
            replaces_text: form.get("replace").is_some_and(|choice| choice == "true"),
        };
        let matching = Matching::new(&people, table, key_column);
        let chosen = Targets::new(&people, &book, table, form, key_column);
        let filler = Filler {
            people: &people,
            book: &book,
            table,
            style,
        };
        let filled = filler.fill(&matching, &chosen.targets);

        let is_download = form.contains_key("download");
        let questions = [questions_on_keys(&people, key_column), chosen.questions].concat();
        problems.extend(chosen.problems);
        if is_download && problems.is_empty() {
            problems.extend(match (questions.is_empty(), chosen.targets.is_empty()) {
                (false, _) => Some("Answer the question below first.".into()),
                (_, true) => Some("Choose at least one column to fill.".into()),
                _ => None,
            });
        }
        let warnings = [
            people.mapping.warnings.clone(),
            chosen.warnings,
            matching.warnings.clone(),
        ]
        .concat();
        let at_risk = filled
            .changed
            .iter()
            .filter(|cell| !cell.old.is_empty() && cell.old != "-")
            .chain(&filled.kept);
        let at_risk: Vec<_> = at_risk
            .map(|cell| (cell.row, &cell.column, &cell.outcome))
            .collect();
        let shown = hex::encode(&Sha256::digest(format!("{warnings:?}{at_risk:?}"))[..8]);
        let is_unseen = form.get("shown").is_some_and(|seen| *seen != shown)
            && !(warnings.is_empty() && at_risk.is_empty());
        let is_ready = is_download && problems.is_empty();
        let file = (is_ready && !is_unseen)
            .then(|| people.with(&filled.edits))
            .flatten();

        let mut mapping = Shown::new(
            &people.mapping,
            people.header_row(),
            &choices,
            &SHOWN_FIELDS,
        );
        let is_shown = |fields: &[Field]| fields.iter().any(|field| SHOWN_FIELDS.contains(field));
        let others = people.mapping.columns.iter().filter(|column| {
            !is_shown(&column.fields)
                && chosen
                    .sources
                    .iter()
                    .all(|source| source.column != Some(column.number - 1))
        });
        mapping.unused = others.cloned().collect();
        let page = Self {
            frame,
            course,
            name,
            headings: mapping::names(&people.mapping)
                .into_iter()
                .enumerate()
                .collect(),
            sources: chosen.sources,
            mapping,
            key_column,
            style,
            matching,
            filled,
            problem: (!problems.is_empty()).then(|| problems.join(" ")),
            questions,
            warnings,
            shown,
            is_redrawn: is_ready && is_unseen,
        };
        Ok((page, file))
    }
}

fn questions_on_keys(people: &People, key_column: Option<usize>) -> Vec<String> {
    let mapping = &people.mapping;
    let asked = Field::KEYS
        .iter()
        .filter_map(|&field| mapping.question(field));
    let asked: Vec<String> = asked.map(|question| question.text.clone()).collect();
    match Field::KEYS.iter().any(|&field| mapping.column(field).is_some()) {
        _ if key_column.is_some() => Vec::new(),
        false if asked.is_empty() => vec!["Which column gives the login, the email address or an id? None was recognised. Choose it under “How students are found”.".into()],
        _ => asked,
    }
}

async fn show(app: AppData, caller: Caller, id: Path<i64>, Query(form): Query<Form>) -> Response {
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
    let table = Table::whole(&mut conn, &course).await?;
    drop(conn);
    let frame = caller.frame();
    let made = cpu::run(move || FillPage::new(frame, course, (name, bytes), &table, &form));
    match made.await?.map_err(Error::Invalid)? {
        (page, Some(file)) => Ok(download(&format!("filled-{}", page.name), file)),
        (page, None) => form_page(&page, page.problem.is_some()),
    }
}
