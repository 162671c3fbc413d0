//! Changes the nominal kit of several assignments at once, each by an ordinary edit.

use diesel_async::AsyncConnection;
use serde::Deserialize;
use upright_grader::lab::assignment::Assignment;
use upright_grader::lab::variant::NominalKit;

use super::form::{self, Typed};
use super::save::{self, Objection, Texts};
use crate::course::assignments::StoredAssignment;
use crate::platform::cpu;
use crate::platform::db::Conn;
use crate::platform::error::{Error, Result};

const FIELDS: [&str; 3] = ["kit.omega2", "kit.coupling", "kit.q"];

pub(crate) fn nominal_kit(lab: &Assignment) -> anyhow::Result<NominalKit> {
    #[derive(Deserialize)]
    struct Settings {
        kit: NominalKit,
    }
    Ok(toml::from_str::<Settings>(&lab.toml)?.kit)
}

/// Gives each assignment this ω², coupling and Q, or else changes none of them. Each comes with the
/// revision that the instructor saw, in the order of their ids. An objection is [`Error::Invalid`].
pub(crate) async fn set_nominal_kit(
    conn: &mut Conn,
    actor_id: i64,
    chosen: &[(&StoredAssignment, i32)],
    kit: [String; 3],
) -> Result<()> {
    let typed: Typed = FIELDS.map(String::from).into_iter().zip(kit).collect();
    let mut edits = Vec::new();
    for &(assignment, revision) in chosen {
        let mut texts = Texts::of(&assignment.lab);
        texts.toml = form::apply(&texts.toml, &typed).toml;
        let checked = cpu::run(texts.checker()).await?;
        let edited = checked.map_err(|error| refusal(assignment, Objection::Invalid(error)))?;
        edits.push((assignment, revision, edited));
    }
    conn.transaction(async |conn| {
        for (assignment, revision, edited) in &edits {
            if let Some(why) =
                save::save(conn, actor_id, assignment.id, *revision, edited, false).await?
            {
                return Err(refusal(assignment, why));
            }
        }
        Ok(())
    })
    .await
}

fn refusal(assignment: &StoredAssignment, objection: Objection) -> Error {
    let title = &assignment.title;
    Error::Invalid(match objection {
        Objection::Invalid(error) => format!("“{title}” would not work with this kit: {error}"),
        Objection::Overtaken => format!(
            "Someone edited “{title}” while this page was open. Check its kit below, and try again."
        ),
        Objection::InUse(reason) => format!("“{title}” is in use. {reason}"),
        Objection::Meaning(changes) => format!("“{title}” is in use. {}", changes.join(" ")),
    })
}
