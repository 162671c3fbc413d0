//! The state of a student's answers, for the list of a lab's parts, and what handing them in would do.

use upright_grader::base::answer::Answers;

use super::own_lab::Field;
use crate::course::assignments::Opened;
use crate::platform::db::Conn;
use crate::work::standing::Standing;
use crate::work::submissions::checks::Checks;
use crate::work::submissions::{self, State};

/// Compares what is saved with what went with the latest log.
pub(super) async fn answers_state(
    conn: &mut Conn,
    standing: &Standing,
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
    let sent = match latest.filter(|_| all > 0) {
        Some(latest) => submissions::answers_of(conn, latest.id).await?,
        None => Default::default(),
    };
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
    let replaces = checks.map_or(Ok(false), |checks| checks.would_replace(answers))?;
    Ok(replaces.then_some(
        "Answers that were handed in earlier are still waiting for their check. These differ, and will take \
         their place: the earlier ones will then earn nothing, even with a better run.",
    ))
}
