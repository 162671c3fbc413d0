//! The mark that counts. Every page and export gets it from [`Mark::from_submissions`].

pub(crate) mod routes;

use std::collections::HashMap;

use diesel::prelude::*;
use diesel_async::RunQueryDsl;

use crate::accounts::User;
use crate::assignments::StoredAssignment;
use crate::db::Conn;
use crate::db::schema::{submissions, variants};
use crate::roster;
use crate::submissions::{Status, Submission, history};

/// Where one person stands on one assignment.
pub(crate) struct Mark {
    /// The best verified or cleared score. A held or upheld log never lowers it, and never makes it zero.
    pub score: Option<f64>,
    /// The best score that waits for staff.
    pub held_score: Option<f64>,
    pub attempts: usize,
    /// The submission that most deserves a look, and its state.
    pub shown: Option<(i64, Status)>,
}

impl Mark {
    pub(crate) fn from_submissions(all: &[Submission]) -> Self {
        let rank = |it: &Submission| (it.score.unwrap_or(0.0), it.id);
        let best = |statuses: &[Status]| {
            let among = all.iter().filter(|it| statuses.contains(&it.status()));
            among.reduce(|a, b| if rank(b) > rank(a) { b } else { a })
        };
        let counting: &[Status] = &[Status::Verified, Status::Cleared];
        let by_urgency = [
            &[Status::Failed],
            &[Status::Held],
            &[Status::Queued],
            counting,
            &[Status::Upheld],
            &[Status::Refused],
        ];
        let shown = by_urgency.into_iter().find_map(best);
        Self {
            score: best(counting).and_then(|it| it.score),
            held_score: best(&[Status::Held]).and_then(|it| it.score),
            attempts: all.iter().filter(|it| it.status().uses_attempt()).count(),
            shown: shown.map(|it| (it.id, it.status())),
        }
    }

    pub(crate) fn status(&self) -> &'static str {
        self.shown
            .map_or("Not submitted", |(_, state)| state.label())
    }
}

/// To one decimal, without a trailing ".0".
pub(crate) fn points(points: f64) -> String {
    // Adding zero turns -0 into 0.
    ((points * 10.0).round() / 10.0 + 0.0).to_string()
}

pub(crate) async fn mark_of(
    conn: &mut Conn,
    assignment_id: i64,
    user_id: i64,
) -> QueryResult<Mark> {
    let all = history(conn, assignment_id, user_id).await?;
    Ok(Mark::from_submissions(&all))
}

/// Every student of the course, by login.
async fn marks(conn: &mut Conn, assignment: &StoredAssignment) -> QueryResult<Vec<(User, Mark)>> {
    let rows: Vec<(i64, Submission)> = submissions::table
        .inner_join(variants::table)
        .filter(variants::assignment_id.eq(assignment.id))
        .select((variants::user_id, Submission::as_select()))
        .load(conn)
        .await?;
    let mut by_user: HashMap<i64, Vec<Submission>> = HashMap::new();
    for (user_id, submission) in rows {
        by_user.entry(user_id).or_default().push(submission);
    }
    let with_mark = |student: User| {
        let own = by_user.remove(&student.id).unwrap_or_default();
        (student, Mark::from_submissions(&own))
    };
    let students = roster::students(conn, assignment.course_id).await?;
    Ok(students.into_iter().map(with_mark).collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::submissions::State;

    fn mark(history: &[(State, Option<f64>)]) -> Mark {
        let submission = |(id, &(state, score))| Submission {
            id,
            file_name: String::new(),
            received_at: chrono::Utc::now(),
            state,
            message: None,
            score,
            ruling: None,
        };
        Mark::from_submissions(&(1..).zip(history).map(submission).collect::<Vec<_>>())
    }

    #[test]
    fn the_best_verified_score_counts_whatever_is_held() {
        let mark = mark(&[
            (State::Marked, Some(70.0)),
            (State::Held, Some(95.0)),
            (State::Marked, Some(40.0)),
        ]);
        assert_eq!((mark.score, mark.held_score), (Some(70.0), Some(95.0)));
        assert_eq!(mark.shown, Some((2, Status::Held)));
    }

    #[test]
    fn refusals_and_our_own_faults_give_no_mark_and_use_no_attempt() {
        let mark = mark(&[(State::Refused, None), (State::Failed, None)]);
        assert_eq!((mark.score, mark.attempts), (None, 0));
    }
}
