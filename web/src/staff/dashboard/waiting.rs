//! Everything in a course that waits for staff, as one list.

use chrono::{TimeDelta, Utc};
use diesel::prelude::*;
use diesel_async::RunQueryDsl;

use super::Lab;
use crate::accounts::access::Action;
use crate::accounts::ways;
use crate::course::courses::Course;
use crate::course::policy::Release;
use crate::course::roster::enrolled;
use crate::platform::db::Conn;
use crate::platform::db::schema::{enrolments, regrades, users};
use crate::work::{passback, regrade, requests};

/// A draft is listed from this long before students should have it.
const DRAFT_NOTICE: TimeDelta = TimeDelta::days(7);

pub(super) struct Chore {
    pub what: String,
    /// The assignment's title, or nothing if it is about the course.
    pub within: String,
    pub path: String,
    /// It is listed for those who can do it.
    pub needs: Action,
}

/// `None` if there are none.
fn counted(count: impl TryInto<usize>, [one, many]: [&str; 2]) -> Option<String> {
    match count.try_into().ok()? {
        0 => None,
        1 => Some(format!("1 {one}")),
        count => Some(format!("{count} {many}")),
    }
}

/// What holds up a student's mark comes first.
pub(super) async fn chores(
    conn: &mut Conn,
    course: &Course,
    labs: &[Lab],
    to_review: i64,
) -> QueryResult<Vec<Chore>> {
    let of_course = |what: Option<String>, page: &str, needs| {
        Some(Chore {
            what: what?,
            within: String::new(),
            path: format!("/courses/{}/{page}", course.id),
            needs,
        })
    };
    let asked = requests::waiting_count(conn, course.id).await?;
    let outdated = regrade::outdated_in_course(conn, course.id).await?;
    let ids: Vec<i64> = labs.iter().map(|lab| lab.assignment.id).collect();
    let regrading = regrades::table.filter(regrades::assignment_id.eq_any(ids));
    let regrading: Vec<i64> = regrading.select(regrades::assignment_id).load(conn).await?;
    let absent = enrolled(course.id)
        .inner_join(users::table)
        .filter(diesel::dsl::not(ways::is_claimed()).or(enrolments::proof.is_not_null()));
    let absent: i64 = absent.count().get_result(conn).await?;

    let held = counted(to_review, ["held run to review", "held runs to review"]);
    let asked = counted(
        asked,
        ["regrade request to answer", "regrade requests to answer"],
    );
    let absent = counted(
        absent,
        ["student has not joined yet", "students have not joined yet"],
    );
    let stuck = counted(
        passback::report::stuck(conn, Some(course.id)).await?,
        [
            "mark has not reached the LMS",
            "marks have not reached the LMS",
        ],
    );
    let mut chores = Vec::new();
    chores.extend(of_course(held, "review", Action::Review));
    chores.extend(of_course(asked, "requests", Action::Review));
    for lab in labs {
        let id = &lab.assignment.id;
        let outdated = outdated.get(id).copied().unwrap_or(0);
        chores.extend(lab.chores(course, outdated, regrading.contains(id)));
    }
    chores.extend(of_course(stuck, "lms?unsent=true#marks", Action::Review));
    chores.extend(of_course(absent, "people", Action::Manage));
    Ok(chores)
}

impl Lab {
    fn chores(&self, course: &Course, outdated: i64, is_regrading: bool) -> Vec<Chore> {
        let tally = &self.tally;
        let failed = [
            "student's run failed to grade",
            "students' runs failed to grade",
        ];
        let reports = ["report to mark", "reports to mark"];
        let words = [
            "student's written answers to mark",
            "students' written answers to mark",
        ];
        let stale = ["override to set again", "overrides to set again"];
        let regrade = match is_regrading {
            true => Some("A regrade to apply or discard".into()),
            false => counted(
                outdated,
                [
                    "run to regrade after an edit",
                    "runs to regrade after an edit",
                ],
            ),
        };
        let all = [
            (
                counted(tally.failed, failed),
                "marks?status=failed",
                Action::Review,
            ),
            (
                counted(tally.unmarked_reports.len(), reports),
                "reports",
                Action::Review,
            ),
            (
                counted(tally.unmarked_answers, words),
                "short-answers",
                Action::Review,
            ),
            (
                counted(tally.stale_overrides, stale),
                "marks?status=pending",
                Action::Manage,
            ),
            (regrade, "regrade", Action::Manage),
            (self.to_release(), "policy#release", Action::Manage),
            (self.to_publish(course), "publish", Action::Manage),
        ];
        let chore = |(what, page, needs): (Option<String>, &str, Action)| {
            Some(Chore {
                what: what?,
                within: self.assignment.title.clone(),
                path: format!("/assignments/{}/{page}", self.assignment.id),
                needs,
            })
        };
        all.into_iter().filter_map(chore).collect()
    }

    /// Marks that only an instructor's hand will release, once nobody has time left.
    fn to_release(&self) -> Option<String> {
        let (policy, now) = (&self.assignment.policy, Utc::now());
        let is_withheld = policy.release == Release::ByHand && !policy.is_released(now);
        let is_over = self.tally.last_deadline.is_none_or(|at| at < now);
        let marks = self
            .tally
            .marks
            .as_ref()
            .filter(|_| is_withheld && is_over)?;
        counted(marks.count, ["mark to release", "marks to release"])
    }

    fn to_publish(&self, course: &Course) -> Option<String> {
        let class = &self.assignment.policy;
        let sections = self
            .sections
            .values()
            .flat_map(|own| [own.opens_at, own.due_at]);
        let first = sections
            .chain([class.opens_at, class.due_at])
            .flatten()
            .min()?;
        let is_near = !self.assignment.is_published && first < Utc::now() + DRAFT_NOTICE;
        is_near.then(|| format!("A draft to publish by {}", course.local(&first)))
    }
}
