//! The assignment page and its three forms.

use actix_web::web::{self, Path, Query, ServiceConfig};
use askama::Template;
use serde::Deserialize;
use upright_grader::{brief, gains, image, log};

use super::{gains_text, markdown, run_virtual_kit};
use crate::access::Action;
use crate::accounts::Caller;
use crate::app::AppData;
use crate::assignments::variants::{self, StoredVariant};
use crate::assignments::{self, Opened, StoredAssignment};
use crate::courses::Course;
use crate::cpu;
use crate::gradebook::Mark;
use crate::http::{Frame, Posted, Response, Result, Upload, download, form_page, redirect};
use crate::submissions::{self, Submission};

pub(crate) fn configure(config: &mut ServiceConfig) {
    config
        .route("/assignments/{id}", web::get().to(show))
        .route("/assignments/{id}/image", web::get().to(download_image))
        .route("/assignments/{id}/kit", web::post().to(run_kit))
        .route("/assignments/{id}/submissions", web::post().to(upload));
}

#[derive(Template)]
#[template(path = "lab/lab.html")]
struct LabPage<'a> {
    frame: Frame,
    course: &'a Course,
    assignment: &'a StoredAssignment,
    brief_html: String,
    gain_names: String,
    gains: &'a str,
    /// Only for staff, and in the demo.
    reference_gains: Option<String>,
    submissions: Vec<Submission>,
    mark: Mark,
    may_review: bool,
    problem: Option<String>,
}

/// The caller with their variant of one assignment.
struct Bench {
    app: AppData,
    caller: Caller,
    opened: Opened,
    own: StoredVariant,
}

impl Bench {
    async fn open(app: AppData, caller: Caller, assignment_id: i64) -> Result<Self> {
        let conn = &mut app.conn().await?;
        let opened = assignments::open(conn, &caller.user, assignment_id, Action::TakePart).await?;
        let own = variants::of_user(conn, &opened.assignment, caller.user.id).await?;
        Ok(Self {
            app,
            caller,
            opened,
            own,
        })
    }

    async fn page(&self, gains: &str, problem: Option<String>) -> Response {
        let assignment = &self.opened.assignment;
        let user_id = self.caller.user.id;
        let submissions =
            submissions::history(&mut *self.app.conn().await?, assignment.id, user_id).await?;
        let may_review = self.opened.standing.allows(Action::Review);
        let page = LabPage {
            frame: self.caller.frame(),
            course: &self.opened.course,
            assignment,
            brief_html: markdown::to_html(&brief::render(&assignment.lab, &self.own.variant)),
            gain_names: assignment.lab.gain_names().join(", "),
            gains,
            reference_gains: (may_review || self.app.site.is_demo)
                .then(|| gains_text(&self.own.variant.reference_gains)),
            mark: Mark::from_submissions(&submissions),
            submissions,
            may_review,
            problem,
        };
        form_page(&page, page.problem.is_some())
    }

    fn file_name(&self, extension: &str) -> String {
        let lab = &self.opened.assignment.lab.spec.name;
        format!("{lab}-{}.{extension}", self.caller.user.login)
    }

    async fn submit(&self, file_name: &str, log: Vec<u8>) -> Response {
        let packed = cpu::run(move || submissions::PackedLog::new(&log)).await??;
        let conn = &mut self.app.conn().await?;
        let id = submissions::store(conn, self.own.id, file_name, &packed).await?;
        self.app.job_queued.notify_one();
        Ok(redirect(&format!("/submissions/{id}")))
    }
}

#[derive(Deserialize)]
struct GainsForm {
    #[serde(default)]
    gains: String,
    /// For a virtual run: hand the log in, rather than download it.
    #[serde(default)]
    submit: bool,
}

impl GainsForm {
    fn parse(&self) -> anyhow::Result<Option<Vec<f32>>> {
        let typed = Some(self.gains.trim()).filter(|text| !text.is_empty());
        Ok(typed.map(gains::parse).transpose()?)
    }
}

async fn show(app: AppData, caller: Caller, id: Path<i64>, form: Query<GainsForm>) -> Response {
    let bench = Bench::open(app, caller, *id).await?;
    bench.page(&form.gains, None).await
}

async fn download_image(
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    form: Query<GainsForm>,
) -> Response {
    let bench = Bench::open(app, caller, *id).await?;
    let (variant, secret) = (&bench.own.variant, &bench.app.site.secret);
    let image = form
        .parse()
        .and_then(|gains| Ok(image::personalise(variant, secret, gains.as_deref())?));
    match image {
        Ok(image) => Ok(download(&bench.file_name("bin"), image)),
        Err(error) => {
            let problem = format!("No firmware was made: {error}");
            bench.page(&form.gains, Some(problem)).await
        }
    }
}

async fn run_kit(
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    Posted(form): Posted<GainsForm>,
) -> Response {
    let bench = Bench::open(app, caller, *id).await?;
    let (variant, site) = (bench.own.variant.clone(), bench.app.site.clone());
    let gains = form.parse();
    // Each person keeps one virtual kit, as they would a real one. The same gains then give
    // the same log, so a double click is one submission and retrying does not change a mark.
    let seed = bench.caller.user.id.unsigned_abs();
    let run = move || run_virtual_kit(&variant, &site.secret, gains?.as_deref(), seed);
    match cpu::run(run).await? {
        Ok(log) if form.submit => bench.submit(&bench.file_name("log"), log).await,
        Ok(log) => Ok(download(&bench.file_name("log"), log)),
        Err(error) => {
            let problem = format!("The virtual kit did not run: {error}");
            bench.page(&form.gains, Some(problem)).await
        }
    }
}

async fn upload(app: AppData, caller: Caller, id: Path<i64>, upload: Upload) -> Response {
    let bench = Bench::open(app, caller, *id).await?;
    match upload.file(log::MAX_BYTES).await? {
        Ok(file) => bench.submit(&file.name, file.bytes).await,
        Err(problem) => {
            let problem = format!("{problem} No attempt was used.");
            bench.page("", Some(problem)).await
        }
    }
}
