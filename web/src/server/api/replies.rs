//! What the API sends. Each key is chosen here, so nothing stored is sent by accident, and each
//! comment on a field is its description in the OpenAPI file.

use chrono::{DateTime, Utc};
use serde::Serialize;
use upright_grader::lab::assignment::QuestionKind;
use utoipa::ToSchema;

#[derive(Serialize, ToSchema)]
pub(super) struct Error {
    #[schema(inline)]
    pub error: ErrorDetail,
}

#[derive(Serialize, ToSchema)]
pub(super) struct ErrorDetail {
    pub status: u16,
    /// For people. The wording may change.
    pub message: String,
}

#[derive(Serialize, ToSchema)]
pub(super) struct Courses {
    pub courses: Vec<Course>,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub(super) enum Role {
    Student,
    Ta,
    Instructor,
}

#[derive(Serialize, ToSchema)]
pub(super) struct Course {
    pub id: i64,
    pub title: String,
    pub term: String,
    /// IANA name.
    pub time_zone: String,
    /// Null for an admin who is not enrolled.
    pub role: Option<Role>,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub(super) enum Status {
    Queued,
    Verified,
    Held,
    Cleared,
    Upheld,
    Refused,
    Failed,
}

/// Withheld stands for pending or final, to a student before release.
#[derive(Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub(super) enum Progress {
    NotYetDue,
    Missing,
    Excused,
    Pending,
    Final,
    Withheld,
}

#[derive(Serialize, ToSchema)]
pub(super) struct Mark {
    pub assignment_id: i64,
    pub standing: Progress,
    /// Why there is no mark yet, or why it may still change. For people.
    pub note: Option<String>,
    /// After penalty and override, to one decimal. Null unless the standing is final.
    pub score: Option<f64>,
    /// The best score that waits for staff.
    pub held_score: Option<f64>,
    /// Of the submission that most deserves a look. Null if there is none.
    pub status: Option<Status>,
    /// The submission that counts.
    pub submission_id: Option<i64>,
    pub attempts: usize,
    /// Periods of 24 hours begun. Null unless the submission that counts is late.
    pub days_late: Option<i64>,
    /// Points taken off for lateness.
    pub penalty: f64,
    pub overridden: bool,
    pub released: bool,
}

#[derive(Serialize, ToSchema)]
pub(super) struct Assignments {
    pub assignments: Vec<Assignment>,
}

#[derive(Serialize, ToSchema)]
pub(super) struct Assignment {
    pub id: i64,
    pub course_id: i64,
    pub title: String,
    pub published: bool,
    pub out_of: f64,
    /// For the caller's section.
    pub opens_at: Option<DateTime<Utc>>,
    /// For the caller's section, with their extension.
    pub due_at: Option<DateTime<Utc>>,
    /// For the caller's section, with their extension.
    pub closes_at: Option<DateTime<Utc>>,
    pub attempt_limit: Option<usize>,
    pub mark: Mark,
}

#[derive(Serialize, ToSchema)]
pub(super) struct Brief {
    pub assignment: Assignment,
    /// Markdown with TeX maths.
    pub brief: String,
    pub gain_names: Vec<String>,
    pub questions: Vec<Question>,
}

#[derive(Serialize, ToSchema)]
pub(super) struct Question {
    pub id: String,
    /// Markdown with TeX maths.
    pub prompt: String,
    pub unit: String,
    pub accuracy: String,
    pub out_of: f64,
    /// How it is answered: with a "number", with the id of a "choice", or in "text" that staff mark.
    #[schema(value_type = String)]
    pub kind: QuestionKind,
    /// Empty unless it is a choice. The prompt lists them too.
    pub choices: Vec<Choice>,
}

#[derive(Serialize, ToSchema)]
pub(super) struct Choice {
    pub id: String,
    /// Markdown with TeX maths.
    pub text: String,
}

#[derive(Serialize, ToSchema)]
pub(super) struct Checked {
    pub acceptable: bool,
    /// What is wrong with the log.
    pub message: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub(super) struct Submissions {
    pub submissions: Vec<Submission>,
}

#[derive(Serialize, ToSchema)]
pub(super) struct Accepted {
    pub submission: Submission,
    /// How many written answers were not taken, because a group-mate has handed in a later one.
    pub written_answers_left_out: usize,
}

#[derive(Serialize, ToSchema)]
pub(super) struct Graded {
    pub submission: Submission,
    pub report: Option<Report>,
}

#[derive(Serialize, ToSchema)]
pub(super) struct Submission {
    pub id: i64,
    pub assignment_id: i64,
    pub file_name: String,
    pub received_at: DateTime<Utc>,
    pub status: Status,
    /// Why it was refused or, for staff, why grading failed.
    pub message: Option<String>,
    /// Before any penalty. Null for a student before release, and while its answers are waiting.
    pub score: Option<f64>,
    /// The total when it was graded, without any written report.
    pub out_of: Option<f64>,
    /// Null, unless no check was left for its answers: "waiting", or "replaced" by later ones.
    /// A student then sees no points for the questions.
    #[schema(value_type = Option<String>)]
    pub unchecked_answers: Option<&'static str>,
    /// When waiting answers are checked.
    pub check_at: Option<DateTime<Utc>>,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub(super) enum Verdict {
    Verified,
    Inconclusive,
    Mismatch,
}

/// What the grader found in one log.
#[derive(Serialize, ToSchema)]
pub(super) struct Report {
    pub out_of: f64,
    #[serde(rename = "virtual")]
    pub is_virtual: bool,
    pub criteria: Vec<Item>,
    pub questions: Vec<Item>,
    pub checks: Vec<Check>,
    pub notes: Vec<String>,
    /// For staff only.
    pub verdict: Option<Verdict>,
}

#[derive(Serialize, ToSchema)]
pub(super) struct Item {
    pub title: String,
    pub value: String,
    pub target: String,
    pub score: f64,
    pub out_of: f64,
    pub advice: String,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub(super) enum Outcome {
    Passed,
    Skipped,
    Unsure,
    Failed,
}

#[derive(Serialize, ToSchema)]
pub(super) struct Check {
    pub title: String,
    pub outcome: Outcome,
    /// For staff only.
    pub evidence: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub(super) struct Gradebook {
    pub assignments: Vec<Column>,
    pub students: Vec<Student>,
}

#[derive(Serialize, ToSchema)]
pub(super) struct Column {
    pub id: i64,
    pub title: String,
    pub out_of: f64,
    pub weight: f64,
}

#[derive(Serialize, ToSchema)]
pub(super) struct Student {
    pub login: String,
    pub name: String,
    pub email: String,
    pub student_id: Option<String>,
    pub section: Option<String>,
    pub group: Option<String>,
    pub marks: Vec<Mark>,
    /// Missing marks count as zero, and excused and dropped ones are left out. Null while a weighted mark is pending.
    pub total_percent: Option<f64>,
    /// The same over work that has a final mark or is missing. Null while there is none.
    pub total_so_far: Option<f64>,
}
