//! Staff mark one report by the rubric, and move on to the next.

use std::collections::HashMap;

use actix_web::web::Path;
use askama::Template;
use diesel::prelude::*;
use diesel_async::{AsyncConnection, RunQueryDsl};

use super::overview;
use crate::accounts::access::Action;
use crate::accounts::{Caller, User, audit};
use crate::course::assignments::{self, StoredAssignment};
use crate::course::courses::Course;
use crate::course::policy::{self, Lateness};
use crate::platform::app::AppData;
use crate::platform::db::Conn;
use crate::platform::db::schema::{report_marks, reports};
use crate::platform::error::{Error, Result};
use crate::platform::http::{Frame, Posted, Response, form_page, page, redirect};
use crate::work::written::rubric::{self, Item};
use crate::work::written::{self, WrittenReport};

const MAX_COMMENT_CHARS: usize = 4000;

type Fields = HashMap<String, String>;

#[derive(Template)]
#[template(path = "reports/marking.html")]
struct MarkingPage {
    frame: Frame,
    course: Course,
    assignment: StoredAssignment,
    report: WrittenReport,
    authors: Vec<(User, Option<Lateness>)>,
    /// The other reports of its authors, the latest first.
    others: Vec<WrittenReport>,
    items: Vec<Item>,
    fields: Fields,
    problem: Option<String>,
}

impl MarkingPage {
    async fn open(conn: &mut Conn, caller: &Caller, id: i64) -> Result<Self> {
        let report = written::find(conn, id).await?.ok_or(Error::NotFound)?;
        let opened =
            assignments::open(conn, &caller.user, report.assignment_id, Action::Review).await?;
        let (mut authors, mut others) = (Vec::new(), Vec::new());
        for author in written::authors(conn, id).await? {
            let terms = policy::terms(conn, &opened.assignment, author.id).await?;
            others.extend(written::of_user(conn, report.assignment_id, author.id).await?);
            authors.push((author, terms.lateness(report.received_at)));
        }
        others.retain(|other| other.id != id);
        others.sort_by_key(|other| std::cmp::Reverse((other.received_at, other.id)));
        others.dedup_by_key(|other| other.id);
        let mut fields = Fields::from([("comment".into(), report.comment.clone())]);
        for (index, (points, comment)) in report
            .item_points
            .iter()
            .zip(&report.item_comments)
            .enumerate()
        {
            fields.insert(format!("points{index}"), points.to_string());
            fields.insert(format!("comment{index}"), comment.clone());
        }
        Ok(Self {
            frame: caller.frame(),
            course: opened.course,
            assignment: opened.assignment,
            items: rubric::load(conn, report.assignment_id).await?,
            report,
            authors,
            others,
            fields,
            problem: None,
        })
    }

    fn field(&self, name: &str, suffix: impl std::fmt::Display) -> &str {
        let value = self.fields.get(&format!("{name}{suffix}"));
        value.map_or("", |typed| typed.trim())
    }

    /// The points and comment for each item, as typed.
    fn read(&self) -> std::result::Result<(Vec<f64>, Vec<&str>), String> {
        if self
            .fields
            .values()
            .any(|text| text.chars().count() > MAX_COMMENT_CHARS)
        {
            return Err(format!(
                "Shorten each comment to {MAX_COMMENT_CHARS} characters."
            ));
        }
        let read_item = |(index, item): (usize, &Item)| {
            let points = rubric::parse_points(self.field("points", index), item.points);
            let problem = || format!("Give \"{}\" from 0 to {} points.", item.title, item.points);
            Ok((points.ok_or_else(problem)?, self.field("comment", index)))
        };
        self.items.iter().enumerate().map(read_item).collect()
    }

    /// Call it in a transaction.
    async fn save(&self, conn: &mut Conn, actor: &User) -> Result<()> {
        let (points, comments) = self.read().map_err(Error::Invalid)?;
        let (id, comment) = (self.report.id, self.field("comment", ""));
        assignments::lock(conn, self.assignment.id).await?;
        let old = written::find(conn, id).await?.ok_or(Error::NotFound)?;
        if old.is_marked
            && old.item_points == points
            && old.item_comments == comments
            && old.comment == comment
        {
            return Ok(());
        }
        if self.field("version", "") != old.version.to_string()
            || rubric::load(conn, self.assignment.id).await? != self.items
        {
            return Err(Error::invalid(
                "Not saved: while your page was open, someone else marked this report or changed \
                 the rubric. Save again to put your marking in force.",
            ));
        }
        diesel::update(reports::table.find(id))
            .set((
                reports::item_points.eq(&points),
                reports::item_comments.eq(&comments),
                reports::comment.eq(comment),
                reports::is_marked.eq(true),
                reports::version.eq(old.version + 1),
            ))
            .execute(conn)
            .await?;
        for author in written::authors(conn, id).await? {
            self.award(conn, actor, &author, points.iter().sum())
                .await?;
        }
        Ok(())
    }

    async fn award(
        &self,
        conn: &mut Conn,
        actor: &User,
        author: &User,
        total: f64,
    ) -> QueryResult<()> {
        let row = report_marks::table.find((self.assignment.id, author.id));
        // The marking of an earlier file never takes the place of a later one's.
        let held = written::of_user(conn, self.assignment.id, author.id).await?;
        let latest = held.iter().find(|report| report.total().is_some());
        if latest.is_some_and(|latest| latest.id != self.report.id) {
            return Ok(());
        }
        let removed = diesel::delete(row).returning(report_marks::points);
        let before: Option<f64> = removed.get_result(conn).await.optional()?;
        diesel::insert_into(report_marks::table)
            .values((
                report_marks::assignment_id.eq(self.assignment.id),
                report_marks::user_id.eq(author.id),
                report_marks::points.eq(total),
                report_marks::received_at.eq(self.report.received_at),
            ))
            .execute(conn)
            .await?;
        let before = before.map(|points| self.frame.points(&points));
        let entry = audit::Entry {
            actor_id: actor.id,
            about_id: Some(author.id),
            course_id: self.course.id,
            action: "report mark",
            subject: &format!("Report by {} for {}", author.login, self.assignment.title),
            before: before.as_deref(),
            after: Some(&self.frame.points(&total)),
            reason: Some(self.field("comment", "")).filter(|remark| !remark.is_empty()),
        };
        audit::record(conn, entry).await
    }
}

pub(super) async fn show(app: AppData, caller: Caller, id: Path<i64>) -> Response {
    page(&MarkingPage::open(&mut *app.conn().await?, &caller, *id).await?)
}

pub(super) async fn submit(
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    Posted(fields): Posted<Fields>,
) -> Response {
    let conn = &mut app.conn().await?;
    let mut page = MarkingPage::open(conn, &caller, *id).await?;
    page.fields = fields;
    let saved = conn.transaction(async |conn| page.save(conn, &caller.user).await);
    if let Err(error) = saved.await {
        page.problem = Some(error.into_problem()?);
        return form_page(&page, true);
    }
    let (rows, _) = overview::load(conn, &page.assignment).await?;
    let unmarked = rows
        .iter()
        .map(|report| &report.0)
        .filter(|report| !report.is_marked);
    // Onwards before wrapping round, so that markers who start apart stay apart.
    Ok(redirect(
        &match unmarked.min_by_key(|report| (report.id < *id, report.id)) {
            Some(next) => format!("/reports/{}", next.id),
            None => format!("/assignments/{}/reports", page.assignment.id),
        },
    ))
}
