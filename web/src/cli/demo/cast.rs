//! What both demos start from: the course, its people, and the parts that they play.

use anyhow::Context;
use chrono::{DateTime, NaiveTime, TimeDelta, Utc};
use diesel::prelude::*;
use diesel_async::RunQueryDsl;
use upright_grader::base::answer::Answers;
use upright_grader::lab::assignment::Assignment;

use crate::accounts::access::{Action, Role};
use crate::accounts::{self, NewUser, SiteRole, User, password};
use crate::course::assignments::{self, StoredAssignment};
use crate::course::{courses, roster};
use crate::platform::db::Conn;
use crate::platform::db::schema::users;
use crate::platform::error::Error;
use crate::work::submissions::{self, Arrival, PackedLog, draft};

pub(super) const PASSWORD: &str = "upright-demo";
/// The lab in which the cast play their parts.
pub(super) const LAB: &str = "suspended-dual-pid";
/// The poor design is this share of each reference gain.
pub(super) const POOR_GAIN_SCALE: f32 = 0.125;
/// Every demo has the same class.
const CLASS_SEED: u64 = 1;
const DUE_HOUR: i64 = 17;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Part {
    Instructor,
    Ta,
    Good,
    Poor,
    /// Hands in the good student's log.
    Copied,
    /// An honest run, with a stretch of the capture lost.
    Damaged,
    NotSubmitted,
}

/// Login, name, part, and what a visitor is told. The instructor comes first, to own the course.
#[rustfmt::skip]
pub(super) const CAST: [(&str, &str, Part, &str); 8] = [
    ("instructor", "Instructor", Part::Instructor, "Runs the course and sees every mark"),
    ("assistant", "Assistant", Part::Ta, "Teaching assistant"),
    ("student-01", "Student 01", Part::Good, "A good design"),
    ("student-02", "Student 02", Part::Poor, "An honest run with poor gains"),
    ("student-03", "Student 03", Part::Copied, "Handed in a classmate's log"),
    ("student-04", "Student 04", Part::NotSubmitted, "Yet to submit: start here"),
    ("student-05", "Student 05", Part::NotSubmitted, "Yet to submit"),
    ("student-06", "Student 06", Part::Damaged, "An honest run whose capture lost rows"),
];

/// How many of the [`CAST`] are staff.
const STAFF: usize = 2;
/// The others.
pub(super) const STUDENTS: usize = CAST.len() - STAFF;

/// The part of the student with this number, counted from 1, if they have one.
pub(super) fn part_of(student: usize) -> Option<Part> {
    CAST.get(STAFF + student - 1).map(|&(_, _, part, _)| part)
}

pub(super) struct Class {
    pub course_id: i64,
    pub instructor: User,
    pub assistant: User,
    /// From `student-01` on.
    pub students: Vec<User>,
}

impl Class {
    /// The cast, and as many classmates as make `size` students.
    pub(super) async fn create(conn: &mut Conn, size: usize) -> anyhow::Result<Self> {
        let hash = password::hash(PASSWORD.into()).await?;
        let cast = CAST.map(|(login, name, ..)| (login.to_owned(), name.to_owned()));
        let classmates =
            (STUDENTS + 1..=size).map(|n| (format!("student-{n:02}"), format!("Student {n:02}")));
        let mut people = Vec::new();
        for (login, name) in cast.into_iter().chain(classmates) {
            let site_role = match people.is_empty() {
                true => SiteRole::Instructor,
                false => SiteRole::Member,
            };
            let account = NewUser::new(&login, &name, &format!("{login}@example.edu"), site_role);
            let ids = accounts::create(conn, &[account]).await?;
            let user = users::table.filter(users::id.eq_any(ids));
            people.push(user.select(User::as_select()).first(conn).await?);
        }
        let course_id =
            courses::create(conn, people[0].id, "Feedback Control", "Demo term").await?;
        for (place, user) in people.iter().enumerate() {
            let role = match CAST.get(place) {
                Some((_, _, Part::Instructor, _)) => Role::Instructor,
                Some((_, _, Part::Ta, _)) => Role::Ta,
                _ => Role::Student,
            };
            password::set(conn, user.id, &hash).await?;
            roster::set_role(conn, course_id, user.id, role).await?;
        }
        Ok(Self {
            course_id,
            instructor: people.remove(0),
            assistant: people.remove(0),
            students: people,
        })
    }

    pub(super) async fn draft(
        &self,
        conn: &mut Conn,
        name: &str,
    ) -> anyhow::Result<StoredAssignment> {
        let lab = Assignment::builtin(name)?.with_accept_virtual(true);
        assignments::create(conn, self.course_id, &lab.spec.title, &lab).await
    }

    pub(super) async fn publish(
        &self,
        conn: &mut Conn,
        name: &str,
    ) -> anyhow::Result<StoredAssignment> {
        let assignment = self.draft(conn, name).await?;
        let published = assignments::publish(conn, &assignment, CLASS_SEED).await;
        published.map_err(Error::into_cause)?;
        Ok(assignment)
    }
}

/// The time of day at which labs are due, on the day that the demo is made.
pub(super) fn today() -> DateTime<Utc> {
    let midnight = Utc::now().date_naive().and_time(NaiveTime::MIN);
    midnight.and_utc() + TimeDelta::hours(DUE_HOUR)
}

/// Hands the work in as the student would, and returns the submission's id.
pub(super) async fn hand_in(
    conn: &mut Conn,
    student: &User,
    (assignment_id, variant_id): (i64, i64),
    log: &PackedLog,
    answers: &Answers,
) -> anyhow::Result<i64> {
    draft::save_answers(conn, variant_id, answers).await?;
    let handed_in = async {
        let opened = assignments::open(conn, student, assignment_id, Action::TakePart).await?;
        submissions::accept(conn, &opened, student.id, Arrival::now(), log, answers).await
    };
    let accepted = handed_in.await.map_err(Error::into_cause);
    Ok(accepted.context("a sample log was not taken")?.id)
}

/// The log less a tenth of its lines, as if the terminal had stalled.
pub(super) fn with_a_gap(log: &[u8]) -> Vec<u8> {
    let mut lines: Vec<&[u8]> = log.split_inclusive(|&byte| byte == b'\n').collect();
    lines.drain(lines.len() * 7 / 10..lines.len() * 8 / 10);
    lines.concat()
}
