//! A section's own times for an assignment, which take the place of the class's.

use std::collections::{BTreeMap, HashMap};

use chrono::{DateTime, Utc};
use diesel::prelude::*;
use diesel_async::RunQueryDsl;

use super::Policy;
use super::form::time_or_none;
use crate::course::assignments::StoredAssignment;
use crate::platform::db::schema::{enrolments, section_deadlines};
use crate::platform::db::{Conn, array_agg};
use crate::platform::time::Zone;

/// Where one is `None`, the class's holds.
#[derive(Clone, Copy, Default, PartialEq, Queryable, Selectable, Insertable)]
#[diesel(table_name = section_deadlines)]
pub(crate) struct Times {
    pub opens_at: Option<DateTime<Utc>>,
    pub due_at: Option<DateTime<Utc>>,
    pub closes_at: Option<DateTime<Utc>>,
}

/// One assignment's sections that have times of their own.
pub(crate) type BySection = BTreeMap<String, Times>;

impl Policy {
    /// The rules for a section with these times.
    pub(crate) fn for_section(&self, times: Times) -> Self {
        // The class's closing time never shuts a section out before its own due time.
        let class_closes = self.closes_at.and(self.closes_at.max(times.due_at));
        Self {
            opens_at: times.opens_at.or(self.opens_at),
            due_at: times.due_at.or(self.due_at),
            closes_at: times.closes_at.or(class_closes),
            ..*self
        }
    }
}

impl Times {
    pub(crate) fn read(
        section: &str,
        [opens, due, closes]: [&str; 3],
        zone: Zone,
    ) -> Result<Self, String> {
        let read = |what, typed| zone.read(&format!("{what} of section {section}"), typed);
        Ok(Self {
            opens_at: read("opening time", opens)?,
            due_at: read("due time", due)?,
            closes_at: read("closing time", closes)?,
        })
    }

    /// Refuses times that are out of order once the class's fill the gaps.
    pub(crate) fn check(self, section: &str, class: &Policy, zone: Zone) -> Result<(), String> {
        let own = class.for_section(self);
        let times = [own.opens_at, own.due_at, own.closes_at];
        if times.iter().flatten().is_sorted() {
            return Ok(());
        }
        let [opens, due, closes] = times.map(|at| time_or_none(at, zone));
        Err(format!(
            "The times of section {section} would be out of order (opens: {opens}; due: {due}; \
             closes: {closes}). A section has the class's time wherever it has none of its own."
        ))
    }

    pub(crate) fn in_words(self, zone: Zone) -> String {
        let named = [
            ("opens", self.opens_at),
            ("due", self.due_at),
            ("closes", self.closes_at),
        ];
        let own = named.into_iter().filter(|(_, at)| at.is_some());
        let own: Vec<String> = own
            .map(|(name, at)| format!("{name}: {}", time_or_none(at, zone)))
            .collect();
        match own.is_empty() {
            true => "as the class".into(),
            false => own.join("; "),
        }
    }

    pub(crate) async fn store(
        self,
        conn: &mut Conn,
        assignment_id: i64,
        section: &str,
    ) -> QueryResult<()> {
        let old = section_deadlines::table.find((assignment_id, section));
        diesel::delete(old).execute(conn).await?;
        if self != Self::default() {
            let key = (
                section_deadlines::assignment_id.eq(assignment_id),
                section_deadlines::section.eq(section),
            );
            let insert = diesel::insert_into(section_deadlines::table).values((key, self));
            insert.execute(conn).await?;
        }
        Ok(())
    }
}

/// By the id of each assignment that has any.
pub(crate) async fn of_each(
    conn: &mut Conn,
    assignment_ids: &[i64],
) -> QueryResult<HashMap<i64, BySection>> {
    let rows: Vec<(i64, String, Times)> = section_deadlines::table
        .filter(section_deadlines::assignment_id.eq_any(assignment_ids))
        .select((
            section_deadlines::assignment_id,
            section_deadlines::section,
            Times::as_select(),
        ))
        .load(conn)
        .await?;
    let mut all: HashMap<i64, BySection> = HashMap::new();
    for (id, section, times) in rows {
        all.entry(id).or_default().insert(section, times);
    }
    Ok(all)
}

pub(crate) async fn of(conn: &mut Conn, assignment_id: i64) -> QueryResult<BySection> {
    let mut one = of_each(conn, &[assignment_id]).await?;
    Ok(one.remove(&assignment_id).unwrap_or_default())
}

/// The times that one user has from their section.
pub(super) async fn of_user(
    conn: &mut Conn,
    assignment: &StoredAssignment,
    user_id: i64,
) -> QueryResult<Times> {
    let section = enrolments::table
        .find((assignment.course_id, user_id))
        .select(enrolments::section);
    let own = section_deadlines::table
        .filter(section_deadlines::assignment_id.eq(assignment.id))
        .filter(section_deadlines::section.nullable().eq_any(section))
        .select(Times::as_select());
    Ok(own.get_result(conn).await.optional()?.unwrap_or_default())
}

/// The times that each of a course's people has from their section.
#[derive(Default)]
pub(crate) struct Timetable {
    /// For each section, its times on each of the assignments, in their order.
    times: Vec<Vec<Times>>,
    /// Where each user's section is in `times`.
    places: HashMap<i64, usize>,
}

impl Timetable {
    /// For these users, or else for everyone in the course.
    pub(crate) async fn load(
        conn: &mut Conn,
        course_id: i64,
        assignment_ids: &[i64],
        user_ids: Option<&[i64]>,
    ) -> QueryResult<Self> {
        let (all, mut table) = (of_each(conn, assignment_ids).await?, Self::default());
        if all.is_empty() {
            return Ok(table);
        }
        let mut placed = enrolments::table
            .filter(enrolments::course_id.eq(course_id))
            .group_by(enrolments::section)
            .select((enrolments::section, array_agg(enrolments::user_id)))
            .into_boxed();
        placed = match user_ids {
            Some(&[id]) => placed.filter(enrolments::user_id.eq(id)),
            Some(ids) => placed.filter(enrolments::user_id.eq_any(ids)),
            None => placed,
        };
        for (section, ids) in placed.load::<(Option<String>, Vec<i64>)>(conn).await? {
            let own = |id| all.get(id)?.get(section.as_ref()?).copied();
            let times = assignment_ids.iter().map(|id| own(id).unwrap_or_default());
            let place = table.times.len();
            table.times.push(times.collect());
            table.places.extend(ids.into_iter().map(|id| (id, place)));
        }
        Ok(table)
    }

    /// On the assignment at this place among those loaded.
    pub(crate) fn times(&self, place: usize, user_id: i64) -> Times {
        let section = self.places.get(&user_id);
        section.map_or_else(Times::default, |&section| self.times[section][place])
    }
}
