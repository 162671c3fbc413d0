//! A roster's preview: how the file was read, and what applying it would do.

use std::collections::BTreeSet;

use actix_web::web::Path;
use askama::Template;
use diesel::prelude::*;
use diesel::upsert::excluded;
use diesel_async::RunQueryDsl;
use sha2::{Digest, Sha256};
use upright_grader::base::table::Field;
use upright_grader::class::roster::{Options, Roster};

use super::page::outcome_page;
use crate::accounts::Caller;
use crate::accounts::access::Action;
use crate::course::courses::{self, Course};
use crate::course::roster::plan::{self, Kind, Plan};
use crate::platform::app::AppData;
use crate::platform::cpu;
use crate::platform::db::schema::roster_uploads;
use crate::platform::error::{Error, Result};
use crate::platform::http::{Frame, Posted, Response, Upload, form_page};
use crate::staff::mapping::{self, Form, Shown};

const MAX_ROSTER_BYTES: usize = 8 << 20;

#[derive(Template)]
#[template(path = "roster/preview.html")]
struct PreviewPage {
    frame: Frame,
    course: Course,
    roster: Roster,
    mapping: Shown,
    group_prefix: String,
    skipped: BTreeSet<usize>,
    /// Stands for the choices that this page shows the result of.
    shown: String,
    /// `None` while a question is open or a row is at fault.
    plan: Option<Plan>,
    problem: Option<String>,
    /// Apply was pressed after a choice was changed.
    is_redrawn: bool,
}

pub(super) fn options(form: &Form) -> Options {
    let mut options = Options::default();
    options.choices = mapping::choices(form);
    let ticked = |prefix| {
        (form.keys()).filter_map(move |name| name.strip_prefix(prefix)?.parse::<usize>().ok())
    };
    options.keep.extend(ticked("keep."));
    options.skip.extend(ticked("skip."));
    options.group_prefix = form
        .get("group-prefix")
        .filter(|prefix| !prefix.is_empty())
        .cloned();
    options
}

fn digest(options: &Options) -> String {
    hex::encode(Sha256::digest(format!("{options:?}")))
}

/// Whether the form's choices differ from those that its page showed the result of.
pub(super) fn is_changed(form: &Form) -> bool {
    form.get("shown")
        .is_some_and(|shown| *shown != digest(&options(form)))
}

pub(super) async fn read(bytes: Vec<u8>, options: Options) -> Result<Roster> {
    let roster = cpu::run(move || Roster::read(&bytes, &options)).await?;
    roster.map_err(plan::refusal)
}

pub(super) fn stale() -> Error {
    Error::invalid(
        "That preview is out of date or already applied, so nothing was changed. Choose the file again.",
    )
}

pub(super) async fn upload(
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    upload: Upload,
) -> Response {
    let (course, _) =
        courses::open(&mut *app.conn().await?, &caller.user, *id, Action::Manage).await?;
    let stored = async {
        let bytes = upload.file(MAX_ROSTER_BYTES).await?.bytes;
        let roster = read(bytes.clone(), Options::default()).await?;
        diesel::insert_into(roster_uploads::table)
            .values((
                roster_uploads::course_id.eq(*id),
                roster_uploads::user_id.eq(caller.user.id),
                roster_uploads::file.eq(bytes),
            ))
            .on_conflict((roster_uploads::course_id, roster_uploads::user_id))
            .do_update()
            .set(roster_uploads::file.eq(excluded(roster_uploads::file)))
            .execute(&mut app.conn().await?)
            .await?;
        Ok(roster)
    };
    match stored.await {
        Ok(roster) => {
            show(
                &app,
                &caller,
                PreviewPage::new(&caller, course, roster, &Options::default()),
            )
            .await
        }
        Err(error) => outcome_page(&app, &caller, *id, "", Err(error)).await,
    }
}

pub(super) async fn update(
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    Posted(form): Posted<Form>,
) -> Response {
    again(&app, &caller, *id, &form, false).await
}

/// The preview of the file that was last uploaded, under the form's choices.
pub(super) async fn again(
    app: &AppData,
    caller: &Caller,
    course_id: i64,
    form: &Form,
    is_redrawn: bool,
) -> Response {
    let mut conn = app.conn().await?;
    let (course, _) = courses::open(&mut conn, &caller.user, course_id, Action::Manage).await?;
    let upload = roster_uploads::table.find((course_id, caller.user.id));
    let bytes: Option<Vec<u8>> = upload
        .select(roster_uploads::file)
        .first(&mut conn)
        .await
        .optional()?;
    drop(conn);
    let Some(bytes) = bytes else {
        return outcome_page(app, caller, course_id, "", Err(stale())).await;
    };
    let mut options = options(form);
    let (roster, problem) = match read(bytes.clone(), options.clone()).await {
        Ok(roster) => (roster, None),
        // The file itself was readable, so one of the choices is at fault.
        Err(Error::Invalid(problem)) => {
            options = Options::default();
            (
                read(bytes, options.clone()).await?,
                Some(format!("{problem}. Your choices were set back.")),
            )
        }
        Err(error) => return Err(error),
    };
    let page = PreviewPage {
        problem,
        is_redrawn,
        ..PreviewPage::new(caller, course, roster, &options)
    };
    show(app, caller, page).await
}

impl PreviewPage {
    fn people_left_out(&self) -> usize {
        let rows = self.roster.left_out.iter();
        rows.filter(|row| row.is_person && !row.kept).count()
    }

    fn new(caller: &Caller, course: Course, roster: Roster, options: &Options) -> Self {
        Self {
            frame: caller.frame(),
            course,
            mapping: Shown::new(
                &roster.mapping,
                roster.header_row,
                &options.choices,
                Field::OF_PEOPLE,
            ),
            roster,
            group_prefix: options.group_prefix.clone().unwrap_or_default(),
            skipped: options.skip.clone(),
            shown: digest(options),
            plan: None,
            problem: None,
            is_redrawn: false,
        }
    }
}

async fn show(app: &AppData, caller: &Caller, mut page: PreviewPage) -> Response {
    if page.roster.mapping.questions.is_empty() && page.problem.is_none() {
        let planned = match page.roster.students() {
            Ok(rows) => {
                plan::make(&mut *app.conn().await?, &caller.user, page.course.id, rows).await
            }
            Err(error) => Err(plan::refusal(error)),
        };
        match planned {
            Ok(plan) => page.plan = Some(plan),
            Err(Error::Invalid(problem)) => page.problem = Some(problem),
            Err(error) => return Err(error),
        }
    }
    form_page(&page, page.plan.is_none())
}
