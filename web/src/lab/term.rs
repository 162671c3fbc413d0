//! One student's whole term: each assignment's standing, their total, and what is left to do.

use chrono::{DateTime, TimeDelta, Utc};

use crate::accounts::access::Rights;
use crate::course::assignments::{self, StoredAssignment};
use crate::course::courses::Course;
use crate::course::weights;
use crate::platform::db::Conn;
use crate::work::standing::{Records, Sight, Standing, Totals};
use crate::work::submissions::Status;

/// A deadline that is further off than this is listed only if nothing comes before it.
const SOON: TimeDelta = TimeDelta::days(7);

pub(crate) struct Term {
    /// The published assignments.
    pub rows: Vec<(StoredAssignment, Standing)>,
    pub totals: Totals,
}

/// Something that the student can still hand in.
pub(crate) struct Task<'a> {
    pub assignment: &'a StoredAssignment,
    needs_run: bool,
    needs_answers: bool,
    needs_report: bool,
    /// The file that they last sent was not accepted.
    pub was_refused: bool,
    pub deadline: Option<DateTime<Utc>>,
    pub is_overdue: bool,
}

impl Term {
    /// As someone with these rights may see it. The total rests on nothing that they may not see.
    pub(crate) async fn load(
        conn: &mut Conn,
        course: &Course,
        viewer: Rights,
        user_id: i64,
    ) -> anyhow::Result<Self> {
        let mut published = assignments::in_course(conn, course.id).await?;
        published.retain(|assignment| assignment.is_published);
        let whole = Records::load(conn, &published, &[user_id])
            .await?
            .take_all(user_id);
        let weights = weights::of_each(conn, &published).await?;
        let seen = |(assignment, whole): (StoredAssignment, Standing)| {
            let standing = Sight::new(viewer, &assignment.policy).standing(whole);
            (assignment, standing)
        };
        let rows: Vec<_> = published.into_iter().zip(whole).map(seen).collect();
        let standings = rows.iter().map(|(_, standing)| standing);
        Ok(Self {
            totals: Totals::of(weights.into_iter().zip(standings), course.drop_lowest),
            rows,
        })
    }

    /// What is overdue, due soon or half done, the most urgent first. Failing that, what comes next.
    pub(crate) fn tasks(&self) -> Vec<Task<'_>> {
        let now = Utc::now();
        let mut tasks: Vec<Task> = (self.rows.iter())
            .filter_map(|(assignment, standing)| Task::of(assignment, standing, now))
            .collect();
        tasks.sort_by_key(|task| (task.deadline.is_none(), task.deadline));
        let mut has_upcoming = false;
        tasks.retain(|task| {
            let is_next = !task.is_overdue && !std::mem::replace(&mut has_upcoming, true);
            let is_soon = task.deadline.is_some_and(|at| at < now + SOON);
            is_next || is_soon || task.was_refused || !task.needs_run
        });
        tasks
    }
}

impl<'a> Task<'a> {
    /// What is to be handed in.
    pub(crate) fn parts(&self) -> String {
        let parts = [
            (self.needs_run, "a run"),
            (self.needs_answers, "the written answers"),
            (self.needs_report, "the report"),
        ];
        let needed: Vec<&str> = parts
            .iter()
            .filter(|part| part.0)
            .map(|part| part.1)
            .collect();
        match needed[..] {
            [run, answers, report] => format!("{run}, {answers} and {report}"),
            _ => needed.join(" and "),
        }
    }

    pub(crate) fn path(&self) -> String {
        let page = match (self.needs_run, self.needs_answers) {
            (true, _) => "",
            (false, true) => "#questions",
            (false, false) => "/report",
        };
        format!("/assignments/{}{page}", self.assignment.id)
    }

    fn of(
        assignment: &'a StoredAssignment,
        standing: &Standing,
        now: DateTime<Utc>,
    ) -> Option<Self> {
        let is_settled = standing.is_excused() || standing.parts.is_overridden;
        if is_settled || standing.terms.barrier(now, 0).is_some() {
            return None;
        }
        let mut statuses = standing.history.iter().map(|run| run.status());
        let is_void = |status| matches!(status, Status::Refused | Status::Upheld);
        let needs_run = standing.barrier.is_none() && statuses.clone().all(is_void);
        let deadline = standing.terms.deadline();
        (needs_run || standing.lacks_answers || standing.lacks_report).then(|| Self {
            assignment,
            needs_run,
            needs_answers: standing.lacks_answers,
            needs_report: standing.lacks_report,
            was_refused: needs_run && statuses.next() == Some(Status::Refused),
            deadline,
            is_overdue: deadline.is_some_and(|at| at < now),
        })
    }
}
