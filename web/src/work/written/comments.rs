//! Reusable comments. Each belongs to a rubric item and carries points, and a change to one is a
//! change to every report that has it.

use std::collections::HashMap;

use diesel::prelude::*;
use diesel_async::{AsyncConnection, RunQueryDsl};

use super::marking;
use super::rubric::{self, Item};
use crate::accounts::{User, audit};
use crate::course::assignments::{self, StoredAssignment};
use crate::platform::db::Conn;
use crate::platform::db::schema::marking::{markings, rubric_comments};
use crate::platform::error::{Error, Result};

pub(crate) const MAX_CHARS: usize = 1000;
const MAX_PER_ITEM: usize = 50;

#[derive(Queryable, Selectable)]
#[diesel(table_name = rubric_comments)]
pub(crate) struct Comment {
    pub id: i64,
    position: i32,
    pub words: String,
    /// Below zero for a deduction.
    pub points: f64,
    pub version: i32,
}

impl Comment {
    /// Where its item is in the rubric.
    pub(crate) fn item(&self) -> usize {
        self.position as usize
    }

    pub(crate) fn signed_points(&self) -> String {
        signed(self.points)
    }
}

fn signed(points: f64) -> String {
    match points {
        0.0 => "0".into(),
        ..0.0 => format!("−{}", -points),
        _ => format!("+{points}"),
    }
}

/// A comment as it was typed.
#[derive(Clone, Copy)]
pub(crate) struct Typed<'a> {
    pub words: &'a str,
    pub points: &'a str,
}

impl<'a> Typed<'a> {
    /// A number without a sign is refused, since markers differ on which way it would go.
    fn read(self, item: &Item) -> Result<(&'a str, f64)> {
        let (words, typed) = (self.words.trim(), self.points.trim());
        if !(1..=MAX_CHARS).contains(&words.chars().count()) {
            return Err(Error::Invalid(format!(
                "Give the comment on \"{}\" some words, up to {MAX_CHARS} characters.",
                item.title
            )));
        }
        let size = |text| rubric::parse_points(text, item.points);
        let points = match (typed.strip_prefix(['-', '−', '–']), typed.strip_prefix('+')) {
            (Some(rest), _) => size(rest).map(|size| 0.0 - size),
            (_, Some(rest)) => size(rest),
            _ if typed.is_empty() => Some(0.0),
            _ => size(typed).filter(|&size| size == 0.0),
        };
        let problem = || {
            Error::Invalid(format!(
                "Give the comment's points with a sign: from -{0} to take points off \"{1}\", up \
                 to +{0} to add them, or 0.",
                item.points, item.title
            ))
        };
        Ok((words, points.ok_or_else(problem)?))
    }
}

/// The oldest first, so that a comment keeps its key as others are added.
pub(crate) async fn load(conn: &mut Conn, assignment_id: i64) -> QueryResult<Vec<Comment>> {
    rubric_comments::table
        .filter(rubric_comments::assignment_id.eq(assignment_id))
        .order(rubric_comments::id)
        .select(Comment::as_select())
        .load(conn)
        .await
}

/// Those of one item that have these ids.
pub(crate) fn given<'a>(offered: &'a [Comment], ids: &[i64], item: usize) -> Vec<&'a Comment> {
    let is_given = |comment: &&Comment| comment.item() == item && ids.contains(&comment.id);
    offered.iter().filter(is_given).collect()
}

/// How many reports have each comment that any has.
pub(crate) async fn uses(conn: &mut Conn, assignment_id: i64) -> QueryResult<HashMap<i64, usize>> {
    let lists: Vec<Vec<i64>> = markings::table
        .filter(markings::assignment_id.eq(assignment_id))
        .select(markings::comment_ids)
        .load(conn)
        .await?;
    let mut uses = HashMap::new();
    for id in lists.into_iter().flatten() {
        *uses.entry(id).or_default() += 1;
    }
    Ok(uses)
}

pub(crate) fn count_in_words(reports: usize) -> String {
    match reports {
        1 => "1 report".into(),
        _ => format!("{reports} reports"),
    }
}

/// Adds a comment to the item at `index`, unless it has the very same one. Returns its id.
pub(crate) async fn add(
    conn: &mut Conn,
    actor: &User,
    (assignment_id, index): (i64, usize),
    typed: Typed<'_>,
) -> Result<i64> {
    conn.transaction(async |conn| {
        let assignment = assignments::lock(conn, assignment_id).await?;
        let item = item(conn, assignment_id, index).await?;
        let (words, points) = typed.read(&item)?;
        let mut others = load(conn, assignment_id).await?;
        others.retain(|other| other.item() == index);
        let is_same = |other: &&Comment| other.words == words && other.points == points;
        if let Some(same) = others.iter().find(is_same) {
            return Ok(same.id);
        } else if others.len() >= MAX_PER_ITEM {
            return Err(Error::Invalid(format!(
                "\"{}\" has its limit of {MAX_PER_ITEM} reusable comments. Delete one first.",
                item.title
            )));
        }
        let id = insert(conn, assignment_id, index as i32, (words, points)).await?;
        let change = [None, Some((words, points))];
        record(conn, actor, (&assignment, &item), change, 0).await?;
        Ok(id)
    })
    .await
}

/// A comment as whoever changes it was shown it.
pub(crate) struct Seen {
    pub id: i64,
    pub version: i32,
    /// How many reports they were told that it would change.
    pub uses: usize,
}

/// Changes a comment or, with `None`, deletes it. Every report that has it follows.
pub(crate) async fn change(
    conn: &mut Conn,
    actor: &User,
    assignment_id: i64,
    seen: &Seen,
    typed: Option<Typed<'_>>,
) -> Result<()> {
    conn.transaction(async |conn| {
        let assignment = assignments::lock(conn, assignment_id).await?;
        let all = load(conn, assignment_id).await?;
        let Some(old) = all.iter().find(|comment| comment.id == seen.id) else {
            return match typed {
                Some(_) => Err(Error::invalid("Someone else has deleted that comment.")),
                None => Ok(()),
            };
        };
        let item = item(conn, assignment_id, old.item()).await?;
        let before = Some((old.words.as_str(), old.points));
        let after = typed.map(|typed| typed.read(&item)).transpose();
        let used = uses(conn, assignment_id).await?.remove(&old.id);
        let used = used.unwrap_or(0);
        if after.as_ref().is_ok_and(|after| *after == before) {
            return Ok(());
        } else if (seen.version, seen.uses) != (old.version, used) {
            return Err(Error::Invalid(format!(
                "Nothing was changed, because someone else has just used or edited this comment. \
                 It is now \"{}\" ({}), on {}. Confirm again to go ahead.",
                old.words,
                old.signed_points(),
                count_in_words(used)
            )));
        }
        let (row, after) = (rubric_comments::table.find(old.id), after?);
        match after {
            Some((words, points)) => {
                let edit = diesel::update(row).set((
                    rubric_comments::words.eq(words),
                    rubric_comments::points.eq(points),
                    rubric_comments::version.eq(old.version + 1),
                ));
                edit.execute(conn).await?
            }
            None => diesel::delete(row).execute(conn).await?,
        };
        record(conn, actor, (&assignment, &item), [before, after], used).await?;
        Ok(marking::rework(conn, actor, &assignment, old.id).await?)
    })
    .await
}

/// Gives a new term's assignment the same comments. Its rubric must be the same.
pub(crate) async fn copy(conn: &mut Conn, from_id: i64, to_id: i64) -> QueryResult<()> {
    for old in load(conn, from_id).await? {
        insert(conn, to_id, old.position, (&old.words, old.points)).await?;
    }
    Ok(())
}

/// Keeps each comment with its item when a rubric that has marked nothing is rearranged. An item
/// is known by its title or, if it is only reworded, by its place.
pub(super) async fn follow(
    conn: &mut Conn,
    assignment_id: i64,
    old: &[Item],
    new: &[Item],
) -> Result<()> {
    let place_in = |items: &[Item], title: &str| items.iter().position(|item| item.title == title);
    for comment in load(conn, assignment_id).await? {
        let index = comment.item();
        let title = old.get(index).map_or("", |item| &item.title);
        let stays = new.get(index).is_some_and(|item| {
            let is_reworded = old.len() == new.len()
                && place_in(old, &item.title).is_none()
                && place_in(new, title).is_none();
            item.title == title || is_reworded
        });
        let place = stays.then_some(index).or_else(|| place_in(new, title));
        let place = place.ok_or_else(|| {
            Error::Invalid(format!(
                "\"{title}\" has reusable comments. To remove it, delete them first. To reword it, \
                 do that in a save of its own."
            ))
        })?;
        diesel::update(rubric_comments::table.find(comment.id))
            .set(rubric_comments::position.eq(place as i32))
            .execute(conn)
            .await?;
    }
    Ok(())
}

async fn item(conn: &mut Conn, assignment_id: i64, index: usize) -> Result<Item> {
    let mut items = rubric::load(conn, assignment_id).await?.into_iter();
    let problem = || Error::invalid("That item is no longer in the rubric.");
    items.nth(index).ok_or_else(problem)
}

async fn insert(
    conn: &mut Conn,
    assignment_id: i64,
    position: i32,
    (words, points): (&str, f64),
) -> QueryResult<i64> {
    diesel::insert_into(rubric_comments::table)
        .values((
            rubric_comments::assignment_id.eq(assignment_id),
            rubric_comments::position.eq(position),
            rubric_comments::words.eq(words),
            rubric_comments::points.eq(points),
        ))
        .returning(rubric_comments::id)
        .get_result(conn)
        .await
}

/// `change` is its words and points before and after.
async fn record(
    conn: &mut Conn,
    actor: &User,
    (assignment, item): (&StoredAssignment, &Item),
    change: [Option<(&str, f64)>; 2],
    used: usize,
) -> QueryResult<()> {
    let in_words = |(words, points)| format!("{words} ({})", signed(points));
    let [before, after] = change.map(|comment| comment.map(in_words));
    let reach = format!("It was on {}.", count_in_words(used));
    let entry = audit::Entry {
        actor_id: actor.id,
        about_id: None,
        course_id: assignment.course_id,
        action: "reusable comment",
        subject: &format!("Comment on {} for {}", item.title, assignment.title),
        before: before.as_deref(),
        after: after.as_deref(),
        reason: before.is_some().then_some(&reach),
    };
    audit::record(conn, entry).await
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn points_need_a_sign_and_stay_within_the_item() {
        let item = &rubric::parse("Plots: 5").unwrap()[0];
        let read = |points| {
            let words = "No units";
            let read = Typed { words, points }.read(item).ok();
            read.map(|(_, points)| signed(points))
        };
        for (typed, shown) in [
            ("-1,5", "−1.5"),
            ("−5", "−5"),
            ("+ 2", "+2"),
            ("-0", "0"),
            ("", "0"),
        ] {
            assert_eq!(read(typed).as_deref(), Some(shown));
        }
        for typed in ["2", "-6", "+6", "--1", "+-1", "-NaN", "-", "lots"] {
            assert_eq!(read(typed), None, "{typed}");
        }
    }
}
