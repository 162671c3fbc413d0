//! The full demo: thirty students in two sections, with three labs behind them and one due soon.
//!
//! Only what people do is scripted. Each log is a run of that student's image on the virtual kit,
//! and each score is the grader's.

mod benches;
mod coursework;
mod pdf;
mod reports;
mod story;

use std::sync::Arc;

use anyhow::{Context, ensure};
use chrono::{DateTime, TimeDelta, Utc};
use diesel::prelude::*;
use diesel_async::RunQueryDsl;
use futures_util::{StreamExt, stream};
use upright_grader::assess::grade::Submission;
use upright_grader::base::answer::Answers;
use upright_grader::lab::assignment::Assignment;
use upright_grader::lab::variant::Variant;

use super::cast::{self, Class, Part};
use crate::accounts::User;
use crate::accounts::access::Action;
use crate::course::assignments::{self, Opened, StoredAssignment, variants};
use crate::course::policy::sections::Times;
use crate::platform::cpu;
use crate::platform::db::schema::{self, enrolments, submissions};
use crate::platform::db::{Conn, Site};
use crate::platform::error::Error;
use crate::platform::http::UploadedFile;
use crate::work::amend::{self, Amendment};
use crate::work::requests;
use crate::work::submissions::PackedLog;
use crate::work::written::{self, rubric};
use story::{Attempt, PRESENT_LAB, REPORT_LAB, Turn};

const LATE_PERCENT_PER_DAY: f64 = 10.0;
/// The assistant has marked the reports of the students up to this number.
const MARKED_UP_TO: usize = 12;
const APPEAL: &str = "For the pendulum's poles I gave only the real part, and I think that it is \
    right. Could it earn some of the points?";

struct Term {
    class: Class,
    /// In the order of the built-in ones.
    labs: Vec<StoredAssignment>,
    today: DateTime<Utc>,
}

/// What a student brings from the bench.
struct Work {
    log: PackedLog,
    answers: Answers,
    report: Option<Vec<u8>>,
}

pub(super) async fn seed(conn: &mut Conn, site: &Arc<Site>) -> anyhow::Result<()> {
    let term = Term::create(conn).await?;
    term.make_allowances(conn).await?;
    let attempts = story::attempts();
    let (mut variant_ids, mut jobs) = (Vec::new(), Vec::new());
    for attempt in &attempts {
        let (lab, made) = (&term.labs[attempt.lab], made_by(attempt, &attempts)?);
        variant_ids.push(term.variant(conn, attempt).await?.id);
        let variant = term.variant(conn, made).await?.variant;
        let is_copy = made.student != attempt.student;
        jobs.push(work(*made, is_copy, lab.lab.clone(), variant, site.clone()));
    }
    // Later runs are simulated on the other cores while earlier ones are stored.
    let mut works = stream::iter(jobs)
        .map(tokio::spawn)
        .buffered(2 * cpu::cores());
    for (attempt, variant_id) in attempts.iter().zip(variant_ids) {
        let work = works.next().await.context("a run is missing")???;
        term.hand_in(conn, attempt, variant_id, work).await?;
    }
    Ok(())
}

/// The attempt whose log this one hands in.
fn made_by<'a>(attempt: &'a Attempt, all: &'a [Attempt]) -> anyhow::Result<&'a Attempt> {
    if attempt.turn != Some(Turn::Plays(Part::Copied)) {
        return Ok(attempt);
    }
    let is_source =
        |other: &&Attempt| other.lab == attempt.lab && other.turn == Some(Turn::Plays(Part::Good));
    all.iter()
        .find(is_source)
        .context("there is no log to copy")
}

async fn work(
    attempt: Attempt,
    is_copy: bool,
    lab: Assignment,
    variant: Variant,
    site: Arc<Site>,
) -> anyhow::Result<Work> {
    let name = format!("{}.log", lab.spec.name);
    let made = cpu::try_run(move || {
        let log = coursework::run(&attempt, &variant, &site.secret)?;
        let answers = match is_copy {
            true => Answers::new(),
            false => coursework::answers(&attempt, &lab, &variant, &log)?,
        };
        let run = Submission {
            assignment: &lab,
            variant: &variant,
            secret: &site.secret,
            log: &log,
            answers: None,
        };
        let has_report = attempt.lab == REPORT_LAB && attempt.is_last;
        let report = has_report
            .then(|| reports::write(&attempt, &run))
            .transpose()?;
        anyhow::Ok((log, answers, report))
    });
    let (log, answers, report) = made.await?;
    Ok(Work {
        log: PackedLog::new(name, log).await?,
        answers,
        report,
    })
}

impl Term {
    async fn create(conn: &mut Conn) -> anyhow::Result<Self> {
        let class = Class::create(conn, story::STUDENTS).await?;
        for (number, student) in (1..).zip(&class.students) {
            diesel::update(enrolments::table.find((class.course_id, student.id)))
                .set(enrolments::section.eq(story::section(number)))
                .execute(conn)
                .await?;
        }
        let names = Assignment::builtin_names();
        ensure!(
            names.get(PRESENT_LAB) == Some(&cast::LAB),
            "the built-in labs have moved"
        );
        let mut term = Self {
            class,
            labs: Vec::new(),
            today: cast::today(),
        };
        for (place, name) in names.iter().enumerate() {
            // The last is left for a visitor to edit and publish.
            let lab = match place + 1 < names.len() {
                true => term.class.publish(conn, name).await?,
                false => term.class.draft(conn, name).await?,
            };
            term.set_deadlines(conn, place, lab.id).await?;
            term.labs.push(lab);
        }
        let items = rubric::parse(reports::RUBRIC).map_err(Error::into_cause)?;
        let (instructor, id) = (&term.class.instructor, term.labs[REPORT_LAB].id);
        let stored = rubric::replace(conn, instructor, id, &items).await;
        stored.map_err(Error::into_cause)?;
        Ok(term)
    }

    /// No lab closes, and only those that are past have a late penalty. So a demo that is left for
    /// months still takes work, and gives the same marks for it.
    async fn set_deadlines(&self, conn: &mut Conn, place: usize, id: i64) -> QueryResult<()> {
        use schema::assignments::{due_at, late_percent_per_day, published_at, table};
        let due = self.today + story::due(place);
        let penalty = if place < PRESENT_LAB {
            LATE_PERCENT_PER_DAY
        } else {
            0.0
        };
        diesel::update(table.find(id))
            .set((due_at.eq(due), late_percent_per_day.eq(penalty)))
            .execute(conn)
            .await?;
        diesel::update(table.find(id).filter(published_at.is_not_null()))
            .set(published_at.eq(self.today + story::due(0) - TimeDelta::weeks(1)))
            .execute(conn)
            .await?;
        if story::STAGGERED_LABS.contains(&place) {
            let times = Times {
                due_at: Some(due + story::STAGGER),
                ..Times::default()
            };
            times.store(conn, id, "B").await?;
        }
        Ok(())
    }

    fn student(&self, number: usize) -> &User {
        &self.class.students[number - 1]
    }

    async fn variant(
        &self,
        conn: &mut Conn,
        attempt: &Attempt,
    ) -> anyhow::Result<variants::StoredVariant> {
        let (lab, student) = (&self.labs[attempt.lab], self.student(attempt.student));
        let found = variants::find(conn, lab.id, student.id).await?;
        found.context("a student has no variant")
    }

    async fn open(&self, conn: &mut Conn, user: &User, lab: usize) -> anyhow::Result<Opened> {
        let opened = assignments::open(conn, user, self.labs[lab].id, Action::TakePart).await;
        opened.map_err(Error::into_cause)
    }

    /// The instructor's extension and excusal.
    async fn make_allowances(&self, conn: &mut Conn) -> anyhow::Result<()> {
        let actor = &self.class.instructor;
        for (student, lab, turn) in story::TURNS {
            let mut form = amend::Form::default();
            let (kind, reason) = match turn {
                Turn::Extended => (
                    amend::Kind::Extension,
                    "Away on another course's field trip",
                ),
                Turn::Excused => (amend::Kind::Override, "Ill that week"),
                _ => continue,
            };
            let opened = self.open(conn, actor, lab).await?;
            let due = self.today + story::due(lab) + story::EXTENSION;
            form.due = opened.course.time_zone.field(Some(due));
            (form.excuse, form.reason) = (turn == Turn::Excused, reason.into());
            let amendment = Amendment {
                actor,
                opened: &opened,
                student: self.student(student),
                form: &form,
            };
            amendment
                .apply(conn, kind)
                .await
                .map_err(Error::into_cause)?;
        }
        Ok(())
    }

    async fn hand_in(
        &self,
        conn: &mut Conn,
        attempt: &Attempt,
        variant_id: i64,
        work: Work,
    ) -> anyhow::Result<()> {
        let (lab, student) = (&self.labs[attempt.lab], self.student(attempt.student));
        let ids = (lab.id, variant_id);
        let id = cast::hand_in(conn, student, ids, &work.log, &work.answers).await?;
        // The way in takes no time but the present.
        diesel::update(submissions::table.find(id))
            .set(submissions::received_at.eq(self.today + attempt.at))
            .execute(conn)
            .await?;
        if let Some(pdf) = work.report {
            self.hand_in_report(conn, attempt, pdf).await?;
        }
        if attempt.turn == Some(Turn::Appeals) {
            let asked = requests::add(conn, lab, student, student, APPEAL, false).await;
            asked.map_err(Error::into_cause)?;
        }
        Ok(())
    }

    async fn hand_in_report(
        &self,
        conn: &mut Conn,
        attempt: &Attempt,
        pdf: Vec<u8>,
    ) -> anyhow::Result<()> {
        let student = self.student(attempt.student);
        let opened = self.open(conn, student, attempt.lab).await?;
        let file = UploadedFile {
            name: format!("{}-report.pdf", student.login),
            bytes: pdf,
        };
        let at = self.today + attempt.at + TimeDelta::minutes(5);
        let taken = written::hand_in(conn, &opened, student.id, &file, at).await;
        taken.map_err(Error::into_cause)?;
        if attempt.student <= MARKED_UP_TO {
            let gaps = reports::Gaps::of(attempt);
            for report in written::of_user(conn, opened.assignment.id, student.id).await? {
                let marked = reports::mark(conn, &self.class.assistant, &report, gaps).await;
                marked.map_err(Error::into_cause)?;
            }
        }
        Ok(())
    }
}
