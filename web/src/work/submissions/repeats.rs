//! Work that is sent again: the same log with the same answers, against the same variant.

use chrono::{DateTime, Utc};
use diesel::prelude::*;
use diesel_async::RunQueryDsl;
use sha2::{Digest, Sha256};

use super::{PackedLog, State};
use crate::platform::db::Conn;
use crate::platform::db::schema::{credits, removed_credits, submissions, variants};
use crate::work::standing::Standing;

/// Whether someone has this very work already, and as which submission.
#[derive(Clone, Copy)]
pub(super) enum Sent {
    Never,
    Latest(i64),
    /// They have handed in other work since.
    Overtaken(i64),
    /// Staff took it out of their marks, and sending it again must not bring it back.
    Removed,
}

/// The earlier submissions of one upload.
pub(super) struct Repeats {
    ids: Vec<i64>,
    removed_from: Vec<i64>,
}

impl Repeats {
    pub(super) async fn find(
        conn: &mut Conn,
        variant_id: i64,
        log: &PackedLog,
        answers_json: &str,
    ) -> QueryResult<Self> {
        let columns = (variants::assignment_id, variants::variant_json);
        let variant = variants::table.find(variant_id).select(columns);
        let (assignment_id, variant_json): (i64, String) = variant.first(conn).await?;
        let ids: Vec<i64> = submissions::table
            .inner_join(variants::table)
            .filter(variants::assignment_id.eq(assignment_id))
            .filter(variants::variant_json.eq(variant_json))
            .filter(submissions::state.ne(State::Refused))
            .filter(submissions::log_sha256.eq(&log.sha256))
            .filter(submissions::answers_sha256.eq(Sha256::digest(answers_json).to_vec()))
            .select(submissions::id)
            .load(conn)
            .await?;
        let removed_from = removed_credits::table
            .filter(removed_credits::submission_id.eq_any(&ids))
            .select(removed_credits::user_id)
            .load(conn)
            .await?;
        Ok(Self { ids, removed_from })
    }

    pub(super) fn sent_by(&self, user_id: i64, standing: &Standing) -> Sent {
        let taken = (standing.history.iter()).filter(|run| run.state != State::Refused);
        match taken
            .enumerate()
            .find(|(_, run)| self.ids.contains(&run.id))
        {
            Some((0, run)) => Sent::Latest(run.id),
            Some((_, run)) => Sent::Overtaken(run.id),
            None if self.removed_from.contains(&user_id) => Sent::Removed,
            None => Sent::Never,
        }
    }

    /// It changes no mark now, but would if the instructor later let the last attempt count.
    pub(super) async fn note_resending(
        &self,
        conn: &mut Conn,
        members: &[(i64, Standing)],
        at: DateTime<Utc>,
    ) -> QueryResult<()> {
        for (member, standing) in members {
            if let Sent::Overtaken(id) = self.sent_by(*member, standing)
                && standing.terms.as_mate().barrier(at, 0).is_none()
            {
                let credit = diesel::update(credits::table.find((id, member)));
                credit.set(credits::resent_at.eq(at)).execute(conn).await?;
            }
        }
        Ok(())
    }
}
