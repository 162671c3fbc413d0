//! The right answers behind a submission's questions, which only staff are given.

use diesel::prelude::*;
use diesel_async::RunQueryDsl;
use upright_grader::assess::grade::{self, Report};
use upright_grader::assess::key::{self, RightAnswer};

use crate::course::assignments::Opened;
use crate::platform::app::App;
use crate::platform::cpu;
use crate::platform::db::Conn;
use crate::platform::db::schema::{submissions, variants};
use crate::work::standing::Sight;
use crate::work::submissions::{Submission, answers_of, log};

pub(crate) struct Key {
    /// For each question in the report, unless it cannot be told which question that was.
    rows: Vec<Option<RightAnswer>>,
    /// The assignment's settings have changed since the points were given.
    pub is_edited: bool,
}

impl Key {
    /// `None` for anyone but staff, and for a report without questions.
    pub(crate) async fn of(
        (app, conn): (&App, &mut Conn),
        opened: &Opened,
        submission: &Submission,
        report: &Report,
    ) -> anyhow::Result<Option<Self>> {
        if !Sight::of(opened).sees_evidence || report.questions.is_empty() {
            return Ok(None);
        }
        let variant: String = submissions::table
            .find(submission.id)
            .inner_join(variants::table)
            .select(variants::variant_json)
            .first(conn)
            .await?;
        let variant = serde_json::from_str(&variant)?;
        let answers = answers_of(conn, submission.id).await?;
        let log = log(conn, submission.id).await?;
        let is_edited = submission.graded_revision < Some(opened.assignment.rules_revision);
        let (lab, site) = (opened.assignment.lab.clone(), app.site.clone());
        let questions = report.questions.clone();
        let rows = cpu::run(move || {
            let run = grade::Submission {
                assignment: &lab,
                variant: &variant,
                secret: &site.secret,
                log: &log,
                answers: Some(&answers),
            };
            key::of_rows(&run, &questions, is_edited).unwrap_or_default()
        });
        Ok(Some(Self {
            rows: rows.await?,
            is_edited,
        }))
    }

    /// What to show for the report's question at `index`.
    pub(crate) fn words(&self, index: &usize) -> &str {
        match self.rows.get(*index) {
            Some(Some(right)) => right
                .value
                .as_deref()
                .unwrap_or("None for this design or run"),
            Some(None) => "Unknown: the question was edited after grading",
            None => "Unknown: the log can no longer be read",
        }
    }
}
