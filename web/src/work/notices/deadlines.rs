//! Reminds students whose own deadline is near, and who have something left to hand in.

use std::collections::HashSet;

use chrono::{DateTime, TimeDelta, Utc};
use diesel::prelude::*;
use diesel_async::RunQueryDsl;

use super::{Event, Lack, tell};
use crate::course::assignments::{self, StoredAssignment};
use crate::course::policy::Terms;
use crate::course::roster::cohorts;
use crate::platform::db::Conn;
use crate::platform::db::schema::notices::notices;
use crate::work::standing::{self, Standing};

const NEAR: TimeDelta = TimeDelta::hours(24);
/// Standings held in memory at once.
const BATCH: usize = 1000;

/// The deadline, if it is near and the assignment is open.
fn near(terms: &Terms, now: DateTime<Utc>) -> Option<DateTime<Utc>> {
    let is_open = terms.opens_at.is_none_or(|at| at <= now);
    terms
        .deadline()
        .filter(|&at| is_open && now < at && at <= now + NEAR)
}

/// A deadline, and what has yet to be handed in.
type Reminder = (DateTime<Utc>, Lack);

/// What this student should be reminded of.
pub(super) fn reminder(standing: &Standing, now: DateTime<Utc>) -> Option<Reminder> {
    if standing.is_excused() || standing.parts.is_overridden {
        return None;
    }
    let lacks = match (standing.has_run(), standing.is_handed_in()) {
        (false, false) => Lack::Everything,
        (false, true) => Lack::Run,
        (true, _) if standing.lacks_report && standing.lacks_answers => Lack::Writing,
        (true, _) if standing.lacks_answers => Lack::Answers,
        (true, _) if standing.lacks_report => Lack::Report,
        (true, _) => return None,
    };
    Some((near(&standing.terms, now)?, lacks))
}

/// Any number of servers may do this at once: the database keeps one notice for each due time.
pub(crate) async fn sweep(conn: &mut Conn, course_id: i64) -> anyhow::Result<()> {
    for assignment in assignments::in_course(conn, course_id).await? {
        if assignment.is_published {
            for user_ids in not_yet_reminded(conn, &assignment).await?.chunks(BATCH) {
                remind(conn, &assignment, user_ids).await?;
            }
        }
    }
    Ok(())
}

/// Those whose deadline is near. One standing tells that for a whole cohort.
async fn not_yet_reminded(conn: &mut Conn, assignment: &StoredAssignment) -> QueryResult<Vec<i64>> {
    let cohorts = cohorts::of(conn, assignment.course_id, assignment.id).await?;
    let samples: Vec<i64> = cohorts.iter().map(|cohort| cohort.sample_id).collect();
    let standings = standing::of_each(conn, assignment, &samples).await?;
    let now = Utc::now();
    let reminded: Vec<(i64, DateTime<Utc>)> = notices::table
        .filter(notices::assignment_id.eq(assignment.id))
        .filter(notices::due_at.gt(now))
        .select((notices::user_id, notices::due_at.assume_not_null()))
        .load(conn)
        .await?;
    let reminded: HashSet<_> = reminded.into_iter().collect();
    let mut user_ids = Vec::new();
    for (cohort, sample) in cohorts.into_iter().zip(standings) {
        if let Some(due_at) = near(&sample.terms, now) {
            let members = cohort.user_ids.into_iter();
            user_ids.extend(members.filter(|&id| !reminded.contains(&(id, due_at))));
        }
    }
    Ok(user_ids)
}

async fn remind(
    conn: &mut Conn,
    assignment: &StoredAssignment,
    user_ids: &[i64],
) -> QueryResult<()> {
    let (standings, now) = (
        standing::of_each(conn, assignment, user_ids).await?,
        Utc::now(),
    );
    let mut alike: Vec<(Reminder, Vec<i64>)> = Vec::new();
    for (&user_id, standing) in user_ids.iter().zip(&standings) {
        let Some(found) = reminder(standing, now) else {
            continue;
        };
        match alike.iter_mut().find(|(shared, _)| *shared == found) {
            Some((_, told)) => told.push(user_id),
            None => alike.push((found, vec![user_id])),
        }
    }
    for ((due_at, lacks), told) in alike {
        tell(
            conn,
            assignment.id,
            &told,
            Event::Deadline { due_at, lacks },
        )
        .await?;
    }
    Ok(())
}
