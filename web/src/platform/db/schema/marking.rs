//! The tables behind the marking of written reports.

use super::{reports, users};

diesel::table! {
    rubric_comments (id) {
        id -> Int8,
        assignment_id -> Int8,
        position -> Int4,
        words -> Text,
        points -> Float8,
        version -> Int4,
    }
}

diesel::table! {
    /// The columns of a report that marking writes.
    #[sql_name = "reports"]
    markings (id) {
        id -> Int8,
        assignment_id -> Int8,
        version -> Int4,
        item_starts -> Array<Float8>,
        comment_ids -> Array<Int8>,
        item_points -> Array<Float8>,
        item_comments -> Array<Text>,
        comment -> Text,
        is_marked -> Bool,
    }
}

diesel::table! {
    report_leases (report_id) {
        report_id -> Int8,
        user_id -> Int8,
        expires_at -> Timestamptz,
    }
}

diesel::table! {
    report_skips (report_id, user_id) {
        report_id -> Int8,
        user_id -> Int8,
        skipped_at -> Timestamptz,
    }
}

diesel::joinable!(report_leases -> users (user_id));
diesel::allow_tables_to_appear_in_same_query!(report_leases, users);
diesel::allow_tables_to_appear_in_same_query!(reports, users);
