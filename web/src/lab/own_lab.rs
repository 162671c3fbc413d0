//! The caller's variant of one assignment, and the page that shows it.

use std::collections::BTreeMap;

use askama::Template;
use upright_grader::base::answer::{Answers, MAX_TEXT_CHARS};
use upright_grader::lab::assignment::QuestionKind;
use upright_grader::lab::variant::Variant;
use upright_grader::student::brief::{self, Question};

use super::{gains_text, markdown, parts, questions_for, run_virtual_kit};
use crate::accounts::access::Action;
use crate::accounts::{Caller, User};
use crate::course::assignments::variants::{self, StoredVariant};
use crate::course::assignments::{self, Opened, StoredAssignment};
use crate::course::courses::Course;
use crate::course::policy::Counts;
use crate::course::{groups, unpublishing};
use crate::platform::app::AppData;
use crate::platform::cpu;
use crate::platform::error::Result;
use crate::platform::http::{Frame, Response, form_page};
use crate::work::short_answers::marking::Marking;
use crate::work::short_answers::{self, ShortAnswer};
use crate::work::standing::{self, Standing};
use crate::work::submissions::checks::Checks;
use crate::work::submissions::{self, draft};

/// Far longer than any number, so an answer cut to this length is still refused.
const MAX_ANSWER_CHARS: usize = 200;
/// Words that run over their limit are still saved, so that their author can choose what to cut.
const MAX_DRAFT_CHARS: usize = 2 * MAX_TEXT_CHARS;

/// A posted form, by name.
pub(super) type Fields = BTreeMap<String, String>;

/// What the page's forms hold, and what it says about them.
#[derive(Default)]
pub(super) struct Form {
    pub gains: String,
    pub swings_up: bool,
    pub answers: Answers,
    /// What is stored, where the page offers other answers.
    pub saved: Option<Answers>,
    /// The page that was sent showed an answer which has since been changed on another.
    pub is_overtaken: bool,
    pub has_new_answers: bool,
    /// The chosen log among those stored: a submission's id, or [`KEPT_LOG`].
    pub log: String,
    pub notice: Option<&'static str>,
    pub problem: Option<String>,
}

/// Stands for the log that was uploaded but not handed in.
pub(super) const KEPT_LOG: &str = "kept";

pub(super) struct Field {
    pub question: Question,
    pub typed: String,
    pub saved: String,
    /// What it is understood as, unless it is blank or there is a problem.
    pub echo: Option<String>,
    pub problem: Option<String>,
}

#[derive(Template)]
#[template(path = "lab/lab.html")]
struct LabPage<'a> {
    frame: Frame,
    course: &'a Course,
    assignment: &'a StoredAssignment,
    brief_html: String,
    gain_names: String,
    is_inverted: bool,
    gains: &'a str,
    swings_up: bool,
    fields: Vec<Field>,
    answers_state: String,
    /// The answers in words that count for the caller, the latest first.
    written: Vec<ShortAnswer>,
    checks: Option<Checks>,
    has_kept_log: bool,
    login: &'a str,
    /// The value and label of each log that can be handed in without uploading it.
    stored_logs: Vec<(String, String)>,
    chosen_log: String,
    /// Only for staff, and in the demo.
    reference_gains: Option<String>,
    standing: Standing,
    mates: Vec<User>,
    /// A change of group has given them another variant.
    has_moved: bool,
    /// Why work would not be taken now.
    barrier: Option<String>,
    may_review: bool,
    may_manage: bool,
    notice: Option<&'a str>,
    problem: Option<&'a str>,
}

impl LabPage<'_> {
    /// Whether handing in with a question left blank could cost something that cannot be had back.
    fn are_attempts_dear(&self) -> bool {
        self.standing.terms.attempt_limit.is_some() || self.assignment.policy.counts == Counts::Last
    }

    fn asks(&self, kind: QuestionKind) -> bool {
        self.fields.iter().any(|field| field.question.kind == kind)
    }

    fn worth(&self, question: &Question) -> String {
        let plural = if question.points == 1.0 { "" } else { "s" };
        format!("{} point{plural}", question.points)
    }

    /// The latest answer in words, and the latest that is seen to be marked, with its points.
    fn handed_in(
        &self,
        question: &Question,
    ) -> Option<(&ShortAnswer, Option<(&ShortAnswer, String)>)> {
        let is_to_it = |answer: &&ShortAnswer| answer.question_id == question.id;
        let mut versions = self.written.iter().filter(is_to_it).peekable();
        let latest = *versions.peek().filter(|_| question.is_text())?;
        let marked = versions.find(|answer| answer.points.is_some());
        let with_points = |answer| (answer, Marking::of(answer, question.points).points);
        Some((latest, marked.map(with_points)))
    }
}

pub(super) struct OwnLab {
    pub app: AppData,
    pub caller: Caller,
    pub opened: Opened,
    pub own: StoredVariant,
}

impl OwnLab {
    pub async fn open(app: AppData, caller: Caller, assignment_id: i64) -> Result<Self> {
        let conn = &mut app.conn().await?;
        let opened = assignments::open(conn, &caller.user, assignment_id, Action::TakePart).await?;
        let own = variants::of_user(conn, &opened.assignment, caller.user.id).await?;
        Ok(Self {
            app,
            caller,
            opened,
            own,
        })
    }

    /// The assignment's id and the caller's.
    pub fn owner(&self) -> (i64, i64) {
        (self.opened.assignment.id, self.caller.user.id)
    }

    pub fn variant(&self) -> &Variant {
        &self.own.variant
    }

    pub fn questions(&self) -> Vec<Question> {
        brief::questions(&self.opened.assignment.lab, self.variant())
    }

    pub fn may_see_reference(&self) -> bool {
        self.opened.shows_reference(&self.app.site)
    }

    /// The form as the caller last saved it.
    pub async fn saved_form(&self, gains: &str) -> Result<Form> {
        Ok(Form {
            gains: gains.to_owned(),
            answers: draft::answers(&mut *self.app.conn().await?, self.own.id).await?,
            ..Form::default()
        })
    }

    /// Saves the answers before anything can go wrong. One that was not sent keeps its saved value,
    /// and so does one that is as its page found it: that page may be an old one, in another tab.
    pub async fn save(&self, fields: &Fields) -> Result<Form> {
        let field = |name: &str| fields.get(name).cloned().unwrap_or_default();
        let (questions, mut changed, mut shown) =
            (self.questions(), Answers::new(), Answers::new());
        for question in &questions {
            let id = &question.id;
            let Some(sent) = fields.get(&format!("answer.{id}")) else {
                continue;
            };
            let most = match question.is_text() {
                true => MAX_DRAFT_CHARS,
                false => MAX_ANSWER_CHARS,
            };
            let typed: String = short_answers::tidy(sent).chars().take(most).collect();
            let is_untouched = fields
                .get(&format!("was.{id}"))
                .is_some_and(|was| short_answers::tidy(was) == typed);
            let answers = if is_untouched {
                &mut shown
            } else {
                &mut changed
            };
            answers.insert(id.clone(), typed);
        }
        let conn = &mut self.app.conn().await?;
        let has_new_answers = !changed.is_empty();
        let mut answers = draft::change_answers(conn, self.own.id, changed).await?;
        answers.retain(|id, _| questions.iter().any(|question| question.id == *id));
        let differs =
            |(id, typed): (&String, &String)| !typed.is_empty() && answers.get(id) != Some(typed);
        Ok(Form {
            gains: field("gains"),
            log: field("log"),
            swings_up: field("swing_up") == "true",
            is_overtaken: shown.iter().any(differs),
            has_new_answers,
            answers,
            ..Form::default()
        })
    }

    pub fn fields(&self, form: &Form) -> Vec<Field> {
        let field = |question: Question| {
            let answer_in =
                |answers: &Answers| answers.get(&question.id).cloned().unwrap_or_default();
            let typed = answer_in(&form.answers);
            // A blank is a question left out, which is allowed.
            let read = (!typed.trim().is_empty()).then(|| question.read(&typed));
            let (echo, problem) = match (question.kind, read) {
                (QuestionKind::Choice, Some(Err(_))) => (
                    None,
                    Some("This is no longer one of the choices. Choose again.".into()),
                ),
                (_, Some(Err(error))) => (None, Some(format!("{error}."))),
                (QuestionKind::Number, Some(Ok(read))) => (Some(format!("Read as {read}.")), None),
                _ => (None, None),
            };
            Field {
                saved: answer_in(form.saved.as_ref().unwrap_or(&form.answers)),
                echo,
                problem,
                question,
                typed,
            }
        };
        self.questions().into_iter().map(field).collect()
    }

    pub fn is_readable(&self, form: &Form) -> bool {
        self.fields(form)
            .iter()
            .all(|field| field.problem.is_none())
    }

    /// Each person keeps one virtual kit, as they would a real one. The same gains then give
    /// the same log, so a double click is one submission, and a downloaded log can be analysed
    /// for the answers that go with a later run.
    pub async fn run_kit(
        &self,
        gains: Option<Vec<f32>>,
        swings_up: bool,
    ) -> anyhow::Result<Vec<u8>> {
        let (variant, site) = (self.variant().clone(), self.app.site.clone());
        let seed = self.caller.user.id.unsigned_abs();
        cpu::run(move || run_virtual_kit(&variant, &site.secret, gains.as_deref(), seed, swings_up))
            .await?
    }

    /// Call it before sending anything that was made with the variant's key.
    pub async fn record_download(&self) -> Result<()> {
        let conn = &mut self.app.conn().await?;
        unpublishing::record_download(conn, &self.opened, self.caller.user.id, self.variant()).await
    }

    pub fn file_name(&self, extension: &str) -> String {
        let lab = &self.opened.assignment.lab.spec.name;
        format!("{lab}-{}.{extension}", self.caller.user.login)
    }

    pub async fn refuse(&self, mut form: Form, problem: String) -> Response {
        form.problem = Some(problem);
        self.page(&form).await
    }

    pub async fn page(&self, form: &Form) -> Response {
        let assignment = &self.opened.assignment;
        let conn = &mut self.app.conn().await?;
        let user_id = self.caller.user.id;
        let standing = standing::seen_by(conn, &self.opened, user_id).await?;
        let kept = draft::waiting_log(conn, self.own.id).await?;
        let kept = kept.map(|name| {
            (
                KEPT_LOG.to_owned(),
                format!("{name}, saved with your answers"),
            )
        });
        let earlier = submissions::distinct_logs(conn, self.owner()).await?;
        let chosen_log = match form.log.parse() {
            // The list has each log once, under the first submission that carried it.
            Ok(id) => earlier
                .iter()
                .find(|accepted| accepted.ids.contains(&id))
                .map(|accepted| accepted.first.id.to_string()),
            Err(_) => kept.as_ref().map(|(value, _)| value.clone()),
        };
        let earlier = earlier.iter().map(|log| {
            let first = &log.first;
            (
                first.id.to_string(),
                format!(
                    "{}, {}",
                    self.opened.course.local(&first.received_at),
                    first.file_name
                ),
            )
        });
        let moved = variants::earlier(conn, assignment, user_id).await?;
        let mut fields = self.fields(form);
        for (field, question) in
            fields
                .iter_mut()
                .zip(questions_for(&assignment.lab, self.variant(), &moved))
        {
            field.question = question;
        }
        let written = parts::written(conn, &self.opened, user_id).await?;
        let page = LabPage {
            frame: self.caller.frame(),
            course: &self.opened.course,
            assignment,
            brief_html: markdown::brief_html(
                assignment.id,
                &brief::render(&assignment.lab, self.variant()),
            ),
            gain_names: assignment.lab.gain_names().join(", "),
            is_inverted: self.variant().plant().inverted,
            gains: &form.gains,
            swings_up: form.swings_up,
            answers_state: parts::answers_state(conn, &standing, &written, &fields).await?,
            written,
            fields,
            checks: Checks::of(conn, &self.opened, &standing).await?,
            has_kept_log: kept.is_some(),
            login: &self.caller.user.login,
            stored_logs: kept.into_iter().chain(earlier).collect(),
            chosen_log: chosen_log.unwrap_or_default(),
            reference_gains: self
                .may_see_reference()
                .then(|| gains_text(&self.variant().reference_gains)),
            has_moved: moved.has_any,
            mates: groups::mates(conn, assignment, user_id).await?,
            barrier: self.opened.binding(standing.barrier),
            standing,
            may_review: self.opened.rights.allows(Action::Review),
            may_manage: self.opened.rights.allows(Action::Manage),
            notice: form.notice,
            problem: form.problem.as_deref(),
        };
        form_page(&page, page.problem.is_some())
    }
}
