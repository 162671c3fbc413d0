//! Answers in words: handed in by a student or group, and marked by staff.
//!
//! They are kept apart from submissions, so they use no attempt and no answer check.

mod hand_in;
pub(crate) mod marking;

use chrono::{DateTime, Utc};
use diesel::prelude::*;
use diesel_async::RunQueryDsl;
use upright_grader::base::answer::Answers;
use upright_grader::lab::assignment::Assignment;
use uuid::Uuid;

use crate::platform::db::Conn;
use crate::platform::db::schema::questions::short_answers;

pub(crate) use hand_in::HandIn;

/// One version of one person's answer to one question.
#[derive(Clone, Queryable, Selectable)]
#[diesel(table_name = short_answers)]
pub(crate) struct ShortAnswer {
    pub id: i64,
    pub user_id: i64,
    pub question_id: String,
    pub batch: Uuid,
    pub is_own: bool,
    draft_sha256: Option<Vec<u8>>,
    pub body: String,
    pub received_at: DateTime<Utc>,
    pub points: Option<f64>,
    pub out_of: Option<f64>,
    pub comment: String,
}

impl ShortAnswer {
    /// What it earned of a question that is now worth `total`. `None` until it is marked.
    pub(crate) fn points_of(&self, total: f64) -> Option<f64> {
        scaled(self.points, self.out_of, total)
    }
}

/// Points keep their share when a question's total is edited.
pub(crate) fn scaled(points: Option<f64>, out_of: Option<f64>, total: f64) -> Option<f64> {
    let (points, out_of) = points.zip(out_of)?;
    Some(match out_of == total {
        true => points,
        false => total * points / out_of,
    })
}

/// Text as it is stored. Browsers differ in how they send a line break, and PostgreSQL takes no NUL.
pub(crate) fn tidy(typed: &str) -> String {
    let plain = typed.replace("\r\n", "\n").replace('\r', "\n");
    plain.replace('\0', "").trim().into()
}

/// The answers for the grader, and those in words. A blank in words is left out.
pub(crate) fn split(lab: &Assignment, answers: &Answers) -> (Answers, Answers) {
    let (mut for_grader, mut in_words) = (answers.clone(), Answers::new());
    for question in lab.spec.text_questions() {
        let body = for_grader.remove(question.id).map(|typed| tidy(&typed));
        if let Some(body) = body.filter(|body| !body.is_empty()) {
            in_words.insert(question.id.into(), body);
        }
    }
    (for_grader, in_words)
}

/// Every version of these people's answers, the latest first.
pub(crate) async fn of_users(
    conn: &mut Conn,
    assignment_id: i64,
    user_ids: &[i64],
) -> QueryResult<Vec<ShortAnswer>> {
    short_answers::table
        .filter(short_answers::assignment_id.eq(assignment_id))
        .filter(short_answers::user_id.eq_any(user_ids))
        .order(short_answers::id.desc())
        .select(ShortAnswer::as_select())
        .load(conn)
        .await
}
