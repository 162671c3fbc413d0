//! The offer to make the median of the course's kits the nominal kit of its drafts.

use std::collections::HashMap;

use upright_grader::lab::variant::NominalKit;

use super::health::Fleet;
use crate::course::assignments::{self, StoredAssignment};
use crate::platform::db::Conn;
use crate::platform::error::{Error, Result};
use crate::staff::authoring;

/// The `median` that was shown, and `assignment.ID` with the revision of each that was ticked.
pub(super) type Form = HashMap<String, String>;

pub(super) struct Offer {
    /// ω², the coupling and Q.
    pub median: [String; 3],
    pub choices: Vec<Choice>,
}

pub(super) struct Choice {
    pub assignment: StoredAssignment,
    pub kit: NominalKit,
    pub has_median: bool,
    /// The revision that a form which ticked it had shown.
    pub ticked: Option<i32>,
}

impl Choice {
    pub(super) fn is_open(&self) -> bool {
        !self.assignment.is_published && !self.has_median
    }
}

impl Offer {
    /// `None` if the fleet has no median.
    pub(super) async fn load(
        conn: &mut Conn,
        course_id: i64,
        fleet: &Fleet,
        form: &Form,
    ) -> anyhow::Result<Option<Self>> {
        let Some(median) = fleet.median.as_nominal() else {
            return Ok(None);
        };
        let numbers = median.each_ref().map(|text| text.parse().ok());
        let mut choices = Vec::new();
        for assignment in assignments::in_course(conn, course_id).await? {
            let kit = authoring::nominal_kit(&assignment.lab)?;
            let ticked = form.get(&format!("assignment.{}", assignment.id));
            choices.push(Choice {
                has_median: numbers == [kit.omega2, kit.coupling, kit.q].map(Some),
                ticked: ticked.and_then(|revision| revision.parse().ok()),
                assignment,
                kit,
            });
        }
        choices.sort_by_key(|choice| choice.assignment.is_published);
        Ok(Some(Self { median, choices }))
    }

    pub(super) fn is_open(&self) -> bool {
        self.choices.iter().any(Choice::is_open)
    }

    /// The median as the form carries it.
    pub(super) fn seen(&self) -> String {
        self.median.join(" ")
    }

    /// An [`Error::Invalid`] is for showing beside the form.
    pub(super) async fn accept(self, conn: &mut Conn, actor_id: i64, form: &Form) -> Result<()> {
        if form.get("median") != Some(&self.seen()) {
            return Err(Error::invalid(
                "New runs have moved the median since you opened this page. Check it, and try again.",
            ));
        }
        let choices = self.choices.iter();
        let chosen: Vec<_> = choices
            .filter_map(|choice| Some((&choice.assignment, choice.ticked?)))
            .collect();
        if chosen.is_empty() {
            return Err(Error::invalid("Tick at least one draft."));
        }
        if let Some((published, _)) = chosen.iter().find(|(one, _)| one.is_published) {
            return Err(Error::Invalid(format!(
                "“{}” has been published, so its students' targets are fixed.",
                published.title
            )));
        }
        authoring::set_nominal_kit(conn, actor_id, &chosen, self.median.clone()).await
    }
}
