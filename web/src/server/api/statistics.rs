//! How a class did on one assignment, as JSON.

use actix_web::web::Json;
use serde::Serialize;
use utoipa::ToSchema;

use super::Id;
use super::error::Result;
use super::tokens::Bearer;
use crate::accounts::access::Action;
use crate::course::assignments;
use crate::platform::app::AppData;
use crate::platform::points::rounded;
use crate::staff::insight::class::{Class, Part};
use crate::staff::insight::items;
use crate::staff::insight::spread::{BINS, Spread};

#[derive(Serialize, ToSchema)]
pub(super) struct Statistics {
    assignment_id: i64,
    out_of: f64,
    /// The students of the course.
    students: usize,
    /// Those with a final mark. The figures below are of those marks, in points, and null without any.
    marked: usize,
    missing: usize,
    pending: usize,
    excused: usize,
    mean: Option<f64>,
    median: Option<f64>,
    standard_deviation: Option<f64>,
    lowest: Option<f64>,
    highest: Option<f64>,
    /// How many marks fall in each tenth of the total. The last includes full marks.
    histogram: Vec<usize>,
    sections: Vec<SectionStatistics>,
    /// The criteria and questions of the runs that count, hardest first.
    items: Vec<ItemStatistics>,
}

#[derive(Serialize, ToSchema)]
struct SectionStatistics {
    /// Null for the students who are in none.
    section: Option<String>,
    students: usize,
    marked: usize,
    mean: Option<f64>,
    median: Option<f64>,
    histogram: Vec<usize>,
}

#[derive(Serialize, ToSchema)]
struct ItemStatistics {
    /// A question is worded as one student read it.
    title: String,
    is_question: bool,
    mean_percent: f64,
    full: i64,
    partial: i64,
    /// No points, and not blank.
    wrong: i64,
    blank: i64,
}

/// To two decimals, which holds any median exactly.
fn figure(part: &Part, of: fn(&Spread) -> f64) -> Option<f64> {
    Some((100.0 * of(part.spread.as_ref()?)).round() / 100.0)
}

fn histogram(part: &Part) -> Vec<usize> {
    part.spread
        .as_ref()
        .map_or([0; BINS], |spread| spread.bins)
        .into()
}

/// The class's final marks in figures, for staff
#[utoipa::path(
    get, path = "/api/v1/assignments/{id}/statistics", operation_id = "getStatistics",
    params(("id" = i64, Path)),
    responses((status = 200, description = "Success.", body = Statistics))
)]
pub(super) async fn show(
    app: AppData,
    Bearer(user): Bearer,
    Id(id): Id,
) -> Result<Json<Statistics>> {
    let conn = &mut app.conn().await?;
    let assignment = assignments::open(conn, &user, id, Action::Review)
        .await?
        .assignment;
    let class = Class::load(conn, &assignment, "").await?;
    let items = items::of(conn, &class.runs).await?.into_iter();
    let items = items.map(|item| ItemStatistics {
        mean_percent: rounded(item.mean_percent()),
        title: item.title,
        is_question: item.is_question,
        full: item.full,
        partial: item.partial,
        wrong: item.wrong,
        blank: item.blank,
    });
    let sections = class.sections.iter().map(|(name, part)| SectionStatistics {
        section: name.clone(),
        students: part.students,
        marked: histogram(part).iter().sum(),
        mean: figure(part, |spread| spread.mean),
        median: figure(part, |spread| spread.median),
        histogram: histogram(part),
    });
    let all = &class.chosen;
    Ok(Json(Statistics {
        assignment_id: id,
        out_of: rounded(assignment.out_of()),
        students: all.students,
        marked: histogram(all).iter().sum(),
        missing: all.missing,
        pending: all.pending,
        excused: all.excused,
        mean: figure(all, |spread| spread.mean),
        median: figure(all, |spread| spread.median),
        standard_deviation: figure(all, |spread| spread.deviation),
        lowest: figure(all, |spread| spread.lowest),
        highest: figure(all, |spread| spread.highest),
        histogram: histogram(all),
        sections: sections.collect(),
        items: items.collect(),
    }))
}
