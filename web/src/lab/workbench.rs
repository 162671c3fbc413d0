//! The design tool, or workbench: the caller's own plant under the gains or LQR weights in the address.

use std::collections::BTreeMap;

use actix_web::web::{self, Path, Query, ServiceConfig};
use askama::Template;
use upright_grader::base::gains::{self, ListError};
use upright_grader::lab::assignment::Assignment;
use upright_grader::student::workbench::{self, Analysis, Choice};

use super::{gains_text, optional_gains};
use crate::accounts::Caller;
use crate::accounts::access::Action;
use crate::course::assignments::{self, StoredAssignment, variants};
use crate::course::courses::Course;
use crate::platform::app::AppData;
use crate::platform::cpu;
use crate::platform::error::Error;
use crate::platform::http::{Frame, Response, form_page};

const WEIGHTS: [&str; 4] = [
    "Q1 (rotor angle)",
    "Q2 (rotor rate)",
    "Q3 (pendulum angle)",
    "Q4 (pendulum rate)",
];

type Typed = BTreeMap<String, String>;

pub(crate) fn configure(config: &mut ServiceConfig) {
    config.route("/assignments/{id}/workbench", web::get().to(show));
}

struct Field {
    name: String,
    label: &'static str,
    typed: String,
}

fn fields(prefix: char, labels: &[&'static str], typed: &Typed) -> Vec<Field> {
    let field = |(index, &label): (usize, &&'static str)| {
        let name = format!("{prefix}{}", index + 1);
        let typed = typed.get(&name).map_or("", |typed| typed.trim()).to_owned();
        Field { name, label, typed }
    };
    labels.iter().enumerate().map(field).collect()
}

fn is_filled(fields: &[Field]) -> bool {
    fields.iter().any(|field| !field.typed.is_empty())
}

/// A field left blank is zero.
fn numbers(fields: &[Field]) -> Result<Vec<f32>, String> {
    let number = |field: &Field| match gains::read(&field.typed, &["number"]).as_deref() {
        _ if field.typed.is_empty() => Ok(0.0),
        Ok([number]) => Ok(*number),
        Err(error @ ListError::Ambiguous(_)) => Err(format!("{}: {error}", field.label)),
        _ => Err(format!(
            "{} must be one number within a million of zero",
            field.label
        )),
    };
    fields.iter().map(number).collect()
}

/// `None` until something is typed. `list` is all the gains at once, as other pages link to them.
fn choice(
    lab: &Assignment,
    gains: &[Field],
    weights: &[Field],
    list: &str,
) -> Result<Option<Choice>, String> {
    Ok(if is_filled(weights) {
        let weights = numbers(weights)?;
        Some(Choice::Weights(std::array::from_fn(|i| weights[i].into())))
    } else if is_filled(gains) {
        Some(Choice::Gains(numbers(gains)?))
    } else {
        let list =
            optional_gains(lab, list).map_err(|error| format!("Check the gains: {error}"))?;
        list.map(Choice::Gains)
    })
}

/// The part of the page that changes with the design.
#[derive(Template)]
#[template(path = "workbench/analysis.html")]
struct Outcome {
    assignment_id: i64,
    analysis: Option<Analysis>,
    problem: Option<String>,
}

impl Outcome {
    fn summary(analysis: &Analysis) -> String {
        let known: Vec<_> = analysis
            .targets
            .iter()
            .filter_map(|target| target.is_met)
            .collect();
        let met = known.iter().filter(|is_met| **is_met).count();
        format!("{met} of {} design targets met", known.len())
    }
}

#[derive(Template)]
#[template(path = "workbench/workbench.html")]
struct WorkbenchPage {
    frame: Frame,
    course: Course,
    assignment: StoredAssignment,
    /// The legend and fields of each form.
    forms: Vec<(&'static str, Vec<Field>)>,
    /// All the gains at once, if they were given so and could not be read.
    list: String,
    is_pid: bool,
    outcome_html: String,
}

async fn show(app: AppData, caller: Caller, id: Path<i64>, typed: Query<Typed>) -> Response {
    let (opened, variant) = {
        let conn = &mut app.conn().await?;
        let opened = assignments::open(conn, &caller.user, *id, Action::TakePart).await?;
        let own = variants::of_user(conn, &opened.assignment, caller.user.id).await?;
        (opened, own.variant)
    };
    let lab = &opened.assignment.lab;
    workbench::check(&lab.spec, &variant).map_err(|error| Error::Invalid(format!("{error}.")))?;
    let mut gains = fields('g', lab.gain_names(), &typed);
    let is_pid = !workbench::takes_weights(&variant);
    let weights = match is_pid {
        true => Vec::new(),
        false => fields('q', &WEIGHTS, &typed),
    };
    let list = typed.get("gains").cloned().unwrap_or_default();
    let choice = choice(lab, &gains, &weights, &list);
    if let (Ok(Some(Choice::Gains(list))), false) = (&choice, is_filled(&gains)) {
        for (field, gain) in gains.iter_mut().zip(list) {
            field.typed = gain.to_string();
        }
    }
    let (spec, assignment_id) = (lab.spec.clone(), *id);
    // Drawing takes as long as the maths, so it leaves the request thread too.
    let (has_problem, html) = cpu::run(move || {
        let analyse =
            |choice| workbench::analyse(&spec, &variant, &choice).map_err(|e| e.to_string());
        let analysis = choice.and_then(|choice| choice.map(analyse).transpose());
        let outcome = Outcome {
            assignment_id,
            problem: analysis.as_ref().err().map(|problem| format!("{problem}.")),
            analysis: analysis.ok().flatten(),
        };
        (outcome.problem.is_some(), outcome.render())
    })
    .await?;
    let mut forms = vec![("Gains", gains), ("LQR weights", weights)];
    forms.retain(|(_, fields)| !fields.is_empty());
    let page = WorkbenchPage {
        frame: caller.frame(),
        course: opened.course,
        assignment: opened.assignment,
        forms,
        list: if has_problem { list } else { String::new() },
        is_pid,
        outcome_html: html?,
    };
    form_page(&page, has_problem)
}
