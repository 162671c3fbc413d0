//! Loads a course's runs by board, and the people who made them.

use std::collections::{HashMap, HashSet};

use chrono::{DateTime, Utc};
use diesel::prelude::*;
use diesel::sql_types::{Array, BigInt, Bool, Double, Nullable, Text, Timestamptz};
use diesel_async::RunQueryDsl;

use super::figures::Figures;
use super::health::{Fleet, Run};
use crate::platform::cpu;
use crate::platform::db::Conn;

/// The readings of course `$1`, less those of logs that are known or ruled not to be genuine.
const READINGS: &str = "\
    FROM kit_readings k JOIN submissions s ON s.id = k.submission_id
    JOIN variants v ON v.id = s.variant_id JOIN assignments a ON a.id = v.assignment_id
    LEFT JOIN decisions d ON d.id = s.decision_id
    WHERE a.course_id = $1 AND s.verdict <> 'mismatch' AND d.ruling IS DISTINCT FROM 'upheld'";

const PEOPLE: &str = "\
    SELECT c.submission_id, u.id, u.name, e.role = 'student' AS is_student
    FROM credits c JOIN users u ON u.id = c.user_id
    JOIN enrolments e ON e.user_id = u.id AND e.course_id = $1
    WHERE c.submission_id = ANY($2) ORDER BY u.name, u.id";

/// How many logs of each sort a course has.
#[derive(QueryableByName)]
pub(super) struct Counts {
    #[diesel(sql_type = BigInt)]
    pub real: i64,
    #[diesel(sql_type = BigInt)]
    pub simulated: i64,
    /// Graded, but not yet read by a worker.
    #[diesel(sql_type = BigInt)]
    pub unread: i64,
}

pub(super) async fn counts(conn: &mut Conn, course_id: i64) -> QueryResult<Counts> {
    let query = format!(
        "SELECT count(k.board) FILTER (WHERE NOT k.is_virtual) AS real,
            count(k.board) FILTER (WHERE k.is_virtual) AS simulated,
            count(*) FILTER (WHERE NOT k.is_read) AS unread {READINGS}"
    );
    let query = diesel::sql_query(query).bind::<BigInt, _>(course_id);
    query.get_result(conn).await
}

#[derive(QueryableByName)]
struct Row {
    #[diesel(sql_type = BigInt)]
    submission_id: i64,
    #[diesel(sql_type = BigInt)]
    assignment_id: i64,
    #[diesel(sql_type = BigInt)]
    user_id: i64,
    #[diesel(sql_type = Timestamptz)]
    received_at: DateTime<Utc>,
    #[diesel(sql_type = Text)]
    board: String,
    #[diesel(sql_type = Text)]
    run: String,
    #[diesel(sql_type = Nullable<Array<Double>>)]
    fit: Option<Vec<f64>>,
    #[diesel(sql_type = Nullable<Double>)]
    tilt_deg: Option<f64>,
    #[diesel(sql_type = Bool)]
    has_slipped: bool,
}

/// The course's real boards, or else its virtual ones.
pub(super) async fn fleet(
    conn: &mut Conn,
    course_id: i64,
    is_virtual: bool,
) -> anyhow::Result<Fleet> {
    let query = format!(
        "SELECT k.submission_id, v.assignment_id, v.user_id, s.received_at, k.board, k.run,
            CASE WHEN k.omega2 IS NOT NULL THEN ARRAY[k.omega2, k.coupling, k.damping, k.dry_rad_s2] END AS fit,
            k.tilt_deg, k.has_slipped
        {READINGS} AND k.board IS NOT NULL AND k.is_virtual = $2
        ORDER BY s.received_at, s.id"
    );
    let query = diesel::sql_query(query).bind::<BigInt, _>(course_id);
    let rows: Vec<Row> = query.bind::<Bool, _>(is_virtual).load(conn).await?;
    cpu::run(move || Fleet::judge(by_board(rows))).await
}

fn by_board(rows: Vec<Row>) -> HashMap<String, Vec<Run>> {
    let (mut seen, mut boards) = (HashSet::new(), HashMap::<String, Vec<Run>>::new());
    for row in rows {
        if seen.insert((row.board.clone(), row.run)) {
            let fit = row.fit.and_then(|fit| fit.try_into().ok());
            boards.entry(row.board).or_default().push(Run {
                submission_id: row.submission_id,
                assignment_id: row.assignment_id,
                user_id: row.user_id,
                received_at: row.received_at,
                figures: Figures::new(fit, row.tilt_deg),
                has_slipped: row.has_slipped,
            });
        }
    }
    boards
}

#[derive(QueryableByName)]
pub(super) struct Person {
    #[diesel(sql_type = BigInt)]
    submission_id: i64,
    #[diesel(sql_type = BigInt)]
    pub id: i64,
    #[diesel(sql_type = Text)]
    pub name: String,
    #[diesel(sql_type = Bool)]
    pub is_student: bool,
}

/// Whom each of some runs counts for: a student, a group, or one of the staff.
pub(super) struct People(HashMap<i64, Vec<Person>>);

impl People {
    pub(super) async fn load(
        conn: &mut Conn,
        course_id: i64,
        runs: impl Iterator<Item = &Run>,
    ) -> QueryResult<Self> {
        let ids: Vec<i64> = runs.map(|run| run.submission_id).collect();
        let query = diesel::sql_query(PEOPLE).bind::<BigInt, _>(course_id);
        let found: Vec<Person> = query.bind::<Array<BigInt>, _>(ids).load(conn).await?;
        let mut people = HashMap::<i64, Vec<Person>>::new();
        for person in found {
            people.entry(person.submission_id).or_default().push(person);
        }
        Ok(Self(people))
    }

    /// Each person once, the latest first.
    pub(super) fn of(&self, runs: &[Run]) -> Vec<&Person> {
        let mut seen = HashSet::new();
        let each = runs.iter().rev();
        let people = each.filter_map(|run| self.0.get(&run.submission_id));
        people.flatten().filter(|p| seen.insert(p.id)).collect()
    }
}
