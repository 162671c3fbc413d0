//! Work that is saved but not handed in: a person's latest answers, and at most one log.

use diesel::prelude::*;
use diesel_async::{AsyncConnection, RunQueryDsl};
use upright_grader::base::answer::Answers;

use super::{PackedLog, State, answers};
use crate::platform::db::Conn;
use crate::platform::db::schema::{draft_answers, draft_logs, submissions, variants};

pub(crate) async fn answers(conn: &mut Conn, variant_id: i64) -> anyhow::Result<Answers> {
    let json = draft_answers::table
        .find(variant_id)
        .select(draft_answers::answers_json);
    let json: Option<String> = json.first(conn).await.optional()?;
    json.map_or(Ok(Answers::new()), |json| answers::from_json(&json))
}

pub(crate) async fn save_answers(
    conn: &mut Conn,
    variant_id: i64,
    answers: &Answers,
) -> anyhow::Result<()> {
    let json = draft_answers::answers_json.eq(answers::to_json(answers)?);
    diesel::insert_into(draft_answers::table)
        .values((draft_answers::variant_id.eq(variant_id), json.clone()))
        .on_conflict(draft_answers::variant_id)
        .do_update()
        .set(json)
        .execute(conn)
        .await?;
    Ok(())
}

/// Changes only these answers, and returns them all. Two pages that save at once both succeed.
pub(crate) async fn change_answers(
    conn: &mut Conn,
    variant_id: i64,
    changed: Answers,
) -> anyhow::Result<Answers> {
    if changed.is_empty() {
        return answers(conn, variant_id).await;
    }
    conn.transaction(async |conn| {
        let variant = variants::table.find(variant_id).select(variants::id);
        variant.for_no_key_update().execute(conn).await?;
        let mut all = answers(conn, variant_id).await?;
        all.extend(changed);
        save_answers(conn, variant_id, &all).await?;
        Ok(all)
    })
    .await
}

pub(crate) async fn log(conn: &mut Conn, variant_id: i64) -> QueryResult<Option<PackedLog>> {
    let columns = (
        draft_logs::file_name,
        draft_logs::log_zstd,
        draft_logs::log_sha256,
    );
    let log = draft_logs::table.find(variant_id).select(columns);
    log.first(conn).await.optional()
}

pub(crate) async fn keep_log(conn: &mut Conn, variant_id: i64, log: &PackedLog) -> QueryResult<()> {
    let columns = (
        draft_logs::file_name.eq(&log.file_name),
        draft_logs::log_zstd.eq(&log.zstd),
        draft_logs::log_sha256.eq(&log.sha256),
    );
    diesel::insert_into(draft_logs::table)
        .values((draft_logs::variant_id.eq(variant_id), columns))
        .on_conflict(draft_logs::variant_id)
        .do_update()
        .set(columns)
        .execute(conn)
        .await
        .map(drop)
}

/// The kept log's name, until that log has been accepted. The row stays, so that the second
/// half of a double click still finds it.
pub(crate) async fn waiting_log(conn: &mut Conn, variant_id: i64) -> QueryResult<Option<String>> {
    let kept = draft_logs::table
        .find(variant_id)
        .select((draft_logs::file_name, draft_logs::log_sha256));
    let Some((name, sha256)) = kept.first::<(String, Vec<u8>)>(conn).await.optional()? else {
        return Ok(None);
    };
    let handed_in = submissions::table
        .filter(submissions::variant_id.eq(variant_id))
        .filter(submissions::state.ne(State::Refused))
        .filter(submissions::log_sha256.eq(sha256));
    Ok((handed_in.count().get_result::<i64>(conn).await? == 0).then_some(name))
}
