//! The written reports: each states its author's own gains and results, and some have been marked.

use anyhow::Context;
use upright_grader::assess::grade::{self, Criterion, Submission};
use upright_grader::signal::log;

use super::pdf::Document;
use super::story::{self, Attempt};
use crate::accounts::User;
use crate::platform::db::Conn;
use crate::platform::error::Result;
use crate::work::written::comments::{self, Typed};
use crate::work::written::marking::{self, Marking};
use crate::work::written::{WrittenReport, rubric};

pub(super) const RUBRIC: &str = "Method: 6\nResults: 8\nDiscussion: 6";
/// For each item of the rubric, what a report that leaves it out loses, and is told.
const COMMENTS: [(&str, &str); 3] = [
    ("-3", "Say how you arrived at your gains."),
    ("-3", "Include a plot of your run."),
    (
        "-4",
        "Compare the run with your model, and explain the differences.",
    ),
];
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

/// Marks a report with the reusable comment for each thing that it leaves out.
pub(super) async fn mark(
    conn: &mut Conn,
    marker: &User,
    report: &WrittenReport,
    gaps: Gaps,
) -> Result<()> {
    let items = rubric::parse(RUBRIC)?;
    let mut given = Marking {
        item_starts: items.iter().map(|item| item.points).collect(),
        item_comments: vec![String::new(); items.len()],
        ..Marking::default()
    };
    let lacks = [gaps.method, gaps.plot, gaps.discussion];
    for (index, (points, words)) in COMMENTS.into_iter().enumerate() {
        let typed = Typed { words, points };
        let id = comments::add(conn, marker, (report.assignment_id, index), typed).await?;
        given.comment_ids.extend(lacks[index].then_some(id));
    }
    marking::save(conn, marker, (report.id, report.version), &given).await
}
