//! How the class did on each criterion and question, read from the reports of the runs that count.

use std::collections::{BTreeMap, HashMap};

use diesel::QueryableByName;
use diesel::pg::Pg;
use diesel::query_builder::{BoxedSqlQuery, SqlQuery};
use diesel::sql_types::{Array, BigInt, Bool, Double, Text};
use diesel_async::RunQueryDsl;

use super::class::Run;
use crate::platform::db::{Conn, text_enum};

/// How many of an item's slips are listed.
const SLIPS: usize = 3;

/// A row for each criterion and question of each run, from `breakdown`, the report without its
/// plots. A question's wording holds each student's own numbers, and an edit may have moved it, so
/// it is known by its place together with its wording less the numbers. Advice on an answer may end
/// by saying how it was read, which would make each slip unique. Every wrong choice has the same
/// advice, so there the choice is the slip.
const ROWS: &str = "
    SELECT user_id, id, kind = 'questions' AS is_question, place, title, value, points, max_points,
        CASE kind WHEN 'criteria' THEN title ELSE translate(title, '0123456789.-', '') END AS wording,
        CASE WHEN points >= max_points THEN 'full'
             WHEN kind = 'questions' AND value = '' THEN 'blank'
             WHEN points > 0 THEN 'partial' ELSE 'wrong' END AS outcome,
        CASE WHEN target = 'one choice' AND value <> '' THEN 'Chose “' || value || '”.'
             ELSE split_part(coalesce(advice, ''), ' It was read as ', 1) END AS advice
    FROM unnest($1, $2, $3) counted (user_id, id, is_replaced) JOIN submissions USING (id),
         unnest(ARRAY['criteria', 'questions']) kind,
         ROWS FROM (jsonb_to_recordset(breakdown -> kind)
             AS (title text, value text, target text, points float8, max_points float8, advice text))
             WITH ORDINALITY item (title, value, target, points, max_points, advice, place)
    WHERE max_points > 0 AND NOT (kind = 'questions' AND is_replaced)";
const KEY: &str =
    "concat(CASE WHEN is_question THEN 'q' ELSE 'c' END, place, '-', left(md5(wording), 8))";

text_enum! {
    Outcome {
        Full = "full",
        Partial = "partial",
        Wrong = "wrong",
        Blank = "blank",
    }
}

#[derive(Default)]
pub(crate) struct Item {
    /// Names it in an address.
    pub key: String,
    pub is_question: bool,
    /// As one student read it.
    pub title: String,
    pub full: i64,
    pub partial: i64,
    pub wrong: i64,
    pub blank: i64,
    /// What those who lost points were told, and how many of them. The commonest come first.
    pub slips: Vec<(String, i64)>,
    shares: f64,
}

impl Item {
    pub(crate) fn students(&self) -> i64 {
        self.full + self.partial + self.wrong + self.blank
    }

    pub(crate) fn mean_percent(&self) -> f64 {
        100.0 * self.shares / self.students() as f64
    }

    /// Each count, with its label and its word in an address.
    pub(super) fn outcomes(&self) -> [(i64, &str, &str); 4] {
        [
            (self.full, "Full", Outcome::Full.word()),
            (self.partial, "Partial", Outcome::Partial.word()),
            (self.wrong, "Wrong", Outcome::Wrong.word()),
            (self.blank, "Blank", Outcome::Blank.word()),
        ]
    }

    fn add(&mut self, group: Group) {
        *match group.outcome {
            Outcome::Full => &mut self.full,
            Outcome::Partial => &mut self.partial,
            Outcome::Wrong => &mut self.wrong,
            Outcome::Blank => &mut self.blank,
        } += group.students;
        self.shares += group.shares;
        if matches!(group.outcome, Outcome::Partial | Outcome::Wrong) {
            match self
                .slips
                .iter_mut()
                .find(|(advice, _)| *advice == group.advice)
            {
                Some((_, count)) => *count += group.students,
                None => self.slips.push((group.advice, group.students)),
            }
        }
        // The same wording every time, in whatever order the groups come.
        if self.key.is_empty() || group.title < self.title {
            (self.key, self.is_question, self.title) = (group.key, group.is_question, group.title);
        }
    }
}

/// The students who had the same outcome and advice on one item.
#[derive(QueryableByName)]
struct Group {
    #[diesel(sql_type = Text)]
    key: String,
    #[diesel(sql_type = Bool)]
    is_question: bool,
    #[diesel(sql_type = Text)]
    title: String,
    #[diesel(sql_type = Text)]
    outcome: Outcome,
    #[diesel(sql_type = Text)]
    advice: String,
    #[diesel(sql_type = BigInt)]
    students: i64,
    #[diesel(sql_type = Double)]
    shares: f64,
}

/// One student's result on one item.
#[derive(QueryableByName)]
pub(super) struct Answer {
    #[diesel(sql_type = BigInt)]
    pub user_id: i64,
    #[diesel(sql_type = BigInt)]
    pub id: i64,
    #[diesel(sql_type = Text)]
    pub login: String,
    #[diesel(sql_type = Text)]
    pub name: String,
    #[diesel(sql_type = Bool)]
    pub is_question: bool,
    #[diesel(sql_type = Text)]
    pub title: String,
    #[diesel(sql_type = Text)]
    pub value: String,
    #[diesel(sql_type = Double)]
    pub points: f64,
    #[diesel(sql_type = Double)]
    pub max_points: f64,
    #[diesel(sql_type = Text)]
    pub outcome: Outcome,
    #[diesel(sql_type = Text)]
    pub advice: String,
}

fn over(runs: &[Run], sql: String) -> BoxedSqlQuery<'static, Pg, SqlQuery> {
    let column = |of: fn(&Run) -> i64| runs.iter().map(of).collect::<Vec<_>>();
    let replaced: Vec<bool> = runs.iter().map(|run| run.is_replaced).collect();
    diesel::sql_query(sql)
        .into_boxed()
        .bind::<Array<BigInt>, _>(column(|run| run.user_id))
        .bind::<Array<BigInt>, _>(column(|run| run.submission_id))
        .bind::<Array<Bool>, _>(replaced)
}

/// Hardest first.
pub(crate) async fn of(conn: &mut Conn, runs: &[Run]) -> diesel::QueryResult<Vec<Item>> {
    let sql = format!(
        "SELECT {KEY} AS key, is_question, min(title COLLATE \"C\") AS title, outcome, advice,
             count(*) AS students, sum(points / max_points) AS shares
         FROM ({ROWS}) rows GROUP BY is_question, place, wording, outcome, advice"
    );
    let mut items: BTreeMap<String, Item> = BTreeMap::new();
    for group in over(runs, sql).load::<Group>(conn).await? {
        items.entry(group.key.clone()).or_default().add(group);
    }
    let mut items: Vec<Item> = items.into_values().collect();
    for item in &mut items {
        item.slips.sort_by(|a, b| b.1.cmp(&a.1).then(a.0.cmp(&b.0)));
        item.slips.truncate(SLIPS);
    }
    items.sort_by(|a, b| a.mean_percent().total_cmp(&b.mean_percent()));
    Ok(items)
}

/// Everyone's result on the item with this key, the fewest points first.
pub(super) async fn answers(
    conn: &mut Conn,
    runs: &[Run],
    key: &str,
) -> diesel::QueryResult<Vec<Answer>> {
    let sql = format!(
        "SELECT rows.*, login, name FROM ({ROWS}) rows JOIN users ON users.id = user_id
         WHERE {KEY} = $4 ORDER BY points, outcome = 'blank', login"
    );
    let key = key.replace('\0', "");
    over(runs, sql).bind::<Text, _>(key).load(conn).await
}

/// How many of `answers` had each outcome.
pub(super) fn counts(answers: &[Answer]) -> HashMap<&'static str, usize> {
    let mut counts = HashMap::new();
    for answer in answers {
        *counts.entry(answer.outcome.word()).or_default() += 1;
    }
    counts
}
