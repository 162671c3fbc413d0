//! What answers in words add to a mark.

use chrono::{DateTime, Utc};

use super::Part;
use crate::course::policy::Terms;
use crate::work::short_answers::scaled;

/// One version of an answer, without its words.
#[derive(diesel::Queryable)]
pub(super) struct Answer {
    pub question_id: String,
    pub received_at: DateTime<Utc>,
    pub points: Option<f64>,
    pub out_of: Option<f64>,
}

#[derive(Default)]
pub(super) struct Answers {
    /// `None` until one is marked. Its lateness is that of the latest to arrive.
    pub part: Option<Part>,
    pub has_any: bool,
    pub has_blank: bool,
    /// The latest answer to some question is not marked.
    pub has_unmarked: bool,
    /// Some question has an answer, and no marked one.
    pub lacks_marking: bool,
}

/// `questions` are the id and points of each that is asked now, and `given` has the latest first.
pub(super) fn decide(questions: &[(String, f64)], given: &[Answer], terms: &Terms) -> Answers {
    let mut answers = Answers::default();
    let mut last_arrival = None;
    for (id, total) in questions {
        let mut versions = given.iter().filter(|one| one.question_id == *id).peekable();
        let Some(latest) = versions.peek() else {
            answers.has_blank = true;
            continue;
        };
        answers.has_any = true;
        answers.has_unmarked |= latest.points.is_none();
        let marked = versions
            .find_map(|one| Some((scaled(one.points, one.out_of, *total)?, one.received_at)));
        let Some((points, received_at)) = marked else {
            answers.lacks_marking = true;
            continue;
        };
        last_arrival = last_arrival.max(Some(received_at));
        let own = Part::new(points, terms.lateness(received_at));
        let sum = answers.part.get_or_insert(Part::new(0.0, None));
        sum.points += own.points;
        sum.penalty += own.penalty;
        sum.lateness = last_arrival.and_then(|at| terms.lateness(at));
    }
    answers
}
