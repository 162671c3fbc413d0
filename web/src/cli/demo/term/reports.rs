//! The written reports: each states its author's own gains and results, and some have been marked.

use anyhow::Context;
use diesel::prelude::*;
use diesel_async::RunQueryDsl;
use upright_grader::assess::grade::{self, Criterion, Submission};
use upright_grader::signal::log;

use super::pdf::Document;
use super::story::{self, Attempt};
use crate::accounts::User;
use crate::platform::db::Conn;
use crate::platform::db::schema::{report_marks, reports};
use crate::work::written::WrittenReport;

pub(super) const RUBRIC: &str = "Method: 6\nResults: 8\nDiscussion: 6";
/// The plot shows every so many rows.
const PLOTTED_ROWS: usize = 8;

/// What a report leaves out. The marking of each rubric item follows from it.
#[derive(Clone, Copy)]
pub(super) struct Gaps {
    method: bool,
    plot: bool,
    discussion: bool,
}

impl Gaps {
    pub(super) fn of(attempt: &Attempt) -> Self {
        let is_careless =
            |below: f64, bit: u32| attempt.care < below && attempt.seed >> bit & 1 == 1;
        Self {
            method: is_careless(0.75, 0),
            plot: is_careless(0.85, 1),
            discussion: is_careless(0.95, 2),
        }
    }

    /// The points and comment for each item of the [`RUBRIC`].
    pub(super) fn marking(self) -> [(f64, &'static str); 3] {
        let item = |is_lacking, full, less| if is_lacking { less } else { (full, "") };
        [
            item(
                self.method,
                6.0,
                (3.0, "Say how you arrived at your gains."),
            ),
            item(self.plot, 8.0, (5.0, "Include a plot of your run.")),
            item(
                self.discussion,
                6.0,
                (
                    2.0,
                    "Compare the run with your model, and explain the differences.",
                ),
            ),
        ]
    }
}

/// The PDF that goes with a run of the single PID lab.
pub(super) fn write(attempt: &Attempt, run: &Submission<'_>) -> anyhow::Result<Vec<u8>> {
    let found = grade::grade(run, &Vec::new())?;
    let (gaps, plant) = (Gaps::of(attempt), run.variant.plant());
    let [kp, ki, kd] = found.gains[..]
        .try_into()
        .context("the lab has no single PID")?;
    let mut pdf = Document::default();
    pdf.heading(18.0, &run.assignment.spec.title);
    let (student, section) = (attempt.student, story::section(attempt.student));
    pdf.paragraph(&format!(
        "Lab report by Student {student:02}, section {section}"
    ));

    pdf.heading(13.0, "1. Method");
    pdf.paragraph(&format!(
        "The aim was to stop the hanging pendulum's swing with one PID controller. My rotor has \
         the model {} / (s² + {} s + {}).",
        plant.a, plant.b, plant.c
    ));
    pdf.paragraph(&match gaps.method {
        true => "I tried gains until the response looked right.".into(),
        false => format!(
            "I drew the root locus, and chose Td = {:.3} s to bend the pendulum's branches towards \
             my damping target. With Ti = {:.1} s, I then raised Kp until the Bode plot crossed \
             over near my target frequency, and checked the poles again.",
            kd / kp,
            kp / ki
        ),
    });
    pdf.paragraph(&format!(
        "The gains that I ran were Kp = {kp}, Ki = {ki} and Kd = {kd}."
    ));

    pdf.heading(13.0, "2. Results");
    pdf.row(&["Quantity", "Value", "Target"]);
    for criterion in &found.criteria {
        pdf.row(&[&criterion.title, &criterion.value, &criterion.target]);
    }
    if !gaps.plot {
        let recording = log::read(run.log)?.recording();
        let angles = recording.pendulum_rad.iter().step_by(PLOTTED_ROWS);
        // A row that the capture lost is drawn at zero.
        let degrees = angles.map(|rad| if rad.is_nan() { 0.0 } else { rad.to_degrees() });
        let seconds = recording.pendulum_rad.len() as f64 * recording.dt_s;
        let label = "Pendulum angle (°): the probe, and then each impulse";
        pdf.plot(label, seconds, &degrees.collect::<Vec<_>>());
    }

    pdf.heading(13.0, "3. Discussion");
    pdf.paragraph(&outcome(&found.criteria));
    if let Some(fit) = found.kit.filter(|_| !gaps.discussion) {
        pdf.paragraph(&format!(
            "I designed for a pendulum with a natural frequency of {:.2} rad/s, but the one on my \
             bench has {:.2} rad/s, so the real poles are not quite where I placed them. Its bearing \
             also has dry friction, about {:.2} rad/s², which the linear model lacks. That ends \
             small swings sooner than the model predicts.",
            plant.omega2.sqrt(),
            fit.omega2.sqrt(),
            fit.dry_rad_s2
        ));
    }
    Ok(pdf.finish())
}

fn outcome(criteria: &[Criterion]) -> String {
    let missed = criteria.iter().find(|one| one.points < one.max_points);
    missed.map_or("The design met every target.".into(), |missed| {
        format!(
            "The design missed a target. {} came out at {}, against {}.",
            missed.title, missed.value, missed.target
        )
    })
}

/// Gives the report of one author these points and comments, in the rubric's order.
pub(super) async fn mark(
    conn: &mut Conn,
    _marker: &User,
    author: &User,
    report: &WrittenReport,
    marking: &[(f64, &str)],
) -> anyhow::Result<()> {
    let (points, comments): (Vec<f64>, Vec<&str>) = marking.iter().copied().unzip();
    diesel::update(reports::table.find(report.id))
        .set((
            reports::item_points.eq(&points),
            reports::item_comments.eq(&comments),
            reports::is_marked.eq(true),
            reports::version.eq(report.version + 1),
        ))
        .execute(conn)
        .await?;
    diesel::insert_into(report_marks::table)
        .values((
            report_marks::assignment_id.eq(report.assignment_id),
            report_marks::user_id.eq(author.id),
            report_marks::points.eq(points.iter().sum::<f64>()),
            report_marks::received_at.eq(report.received_at),
        ))
        .execute(conn)
        .await?;
    Ok(())
}
