//! Works out what following the LMS's roster would do, and does it once an instructor has seen that.

use std::collections::HashSet;

use chrono::Utc;
use diesel::prelude::*;
use diesel_async::RunQueryDsl;
use sha2::{Digest, Sha256};

use super::link::Link;
use super::members::{self, Change};
use super::person::Person;
use super::recognition::{Found, Known, Likeness};
use crate::accounts::access::Role;
use crate::accounts::{User, custody, joining, ways};
use crate::course::roster::{Editor, Member};
use crate::platform::db::Conn;
use crate::platform::db::schema::lms::lms_courses;
use crate::platform::db::schema::{enrolments, users};
use crate::platform::error::{Error, Result};

/// One person whom the LMS lists as active.
#[derive(Debug)]
pub(crate) struct Step {
    pub person: Person,
    pub role: Role,
    pub found: Found,
    /// `None` if they have no account.
    change: Option<Change>,
}

pub(crate) struct Plan {
    known: Known,
    /// Only those for whom something would change.
    steps: Vec<Step>,
    /// Members whom the LMS does not list, or lists as inactive.
    absent: Vec<i64>,
    /// Members who were dropped here by hand, though the LMS lists them.
    kept_out: Vec<i64>,
    pub listed: usize,
}

/// Someone of the LMS, and the account that seems to be theirs.
pub(crate) struct Pair<'a> {
    pub step: &'a Step,
    pub user: &'a User,
    pub member: Option<&'a Member>,
    likeness: Likeness,
}

impl Pair<'_> {
    /// Why the match is not ticked beforehand.
    pub(crate) fn doubt(&self) -> Option<&'static str> {
        match (self.likeness, self.member) {
            (_, Some(member)) if member.role != self.step.role => Some("Roles differ"),
            (Likeness::Sure, _) => None,
            (Likeness::Partial, _) => Some("Details differ"),
            (Likeness::Name, _) => Some("Only the name agrees"),
        }
    }
}

/// What the instructor ticked, by user id.
pub(crate) struct Ticks {
    pub matches: HashSet<i64>,
    pub drops: HashSet<i64>,
    pub adds_doubtful: bool,
}

impl Found {
    pub(crate) fn user_id(self) -> Option<i64> {
        match self {
            Self::Proven(id) | Self::Matched(id) | Self::Likely(id, _) => Some(id),
            Self::Nobody => None,
        }
    }
}

/// Each active person once, in an order that does not depend on the LMS's.
fn active(listed: Vec<Person>) -> Vec<Person> {
    let rank = |person: &Person| person.role.map(|role| role as u8);
    let mut people: Vec<Person> = listed
        .into_iter()
        .filter(|person| person.role.is_some())
        .collect();
    people.sort_by(|one, other| (&one.subject, rank(other)).cmp(&(&other.subject, rank(one))));
    people.dedup_by(|one, other| one.subject == other.subject);
    people.sort_by(|one, other| one.name.cmp(&other.name));
    people
}

impl Plan {
    pub(crate) async fn make(
        conn: &mut Conn,
        link: &Link,
        actor: &User,
        listed: Vec<Person>,
    ) -> Result<Self> {
        let people = active(listed);
        if people.is_empty() {
            return Err(Error::Invalid(format!(
                "{} lists nobody in this course, so nothing was changed. The course may not be published there yet.",
                link.lms()
            )));
        }
        let mut known = Known::load(conn, &link.platform, Some(link.course_id), &people).await?;
        known.note_absences(&people);
        let (found, listed) = (known.find(&people), people.len());
        let present: HashSet<i64> = found.iter().filter_map(|found| found.user_id()).collect();
        let (mut steps, mut kept_out) = (Vec::new(), Vec::new());
        for (person, found) in people.into_iter().zip(found) {
            let Some(role) = person.role else { continue };
            let change = found.user_id().and_then(|id| known.user(id)).map(|user| {
                let (member, is_proven) = (known.member(user.id), found == Found::Proven(user.id));
                let seat = known.seats.get(&user.id);
                let change = Change::of((&person, role), (user, is_proven), member, seat);
                if change.role.is_none() && member.is_some_and(|member| member.is_dropped) {
                    kept_out.push(user.id);
                }
                change
            });
            if change.as_ref().is_none_or(|change| !change.is_empty()) {
                steps.push(Step {
                    person,
                    role,
                    found,
                    change,
                });
            }
        }
        // Staff who were added here by hand are no business of the LMS's.
        let absent = known.members().iter().filter(|member| {
            let id = member.user.id;
            let is_theirs = member.role == Role::Student || known.seats.contains_key(&id);
            is_theirs && !member.is_dropped && !present.contains(&id) && id != actor.id
        });
        let absent = absent.map(|member| member.user.id).collect();
        Ok(Self {
            known,
            steps,
            absent,
            kept_out,
            listed,
        })
    }

    /// Equal only for plans that do the same. It need not outlast a release.
    pub(crate) fn digest(&self) -> String {
        hex::encode(Sha256::digest(format!(
            "{:?} {:?}",
            self.steps, self.absent
        )))
    }

    fn members<'a>(&'a self, ids: &[i64]) -> Vec<&'a Member> {
        ids.iter().filter_map(|&id| self.known.member(id)).collect()
    }

    pub(crate) fn absent(&self) -> Vec<&Member> {
        self.members(&self.absent)
    }

    pub(crate) fn kept_out(&self) -> Vec<&Member> {
        self.members(&self.kept_out)
    }

    /// Those who seem to have an account.
    pub(crate) fn likely(&self) -> Vec<Pair<'_>> {
        let likely = self.steps.iter().filter_map(|step| match step.found {
            Found::Likely(id, likeness) => Some(Pair {
                step,
                user: self.known.user(id)?,
                member: self.known.member(id),
                likeness,
            }),
            _ => None,
        });
        likely.collect()
    }

    /// Whether the person would be added beside a student who cannot be told from them. Such people are
    /// left to their first launch, which asks them, unless the instructor says otherwise.
    fn is_doubtful(&self, step: &Step) -> bool {
        step.found == Found::Nobody && self.known.could_be_among(&step.person, &self.absent)
    }

    pub(crate) fn doubtful(&self) -> usize {
        self.steps
            .iter()
            .filter(|step| self.is_doubtful(step))
            .count()
    }

    /// Whether another member has this one's name, and so may be their second account.
    pub(crate) fn has_namesake(&self, member: &Member) -> bool {
        let mut others = self
            .known
            .members()
            .iter()
            .filter(|other| other.user.id != member.user.id && !other.is_dropped);
        others.any(|other| other.user.name.eq_ignore_ascii_case(&member.user.name))
    }

    /// Everyone else for whom something changes, and what, in words.
    pub(crate) fn changes(&self) -> Vec<(&Step, &'static str)> {
        let words = |step: &Step| {
            let member = step.found.user_id().and_then(|id| self.known.member(id));
            let is_moved = step
                .change
                .as_ref()
                .is_some_and(|change| change.role.is_some());
            match (step.found, member) {
                (Found::Likely(..), _) => None,
                _ if self.is_doubtful(step) => Some("Asked at their first launch"),
                (_, None) => Some("Added"),
                (_, Some(member)) if is_moved && member.is_dropped => Some("Restored"),
                _ if is_moved => Some("Role changed"),
                _ => Some("Details filled in"),
            }
        };
        self.steps
            .iter()
            .filter_map(|step| Some((step, words(step)?)))
            .collect()
    }

    /// Call it in the transaction that holds `editor`'s lock and made the plan. Says what was done.
    pub(crate) async fn apply(
        &self,
        conn: &mut Conn,
        link: &Link,
        (editor, actor): (Editor, &User),
        ticks: &Ticks,
    ) -> Result<String> {
        let unclaimed = self.unclaimed(conn, actor).await?;
        let (mut identified, mut guessed, mut added, mut matched) = (Vec::new(), Vec::new(), 0, 0);
        let steps = self
            .steps
            .iter()
            .filter(|step| ticks.adds_doubtful || !self.is_doubtful(step));
        let steps: Vec<&Step> = steps.collect();
        for step in &steps {
            let is_likely = matches!(step.found, Found::Likely(..));
            let user = step
                .found
                .user_id()
                .filter(|id| !is_likely || ticks.matches.contains(id));
            let Some((user, change)) = user
                .and_then(|id| self.known.user(id))
                .zip(step.change.as_ref())
            else {
                let user =
                    members::account(conn, &link.platform, &step.person, Some(link.course_id))
                        .await?;
                let change = Change::of((&step.person, step.role), (&user, true), None, None);
                change.apply(conn, editor, &user, None).await?;
                identified.push(user.id);
                added += 1;
                continue;
            };
            let member = self.known.member(user.id);
            change.apply(conn, editor, user, member).await?;
            if member.is_none() {
                let newcomers = if is_likely {
                    &mut guessed
                } else {
                    &mut identified
                };
                newcomers.push(user.id);
            }
            if is_likely {
                members::record_match(conn, editor, user).await?;
                matched += 1;
            } else {
                added += usize::from(member.is_none());
            }
            if is_likely && unclaimed.contains(&user.id) {
                let identity = link.platform.identity(&step.person.subject);
                if !identity.join_first(conn, user.id).await? {
                    members::let_seat_open(conn, link.course_id, user.id).await?;
                }
            }
        }
        let addresses: Vec<&str> = self
            .steps
            .iter()
            .map(|step| step.person.email.as_str())
            .collect();
        joining::vet_identified(conn, link.course_id, &identified, &addresses).await?;
        joining::vet(conn, link.course_id, &guessed, &addresses).await?;
        let mut drops = self.absent();
        drops.retain(|member| ticks.drops.contains(&member.user.id));
        for member in &drops {
            editor.drop_member(conn, member).await?;
            members::note_left(conn, link.course_id, member.user.id).await?;
        }
        if drops.iter().any(|member| member.role == Role::Instructor) {
            editor.require_an_instructor(conn).await?;
        }
        let row = diesel::update(lms_courses::table.find(link.course_id));
        row.set(lms_courses::synced_at.eq(Utc::now()))
            .execute(conn)
            .await?;
        Ok(format!(
            "Added: {added}. Matched: {matched}. Changed: {}. Dropped: {}.",
            steps.len() - added - matched,
            drops.len()
        ))
    }

    /// The likely accounts that nobody has ever signed in as, and whose invitation `actor` could hand to
    /// anyone. Matching one of these gives no more away than that invitation would.
    async fn unclaimed(&self, conn: &mut Conn, actor: &User) -> QueryResult<HashSet<i64>> {
        let likely = self.likely();
        let ids: Vec<i64> = likely.iter().map(|pair| pair.user.id).collect();
        let staff = enrolments::table.filter(
            enrolments::user_id
                .eq_any(ids)
                .and(enrolments::role.ne(Role::Student)),
        );
        let staff: Vec<(i64, Role)> = staff
            .select((enrolments::user_id, enrolments::role))
            .load(conn)
            .await?;
        // A claimed address must not lead anyone into an account that has another role, in any course.
        let has_one_role = |pair: &&Pair| {
            pair.member
                .is_none_or(|member| member.role == pair.step.role)
                && (staff.iter()).all(|&(id, role)| id != pair.user.id || role == pair.step.role)
        };
        let unused: Vec<i64> = likely
            .iter()
            .filter(has_one_role)
            .map(|pair| pair.user.id)
            .collect();
        // Locked, so that nobody claims one at an invitation meanwhile.
        ways::lock_all(conn, &unused).await?;
        let accounts = users::table.filter(users::id.eq_any(&unused));
        let unused = accounts.filter(diesel::dsl::not(ways::is_claimed()));
        let unused: Vec<i64> = unused.select(users::id).load(conn).await?;
        custody::held_by(conn, actor.id, &unused).await
    }
}
