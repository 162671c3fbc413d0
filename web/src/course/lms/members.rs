//! Gives a person of the LMS an account and a place in the linked course.

use diesel::prelude::*;
use diesel_async::{AsyncConnection, RunQueryDsl};
use sha2::{Digest, Sha256};

use super::person::Person;
use super::platforms::Platform;
use crate::accounts::access::Role;
use crate::accounts::identities::{Identity, Kind};
use crate::accounts::{self, NewUser, SiteRole, User, checked_login, joining, vouched};
use crate::course::roster::{self, Details, Editor, Member};
use crate::platform::db::Conn;
use crate::platform::db::schema::identities::identities;
use crate::platform::db::schema::lms::{lms_courses, lms_members, lms_platforms};
use crate::platform::db::schema::{courses, enrolments, users};
use crate::platform::error::{Error, Result};

/// Begins the login of an account whose address is withheld or taken.
pub(crate) const LOGIN_PREFIX: &str = "lms-";

/// Who a member of the course is in the LMS, and so where their marks go.
#[derive(Clone, Debug, PartialEq, Queryable, Selectable, Insertable, AsChangeset)]
#[diesel(table_name = lms_members)]
pub(crate) struct Seat {
    pub user_id: i64,
    pub subject: String,
    /// As the LMS last gave it.
    role: Role,
    /// A sync dropped them.
    pub(super) has_left: bool,
}

pub(crate) async fn seats(conn: &mut Conn, course_id: i64) -> QueryResult<Vec<Seat>> {
    let seats = lms_members::table.filter(lms_members::course_id.eq(course_id));
    seats.select(Seat::as_select()).load(conn).await
}

pub(crate) async fn is_seated(
    conn: &mut Conn,
    course_id: i64,
    user_id: i64,
    subject: &str,
) -> QueryResult<bool> {
    let seat = lms_members::table
        .find((course_id, user_id))
        .filter(lms_members::subject.eq(subject));
    Ok(seat.count().get_result::<i64>(conn).await? > 0)
}

/// The names and logins of the students who are nobody in the LMS.
pub(crate) async fn unseated_students(conn: &mut Conn, course_id: i64) -> QueryResult<Vec<String>> {
    let seated: Vec<i64> = seats(conn, course_id)
        .await?
        .iter()
        .map(|seat| seat.user_id)
        .collect();
    let students = roster::enrolled(course_id)
        .inner_join(users::table)
        .filter(users::id.ne_all(seated));
    students
        .select(users::name.concat(" (").concat(users::login).concat(")"))
        .order(users::name)
        .load(conn)
        .await
}

/// The people of this LMS whose launches open the account.
pub(crate) async fn subjects_of(
    conn: &mut Conn,
    platform: &Platform,
    user_id: i64,
) -> QueryResult<Vec<String>> {
    let own = identities::table
        .filter(identities::user_id.eq(user_id))
        .filter(identities::kind.eq(Kind::Lms))
        .filter(identities::issuer.eq(&platform.given.issuer));
    own.select(identities::subject).load(conn).await
}

/// Whether a launch made the account, and it has had no part in any course.
pub(crate) async fn is_unused(conn: &mut Conn, user_id: i64) -> QueryResult<bool> {
    let places = enrolments::table.filter(enrolments::user_id.eq(user_id));
    let account = users::table
        .find(user_id)
        .filter(users::is_from_lms.and(users::site_role.eq(SiteRole::Member)));
    Ok(places.count().get_result::<i64>(conn).await? == 0
        && account.count().get_result::<i64>(conn).await? == 1)
}

/// Deletes an account that [`is_unused`], for someone who made it by mistake.
pub(crate) async fn discard(conn: &mut Conn, user_id: i64) -> QueryResult<()> {
    if is_unused(conn, user_id).await? {
        diesel::delete(users::table.find(user_id))
            .execute(conn)
            .await?;
    }
    Ok(())
}

/// The account that these launches open, which is made if there is none.
pub(crate) async fn account(
    conn: &mut Conn,
    platform: &Platform,
    person: &Person,
    course_id: Option<i64>,
) -> Result<User> {
    let identity = platform.identity(&person.subject);
    let tag = Sha256::digest(format!("{}\n{}", identity.issuer, identity.subject));
    let short = format!("{LOGIN_PREFIX}{}", hex::encode(&tag[..4]));
    let random = format!("{LOGIN_PREFIX}{}", uuid::Uuid::new_v4().simple());
    let logins = checked_login(&person.email)
        .into_iter()
        .chain([short, random]);
    let made = conn.transaction(async |conn| {
        for login in logins {
            let new = NewUser::new(&login, &person.name, &person.email, SiteRole::Member);
            let new = match course_id {
                Some(id) => new.made_by_course(id),
                None => new,
            };
            if let [id] = accounts::create(conn, &[new]).await?[..] {
                vouched::set_address(conn, id, &person.email).await?;
                return match identity.join_first(conn, id).await? {
                    true => Ok(()),
                    false => Err(diesel::result::Error::RollbackTransaction),
                };
            }
        }
        Err(diesel::NotFound)
    });
    match made.await {
        // Another request, such as the other half of a double click, has made it.
        Ok(()) | Err(diesel::result::Error::RollbackTransaction) => {}
        Err(error) => return Err(error.into()),
    }
    identity.account(conn).await?.ok_or(Error::NotFound)
}

/// What the LMS's word changes about someone's place in the course.
#[derive(Debug, Default)]
pub(crate) struct Change {
    /// Enrols, restores or promotes them.
    pub role: Option<Role>,
    pub details: Option<Details>,
    pub name: Option<String>,
    pub email: Option<String>,
    seat: Option<Seat>,
}

impl Change {
    /// Staff's own changes stand until the LMS changes its mind, and nothing that is filled in is replaced.
    /// `is_proven` if the account is known to be this person's.
    pub(crate) fn of(
        (person, role): (&Person, Role),
        (user, is_proven): (&User, bool),
        member: Option<&Member>,
        seat: Option<&Seat>,
    ) -> Self {
        // An account that has two people of the LMS keeps sending its marks to the first.
        if seat.is_some_and(|seat| seat.subject != person.subject && !seat.has_left) {
            return Self::default();
        }
        let is_taken = match member {
            None => true,
            Some(member) if member.is_dropped => seat.is_some_and(|seat| seat.has_left),
            Some(member) => seat.is_some_and(|seat| seat.role != role) && member.role != role,
        };
        let blank = |is_blank: bool, given: &String| {
            (is_proven && is_blank && !given.is_empty()).then(|| given.clone())
        };
        let new_seat = Seat {
            user_id: user.id,
            subject: person.subject.clone(),
            role,
            has_left: false,
        };
        Self {
            role: is_taken.then_some(role),
            details: person
                .details_beyond(member.map_or(&Details::default(), |member| &member.details)),
            name: blank(
                user.name == user.login && user.name != person.name,
                &person.name,
            ),
            email: blank(
                user.email.is_empty() && user.login.starts_with(LOGIN_PREFIX),
                &person.email,
            ),
            seat: (seat != Some(&new_seat)).then_some(new_seat),
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.role.is_none()
            && self.details.is_none()
            && self.name.is_none()
            && self.email.is_none()
            && self.seat.is_none()
    }

    /// The caller vets an existing account that this enrols, with [`joining::vet`].
    pub(super) async fn apply(
        &self,
        conn: &mut Conn,
        editor: Editor,
        user: &User,
        before: Option<&Member>,
    ) -> Result<()> {
        if let Some(role) = self.role {
            let set = conn.transaction(async |conn| {
                editor.set_role(conn, user, before, role).await?;
                match before.is_some_and(|member| member.role == Role::Instructor) {
                    true => editor.require_an_instructor(conn).await,
                    false => Ok(()),
                }
            });
            // The last instructor stays one.
            set.await.or_else(|error| error.into_problem().map(drop))?;
        }
        if let Some(details) = &self.details
            && let Some(member) = roster::member(conn, editor.course_id, &user.login).await?
        {
            editor.set_details(conn, &member, details).await?;
        }
        if let Some(name) = &self.name {
            let account = diesel::update(users::table.find(user.id));
            account.set(users::name.eq(name)).execute(conn).await?;
        }
        if let Some(email) = &self.email {
            vouched::set_address(conn, user.id, email).await?;
        }
        if let Some(seat) = &self.seat {
            diesel::insert_into(lms_members::table)
                .values((lms_members::course_id.eq(editor.course_id), seat))
                .on_conflict((lms_members::course_id, lms_members::user_id))
                .do_update()
                .set((
                    seat,
                    lms_members::opens
                        .eq(lms_members::opens.and(lms_members::subject.eq(&seat.subject))),
                ))
                .execute(conn)
                .await?;
        }
        Ok(())
    }
}

/// Whether this person has no seat, and somebody is changing the course's people.
pub(crate) async fn must_wait(conn: &mut Conn, course_id: i64, subject: &str) -> QueryResult<bool> {
    let seat = lms_members::table.filter(
        lms_members::course_id
            .eq(course_id)
            .and(lms_members::subject.eq(subject)),
    );
    let course = courses::table.find(course_id).select(courses::id);
    Ok(seat.count().get_result::<i64>(conn).await? == 0
        && course
            .for_no_key_update()
            .skip_locked()
            .execute(conn)
            .await?
            == 0)
}

/// Brings the place of someone who has launched up to date. `user` is proven to be theirs.
pub(crate) async fn admit(
    conn: &mut Conn,
    course_id: i64,
    user: &User,
    arrival: (&Person, Role),
) -> Result<Member> {
    let look = async |conn: &mut Conn| {
        let member = roster::member(conn, course_id, &user.login).await?;
        let seat = lms_members::table
            .find((course_id, user.id))
            .select(Seat::as_select());
        let seat = seat.first(conn).await.optional()?;
        let change = Change::of(arrival, (user, true), member.as_ref(), seat.as_ref());
        QueryResult::Ok((change, member))
    };
    // Most launches change nothing, and those do not wait for the course's lock.
    if let (change, Some(member)) = look(conn).await?
        && change.is_empty()
    {
        return Ok(member);
    }
    conn.transaction(async |conn| {
        let editor = Editor::lock(conn, user.id, course_id).await?;
        let (change, before) = look(conn).await?;
        let was_seated = change.seat.is_none()
            || is_seated(conn, course_id, user.id, &arrival.0.subject).await?;
        change.apply(conn, editor, user, before.as_ref()).await?;
        if before.is_some() && !was_seated {
            record_match(conn, editor, user).await?;
        }
        if before.is_none() {
            joining::vet_identified(conn, course_id, &[user.id], &[&arrival.0.email]).await?;
        }
        let member = roster::member(conn, course_id, &user.login).await?;
        member.ok_or(Error::NotFound)
    })
    .await
}

pub(super) async fn record_match(conn: &mut Conn, editor: Editor, user: &User) -> QueryResult<()> {
    let subject = format!("{}: LMS", user.login);
    editor
        .record(conn, "lms", (user.id, &subject), None, "Matched")
        .await
}

/// Lets the person's launches open an unused account, although their identity opens another.
pub(super) async fn let_seat_open(
    conn: &mut Conn,
    course_id: i64,
    user_id: i64,
) -> QueryResult<()> {
    let seat = diesel::update(lms_members::table.find((course_id, user_id)));
    seat.set(lms_members::opens.eq(true))
        .execute(conn)
        .await
        .map(drop)
}

pub(crate) async fn seat_opens(
    conn: &mut Conn,
    course_id: i64,
    member: &Member,
) -> QueryResult<bool> {
    let seat = lms_members::table
        .find((course_id, member.user.id))
        .filter(lms_members::opens);
    Ok(seat.count().get_result::<i64>(conn).await? > 0)
}

pub(super) async fn note_left(conn: &mut Conn, course_id: i64, user_id: i64) -> QueryResult<()> {
    let seat = diesel::update(lms_members::table.find((course_id, user_id)));
    seat.set(lms_members::has_left.eq(true))
        .execute(conn)
        .await
        .map(drop)
}

/// Gives up the seats that this person of the LMS has as the account, in every course.
pub(crate) async fn unseat_everywhere(
    conn: &mut Conn,
    identity: Identity<'_>,
    user_id: i64,
) -> QueryResult<()> {
    let linked = lms_courses::table
        .inner_join(lms_platforms::table)
        .filter(lms_platforms::issuer.eq(identity.issuer));
    let linked: Vec<i64> = linked.select(lms_courses::course_id).load(conn).await?;
    diesel::delete(lms_members::table)
        .filter(lms_members::course_id.eq_any(linked))
        .filter(lms_members::user_id.eq(user_id))
        .filter(lms_members::subject.eq(identity.subject))
        .execute(conn)
        .await
        .map(drop)
}

/// Gives up a member's seat, and says whose it was in the LMS.
pub(crate) async fn unseat(
    conn: &mut Conn,
    course_id: i64,
    user_id: i64,
) -> QueryResult<Option<String>> {
    let seat = diesel::delete(lms_members::table.find((course_id, user_id)));
    seat.returning(lms_members::subject)
        .get_result(conn)
        .await
        .optional()
}
