//! The variants that a stray log may have come from, in this course and beyond it.

use std::collections::{HashMap, HashSet};

use diesel::prelude::*;
use diesel::sql_types::{BigInt, Text};
use diesel_async::RunQueryDsl;
use tokio::sync::Mutex;
use upright_grader::assess::grade::Other;
use upright_grader::lab::variant::Variant;

use super::class::{Author, Holder};
use crate::platform::db::Conn;
use crate::platform::db::schema::variants;

/// Bounds the time that one log can take. The query puts the likeliest sources first.
const MAX_OTHERS: i64 = 20_000;
const MAX_CACHED: usize = 50_000;

const CANDIDATES: &str = "\
    SELECT v.id AS variant_id, v.user_id, v.assignment_id, a.course_id, u.login, c.title, c.term
    FROM variants v JOIN assignments a ON a.id = v.assignment_id
    JOIN courses c ON c.id = a.course_id JOIN users u ON u.id = v.user_id
    WHERE v.user_id = $1 OR a.course_id = $3 OR (v.lab = $4 AND a.published_at IS NOT NULL)
    ORDER BY v.user_id = $1 DESC, v.assignment_id = $2 DESC, v.lab = $4 DESC, v.id DESC
    LIMIT $5";

/// Parsed variants by row id. A row is never changed, nor its id used again.
#[derive(Default)]
pub(super) struct VariantCache(Mutex<HashMap<i64, Variant>>);

impl VariantCache {
    /// Leaves out any that has been deleted meanwhile.
    async fn attach(
        &self,
        conn: &mut Conn,
        holders: Vec<Holder>,
    ) -> anyhow::Result<Vec<(Holder, Variant)>> {
        let mut parsed = self.0.lock().await;
        if parsed.len() > MAX_CACHED {
            parsed.clear();
        }
        let ids = holders.iter().map(|holder| holder.variant_id);
        let missing: Vec<i64> = ids.filter(|id| !parsed.contains_key(id)).collect();
        let rows: Vec<(i64, String)> = variants::table
            .filter(variants::id.eq_any(missing))
            .select((variants::id, variants::variant_json))
            .load(conn)
            .await?;
        for (id, json) in rows {
            parsed.insert(id, serde_json::from_str(&json)?);
        }
        let with_variant = |holder: Holder| {
            let variant = parsed.get(&holder.variant_id)?.clone();
            Some((holder, variant))
        };
        Ok(holders.into_iter().filter_map(with_variant).collect())
    }
}

/// Each with its row id, likeliest first. `mates` share the author's variant by right.
pub(super) async fn load(
    conn: &mut Conn,
    cache: &VariantCache,
    author: &Author,
    mates: &[i64],
) -> anyhow::Result<Vec<(i64, Other)>> {
    let holders = diesel::sql_query(CANDIDATES)
        .bind::<BigInt, _>(author.user_id)
        .bind::<BigInt, _>(author.assignment.id)
        .bind::<BigInt, _>(author.assignment.course_id)
        .bind::<Text, _>(&author.assignment.lab.spec.name)
        .bind::<BigInt, _>(MAX_OTHERS)
        .load(conn)
        .await?;
    let held = cache.attach(conn, holders).await?;
    // Whoever else holds it, a variant of the student's own group is nobody's to copy. It stays a
    // candidate, or a near profile would be named in its place.
    let is_ours = |holder: &Holder| {
        holder.user_id == author.user_id
            || (holder.assignment_id == author.assignment.id && mates.contains(&holder.user_id))
    };
    let ours = held.iter().filter(|(holder, _)| is_ours(holder));
    let own: HashSet<_> = ours.map(|(_, variant)| variant.id).collect();
    let named = held.into_iter().map(|(holder, variant)| {
        let other = Other {
            login: holder.name_in(author.assignment.course_id),
            same_student: own.contains(&variant.id),
            variant,
        };
        (holder.variant_id, other)
    });
    Ok(named.collect())
}
