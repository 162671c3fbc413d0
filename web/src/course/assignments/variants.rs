//! Each person's variant of an assignment. It is stored when it is issued, and never recomputed.
//!
//! In a group lab, someone who changes group is given that group's variant. Their earlier row is
//! retired and not deleted, because their submissions belong to it.

use std::collections::{HashMap, HashSet};

use anyhow::Context;
use chrono::Utc;
use diesel::prelude::*;
use diesel::sql_types::BigInt;
use diesel_async::{AsyncConnection, RunQueryDsl};
use upright_grader::class::roster::groups::{self, Holder};
use upright_grader::lab::variant::Variant;

use super::StoredAssignment;
use super::teams::{self, Holding, Team};
use crate::course::groups::member_ids;
use crate::course::roster;
use crate::platform::cpu;
use crate::platform::db::Conn;
use crate::platform::db::schema::variants;
use crate::platform::error::{Error, Result};

/// What was typed or uploaded but not handed in follows its owner to the new row, `$2`.
const CARRY_DRAFTS: &str = "\
    WITH answers AS (UPDATE draft_answers SET variant_id = $2 WHERE variant_id = $1)
    UPDATE draft_logs SET variant_id = $2 WHERE variant_id = $1";

pub(crate) struct StoredVariant {
    pub id: i64,
    pub variant: Variant,
}

#[derive(Clone, Queryable, Selectable)]
#[diesel(table_name = variants)]
struct Row {
    id: i64,
    user_id: i64,
    variant_json: String,
    held_in: Option<String>,
    #[diesel(select_expression = variants::retired_at.is_null())]
    is_current: bool,
}

impl Row {
    /// Whether it was last found to be right in this very team.
    fn was_held_in(&self, assignment: &StoredAssignment, team: &Team) -> bool {
        let key = |name| groups::key(&assignment.lab, Some(name)).unwrap_or_default();
        self.held_in.as_deref().map(key).as_deref() == Some(team.key())
    }

    fn parse(&self) -> serde_json::Result<StoredVariant> {
        let variant = serde_json::from_str(&self.variant_json)?;
        Ok(StoredVariant {
            id: self.id,
            variant,
        })
    }
}

/// Who is in which team, as the roster stands.
struct Teams(HashMap<i64, String>);

impl Teams {
    async fn load(conn: &mut Conn, assignment: &StoredAssignment) -> QueryResult<Self> {
        let names = roster::groups(conn, assignment.course_id).await?;
        let keys = names.into_iter().filter_map(|(user_id, name)| {
            Some((user_id, groups::key(&assignment.lab, Some(&name))?))
        });
        Ok(Self(keys.collect()))
    }

    fn of(&self, user_id: i64) -> Team {
        self.0
            .get(&user_id)
            .cloned()
            .map_or(Team::Alone(user_id), Team::Group)
    }
}

/// The user's variant. Staff, students added one by one, and those whose group has changed get
/// theirs on first asking.
pub(crate) async fn of_user(
    conn: &mut Conn,
    assignment: &StoredAssignment,
    user_id: i64,
) -> Result<StoredVariant> {
    if let Some(row) = current(conn, assignment.id, user_id).await?
        && is_settled(conn, assignment, &row).await?
    {
        return Ok(row.parse()?);
    }
    let explain =
        |cause| format!("No variant could be made for you. Tell your instructor: {cause}");
    let issued = issue_missing(conn, assignment, vec![user_id], rand::random()).await;
    issued.map_err(|error| error.reworded(explain))?;
    let stored = find(conn, assignment.id, user_id).await?;
    Ok(stored.context("the variant just issued is missing")?)
}

/// As stored, whatever has happened to the groups since.
pub(crate) async fn find(
    conn: &mut Conn,
    assignment_id: i64,
    user_id: i64,
) -> anyhow::Result<Option<StoredVariant>> {
    let row = current(conn, assignment_id, user_id).await?;
    Ok(row.as_ref().map(Row::parse).transpose()?)
}

async fn current(conn: &mut Conn, assignment_id: i64, user_id: i64) -> QueryResult<Option<Row>> {
    variants::table
        .filter(variants::assignment_id.eq(assignment_id))
        .filter(variants::user_id.eq(user_id))
        .filter(variants::retired_at.is_null())
        .select(Row::as_select())
        .first(conn)
        .await
        .optional()
}

/// Everyone who holds or has held the variant of `row`.
async fn sharing(conn: &mut Conn, assignment_id: i64, row: &Row) -> QueryResult<Vec<Row>> {
    variants::table
        .filter(variants::assignment_id.eq(assignment_id))
        .filter(variants::variant_json.eq(&row.variant_json))
        .select(Row::as_select())
        .load(conn)
        .await
}

/// Whether the students who hold this variant are exactly its holder's team, and are known to be.
async fn is_settled(
    conn: &mut Conn,
    assignment: &StoredAssignment,
    row: &Row,
) -> QueryResult<bool> {
    if !assignment.lab.spec.is_per_group() {
        return Ok(true);
    }
    let mut rows = sharing(conn, assignment.id, row).await?;
    rows.retain(|other| other.is_current);
    let holders: Vec<i64> = rows.iter().map(|other| other.user_id).collect();
    let students = roster::students_among(conn, assignment.course_id, &holders).await?;
    if !students.contains(&row.user_id) {
        return Ok(true);
    }
    rows.retain(|other| students.contains(&other.user_id));
    let teams = Teams::load(conn, assignment).await?;
    let team = teams.of(row.user_id);
    let size = teams
        .0
        .values()
        .filter(|key| *key == team.key())
        .count()
        .max(1);
    let belongs =
        |other: &Row| teams.of(other.user_id) == team && other.was_held_in(assignment, &team);
    Ok(rows.len() == size && rows.iter().all(belongs))
}

/// The variants that a change of group took from a user.
#[derive(Default)]
pub(crate) struct Earlier {
    pub has_any: bool,
    /// Those whose runs they may still hand in, because nobody outside their team ever held them.
    pub usable: Vec<StoredVariant>,
}

pub(crate) async fn earlier(
    conn: &mut Conn,
    assignment: &StoredAssignment,
    user_id: i64,
) -> anyhow::Result<Earlier> {
    let mut earlier = Earlier::default();
    if !assignment.lab.spec.is_per_group() {
        return Ok(earlier);
    }
    let retired: Vec<Row> = variants::table
        .filter(variants::assignment_id.eq(assignment.id))
        .filter(variants::user_id.eq(user_id))
        .filter(variants::retired_at.is_not_null())
        .order(variants::id.desc())
        .select(Row::as_select())
        .load(conn)
        .await?;
    let present = current(conn, assignment.id, user_id)
        .await?
        .map(|row| row.variant_json);
    for row in retired {
        if Some(&row.variant_json) == present.as_ref() {
            continue;
        }
        earlier.has_any = true;
        let members = member_ids(conn, assignment, user_id).await?;
        let holders = sharing(conn, assignment.id, &row).await?;
        if holders
            .iter()
            .all(|holder| members.contains(&holder.user_id))
        {
            earlier.usable.push(row.parse()?);
        }
    }
    Ok(earlier)
}

/// Catches new students, and those who have changed group, up on every published assignment.
pub(crate) async fn issue_for_course(conn: &mut Conn, course_id: i64) -> Result<()> {
    for assignment in super::in_course(conn, course_id).await? {
        if assignment.is_published {
            issue_for_students(conn, &assignment, rand::random()).await?;
        }
    }
    Ok(())
}

/// Gives a variant drawn from `seed` to every student who lacks one. A fault of the lab, such as
/// ranges too narrow for the class, is [`Error::Invalid`].
pub(crate) async fn issue_for_students(
    conn: &mut Conn,
    assignment: &StoredAssignment,
    seed: u64,
) -> Result<()> {
    let students = roster::students(conn, assignment.course_id).await?;
    let user_ids = students.iter().map(|student| student.id).collect();
    issue_missing(conn, assignment, user_ids, seed).await
}

/// Gives a variant to each of `user_ids` who has none, and to everyone who holds the wrong one.
async fn issue_missing(
    conn: &mut Conn,
    assignment: &StoredAssignment,
    mut user_ids: Vec<i64>,
    seed: u64,
) -> Result<()> {
    conn.transaction(async move |conn| {
        // One issuer at a time, or two could each draw a profile unaware of the other's.
        // It is read again, because it may have been unpublished and redesigned since it was opened.
        let assignment = &super::lock(conn, assignment.id).await?;
        let rows: Vec<Row> = variants::table
            .filter(variants::assignment_id.eq(assignment.id))
            .order(variants::id)
            .select(Row::as_select())
            .load(conn)
            .await?;
        let teams = Teams::load(conn, assignment).await?;
        let retired = retire_strays(conn, assignment, &teams, &rows).await?;
        let is_held = |row: &Row| row.is_current && !retired.contains_key(&row.user_id);
        // A group's members are issued together, so that its variant is settled at once.
        let asking: HashSet<Team> = user_ids.iter().map(|&id| teams.of(id)).collect();
        let mates = teams.0.keys().filter(|&&id| asking.contains(&teams.of(id)));
        let mut served: HashSet<i64> = rows
            .iter()
            .filter(|row| is_held(row))
            .map(|row| row.user_id)
            .collect();
        user_ids.extend(retired.keys().chain(mates));
        user_ids.retain(|&id| served.insert(id));
        if user_ids.is_empty() {
            return Ok(());
        }
        let group_of = |user_id| teams.0.get(&user_id).cloned();
        let taken = rows.iter().map(|row| {
            (
                group_of(row.user_id).filter(|_| is_held(row)),
                row.variant_json.clone(),
            )
        });
        let newcomers = user_ids.iter().map(|&id| group_of(id));
        let fresh = draw(assignment, seed, taken.collect(), newcomers.collect()).await?;
        for (user_id, variant) in user_ids.into_iter().zip(fresh) {
            let id: i64 = diesel::insert_into(variants::table)
                .values((
                    variants::assignment_id.eq(assignment.id),
                    variants::user_id.eq(user_id),
                    variants::variant_json.eq(serde_json::to_string(&variant)?),
                    variants::held_in.eq(teams.of(user_id).key()),
                ))
                .returning(variants::id)
                .get_result(conn)
                .await?;
            if let Some(old_id) = retired.get(&user_id) {
                let carry = diesel::sql_query(CARRY_DRAFTS).bind::<BigInt, _>(old_id);
                carry.bind::<BigInt, _>(id).execute(conn).await?;
            }
        }
        Ok(())
    })
    .await
}

/// Retires the rows of students who do not hold their team's variant, and notes the team of the
/// rest. Returns the retired row of each user.
async fn retire_strays(
    conn: &mut Conn,
    assignment: &StoredAssignment,
    teams: &Teams,
    rows: &[Row],
) -> QueryResult<HashMap<i64, i64>> {
    let mut retired = HashMap::new();
    if !assignment.lab.spec.is_per_group() {
        return Ok(retired);
    }
    let students = roster::students(conn, assignment.course_id).await?;
    let students: HashSet<i64> = students.iter().map(|student| student.id).collect();
    let mut earlier: HashMap<i64, Vec<&str>> = HashMap::new();
    for row in rows.iter().filter(|row| !row.is_current) {
        earlier
            .entry(row.user_id)
            .or_default()
            .push(&row.variant_json);
    }
    let rows = rows
        .iter()
        .filter(|row| row.is_current && students.contains(&row.user_id));
    let holdings = rows.clone().map(|row| {
        let team = teams.of(row.user_id);
        Holding {
            variant: &row.variant_json,
            earlier: earlier.get(&row.user_id).cloned().unwrap_or_default(),
            has_stayed: row.was_held_in(assignment, &team),
            team,
        }
    });
    let holdings: Vec<Holding<'_>> = holdings.collect();
    for ((row, holding), keeps) in rows.zip(&holdings).zip(teams::keepers(&holdings)) {
        let update = diesel::update(variants::table.find(row.id));
        if !keeps {
            update
                .set(variants::retired_at.eq(Utc::now()))
                .execute(conn)
                .await?;
            retired.insert(row.user_id, row.id);
        } else if !holding.has_stayed {
            update
                .set(variants::held_in.eq(holding.team.key()))
                .execute(conn)
                .await?;
        }
    }
    Ok(retired)
}

/// A variant for each newcomer, given as their group. `taken` has the group and JSON of each that
/// has been issued.
async fn draw(
    assignment: &StoredAssignment,
    seed: u64,
    taken: Vec<(Option<String>, String)>,
    newcomers: Vec<Option<String>>,
) -> Result<Vec<Variant>> {
    let lab = assignment.lab.clone();
    let drawn = cpu::run(move || {
        let parsed = taken.iter().map(|(_, json)| serde_json::from_str(json));
        let parsed: Vec<Variant> = parsed.collect::<serde_json::Result<_>>()?;
        let holders = taken
            .iter()
            .zip(&parsed)
            .map(|((group, _), variant)| Holder {
                group: group.as_deref(),
                variant,
            });
        let holders: Vec<_> = holders.collect();
        let newcomers: Vec<_> = newcomers.iter().map(Option::as_deref).collect();
        groups::issue(&lab, seed, &holders, &newcomers, &|_| {}).map_err(Error::invalid)
    });
    drawn.await?
}
