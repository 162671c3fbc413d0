//! The items that a report is marked by. An assignment takes reports only if it has some.

use diesel::prelude::*;
use diesel::sql_types::{BigInt, Double};
use diesel_async::{AsyncConnection, RunQueryDsl};

use super::comments::{self, Comment};
use crate::accounts::{User, audit};
use crate::course::assignments;
use crate::platform::db::Conn;
use crate::platform::db::schema::{reports, rubric_items};
use crate::platform::error::{Error, Result};
use crate::platform::http::required_text;
use crate::work::amend;

const MAX_ITEMS: usize = 30;
const MAX_POINTS: f64 = 1000.0;

#[derive(Debug, PartialEq, Queryable)]
pub(crate) struct Item {
    pub title: String,
    pub points: f64,
}

impl Item {
    /// Its points once these comments are added to `start`, kept from 0 to its maximum.
    pub(crate) fn earned(&self, start: f64, given: Vec<&Comment>) -> f64 {
        if given.is_empty() {
            return start;
        }
        let sum = start + given.iter().map(|comment| comment.points).sum::<f64>();
        // Without rounding, 1 − 0.1 − 0.7 would be shown with sixteen decimals.
        ((sum * 1e6).round() / 1e6).clamp(0.0, self.points) + 0.0
    }
}

/// Points from 0 to `most`, with a decimal point or comma.
pub(crate) fn parse_points(text: &str, most: f64) -> Option<f64> {
    let points: f64 = text.trim().replace(',', ".").parse().ok()?;
    (0.0..=most).contains(&points).then_some(points.abs())
}

/// An item a line: its title, a colon, and its points.
pub(crate) fn parse(text: &str) -> Result<Vec<Item>> {
    let lines = (1..)
        .zip(text.lines())
        .filter(|line| !line.1.trim().is_empty());
    let item = |(number, line): (usize, &str)| {
        let (title, points) = line.rsplit_once(':').unwrap_or((line, ""));
        let points = parse_points(points, MAX_POINTS).filter(|&points| points > 0.0);
        let points = points.ok_or(format!(
            "Line {number}: end it with a colon and its points, above 0 and up to {MAX_POINTS}, \
             as in \"Discussion: 10\"."
        ))?;
        let title =
            required_text("title", title).map_err(|problem| format!("Line {number}: {problem}"))?;
        Ok(Item {
            title: title.into(),
            points,
        })
    };
    let items = lines
        .map(item)
        .collect::<std::result::Result<Vec<_>, String>>()
        .map_err(Error::Invalid)?;
    match items.len() {
        ..=MAX_ITEMS => Ok(items),
        _ => Err(Error::Invalid(format!(
            "Shorten the rubric to {MAX_ITEMS} items."
        ))),
    }
}

pub(crate) fn text(items: &[Item]) -> String {
    let lines = items
        .iter()
        .map(|item| format!("{}: {}", item.title, item.points));
    lines.collect::<Vec<_>>().join("\n")
}

pub(crate) async fn load(conn: &mut Conn, assignment_id: i64) -> QueryResult<Vec<Item>> {
    rubric_items::table
        .filter(rubric_items::assignment_id.eq(assignment_id))
        .order(rubric_items::position)
        .select((rubric_items::title, rubric_items::points))
        .load(conn)
        .await
}

/// Call it in a transaction.
pub(crate) async fn store(conn: &mut Conn, assignment_id: i64, items: &[Item]) -> QueryResult<()> {
    let old = rubric_items::table.filter(rubric_items::assignment_id.eq(assignment_id));
    diesel::delete(old).execute(conn).await?;
    for (position, item) in (0..).zip(items) {
        diesel::insert_into(rubric_items::table)
            .values((
                rubric_items::assignment_id.eq(assignment_id),
                rubric_items::position.eq(position),
                rubric_items::title.eq(&item.title),
                rubric_items::points.eq(item.points),
            ))
            .execute(conn)
            .await?;
    }
    let total = items.iter().fold(0.0, |sum, item| sum + item.points);
    diesel::sql_query("UPDATE assignments SET report_points = $2 WHERE id = $1")
        .bind::<BigInt, _>(assignment_id)
        .bind::<Double, _>(total)
        .execute(conn)
        .await
        .map(drop)
}

pub(crate) async fn replace(
    conn: &mut Conn,
    actor: &User,
    assignment_id: i64,
    items: &[Item],
) -> Result<()> {
    conn.transaction(async |conn| {
        let assignment = assignments::lock(conn, assignment_id).await?;
        let old = load(conn, assignment_id).await?;
        if old == items {
            return Ok(());
        }
        let given: Vec<Vec<f64>> = reports::table
            .filter(reports::assignment_id.eq(assignment_id))
            .select(reports::item_points)
            .load(conn)
            .await?;
        let keeps_points = old
            .iter()
            .map(|item| item.points)
            .eq(items.iter().map(|item| item.points));
        let has_begun = given.iter().any(|points| !points.is_empty());
        let has_moved = |(was, now): (&Item, &Item)| {
            was.title != now.title && old.iter().any(|other| other.title == now.title)
        };
        if has_begun && keeps_points && old.iter().zip(items).any(has_moved) {
            return Err(Error::invalid(
                "Marking has begun, so items can be reworded, but their order must stay.",
            ));
        } else if !keeps_points && has_begun {
            return Err(Error::invalid(
                "Marking has begun, so items can be reworded, but their number and \
                points must stay.",
            ));
        } else if items.is_empty() && !given.is_empty() {
            return Err(Error::invalid(
                "Reports have been handed in, so the rubric needs at least one item.",
            ));
        }
        if !has_begun {
            comments::follow(conn, assignment_id, &old, items).await?;
        }
        amend::pin_overrides(conn, &assignment).await?;
        store(conn, assignment_id, items).await?;
        let entry = audit::Entry {
            actor_id: actor.id,
            about_id: None,
            course_id: assignment.course_id,
            action: "rubric",
            subject: &assignment.title,
            before: Some(&text(&old)),
            after: Some(&text(items)),
            reason: None,
        };
        Ok(audit::record(conn, entry).await?)
    })
    .await
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_title_may_hold_a_colon_and_points_a_comma() {
        let items = parse("Part 1: model: 2,5\r\n\r\n Plots :10").unwrap();
        assert_eq!(text(&items), "Part 1: model: 2.5\nPlots: 10");
    }

    #[test]
    fn a_bad_line_is_named() {
        for line in [
            "Plots",
            "Plots: 0",
            "Plots: -1",
            "Plots: NaN",
            "Plots: inf",
            ": 3",
        ] {
            let problem = parse(&format!("Model: 1\n{line}")).unwrap_err().to_string();
            assert!(problem.starts_with("Line 2:"), "{problem}");
        }
    }
}
