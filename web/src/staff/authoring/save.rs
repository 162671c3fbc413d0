//! Decides whether an edit may be saved, and saves it.

use diesel::prelude::*;
use diesel_async::{AsyncConnection, RunQueryDsl};
use similar::{ChangeTag, TextDiff};
use upright_grader::lab::assignment::{Assignment, AssignmentError};
use upright_grader::lab::variant;

use super::form;
use crate::accounts::access::Role;
use crate::accounts::audit;
use crate::course::assignments::{self, StoredAssignment};
use crate::platform::db::Conn;
use crate::platform::db::schema::{enrolments, submissions, variants};
use crate::work::submissions::State;
use crate::work::{amend, regrade};

pub(super) const SETTINGS_FILE: &str = "assignment.toml";
pub(super) const BRIEF_FILE: &str = "brief.md";
/// Both texts, URL-encoded, still fit in one form.
pub(super) const MAX_TEXT_BYTES: usize = 40_000;

pub(super) const NO_VARIANT: &str = "no variant can be issued";

/// An assignment's two files, not yet checked.
#[derive(Clone)]
pub(super) struct Texts {
    pub toml: String,
    pub brief: String,
}

pub(super) enum Objection {
    Invalid(AssignmentError),
    /// Someone else saved first.
    Overtaken,
    /// It would be unfair to students who have started.
    InUse(String),
    /// It could give the answers that students have stored another meaning, in these ways.
    Meaning(Vec<String>),
}

/// How far students have got, which decides what an edit may change.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Stage {
    Unused,
    VariantsHeld,
    WorkHandedIn,
}

impl Texts {
    pub(super) fn of(lab: &Assignment) -> Self {
        Self {
            toml: lab.toml.clone(),
            brief: lab.brief.clone(),
        }
    }

    /// Work for [`cpu::run`](crate::platform::cpu::run). It gives the assignment, if that is well
    /// formed and a variant can be issued for it.
    pub(super) fn checker(&self) -> impl FnOnce() -> Result<Assignment, AssignmentError> + use<> {
        let Self { toml, brief } = self.clone();
        move || {
            for (file, text) in [(SETTINGS_FILE, &toml), (BRIEF_FILE, &brief)] {
                if text.len() > MAX_TEXT_BYTES {
                    let fitting = text.bytes().take(MAX_TEXT_BYTES);
                    let line = 1 + fitting.filter(|&byte| byte == b'\n').count();
                    let reason = format!("shorten the text: it passes {MAX_TEXT_BYTES} bytes here");
                    return Err(AssignmentError::Invalid { file, line, reason });
                }
            }
            let lab = Assignment::parse(&toml, &brief)?;
            variant::issue(&lab, 0, 1, &[], &|| {}).map_err(|error| {
                let is_reference = |line: &str| line.trim_start().starts_with("[reference");
                AssignmentError::Invalid {
                    file: SETTINGS_FILE,
                    line: 1 + toml.lines().position(is_reference).unwrap_or(0),
                    reason: format!("{NO_VARIANT}, because {error}"),
                }
            })?;
            Ok(lab)
        }
    }
}

/// The variants of an assignment that belong to staff, or else to everyone else.
async fn variant_ids(
    conn: &mut Conn,
    assignment: &StoredAssignment,
    of_staff: bool,
) -> QueryResult<Vec<i64>> {
    let students = enrolments::table
        .filter(enrolments::course_id.eq(assignment.course_id))
        .filter(enrolments::role.eq(Role::Student))
        .select(enrolments::user_id);
    variants::table
        .filter(variants::assignment_id.eq(assignment.id))
        .filter(variants::user_id.eq_any(students).ne(of_staff))
        .select(variants::id)
        .load(conn)
        .await
}

pub(super) async fn stage(conn: &mut Conn, assignment: &StoredAssignment) -> QueryResult<Stage> {
    let held = variant_ids(conn, assignment, false).await?;
    if !assignment.is_published || held.is_empty() {
        return Ok(Stage::Unused);
    }
    let handed_in = submissions::table
        .filter(submissions::variant_id.eq_any(held))
        .filter(submissions::state.ne(State::Refused));
    Ok(match handed_in.count().get_result(conn).await? {
        0_i64 => Stage::VariantsHeld,
        _ => Stage::WorkHandedIn,
    })
}

/// Replaces revision `revision` of the assignment with `edited`, unless there is an objection.
/// With `keeps_answers`, its author has agreed that stored answers still stand.
pub(super) async fn save(
    conn: &mut Conn,
    actor_id: i64,
    id: i64,
    revision: i32,
    edited: &Assignment,
    keeps_answers: bool,
) -> anyhow::Result<Option<Objection>> {
    conn.transaction(async |conn| {
        let stored = assignments::lock(conn, id).await?;
        let old = &stored.lab;
        // Sending the same edit twice, as by a double click, is no conflict.
        if old.files() == edited.files() {
            return Ok(None);
        }
        if stored.revision != revision {
            return Ok(Some(Objection::Overtaken));
        }
        // Holds back uploads, so that none slips in between the check and the change.
        let own = variants::table.filter(variants::assignment_id.eq(id));
        own.select(variants::id).for_update().execute(conn).await?;
        let changes_total = old.max_score() != edited.max_score();
        let meanings = old.changes_of_meaning_under(edited);
        match stage(conn, &stored).await? {
            Stage::Unused if form::same_design(&old.toml, &edited.toml) => {}
            Stage::Unused if stored.was_published && old.keeps_variants_under(edited) => {
                let trials = variant_ids(conn, &stored, true).await?;
                assignments::discard_runs(conn, &trials).await?;
            }
            Stage::Unused => assignments::discard_all_variants(conn, id).await?,
            _ if !old.keeps_variants_under(edited) => {
                return Ok(Some(Objection::InUse(
                    "Students already hold firmware and targets made from the name, kit, profile, \
                     experiment and reference designs, so those cannot change. Nor can \
                     the range of the own value in a question that they have seen."
                        .into(),
                )));
            }
            _ if !meanings.is_empty() && !keeps_answers => {
                return Ok(Some(Objection::Meaning(meanings)));
            }
            Stage::VariantsHeld if changes_total => {
                let trials = variant_ids(conn, &stored, true).await?;
                assignments::discard_runs(conn, &trials).await?;
            }
            _ => {}
        }
        amend::pin_overrides(conn, &stored).await?;
        assignments::store_texts(conn, id, edited).await?;
        if !form::same_design(&old.toml, &edited.toml) {
            regrade::note_new_rules(conn, id).await?;
        }
        record_edit(conn, actor_id, &stored, edited).await?;
        Ok(None)
    })
    .await
}

/// Puts the lines that were taken out, and those put in, in the audit log.
async fn record_edit(
    conn: &mut Conn,
    actor_id: i64,
    stored: &StoredAssignment,
    edited: &Assignment,
) -> QueryResult<()> {
    let both_files = |lab: &Assignment| format!("{}\n{}\n", lab.toml, lab.brief);
    let (old, new) = (both_files(&stored.lab), both_files(edited));
    let [before, after] = [ChangeTag::Delete, ChangeTag::Insert].map(|tag| {
        let diff = TextDiff::from_lines(old.as_str(), new.as_str());
        let changes = diff.iter_all_changes().filter(|change| change.tag() == tag);
        changes.map(|change| change.value()).collect::<String>()
    });
    let entry = audit::Entry {
        actor_id,
        about_id: None,
        course_id: stored.course_id,
        action: "edit",
        subject: &format!("{}, revision {}", stored.title, stored.revision + 1),
        before: Some(before.trim_end()),
        after: Some(after.trim_end()),
        reason: None,
    };
    audit::record(conn, entry).await
}
