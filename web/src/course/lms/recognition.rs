//! Which account a person of the LMS has, or seems to have. Launches and roster syncs both ask here.

use std::collections::{HashMap, HashSet};

use diesel::prelude::*;
use diesel_async::RunQueryDsl;
use upright_grader::class::roster::identity::{Directory, Keys, Match};

use super::members::{self, Seat};
use super::person::Person;
use super::platforms::Platform;
use crate::accounts::User;
use crate::accounts::identities::Kind;
use crate::course::roster::plan::lower;
use crate::course::roster::{self, Member};
use crate::platform::db::Conn;
use crate::platform::db::schema::identities::{former_identities as former, identities};
use crate::platform::db::schema::users;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Found {
    /// Their launches open this account.
    Proven(i64),
    /// An instructor has said that they are this member, which opens nothing.
    Matched(i64),
    /// Only what the LMS claims of them, such as an email address, points to this account.
    Likely(i64, Likeness),
    Nobody,
}

/// How much of what the LMS says agrees with an account.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Likeness {
    Sure,
    /// An address or an id agrees, and something else does not.
    Partial,
    Name,
}

/// A course's people, and the other accounts that some people of the LMS could have.
pub(crate) struct Known {
    members: Vec<Member>,
    places: HashMap<i64, usize>,
    /// By user id.
    pub seats: HashMap<i64, Seat>,
    /// The account of each subject that has one.
    proven: HashMap<String, i64>,
    /// The account that a subject had until its password was reset.
    former: HashMap<String, i64>,
    outsiders: HashMap<i64, User>,
    /// Outsiders who are somebody to this LMS already.
    taken: HashSet<i64>,
}

impl Known {
    /// `course_id` is `None` while the LMS's course is linked to none.
    pub(crate) async fn load(
        conn: &mut Conn,
        platform: &Platform,
        course_id: Option<i64>,
        people: &[Person],
    ) -> QueryResult<Self> {
        let (members, seats) = match course_id {
            Some(id) => (
                roster::everyone(conn, id).await?,
                members::seats(conn, id).await?,
            ),
            None => Default::default(),
        };
        let of_platform = || {
            let of_kind = identities::table.filter(identities::kind.eq(Kind::Lms));
            of_kind.filter(identities::issuer.eq(&platform.given.issuer))
        };
        let subjects: Vec<&str> = people
            .iter()
            .map(|person| person.subject.as_str())
            .collect();
        let proven = of_platform().filter(identities::subject.eq_any(&subjects));
        let proven = proven.select((identities::subject, identities::user_id));
        let proven: HashMap<String, i64> = proven.load(conn).await?.into_iter().collect();
        let former = former::table
            .filter(
                former::kind
                    .eq(Kind::Lms)
                    .and(former::issuer.eq(&platform.given.issuer)),
            )
            .filter(former::subject.eq_any(&subjects))
            .select((former::subject, former::user_id));
        let former: HashMap<String, i64> = former.load(conn).await?.into_iter().collect();
        let emails = people.iter().map(|person| person.email.to_lowercase());
        let emails: Vec<String> = emails.filter(|email| !email.is_empty()).collect();
        let proven_ids: Vec<i64> = proven.values().chain(former.values()).copied().collect();
        let accounts = users::table.filter(
            (users::login.eq_any(&emails))
                .or(lower(users::email).eq_any(&emails))
                .or(users::id.eq_any(proven_ids)),
        );
        let accounts: Vec<User> = accounts.select(User::as_select()).load(conn).await?;
        let places = members.iter().enumerate();
        let places: HashMap<i64, usize> = places
            .map(|(place, member)| (member.user.id, place))
            .collect();
        let outsiders = accounts
            .into_iter()
            .filter(|user| !places.contains_key(&user.id));
        let outsiders: HashMap<i64, User> = outsiders.map(|user| (user.id, user)).collect();
        let taken = of_platform()
            .filter(identities::user_id.eq_any(outsiders.keys().copied().collect::<Vec<_>>()));
        let taken = taken.select(identities::user_id).load::<i64>(conn).await?;
        Ok(Self {
            members,
            places,
            seats: seats.into_iter().map(|seat| (seat.user_id, seat)).collect(),
            proven,
            former,
            outsiders,
            taken: taken.into_iter().collect(),
        })
    }

    pub(crate) fn members(&self) -> &[Member] {
        &self.members
    }

    pub(crate) fn member(&self, user_id: i64) -> Option<&Member> {
        self.members.get(*self.places.get(&user_id)?)
    }

    pub(crate) fn user(&self, user_id: i64) -> Option<&User> {
        let member = self.member(user_id).map(|member| &member.user);
        member.or(self.outsiders.get(&user_id))
    }

    /// The course's people who are nobody in the LMS yet.
    pub(super) fn unseated(&self) -> impl Iterator<Item = &Member> {
        let members = self.members.iter();
        members.filter(|member| !self.seats.contains_key(&member.user.id))
    }

    /// Call it if `people` are the whole roster. A seat whose person is not among them is then free
    /// for another, as when the LMS has made someone's account again.
    pub(super) fn note_absences(&mut self, people: &[Person]) {
        let listed: HashSet<&String> = people.iter().map(|person| &person.subject).collect();
        for seat in self
            .seats
            .values_mut()
            .filter(|seat| !listed.contains(&seat.subject))
        {
            seat.has_left = true;
        }
    }

    /// Whether some student here could be this person, with nothing to show it.
    pub(crate) fn could_list(&self, person: &Person) -> bool {
        self.unseated().any(|member| could_be(person, member))
    }

    /// As [`Self::could_list`], among these members only.
    pub(super) fn could_be_among(&self, person: &Person, user_ids: &[i64]) -> bool {
        let unseated = user_ids.iter().filter(|id| !self.seats.contains_key(id));
        unseated
            .filter_map(|&id| self.member(id))
            .any(|member| could_be(person, member))
    }

    /// One answer for each of `people`. No account is the likely one of two.
    pub(crate) fn find(&self, people: &[Person]) -> Vec<Found> {
        let seated = self
            .seats
            .values()
            .map(|seat| (seat.subject.as_str(), seat.user_id));
        let seated: HashMap<&str, i64> = seated.collect();
        let mut spoken_for: HashSet<i64> = self.proven.values().copied().collect();
        let free: Vec<&Member> = self
            .unseated()
            .filter(|member| !spoken_for.contains(&member.user.id))
            // A second account that a launch made, and that staff have since given up.
            .filter(|member| !(member.is_from_lms && member.is_dropped && !member.is_claimed))
            .collect();
        let directory: Directory = free.iter().map(|member| member.keys()).collect();
        let listed: HashSet<&String> = people.iter().map(|person| &person.subject).collect();
        let may_be_vacant = |seat: &Seat| !listed.contains(&seat.subject);
        let sitting = self
            .members
            .iter()
            .filter(|member| self.seats.get(&member.user.id).is_some_and(may_be_vacant));
        let sitting: Vec<&Member> = sitting.collect();
        let sitters: Directory = sitting.iter().map(|member| member.keys()).collect();
        let by_address = self.outsiders_by_address();
        let find = |person: &Person| {
            let proven = self.proven.get(&person.subject).copied();
            match (seated.get(person.subject.as_str()), proven) {
                (Some(&id), proven) if proven != Some(id) => return Found::Matched(id),
                (_, Some(id)) if self.member(id).is_some() => return Found::Proven(id),
                _ => {}
            }
            let in_course = in_directory(&directory, person.keys());
            let in_course = in_course.map(|(place, is_sure)| (free[place].user.id, is_sure));
            let sitter = in_directory(&sitters, person.keys())
                .filter(|(_, is_sure)| *is_sure && proven.is_none());
            let in_course = in_course.or(sitter.map(|(place, _)| (sitting[place].user.id, true)));
            let former = self
                .former
                .get(&person.subject)
                .filter(|id| !self.seats.contains_key(id));
            let outside = by_address.get(&person.email.to_lowercase());
            let outside = outside.and_then(|ids| Some((*ids.iter().min()?, ids.len() == 1)));
            let outside = former
                .map(|&id| (id, true))
                .or(outside)
                .filter(|_| proven.is_none());
            let likely = in_course.or(outside);
            match (likely.filter(|(id, _)| spoken_for.insert(*id)), proven) {
                (Some((id, true)), _) => Found::Likely(id, Likeness::Sure),
                (Some((id, false)), _) => Found::Likely(id, Likeness::Partial),
                (None, Some(id)) => Found::Proven(id),
                (None, None) => Found::Nobody,
            }
        };
        let mut found: Vec<Found> = people.iter().map(find).collect();
        // Last, so that a namesake takes no account from someone whose address it has.
        let names = free
            .iter()
            .filter(|member| !spoken_for.contains(&member.user.id));
        let mut names: HashMap<Vec<String>, i64> = names
            .map(|member| (words(&member.user.name), member.user.id))
            .collect();
        for (person, found) in people.iter().zip(&mut found) {
            if *found == Found::Nobody
                && let Some(id) = names.remove(&words(&person.name))
            {
                *found = Found::Likely(id, Likeness::Name);
            }
        }
        found
    }

    fn outsiders_by_address(&self) -> HashMap<String, HashSet<i64>> {
        let mut holders: HashMap<String, HashSet<i64>> = HashMap::new();
        for user in self
            .outsiders
            .values()
            .filter(|user| !self.taken.contains(&user.id))
        {
            for address in [&user.email, &user.login]
                .into_iter()
                .filter(|key| key.contains('@'))
            {
                holders
                    .entry(address.to_lowercase())
                    .or_default()
                    .insert(user.id);
            }
        }
        holders
    }
}

/// Whether the LMS gives the account's address or its name.
pub(crate) fn resembles(person: &Person, user: &User) -> bool {
    let has_address = !person.email.is_empty() && person.email.eq_ignore_ascii_case(&user.email);
    has_address || (!person.name.is_empty() && words(&person.name) == words(&user.name))
}

fn could_be(person: &Person, member: &Member) -> bool {
    member.is_student() && (person.is_anonymous() || member.keys().addresses().next().is_none())
}

/// A name in any order and letter case.
fn words(name: &str) -> Vec<String> {
    let words = name
        .split(|letter: char| !letter.is_alphanumeric())
        .filter(|word| !word.is_empty());
    let mut words: Vec<String> = words.map(str::to_lowercase).collect();
    words.sort();
    words
}

/// Their place, and whether all that the LMS says agrees.
fn in_directory(directory: &Directory, keys: Keys) -> Option<(usize, bool)> {
    match directory.find(keys) {
        Match::Sure(place) | Match::Likely(place) => Some((place, true)),
        Match::Doubtful(_, place) | Match::Conflict((_, place), _) => Some((place, false)),
        _ => None,
    }
}
