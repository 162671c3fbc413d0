//! The state of a student's answers, for the list of a lab's parts, and what handing them in would do.

use upright_grader::base::answer::Answers;

use super::own_lab::Field;
use crate::course::assignments::Opened;
use crate::platform::db::Conn;
use crate::work::short_answers::{self, ShortAnswer};
use crate::work::standing::{Sight, Standing};
use crate::work::submissions::checks::Checks;
use crate::work::submissions::{self, State};

/// The user's answers in words, the latest first, as far as whoever opened the assignment may see them.
pub(super) async fn written(
    conn: &mut Conn,
    opened: &Opened,
    user_id: i64,
) -> anyhow::Result<Vec<ShortAnswer>> {
    let assignment = &opened.assignment;
    if assignment.lab.spec.text_questions().next().is_none() {
        return Ok(Vec::new());
    }
    let all = short_answers::of_users(conn, assignment.id, &[user_id]).await?;
    let sight = Sight::of(opened);
    Ok(all.into_iter().map(|one| sight.short_answer(one)).collect())
}

/// Compares what is saved with what went with the latest log, and with the latest words.
pub(super) async fn answers_state(
    conn: &mut Conn,
    standing: &Standing,
    written: &[ShortAnswer],
    fields: &[Field],
) -> anyhow::Result<String> {
    let all = fields.len();
    let saved = fields
        .iter()
        .filter(|field| !field.saved.is_empty())
        .count();
    let latest = standing
        .history
        .iter()
        .find(|run| run.state != State::Refused);
    let mut sent = match latest.filter(|_| all > 0) {
        Some(latest) => submissions::answers_of(conn, latest.id).await?,
        None => Default::default(),
    };
    for answer in written.iter().rev() {
        sent.insert(answer.question_id.clone(), answer.body.clone());
    }
    let sent_for = |field: &Field| sent.get(&field.question.id);
    let handed_in = fields.iter().filter_map(sent_for).count();
    // A group-mate may have handed in answers that this student never typed.
    let is_new = |field: &Field| !field.saved.is_empty() && sent_for(field) != Some(&field.saved);
    Ok(match (fields.iter().any(is_new), handed_in) {
        (false, 0) => format!("0 of {all} answered."),
        (false, _) => format!("{handed_in} of {all} handed in."),
        (true, 0) => format!("{saved} of {all} saved, but not handed in."),
        (true, _) => format!("{saved} of {all} saved, with changes that are not handed in."),
    })
}

/// What a student must agree to before these answers are handed in, if anything.
pub(super) async fn caution(
    conn: &mut Conn,
    opened: &Opened,
    standing: &Standing,
    answers: &Answers,
) -> anyhow::Result<Option<&'static str>> {
    let checks = Checks::of(conn, opened, standing).await?;
    let (answers, _) = &short_answers::split(&opened.assignment.lab, answers);
    let replaces = checks.map_or(Ok(false), |checks| checks.would_replace(answers))?;
    Ok(replaces.then_some(
        "Answers that were handed in earlier are still waiting for their check. These differ, and will take \
         their place: the earlier ones will then earn nothing, even with a better run.",
    ))
}
