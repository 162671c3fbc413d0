//! An assignment as one student will read it, with what only staff may know about their variant.

use actix_web::web::{Path, Query};
use askama::Template;
use diesel_async::AsyncConnection;
use serde::Deserialize;
use upright_grader::assess::key::{self, Basis, RightAnswer};
use upright_grader::base::plot::Plot;
use upright_grader::lab::variant::Variant;
use upright_grader::student::brief::{self, Question};

use crate::accounts::access::Action;
use crate::accounts::{Caller, User};
use crate::course::assignments::{self, StoredAssignment, variants};
use crate::course::courses::Course;
use crate::course::roster;
use crate::lab::markdown;
use crate::platform::app::AppData;
use crate::platform::cpu;
use crate::platform::error::Error;
use crate::platform::http::{Frame, Response, page};

#[derive(Template)]
#[template(path = "authoring/preview.html")]
struct PreviewPage {
    frame: Frame,
    course: Course,
    assignment: StoredAssignment,
    may_manage: bool,
    students: Vec<User>,
    shown_id: i64,
    variant: Variant,
    brief_html: String,
    /// Each with its prompt as HTML.
    questions: Vec<(Question, String)>,
    /// For each question.
    key: Vec<RightAnswer>,
    gains: Vec<(&'static str, f32)>,
    plots_svg: Vec<String>,
}

impl PreviewPage {
    /// The right answer to the question at `index`, and how far it holds for the student's own work.
    fn right_answer(&self, index: &usize) -> Option<(&str, &'static str)> {
        let right = self.key.get(*index)?;
        Some(match (right.basis, right.value.as_deref()) {
            (Basis::Run, _) => ("", "Depends on the student's own run, so see their result."),
            (Basis::Design, None) => (
                "",
                "Depends on the student's own design. The reference design has no such value.",
            ),
            (Basis::Design, Some(value)) => (
                value,
                "for the reference design. It depends on the student's own design.",
            ),
            (Basis::Choice, value) => (value?, "for everyone."),
            (_, value) => (value?, "for this variant, whatever the design or run."),
        })
    }
}

#[derive(Deserialize)]
pub(super) struct Whose {
    student: Option<i64>,
}

/// `None` in a lab without a controller.
fn plots_svg(variant: &Variant) -> Vec<String> {
    if variant.reference_gains.is_empty() {
        return Vec::new();
    }
    let closed = &variant.closed_loop(&variant.reference_gains);
    let others = [
        Plot::root_locus,
        Plot::root_locus_detail,
        Plot::nyquist,
        Plot::step_response,
    ];
    let plots = Plot::bode(closed)
        .into_iter()
        .chain(others.map(|plot| plot(closed)));
    plots.map(|plot| plot.svg() + &plot.table()).collect()
}

pub(super) async fn show(
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    whose: Query<Whose>,
) -> Response {
    let conn: &mut crate::platform::db::Conn = &mut *app.conn().await?;
    let opened = assignments::open(conn, &caller.user, *id, Action::Review).await?;
    let students = roster::students(conn, opened.course.id).await?;
    let shown_id = match whose.student {
        Some(id) if students.iter().any(|student| student.id == id) => id,
        Some(_) => return Err(Error::NotFound),
        None => students.first().unwrap_or(&caller.user).id,
    };
    let id = *id;
    let (assignment, variant) = conn
        .transaction(async |conn| {
            let assignment = assignments::lock_for_issue(conn, id).await?;
            let own = variants::of_user(conn, &assignment, shown_id).await?;
            Ok::<_, Error>((assignment, own.variant))
        })
        .await?;
    let lab = &assignment.lab;
    let with_html = |question: Question| {
        let html = markdown::to_html(&question.prompt);
        (question, html)
    };
    let plotted = variant.clone();
    page(&PreviewPage {
        frame: caller.frame(),
        course: opened.course,
        may_manage: opened.rights.allows(Action::Manage),
        students,
        shown_id,
        brief_html: markdown::brief_html(id, &brief::render(lab, &variant)),
        questions: brief::questions(lab, &variant)
            .into_iter()
            .map(with_html)
            .collect(),
        key: key::of_reference(lab, &variant),
        gains: lab
            .gain_names()
            .iter()
            .copied()
            .zip(variant.reference_gains.iter().copied())
            .collect(),
        plots_svg: cpu::run(move || plots_svg(&plotted)).await?,
        variant,
        assignment,
    })
}
