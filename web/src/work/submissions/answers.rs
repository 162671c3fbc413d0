//! Answers as the database keeps them.

use serde::{Deserialize, Serialize};
use upright_grader::base::answer::Answers;

const VERSION: u32 = 1;
/// What is stored when no question was answered.
pub(super) const BLANK: &str = r#"{"version":1,"answers":{}}"#;

#[derive(Serialize, Deserialize)]
struct Stored {
    version: u32,
    answers: Answers,
}

/// Blanks and outer spaces are dropped, so that the same answers give the same text.
pub(super) fn to_json(answers: &Answers) -> serde_json::Result<String> {
    let given = answers.iter().filter(|(_, typed)| !typed.trim().is_empty());
    let trimmed = given.map(|(id, typed)| (id.clone(), typed.trim().to_owned()));
    serde_json::to_string(&Stored {
        version: VERSION,
        answers: trimmed.collect(),
    })
}

pub(crate) fn from_json(json: &str) -> anyhow::Result<Answers> {
    let Stored { version, answers } = serde_json::from_str(json)?;
    anyhow::ensure!(version <= VERSION, "a newer Upright stored these answers");
    Ok(answers)
}
