//! How the class did on each criterion and question.

use diesel::QueryableByName;
use diesel::sql_types::{Array, BigInt, Bool, Double, Text};
use diesel_async::RunQueryDsl;

use crate::platform::db::Conn;

#[derive(QueryableByName)]
pub(super) struct Item {
    #[diesel(sql_type = Bool)]
    pub is_question: bool,
    #[diesel(sql_type = Text)]
    pub title: String,
    #[diesel(sql_type = BigInt)]
    pub students: i64,
    #[diesel(sql_type = Double)]
    pub mean_percent: f64,
    #[diesel(sql_type = BigInt)]
    pub full: i64,
    #[diesel(sql_type = BigInt)]
    pub zero: i64,
}

/// Reads `breakdown`, the report without its plots. A question's wording holds each student's
/// own numbers, so questions are told apart by their place. Answers that were replaced are left out.
const QUERY: &str = "
    SELECT kind = 'questions' AS is_question, min(title) AS title, count(*) AS students,
           100 * avg(points / max_points) AS mean_percent,
           count(*) FILTER (WHERE points >= max_points) AS full,
           count(*) FILTER (WHERE points <= 0) AS zero
    FROM unnest($1) counted (id) JOIN submissions USING (id),
         unnest(ARRAY['criteria', 'questions']) kind,
         ROWS FROM (jsonb_to_recordset(breakdown -> kind) AS (title text, points float8, max_points float8))
             WITH ORDINALITY item (title, points, max_points, place)
    WHERE max_points > 0 AND NOT (kind = 'questions' AND id = ANY($2))
    GROUP BY kind, place, CASE kind WHEN 'criteria' THEN title END
    ORDER BY mean_percent, kind, place";

/// Hardest first, over the submission that counts for each student.
pub(super) async fn of(
    conn: &mut Conn,
    counted: Vec<i64>,
    replaced: Vec<i64>,
) -> diesel::QueryResult<Vec<Item>> {
    diesel::sql_query(QUERY)
        .bind::<Array<BigInt>, _>(counted)
        .bind::<Array<BigInt>, _>(replaced)
        .load(conn)
        .await
}
