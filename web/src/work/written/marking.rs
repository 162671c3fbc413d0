//! Stores what a marker gave a report, and passes its points on to its authors.

use std::collections::HashMap;

use chrono::{DateTime, Utc};
use diesel::dsl::not;
use diesel::prelude::*;
use diesel::upsert::excluded;
use diesel_async::{AsyncConnection, RunQueryDsl};

use super::comments::{self, Comment};
use super::rubric::{self, Item};
use super::{WrittenReport, queue};
use crate::accounts::{User, audit};
use crate::course::assignments::{self, StoredAssignment};
use crate::platform::db::Conn;
use crate::platform::db::schema::marking::markings;
use crate::platform::db::schema::{report_authors, report_marks, reports, users};
use crate::platform::error::{Error, Result};
use crate::platform::points::points;

/// What a marker gives one report. The lists of items follow the rubric's order.
#[derive(Default, PartialEq, Queryable, Selectable, AsChangeset)]
#[diesel(table_name = markings)]
pub(crate) struct Marking {
    /// Each item's points before its reusable comments.
    pub item_starts: Vec<f64>,
    /// The reusable comments, in rising order.
    pub comment_ids: Vec<i64>,
    pub item_comments: Vec<String>,
    pub comment: String,
}

impl Marking {
    /// It has no items if the report has never been marked.
    pub(crate) async fn of(conn: &mut Conn, report: &WrittenReport) -> QueryResult<Self> {
        let row = markings::table.find(report.id).select(Self::as_select());
        let mut marking: Self = row.first(conn).await?;
        if marking.item_starts.is_empty() {
            marking.item_starts.clone_from(&report.item_points);
        }
        Ok(marking)
    }

    /// Each item's points. `offered` holds the assignment's reusable comments.
    fn item_points(&self, items: &[Item], offered: &[Comment]) -> Vec<f64> {
        let of_item = |(index, (item, &start)): (usize, (&Item, &f64))| {
            item.earned(start, comments::given(offered, &self.comment_ids, index))
        };
        let started = items.iter().zip(&self.item_starts);
        started.enumerate().map(of_item).collect()
    }

    fn fits(&self, items: &[Item], offered: &[Comment]) -> bool {
        let mut started = items.iter().zip(&self.item_starts);
        let is_offered = |id: &i64| offered.iter().any(|comment| comment.id == *id);
        [self.item_starts.len(), self.item_comments.len()] == [items.len(); 2]
            && started.all(|(item, start)| (0.0..=item.points).contains(start))
            && self.comment_ids.iter().all(is_offered)
    }
}

/// Marks a report. `seen_version` is the version that the marker saw, and if it has been marked
/// differently since then, the answer is [`Error::Invalid`].
pub(crate) async fn save(
    conn: &mut Conn,
    actor: &User,
    (report_id, seen_version): (i64, i32),
    marking: &Marking,
) -> Result<()> {
    conn.transaction(async |conn| {
        let report = super::find(conn, report_id).await?.ok_or(Error::NotFound)?;
        let assignment = assignments::lock(conn, report.assignment_id).await?;
        let old = super::find(conn, report_id).await?.ok_or(Error::NotFound)?;
        if old.is_marked && Marking::of(conn, &old).await? == *marking {
            return Ok(());
        }
        let items = rubric::load(conn, assignment.id).await?;
        let offered = comments::load(conn, assignment.id).await?;
        if seen_version != old.version {
            return Err(Error::invalid(
                "Not saved: while your page was open, someone else marked this report. Save again \
                 to put your marking in force.",
            ));
        } else if !marking.fits(&items, &offered) {
            return Err(Error::invalid(
                "Not saved: while your page was open, someone changed the rubric or deleted a \
                 comment that you ticked. Check the points, and save again.",
            ));
        }
        let item_points = marking.item_points(&items, &offered);
        diesel::update(markings::table.find(report_id))
            .set((
                marking,
                markings::item_points.eq(&item_points),
                markings::is_marked.eq(true),
                markings::version.eq(old.version + 1),
            ))
            .execute(conn)
            .await?;
        queue::finish(conn, report_id).await?;
        let totals = HashMap::from([(report_id, item_points.iter().sum())]);
        Ok(award(conn, actor, &assignment, &totals, &marking.comment).await?)
    })
    .await
}

/// Works out again the points of every report that has this reusable comment, which has just been
/// changed or deleted. Call it with the assignment locked.
pub(super) async fn rework(
    conn: &mut Conn,
    actor: &User,
    assignment: &StoredAssignment,
    comment_id: i64,
) -> QueryResult<()> {
    let items = rubric::load(conn, assignment.id).await?;
    let offered = comments::load(conn, assignment.id).await?;
    let marked: Vec<(i64, Marking, Vec<f64>)> = markings::table
        .filter(markings::assignment_id.eq(assignment.id))
        .filter(markings::comment_ids.contains(vec![comment_id]))
        .select((markings::id, Marking::as_select(), markings::item_points))
        .load(conn)
        .await?;
    let mut totals = HashMap::new();
    for (id, mut marking, old_points) in marked {
        let is_offered = |id: &i64| offered.iter().any(|comment| comment.id == *id);
        marking.comment_ids.retain(is_offered);
        let item_points = marking.item_points(&items, &offered);
        diesel::update(markings::table.find(id))
            .set((
                markings::comment_ids.eq(&marking.comment_ids),
                markings::item_points.eq(&item_points),
            ))
            .execute(conn)
            .await?;
        if item_points != old_points {
            totals.insert(id, item_points.iter().sum());
        }
    }
    let reason = "A reusable comment was changed or deleted.";
    award(conn, actor, assignment, &totals, reason).await
}

/// Gives each report's new total to those of its authors who have no later marked report.
async fn award(
    conn: &mut Conn,
    actor: &User,
    assignment: &StoredAssignment,
    totals: &HashMap<i64, f64>,
    reason: &str,
) -> QueryResult<()> {
    let author_ids: Vec<i64> = report_authors::table
        .filter(report_authors::report_id.eq_any(totals.keys()))
        .select(report_authors::user_id)
        .load(conn)
        .await?;
    let mut marked: Vec<(i64, String, i64, DateTime<Utc>)> = report_authors::table
        .inner_join(reports::table)
        .inner_join(users::table.on(users::id.eq(report_authors::user_id)))
        .filter(report_authors::assignment_id.eq(assignment.id))
        .filter(report_authors::user_id.eq_any(&author_ids))
        .filter(not(reports::item_points.eq(Vec::<f64>::new())))
        .order((
            users::login,
            reports::received_at.desc(),
            reports::id.desc(),
        ))
        .select((users::id, users::login, reports::id, reports::received_at))
        .load(conn)
        .await?;
    marked.dedup_by_key(|(user_id, ..)| *user_id);
    let held = report_marks::table
        .filter(report_marks::assignment_id.eq(assignment.id))
        .filter(report_marks::user_id.eq_any(&author_ids))
        .select((report_marks::user_id, report_marks::points));
    let held: HashMap<i64, f64> = held.load(conn).await?.into_iter().collect();
    for (user_id, login, report_id, received_at) in marked {
        let Some(&total) = totals.get(&report_id) else {
            continue;
        };
        diesel::insert_into(report_marks::table)
            .values((
                report_marks::assignment_id.eq(assignment.id),
                report_marks::user_id.eq(user_id),
                report_marks::points.eq(total),
                report_marks::received_at.eq(received_at),
            ))
            .on_conflict((report_marks::assignment_id, report_marks::user_id))
            .do_update()
            .set((
                report_marks::points.eq(excluded(report_marks::points)),
                report_marks::received_at.eq(excluded(report_marks::received_at)),
            ))
            .execute(conn)
            .await?;
        let before = held.get(&user_id).copied().map(points);
        let entry = audit::Entry {
            actor_id: actor.id,
            about_id: Some(user_id),
            course_id: assignment.course_id,
            action: "report mark",
            subject: &format!("Report by {login} for {}", assignment.title),
            before: before.as_deref(),
            after: Some(&points(total)),
            reason: Some(reason).filter(|remark| !remark.is_empty()),
        };
        audit::record(conn, entry).await?;
    }
    Ok(())
}
